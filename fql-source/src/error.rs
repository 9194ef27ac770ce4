//! Why rows could not be read.

use std::fmt;

use fql_core::diagnostic::{Diagnostic, Location};
use fql_core::fault::Fault;

/// An error of a source, with its place in the data if it has one.
#[derive(Clone, Debug)]
pub struct Error(pub Box<Diagnostic>);

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Error {}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Error {
        Error(Box::new(diagnostic))
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Error {
        Diagnostic::from(fault).into()
    }
}

/// An error in a data file, whose message starts with the file, the line or row, and the column.
pub fn error_at(fault: Fault, location: Location, unit: &str, column: Option<&str>) -> Diagnostic {
    let column = column.map(|name| format!(", column `{name}`")).unwrap_or_default();
    let line = location.line_and_column().0;
    let message = format!("{}, {unit} {line}{column}: {}", location.name, fault.message);
    Diagnostic::from(Fault { message, ..fault }).at(location, "")
}
