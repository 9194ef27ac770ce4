//! The form in which values come from a source.

use std::ops::Range;

use arrow_array::{ArrayRef, UInt32Array};
use fql_core::fault::{Code, Fault};
use fql_core::value::Value;

use crate::{Chunk, Error};

/// The values of one attribute in some rows.
pub enum Column {
    /// Scalars, as `Boolean`, `Int64`, `Float64`, `Utf8`, `Date32`, `Decimal128` with the
    /// attribute's scale, or `Timestamp` or `Duration` in microseconds. Any other type that is
    /// represented by an integer comes as `Int64`. Null is absent.
    ///
    /// The engine checks these, and turns them into the forms that its own store gives.
    Array(ArrayRef),
    /// Tuples, lists or relations of the attribute's type.
    Nested(Vec<Value>),
}

impl Column {
    pub fn row_count(&self) -> usize {
        match self {
            Column::Array(array) => array.len(),
            Column::Nested(values) => values.len(),
        }
    }

    /// Fails unless it has the rows before `end`, as a column that is shorter than its part doesn't.
    fn require_rows(&self, end: usize) -> Result<(), Fault> {
        if end > self.row_count() {
            return Err(Fault::new(Code::Data, "a source gave a column that has too few rows"));
        }
        Ok(())
    }
}

impl Chunk for Column {
    fn range(&self, rows: Range<usize>) -> Result<Column, Error> {
        self.require_rows(rows.end)?;
        Ok(match self {
            Column::Array(array) => Column::Array(array.slice(rows.start, rows.len())),
            Column::Nested(values) => Column::Nested(values[rows].to_vec()),
        })
    }

    fn take(&self, rows: &[u32]) -> Result<Column, Error> {
        self.require_rows(rows.iter().max().map_or(0, |&last| last as usize + 1))?;
        Ok(match self {
            Column::Array(array) => {
                let rows = UInt32Array::from(rows.to_vec());
                let taken = arrow_select::take::take(array, &rows, None);
                Column::Array(taken.map_err(|error| Fault::new(Code::Limit, error.to_string()))?)
            }
            Column::Nested(values) => {
                Column::Nested(rows.iter().map(|&row| values[row as usize].clone()).collect())
            }
        })
    }
}
