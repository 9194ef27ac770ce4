//! Running and moving aggregates, for any state.
//!
//! The rows are cut into blocks of the frame's length. A frame is then a suffix of one block and a
//! prefix of the next, so each result takes one merge whatever the length, and no value ever has
//! to be taken out of a state:
//!
//! ```text
//! blocks            a b c | d e f | g h
//! the frame of e        c | d e
//! ```

use fql_core::value::Value;

use super::{BoundAggregate, State, Visitor, states};
use crate::error::ExecResult;
use crate::limits::Limits;

/// For each input, the aggregate of the `length` inputs that end with it, or of as many as there are.
pub(crate) fn over_frames(
    aggregate: BoundAggregate,
    inputs: &[Value],
    length: usize,
    limits: &Limits,
) -> ExecResult<Vec<Value>> {
    states::visit(aggregate, Frames { aggregate, inputs, length: length.max(1), limits })
}

struct Frames<'a> {
    aggregate: BoundAggregate<'a>,
    inputs: &'a [Value],
    length: usize,
    limits: &'a Limits,
}

impl Visitor for Frames<'_> {
    type Output = ExecResult<Vec<Value>>;

    fn visit<S: State>(self) -> Self::Output {
        let Frames { aggregate, inputs, length, limits } = self;
        let mut results = Vec::with_capacity(inputs.len());
        // The states of the previous block's suffixes, the longest last.
        let mut suffixes: Vec<S> = Vec::new();

        for block in inputs.chunks(length) {
            let values_per_row = if S::KEEPS_VALUES { block.len() } else { 1 };
            let mut prefix = S::default();
            for value in block {
                limits.reserve(values_per_row * size_of::<Value>())?;
                aggregate.feed(&mut prefix, value.clone());
                results.push(match suffixes.pop() {
                    Some(mut frame) => {
                        frame.merge(&prefix);
                        frame.finish(aggregate)?
                    }
                    None => prefix.finish(aggregate)?,
                });
            }

            if results.len() < inputs.len() {
                // No frame that ends in the next block reaches back to this one's first row.
                push_suffixes(&mut suffixes, aggregate, &block[1..]);
            }
        }

        Ok(results)
    }
}

fn push_suffixes<S: State>(suffixes: &mut Vec<S>, aggregate: BoundAggregate, values: &[Value]) {
    for value in values.iter().rev() {
        let mut suffix = S::default();
        aggregate.feed(&mut suffix, value.clone());
        if let Some(rest) = suffixes.last() {
            suffix.merge(rest);
        }
        suffixes.push(suffix);
    }
}
