//! The source of a pipeline, cut into morsels: the units of work that threads take.

use super::Batch;
use crate::vector::data::{Lists, Selection, Vector, expand_spans};

pub enum Source {
    /// Ranges of a table's rows, for a frame of one row.
    Table {
        rows: Vector,
        morsels: Vec<Selection>,
    },
    Lists(ListItems),
}

/// The items of all lists as one sequence, in morsels of one length. So a morsel may have many
/// short lists, or a part of a long one.
pub struct ListItems {
    lists: Lists,
    /// For each list, how many items there are up to its end.
    ends: Vec<u64>,
    morsel_len: u64,
}

impl Source {
    pub fn of_lists(lists: Lists, morsel_len: usize) -> Source {
        let mut total = 0;
        let end_of = |&len: &u32| {
            total += u64::from(len);
            total
        };
        let ends = lists.lens.iter().map(end_of).collect();
        Source::Lists(ListItems { lists, ends, morsel_len: morsel_len as u64 })
    }

    pub fn morsels(&self) -> usize {
        match self {
            Source::Table { morsels, .. } => morsels.len(),
            Source::Lists(items) => items.total().div_ceil(items.morsel_len) as usize,
        }
    }

    /// A morsel's rows. Nothing of them is read yet.
    pub fn batch(&self, morsel: usize) -> Batch {
        match self {
            Source::Table { rows, morsels } => {
                let range = &morsels[morsel];
                Batch { owners: Selection::same(0, range.len()), items: rows.pick(range) }
            }
            Source::Lists(items) => items.batch(morsel),
        }
    }
}

impl ListItems {
    fn total(&self) -> u64 {
        self.ends.last().copied().unwrap_or(0)
    }

    fn batch(&self, morsel: usize) -> Batch {
        let from = morsel as u64 * self.morsel_len;
        let to = self.total().min(from + self.morsel_len);

        // The lists that have items in the morsel.
        let first = self.ends.partition_point(|&end| end <= from);
        let last = self.ends.partition_point(|&end| end < to);
        let mut starts = self.lists.starts[first..=last].to_vec();
        let mut lens = self.lists.lens[first..=last].to_vec();

        // The first of them may begin before it, and the last may end after it.
        let before = (from + u64::from(lens[0]) - self.ends[first]) as u32;
        let after = (self.ends[last] - to) as u32;
        starts[0] += before;
        lens[0] -= before;
        lens[last - first] -= after;

        let expanded = expand_spans(first, &starts, &lens, (to - from) as usize);
        Batch { owners: expanded.owners, items: self.lists.items.pick(&expanded.positions) }
    }
}
