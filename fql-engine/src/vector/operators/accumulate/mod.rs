//! One aggregate's states for many groups, which are fed a batch at a time.
//!
//! Any aggregate works through `generic`, which keeps a column of its [`State`]s. The other modules
//! are quicker ways to the same results, and [`specialised`] says which aggregates have one.
//!
//! [`State`]: crate::aggregate::State

mod distinct;
mod extremes;
mod generic;
mod retained;
mod sums;
#[cfg(test)]
mod tests;

use std::any::Any;
use std::sync::{Arc, OnceLock};

use fql_core::ir::{Aggregate, AggregateKind, Expr, Op};
use fql_core::types::Type;

use self::distinct::{DistinctStrings, DistinctValues};
use self::extremes::NumberExtremes;
use self::generic::StateColumn;
use self::retained::Retained;
use self::sums::{Counts, FloatSums, Unread};
pub(super) use self::sums::{ExactSums, count_rows};
use crate::aggregate::BoundAggregate;
use crate::aggregate::states::{self, ExactStddev, FloatStddev};
use crate::error::{ExecError, ExecResult};
use crate::vector::data::{Selection, Vector, int_type};
use crate::vector::kernels::string_set::StringSet;

/// The group of each of some rows.
#[derive(Clone, Copy)]
pub(super) struct GroupIds<'a> {
    pub ids: &'a Selection,
    /// How many groups there are so far.
    pub count: usize,
}

/// What all threads' accumulators of one aggregate have in common.
pub(super) struct Shared {
    is_one_group: bool,
    strings: OnceLock<Arc<StringSet>>,
}

impl Shared {
    pub fn new(is_one_group: bool) -> Shared {
        Shared { is_one_group, strings: OnceLock::new() }
    }
}

/// The states of all groups. There is one dynamic call for a batch, and typed loops inside it.
trait GroupStates: Any + Send {
    /// Whether `finish` reads its counts. Aggregates of values that are never absent share them.
    fn needs_counts(&self) -> bool {
        false
    }

    /// The morsel's number says where the batch stands among those of other threads.
    fn add(&mut self, groups: GroupIds, values: &Vector, morsel: usize) -> ExecResult<()>;

    /// Adds another thread's states, of the same type. `groups` has the id here of each of its groups.
    fn merge(&mut self, other: Box<dyn GroupStates>, groups: GroupIds) -> ExecResult<()>;

    /// The result for each group. `counts` has an item for each: how many values it has.
    fn finish(self: Box<Self>, aggregate: BoundAggregate, counts: &[i64]) -> ExecResult<Vector>;
}

/// The states of an aggregate that has loops of its own.
fn specialised(aggregate: BoundAggregate, shared: &Shared) -> Option<Box<dyn GroupStates>> {
    use AggregateKind::*;

    let of_floats = aggregate.is_of_floats();
    let of_numbers = of_floats || int_type(aggregate.input).is_some();
    let of_text = *aggregate.input.bare() == Type::String;

    Some(match aggregate.kind {
        Count => Box::new(Counts),
        CountDistinct if of_text && shared.is_one_group => {
            Box::new(DistinctStrings(shared.strings.get_or_init(Arc::default).clone()))
        }
        CountDistinct => Box::new(DistinctValues::new(aggregate.input, shared.is_one_group)),
        Sum | Avg if of_floats => Box::new(FloatSums::new(aggregate.kind)),
        Sum | Avg => Box::new(ExactSums::new(aggregate.kind, Vec::new())),
        Min | Max if of_numbers => Box::new(NumberExtremes::new(aggregate.kind)),
        Min if of_text => Box::new(StateColumn::<states::Min>::new(extremes::add_text)),
        Max if of_text => Box::new(StateColumn::<states::Max>::new(extremes::add_text)),
        Median => Box::new(Retained::all(retained::medians)),
        Stddev if of_floats => Box::new(StateColumn::<FloatStddev>::new(generic::add_floats)),
        Stddev => Box::new(StateColumn::<ExactStddev>::new(generic::add_exact)),
        First => Box::new(Retained::first()),
        Last => Box::new(Retained::last()),
        Collect => Box::new(Retained::all(|lists, _| Ok(Vector::lists(lists)))),
        _ => return None,
    })
}

