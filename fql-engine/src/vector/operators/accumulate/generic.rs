//! Any aggregate for many groups, from its [`State`] alone.

use std::hint::black_box;

use fql_core::value::Value;

use super::retained::Retained;
use super::{GroupIds, GroupStates, downcast, update};
use crate::aggregate::{BoundAggregate, Input, State, Visitor, states};
use crate::error::ExecResult;
use crate::vector::data::{Data, Lists, Vector};

/// About the size of a core's own cache.
const CACHE_BYTES: usize = 1 << 20;

pub(super) fn states(aggregate: BoundAggregate) -> Box<dyn GroupStates> {
    states::visit(aggregate, NewStates { observes_order: aggregate.kind.observes_order() })
}

struct NewStates {
    observes_order: bool,
}

impl Visitor for NewStates {
    type Output = Box<dyn GroupStates>;

    fn visit<S: State>(self) -> Box<dyn GroupStates> {
        // Threads take morsels in turn, so their states can't be merged in the order of the rows.
        if self.observes_order {
            Box::new(Retained::all(fold_each::<S>))
        } else {
            Box::new(StateColumn::<S>::new(add_values))
        }
    }
}

/// Adds a batch of values, none of them absent, to their groups' states.
type AddBatch<S> = fn(&mut Vec<S>, GroupIds, &Vector) -> ExecResult<()>;

/// A state for each group.
pub(super) struct StateColumn<S> {
    states: Vec<S>,
    add_batch: AddBatch<S>,
}

impl<S> StateColumn<S> {
    pub fn new(add_batch: AddBatch<S>) -> StateColumn<S> {
        StateColumn { states: Vec::new(), add_batch }
    }
}

impl<S: State> GroupStates for StateColumn<S> {
    fn add(&mut self, groups: GroupIds, values: &Vector, _: usize) -> ExecResult<()> {
        prefetch(&self.states, groups);
        (self.add_batch)(&mut self.states, groups, values)
    }

    fn merge(&mut self, other: Box<dyn GroupStates>, groups: GroupIds) -> ExecResult<()> {
        let other = downcast::<Self>(other)?;
        update(&mut self.states, groups, other.states.iter(), S::merge);
        Ok(())
    }

    fn finish(
        mut self: Box<Self>,
        aggregate: BoundAggregate,
        counts: &[i64],
    ) -> ExecResult<Vector> {
        self.states.resize_with(counts.len(), S::default);
        let mut results = Vec::with_capacity(counts.len());
        for state in self.states {
            results.push(state.finish(aggregate)?);
        }
        Vector::of_values(&results)
    }
}

/// Loads the batch's states into the cache. Adding to a state may take so many instructions that
/// the processor would wait for each miss in turn, whereas in this loop they overlap.
fn prefetch<S: State>(states: &[S], groups: GroupIds) {
    // Only plain data can be cloned for the price of a load.
    if size_of_val(states) < CACHE_BYTES || std::mem::needs_drop::<S>() {
        return;
    }
    for &group in groups.ids.positions().iter() {
        black_box(states.get(group as usize).cloned());
    }
}

/// The loop for any state and any type, which makes a [`Value`] of each row.
pub(super) fn add_values<S: State>(
    states: &mut Vec<S>,
    groups: GroupIds,
    values: &Vector,
) -> ExecResult<()> {
    update(states, groups, values.values()?.into_iter(), |state, value: Value| {
        if let Some(input) = S::Input::of(value) {
            state.add(input);
        }
    });
    Ok(())
}

/// The typed loop for any state of floats.
pub(super) fn add_floats<S: State<Input = f64>>(
    states: &mut Vec<S>,
    groups: GroupIds,
    values: &Vector,
) -> ExecResult<()> {
    if let Data::Floats(numbers) = values.flat()? {
        update(states, groups, numbers.iter().copied(), S::add);
    }
    Ok(())
}

/// The typed loops for any state of exact numbers.
pub(super) fn add_exact<S: State<Input = i128>>(
    states: &mut Vec<S>,
    groups: GroupIds,
    values: &Vector,
) -> ExecResult<()> {
    match values.flat()? {
        Data::Ints(numbers, _) => {
            update(states, groups, numbers.iter().copied().map(i128::from), S::add);
        }
        Data::Wide(units, _) => update(states, groups, units.iter().copied(), S::add),
        _ => {}
    }
    Ok(())
}

/// The aggregate of each list, whose values go through a state in their order.
fn fold_each<S: State>(lists: Lists, aggregate: BoundAggregate) -> ExecResult<Vector> {
    let mut values = lists.flattened().values()?.into_iter();
    let mut results = Vec::with_capacity(lists.len());
    for &len in lists.lens.iter() {
        let mut state = S::default();
        for value in values.by_ref().take(len as usize) {
            aggregate.feed(&mut state, value);
        }
        results.push(state.finish(aggregate)?);
    }
    Vector::of_values(&results)
}
