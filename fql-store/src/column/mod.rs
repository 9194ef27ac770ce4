//! One column of one chunk: its encodings, and changes laid over it.

pub mod bounds;
pub mod encoded;
pub mod encoder;
mod packed;
pub mod search;
pub mod sketch;
pub mod splice;
mod spliced;
mod strings;

use std::sync::Arc;

use arrow_array::{Array, ArrayRef, UInt32Array};

use self::encoded::Encoded;
use self::splice::Splice;
use self::spliced::Spliced;
use crate::data::arrays::datum_at;
use crate::data::{ColumnType, Datum};
use crate::error::{Result, StoreError};

/// One column of a [`Part`](crate::Part), fetched but not yet decoded.
///
/// Text comes back as a `DictionaryArray<UInt32Type>` where it is stored with a dictionary. The
/// dictionary's entries are distinct, never null, and the same array on every call.
#[derive(Clone)]
pub struct ColumnChunk(Source);

#[derive(Clone)]
enum Source {
    Encoded(Arc<Encoded>),
    Spliced(Arc<Spliced>),
    Plain(ArrayRef),
}

impl ColumnChunk {
    /// The bytes of a column of these values, as a chunk has them.
    pub fn encode(ty: ColumnType, values: &ArrayRef) -> Vec<u8> {
        encoder::Encoder::new(ty).encode(values).bytes
    }

    /// A column of `len` rows, from its bytes.
    pub fn read(ty: ColumnType, len: usize, bytes: &[u8]) -> Result<Self> {
        Encoded::read(ty, len, bytes.into()).map(Self::encoded)
    }

    pub(crate) fn encoded(column: Encoded) -> Self {
        Self(Source::Encoded(Arc::new(column)))
    }

    pub(crate) fn plain(array: ArrayRef) -> Self {
        Self(Source::Plain(array))
    }

    pub(crate) fn spliced(self, splice: Arc<Splice>, added: ArrayRef) -> Self {
        Self(Source::Spliced(Arc::new(Spliced::new(self, splice, added))))
    }

    pub fn decode(&self) -> Result<ArrayRef> {
        self.array(None)
    }

    /// Decodes only `rows`, which may come in any order and may repeat.
    pub fn take(&self, rows: &[u32]) -> Result<ArrayRef> {
        if let Some(last) = rows.iter().copied().max() {
            self.check_row(last as usize)?;
        }
        self.array(Some(rows))
    }

    pub fn datum(&self, row: usize) -> Result<Datum> {
        self.check_row(row)?;
        match &self.0 {
            Source::Encoded(column) => column.datum(row),
            Source::Spliced(column) => column.datum(row),
            Source::Plain(array) => Ok(datum_at(array, row)),
        }
    }

    fn array(&self, rows: Option<&[u32]>) -> Result<ArrayRef> {
        match &self.0 {
            Source::Encoded(column) => column.array(rows),
            Source::Spliced(column) => column.array(rows),
            Source::Plain(array) => take_plain(array, rows),
        }
    }

    fn check_row(&self, row: usize) -> Result<()> {
        let len = match &self.0 {
            Source::Encoded(column) => column.len(),
            Source::Spliced(column) => column.len(),
            Source::Plain(array) => array.len(),
        };
        if row < len {
            return Ok(());
        }
        Err(StoreError::misuse(format!("row {row} was asked of a part with {len} rows")))
    }
}

fn take_plain(array: &ArrayRef, rows: Option<&[u32]>) -> Result<ArrayRef> {
    let Some(rows) = rows else { return Ok(array.clone()) };
    Ok(arrow_select::take::take(array, &UInt32Array::from(rows.to_vec()), None)?)
}
