//! A list for each row, as spans of one vector of items, like Arrow's list views.
//!
//! Spans may overlap and come in any order. So the matches of a join are spans of its build side,
//! and no row is copied for them. An item's *owner* is the row whose list it is in.

use arrow_buffer::ScalarBuffer;

use super::{Selection, Vector, gather_or_zero};

#[derive(Clone)]
pub struct Lists {
    pub starts: ScalarBuffer<u32>,
    pub lens: ScalarBuffer<u32>,
    pub items: Vector,
}

impl Lists {
    /// One list of all the items.
    pub fn one(items: Vector) -> Lists {
        Lists::of_lens(vec![items.len() as u32], items)
    }

    pub fn empty(count: usize) -> Lists {
        Lists::of_lens(vec![0; count], Vector::unread(0))
    }

    /// Lists that follow each other in `items`.
    pub fn of_lens(lens: Vec<u32>, items: Vector) -> Lists {
        let mut end = 0;
        let start_of = |len: &u32| {
            let start = end;
            end += len;
            start
        };
        let starts = lens.iter().map(start_of).collect();
        Lists { starts, lens: lens.into(), items }
    }

    /// `count` lists, given each item's owner. The owners ascend.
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

    /// The same with the owners in any order, by a counting sort. Each list keeps its items' order.
    pub fn grouped(owners: &Selection, count: usize, items: Vector) -> Lists {
        let lists = Lists::of_owners(owners, count, items);
        let Selection::List(owners) = owners else { return lists };
        if owners.is_sorted() {
            return lists;
        }

        let mut next_place = lists.starts.to_vec();
        let mut order = vec![0; owners.len()];
        for (&owner, item) in owners.iter().zip(0..) {
            order[next_place[owner as usize] as usize] = item;
            next_place[owner as usize] += 1;
        }
        Lists { items: lists.items.pick(&order.into()), ..lists }
    }

    /// How many lists there are.
    pub fn len(&self) -> usize {
        self.lens.len()
    }

    /// The sum of the lengths.
    pub fn total(&self) -> u64 {
        self.lens.iter().map(|&len| u64::from(len)).sum()
    }

    /// Each list's start and length.
    pub fn spans(&self) -> impl ExactSizeIterator<Item = (u32, u32)> + Clone {
        self.starts.iter().copied().zip(self.lens.iter().copied())
    }

    pub fn pick(&self, rows: &Selection) -> Lists {
        let starts = rows.gather(&self.starts);
        let lens = rows.gather(&self.lens);
        Lists { starts, lens, items: self.items.clone() }
    }

    /// The list of each of these rows, or an empty one for [`NONE`](super::NONE).
    pub fn pick_or_empty(&self, rows: &[u32]) -> Lists {
        let starts = gather_or_zero(&self.starts, rows);
        let lens = gather_or_zero(&self.lens, rows);
        Lists { starts, lens, items: self.items.clone() }
    }

    pub fn items_of(&self, row: usize) -> Vector {
        let span = Selection::range(self.starts[row] as usize, self.lens[row] as usize);
        self.items.pick(&span)
    }

    /// The items of all lists, one list after another.
    pub fn flattened(&self) -> Vector {
        let (_, items) = self.expanded();
        items
    }

    /// Unnests the lists: gives the owner of each of the flattened items, and those items.
    pub fn expanded(&self) -> (Selection, Vector) {
        let expanded = expand_spans(0, &self.starts, &self.lens, self.total() as usize);
        (expanded.owners, self.items.pick(&expanded.positions))
    }
}

/// One entry for each position in some spans.
pub struct ExpandedSpans {
    /// The span that it is in.
    pub owners: Selection,
    pub positions: Selection,
}

/// The spans are numbered from `first_owner`, and `total` is the sum of their lengths.
pub fn expand_spans(
    first_owner: usize,
    starts: &[u32],
    lens: &[u32],
    total: usize,
) -> ExpandedSpans {
    let spans = starts.iter().copied().zip(lens.iter().copied());
    let first_position = spans.clone().find(|(_, len)| *len > 0).map_or(0, |(start, _)| start);
    let consecutive = Selection::range(first_position as usize, total);
    if lens.len() == 1 {
        return ExpandedSpans {
            owners: Selection::same(first_owner, total),
            positions: consecutive,
        };
    }

    // A join on a unique key gives such spans.
    let have_at_most_one = lens.iter().fold(0, |bits, len| bits | len) <= 1;
    if have_at_most_one {
        let non_empty = if total == lens.len() {
            Selection::all(total)
        } else {
            Selection::of_mask(lens.iter().map(|len| *len > 0))
        };
        return ExpandedSpans {
            owners: Selection::range(first_owner, lens.len()).pick(&non_empty),
            positions: non_empty.gather_from(starts).into(),
        };
    }

    let adjoin =
        |end: u32, (start, len): (u32, u32)| (len == 0 || start == end).then_some(end + len);
    let are_adjoining = spans.clone().try_fold(first_position, adjoin).is_some();
    let positions = if are_adjoining {
        consecutive
    } else {
        write_runs::<1>(spans, total)
    };
    let owners = write_runs::<0>((first_owner as u32..).zip(lens.iter().copied()), total);
    ExpandedSpans { owners, positions }
}

/// For each `(start, len)`, a run of `len` values that go up from `start` by `STEP`.
fn write_runs<const STEP: u32>(runs: impl Iterator<Item = (u32, u32)>, total: usize) -> Selection {
    /// Short runs are written this long and then overlapped, which spares a branch on each length.
    const STRIDE: usize = 8;

    let mut values = vec![0; total + STRIDE];
    let mut end = 0;
    for (start, len) in runs {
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
