//! Python functions inside a plan.

use std::sync::{Arc, Mutex};

use fql_core::fault::{Code, Fault};
use fql_engine::{Calls, Cancel, Error, Functions};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use crate::locked;
use crate::values::{from_python, to_python};

/// The exceptions that callbacks raised during one run. An error's message is its number here.
#[derive(Clone, Default)]
pub struct Raised(Arc<Mutex<Vec<PyErr>>>);

impl Raised {
    /// The exception that became this error, if one did.
    pub fn behind(&self, py: Python<'_>, error: &Error) -> Option<PyErr> {
        let first = error
            .diagnostics
            .first()
            .filter(|first| first.code == Code::Function)?;
        Some(
            locked(&self.0)
                .get(first.message.parse::<usize>().ok()?)?
                .clone_ref(py),
        )
    }

    fn keep(&self, exception: PyErr) -> Fault {
        let mut all = locked(&self.0);
        all.push(exception);
        Fault::new(Code::Function, (all.len() - 1).to_string())
    }
}

pub fn functions(
    callbacks: &Bound<'_, PyDict>,
    raised: &Raised,
    cancel: &Cancel,
) -> PyResult<Functions> {
    let mut functions = Functions::default();
    for (name, callback) in callbacks {
        let callback = callback.unbind();
        let raised = raised.clone();
        let cancel = cancel.clone();
        let call = move |py: Python<'_>, calls: &Calls<'_>, row: usize| {
            cancel.check()?;
            let arguments = calls.arguments.iter().map(|(_, values)| to_python(py, &values[row]));
            let result = arguments
                .collect::<PyResult<Vec<_>>>()
                .and_then(|it| callback.bind(py).call1(PyTuple::new(py, it)?));
            from_python(&result.map_err(|exception| raised.keep(exception))?, calls.result).map_err(
                |misfit| {
                    Fault::new(
                        Code::Function,
                        format!("the result of a Python function doesn't fit: {misfit}"),
                    )
                    .hint("say its type, as in `fql.returns(\"decimal(12, 4)?\", function)`")
                },
            )
        };

        let each = move |calls: &Calls<'_>| {
            Python::attach(|py| (0..calls.count).map(|row| call(py, calls, row)).collect())
        };
        functions.insert(name.extract::<&str>()?.into(), Arc::new(each));
    }

    Ok(functions)
}
