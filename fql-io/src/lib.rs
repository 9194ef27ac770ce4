//! Users' data files, as sources for [`Database::import`](fql_engine::Database::import).
//!
//! `input` gives a file's bytes, each format's module finds the fields in them, and `columns` turns
//! fields of text into typed columns.

mod ahead;
mod columns;
mod csv;
mod input;

use std::path::Path;

use fql_engine::Error;
use fql_engine::import::Source;

/// A file as a source for the relation `into`, or else for the one that its stem names.
pub fn open(path: &Path, into: Option<&str>) -> Result<Box<dyn Source>, Error> {
    let stem = || path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let relation = into.map_or_else(stem, str::to_owned);
    Ok(Box::new(csv::CsvFile { input: input::Input::new(path)?, relation }))
}
