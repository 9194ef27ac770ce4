//! The stages of a pipeline: what happens to a batch between the source and the sink.

use fql_core::ir::{Expr, Local, View};

use super::{Batch, Flow, Sink};
use crate::error::ExecResult;
use crate::vector::Engine;
use crate::vector::frame::Frame;
use crate::vector::kernels::key_table::KeyTable;
use crate::vector::operators::predicates::conjuncts;

/// For the memory limit: about what a row takes on its way.
const BYTES_PER_ROW: usize = 64;

#[derive(Clone, Copy)]
pub struct Stage<'e> {
    /// The step that it is, or is a part of. Its time counts towards that.
    pub step: &'e Expr,
    /// Whether the rows that it gives are that step's output.
    pub ends_step: bool,
    /// The local that its expressions have for the row.
    pub row: Local,
    pub work: Work<'e>,
}

#[derive(Clone, Copy)]
pub enum Work<'e> {
    /// Keeps the rows that meet all these conjuncts.
    Filter(&'e [Expr]),
    Map(&'e Expr),
    /// Gives the items of each row's list. Every join is this, with a lookup for the list.
    FlatMap(&'e Expr),
    /// Keeps the rows whose key is one of those that the probe side will ask for.
    Semijoin {
        key: &'e Expr,
        wanted: &'e KeyTable,
    },
}

impl<'e> Stage<'e> {
    /// The stage that a step is, and the step's input.
    pub fn of(step: &'e Expr) -> Option<(Stage<'e>, &'e Expr)> {
        let (input, row, work) = match step.view() {
            View::Filter { input, row, condition } => {
                (input, row, Work::Filter(conjuncts(condition)))
            }
            View::Map { input, row, value } => (input, row, Work::Map(value)),
            View::FlatMap { input, row, list } => (input, row, Work::FlatMap(list)),
            _ => return None,
        };
        Some((Stage { step, ends_step: true, row, work }, input))
    }

    pub fn is_join(&self) -> bool {
        matches!(self.work, Work::FlatMap(_))
    }
}

impl Engine<'_> {
    /// Pushes a batch through the stages, and what comes out into the sink.
    pub(super) fn push(
        &self,
        stages: &[Stage],
        frame: &Frame,
        mut batch: Batch,
        sink: Sink,
    ) -> ExecResult<Flow> {
        self.limits.reserve(batch.items.len() * BYTES_PER_ROW)?;

        for (position, &Stage { step, ends_step, row, work }) in stages.iter().enumerate() {
            let rows = || frame.enter(&batch.owners, row, batch.items.clone());
            batch = match work {
                Work::Filter(conditions) => {
                    self.timed(step, || self.filter(batch, row, conditions, frame))?
                }
                Work::Map(value) => {
                    let items = self.timed(step, || self.value(value, &rows()))?;
                    Batch { items, ..batch }
                }
                Work::Semijoin { key, wanted } => {
                    let kept =
                        self.timed(step, || wanted.select_members(&self.value(key, &rows())?))?;
                    batch.pick(&kept)
                }
                // One batch may become many, so the lists are a pipeline of their own, whose sink
                // is the rest of this one.
                Work::FlatMap(list) => {
                    let later_stages = &stages[position + 1..];
                    let push_on = &mut |inner: Batch| {
                        self.count_rows(step, inner.items.len());
                        let joined = Batch { owners: batch.owners.pick(&inner.owners), ..inner };
                        fql_core::grow(|| self.push(later_stages, frame, joined, sink))
                    };
                    return self.timed(step, || self.stream(list, &rows(), push_on));
                }
            };

            if ends_step {
                self.count_rows(step, batch.items.len());
            }
            if batch.items.is_empty() {
                return Ok(Flow::Continue);
            }
        }

        sink(batch)
    }

    /// The batch shrinks after each conjunct, so the next one's columns are read for fewer rows.
    fn filter(
        &self,
        mut batch: Batch,
        row: Local,
        mut conditions: &[Expr],
        frame: &Frame,
    ) -> ExecResult<Batch> {
        while !conditions.is_empty() && !batch.items.is_empty() {
            let rows = frame.enter(&batch.owners, row, batch.items.clone());
            let (kept, rest) = self.select_first(conditions, &rows)?;
            batch = batch.pick(&kept);
            conditions = rest;
        }
        Ok(batch)
    }
}
