//! Aggregates that keep their values as vectors, and get their results from each group's list.
//!
//! Keeping a vector doesn't read it, so the attributes of a group's rows are still materialised
//! late, and only if something asks for them.

use super::{GroupIds, GroupStates, downcast, floats_at};
use crate::aggregate::{BoundAggregate, exact_median, float_median};
use crate::error::ExecResult;
use crate::vector::data::{Data, Lists, NONE, Selection, Vector};
use crate::vector::operators::pipeline::{KeyedRows, Piece};

/// Gives the result for each group, from its retained values in their order.
type Finish = fn(Lists, BoundAggregate) -> ExecResult<Vector>;

pub(super) struct Retained {
    /// What each batch left. The owners are the groups.
    pieces: Vec<Piece>,
    keep: Keep,
    finish: Finish,
}

/// Which values may matter.
enum Keep {
    All,
    /// This thread's first of each group.
    First {
        has_value: Vec<bool>,
    },
    /// Each batch's last of each group. Batches count from 1, and `seen_in` has each group's latest.
    Last {
        batch: u32,
        seen_in: Vec<u32>,
    },
}

impl Retained {
    pub fn all(finish: Finish) -> Retained {
        Retained { pieces: Vec::new(), keep: Keep::All, finish }
    }

    pub fn first() -> Retained {
        let keep = Keep::First { has_value: Vec::new() };
        Retained { keep, ..Retained::all(|lists, _| item_of_each(lists, |_| 0)) }
    }

    pub fn last() -> Retained {
        let keep = Keep::Last { batch: 0, seen_in: Vec::new() };
        Retained { keep, ..Retained::all(|lists, _| item_of_each(lists, |len| len - 1)) }
    }
}

impl Keep {
    /// The rows of a batch to keep.
    fn rows(&mut self, groups: GroupIds) -> Selection {
        match self {
            Keep::All => Selection::all(groups.ids.len()),
            Keep::First { has_value } => {
                has_value.resize(groups.count, false);
                let is_first = |&id: &u32| !std::mem::replace(&mut has_value[id as usize], true);
                Selection::of_mask(groups.ids.positions().iter().map(is_first))
            }
            Keep::Last { batch, seen_in } => {
                seen_in.resize(groups.count, 0);
                *batch += 1;

                let mut rows = Vec::new();
                for row in (0..groups.ids.len()).rev() {
                    if std::mem::replace(&mut seen_in[groups.ids.get(row)], *batch) != *batch {
                        rows.push(row as u32);
                    }
                }
                rows.into()
            }
        }
    }
}

impl GroupStates for Retained {
    fn add(&mut self, groups: GroupIds, values: &Vector, morsel: usize) -> ExecResult<()> {
        let rows = self.keep.rows(groups);
        if !rows.is_empty() {
            let owners = groups.ids.pick(&rows);
            let items = values.pick(&rows).compacted()?;
            let rows = KeyedRows::without_keys(owners, items);
            self.pieces.push(Piece { morsel, rows });
        }
        Ok(())
    }

    fn merge(&mut self, other: Box<dyn GroupStates>, groups: GroupIds) -> ExecResult<()> {
        for mut piece in downcast::<Self>(other)?.pieces {
            piece.rows.owners = groups.ids.pick(&piece.rows.owners);
            self.pieces.push(piece);
        }
        Ok(())
    }

    fn finish(self: Box<Self>, aggregate: BoundAggregate, counts: &[i64]) -> ExecResult<Vector> {
        let rows = KeyedRows::in_morsel_order(self.pieces, 0)?;
        (self.finish)(Lists::grouped(&rows.owners, counts.len(), rows.items), aggregate)
    }
}

/// From each list that has items, the one at the position that its length gives.
fn item_of_each(lists: Lists, position: fn(u32) -> u32) -> ExecResult<Vector> {
    let slot = |(start, len)| if len > 0 { start + position(len) } else { NONE };
    let slots: Vec<u32> = lists.spans().map(slot).collect();
    Vector::optional(slots, lists.items)
}

pub(super) fn medians(lists: Lists, aggregate: BoundAggregate) -> ExecResult<Vector> {
    let filled = Selection::of_mask(lists.lens.iter().map(|len| *len > 0));
    let groups = lists.pick(&filled);

    let medians = match lists.items.flat()? {
        Data::Floats(numbers) => of_each(&groups, numbers, float_median),
        Data::Ints(units, _) => of_each(&groups, units, |own| exact_median(own, aggregate)),
        Data::Wide(units, _) => of_each(&groups, units, |own| exact_median(own, aggregate)),
        // There are no values at all.
        _ => Vec::new(),
    };

    floats_at(filled, medians, lists.len())
}

/// A statistic of each group's numbers, which it may reorder.
fn of_each<T: Copy>(
    groups: &Lists,
    numbers: &[T],
    statistic: impl Fn(&mut [T]) -> f64,
) -> Vec<f64> {
    let mut numbers = numbers.to_vec();
    let of_span = |(start, len)| statistic(&mut numbers[start as usize..][..len as usize]);
    groups.spans().map(of_span).collect()
}
