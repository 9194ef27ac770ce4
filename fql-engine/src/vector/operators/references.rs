//! What depends on a reference alone. For few rows the reference is followed. For many, the value
//! is computed once for each row of the target: a condition into a bitmap over its keys, and
//! anything else into an array.

use std::sync::Arc;

use fql_core::ir::{Expr, Local, Op};

use super::pipeline::{Flow, Pipeline};
use crate::error::{ExecError, ExecResult};
use crate::evaluate::vanished;
use crate::vector::Engine;
use crate::vector::data::{Data, Selection, Vector};
use crate::vector::frame::Frame;

/// Following a reference costs about as much as testing this many rows of the target in a scan.
const FOLLOWING_COST: usize = 6;
/// A bitmap may have this many bits for each row of the target.
const BITS_PER_ROW: u64 = 256;

/// The keys whose rows meet a condition.
pub(super) struct BitmapFilter {
    first: i64,
    words: Vec<u64>,
}

impl BitmapFilter {
    #[inline]
    fn has(&self, key: i64) -> bool {
        let offset = key.wrapping_sub(self.first) as u64;
        self.words
            .get((offset / 64) as usize)
            .is_some_and(|word| word >> (offset % 64) & 1 == 1)
    }

    /// Whether it may have a key between these.
    pub fn may_contain_between(&self, low: i64, high: i64) -> bool {
        let word = |key: i64| {
            (key.max(self.first).abs_diff(self.first) / 64).min(self.words.len() as u64 - 1)
                as usize
        };
        self.words[word(low)..=word(high)].iter().any(|word| *word != 0)
    }
}

fn parts(expr: &Expr) -> ExecResult<(Local, &Expr, &Expr, &Expr)> {
    match expr.parts() {
        (Op::ForeignKeyMap(row), [table, key, value]) => Ok((*row, table, key, value)),
        _ => Err(ExecError::internal("a reference has the wrong arguments")),
    }
}

/// The program may never reach the rows that fail, so their errors only rule out the short cut.
fn unless_rows_fail<T>(result: ExecResult<T>) -> ExecResult<Option<T>> {
    match result {
        Err(trouble) if trouble.is_about_values() => Ok(None),
        result => result.map(Some),
    }
}

impl Engine<'_> {
    pub(super) fn through(&self, expr: &Expr, frame: &Frame) -> ExecResult<Vector> {
        let (row, table, key, value) = parts(expr)?;
        let relation = self.relation(table, frame)?;
        let root = frame.outermost();
        let positions = self.followed(table, &self.value(key, frame)?, frame)?;
        if frame.len().saturating_mul(frame.repeats) >= relation.1.len()
            && let Some(all) = &*root.memoised(expr, || {
                unless_rows_fail(self.collect_keyed(table, row, std::slice::from_ref(value), root))
            })?
        {
            return Ok(all.keys[0].pick(&positions));
        }
        self.value(value, &frame.bind(row, relation.1.pick(&positions)))
    }

    pub(super) fn select_through(&self, expr: &Expr, frame: &Frame) -> ExecResult<Selection> {
        let (row, table, key, condition) = parts(expr)?;
        let relation = self.relation(table, frame)?;
        let keys = self.value(key, frame)?;
        if frame
            .len()
            .saturating_mul(frame.repeats)
            .saturating_mul(FOLLOWING_COST)
            >= relation.1.len()
            && let (Some(bitmap), Data::Ints(keys, _)) = (&*self.bitmap(expr, frame)?, keys.flat()?)
        {
            return Ok(Selection::of_mask(keys.iter().map(|&key| bitmap.has(key))));
        }
        self.select(
            condition,
            &frame.bind(row, relation.1.pick(&self.followed(table, &keys, frame)?)),
        )
    }

    /// The bitmap of a condition, if it costs little beside a scan of this many rows.
    pub(super) fn bitmap_filter_for_scan(
        &self,
        expr: &Expr,
        rows: usize,
        frame: &Frame,
    ) -> Option<Arc<BitmapFilter>> {
        (self.relation(&expr.args[0], frame).ok()?.1.len() * 16 <= rows)
            .then(|| Option::clone(&*self.bitmap(expr, frame).ok()?))?
    }

    fn followed(&self, table: &Expr, keys: &Vector, frame: &Frame) -> ExecResult<Selection> {
        let found = self.find_stored(table, std::slice::from_ref(keys), frame)?;
        if found.lens.contains(&0) {
            Err(vanished())
        } else {
            Ok(Selection::List(found.starts))
        }
    }

    fn bitmap(&self, expr: &Expr, frame: &Frame) -> ExecResult<Arc<Option<Arc<BitmapFilter>>>> {
        let (row, table, _, condition) = parts(expr)?;
        let root = frame.outermost();
        root.memoised(expr, || {
            let relation = self.relation(table, root)?;
            let (stored, rows) = &*relation;
            let Some((first, last)) = stored
                .key_bounds()
                .filter(|(first, last)| last.abs_diff(*first) / BITS_PER_ROW < rows.len() as u64)
            else {
                return Ok(None);
            };

            let keyed = Vector::tuple(rows.len(), vec![stored.first_key_parts(), rows.clone()]);
            let pipeline = Pipeline::over(keyed, self.scan(table, None, root)?.1);
            let count = (last.abs_diff(first) / 64 + 1) as usize;
            let marks = self.fold_batches(
                &pipeline,
                root,
                &|| vec![0u64; count],
                &|words, _, base, batch| {
                    let kept = self
                        .select(condition, &base.enter(&batch.owners, row, batch.items.attr(1)?))?;
                    for key in batch.items.attr(0)?.pick(&kept).as_ints()?.iter() {
                        let offset = key.abs_diff(first);
                        words[(offset / 64) as usize] |= 1 << (offset % 64);
                    }
                    Ok(Flow::Continue)
                },
            );

            let both = |mut words: Vec<u64>, more: Vec<u64>| {
                (words.iter_mut().zip(more).for_each(|(word, more)| *word |= more), words).1
            };
            Ok(unless_rows_fail(marks)?
                .and_then(|marks| marks.into_iter().reduce(both))
                .map(|words| Arc::new(BitmapFilter { first, words })))
        })
    }
}
