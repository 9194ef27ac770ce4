//! Errors and warnings, and errors of the caller's on their way through the engine.

use std::{fmt, io};

use fql_core::diagnostic;
use fql_core::fault::{Code, Fault};

/// The result of everything here that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong. It displays as the `fql` command shows it, with the source line and a hint.
///
/// A program may have several mistakes. The methods tell of the first, and the text shows all.
#[derive(Clone)]
pub struct Error(pub(crate) fql_engine::Error);

/// One error or warning. It displays as the `fql` command shows it.
#[derive(Clone)]
pub struct Diagnostic(diagnostic::Diagnostic);

impl Error {
    /// An error of the caller's own, as for a function that a query calls.
    pub fn new(code: Code, message: impl Into<String>) -> Error {
        Error::of(Fault::new(code, message))
    }

    /// The same error with this as its [hint](Self::hint).
    #[must_use]
    pub fn with_hint(mut self, hint: impl Into<String>) -> Error {
        if let Some(first) = self.0.diagnostics.iter_mut().find(|it| it.is_error()) {
            first.hint = Some(hint.into());
        }
        self
    }

    /// The kind of error. `docs/errors.md` explains each.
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
        position(self.first()?)
    }

    /// Every mistake, with the warnings that were found beside them.
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        Diagnostic::all_of(&self.0.diagnostics)
    }

    pub(crate) fn of(fault: Fault) -> Error {
        Error(fault.into())
    }

    pub(crate) fn of_diagnostics(diagnostics: Vec<diagnostic::Diagnostic>) -> Error {
        Error(fql_engine::Error { diagnostics })
    }

    /// The first error without its place, for the engine to give it one.
    #[cfg(feature = "unstable")]
    pub(crate) fn to_fault(&self) -> Fault {
        let hint = self.hint().map(str::to_owned);
        Fault { code: self.code(), message: self.message().to_owned(), hint }
    }

    fn first(&self) -> Option<&diagnostic::Diagnostic> {
        self.0.diagnostics.iter().find(|diagnostic| diagnostic.is_error())
    }
}

impl Diagnostic {
    /// Whether it is an error rather than a warning.
    pub fn is_error(&self) -> bool {
        self.0.is_error()
    }

    /// Its kind.
    pub fn code(&self) -> Code {
        self.0.code
    }

    /// As [`Error::message`].
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// As [`Error::hint`].
    pub fn hint(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }

    /// As [`Error::position`].
    pub fn position(&self) -> Option<(usize, usize)> {
        position(&self.0)
    }

    /// Its display, with or without a terminal's colours.
    pub fn render(&self, color: bool) -> String {
        self.0.render(color)
    }

    pub(crate) fn all_of(diagnostics: &[diagnostic::Diagnostic]) -> Vec<Diagnostic> {
        diagnostics.iter().cloned().map(Diagnostic).collect()
    }
}

fn position(diagnostic: &diagnostic::Diagnostic) -> Option<(usize, usize)> {
    Some(diagnostic.labels.first()?.location.line_and_column())
}

/// Runs engine code with a callback of the caller's, whose error the engine can't carry. `work`
/// gets a function that keeps such an error, and gives one that stops the engine in its place.
pub(crate) fn with_own_errors<T, E: From<Error>>(
    work: impl FnOnce(&mut dyn FnMut(E) -> fql_engine::Error) -> Result<T, fql_engine::Error>,
) -> Result<T, E> {
    let mut own = None;
    let outcome = work(&mut |error| {
        own = Some(error);
        Fault::new(Code::Cancelled, "the results were refused").into()
    });
    outcome.map_err(|error| own.unwrap_or_else(|| Error(error).into()))
}

/// Writes one piece of a text that the engine produces.
pub(crate) fn write_piece(out: &mut dyn io::Write, piece: &str) -> Result<(), fql_engine::Error> {
    out.write_all(piece.as_bytes())
        .map_err(|error| Fault::new(Code::Io, format!("the text can't be written: {error}")).into())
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

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Debug for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
