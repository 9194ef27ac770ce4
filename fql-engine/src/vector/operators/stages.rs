//! What happens to a batch on its way through a pipeline.

use fql_core::ir::{Expr, Local, Op};

use super::pipeline::{Batch, Flow};
use super::predicates::conjuncts;
use crate::error::ExecResult;
use crate::vector::Engine;
use crate::vector::data::{NONE, Selection};
use crate::vector::frame::Frame;
use crate::vector::kernels::key_table::KeyTable;

/// About how many bytes a row takes on its way, for the memory limit.
const ROW_BYTES: usize = 64;

#[derive(Clone, Copy)]
pub(super) struct Stage<'e> {
    /// The step that it is, or is a part of.
    pub step: &'e Expr,
    pub row: Local,
    pub work: Work<'e>,
}

#[derive(Clone, Copy)]
pub(super) enum Work<'e> {
    Filter(&'e [Expr]),
    Map(&'e Expr),
    Join(&'e Expr),
    /// Keeps the rows whose key is one that a lookup will ask for.
    Among(&'e Expr, &'e KeyTable),
}

impl<'e> Stage<'e> {
    pub fn of(step: &'e Expr) -> Option<Stage<'e>> {
        let (row, work) = match step.parts() {
            (Op::Filter(row), [_, condition]) => (*row, Work::Filter(conjuncts(condition))),
            (Op::Map(row), [_, value]) => (*row, Work::Map(value)),
            (Op::FlatMap(row), [_, list]) => (*row, Work::Join(list)),
            _ => return None,
        };
        Some(Stage { step, row, work })
    }

    pub fn is_join(&self) -> bool {
        matches!(self.work, Work::Join(_))
    }
}

impl Batch {
    fn pick(&self, rows: &Selection) -> Batch {
        Batch { owners: self.owners.pick(rows), items: self.items.pick(rows) }
    }
}

impl Engine<'_> {
    pub(super) fn push(
        &self,
        stages: &[Stage],
        frame: &Frame,
        mut batch: Batch,
        sink: &mut dyn FnMut(Batch) -> ExecResult<Flow>,
    ) -> ExecResult<Flow> {
        self.limits.reserve(batch.items.len() * ROW_BYTES)?;
        for (position, &Stage { step, row, work }) in stages.iter().enumerate() {
            let rows = || frame.enter(&batch.owners, row, batch.items.clone());
            batch = match work {
                Work::Filter(conditions) => {
                    self.timed(step, || self.filter(batch, row, conditions, frame))?
                }
                Work::Map(value) => Batch {
                    items: self.timed(step, || self.value(value, &rows()))?,
                    owners: batch.owners,
                },
                Work::Among(key, wanted) => {
                    let found = self.timed(step, || {
                        wanted.find(&[self.value(key, &rows())?], batch.items.len())
                    })?;
                    batch.pick(&Selection::of_mask(found.into_iter().map(|number| number != NONE)))
                }
                Work::Join(list) => {
                    let later = &mut |joined: Batch| {
                        self.count_rows(step, joined.items.len());
                        let joined = Batch {
                            owners: batch.owners.pick(&joined.owners),
                            items: joined.items,
                        };
                        fql_core::grow(|| self.push(&stages[position + 1..], frame, joined, sink))
                    };
                    return self.timed(step, || self.stream(list, &rows(), later));
                }
            };

            let is_whole_step = match work {
                Work::Filter(conditions) => {
                    conditions.as_ptr_range().end == conjuncts(&step.args[1]).as_ptr_range().end
                }
                _ => matches!(work, Work::Map(_)),
            };
            if is_whole_step {
                self.count_rows(step, batch.items.len());
            }

            if batch.items.is_empty() {
                return Ok(Flow::Continue);
            }
        }

        sink(batch)
    }

    fn filter(
        &self,
        mut batch: Batch,
        row: Local,
        mut conditions: &[Expr],
        frame: &Frame,
    ) -> ExecResult<Batch> {
        while !conditions.is_empty() && !batch.items.is_empty() {
            let kept;
            (kept, conditions) = self
                .select_first(conditions, &frame.enter(&batch.owners, row, batch.items.clone()))?;
            batch = batch.pick(&kept);
        }
        Ok(batch)
    }
}
