//! Window functions, over the lists of all rows of a frame at once.
//!
//! Each list is a partition. The rows that an aggregate covers for one row, which SQL calls its
//! frame, are here its *window*, since a [`Frame`] is something else in this engine.

use std::collections::VecDeque;
use std::ops::Range;

use fql_core::ir::{AggregateKind, WindowFunction, WindowView};
use fql_core::types::{ScalarType, Type};

use super::accumulate::ExactSums;
use crate::aggregate::{BoundAggregate, over_frames};
use crate::error::ExecResult;
use crate::vector::Engine;
use crate::vector::data::{Data, Lists, NONE, Selection, Vector};
use crate::vector::frame::Frame;
use crate::vector::kernels::compare;

/// About what a function needs for each row: its slot, its sum and count, and its result.
const BYTES_PER_ROW: usize = 48;

/// The rows of one list. Partitions follow each other without gaps.
struct Partition {
    rows: Range<usize>,
    /// How many rows a window may have.
    length: usize,
}

impl Engine<'_> {
    pub(super) fn window(&self, window: WindowView, frame: &Frame) -> ExecResult<Lists> {
        let WindowView { input, row, functions, distances, values } = window;
        let rows = self.collect_keyed(input, row, values, frame)?;
        let len = rows.items.len();
        let lists = Lists::of_owners(&rows.owners, frame.len(), rows.items.clone());

        // A distance is evaluated only for the lists that have rows, since it may fail.
        let filled = Selection::of_mask(lists.lens.iter().map(|len| *len > 0));
        let mut fields = vec![rows.items];
        if !filled.is_empty() {
            let filled_lists = lists.pick(&filled);
            for (position, &function) in functions.iter().enumerate() {
                self.limits.reserve(len * BYTES_PER_ROW)?;
                let distances = self.value(&distances[position], &frame.select(filled.clone()))?;
                let partitions = partitions(function, &filled_lists, &distances.as_ints()?);

                let inputs = &rows.keys[position];
                let ty = &values[position].ty;
                fields.push(self.window_column(function, &partitions, inputs, ty)?);
            }
        }

        Ok(Lists { items: Vector::tuple(len, fields), ..lists })
    }

    fn window_column(
        &self,
        function: WindowFunction,
        partitions: &[Partition],
        inputs: &Vector,
        ty: &Type,
    ) -> ExecResult<Vector> {
        let aggregate = match function {
            WindowFunction::Rank => return ranks(partitions, inputs, false),
            WindowFunction::DenseRank => return ranks(partitions, inputs, true),
            WindowFunction::Running(aggregate) | WindowFunction::Moving(aggregate) => {
                BoundAggregate::new(aggregate, ty)
            }
        };
        if let Some(results) = specialised(aggregate, partitions, inputs)? {
            return Ok(results);
        }

        let inputs = inputs.values()?;
        let mut results = Vec::with_capacity(inputs.len());
        for Partition { rows, length } in partitions {
            results.extend(over_frames(aggregate, &inputs[rows.clone()], *length, self.limits)?);
        }
        Vector::of_values(&results)
    }
}

fn partitions(function: WindowFunction, lists: &Lists, distances: &[i64]) -> Vec<Partition> {
    let partition = |((start, len), distance): ((u32, u32), &i64)| {
        let rows = start as usize..(start + len) as usize;
        let length = match function {
            WindowFunction::Moving(_) => (*distance).max(1) as usize,
            _ => rows.len(),
        };
        Partition { rows, length }
    };
    lists.spans().zip(distances).map(partition).collect()
}

/// For each row, the rows of its window. Neither end ever moves back.
fn windows(partitions: &[Partition]) -> impl Iterator<Item = Range<usize>> {
    partitions.iter().flat_map(|Partition { rows, length }| {
        rows.clone().map(|row| {
            let end = row + 1;
            end.saturating_sub(*length).max(rows.start)..end
        })
    })
}

