//! Breaking a pipeline in two where the sizes of its batches would hurt what comes after.
//!
//! The first stages run at once, and their rows are cut anew as the source of the others. So these
//! choices rest on true cardinalities, not on estimates.

use fql_core::ir::{Access, Expr};

use super::{Pipeline, Stage, Work};
use crate::error::ExecResult;
use crate::vector::Engine;
use crate::vector::frame::Frame;

/// This many batches of rows may become one, to ask a hash table for all their keys at once.
const BATCHES_AT_ONCE: usize = 64;
/// Rows that no filter has thinned are likely to ask for most keys, so fewer of those become one.
const UNFILTERED_BATCHES: usize = 8;
/// With this many rows for each thread, a join's input can keep all of them busy.
const ROWS_PER_THREAD: usize = 2;
/// Rows may join with very different numbers of others, which this many morsels each even out.
const MORSELS_PER_THREAD: usize = 8;

/// Where in a pipeline a hash table is first probed.
struct Probe {
    stage: usize,
    /// Which of a filter's conjuncts it is in. For a map this is 0.
    conjunct: usize,
}

impl Engine<'_> {
    /// Where filters leave few rows for a hash lookup, they go on as one batch. The lookup then
    /// knows its whole probe side, and semijoin reduction builds the table for those keys alone.
    pub(super) fn coalesce_before_probe<'e>(
        &self,
        mut pipeline: Pipeline<'e>,
        frame: &Frame,
    ) -> ExecResult<Pipeline<'e>> {
        let runs_once = frame.is_parallel && frame.repeats <= 1 && frame.len() <= 1;
        if !runs_once || pipeline.morsels() < 2 {
            return Ok(pipeline);
        }
        let Some(probe) = first_probe(&pipeline.stages) else {
            return Ok(pipeline);
        };

        let is_filter = |stage: &Stage| matches!(stage.work, Work::Filter(_));
        let is_filtered =
            probe.conjunct > 0 || pipeline.stages[..probe.stage].iter().any(is_filter);
        if !is_filtered && pipeline.morsels() > UNFILTERED_BATCHES {
            return Ok(pipeline);
        }

        let mut later = pipeline.stages.split_off(probe.stage);
        if let Work::Filter(conditions) = later[0].work {
            let (before, from_probe) = conditions.split_at(probe.conjunct);
            pipeline.stages.push(Stage {
                work: Work::Filter(before),
                ends_step: false,
                ..later[0]
            });
            later[0].work = Work::Filter(from_probe);
        }

        let rows = self.collect_pipeline(&pipeline, None, frame)?.lists(1);
        let large_batch = self.batch * BATCHES_AT_ONCE;
        let morsel_len = if rows.items.len() <= large_batch {
            large_batch
        } else {
            self.batch
        };
        Ok(Pipeline::of_lists(rows, morsel_len, later))
    }

    /// One morsel whose rows each join with many would keep one thread busy, so it is cut finer.
    pub(super) fn split_before_join<'e>(
        &self,
        mut pipeline: Pipeline<'e>,
        frame: &Frame,
    ) -> ExecResult<Pipeline<'e>> {
        let threads = self.limits.threads();
        if !frame.is_parallel || threads <= 1 {
            return Ok(pipeline);
        }

        while pipeline.morsels() == 1
            && let Some(join) = pipeline.stages.iter().position(Stage::is_join)
        {
            let rows = pipeline.source.batch(0).items.len();
            let (stages_to_run, morsel_len) = match join {
                // The join's input is at hand, and has enough rows to share out.
                0 if rows >= ROWS_PER_THREAD * threads => {
                    (0, rows.div_ceil(MORSELS_PER_THREAD * threads))
                }
                // It has too few, so this join runs now and a later one may be split.
                0 => (1, self.batch),
                // The stages before the join run first, which shows how many rows it gets.
                _ => (join, self.batch),
            };

            let later = pipeline.stages.split_off(stages_to_run);
            pipeline = Pipeline::of_lists(self.collect_lists(&pipeline, frame)?, morsel_len, later);
        }
        Ok(pipeline)
    }
}

/// Only the stages before the first join count, since that may multiply the rows.
fn first_probe(stages: &[Stage]) -> Option<Probe> {
    for (position, stage) in stages.iter().enumerate() {
        let conjunct = match stage.work {
            Work::Filter(conditions) => conditions.iter().position(probes_shared_table),
            Work::Map(value) => probes_shared_table(value).then_some(0),
            Work::Semijoin { .. } => None,
            Work::FlatMap(_) => return None,
        };
        if let Some(conjunct) = conjunct {
            return Some(Probe { stage: position, conjunct });
        }
    }
    None
}

/// Whether it looks up something of each row in a hash table that is the same for all rows.
fn probes_shared_table(expr: &Expr) -> bool {
    expr.contains(&mut |inner| {
        inner.as_lookup().is_some_and(|lookup| {
            *lookup.access == Access::Hash && lookup.input.free.is_empty() && !inner.free.is_empty()
        })
    })
}
