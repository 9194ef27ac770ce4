//! A source of the host's, whose values are checked as they are read.
//!
//! The kernels rely on what types promise, such as that a float is finite. A value that no query
//! reads is never checked.

use std::ops::Range;
use std::sync::Arc;

use fql_core::fault::{Code, Fault};
use fql_core::types::{Field, MAX_DIGITS, Name, Type};
use fql_core::value::Value;
use fql_source::{Bounds, Chunk, Column, Error, Source};

use super::check::{Invalid, first_absent, stored_form, wrong_kind};

pub(super) struct CheckedSource {
    name: Name,
    unchecked: Arc<dyn Source>,
    /// The type that the program reads its rows as.
    row: Type,
    /// How many rows come before each part, for errors.
    rows_before: Vec<usize>,
}

struct CheckedChunk {
    source_name: Name,
    unchecked: Arc<dyn Chunk>,
    field: Field,
    rows_before: usize,
}

impl CheckedSource {
    pub fn new(name: Name, unchecked: Arc<dyn Source>, row: Type) -> CheckedSource {
        let mut rows_before = Vec::with_capacity(unchecked.part_count());
        let mut count = 0;
        for part in 0..unchecked.part_count() {
            rows_before.push(count);
            count += unchecked.part_len(part);
        }
        CheckedSource { name, unchecked, row, rows_before }
    }
}

impl Source for CheckedSource {
    fn row(&self) -> &Type {
        &self.row
    }

    fn part_count(&self) -> usize {
        self.rows_before.len()
    }

    fn part_len(&self, part: usize) -> usize {
        self.unchecked.part_len(part)
    }

    fn bounds(&self, part: usize, column: usize) -> Option<Bounds> {
        self.unchecked.bounds(part, column)
    }

    fn chunk(&self, part: usize, column: usize) -> Result<Arc<dyn Chunk>, Error> {
        Ok(Arc::new(CheckedChunk {
            source_name: self.name.clone(),
            unchecked: self.unchecked.chunk(part, column)?,
            field: self.row.fields()[column].clone(),
            rows_before: self.rows_before[part],
        }))
    }
}

impl Chunk for CheckedChunk {
    fn range(&self, rows: Range<usize>) -> Result<Column, Error> {
        let column = self.unchecked.range(rows.clone())?;
        self.checked(column, rows.len())
            .map_err(|invalid| self.error(invalid.fault, invalid.row.map(|at| rows.start + at)))
    }

    fn take(&self, rows: &[u32]) -> Result<Column, Error> {
        let column = self.unchecked.take(rows)?;
        self.checked(column, rows.len())
            .map_err(|invalid| self.error(invalid.fault, invalid.row.map(|at| rows[at] as usize)))
    }
}

impl CheckedChunk {
    fn checked(&self, column: Column, len: usize) -> Result<Column, Invalid> {
        let ty = &self.field.ty;
        if column.row_count() != len {
            let message = format!("a source gave {} values for {len} rows", column.row_count());
            return Err(Invalid { row: None, fault: Fault::new(Code::Data, message) });
        }

        let absent = match &column {
            Column::Array(array) => first_absent(array),
            Column::Nested(values) => values.iter().position(Value::is_absent),
        };
        if absent.is_some() && !ty.is_optional() {
            let fault = Fault::new(Code::Constraint, "the value is absent")
                .hint("declare the attribute optional");
            return Err(Invalid { row: absent, fault });
        }

        match (column, ty.bare().scalar()) {
            (Column::Array(array), Some(scalar)) => {
                stored_form(array, scalar, MAX_DIGITS).map(Column::Array)
            }
            (Column::Array(array), None) => Err(wrong_kind(&array, ty.describe())),
            (nested, _) => Ok(nested),
        }
    }

    /// `row` counts from the start of the part.
    fn error(&self, fault: Fault, row: Option<usize>) -> Error {
        let row = row.map(|row| format!(", row {}", self.rows_before + row + 1));
        let message = format!(
            "the source `{}`{}, column `{}`: {}",
            self.source_name,
            row.unwrap_or_default(),
            self.field.name,
            fault.message
        );
        Fault { message, ..fault }.into()
    }
}
