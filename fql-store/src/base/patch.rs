//! A few changes to a chunk, stored beside it so that a checkpoint need not rewrite it.

use std::sync::{Arc, OnceLock};

use arrow_array::ArrayRef;
use byteview::ByteView;

use super::chunk::Chunk;
use crate::column::encoded::Encoded;
use crate::column::encoder::EncodedColumn;
use crate::column::search::{Slot, equal_range, locate};
use crate::column::splice::Splice;
use crate::data::arrays::{datum_at, plain};
use crate::data::wire::{Reader, Sink};
use crate::data::{ColumnType, Datum};
use crate::error::{Result, intact};
use crate::sync::TryInit;

pub struct Patch {
    pub splice: Arc<Splice>,
    columns: Vec<AddedColumn>,
}

struct AddedColumn {
    ty: ColumnType,
    bytes: ByteView,
    decoded: OnceLock<ArrayRef>,
}

impl Patch {
    pub fn write(splice: &Splice, added: &[EncodedColumn]) -> Vec<u8> {
        let mut out = Vec::new();
        splice.write(&mut out);
        for column in added.iter() {
            out.put_sized(&column.bytes);
        }
        out
    }

    pub fn read(types: &[ColumnType], chunk: &Chunk, bytes: ByteView) -> Result<Self> {
        let mut reader = Reader::new(bytes);
        let splice = Arc::new(Splice::read(&mut reader, chunk.unpatched_len)?);
        intact(splice.len() == chunk.len, "a patch does not fit its chunk")?;
        let column = |&ty| Ok(AddedColumn { ty, bytes: reader.sized()?, decoded: OnceLock::new() });
        Ok(Self { splice, columns: types.iter().map(column).collect::<Result<_>>()? })
    }

    /// One column of the added rows.
    pub fn added(&self, column: usize) -> Result<&ArrayRef> {
        let AddedColumn { ty, bytes, decoded } = &self.columns[column];
        decoded.or_try_init(|| {
            plain(*ty, Encoded::read(*ty, self.splice.inserted.len(), bytes.clone())?.array(None)?)
        })
    }

    /// Finds `prefix` among the added rows.
    pub fn locate(&self, prefix: &[Datum]) -> Result<Slot> {
        locate(self.splice.inserted.len(), prefix, |column, rows, value| {
            let added = self.added(column)?;
            equal_range(rows, |row| Ok(datum_at(added, row).cmp(value)))
        })
    }
}
