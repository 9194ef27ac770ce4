//! The plainest pipeline breaker: it keeps all rows, in their order. Sorts, windows and the build
//! side of a hash join start with it, and have it compute their keys while the rows are in the
//! cache.

use fql_core::ir::{Expr, Local};

use super::{Batch, Flow, Pipeline};
use crate::error::ExecResult;
use crate::vector::Engine;
use crate::vector::data::{Lists, Selection, Vector};
use crate::vector::frame::Frame;

/// For the memory limit: about what a collected row, or one of its keys, takes.
const BYTES_PER_VALUE: usize = 8;

/// The items of a frame's lists, with some keys of each.
#[derive(Clone)]
pub struct KeyedRows {
    /// For each item, the frame's row whose list it is in.
    pub owners: Selection,
    pub items: Vector,
    pub keys: Vec<Vector>,
}

/// Rows that a thread has kept, with the morsel that they came from.
pub struct Piece {
    pub morsel: usize,
    pub rows: KeyedRows,
}

/// The expressions that give a row's keys.
#[derive(Clone, Copy)]
pub struct RowKeys<'e> {
    pub row: Local,
    pub keys: &'e [Expr],
}

impl KeyedRows {
    pub fn without_keys(owners: Selection, items: Vector) -> KeyedRows {
        KeyedRows { owners, items, keys: Vec::new() }
    }

    pub fn pick(&self, rows: &Selection) -> KeyedRows {
        KeyedRows {
            owners: self.owners.pick(rows),
            items: self.items.pick(rows),
            keys: self.keys.iter().map(|key| key.pick(rows)).collect(),
        }
    }

    /// The rows, fit to be kept beyond their batch. The keys are sure to be read, so they are
    /// materialised now, on this thread. The items stay lazy.
    pub fn compacted(self) -> ExecResult<KeyedRows> {
        let keys = self
            .keys
            .iter()
            .map(|key| key.materialised()?.compacted())
            .collect::<ExecResult<_>>()?;
        Ok(KeyedRows { owners: self.owners, items: self.items.compacted()?, keys })
    }

    /// The rows of one piece after another. Each has `key_count` keys.
    pub fn concat(pieces: Vec<KeyedRows>, key_count: usize) -> ExecResult<KeyedRows> {
        let items = Vector::concat(pieces.iter().map(|piece| piece.items.clone()).collect())?;
        let concat_key = |key: usize| {
            Vector::concat(pieces.iter().map(|piece| piece.keys[key].clone()).collect())
        };
        let keys = (0..key_count).map(concat_key).collect::<ExecResult<_>>()?;
        let owners = Selection::concat(pieces.iter().map(|piece| &piece.owners));
        Ok(KeyedRows { owners, items, keys })
    }

    /// The rows of all threads' pieces, in the order in which one thread would have met them.
    pub fn in_morsel_order(mut pieces: Vec<Piece>, key_count: usize) -> ExecResult<KeyedRows> {
        pieces.sort_by_key(|piece| piece.morsel);
        let rows: Vec<KeyedRows> = pieces.into_iter().map(|piece| piece.rows).collect();
        KeyedRows::concat(rows, key_count)
    }

    /// A list for each of `count` owners, which ascend.
    pub fn lists(self, count: usize) -> Lists {
        Lists::of_owners(&self.owners, count, self.items)
    }
}

impl Engine<'_> {
    /// Each row's whole list.
    pub(in crate::vector::operators) fn collect(
        &self,
        list: &Expr,
        frame: &Frame,
    ) -> ExecResult<Lists> {
        self.collect_lists(&self.pipeline(list, frame)?, frame)
    }

    pub(super) fn collect_lists(&self, pipeline: &Pipeline, frame: &Frame) -> ExecResult<Lists> {
        Ok(self.collect_pipeline(pipeline, None, frame)?.lists(frame.len()))
    }

    /// A list's rows, with these expressions of each.
    pub(in crate::vector::operators) fn collect_keyed(
        &self,
        list: &Expr,
        row: Local,
        keys: &[Expr],
        frame: &Frame,
    ) -> ExecResult<KeyedRows> {
        self.collect_pipeline(&self.pipeline(list, frame)?, Some(RowKeys { row, keys }), frame)
    }

    pub(in crate::vector::operators) fn collect_pipeline(
        &self,
        pipeline: &Pipeline,
        keys: Option<RowKeys>,
        frame: &Frame,
    ) -> ExecResult<KeyedRows> {
        let keep = |pieces: &mut Vec<Piece>, morsel: usize, frame: &Frame, batch: Batch| {
            let mut rows = match keys {
                Some(keys) => self.with_keys(batch, keys, frame)?,
                None => KeyedRows::without_keys(batch.owners, batch.items),
            };
            // One batch may stay alive for nothing, but many would add up.
            if pipeline.morsels() > 1 || !pieces.is_empty() {
                rows = rows.compacted()?;
            }
            pieces.push(Piece { morsel, rows });
            Ok(Flow::Continue)
        };
        let pieces_by_thread = self.fold_batches(pipeline, frame, &Vec::new, &keep)?;
        let pieces: Vec<Piece> = pieces_by_thread.into_iter().flatten().collect();

        let key_count = keys.map_or(0, |keys| keys.keys.len());
        let rows: usize = pieces.iter().map(|piece| piece.rows.items.len()).sum();
        self.limits.reserve(rows * (1 + key_count) * BYTES_PER_VALUE)?;
        KeyedRows::in_morsel_order(pieces, key_count)
    }

    pub(in crate::vector::operators) fn with_keys(
        &self,
        batch: Batch,
        keys: RowKeys,
        frame: &Frame,
    ) -> ExecResult<KeyedRows> {
        let rows = frame.enter(&batch.owners, keys.row, batch.items.clone());
        let keys = self.values(keys.keys, &rows)?;
        Ok(KeyedRows { owners: batch.owners, items: batch.items, keys })
    }
}