fn ranks(partitions: &[Partition], keys: &Vector, is_dense: bool) -> ExecResult<Vector> {
    let ties = compare::equal_to_previous(keys)?.inverse(keys.len());

    let mut ranks = Vec::with_capacity(keys.len());
    for Partition { rows, .. } in partitions {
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
    Ok(Vector::ints(ranks, ScalarType::Int))
}

/// The results of an aggregate that has a quicker way than merging its states.
fn specialised(
    aggregate: BoundAggregate,
    partitions: &[Partition],
    inputs: &Vector,
) -> ExecResult<Option<Vector>> {
    use AggregateKind::*;

    // Each row's slot is its place among the values that are present.
    let (present, values) = inputs.present()?;
    let slots = present.inverse(inputs.len());
    let picked = |slots: Vec<u32>| Vector::optional(slots, values.clone());

    Ok(Some(match (aggregate.kind, values.flat()?) {
        (Count, _) => Vector::ints(sliding_sums(partitions, &slots, &[]).counts, ScalarType::Int),
        (Sum | Avg, Data::Ints(numbers, _)) => {
            let Sums { sums, counts } = sliding_sums(partitions, &slots, numbers);
            ExactSums::new(aggregate.kind, sums).results(aggregate, &counts)?
        }
        (Min, Data::Ints(numbers, _)) => picked(extremes(partitions, &slots, numbers, i64::le))?,
        (Max, Data::Ints(numbers, _)) => picked(extremes(partitions, &slots, numbers, i64::ge))?,
        (Min, Data::Floats(numbers)) => picked(extremes(partitions, &slots, numbers, f64::le))?,
        (Max, Data::Floats(numbers)) => picked(extremes(partitions, &slots, numbers, f64::ge))?,
        (First, _) => inputs.pick(&windows(partitions).map(|rows| rows.start as u32).collect()),
        (Last, _) => inputs.clone(),
        (Collect, _) => {
            let spans = windows(partitions).map(|rows| (rows.start as u32, rows.len() as u32));
            let (starts, lens): (Vec<u32>, Vec<u32>) = spans.unzip();
            Vector::lists(Lists { starts: starts.into(), lens: lens.into(), items: inputs.clone() })
        }
        _ => return Ok(None),
    }))
}

/// The sum and the count of the values in each row's window.
struct Sums {
    sums: Vec<i128>,
    counts: Vec<i64>,
}

/// Exact numbers can be taken out of a sum again as the window moves on. Without `numbers`, it
/// only counts.
fn sliding_sums(partitions: &[Partition], slots: &[u32], numbers: &[i64]) -> Sums {
    let number = |row: usize| i128::from(numbers.get(slots[row] as usize).copied().unwrap_or(0));
    let is_present = |row: usize| i64::from(slots[row] != NONE);

    let mut sums = Vec::with_capacity(slots.len());
    let mut counts = Vec::with_capacity(slots.len());
    let mut sum = 0;
    let mut count = 0;
    let mut start = 0;
    for window in windows(partitions) {
        let entering = window.end - 1;
        sum += number(entering);
        count += is_present(entering);

        for leaving in start..window.start {
            sum -= number(leaving);
            count -= is_present(leaving);
        }
        start = window.start;

        sums.push(sum);
        counts.push(count);
    }

    Sums { sums, counts }
}

/// For each row, the slot of its window's best number. A monotonic queue has the rows that may still
/// become the best: those that no later row is as good as.
fn extremes<T>(
    partitions: &[Partition],
    slots: &[u32],
    numbers: &[T],
    is_as_good: impl Fn(&T, &T) -> bool,
) -> Vec<u32> {
    let number = |row: usize| &numbers[slots[row] as usize];

    let mut queue: VecDeque<usize> = VecDeque::new();
    let mut best = Vec::with_capacity(slots.len());
    for window in windows(partitions) {
        let entering = window.end - 1;
        if slots[entering] != NONE {
            while queue
                .back()
                .is_some_and(|&row| is_as_good(number(entering), number(row)))
            {
                queue.pop_back();
            }
            queue.push_back(entering);
        }

        while queue.front().is_some_and(|&row| row < window.start) {
            queue.pop_front();
        }
        best.push(queue.front().map_or(NONE, |&row| slots[row]));
    }
    best
}
