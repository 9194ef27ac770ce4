//! A table is a base of chunks, and a delta of the rows that have changed since.

pub mod delta;
mod fold;
mod merge;
mod overlay;
mod part;
mod rows;
mod verify;

use std::sync::{Arc, OnceLock};

use self::delta::{Delta, Edit};
pub use self::part::Part;
use self::rows::Rows;
use crate::base::Base;
use crate::base::reader::ChunkReader;
use crate::column::search::Slot;
use crate::data::schema::check_tuple;
use crate::data::{Datum, TableSchema, tuple};
use crate::error::{Result, check_limit};
use crate::limits::{MAX_KEY_BYTES, MAX_ROW_BYTES};
use crate::sync::TryInit;

/// One table as it is in one snapshot. It never changes, and is cheap to clone.
#[derive(Clone)]
pub struct Table(Arc<State>);

#[derive(Clone)]
struct State {
    base: Arc<Base>,
    delta: Delta,
    highest_key: Option<i64>,
    parts: OnceLock<Arc<[Part]>>,
}

/// Estimates for planning.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TableStats {
    /// Exact.
    pub rows: u64,
    /// For each column; between 1 and `rows`, unless there are no rows.
    pub distinct: Vec<u64>,
}

/// Where the row of a key is.
enum Found<'a> {
    Delta(&'a [u8]),
    Base(ChunkReader<'a>, usize),
}

impl Table {
    pub fn schema(&self) -> &TableSchema {
        &self.0.base.schema
    }

    pub fn get(&self, key: &[Datum]) -> Result<Option<Vec<Datum>>> {
        let types = &self.schema().columns;
        let read = |found| match found {
            Found::Delta(row) => tuple::decode(types, row),
            Found::Base(reader, row) => reader.row(row, 0..types.len()),
        };
        self.find(key)?.map(read).transpose()
    }

    /// Only `columns`, in that order.
    pub fn get_columns(&self, key: &[Datum], columns: &[usize]) -> Result<Option<Vec<Datum>>> {
        let schema = self.schema();
        columns
            .iter()
            .try_for_each(|&column| schema.column(column).map(drop))?;
        let read = |found| match found {
            Found::Delta(row) => {
                let row = tuple::decode(&schema.columns, row)?;
                Ok(columns.iter().map(|&column| row[column].clone()).collect())
            }
            Found::Base(reader, row) => reader.row(row, columns.iter().copied()),
        };
        self.find(key)?.map(read).transpose()
    }

    pub fn contains(&self, key: &[Datum]) -> Result<bool> {
        Ok(self.find(key)?.is_some())
    }

    /// The rows whose keys start with `key_prefix`, lazily and in key order.
    pub fn rows(&self, key_prefix: &[Datum]) -> impl Iterator<Item = Result<Vec<Datum>>> + use<> {
        Rows::new(self.clone(), key_prefix)
    }

    /// The highest `Int` that the first key column has ever held.
    pub fn highest_key(&self) -> Option<i64> {
        self.0.highest_key
    }

    /// Reads nothing.
    pub fn stats(&self) -> TableStats {
        let summary = &self.0.base.summary;
        let rows = summary.rows.saturating_add_signed(self.0.delta.growth());
        // Values in the delta are not counted yet: suppose them as varied as the others.
        let scale = |distinct: u64| match summary.rows {
            0 => rows,
            counted if rows > counted => distinct + (rows - counted) * distinct / counted,
            _ => distinct,
        };
        let mut distinct: Vec<u64> = summary
            .distinct
            .iter()
            .map(|&count| scale(count).max(1).min(rows))
            .collect();
        if self.schema().key_len == 1 {
            distinct[0] = rows;
        }
        TableStats { rows, distinct }
    }

    /// The table in key order, as pieces that are never empty. No column is read for this, except
    /// the keys of a chunk whose first or last row is deleted in the delta.
    pub fn parts(&self) -> Result<Arc<[Part]>> {
        let merge = || {
            let mut parts = Vec::new();
            for span in merge::spans(self)? {
                parts.extend(span.parts()?);
            }
            Ok(parts.into())
        };
        self.0.parts.or_try_init(merge).cloned()
    }

    /// If both tables have the same chunks: in ascending order, keys that include all those whose
    /// rows differ. The time depends only on the deltas.
    pub fn changed_keys(&self, other: &Table) -> Result<Option<Vec<Vec<Datum>>>> {
        if !self.base().is_same(other.base()) {
            return Ok(None);
        }
        let edits = self.delta().since(other.delta());
        edits
            .map(|(key, _)| tuple::decode(self.schema().key(), key).map(Some))
            .collect()
    }

    fn find(&self, key: &[Datum]) -> Result<Option<Found<'_>>> {
        check_tuple(self.schema().key(), key)?;
        let encoded = tuple::encode_key(key);
        if let Some(edit) = self.0.delta.get(&encoded) {
            return Ok(edit.row.as_deref().map(Found::Delta));
        }
        Ok(match self.search_base(key, &encoded)? {
            (Slot { row, found: true }, Some(reader)) => Some(Found::Base(reader, row)),
            _ => None,
        })
    }

    /// A key's slot in its chunk, and the chunk unless the directory was enough.
    fn search_base(
        &self,
        key: &[Datum],
        encoded: &[u8],
    ) -> Result<(Slot, Option<ChunkReader<'_>>)> {
        let base = self.base();
        let Some(chunk) = base.chunks()?.get(base.chunk_for(encoded)?) else {
            return Ok((Slot::default(), None));
        };
        if *encoded > *chunk.last_key {
            return Ok((Slot { row: chunk.len, found: false }, None));
        }
        let reader = ChunkReader::new(base, chunk)?;
        Ok((reader.locate(key)?, Some(reader)))
    }
}

