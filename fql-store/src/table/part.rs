use std::sync::Arc;

use super::overlay::Overlay;
use crate::base::Base;
use crate::base::chunk::Chunk;
use crate::base::reader::ChunkReader;
use crate::column::ColumnChunk;
use crate::column::bounds::Bounds;
use crate::column::splice::Origin;
use crate::data::arrays::plain;
use crate::data::batch::Batch;
use crate::data::{Datum, tuple};
use crate::error::Result;

/// Consecutive rows of a table, at least one and at most 16,384: the unit of a scan.
pub struct Part {
    base: Arc<Base>,
    chunk: usize,
    pub(super) overlay: Option<Overlay>,
    len: usize,
    first_key: Vec<Datum>,
    last_key: Vec<Datum>,
}

impl Part {
    pub(super) fn new(base: &Arc<Base>, chunk: usize, overlay: Option<Overlay>) -> Result<Self> {
        let len = match &overlay {
            Some(overlay) => overlay.len(),
            None => base.chunks()?[chunk].len,
        };
        let base = base.clone();
        let first_key = Vec::new();
        let last_key = Vec::new();
        let mut part = Self { base, chunk, overlay, len, first_key, last_key };
        (part.first_key, part.last_key) = (part.key(0)?, part.key(len - 1)?);
        Ok(part)
    }

    #[expect(clippy::len_without_is_empty, reason = "a part is never empty")]
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn first_key(&self) -> &[Datum] {
        &self.first_key
    }

    pub fn last_key(&self) -> &[Datum] {
        &self.last_key
    }

    /// Values that enclose every present one, though they need not occur. `None` if they are not
    /// known, or no value is present. Reads nothing.
    pub fn bounds(&self, column: usize) -> Option<(Datum, Datum)> {
        let ty = self.base.schema.column(column).ok()?;
        let stored = || self.chunk().ok()?.bounds(ty, column).ok();
        let Some(overlay) = &self.overlay else {
            return stored()?.known();
        };
        let added = Bounds::of(overlay.values(ty, column).ok()?.into_iter());
        if overlay.splice.is_some() {
            added.union(stored()?).known()
        } else {
            added.known()
        }
    }

    /// Fetches a column, and checks its checksum and structure.
    pub fn column(&self, column: usize) -> Result<ColumnChunk> {
        let ty = self.base.schema.column(column)?;
        let stored = || self.base.column(self.chunk()?, column);
        let Some(overlay) = &self.overlay else { return stored() };
        let added = overlay.added(ty, column)?.clone();
        Ok(match &overlay.splice {
            Some(splice) => stored()?.spliced(splice.clone(), added),
            None => ColumnChunk::plain(added),
        })
    }

    pub(crate) fn batch(&self) -> Result<Batch> {
        let types = self.base.schema.columns.iter().enumerate();
        let columns = types.map(|(column, &ty)| plain(ty, self.column(column)?.decode()?));
        Ok(Batch { len: self.len, columns: columns.collect::<Result<_>>()? })
    }

    fn chunk(&self) -> Result<&Chunk> {
        Ok(&self.base.chunks()?[self.chunk])
    }

    fn key(&self, mut row: usize) -> Result<Vec<Datum>> {
        let schema = &self.base.schema;
        if let Some(Overlay { splice, rows, .. }) = &self.overlay {
            match splice
                .as_ref()
                .map_or(Origin::Added(row), |splice| splice.origin(row))
            {
                Origin::Added(added_row) => return tuple::decode(schema.key(), &rows[added_row]),
                Origin::Under(under_row) => row = under_row,
            }
        }
        let chunk = self.chunk()?;
        match row {
            0 => tuple::decode(schema.key(), &chunk.first_key),
            _ if row == chunk.len - 1 => tuple::decode(schema.key(), &chunk.last_key),
            _ => ChunkReader::new(&self.base, chunk)?.row(row, 0..schema.key_len),
        }
    }
}
