use std::fmt;

use fql_core::diagnostic::Diagnostic;
use fql_core::fault::{Code, Fault};

/// The result of everything here that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong. It displays as the `fql` command shows it, with the source line and a hint.
///
/// A program may have several mistakes. The methods tell of the first, and the text shows all.
#[derive(Clone)]
pub struct Error(pub(crate) fql_engine::Error);

impl Error {
    /// The kind of error.
    pub fn code(&self) -> Code {
        self.0.code()
    }

    /// The cause, in one sentence.
    pub fn message(&self) -> &str {
        self.first().map_or("", |first| &first.message)
    }

    /// What to do about it.
    pub fn hint(&self) -> Option<&str> {
        self.first()?.hint.as_deref()
    }

    /// The line and the column in the program, from 1. Columns count characters.
    pub fn position(&self) -> Option<(usize, usize)> {
        Some(self.first()?.labels.first()?.location.line_and_column())
    }

    pub(crate) fn of(fault: Fault) -> Error {
        Error(fault.into())
    }

    fn first(&self) -> Option<&Diagnostic> {
        self.0.diagnostics.iter().find(|diagnostic| diagnostic.is_error())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The same as its display, which is what `unwrap` and `main` should show.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
