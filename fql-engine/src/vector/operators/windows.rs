//! Window functions, over the lists of all rows of a frame at once.

use std::collections::VecDeque;
use std::ops::Range;

use fql_core::ir::{Aggregate, AggregateKind, Expr, Local, WindowFunction};
use fql_core::types::Type;
use fql_core::value::Value;

use super::totals::exact_results;
use crate::error::ExecResult;
use crate::evaluate::window;
use crate::vector::Engine;
use crate::vector::data::{Data, Lists, NONE, Selection, Unit, Vector};
use crate::vector::frame::Frame;
use crate::vector::kernels::compare;

/// The rows of one list, and how many of them a row's window may have.
type Partition = (Range<usize>, usize);

impl Engine<'_> {
    pub(super) fn window(
        &self,
        input: &Expr,
        row: Local,
        functions: &[WindowFunction],
        args: &[Expr],
        frame: &Frame,
    ) -> ExecResult<Lists> {
        let (distances, values) = args.split_at(functions.len());
        let rows = self.collect_keyed(input, row, values, frame)?;
        let lists = Lists::of_owners(&rows.owners, frame.len(), rows.items.clone());
        let filled = Selection::of_mask(lists.lens.iter().map(|len| *len > 0));
        let mut fields = vec![rows.items.clone()];
        for (position, function) in functions.iter().enumerate().filter(|_| !filled.is_empty()) {
            self.limits.reserve(rows.items.len() * 48)?;
            let distances = self
                .value(&distances[position], &frame.select(filled.clone()))?
                .as_ints()?;
            let length = |distance: i64| {
                if let WindowFunction::Moving(_) = function {
                    distance.max(1) as usize
                } else {
                    usize::MAX
                }
            };

            let spans = lists.pick(&filled);
            let partitions: Vec<Partition> = spans
                .spans()
                .zip(distances.iter())
                .map(|((start, len), distance)| {
                    (start as usize..(start + len) as usize, length(*distance))
                })
                .collect();
            fields.push(self.window_column(
                *function,
                &partitions,
                &rows.keys[position],
                &values[position].ty,
            )?);
        }

        Ok(Lists { items: Vector::tuple(rows.items.len(), fields), ..lists })
    }

    fn window_column(
        &self,
        function: WindowFunction,
        partitions: &[Partition],
        inputs: &Vector,
        ty: &Type,
    ) -> ExecResult<Vector> {
        let (WindowFunction::Running(aggregate) | WindowFunction::Moving(aggregate)) = function
        else {
            return ranks(partitions, inputs, function == WindowFunction::DenseRank);
        };

        let (present, values) = inputs.present()?;
        let slots = present.inverse(inputs.len());
        match (aggregate.kind, values.flat()?) {
            (AggregateKind::Count, _) => totals(aggregate, ty, partitions, &slots, &[]),
            (AggregateKind::Sum | AggregateKind::Avg, Data::Ints(numbers, _)) => {
                totals(aggregate, ty, partitions, &slots, numbers)
            }
            (AggregateKind::Min, Data::Ints(numbers, _)) => Vector::optional(
                extremes(partitions, &slots, |a, b| numbers[a] <= numbers[b]),
                values.clone(),
            ),
            (AggregateKind::Max, Data::Ints(numbers, _)) => Vector::optional(
                extremes(partitions, &slots, |a, b| numbers[a] >= numbers[b]),
                values.clone(),
            ),
            (AggregateKind::Min, Data::Floats(numbers)) => Vector::optional(
                extremes(partitions, &slots, |a, b| numbers[a] <= numbers[b]),
                values.clone(),
            ),
            (AggregateKind::Max, Data::Floats(numbers)) => Vector::optional(
                extremes(partitions, &slots, |a, b| numbers[a] >= numbers[b]),
                values.clone(),
            ),
            (AggregateKind::Collect, _) => {
                let (starts, lens): (Vec<u32>, Vec<u32>) = windows(partitions)
                    .map(|window| (window.start as u32, window.len() as u32))
                    .unzip();
                Ok(Vector::lists(Lists {
                    starts: starts.into(),
                    lens: lens.into(),
                    items: inputs.clone(),
                }))
            }
            (AggregateKind::First, _) => {
                Ok(inputs.pick(&windows(partitions).map(|window| window.start as u32).collect()))
            }
            (AggregateKind::Last, _) => Ok(inputs.clone()),
            _ => {
                let inputs = inputs.values()?;
                let mut results = Vec::new();
                for (rows, length) in partitions {
                    let distance = Value::Int(rows.len().min(*length) as i64);
                    results.extend(window::column(
                        function,
                        &distance,
                        &inputs[rows.clone()],
                        ty,
                        self.limits,
                    )?);
                }
                Vector::of_values(&results)
            }
        }
    }
}

/// For each row, the rows of its window.
fn windows(partitions: &[Partition]) -> impl Iterator<Item = Range<usize>> {
    partitions.iter().flat_map(|(rows, length)| {
        rows.clone()
            .map(|row| (row + 1).saturating_sub(*length).max(rows.start)..row + 1)
    })
}

fn ranks(partitions: &[Partition], keys: &Vector, is_dense: bool) -> ExecResult<Vector> {
    let ties = compare::equal_to_previous(keys)?.inverse(keys.len());
    let mut ranks = Vec::with_capacity(keys.len());
    for (rows, _) in partitions {
        let mut rank = 0;
        for row in rows.clone() {
            if row == rows.start || ties[row] == NONE {
                rank = if is_dense {
                    rank + 1
                } else {
                    (row - rows.start + 1) as i64
                };
            }
            ranks.push(rank);
        }
    }
    Ok(Vector::ints(ranks, Unit::Int))
}

/// Counts, sums or means. Exact numbers can be taken out of a sum again as the window moves on.
fn totals(
    aggregate: Aggregate,
    ty: &Type,
    partitions: &[Partition],
    slots: &[u32],
    numbers: &[i64],
) -> ExecResult<Vector> {
    let entry = |row: usize| {
        (
            i128::from(numbers.get(slots[row] as usize).copied().unwrap_or(0)),
            i64::from(slots[row] != NONE),
        )
    };

    let mut sums = Vec::with_capacity(slots.len());
    let mut counts = Vec::with_capacity(slots.len());
    let mut sum = 0;
    let mut count = 0;
    let mut start = 0;
    for window in windows(partitions) {
        (sum, count) = (sum + entry(window.end - 1).0, count + entry(window.end - 1).1);
        for left in start..window.start {
            (sum, count) = (sum - entry(left).0, count - entry(left).1);
        }
        start = window.start;
        sums.push(sum);
        counts.push(count);
    }

    if aggregate.kind == AggregateKind::Count {
        Ok(Vector::ints(counts, Unit::Int))
    } else {
        exact_results(aggregate, ty, &sums, &[], &counts)
    }
}

/// For each row the slot of its window's best value. The queue has the rows that may still become that.
fn extremes(
    partitions: &[Partition],
    slots: &[u32],
    is_as_good: impl Fn(usize, usize) -> bool,
) -> Vec<u32> {
    let mut queue: VecDeque<usize> = VecDeque::new();
    let best = |window: Range<usize>| {
        let row = window.end - 1;
        if slots[row] != NONE {
            while queue
                .pop_back_if(|earlier| is_as_good(slots[row] as usize, slots[*earlier] as usize))
                .is_some()
            {}
            queue.push_back(row);
        }
        while queue.pop_front_if(|earliest| *earliest < window.start).is_some() {}
        queue.front().map_or(NONE, |&row| slots[row])
    };

    windows(partitions).map(best).collect()
}
