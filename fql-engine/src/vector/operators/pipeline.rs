//! Streaming a list in batches through its filters, maps and joins, on all cores.
//!
//! The source is cut into morsels, which threads take in order. Each thread pushes its morsel's
//! rows through the stages and into a state of its own, and the caller combines those states.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use fql_core::ir::{Expr, Local, Op};

use super::stages::Stage;
use crate::error::{ExecError, ExecResult};
use crate::vector::Engine;
use crate::vector::data::{Lists, Selection, Vector, expand};
use crate::vector::frame::Frame;

pub(super) struct Batch {
    /// For each item, the frame's row whose list it is in. They ascend.
    pub owners: Selection,
    pub items: Vector,
}

/// Whether the rest of a morsel is wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Flow {
    Continue,
    Stop,
}

pub(super) struct Pipeline<'e> {
    source: Source,
    pub stages: Vec<Stage<'e>>,
}

enum Source {
    /// These ranges of a table, for a frame of one row.
    Table { rows: Vector, ranges: Vec<Selection> },
    /// Lists, cut every `size` items. `ends` counts the items up to each list's end.
    Lists { lists: Lists, ends: Vec<u64>, size: u64 },
}

/// Takes a thread's state, the morsel's number, the frame that owns the batch, and the batch.
pub(super) type Step<'s, S> = &'s (dyn Fn(&mut S, usize, &Frame, Batch) -> ExecResult<Flow> + Sync);

/// A list's rows, with some expressions of each.
pub(super) struct KeyedRows {
    pub owners: Selection,
    pub items: Vector,
    pub keys: Vec<Vector>,
}

impl Source {
    fn of_lists(lists: Lists, size: usize) -> Source {
        let mut end = 0;
        let ends = lists.lens.iter().map(|&len| (end += u64::from(len), end).1).collect();
        Source::Lists { lists, ends, size: size as u64 }
    }

    fn morsels(&self) -> usize {
        match self {
            Source::Table { ranges, .. } => ranges.len(),
            Source::Lists { ends, size, .. } => {
                ends.last().map_or(0, |total| total.div_ceil(*size) as usize)
            }
        }
    }

    fn batch(&self, morsel: usize) -> Batch {
        let (lists, ends, size) = match self {
            Source::Table { rows, ranges } => {
                return Batch {
                    owners: Selection::same(0, ranges[morsel].len()),
                    items: rows.pick(&ranges[morsel]),
                };
            }
            Source::Lists { lists, ends, size } => (lists, ends, size),
        };

        let from = morsel as u64 * size;
        let to = ((morsel as u64 + 1) * size).min(ends[ends.len() - 1]);
        let first = ends.partition_point(|&end| end <= from);
        let last = ends.partition_point(|&end| end < to);
        let mut starts = lists.starts[first..=last].to_vec();
        let mut lens = lists.lens[first..=last].to_vec();
        let skipped = (from + u64::from(lens[0]) - ends[first]) as u32;
        (starts[0], lens[0]) = (starts[0] + skipped, lens[0] - skipped);
        lens[last - first] -= (ends[last] - to) as u32;
        let (owners, positions) = expand(first, &starts, &lens, (to - from) as usize);
        Batch { owners, items: lists.items.pick(&positions) }
    }
}

impl<'e> Pipeline<'e> {
    pub fn of_lists(lists: Lists, size: usize, stages: Vec<Stage<'e>>) -> Pipeline<'e> {
        Pipeline { source: Source::of_lists(lists, size), stages }
    }

    pub fn batch(&self, morsel: usize) -> Batch {
        self.source.batch(morsel)
    }

    /// These ranges of rows as they are, for a frame of one row.
    pub fn over(rows: Vector, ranges: Vec<Selection>) -> Pipeline<'e> {
        Pipeline { source: Source::Table { rows, ranges }, stages: Vec::new() }
    }

    pub fn morsels(&self) -> usize {
        self.source.morsels()
    }
}

