//! Pipelines: a list's rows are pushed in batches through its filters, maps and joins.
//!
//! ```text
//! source ──▶ morsel ──▶ stage ──▶ stage ──▶ sink
//! ```
//!
//! This is morsel-driven parallelism. The source is cut into *morsels* (`source`), which threads
//! take in turn (`schedule`). Each thread pushes its morsel through the stages (`stages`) and into
//! a state of its own. The step that ends the pipeline, such as a sort, an aggregate or the build
//! side of a join, is a *pipeline breaker*: it combines those states once all morsels are done.
//! `collect` is the plainest one, and `streaming` hands on a result with none.

mod collect;
mod rebatch;
mod schedule;
mod source;
mod stages;
mod streaming;

use fql_core::ir::Expr;

pub(super) use self::collect::{KeyedRows, Piece, RowKeys};
use self::source::Source;
pub(super) use self::stages::{Stage, Work};
use crate::error::ExecResult;
use crate::vector::Engine;
use crate::vector::data::{Lists, Selection, Vector};
use crate::vector::frame::Frame;

/// Some items of the lists of a frame's rows.
pub(super) struct Batch {
    /// For each item, the frame's row whose list it is in. They ascend.
    pub owners: Selection,
    pub items: Vector,
}

/// Whether a sink wants the rest of a morsel.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Flow {
    Continue,
    Stop,
}

/// What takes the batches at a pipeline's end.
type Sink<'s> = &'s mut dyn FnMut(Batch) -> ExecResult<Flow>;

pub(super) struct Pipeline<'e> {
    source: Source,
    pub stages: Vec<Stage<'e>>,
}

/// Whether the step can be a stage: it works on each batch of its input by itself.
pub(super) fn is_streaming(step: &Expr) -> bool {
    Stage::of(step).is_some()
}

impl Flow {
    pub fn continue_if(wants_more: bool) -> Flow {
        if wants_more { Flow::Continue } else { Flow::Stop }
    }
}

impl Batch {
    fn pick(&self, rows: &Selection) -> Batch {
        Batch { owners: self.owners.pick(rows), items: self.items.pick(rows) }
    }
}

impl<'e> Pipeline<'e> {
    /// The items of these lists, in morsels of `morsel_len`.
    pub fn of_lists(lists: Lists, morsel_len: usize, stages: Vec<Stage<'e>>) -> Pipeline<'e> {
        Pipeline { source: Source::of_lists(lists, morsel_len), stages }
    }

    /// These morsels of a table's rows as they are, for a frame of one row.
    pub fn of_table(rows: Vector, morsels: Vec<Selection>) -> Pipeline<'e> {
        Pipeline { source: Source::Table { rows, morsels }, stages: Vec::new() }
    }

    /// How many morsels there are.
    pub fn morsels(&self) -> usize {
        self.source.morsels()
    }
}

impl Engine<'_> {
    /// The pipeline that gives a list's items, for a sink that will take them all. Its first stages
    /// may have run already, to give the others batches of a better size.
    pub(in crate::vector::operators) fn pipeline<'e>(
        &self,
        list: &'e Expr,
        frame: &Frame,
    ) -> ExecResult<Pipeline<'e>> {
        let pipeline = self.lazy_pipeline(list, frame)?;
        let pipeline = self.coalesce_before_probe(pipeline, frame)?;
        self.split_before_join(pipeline, frame)
    }

    /// A pipeline of which no stage has run yet, for a sink that may need only its first rows.
    pub(in crate::vector::operators) fn lazy_pipeline<'e>(
        &self,
        list: &'e Expr,
        frame: &Frame,
    ) -> ExecResult<Pipeline<'e>> {
        let mut source = list;
        let mut stages = Vec::new();
        while let Some((stage, input)) = Stage::of(source) {
            stages.push(stage);
            source = input;
        }
        stages.reverse();

        if source.is_scan() && frame.len() == 1 {
            let first_step = stages.first().map(|stage| stage.step);
            let (rows, morsels) = self.scan(source, first_step, frame)?;
            return Ok(Pipeline { source: Source::Table { rows, morsels }, stages });
        }
        Ok(Pipeline::of_lists(self.lists(source, frame)?, self.batch, stages))
    }
}
