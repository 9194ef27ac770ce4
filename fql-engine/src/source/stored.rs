//! A table of the store as a source.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_array::cast::AsArray;
use fql_core::types::Type;
use fql_core::value::Value;
use fql_source::{Bounds, Chunk, Column, Error, Source};
use fql_store::{ColumnChunk, Part, StoreError, Table};

use crate::error::{ExecError, ExecResult};
use crate::storage::codec::{decode_nested, from_datum};

/// Decoding a whole chunk costs about as much as picking one in this many of its rows.
const ROWS_DECODED_PER_ROW_PICKED: usize = 4;

/// Its arrays stay in the store's own forms, which the engine computes on: `Int64` for dates,
/// times and narrow decimals, and a dictionary for text that is stored with one.
pub(crate) struct StoredSource {
    /// In key order.
    pub parts: Arc<[Part]>,
    row: Type,
}

/// It stays compressed, and only the rows that are asked for are decoded.
struct StoredChunk {
    encoded: ColumnChunk,
    len: usize,
    ty: Type,
}

impl StoredSource {
    pub fn new(table: &Table, row: Type) -> ExecResult<StoredSource> {
        Ok(StoredSource { parts: table.parts()?, row })
    }
}

impl Source for StoredSource {
    fn row(&self) -> &Type {
        &self.row
    }

    fn part_count(&self) -> usize {
        self.parts.len()
    }

    fn part_len(&self, part: usize) -> usize {
        self.parts[part].len()
    }

    fn bounds(&self, part: usize, column: usize) -> Option<Bounds> {
        let (low, high) = self.parts[part].bounds(column)?;
        let ty = &self.row.fields()[column].ty;
        Some(Bounds { low: from_datum(low, ty).ok()?, high: from_datum(high, ty).ok()? })
    }

    fn chunk(&self, part: usize, column: usize) -> Result<Arc<dyn Chunk>, Error> {
        let part = &self.parts[part];
        Ok(Arc::new(StoredChunk {
            encoded: part.column(column).map_err(store_error)?,
            len: part.len(),
            ty: self.row.fields()[column].ty.clone(),
        }))
    }
}

impl Chunk for StoredChunk {
    fn range(&self, rows: Range<usize>) -> Result<Column, Error> {
        if rows.len() * ROWS_DECODED_PER_ROW_PICKED < self.len {
            return self.take(&Vec::from_iter(rows.start as u32..rows.end as u32));
        }
        let all = self.encoded.decode().map_err(store_error)?;
        self.column(all.slice(rows.start, rows.len()))
    }

    fn take(&self, rows: &[u32]) -> Result<Column, Error> {
        self.column(self.encoded.take(rows).map_err(store_error)?)
    }
}

impl StoredChunk {
    /// Nested values are stored as bytes.
    fn column(&self, array: ArrayRef) -> Result<Column, Error> {
        let Some(encoded) = array.as_binary_opt::<i32>() else {
            return Ok(Column::Array(array));
        };
        let values = encoded.iter().map(|bytes| match bytes {
            Some(bytes) => decode_nested(bytes, &self.ty),
            None => Ok(Value::Absent),
        });
        Ok(Column::Nested(values.collect::<ExecResult<_>>().map_err(ExecError::into_fault)?))
    }
}

fn store_error(error: StoreError) -> Error {
    ExecError::from(error).into_fault().into()
}
