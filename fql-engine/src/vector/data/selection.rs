//! Selection vectors: which rows to take from a vector, as their positions.
//!
//! A predicate gives a selection rather than a column of booleans, and a join or a sort gives one
//! rather than copies of its rows. Positions may repeat and come in any order, unless a function
//! says that they ascend. The two commonest patterns take no memory.

use arrow_buffer::{ArrowNativeType, ScalarBuffer};

/// Stands for a position where there is none.
pub const NONE: u32 = u32::MAX;

#[derive(Clone, Debug)]
pub enum Selection {
    /// `len` consecutive positions.
    Range {
        start: u32,
        len: u32,
    },
    /// One position, `len` times.
    Same {
        index: u32,
        len: u32,
    },
    List(ScalarBuffer<u32>),
}

impl From<Vec<u32>> for Selection {
    fn from(positions: Vec<u32>) -> Selection {
        Selection::List(positions.into())
    }
}

impl FromIterator<u32> for Selection {
    fn from_iter<I: IntoIterator<Item = u32>>(positions: I) -> Selection {
        Vec::from_iter(positions).into()
    }
}

impl Selection {
    pub fn empty() -> Selection {
        Selection::all(0)
    }

    pub fn all(len: usize) -> Selection {
        Selection::range(0, len)
    }

    pub fn range(start: usize, len: usize) -> Selection {
        Selection::Range { start: start as u32, len: len as u32 }
    }

    pub fn same(index: usize, len: usize) -> Selection {
        Selection::Same { index: index as u32, len: len as u32 }
    }

    /// The positions below `len`, in ranges of at most `size`.
    pub fn chunks(len: usize, size: usize) -> impl Iterator<Item = Selection> {
        (0..len)
            .step_by(size)
            .map(move |start| Selection::range(start, size.min(len - start)))
    }

    /// The positions below `len` that pass the test.
    #[inline]
    pub fn matching(len: usize, mut test: impl FnMut(usize) -> bool) -> Selection {
        Selection::of_mask((0..len).map(&mut test))
    }

    /// The positions of the true items.
    #[inline]
    pub fn of_mask(mask: impl ExactSizeIterator<Item = bool>) -> Selection {
        let len = mask.len();
        let mut kept = vec![0u32; len];
        let mut count = 0;

        // Writing each position, and moving on only after a true one, needs no branch.
        for (position, is_kept) in mask.enumerate() {
            kept[count] = position as u32;
            count += usize::from(is_kept);
        }

        kept.truncate(count);
        if count == len { Selection::all(len) } else { kept.into() }
    }

    /// The positions of the items that are not [`NONE`].
    pub fn of_filled(slots: &[u32]) -> Selection {
        Selection::of_mask(slots.iter().map(|&slot| slot != NONE))
    }

