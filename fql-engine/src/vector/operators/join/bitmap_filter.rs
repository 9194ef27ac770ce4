//! Bitmap filters: a condition on the target of a reference, as one bit for each integer key.
//!
//! One scan of the target makes it. The referring rows are then filtered by a test of one bit, with
//! no join. Unlike a Bloom filter it is exact. A scan also holds it against its zone maps, and
//! skips the parts in whose range of keys no bit is set.

use std::sync::Arc;

use fql_core::ir::Expr;

use super::foreign_key::{ForeignKey, unless_rows_fail};
use crate::error::ExecResult;
use crate::vector::Engine;
use crate::vector::data::{Selection, Vector};
use crate::vector::frame::Frame;
use crate::vector::operators::pipeline::{Batch, Flow, Pipeline};

/// A bitmap may have this many bits for each row of the target. Sparser keys get none.
const BITS_PER_ROW: u64 = 256;
/// A bitmap is made for the sake of a scan only if that has this many rows for each of the target.
const SCANNED_PER_TARGET_ROW: usize = 16;

const WORD_BITS: u64 = u64::BITS as u64;

/// The keys whose rows meet a condition.
pub struct BitmapFilter {
    /// The key of the first bit.
    lowest: i64,
    words: Vec<u64>,
}

impl BitmapFilter {
    /// It has room for the keys between these, and contains none.
    fn empty(lowest: i64, highest: i64) -> BitmapFilter {
        let words = highest.abs_diff(lowest) / WORD_BITS + 1;
        BitmapFilter { lowest, words: vec![0; words as usize] }
    }

    fn insert_all(&mut self, keys: &[i64]) {
        for key in keys {
            let bit = key.abs_diff(self.lowest);
            self.words[(bit / WORD_BITS) as usize] |= 1 << (bit % WORD_BITS);
        }
    }

    fn union(mut self, other: BitmapFilter) -> BitmapFilter {
        for (word, other) in self.words.iter_mut().zip(other.words) {
            *word |= other;
        }
        self
    }

    #[inline]
    fn contains(&self, key: i64) -> bool {
        let bit = key.wrapping_sub(self.lowest) as u64;
        let word = self.words.get((bit / WORD_BITS) as usize);
        word.is_some_and(|word| word >> (bit % WORD_BITS) & 1 == 1)
    }

    /// The positions of the keys that it contains.
    pub fn select(&self, keys: &[i64]) -> Selection {
        Selection::of_mask(keys.iter().map(|&key| self.contains(key)))
    }

    /// It looks at whole words, so it may say yes for keys just outside the bounds.
    pub fn may_contain_between(&self, low: i64, high: i64) -> bool {
        let last_word = self.words.len() as u64 - 1;
        let nearest_word = |key: i64| {
            let bit = key.max(self.lowest).abs_diff(self.lowest);
            (bit / WORD_BITS).min(last_word) as usize
        };
        self.words[nearest_word(low)..=nearest_word(high)]
            .iter()
            .any(|word| *word != 0)
    }
}

impl Engine<'_> {
    /// The filter of a condition, if it costs little beside a scan of this many rows.
    pub(in crate::vector::operators) fn bitmap_filter_for_scan(
        &self,
        condition: &Expr,
        scanned_rows: usize,
        frame: &Frame,
    ) -> Option<Arc<BitmapFilter>> {
        let reference = ForeignKey::of(condition)?;
        let target = self.relation(reference.table, frame).ok()?;
        if target.rows.len() * SCANNED_PER_TARGET_ROW > scanned_rows {
            return None;
        }
        self.bitmap_filter(reference, frame).ok().flatten()
    }

    /// The filter of a condition, which is made once. There is none if the target's keys are not
    /// dense integers, or if the condition fails on any of its rows.
    pub(super) fn bitmap_filter(
        &self,
        reference: ForeignKey,
        frame: &Frame,
    ) -> ExecResult<Option<Arc<BitmapFilter>>> {
        let root = frame.outermost();
        let filter = root.memoised(reference.expr, || {
            Ok(self.build_bitmap_filter(reference, root)?.map(Arc::new))
        })?;
        Ok(Option::clone(&filter))
    }

    fn build_bitmap_filter(
        &self,
        reference: ForeignKey,
        root: &Frame,
    ) -> ExecResult<Option<BitmapFilter>> {
        let ForeignKey { table, row, value: condition, .. } = reference;
        let target = self.relation(table, root)?;
        let len = target.rows.len();
        let Some((lowest, highest)) = target.table.key_bounds() else {
            return Ok(None);
        };
        if highest.abs_diff(lowest) / BITS_PER_ROW >= len as u64 {
            return Ok(None);
        }

        // The condition may not read the key, which the rows then lack, so it travels beside them.
        let keys_and_rows =
            Vector::tuple(len, vec![target.table.first_key_parts(), target.rows.clone()]);
        let (_, morsels) = self.scan(table, None, root)?;
        let pipeline = Pipeline::of_table(keys_and_rows, morsels);

        let start = || BitmapFilter::empty(lowest, highest);
        let add = |filter: &mut BitmapFilter, _: usize, frame: &Frame, batch: Batch| {
            let keys = batch.items.attr(0)?;
            let rows = batch.items.attr(1)?;
            let kept = self.select(condition, &frame.enter(&batch.owners, row, rows))?;
            filter.insert_all(&keys.pick(&kept).as_ints()?);
            Ok(Flow::Continue)
        };
        let Some(filters) = unless_rows_fail(self.fold_batches(&pipeline, root, &start, &add))?
        else {
            return Ok(None);
        };
        Ok(filters.into_iter().reduce(BitmapFilter::union))
    }
}
