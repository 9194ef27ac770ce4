//! Errors: as users see them, and on their way out of an expression.

use std::fmt;

use fql_core::diagnostic::Diagnostic;
use fql_core::fault::{Code, Fault};
use fql_core::{Compiler, Site};
use fql_store::StoreError;

/// One or more errors, with any warnings beside them.
#[derive(Clone, Debug)]
pub struct Error {
    pub diagnostics: Vec<Diagnostic>,
}

/// An error of a running plan, which is not yet tied to a text.
///
/// It is boxed to keep results small, since every operation returns one.
#[derive(Clone, Debug)]
pub(crate) struct ExecError(Box<Raised>);

#[derive(Clone, Debug)]
struct Raised {
    fault: Fault,
    /// The operation of the program that raised it, if one did.
    site: Option<Site>,
}

pub(crate) type ExecResult<T> = Result<T, ExecError>;

impl Error {
    /// The code of the first error.
    pub fn code(&self) -> Code {
        self.diagnostics
            .iter()
            .find(|diagnostic| diagnostic.is_error())
            .map_or(Code::Storage, |first| first.code)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let texts: Vec<String> = self.diagnostics.iter().map(Diagnostic::to_string).collect();
        f.write_str(&texts.join("\n\n"))
    }
}

impl std::error::Error for Error {}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Error {
        Error { diagnostics: vec![diagnostic] }
    }
}

impl From<Box<Diagnostic>> for Error {
    fn from(diagnostic: Box<Diagnostic>) -> Error {
        Error::from(*diagnostic)
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Error {
        Diagnostic::from(fault).into()
    }
}

impl From<fql_source::Error> for Error {
    fn from(error: fql_source::Error) -> Error {
        Error::from(error.0)
    }
}

impl From<StoreError> for Error {
    fn from(error: StoreError) -> Error {
        ExecError::from(error).into()
    }
}

impl From<ExecError> for Error {
    fn from(error: ExecError) -> Error {
        error.into_fault().into()
    }
}

impl ExecError {
    pub fn at(fault: Fault, site: Site) -> ExecError {
        ExecError(Box::new(Raised { fault, site: Some(site) }))
    }

    /// A fault of the engine's own, where a plan or a stored value is not as it must be.
    pub fn internal(what: &str) -> ExecError {
        Fault::new(Code::Storage, format!("internal error: {what}"))
            .hint("please report this, with the program that caused it")
            .into()
    }

    pub fn code(&self) -> Code {
        self.0.fault.code
    }

    /// What went wrong, without its place.
    pub fn into_fault(self) -> Fault {
        self.0.fault
    }

    /// Whether the data caused it, so that evaluating less might avoid it.
    pub fn is_about_values(&self) -> bool {
        match self.code() {
            Code::Cancelled | Code::Storage | Code::Io | Code::Locked => false,
            // One operation's limit, such as a range's length, has a site. That of memory has none.
            Code::Limit => self.0.site.is_some(),
            _ => true,
        }
    }

    /// The error with its place in the texts of `compiler`.
    pub fn located(self, compiler: &Compiler) -> Error {
        let Raised { fault, site } = *self.0;
        match site {
            Some(site) => compiler.at(fault, site).into(),
            None => fault.into(),
        }
    }
}

impl From<Fault> for ExecError {
    fn from(fault: Fault) -> ExecError {
        ExecError(Box::new(Raised { fault, site: None }))
    }
}

/// Its message names the place in the data, so the excerpt can be left out.
impl From<fql_source::Error> for ExecError {
    fn from(error: fql_source::Error) -> ExecError {
        let Diagnostic { code, message, hint, .. } = *error.0;
        Fault { code, message, hint }.into()
    }
}

impl From<StoreError> for ExecError {
    fn from(error: StoreError) -> ExecError {
        let code = match error {
            StoreError::Locked { .. }
            | StoreError::OwnTransaction { .. }
            | StoreError::InsideTransaction { .. }
            | StoreError::OwnWriter { .. } => Code::Locked,
            StoreError::Forked { .. } => Code::Config,
            StoreError::DuplicateKey { .. } => Code::DuplicateKey,
            StoreError::Limit { .. } => Code::Limit,
            StoreError::Io { .. } | StoreError::Displaced { .. } | StoreError::Stray { .. } => {
                Code::Io
            }
            _ => Code::Storage,
        };
        Fault::new(code, error.to_string()).into()
    }
}
