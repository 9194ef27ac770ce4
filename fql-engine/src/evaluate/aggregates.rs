//! Groups, aggregates and windows, value by value.

use std::collections::BTreeMap;
use std::iter::once;

use fql_core::ir::{AggregateView, GroupView, WindowFunction, WindowView};
use fql_core::value::Value;

use super::Evaluator;
use crate::aggregate::{BoundAggregate, over_frames};
use crate::error::ExecResult;

impl Evaluator<'_> {
    pub(super) fn aggregate(&mut self, aggregate: AggregateView) -> ExecResult<Value> {
        let rows = self.list(aggregate.input)?;
        let mut results = Vec::with_capacity(aggregate.aggregates.len());
        self.push_aggregates(&mut results, aggregate, rows.iter())?;
        Ok(Value::tuple(results))
    }

    /// The groups always ascend by their keys, whether they must or not.
    pub(super) fn group(&mut self, group: GroupView) -> ExecResult<Vec<Value>> {
        let GroupView { input, row, keys, values, aggregates, .. } = group;
        let rows = self.list(input)?;

        let mut groups: BTreeMap<Vec<Value>, Vec<&Value>> = BTreeMap::new();
        for member in rows.iter() {
            let key = self.all_of_row(row, member, keys)?;
            groups.entry(key).or_default().push(member);
        }

        let of_each = AggregateView { input, row, values, aggregates };
        let mut results = Vec::with_capacity(groups.len());
        for (mut fields, members) in groups {
            self.push_aggregates(&mut fields, of_each, members.into_iter())?;
            results.push(Value::tuple(fields));
        }
        Ok(results)
    }

    /// Adds the result of each aggregate for these rows to `results`.
    fn push_aggregates<'r>(
        &mut self,
        results: &mut Vec<Value>,
        aggregate: AggregateView,
        rows: impl Iterator<Item = &'r Value>,
    ) -> ExecResult<()> {
        let AggregateView { row: local, values, aggregates, .. } = aggregate;
        let mut accumulators = Vec::with_capacity(aggregates.len());
        for (&aggregate, value) in aggregates.iter().zip(values) {
            accumulators.push(BoundAggregate::new(aggregate, &value.ty).accumulator());
        }

        for row in rows {
            self.with(local, row.clone(), |evaluator| -> ExecResult<()> {
                for (accumulator, value) in accumulators.iter_mut().zip(values) {
                    accumulator.add(evaluator.value(value)?);
                }
                Ok(())
            })?;
        }

        for accumulator in accumulators {
            results.push(accumulator.finish()?);
        }
        Ok(())
    }

    /// For each row, a tuple of it and the functions' results.
    pub(super) fn window(&mut self, window: WindowView) -> ExecResult<Vec<Value>> {
        let rows = self.list(window.input)?;
        // A distance may fail, which it must not where there are no rows.
        if rows.is_empty() {
            return Ok(Vec::new());
        }

        let mut columns = Vec::with_capacity(window.functions.len());
        for (position, function) in window.functions.iter().enumerate() {
            let value = &window.values[position];
            let inputs = self.of_each_row(window.row, &rows, value)?;
            let distance = self.count(&window.distances[position])?.unwrap_or(1);

            let frames = |aggregate, length| {
                over_frames(BoundAggregate::new(aggregate, &value.ty), &inputs, length, self.limits)
            };
            columns.push(match *function {
                WindowFunction::Rank => ranks(&inputs, false),
                WindowFunction::DenseRank => ranks(&inputs, true),
                WindowFunction::Running(aggregate) => frames(aggregate, inputs.len())?,
                WindowFunction::Moving(aggregate) => frames(aggregate, distance)?,
            });
        }

        let output = |(position, row): (usize, &Value)| {
            let results = columns.iter().map(|column| &column[position]);
            Value::tuple(once(row).chain(results).cloned())
        };
        Ok(rows.iter().enumerate().map(output).collect())
    }
}

/// Neighbours with one key tie. After a tie the ranks have a gap, unless they are dense.
fn ranks(keys: &[Value], is_dense: bool) -> Vec<Value> {
    let mut ranks = Vec::with_capacity(keys.len());
    let mut rank = 0;
    for (position, key) in keys.iter().enumerate() {
        if position == 0 || keys[position - 1] != *key {
            rank = if is_dense { rank + 1 } else { position as i64 + 1 };
        }
        ranks.push(Value::Int(rank));
    }
    ranks
}
