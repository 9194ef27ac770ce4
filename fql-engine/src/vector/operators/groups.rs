//! Grouping and aggregating. Each thread keeps groups of its own, which are merged at the end.

use std::sync::{Arc, OnceLock};

use fql_core::ir::{Aggregate, AggregateKind, Expr, Local, Op};
use fql_core::types::Type;

use super::accumulate::Accumulator;
use super::pipeline::{Batch, Flow, KeyedRows, Pipeline};
use crate::error::{ExecError, ExecResult};
use crate::vector::Engine;
use crate::vector::data::{Lists, Selection, Unit, Vector};
use crate::vector::frame::Frame;
use crate::vector::kernels::key_table::KeyTable;
use crate::vector::kernels::string_set::StringSet;

/// The parts of a `Group`, or of an `Aggregate`, whose groups are the frame's rows.
struct Summary<'e> {
    expr: &'e Expr,
    row: Local,
    keys: Option<&'e [Expr]>,
    ordered: bool,
    aggregates: &'e [Aggregate],
    values: &'e [Expr],
    /// How many rows the frame has.
    owners: usize,
    /// What the threads share for each aggregate.
    shared: Vec<OnceLock<Arc<StringSet>>>,
}

/// What one thread has seen.
struct Groups {
    coder: KeyTable,
    /// The owner and key of each group.
    firsts: Vec<(usize, KeyedRows)>,
    /// How many rows each group has, if an aggregate needs that.
    sizes: Option<Vec<i64>>,
    accumulators: Vec<Accumulator>,
    count: usize,
}

impl<'e> Summary<'e> {
    fn of(expr: &'e Expr, owners: usize) -> ExecResult<Summary<'e>> {
        let (Op::Group { row, aggregates, .. } | Op::Aggregate { row, aggregates }) = &expr.op
        else {
            return Err(ExecError::internal("a summary is no group"));
        };
        let (keys, values) = expr.args[1..].split_at(expr.args.len() - 1 - aggregates.len());
        let keys = matches!(expr.op, Op::Group { .. }).then_some(keys);
        let ordered = matches!(expr.op, Op::Group { ordered: true, .. });
        let shared = vec![OnceLock::new(); aggregates.len()];
        Ok(Summary { expr, row: *row, keys, ordered, aggregates, values, owners, shared })
    }

    fn start(&self) -> Groups {
        let types = (self.owners > 1)
            .then_some(&Type::Int)
            .into_iter()
            .chain(self.keys.into_iter().flatten().map(|key| &key.ty));
        let accumulators: Vec<Accumulator> = self
            .aggregates
            .iter()
            .zip(self.values)
            .zip(&self.shared)
            .map(|((aggregate, value), shared)| {
                Accumulator::new(*aggregate, value, self.keys.is_none() && self.owners == 1, shared)
            })
            .collect();
        let sizes = accumulators.iter().any(Accumulator::needs_sizes).then(Vec::new);
        Groups {
            coder: KeyTable::new(types),
            firsts: Vec::new(),
            sizes,
            accumulators,
            count: if self.keys.is_some() { 0 } else { self.owners },
        }
    }

    /// Each row's group.
    fn number(&self, groups: &mut Groups, rows: KeyedRows) -> ExecResult<Selection> {
        let owners = (self.owners > 1).then(|| Vector::of_positions(&rows.owners));
        let (numbers, new) = groups.coder.add_new(
            &owners
                .into_iter()
                .chain(rows.keys.iter().cloned())
                .collect::<Vec<_>>(),
            rows.items.len(),
        )?;
        if !new.is_empty() {
            groups.count += new.len();
            groups.firsts.push((0, rows.pick(&new).compacted()?));
        }
        Ok(numbers.into())
    }

    fn merge(&self, groups: &mut Groups, other: Groups) -> ExecResult<()> {
        drop(other.coder);
        let numbers = match self.keys {
            Some(_) => Selection::concat(
                other
                    .firsts
                    .into_iter()
                    .map(|(_, firsts)| self.number(groups, firsts))
                    .collect::<ExecResult<Vec<_>>>()?
                    .iter(),
            ),
            None => Selection::all(self.owners),
        };

        let numbers = numbers.positions();
        if let (Some(sizes), Some(more)) = (&mut groups.sizes, other.sizes) {
            sizes.resize(groups.count, 0);
            for (&group, more) in numbers.iter().zip(more) {
                sizes[group as usize] += more;
            }
        }

        groups
            .accumulators
            .iter_mut()
            .zip(other.accumulators)
            .try_for_each(|(accumulator, more)| accumulator.merge(more, &numbers, groups.count))
    }
}

impl Engine<'_> {
    /// Groups and aggregates of one list, in one pass over it.
    pub(super) fn summaries(
        &self,
        input: &Expr,
        summaries: &[Expr],
        frame: &Frame,
    ) -> ExecResult<Vec<Vector>> {
        let summaries: Vec<Summary> = summaries
            .iter()
            .map(|summary| Summary::of(summary, frame.len()))
            .collect::<ExecResult<_>>()?;
        if let [only] = &summaries[..]
            && let Some(counts) = self.counted(input, only, frame)?
        {
            return Ok(vec![counts]);
        }
        self.summarise(&self.pipeline(input, frame)?, &summaries, frame)
    }