/// One thread's work on one aggregate.
pub(super) struct Accumulator<'e> {
    aggregate: BoundAggregate<'e>,
    states: Box<dyn GroupStates>,
    /// How many values each group has, where that is needed and some may be absent.
    counts: Option<Vec<i64>>,
}

impl<'e> Accumulator<'e> {
    pub fn new(aggregate: Aggregate, value: &'e Expr, shared: &Shared) -> Accumulator<'e> {
        let aggregate = BoundAggregate::new(aggregate, &value.ty);
        // The planner turns an aggregate that nothing reads into a count of an unread value.
        let states = if aggregate.kind == AggregateKind::Count && value.op == Op::Unread {
            Box::new(Unread)
        } else {
            specialised(aggregate, shared).unwrap_or_else(|| generic::states(aggregate))
        };
        Accumulator::with_states(aggregate, states)
    }

    fn with_states(aggregate: BoundAggregate<'e>, states: Box<dyn GroupStates>) -> Accumulator<'e> {
        let counts = (states.needs_counts() && aggregate.input.is_optional()).then(Vec::new);
        Accumulator { aggregate, states, counts }
    }

    /// Whether it needs to know how many rows each group has.
    pub fn needs_sizes(&self) -> bool {
        self.states.needs_counts() && self.counts.is_none()
    }

    pub fn add(&mut self, groups: GroupIds, values: &Vector, morsel: usize) -> ExecResult<()> {
        if !self.aggregate.kind.skips_absent() {
            return self.states.add(groups, values, morsel);
        }

        let (present, values) = values.present()?;
        let groups = GroupIds { ids: &groups.ids.pick(&present), ..groups };
        if let Some(counts) = &mut self.counts {
            count_rows(counts, groups);
        }

        if values.is_empty() {
            return Ok(());
        }
        self.states.add(groups, &values, morsel)
    }

    /// Adds another thread's work. `groups` has the id here of each of its groups.
    pub fn merge(&mut self, other: Accumulator, groups: GroupIds) -> ExecResult<()> {
        if let (Some(counts), Some(more)) = (&mut self.counts, other.counts) {
            merge_counts(counts, &more, groups);
        }
        self.states.merge(other.states, groups)
    }

    /// The result for each group, given how many rows each has.
    pub fn finish(mut self, sizes: &[i64]) -> ExecResult<Vector> {
        if let Some(counts) = &mut self.counts {
            counts.resize(sizes.len(), 0);
        }
        self.states
            .finish(self.aggregate, self.counts.as_deref().unwrap_or(sizes))
    }
}

/// Adds another thread's counts.
pub(super) fn merge_counts(counts: &mut Vec<i64>, more: &[i64], groups: GroupIds) {
    update(counts, groups, more.iter(), |count, more| *count += more);
}

/// Adds each item to its group's state, after making room for new groups.
#[inline]
fn update<S: Default, T>(
    states: &mut Vec<S>,
    groups: GroupIds,
    items: impl Iterator<Item = T>,
    add: impl Fn(&mut S, T),
) {
    states.resize_with(groups.count, S::default);
    let states = states.as_mut_slice();

    if let Selection::Same { index, .. } = groups.ids {
        // A local state stays in registers.
        let mut state = std::mem::take(&mut states[*index as usize]);
        for item in items {
            add(&mut state, item);
        }
        states[*index as usize] = state;
        return;
    }

    for (&group, item) in groups.ids.positions().iter().zip(items) {
        add(&mut states[group as usize], item);
    }
}

fn downcast<T: GroupStates>(states: Box<dyn GroupStates>) -> ExecResult<T> {
    let states: Box<dyn Any> = states;
    match states.downcast() {
        Ok(states) => Ok(*states),
        Err(_) => Err(ExecError::internal("two threads have different states for an aggregate")),
    }
}

/// A vector of `len` rows, with these floats at the `filled` ones and absent at the others.
fn floats_at(filled: Selection, floats: Vec<f64>, len: usize) -> ExecResult<Vector> {
    Vector::scattered(vec![(filled, Vector::floats(floats))], len)
}
