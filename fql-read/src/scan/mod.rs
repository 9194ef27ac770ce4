//! Files as [sources](fql_source::Source), which a query scans where they are.
//!
//! A source is opened for a type of row. Its columns are matched to the attributes, and its values
//! converted, as in an import into a relation of that type.

mod parquet;

use fql_core::fault::{Code, Fault};
use fql_core::types::Type;
use fql_source::{Column, Error, find_name, listed};

pub use self::parquet::ParquetSource;
use crate::read::arrays::Arrays;
use crate::text::column;
use crate::text::scalar::Habits;

/// For each attribute of `row`, the position of its column among a file's.
fn match_columns(file: &str, columns: &[&str], row: &Type) -> Result<Vec<usize>, Fault> {
    let position = |name: &str| {
        find_name(name, columns).ok_or_else(|| {
            Fault::new(Code::SchemaChanged, format!("{file} has no column `{name}`"))
                .hint(format!("it has {}", listed(columns)))
        })
    };
    row.fields().iter().map(|field| position(&field.name)).collect()
}

/// The only column of `arrays`, as values of a type.
fn converted(arrays: &Arrays, name: &str, ty: &Type) -> Result<Column, Error> {
    if let Some(array) = arrays.direct(0, ty) {
        return Ok(Column::Array(array));
    }

    let grid = arrays.grid(&|_| true);
    column::parse(&grid, 0, ty, &Habits::default())
        .map_err(|(row, fault)| grid.error(fault, row, Some((0, name))))
}
