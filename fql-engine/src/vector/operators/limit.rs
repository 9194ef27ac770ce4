//! `take` and `skip`. On lists that are there already they only change the spans.
//!
//! In a frame of one row, a limit is pushed into its input: a sort becomes a top-N, and a pipeline
//! stops early.

use fql_core::ir::{Expr, SortView, View};

use super::pipeline::{Batch, Flow, KeyedRows, Piece, RowKeys, is_streaming};
use super::sort::sort_keys;
use crate::error::ExecResult;
use crate::vector::Engine;
use crate::vector::data::{Lists, Selection};
use crate::vector::frame::Frame;
use crate::vector::kernels::sort;

/// After each round, a pipeline that stops early has run about this many times as many morsels.
const ROUND_GROWTH: usize = 4;

/// What one thread has found in one round.
#[derive(Default)]
struct Found {
    pieces: Vec<Piece>,
    rows: usize,
}

impl Found {
    /// Keeps as many of the batch's rows as leave it with at most `limit`.
    fn add(&mut self, morsel: usize, batch: Batch, limit: usize) -> ExecResult<()> {
        let wanted = batch.items.len().min(limit.saturating_sub(self.rows));
        let all = KeyedRows::without_keys(batch.owners, batch.items);
        let rows = all.pick(&Selection::all(wanted)).compacted()?;

        self.pieces.push(Piece { morsel, rows });
        self.rows += wanted;
        Ok(())
    }
}

impl Engine<'_> {
    pub(super) fn take(&self, input: &Expr, count: &Expr, frame: &Frame) -> ExecResult<Lists> {
        let counts = self.counts(count, frame)?;
        if let [count] = counts[..] {
            return self.first_rows(input, count as usize, frame);
        }
        Ok(take_first(self.lists(input, frame)?, &counts))
    }

    pub(super) fn skip(&self, input: &Expr, count: &Expr, frame: &Frame) -> ExecResult<Lists> {
        let lists = self.lists(input, frame)?;
        Ok(skip_first(lists, &self.counts(count, frame)?))
    }

    /// Each row's count, within what a list's length can be.
    fn counts(&self, count: &Expr, frame: &Frame) -> ExecResult<Vec<u32>> {
        let counts = self.value(count, frame)?.as_ints()?;
        Ok(counts
            .iter()
            .map(|&count| count.clamp(0, u32::MAX.into()) as u32)
            .collect())
    }

    /// The first rows of a list in a frame of one row, for as little work as can be.
    pub(super) fn first_rows(&self, list: &Expr, count: usize, frame: &Frame) -> ExecResult<Lists> {
        let at_least_those = match list.view() {
            View::Sort(sort) => self.top_n(list, sort, count, frame)?,
            View::Skip { input, count: skipped } => {
                let skipped = self.counts(skipped, frame)?;
                let needed = count + skipped[0] as usize;
                skip_first(fql_core::grow(|| self.first_rows(input, needed, frame))?, &skipped)
            }
            _ if is_streaming(list) => self.run_until_enough(list, count, frame)?,
            _ => self.lists(list, frame)?,
        };
        Ok(take_first(at_least_those, &[count.try_into().unwrap_or(u32::MAX)]))
    }

    /// Runs ever larger rounds of morsels, so that which rows are looked at never depends on
    /// timing.
    fn run_until_enough(&self, list: &Expr, count: usize, frame: &Frame) -> ExecResult<Lists> {
        let pipeline = self.lazy_pipeline(list, frame)?;
        let mut pieces = Vec::new();
        let mut morsels_done = 0;
        let mut missing = count;

        while morsels_done < pipeline.morsels() && missing > 0 {
            let round = morsels_done..pipeline.morsels().min(ROUND_GROWTH * morsels_done + 1);
            morsels_done = round.end;

            let add = |found: &mut Found, morsel: usize, _: &Frame, batch: Batch| {
                found.add(morsel, batch, missing)?;
                Ok(Flow::continue_if(found.rows < missing))
            };
            let found_by_thread =
                self.fold_morsels(&pipeline, round, frame, &Found::default, &add)?;

            for found in found_by_thread {
                pieces.extend(found.pieces);
                missing = missing.saturating_sub(found.rows);
            }
        }

        Ok(Lists::one(KeyedRows::in_morsel_order(pieces, 0)?.items))
    }

    /// Top-N: keeps the first `count` rows of each batch, and in the end sorts only those.
    fn top_n(&self, step: &Expr, sort: SortView, count: usize, frame: &Frame) -> ExecResult<Lists> {
        let keep_best = |rows: KeyedRows| -> ExecResult<KeyedRows> {
            if rows.items.len() <= count {
                return Ok(rows);
            }
            let keys = sort_keys(&rows, sort.descending);
            Ok(rows.pick(&sort::top_n(&keys, rows.items.len(), count)?))
        };

        let keys = RowKeys { row: sort.row, keys: sort.keys };
        let add = |pieces: &mut Vec<Piece>, morsel: usize, frame: &Frame, batch: Batch| {
            let best = || keep_best(self.with_keys(batch, keys, frame)?)?.compacted();
            pieces.push(Piece { morsel, rows: self.timed(step, best)? });
            Ok(Flow::Continue)
        };
        let pipeline = self.pipeline(sort.input, frame)?;
        let pieces_by_thread = self.fold_batches(&pipeline, frame, &Vec::new, &add)?;

        let pieces = pieces_by_thread.into_iter().flatten().collect();
        let candidates = KeyedRows::in_morsel_order(pieces, sort.keys.len())?;
        Ok(Lists::one(self.sort_rows(keep_best(candidates)?, sort.descending)?.items))
    }
}

fn take_first(lists: Lists, counts: &[u32]) -> Lists {
    let lens = lists
        .lens
        .iter()
        .zip(counts)
        .map(|(len, count)| *len.min(count))
        .collect();
    Lists { lens, ..lists }
}

fn skip_first(lists: Lists, counts: &[u32]) -> Lists {
    let spans = || lists.spans().zip(counts);
    let starts = spans().map(|((start, len), &count)| start + len.min(count)).collect();
    let lens = spans().map(|((_, len), &count)| len.saturating_sub(count)).collect();
    Lists { starts, lens, items: lists.items }
}
