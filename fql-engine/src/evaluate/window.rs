//! The window functions that need a pass over the rows.

use fql_core::ir::{Aggregate, AggregateKind, WindowFunction};
use fql_core::types::Type;
use fql_core::value::Value;

use super::Accumulator;
use crate::error::ExecResult;
use crate::limits::Limits;

/// The function's result for each row, given each row's input of type `ty`.
pub(crate) fn column(
    function: WindowFunction,
    distance: &Value,
    inputs: &[Value],
    ty: &Type,
    limits: &Limits,
) -> ExecResult<Vec<Value>> {
    match function {
        WindowFunction::Rank | WindowFunction::DenseRank => {
            let mut rank = 0;
            let next = |(position, key): (usize, &Value)| {
                if position == 0 || inputs[position - 1] != *key {
                    rank = if function == WindowFunction::Rank {
                        position as i64 + 1
                    } else {
                        rank + 1
                    };
                }
                Value::Int(rank)
            };
            Ok(inputs.iter().enumerate().map(next).collect())
        }
        WindowFunction::Running(aggregate) => moving(aggregate, inputs.len(), inputs, ty, limits),
        WindowFunction::Moving(aggregate) => moving(
            aggregate,
            distance.as_int().map_or(1, |length| length as usize),
            inputs,
            ty,
            limits,
        ),
    }
}

/// Cuts the rows into blocks of the frame's length. A frame is then the end of one block and the
/// start of the next, so each result is one merge whatever the length.
fn moving(
    aggregate: Aggregate,
    length: usize,
    inputs: &[Value],
    ty: &Type,
    limits: &Limits,
) -> ExecResult<Vec<Value>> {
    let keeps_all = matches!(
        aggregate.kind,
        AggregateKind::Collect | AggregateKind::Median | AggregateKind::CountDistinct
    );
    let mut results = Vec::with_capacity(inputs.len());
    let mut ends = Vec::<Accumulator>::new();
    for block in inputs.chunks(length.max(1)) {
        let mut start = Accumulator::new(aggregate.kind);
        for value in block {
            limits.reserve(size_of::<Value>() * if keeps_all { block.len() } else { 1 })?;
            start.add(value.clone());
            results.push(match ends.pop() {
                Some(mut frame) => {
                    frame.merge(start.clone());
                    frame.result(aggregate, ty)?
                }
                None => start.result(aggregate, ty)?,
            });
        }

        ends.clear();
        for value in block[1..].iter().rev().filter(|_| results.len() < inputs.len()) {
            let mut end = Accumulator::new(aggregate.kind);
            end.add(value.clone());
            for later in ends.last().cloned().into_iter() {
                end.merge(later);
            }
            ends.push(end);
        }
    }

    Ok(results)
}