    /// One group step, of the rows that a pipeline gives.
    pub(super) fn groups_of(
        &self,
        pipeline: &Pipeline,
        group: &Expr,
        frame: &Frame,
    ) -> ExecResult<Lists> {
        let summary = [Summary::of(group, frame.len())?];
        self.measured(group, frame, || {
            Ok(self.summarise(pipeline, &summary, frame)?.swap_remove(0))
        })?
        .as_lists()
    }

    fn summarise(
        &self,
        pipeline: &Pipeline,
        summaries: &[Summary],
        frame: &Frame,
    ) -> ExecResult<Vec<Vector>> {
        let start = || summaries.iter().map(Summary::start).collect::<Vec<_>>();
        let threads = self.fold_batches(pipeline, frame, &start, &|all, morsel, base, batch| {
            for (summary, groups) in summaries.iter().zip(all) {
                self.timed(summary.expr, || self.add_batch(summary, groups, morsel, &batch, base))?;
            }
            Ok(Flow::Continue)
        })?;
        let mut threads: Vec<_> = threads.into_iter().map(Vec::into_iter).collect();
        let finish = |summary: &Summary| {
            let mut all = threads.iter_mut().filter_map(Iterator::next);
            let mut groups = all.next().unwrap_or_else(|| summary.start());
            all.try_for_each(|other| summary.merge(&mut groups, other))?;
            self.finish(summary, groups)
        };
        summaries.iter().map(finish).collect()
    }

    /// Counting the rows of a list that is there already needs none of them.
    fn counted(
        &self,
        input: &Expr,
        summary: &Summary,
        frame: &Frame,
    ) -> ExecResult<Option<Vector>> {
        let counts_all = |(aggregate, value): (&Aggregate, &Expr)| {
            aggregate.kind == AggregateKind::Count
                && (value.is_bool(true) || value.op == Op::Unread)
        };
        if summary.keys.is_some()
            || !summary.aggregates.iter().zip(summary.values).all(counts_all)
            || matches!(input.op, Op::Filter(_) | Op::Map(_) | Op::FlatMap(_))
        {
            return Ok(None);
        }

        let counts = Vector::ints(
            self.list_lengths(input, frame)?
                .iter()
                .map(|&len| i64::from(len))
                .collect::<Vec<_>>(),
            Unit::Int,
        );
        Ok(Some(Vector::tuple(frame.len(), vec![counts; summary.values.len()])))
    }

    fn add_batch(
        &self,
        summary: &Summary,
        groups: &mut Groups,
        morsel: usize,
        batch: &Batch,
        base: &Frame,
    ) -> ExecResult<()> {
        let frame = base.enter(&batch.owners, summary.row, batch.items.clone());
        let numbers = match summary.keys {
            Some(keys) => summary.number(
                groups,
                KeyedRows {
                    owners: batch.owners.clone(),
                    items: Vector::unread(frame.len()),
                    keys: self.values(keys, &frame)?,
                },
            )?,
            None => batch.owners.clone(),
        };

        if let Some(sizes) = &mut groups.sizes {
            super::accumulate::count_into(sizes, &numbers, groups.count);
        }

        for (accumulator, value) in groups.accumulators.iter_mut().zip(summary.values) {
            accumulator.add(&numbers, groups.count, &self.value(value, &frame)?, morsel)?;
        }
        Ok(())
    }

    fn finish(&self, summary: &Summary, groups: Groups) -> ExecResult<Vector> {
        let Groups { firsts, sizes, accumulators, count, coder } = groups;
        drop(coder);
        let mut sizes = sizes.unwrap_or_default();
        sizes.resize(count, 0);
        let results = accumulators
            .into_iter()
            .map(|accumulator| accumulator.finish(&sizes))
            .collect::<ExecResult<Vec<_>>>()?;
        let Some(keys) = summary.keys else {
            return Ok(Vector::tuple(count, results));
        };
        let mut rows = KeyedRows::concat(firsts, keys.len())?;
        rows.items = Vector::tuple(count, rows.keys.iter().cloned().chain(results).collect());
        let sorted =
            self.sort_rows(rows, &vec![false; if summary.ordered { keys.len() } else { 0 }])?;
        Ok(Vector::lists(sorted.lists(summary.owners)))
    }

    pub(super) fn together(
        &self,
        local: Local,
        input: &Expr,
        summaries: &[Expr],
        frame: &Frame,
    ) -> ExecResult<Vector> {
        let streams = |summary: &Expr| {
            matches!(summary.op, Op::Group { .. } | Op::Aggregate { .. })
                && summary.args[0].as_local() == Some(local)
                && !summary.args[1..].iter().any(|arg| arg.reads(local))
        };
        let results = match summaries.iter().all(streams) {
            true => self.summaries(input, summaries, frame)?,
            false => self.values(summaries, &frame.bind(local, self.value(input, frame)?))?,
        };
        Ok(Vector::tuple(frame.len(), results))
    }
}
