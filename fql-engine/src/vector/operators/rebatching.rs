//! Cutting a pipeline's rows anew where the sizes of its batches would hurt what comes after.

use fql_core::ir::{Access, Expr, Lookup, Op};

use super::pipeline::Pipeline;
use super::stages::{Stage, Work};
use crate::error::ExecResult;
use crate::vector::Engine;
use crate::vector::frame::Frame;

/// This many batches of rows may become one, to ask a hash table for all their keys at once.
const BATCHES_AT_ONCE: usize = 64;
/// Rows that no filter has thinned are likely to ask for most keys, so fewer of those are gathered.
const UNFILTERED_BATCHES: usize = 8;

/// Whether it looks in a hash table that is the same for all rows.
fn probes(expr: &Expr) -> bool {
    expr.contains(&mut |expr| {
        matches!(expr.op, Op::Lookup(Lookup { access: Access::Hash, .. }))
            && expr.args[0].free.is_empty()
            && !expr.free.is_empty()
    })
}

impl Engine<'_> {
    /// Where filters leave few rows for a hash lookup, they go on as one batch. The table is then
    /// built for their keys alone.
    pub(super) fn gathered_for_lookups<'e>(
        &self,
        mut pipeline: Pipeline<'e>,
        frame: &Frame,
    ) -> ExecResult<Pipeline<'e>> {
        if !frame.is_parallel || frame.repeats > 1 || frame.len() > 1 || pipeline.morsels() < 2 {
            return Ok(pipeline);
        }

        let first_probe = |(position, stage): (usize, &Stage<'e>)| match stage.work {
            Work::Filter(conditions) => conditions
                .iter()
                .position(probes)
                .map(|condition| (position, condition)),
            Work::Map(value) => probes(value).then_some((position, 0)),
            _ => None,
        };

        let is_filter = |stage: &Stage| matches!(stage.work, Work::Filter(_));
        let found = pipeline
            .stages
            .iter()
            .take_while(|stage| !stage.is_join())
            .enumerate()
            .find_map(first_probe);
        let Some((position, condition)) = found else {
            return Ok(pipeline);
        };

        let is_filtered = condition > 0 || pipeline.stages[..position].iter().any(is_filter);
        if !is_filtered && pipeline.morsels() > UNFILTERED_BATCHES {
            return Ok(pipeline);
        }

        let mut later = pipeline.stages.split_off(position);
        if let Work::Filter(conditions) = later[0].work {
            pipeline
                .stages
                .push(Stage { work: Work::Filter(&conditions[..condition]), ..later[0] });
            later[0].work = Work::Filter(&conditions[condition..]);
        }

        let rows = self.gather(&pipeline, None, frame)?.lists(1);
        let size = Some(self.batch * BATCHES_AT_ONCE)
            .filter(|size| rows.items.len() <= *size)
            .unwrap_or(self.batch);
        Ok(Pipeline::of_lists(rows, size, later))
    }

    /// A few rows that each join with many would keep one thread busy, so they are cut finer.
    pub(super) fn spread_over_threads<'e>(
        &self,
        mut pipeline: Pipeline<'e>,
        frame: &Frame,
    ) -> ExecResult<Pipeline<'e>> {
        let threads = self.limits.threads();
        while frame.is_parallel
            && threads > 1
            && pipeline.morsels() == 1
            && let Some(join) = pipeline.stages.iter().position(Stage::is_join)
        {
            let rows = pipeline.batch(0).items.len();
            let is_wide_enough = join == 0 && rows >= 2 * threads;
            let later = pipeline
                .stages
                .split_off(if is_wide_enough { 0 } else { join.max(1) });
            let size = if is_wide_enough {
                rows.div_ceil(8 * threads)
            } else {
                self.batch
            };
            pipeline = Pipeline::of_lists(
                self.gather(&pipeline, None, frame)?.lists(frame.len()),
                size,
                later,
            );
        }

        Ok(pipeline)
    }
}
