//! FQL's errors and warnings as Python's.

use fql::{Code, Diagnostic, Error};
use pyo3::prelude::*;

/// Its code, and its text as the command shows it.
pub type Warning = (&'static str, String);

/// With `shows_source`, its text has the program's lines, which the user then wrote.
pub fn raised(error: &Error, shows_source: bool) -> PyErr {
    let text = shows_source.then(|| error.to_string());
    let parts = (error.code().as_str(), error.message(), error.hint(), text);
    Python::attach(|py| {
        let made = py
            .import("fql._errors")
            .and_then(|errors| errors.call_method1("from_parts", parts));
        made.map_or_else(|failure| failure, PyErr::from_value)
    })
}

/// For an error in a text that the package wrote, or in none.
pub fn plain(error: Error) -> PyErr {
    raised(&error, false)
}

/// For an error in the user's own text or file.
pub fn with_source(error: Error) -> PyErr {
    raised(&error, true)
}

pub fn closed() -> PyErr {
    let error = Error::new(Code::Config, "the database has been closed");
    plain(error.with_hint("read results before closing it, or connect again"))
}

pub fn warnings(diagnostics: &[Diagnostic]) -> Vec<Warning> {
    diagnostics
        .iter()
        .map(|it| (it.code().as_str(), it.to_string()))
        .collect()
}
