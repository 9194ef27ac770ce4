//! A list for each row, as spans of one vector of items. Spans may overlap and come in any order.

use arrow_buffer::ScalarBuffer;

use super::{Selection, Vector};

#[derive(Clone)]
pub struct Lists {
    pub starts: ScalarBuffer<u32>,
    pub lens: ScalarBuffer<u32>,
    pub items: Vector,
}

impl Lists {
    pub fn one(items: Vector) -> Lists {
        Lists::of_lens(vec![items.len() as u32], items)
    }

    pub fn empty(count: usize) -> Lists {
        Lists::of_lens(vec![0; count], Vector::unread(0))
    }

    /// Lists that follow each other in `items`.
    pub fn of_lens(lens: Vec<u32>, items: Vector) -> Lists {
        let mut end = 0;
        let starts = lens.iter().map(|len| (end, end += len).0).collect();
        Lists { starts, lens: lens.into(), items }
    }

    /// `count` lists, given each item's list in ascending order.
    pub fn of_owners(owners: &Selection, count: usize, items: Vector) -> Lists {
        let mut lens = vec![0; count];
        match owners {
            Selection::Same { index, len } if *len > 0 => lens[*index as usize] = *len,
            _ => {
                for &owner in owners.positions().iter() {
                    lens[owner as usize] += 1;
                }
            }
        }
        Lists::of_lens(lens, items)
    }

    /// The same with the owners in any order. Each list keeps its items' order.
    pub fn grouped(owners: &Selection, count: usize, items: Vector) -> Lists {
        let lists = Lists::of_owners(owners, count, items);
        let Selection::List(owners) = owners else { return lists };
        if owners.is_sorted() {
            return lists;
        }
        let mut next = lists.starts.to_vec();
        let mut order = vec![0; owners.len()];
        for (&owner, item) in owners.iter().zip(0..) {
            order[next[owner as usize] as usize] = item;
            next[owner as usize] += 1;
        }
        Lists { items: lists.items.pick(&order.into()), ..lists }
    }

    pub fn len(&self) -> usize {
        self.lens.len()
    }

    /// The sum of the lengths.
    pub fn total(&self) -> u64 {
        self.lens.iter().map(|&len| u64::from(len)).sum()
    }

    pub fn spans(&self) -> impl ExactSizeIterator<Item = (u32, u32)> + Clone {
        self.starts.iter().copied().zip(self.lens.iter().copied())
    }

    pub fn pick(&self, rows: &Selection) -> Lists {
        let starts = rows.gather(&self.starts);
        let lens = rows.gather(&self.lens);
        Lists { starts, lens, items: self.items.clone() }
    }

    pub fn items_of(&self, row: usize) -> Vector {
        self.items
            .pick(&Selection::range(self.starts[row] as usize, self.lens[row] as usize))
    }

    /// The items of all lists, one list after another.
    pub fn flattened(&self) -> Vector {
        self.expanded().1
    }

    /// The items of all lists, one list after another, and the list that each is in.
    pub fn expanded(&self) -> (Selection, Vector) {
        let (owners, positions) = expand(0, &self.starts, &self.lens, self.total() as usize);
        (owners, self.items.pick(&positions))
    }
}

/// For each position in the spans the number of its span, counted from `first`; and the positions.
pub fn expand(first: usize, starts: &[u32], lens: &[u32], total: usize) -> (Selection, Selection) {
    let spans = starts.iter().copied().zip(lens.iter().copied());
    let start = spans.clone().find(|(_, len)| *len > 0).map_or(0, |(start, _)| start);
    if lens.len() == 1 {
        return (Selection::same(first, total), Selection::range(start as usize, total));
    }

    if lens.iter().fold(0, |bits, len| bits | len) <= 1 {
        let filled = if total == lens.len() {
            Selection::all(total)
        } else {
            Selection::of_mask(lens.iter().map(|len| *len > 0))
        };
        return (
            Selection::range(first, lens.len()).pick(&filled),
            filled.gather_from(starts).into(),
        );
    }

    let continues =
        |end: u32, (start, len): (u32, u32)| (len == 0 || start == end).then_some(end + len);
    let positions = match spans.clone().try_fold(start, continues) {
        Some(_) => Selection::range(start as usize, total),
        None => filled::<1>(spans, total),
    };
    (filled::<0>((first as u32..).zip(lens.iter().copied()), total), positions)
}

/// For each span its start, and then each value `STEP` above the one before.
fn filled<const STEP: u32>(spans: impl Iterator<Item = (u32, u32)>, total: usize) -> Selection {
    /// Short spans are written this long and then overlapped, which spares a branch on each length.
    const STRIDE: usize = 8;
    let mut values = vec![0; total + STRIDE];
    let mut end = 0;
    for (start, len) in spans {
        let value = |offset: usize| start.wrapping_add(STEP * offset as u32);
        values[end..end + STRIDE].copy_from_slice(&std::array::from_fn::<u32, STRIDE, _>(value));
        for offset in STRIDE..len as usize {
            values[end + offset] = value(offset);
        }
        end += len as usize;
    }
    values.truncate(total);
    values.into()
}