impl KeyedRows {
    pub fn pick(&self, rows: &Selection) -> KeyedRows {
        KeyedRows {
            owners: self.owners.pick(rows),
            items: self.items.pick(rows),
            keys: self.keys.iter().map(|key| key.pick(rows)).collect(),
        }
    }

    pub fn compacted(self) -> ExecResult<KeyedRows> {
        let keys = self
            .keys
            .iter()
            .map(|key| key.materialised()?.compacted())
            .collect::<ExecResult<_>>()?;
        Ok(KeyedRows { owners: self.owners, items: self.items.compacted()?, keys })
    }

    /// Joins numbered pieces in the order of their numbers.
    pub fn concat(mut pieces: Vec<(usize, KeyedRows)>, width: usize) -> ExecResult<KeyedRows> {
        pieces.sort_by_key(|(morsel, _)| *morsel);
        let column = |read: &dyn Fn(&KeyedRows) -> &Vector| {
            Vector::concat(pieces.iter().map(|(_, piece)| read(piece).clone()).collect())
        };
        let items = column(&|piece| &piece.items)?;
        let keys = (0..width)
            .map(|key| column(&|piece| &piece.keys[key]))
            .collect::<ExecResult<_>>()?;
        Ok(KeyedRows {
            owners: Selection::concat(pieces.iter().map(|(_, piece)| &piece.owners)),
            items,
            keys,
        })
    }

    pub fn lists(self, count: usize) -> Lists {
        Lists::of_owners(&self.owners, count, self.items)
    }
}

