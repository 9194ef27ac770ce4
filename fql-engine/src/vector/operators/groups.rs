//! The hash aggregate, which is a pipeline breaker.
//!
//! Each thread gives the keys that it meets dense ids in a table of its own, and keeps each
//! aggregate's states by those ids. At the end the other threads' keys are added to the first
//! thread's table, which tells where their states go.

use fql_core::ir::{Aggregate, AggregateKind, Expr, Local, Op, View};
use fql_core::types::{ScalarType, Type};

use super::accumulate::{Accumulator, GroupIds, Shared, count_rows, merge_counts};
use super::pipeline::{Batch, Flow, KeyedRows, Pipeline, is_streaming};
use crate::error::{ExecError, ExecResult};
use crate::vector::Engine;
use crate::vector::data::{Lists, Selection, Vector};
use crate::vector::frame::Frame;
use crate::vector::kernels::key_table::KeyTable;

/// A `Group` or an `Aggregate`, for the lists of all rows of a frame at once.
struct Summary<'e> {
    expr: &'e Expr,
    row: Local,
    /// An `Aggregate` has none. It has a group for each owner, even for one without rows.
    keys: Option<&'e [Expr]>,
    ordered: bool,
    aggregates: &'e [Aggregate],
    values: &'e [Expr],
    /// How many rows the frame has. If it has several, the owner is part of a group's key.
    owners: usize,
    /// What the threads share, for each aggregate.
    shared: Vec<Shared>,
}

/// The groups that one thread has seen.
struct Groups<'e> {
    key_table: KeyTable,
    /// The owner and key of each group, in the order of their ids, in a piece for each batch.
    keys: Vec<KeyedRows>,
    count: usize,
    /// How many rows each group has, if an aggregate needs that.
    sizes: Option<Vec<i64>>,
    accumulators: Vec<Accumulator<'e>>,
}

impl<'e> Summary<'e> {
    fn of(expr: &'e Expr, owners: usize) -> ExecResult<Summary<'e>> {
        let summary = |row, keys: Option<&'e [Expr]>, aggregates: &'e [Aggregate], values| {
            let is_one_group = keys.is_none() && owners == 1;
            let shared = aggregates.iter().map(|_| Shared::new(is_one_group)).collect();
            Summary { expr, row, keys, ordered: false, aggregates, values, owners, shared }
        };

        match expr.view() {
            View::Group(group) => Ok(Summary {
                ordered: group.ordered,
                ..summary(group.row, Some(group.keys), group.aggregates, group.values)
            }),
            View::Aggregate(all) => Ok(summary(all.row, None, all.aggregates, all.values)),
            _ => Err(ExecError::internal("a summary is no group")),
        }
    }

    /// Whether all that it gives is how many rows each owner has.
    fn only_counts_rows(&self) -> bool {
        let counts_rows = |(aggregate, value): (&Aggregate, &Expr)| {
            aggregate.kind == AggregateKind::Count
                && (value.is_bool(true) || value.op == Op::Unread)
        };
        self.keys.is_none() && self.aggregates.iter().zip(self.values).all(counts_rows)
    }

    /// What a thread starts with.
    fn no_groups(&self) -> Groups<'e> {
        let owner_type = (self.owners > 1).then_some(&Type::Int);
        let key_types = self.keys.unwrap_or_default().iter().map(|key| &key.ty);
        let key_table = KeyTable::new(owner_type.into_iter().chain(key_types));

        let mut accumulators = Vec::with_capacity(self.aggregates.len());
        for (position, value) in self.values.iter().enumerate() {
            let shared = &self.shared[position];
            accumulators.push(Accumulator::new(self.aggregates[position], value, shared));
        }

        let count = if self.keys.is_some() { 0 } else { self.owners };
        let sizes = accumulators.iter().any(Accumulator::needs_sizes).then(Vec::new);
        Groups { key_table, keys: Vec::new(), count, sizes, accumulators }
    }

    /// The id of each row's group, which is added if it is new.
    fn group_ids(&self, groups: &mut Groups, rows: KeyedRows) -> ExecResult<Selection> {
        let owner = (self.owners > 1).then(|| Vector::of_positions(&rows.owners));
        let keys: Vec<Vector> = owner.into_iter().chain(rows.keys.iter().cloned()).collect();
        let (ids, new) = groups.key_table.add_new(&keys, rows.items.len())?;

        if !new.is_empty() {
            groups.count += new.len();
            groups.keys.push(rows.pick(&new).compacted()?);
        }
        Ok(ids.into())
    }

