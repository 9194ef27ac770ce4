//! FQL's errors as Python's.

use fql_core::fault::{Code, Fault};
use fql_engine::Error;
use pyo3::prelude::*;

/// With `shows_source`, its text has the program's lines, which the user then wrote.
pub fn raised(error: impl Into<Error>, shows_source: bool) -> PyErr {
    let error: Error = error.into();
    let first = error.diagnostics.iter().find(|diagnostic| diagnostic.is_error());
    let (message, hint) = first.map_or(("", None), |first| (&first.message, first.hint.as_deref()));
    let parts = (error.code().as_str(), message, hint, shows_source.then(|| error.to_string()));
    Python::attach(|py| {
        let made = py
            .import("fql._errors")
            .and_then(|errors| errors.call_method1("from_parts", parts));
        made.map_or_else(|failure| failure, PyErr::from_value)
    })
}

pub fn plain(error: impl Into<Error>) -> PyErr {
    raised(error, false)
}

pub fn closed() -> PyErr {
    plain(
        Fault::new(Code::Config, "the database has been closed")
            .hint("read results before closing it, or connect again"),
    )
}
