//! The delta's share of a part.

use std::sync::{Arc, OnceLock};

use arrow_array::ArrayRef;
use byteview::ByteView;

use crate::column::splice::Splice;
use crate::data::arrays::array_of;
use crate::data::{ColumnType, Datum, tuple};
use crate::error::Result;
use crate::sync::TryInit;

/// Its rows are turned into columns one at a time, since a scan wants only a few.
pub struct Overlay {
    /// `None` if the part has no rows but the added ones.
    pub splice: Option<Arc<Splice>>,
    /// The added rows, in the tuple codec.
    pub rows: Vec<ByteView>,
    /// Where each value starts in its row, row after row.
    starts: Vec<u32>,
    columns: Box<[OnceLock<ArrayRef>]>,
}

impl Overlay {
    pub fn new(splice: Option<Arc<Splice>>, rows: Vec<ByteView>, width: usize) -> Result<Self> {
        let mut starts = Vec::with_capacity(rows.len() * width);
        for row in &rows {
            let mut rest = &**row;
            for _ in 0..width {
                starts.push((row.len() - rest.len()) as u32);
                tuple::skip(1, &mut rest)?;
            }
        }
        Ok(Self { splice, rows, starts, columns: (0..width).map(|_| OnceLock::new()).collect() })
    }

    /// The length of the part.
    pub fn len(&self) -> usize {
        self.splice.as_ref().map_or(self.rows.len(), |splice| splice.len())
    }

    pub fn values(&self, ty: ColumnType, column: usize) -> Result<Vec<Datum>> {
        let starts = self.starts.iter().skip(column).step_by(self.columns.len());
        let rows = self.rows.iter().zip(starts);
        rows.map(|(row, &start)| tuple::next(ty, &mut &row[start as usize..]))
            .collect()
    }

    /// One column of the added rows.
    pub fn added(&self, ty: ColumnType, column: usize) -> Result<&ArrayRef> {
        self.columns[column].or_try_init(|| array_of(ty, self.values(ty, column)?.iter()))
    }
}