    pub fn len(&self) -> usize {
        match self {
            Selection::Range { len, .. } | Selection::Same { len, .. } => *len as usize,
            Selection::List(list) => list.len(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn get(&self, place: usize) -> usize {
        match self {
            Selection::Range { start, .. } => *start as usize + place,
            Selection::Same { index, .. } => *index as usize,
            Selection::List(list) => list[place] as usize,
        }
    }

    /// Whether it is known, without reading a list, to take each of `rows` rows once and in order.
    pub fn is_all(&self, rows: usize) -> bool {
        match self {
            Selection::Range { start: 0, len } => *len as usize == rows,
            Selection::Same { index: 0, len: 1 } => rows == 1,
            _ => false,
        }
    }

    /// The positions, written out.
    pub fn positions(&self) -> ScalarBuffer<u32> {
        match *self {
            Selection::Range { start, len } => (start..start + len).collect(),
            Selection::Same { index, len } => vec![index; len as usize].into(),
            Selection::List(ref list) => list.clone(),
        }
    }

    /// The buffer's items at these positions. A range is a slice of it, and copies nothing.
    pub fn gather<T: ArrowNativeType>(&self, source: &ScalarBuffer<T>) -> ScalarBuffer<T> {
        match *self {
            Selection::Range { start, len } => source.slice(start as usize, len as usize),
            _ => self.gather_from(source).into(),
        }
    }

    /// Copies of the slice's items at these positions.
    pub fn gather_from<T: Copy>(&self, source: &[T]) -> Vec<T> {
        if self.is_empty() {
            return Vec::new();
        }
        match *self {
            Selection::Range { start, len } => source[start as usize..][..len as usize].to_vec(),
            Selection::Same { index, len } => vec![source[index as usize]; len as usize],
            Selection::List(ref list) => list.iter().map(|&index| source[index as usize]).collect(),
        }
    }

    /// Composes two selections: `vector.pick(a).pick(b)` has the rows of `vector.pick(a.pick(b))`.
    pub fn pick(&self, places: &Selection) -> Selection {
        if places.is_empty() {
            return Selection::empty();
        }
        match (self, places) {
            (Selection::Same { index, .. }, _) => Selection::same(*index as usize, places.len()),
            (_, Selection::Same { index, .. }) => {
                Selection::same(self.get(*index as usize), places.len())
            }
            (Selection::Range { start: 0, .. }, _) => places.clone(),
            (Selection::Range { start, .. }, Selection::Range { start: offset, len }) => {
                Selection::Range { start: start + offset, len: *len }
            }
            (Selection::Range { start, .. }, Selection::List(offsets)) => {
                offsets.iter().map(|offset| start + offset).collect()
            }
            (Selection::List(list), _) => Selection::List(places.gather(list)),
        }
    }

    /// The positions below `len` that these, which ascend, leave out.
    pub fn complement(&self, len: usize) -> Selection {
        if self.is_empty() {
            return Selection::all(len);
        }
        if self.len() == len {
            return Selection::empty();
        }

        let mut is_left_out = vec![true; len];
        for &position in self.positions().iter() {
            is_left_out[position as usize] = false;
        }
        Selection::of_mask(is_left_out.into_iter())
    }

    /// For each of `len` rows, its place in this selection, or [`NONE`].
    pub fn inverse(&self, len: usize) -> Vec<u32> {
        let mut places = vec![NONE; len];
        for (&position, place) in self.positions().iter().zip(0..) {
            places[position as usize] = place;
        }
        places
    }

    /// The first position of each run of equal ones, and the run that each position is in:
    /// `[4, 4, 7, 7, 9]` gives `[4, 7, 9]` and `[0, 0, 1, 1, 2]`.
    pub fn without_runs(&self) -> (Selection, Selection) {
        match self {
            Selection::Range { .. } => (self.clone(), Selection::all(self.len())),
            Selection::Same { index, .. } => {
                (Selection::range(*index as usize, 1), Selection::same(0, self.len()))
            }
            Selection::List(list) => {
                let mut firsts: Vec<u32> = Vec::new();
                let run_of = |&position: &u32| {
                    if firsts.last() != Some(&position) {
                        firsts.push(position);
                    }
                    firsts.len() as u32 - 1
                };
                let runs = list.iter().map(run_of).collect();
                (firsts.into(), runs)
            }
        }
    }

    /// One after another. Adjoining ranges stay a range, and one repeated position stays that.
    pub fn concat<'a>(pieces: impl Iterator<Item = &'a Selection> + Clone) -> Selection {
        let len = pieces.clone().map(Selection::len).sum();
        let mut non_empty = pieces.clone().filter(|piece| !piece.is_empty()).peekable();
        let first = non_empty.peek().map_or(0, |piece| piece.get(0));

        let extend_range = |end: usize, piece: &Selection| match *piece {
            Selection::Range { start, len } if start as usize == end => Some(end + len as usize),
            _ => None,
        };
        if non_empty.try_fold(first, extend_range).is_some() {
            return Selection::range(first, len);
        }

        let repeats_first = |piece: &Selection| match *piece {
            Selection::Same { index, .. } => index as usize == first,
            _ => false,
        };
        if pieces.clone().all(repeats_first) {
            return Selection::same(first, len);
        }

        let mut positions = Vec::with_capacity(len);
        for piece in pieces {
            positions.extend_from_slice(&piece.positions());
        }
        positions.into()
    }
}

/// The item at each position, or zero where the position is [`NONE`].
pub fn gather_or_zero<T: ArrowNativeType>(source: &[T], positions: &[u32]) -> ScalarBuffer<T> {
    positions
        .iter()
        .map(|&position| source.get(position as usize).copied().unwrap_or_default())
        .collect()
}
