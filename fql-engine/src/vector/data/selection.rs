//! Which rows to take from a vector.

use arrow_buffer::{ArrowNativeType, ScalarBuffer};

/// Stands for a position where there is none.
pub const NONE: u32 = u32::MAX;

#[derive(Clone, Debug)]
pub enum Selection {
    Range { start: u32, len: u32 },
    Same { index: u32, len: u32 },
    List(ScalarBuffer<u32>),
}

impl From<Vec<u32>> for Selection {
    fn from(list: Vec<u32>) -> Selection {
        Selection::List(list.into())
    }
}

impl FromIterator<u32> for Selection {
    fn from_iter<I: IntoIterator<Item = u32>>(indices: I) -> Selection {
        Vec::from_iter(indices).into()
    }
}

impl Selection {
    pub fn all(len: usize) -> Selection {
        Selection::range(0, len)
    }

    pub fn range(start: usize, len: usize) -> Selection {
        Selection::Range { start: start as u32, len: len as u32 }
    }

    pub fn same(index: usize, len: usize) -> Selection {
        Selection::Same { index: index as u32, len: len as u32 }
    }

    /// The positions below `len` that pass the test.
    #[inline]
    pub fn matching(len: usize, mut test: impl FnMut(usize) -> bool) -> Selection {
        Selection::of_mask((0..len).map(&mut test))
    }

    /// The positions of the true items.
    #[inline]
    pub fn of_mask(truths: impl ExactSizeIterator<Item = bool>) -> Selection {
        let len = truths.len();
        let mut kept = vec![0u32; len];
        let mut count = 0;
        // Writing each position, and moving on only after a true one, needs no branch.
        for (position, truth) in truths.enumerate() {
            kept[count] = position as u32;
            count += usize::from(truth);
        }
        kept.truncate(count);
        if count == len { Selection::all(len) } else { kept.into() }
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
    pub fn get(&self, position: usize) -> usize {
        match self {
            Selection::Range { start, .. } => *start as usize + position,
            Selection::Same { index, .. } => *index as usize,
            Selection::List(list) => list[position] as usize,
        }
    }

    /// Whether they take each of `len` rows once, in order.
    pub fn is_all(&self, len: usize) -> bool {
        match self {
            Selection::Range { start: 0, len: own } => *own as usize == len,
            Selection::Same { index: 0, len: 1 } => len == 1,
            _ => false,
        }
    }

    pub fn positions(&self) -> ScalarBuffer<u32> {
        match *self {
            Selection::Range { start, len } => (start..start + len).collect(),
            Selection::Same { index, len } => vec![index; len as usize].into(),
            Selection::List(ref list) => list.clone(),
        }
    }

    pub fn gather<T: ArrowNativeType>(&self, source: &ScalarBuffer<T>) -> ScalarBuffer<T> {
        match *self {
            Selection::Range { start, len } => source.slice(start as usize, len as usize),
            _ => self.gather_from(source).into(),
        }
    }

    pub fn gather_from<T: Copy>(&self, source: &[T]) -> Vec<T> {
        match *self {
            _ if self.is_empty() => Vec::new(),
            Selection::Range { start, len } => source[start as usize..][..len as usize].to_vec(),
            Selection::Same { index, len } => vec![source[index as usize]; len as usize],
            Selection::List(ref list) => list.iter().map(|&index| source[index as usize]).collect(),
        }
    }

    /// Those of these indices that `positions` take.
    pub fn pick(&self, positions: &Selection) -> Selection {
        match (self, positions) {
            _ if positions.is_empty() => Selection::all(0),
            (Selection::Same { index, .. }, _) => Selection::same(*index as usize, positions.len()),
            (_, Selection::Same { index, .. }) => {
                Selection::same(self.get(*index as usize), positions.len())
            }
            (Selection::Range { start: 0, .. }, _) => positions.clone(),
            (Selection::Range { start, .. }, Selection::Range { start: offset, len }) => {
                Selection::Range { start: start + offset, len: *len }
            }
            (Selection::Range { start, .. }, Selection::List(list)) => {
                list.iter().map(|offset| start + offset).collect()
            }
            (Selection::List(list), _) => Selection::List(positions.gather(list)),
        }
    }

    /// The positions below `len` that these, which ascend, leave out.
    pub fn complement(&self, len: usize) -> Selection {
        match self.len() {
            0 => return Selection::all(len),
            all if all == len => return Selection::all(0),
            _ => {}
        }
        let mut is_left = vec![true; len];
        for &index in self.positions().iter() {
            is_left[index as usize] = false;
        }
        Selection::of_mask(is_left.into_iter())
    }

    /// For each of `len` rows, where it stands among these, or [`NONE`].
    pub fn inverse(&self, len: usize) -> Vec<u32> {
        let mut places = vec![NONE; len];
        for (&index, place) in self.positions().iter().zip(0..) {
            places[index as usize] = place;
        }
        places
    }

    /// The indices without those that repeat their neighbour, and where each one is among those.
    pub fn without_runs(&self) -> (Selection, Selection) {
        match self {
            Selection::Range { .. } => (self.clone(), Selection::all(self.len())),
            Selection::Same { index, .. } => {
                (Selection::range(*index as usize, 1), Selection::same(0, self.len()))
            }
            Selection::List(list) => {
                let mut distinct: Vec<u32> = Vec::new();
                let place = |&index: &u32| {
                    distinct.extend((distinct.last() != Some(&index)).then_some(index));
                    distinct.len() as u32 - 1
                };
                let places = list.iter().map(place).collect();
                (distinct.into(), places)
            }
        }
    }

    pub fn concat<'a>(pieces: impl Iterator<Item = &'a Selection> + Clone) -> Selection {
        let len = pieces.clone().map(Selection::len).sum();
        let mut filled = pieces.clone().filter(|piece| !piece.is_empty()).peekable();
        let first = filled.peek().map_or(0, |piece| piece.get(0));
        let continues = |end: usize, piece: &Selection| {
            (matches!(piece, Selection::Range { .. }) && piece.get(0) == end)
                .then(|| end + piece.len())
        };
        if filled.try_fold(first, continues).is_some() {
            return Selection::range(first, len);
        }

        if pieces
            .clone()
            .all(|piece| matches!(piece, Selection::Same { index, .. } if *index as usize == first))
        {
            return Selection::same(first, len);
        }

        let mut all = Vec::with_capacity(len);
        pieces.for_each(|piece| all.extend_from_slice(&piece.positions()));
        all.into()
    }
}