impl Engine<'_> {
    pub(super) fn pipeline<'e>(&self, list: &'e Expr, frame: &Frame) -> ExecResult<Pipeline<'e>> {
        let pipeline = self.gathered_for_lookups(self.lazy_pipeline(list, frame)?, frame)?;
        self.spread_over_threads(pipeline, frame)
    }

    /// A pipeline of which no stage has run yet, for those that may need only its first rows.
    pub(super) fn lazy_pipeline<'e>(
        &self,
        list: &'e Expr,
        frame: &Frame,
    ) -> ExecResult<Pipeline<'e>> {
        let mut source = list;
        let mut stages = Vec::new();
        while let Some(stage) = Stage::of(source) {
            stages.push(stage);
            source = &source.args[0];
        }

        stages.reverse();
        let source = match source.op {
            Op::Stored(_) | Op::Scan(_) if frame.len() == 1 => {
                let (rows, ranges) =
                    self.scan(source, stages.first().map(|stage| stage.step), frame)?;
                Source::Table { rows, ranges }
            }
            _ => Source::of_lists(self.lists(source, frame)?, self.batch),
        };

        Ok(Pipeline { source, stages })
    }

    pub(super) fn fold_batches<S: Send>(
        &self,
        pipeline: &Pipeline,
        frame: &Frame,
        start: &(dyn Fn() -> S + Sync),
        step: Step<S>,
    ) -> ExecResult<Vec<S>> {
        self.fold_morsels(pipeline, 0..pipeline.morsels(), frame, start, step)
    }

    /// Gives at least one state. Of several errors it gives the earliest morsel's.
    pub(super) fn fold_morsels<S: Send>(
        &self,
        pipeline: &Pipeline,
        morsels: Range<usize>,
        frame: &Frame,
        start: &(dyn Fn() -> S + Sync),
        step: Step<S>,
    ) -> ExecResult<Vec<S>> {
        let threads = if frame.is_parallel {
            self.limits.threads().min(morsels.len())
        } else {
            1
        };

        let next = AtomicUsize::new(morsels.start);
        let work = || -> Result<S, (usize, ExecError)> {
            let mut state = start();
            let mut base = frame.select(Selection::all(frame.len()));
            (base.is_parallel, base.repeats) =
                (frame.is_parallel && threads <= 1, frame.repeats.saturating_mul(morsels.end));
            loop {
                let morsel = next.fetch_add(1, Ordering::Relaxed);
                if morsel >= morsels.end {
                    return Ok(state);
                }
                let sink = &mut |batch| step(&mut state, morsel, &base, batch);
                if let Err(trouble) =
                    self.push(&pipeline.stages, &base, pipeline.source.batch(morsel), sink)
                {
                    next.store(morsels.end, Ordering::Relaxed);
                    return Err((morsel, trouble));
                }
            }
        };

        let results: Vec<_> = std::thread::scope(|scope| {
            // Where the system has no more threads to give, those that are there do the work.
            let others: Vec<_> = (1..threads)
                .map_while(|_| std::thread::Builder::new().spawn_scoped(scope, work).ok())
                .collect();
            let own = work();
            let others = others
                .into_iter()
                .map(|other| other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            [own].into_iter().chain(others).collect()
        });

        match results
            .iter()
            .filter_map(|result| result.as_ref().err())
            .min_by_key(|(morsel, _)| *morsel)
        {
            Some((_, trouble)) => Err(trouble.clone()),
            None => Ok(results.into_iter().flatten().collect()),
        }
    }

    /// Gives a list's batches in order, on this thread.
    pub(super) fn stream(
        &self,
        list: &Expr,
        frame: &Frame,
        sink: &mut dyn FnMut(Batch) -> ExecResult<Flow>,
    ) -> ExecResult<Flow> {
        self.stream_pipeline(&self.pipeline(list, frame)?, frame, sink)
    }

    pub(super) fn stream_pipeline(
        &self,
        pipeline: &Pipeline,
        frame: &Frame,
        sink: &mut dyn FnMut(Batch) -> ExecResult<Flow>,
    ) -> ExecResult<Flow> {
        let mut base = frame.select(Selection::all(frame.len()));
        base.repeats = frame.repeats.saturating_mul(pipeline.morsels());
        for morsel in 0..pipeline.morsels() {
            if self.push(&pipeline.stages, &base, pipeline.source.batch(morsel), sink)?
                == Flow::Stop
            {
                return Ok(Flow::Stop);
            }
        }
        Ok(Flow::Continue)
    }

    pub(super) fn collect(&self, list: &Expr, frame: &Frame) -> ExecResult<Lists> {
        Ok(self
            .gather(&self.pipeline(list, frame)?, None, frame)?
            .lists(frame.len()))
    }

    /// A list's rows with these expressions of each.
    pub(super) fn collect_keyed(
        &self,
        list: &Expr,
        row: Local,
        keys: &[Expr],
        frame: &Frame,
    ) -> ExecResult<KeyedRows> {
        self.gather(&self.pipeline(list, frame)?, Some((row, keys)), frame)
    }

    pub(super) fn with_keys(
        &self,
        batch: Batch,
        keys: Option<(Local, &[Expr])>,
        frame: &Frame,
    ) -> ExecResult<KeyedRows> {
        let keys = keys.map(|(row, keys)| {
            self.values(keys, &frame.enter(&batch.owners, row, batch.items.clone()))
        });
        Ok(KeyedRows {
            owners: batch.owners,
            items: batch.items,
            keys: keys.transpose()?.unwrap_or_default(),
        })
    }

    pub(super) fn gather(
        &self,
        pipeline: &Pipeline,
        keys: Option<(Local, &[Expr])>,
        frame: &Frame,
    ) -> ExecResult<KeyedRows> {
        let pieces = self.fold_batches(
            pipeline,
            frame,
            &Vec::new,
            &|pieces: &mut Vec<(usize, KeyedRows)>, morsel, base, batch| {
                let piece = self.with_keys(batch, keys, base)?;
                pieces.push((
                    morsel,
                    if pipeline.morsels() > 1 || !pieces.is_empty() {
                        piece.compacted()?
                    } else {
                        piece
                    },
                ));
                Ok(Flow::Continue)
            },
        )?;
        let pieces = pieces.into_iter().flatten().collect::<Vec<_>>();
        let width = keys.map_or(0, |(_, keys)| keys.len());
        self.limits.reserve(
            pieces
                .iter()
                .map(|(_, piece)| piece.items.len() * 8 * (width + 1))
                .sum(),
        )?;
        KeyedRows::concat(pieces, width)
    }
}
