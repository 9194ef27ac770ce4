//! The ways in which a command ends early, and their exit statuses.

use std::io::{self, ErrorKind};
use std::process::ExitCode;

use fql_core::diagnostic::Diagnostic;
use fql_core::fault::{Code, Fault};

use crate::console;

pub type Outcome<T = ()> = Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    /// An error in the program or the data.
    Errors(Vec<Diagnostic>),
    /// The same, where the command has shown it already.
    Reported,
    Usage(Fault),
    /// Whoever read standard output has seen enough.
    ClosedPipe,
}

impl Failure {
    pub fn report(self) -> ExitCode {
        match self {
            Failure::Errors(diagnostics) => {
                diagnostics.iter().for_each(console::show);
                ExitCode::FAILURE
            }
            Failure::Reported => ExitCode::FAILURE,
            Failure::Usage(fault) => {
                console::show(&fault.into());
                ExitCode::from(2)
            }
            Failure::ClosedPipe => ExitCode::SUCCESS,
        }
    }

    /// For an error in writing to standard output.
    pub fn output(error: io::Error) -> Failure {
        match error.kind() {
            ErrorKind::BrokenPipe => Failure::ClosedPipe,
            _ => Fault::new(Code::Io, format!("the results can't be written: {error}")).into(),
        }
    }
}

/// Runs engine code whose callback may fail for reasons that an engine error can't express.
pub fn through_engine<T>(
    work: impl FnOnce(&mut dyn FnMut(Failure) -> fql_engine::Error) -> Result<T, fql_engine::Error>,
) -> Outcome<T> {
    let mut own = None;
    let outcome = work(&mut |failure| {
        own = Some(failure);
        Fault::new(Code::Cancelled, "the results could not be delivered").into()
    });
    outcome.map_err(|error| own.unwrap_or_else(|| error.into()))
}

impl From<fql_engine::Error> for Failure {
    fn from(error: fql_engine::Error) -> Failure {
        Failure::Errors(error.diagnostics)
    }
}

impl From<fql::Error> for Failure {
    fn from(error: fql::Error) -> Failure {
        fql::internal::diagnostics(error).into()
    }
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Failure {
        Failure::Errors(vec![diagnostic])
    }
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Failure {
        Diagnostic::from(fault).into()
    }
}
