//! The steps that make or rely on an order.

use fql_core::ir::{Expr, Failure, Local, Op};

use super::pipeline::{Flow, KeyedRows};
use crate::error::{ExecError, ExecResult};
use crate::evaluate::raise;
use crate::vector::Engine;
use crate::vector::data::{Lists, Selection, Vector};
use crate::vector::frame::Frame;
use crate::vector::kernels::{compare, sort};

fn sort_keys(rows: &KeyedRows, descending: &[bool]) -> Vec<sort::Key> {
    rows.keys.iter().cloned().zip(descending.iter().copied()).collect()
}

fn parts(sort: &Expr) -> ExecResult<(Local, &[bool], &Expr, &[Expr])> {
    match sort.parts() {
        (Op::Sort { row, descending }, [input, keys @ ..]) => Ok((*row, descending, input, keys)),
        _ => Err(ExecError::internal("a sort has the wrong arguments")),
    }
}

impl Engine<'_> {
    pub(super) fn sort(&self, sort: &Expr, frame: &Frame) -> ExecResult<Lists> {
        let (row, descending, input, keys) = parts(sort)?;
        Ok(self
            .sort_rows(self.collect_keyed(input, row, keys, frame)?, descending)?
            .lists(frame.len()))
    }

    /// The rows by their owners, and then by their keys.
    pub(super) fn sort_rows(&self, rows: KeyedRows, descending: &[bool]) -> ExecResult<KeyedRows> {
        if rows.items.len() < 2 {
            return Ok(rows);
        }
        self.limits.reserve(rows.items.len() * (20 + 8 * descending.len()))?;
        let owners = (!matches!(rows.owners, Selection::Same { .. }))
            .then(|| (Vector::of_positions(&rows.owners), false));
        let keys: Vec<sort::Key> = owners.into_iter().chain(sort_keys(&rows, descending)).collect();
        Ok(rows.pick(&sort::order(&keys, rows.items.len(), self.limits.threads())?))
    }

    fn counts(&self, count: &Expr, frame: &Frame) -> ExecResult<Vec<u32>> {
        Ok(self
            .value(count, frame)?
            .as_ints()?
            .iter()
            .map(|count| (*count).clamp(0, u32::MAX.into()) as u32)
            .collect())
    }

    pub(super) fn take(&self, input: &Expr, count: &Expr, frame: &Frame) -> ExecResult<Lists> {
        match self.counts(count, frame)?[..] {
            [count] => self.first_rows(input, count as usize, frame),
            ref counts => Ok(cut(self.lists(input, frame)?, counts)),
        }
    }

    pub(super) fn skip(&self, input: &Expr, count: &Expr, frame: &Frame) -> ExecResult<Lists> {
        Ok(without_first(self.lists(input, frame)?, &self.counts(count, frame)?))
    }

    /// The first rows of a list in a frame of one row, for as little work as can be.
    pub(super) fn first_rows(&self, list: &Expr, count: usize, frame: &Frame) -> ExecResult<Lists> {
        let lists = match list.parts() {
            (Op::Sort { .. }, _) => self.top(list, count, frame)?,
            (Op::Filter(_) | Op::Map(_) | Op::FlatMap(_), _) => {
                self.until_enough(list, count, frame)?
            }
            (Op::Skip, [input, skipped]) => {
                let skipped = self.counts(skipped, frame)?;
                without_first(
                    fql_core::grow(|| self.first_rows(input, count + skipped[0] as usize, frame))?,
                    &skipped,
                )
            }
            _ => self.lists(list, frame)?,
        };
        Ok(cut(lists, &[count.try_into().unwrap_or(u32::MAX)]))
    }

    /// Runs ever larger rounds of morsels, so that which rows are looked at never depends on timing.
    fn until_enough(&self, list: &Expr, count: usize, frame: &Frame) -> ExecResult<Lists> {
        let pipeline = self.lazy_pipeline(list, frame)?;
        let mut pieces = Vec::new();
        let mut done = 0;
        let mut missing = count;
        while done < pipeline.morsels() && missing > 0 {
            let round = done..(4 * done + 1).min(pipeline.morsels());
            done = round.end;
            let states = self.fold_morsels(
                &pipeline,
                round,
                frame,
                &|| (Vec::new(), 0),
                &|(pieces, found), morsel, base, batch| {
                    let wanted =
                        Selection::all(batch.items.len().min(missing.saturating_sub(*found)));
                    *found += wanted.len();
                    pieces.push((
                        morsel,
                        self.with_keys(batch, None, base)?.pick(&wanted).compacted()?,
                    ));
                    Ok(if *found >= missing { Flow::Stop } else { Flow::Continue })
                },
            )?;
            for (more, found) in states {
                pieces.extend(more);
                missing = missing.saturating_sub(found);
            }
        }

        Ok(Lists::one(KeyedRows::concat(pieces, 0)?.items))
    }

    /// Keeps the first rows of each batch, and sorts only those.
    fn top(&self, sort: &Expr, count: usize, frame: &Frame) -> ExecResult<Lists> {
        let (row, descending, input, keys) = parts(sort)?;
        let first = |rows: KeyedRows| -> ExecResult<KeyedRows> {
            if rows.items.len() <= count {
                return Ok(rows);
            }
            Ok(rows.pick(&sort::top(&sort_keys(&rows, descending), rows.items.len(), count)?))
        };
        let pieces = self.fold_batches(
            &self.pipeline(input, frame)?,
            frame,
            &Vec::new,
            &|pieces: &mut Vec<_>, morsel, base, batch| {
                self.timed(sort, || {
                    first(self.with_keys(batch, Some((row, keys)), base)?)?.compacted()
                })
                .map(|piece| pieces.push((morsel, piece)))?;
                Ok(Flow::Continue)
            },
        )?;
        let candidates = KeyedRows::concat(pieces.into_iter().flatten().collect(), keys.len())?;
        Ok(Lists::one(self.sort_rows(first(candidates)?, descending)?.items))
    }

    pub(super) fn unique(
        &self,
        input: &Expr,
        row: Local,
        key: &Expr,
        failure: &Failure,
        frame: &Frame,
    ) -> ExecResult<Lists> {
        let key = std::slice::from_ref(key);
        let rows = self.collect_keyed(input, row, key, frame)?;
        let repeats = compare::equal_to_previous(&rows.keys[0])?.positions();
        match repeats
            .iter()
            .map(|&row| row as usize)
            .find(|&row| rows.owners.get(row) == rows.owners.get(row - 1))
        {
            Some(repeated) => Err(raise(failure, &[rows.keys[0].value(repeated)?], key)),
            None => Ok(rows.lists(frame.len())),
        }
    }
}

fn cut(lists: Lists, counts: &[u32]) -> Lists {
    Lists {
        lens: lists
            .lens
            .iter()
            .zip(counts)
            .map(|(len, count)| *len.min(count))
            .collect(),
        ..lists
    }
}

fn without_first(lists: Lists, counts: &[u32]) -> Lists {
    let skipped = lists.lens.iter().zip(counts).map(|(len, count)| *len.min(count));
    let starts = lists
        .starts
        .iter()
        .zip(skipped.clone())
        .map(|(start, skipped)| start + skipped)
        .collect();
    Lists {
        starts,
        lens: lists
            .lens
            .iter()
            .zip(skipped)
            .map(|(len, skipped)| len - skipped)
            .collect(),
        items: lists.items,
    }
}
