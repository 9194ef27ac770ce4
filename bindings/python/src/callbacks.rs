//! Python functions inside a plan.

use std::sync::{Arc, Mutex};

use fql::dynamic::Calls;
use fql::{Cancel, Code, Error, Run};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use crate::locked;
use crate::values::{Object, to_python};

/// What the callbacks of one run share.
#[derive(Clone)]
pub struct Callbacks {
    cancel: Cancel,
    /// What they have raised. The engine carries an error whose message is a position here.
    exceptions: Arc<Mutex<Vec<PyErr>>>,
}

impl Callbacks {
    pub fn new(cancel: &Cancel) -> Callbacks {
        Callbacks { cancel: cancel.clone(), exceptions: Arc::default() }
    }

    /// Gives a run these functions, by name.
    pub fn give<'a>(&self, mut run: Run<'a>, functions: &Bound<'_, PyDict>) -> PyResult<Run<'a>> {
        for (name, function) in functions {
            let function = function.unbind();
            let callbacks = self.clone();
            run = run.function(name.extract()?, move |calls| {
                Python::attach(|py| callbacks.answer(function.bind(py), calls))
            });
        }
        Ok(run)
    }

    /// The exception that became this error, if one did.
    pub fn exception_behind(&self, py: Python<'_>, error: &Error) -> Option<PyErr> {
        if error.code() != Code::Function {
            return None;
        }
        let position: usize = error.message().parse().ok()?;
        Some(locked(&self.exceptions).get(position)?.clone_ref(py))
    }

    fn answer(&self, function: &Bound<'_, PyAny>, calls: &mut Calls<'_>) -> fql::Result<()> {
        let py = function.py();
        while let Some(arguments) = calls.pending() {
            self.cancel.check()?;

            let arguments: PyResult<Vec<_>> = arguments.map(|it| to_python(py, it)).collect();
            let result = arguments.and_then(|it| function.call1(PyTuple::new(py, it)?));
            let result = result.map_err(|exception| self.keep(exception))?;
            calls.answer(&Object(result)).map_err(misfit)?;
        }
        Ok(())
    }

    fn keep(&self, exception: PyErr) -> Error {
        let mut exceptions = locked(&self.exceptions);
        let position = exceptions.len();
        exceptions.push(exception);
        Error::new(Code::Function, position.to_string())
    }
}

fn misfit(cause: Error) -> Error {
    let message = format!("the result of a Python function doesn't fit: {}", cause.message());
    Error::new(Code::Function, message)
        .with_hint("say its type, as in `fql.returns(\"decimal(12, 4)?\", function)`")
}