    /// Adds another thread's groups.
    fn merge(&self, groups: &mut Groups, other: Groups) -> ExecResult<()> {
        // Free the other table before this one grows.
        drop(other.key_table);

        let ids = if self.keys.is_some() {
            let mut pieces = Vec::with_capacity(other.keys.len());
            for keys in other.keys {
                pieces.push(self.group_ids(groups, keys)?);
            }
            Selection::concat(pieces.iter())
        } else {
            Selection::all(self.owners)
        };
        // Listed once here, and not again by each aggregate.
        let ids = Selection::List(ids.positions());
        let ids = GroupIds { ids: &ids, count: groups.count };

        if let (Some(sizes), Some(more)) = (&mut groups.sizes, other.sizes) {
            merge_counts(sizes, &more, ids);
        }
        for (accumulator, more) in groups.accumulators.iter_mut().zip(other.accumulators) {
            accumulator.merge(more, ids)?;
        }
        Ok(())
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

        // A list that is there already has a length. One that is streamed is cheaper to count.
        if let [only] = &summaries[..]
            && only.only_counts_rows()
            && !is_streaming(input)
        {
            let lengths = self.list_lengths(input, frame)?;
            let counts: Vec<i64> = lengths.iter().map(|&len| len.into()).collect();
            let fields = vec![Vector::ints(counts, ScalarType::Int); only.values.len()];
            return Ok(vec![Vector::tuple(frame.len(), fields)]);
        }

        self.hash_aggregate(&self.pipeline(input, frame)?, &summaries, frame)
    }

    /// A `MultiAggregate`: a tuple of summaries of `input`, which they know as `local`.
    pub(super) fn multi_aggregate(
        &self,
        local: Local,
        input: &Expr,
        summaries: &[Expr],
        frame: &Frame,
    ) -> ExecResult<Vector> {
        let reads_only_rows = |summary: &Expr| match summary.parts() {
            (Op::Group { .. } | Op::Aggregate { .. }, [input, per_row @ ..]) => {
                input.as_local() == Some(local) && !per_row.iter().any(|arg| arg.reads(local))
            }
            _ => false,
        };

        let results = if summaries.iter().all(reads_only_rows) {
            self.summaries(input, summaries, frame)?
        } else {
            let input = self.value(input, frame)?;
            self.values(summaries, &frame.bind(local, input))?
        };
        Ok(Vector::tuple(frame.len(), results))
    }

    /// A `Group` of the rows that a pipeline gives, in place of those of its own input.
    pub(super) fn groups_of(
        &self,
        pipeline: &Pipeline,
        group: &Expr,
        frame: &Frame,
    ) -> ExecResult<Lists> {
        let summary = [Summary::of(group, frame.len())?];
        let run = || Ok(self.hash_aggregate(pipeline, &summary, frame)?.swap_remove(0));
        self.measured(group, frame, run)?.as_lists()
    }

    fn hash_aggregate(
        &self,
        pipeline: &Pipeline,
        summaries: &[Summary],
        frame: &Frame,
    ) -> ExecResult<Vec<Vector>> {
        let start = || summaries.iter().map(Summary::no_groups).collect::<Vec<_>>();
        let threads = self.fold_batches(pipeline, frame, &start, &|all, morsel, base, batch| {
            for (summary, groups) in summaries.iter().zip(all) {
                self.timed(summary.expr, || self.add_batch(summary, groups, morsel, &batch, base))?;
            }
            Ok(Flow::Continue)
        })?;

        // Each thread has groups for each summary, in their order.
        let mut threads: Vec<_> = threads.into_iter().map(Vec::into_iter).collect();
        let mut results = Vec::with_capacity(summaries.len());
        for summary in summaries {
            let mut partial = threads.iter_mut().filter_map(Iterator::next);
            let mut groups = partial.next().unwrap_or_else(|| summary.no_groups());
            for other in partial {
                summary.merge(&mut groups, other)?;
            }
            results.push(self.finish_groups(summary, groups)?);
        }
        Ok(results)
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
        let owners = batch.owners.clone();
        let ids = match summary.keys {
            Some(keys) => {
                let keys = self.values(keys, &frame)?;
                let items = Vector::unread(frame.len());
                summary.group_ids(groups, KeyedRows { owners, items, keys })?
            }
            None => owners,
        };
        let ids = GroupIds { ids: &ids, count: groups.count };

        if let Some(sizes) = &mut groups.sizes {
            count_rows(sizes, ids);
        }
        for (accumulator, value) in groups.accumulators.iter_mut().zip(summary.values) {
            accumulator.add(ids, &self.value(value, &frame)?, morsel)?;
        }
        Ok(())
    }

    /// For each owner, the tuple of an `Aggregate` or the list of a `Group`.
    fn finish_groups(&self, summary: &Summary, groups: Groups) -> ExecResult<Vector> {
        let Groups { key_table, keys, count, sizes, accumulators } = groups;
        // Free the table before the results take their memory.
        drop(key_table);

        let mut sizes = sizes.unwrap_or_default();
        sizes.resize(count, 0);
        let results: Vec<Vector> = accumulators
            .into_iter()
            .map(|accumulator| accumulator.finish(&sizes))
            .collect::<ExecResult<_>>()?;
        let Some(key_count) = summary.keys.map(<[Expr]>::len) else {
            return Ok(Vector::tuple(count, results));
        };

        let mut rows = KeyedRows::concat(keys, key_count)?;
        rows.items = Vector::tuple(count, rows.keys.iter().cloned().chain(results).collect());

        // Even groups that need no order are sorted by their owners.
        let sort_keys = if summary.ordered { key_count } else { 0 };
        let sorted = self.sort_rows(rows, &vec![false; sort_keys])?;
        Ok(Vector::lists(sorted.lists(summary.owners)))
    }
}
