//! Vectors as the Arrow arrays that the store takes.

use std::sync::Arc;

use arrow_array::{ArrayRef, Float64Array, Int64Array, StringArray};
use arrow_buffer::OffsetBuffer;
use fql_store::{ColumnType, Datum, StoreError, array_of};

use super::{Data, Text, Vector};
use crate::error::{ExecError, ExecResult};
use crate::storage::codec::to_datum;

impl Vector {
    pub fn array(&self, column: ColumnType) -> ExecResult<ArrayRef> {
        match (self.flat()?, column) {
            (Data::Ints(numbers, _), ColumnType::Int) => {
                Ok(Arc::new(Int64Array::new(numbers.clone(), None)))
            }
            (Data::Floats(numbers), ColumnType::Float) => {
                Ok(Arc::new(Float64Array::new(numbers.clone(), None)))
            }
            (Data::Text(text), ColumnType::Text) if fits_32_bit_offsets(text) => string_array(text),
            _ => self.array_by_values(column),
        }
    }

    /// The slow way, which is right for any type.
    fn array_by_values(&self, column: ColumnType) -> ExecResult<ArrayRef> {
        let datums: Option<Vec<Datum>> =
            self.values()?.iter().map(|value| to_datum(value, column)).collect();
        let datums = datums.ok_or_else(|| ExecError::internal("a value doesn't fit its column"))?;
        Ok(array_of(column, datums.iter())?)
    }
}

fn fits_32_bit_offsets(text: &Text) -> bool {
    let bytes: usize = text.iter().map(<[u8]>::len).sum();
    bytes <= i32::MAX as usize
}

fn string_array(text: &Text) -> ExecResult<ArrayRef> {
    let strings = Text::from_iter(text.iter()).strings;
    let offsets = OffsetBuffer::new(strings.offsets.iter().map(|&offset| offset as i32).collect());
    let array = StringArray::try_new(offsets, strings.bytes.clone(), None);
    Ok(Arc::new(array.map_err(StoreError::from)?))
}
