//! Vectors as the store's arrays.

use std::sync::Arc;

use arrow_array::{ArrayRef, Float64Array, Int64Array, StringArray};
use arrow_buffer::OffsetBuffer;
use fql_store::{ColumnType, Datum, StoreError, array_of};

use super::{Data, Text, Vector};
use crate::error::{ExecError, ExecResult};
use crate::storage::codec::to_datum;

impl Vector {
    pub fn array(&self, column: ColumnType) -> ExecResult<ArrayRef> {
        Ok(match (self.flat()?, column) {
            (Data::Ints(numbers, _), ColumnType::Int) => {
                Arc::new(Int64Array::new(numbers.clone(), None))
            }
            (Data::Floats(numbers), ColumnType::Float) => {
                Arc::new(Float64Array::new(numbers.clone(), None))
            }
            (Data::Text(text), ColumnType::Text)
                if text.iter().map(<[u8]>::len).sum::<usize>() <= i32::MAX as usize =>
            {
                let strings = Text::from_iter(text.iter()).strings;
                let offsets = OffsetBuffer::new(
                    strings.offsets.iter().map(|&offset| offset as i32).collect(),
                );
                Arc::new(
                    StringArray::try_new(offsets, strings.bytes.clone(), None)
                        .map_err(StoreError::from)?,
                )
            }
            _ => {
                let datums: Option<Vec<Datum>> =
                    self.values()?.iter().map(|value| to_datum(value, column)).collect();
                array_of(
                    column,
                    datums
                        .ok_or_else(|| ExecError::internal("a value doesn't fit its column"))?
                        .iter(),
                )?
            }
        })
    }
}
