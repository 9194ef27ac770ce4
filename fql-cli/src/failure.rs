//! The ways in which a command ends early, and their exit statuses.

use std::io::{self, ErrorKind};
use std::process::ExitCode;

use fql_core::diagnostic::Diagnostic;
use fql_core::fault::{Code, Fault};

use crate::console::{self, Message};

pub type Outcome<T = ()> = Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    /// An error in the program or the data.
    Errors(Vec<Box<dyn Message>>),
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
                console::show_all(&diagnostics);
                ExitCode::FAILURE
            }
            Failure::Reported => ExitCode::FAILURE,
            Failure::Usage(fault) => {
                console::show(&Diagnostic::from(fault));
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

    fn of(messages: Vec<impl Message + 'static>) -> Failure {
        let boxed = |message| Box::new(message) as Box<dyn Message>;
        Failure::Errors(messages.into_iter().map(boxed).collect())
    }
}

impl From<fql::Error> for Failure {
    fn from(error: fql::Error) -> Failure {
        Failure::of(error.diagnostics())
    }
}

impl From<Vec<Diagnostic>> for Failure {
    fn from(diagnostics: Vec<Diagnostic>) -> Failure {
        Failure::of(diagnostics)
    }
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Failure {
        Failure::of(vec![diagnostic])
    }
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Failure {
        Diagnostic::from(fault).into()
    }
}