/// What snapshots and the commit log need.
impl Table {
    pub(crate) fn new(base: Arc<Base>, highest_key: Option<i64>) -> Self {
        Self(Arc::new(State { base, delta: Delta::default(), highest_key, parts: OnceLock::new() }))
    }

    pub(crate) fn base(&self) -> &Arc<Base> {
        &self.0.base
    }

    pub(crate) fn delta(&self) -> &Delta {
        &self.0.delta
    }

    pub(crate) fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    fn state_mut(&mut self) -> &mut State {
        let state = Arc::make_mut(&mut self.0);
        state.parts.take();
        state
    }

    pub(crate) fn delta_mut(&mut self) -> &mut Delta {
        &mut self.state_mut().delta
    }

    pub(crate) fn set_highest_key(&mut self, key: Option<i64>) {
        self.state_mut().highest_key = key;
    }

    pub(crate) fn put(&mut self, row: &[Datum]) -> Result<()> {
        check_tuple(&self.schema().columns, row)?;
        let size = row.iter().filter_map(Datum::as_bytes).map(<[u8]>::len).sum();
        check_limit("a row", size, MAX_ROW_BYTES)?;
        let key = &row[..self.schema().key_len];
        self.edit(key, Some(row))?;
        if let Some(&Datum::Int(first)) = key.first() {
            self.set_highest_key(self.highest_key().max(Some(first)));
        }
        Ok(())
    }

    pub(crate) fn delete(&mut self, key: &[Datum]) -> Result<()> {
        check_tuple(self.schema().key(), key)?;
        self.edit(key, None)
    }

    /// On failure the rows are as they were.
    fn edit(&mut self, key: &[Datum], row: Option<&[Datum]>) -> Result<()> {
        let encoded = tuple::encode_key(key);
        if row.is_some() {
            check_limit("a key", encoded.len(), MAX_KEY_BYTES)?;
        }
        if self.delta().memory() > self.base().storage.tuning.delta_bytes {
            *self = self.folded_alone()?;
        }
        let slot = match self.delta().get(&encoded) {
            Some(edit) => edit.slot,
            None => self.search_base(key, &encoded)?.0,
        };
        let row = row.map(|row| tuple::encode_row(row).into());
        self.delta_mut().set(encoded.into(), Edit { slot, row });
        Ok(())
    }
}
