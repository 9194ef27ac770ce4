//! Long work on another thread, while this one lets other Python threads run and looks for Ctrl-C.

use std::sync::Mutex;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use fql::Cancel;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::locked;

const BETWEEN_LOOKS: Duration = Duration::from_millis(20);
/// As much as a main thread has, since Python's callbacks run on it.
const STACK_BYTES: usize = 8 << 20;

/// For work that ends soon after it is cancelled. It has ended when this returns.
pub fn cancellable<T: Send>(
    py: Python<'_>,
    cancel: &Cancel,
    work: impl FnOnce() -> T + Send,
) -> PyResult<T> {
    let (sender, done) = mpsc::channel();
    thread::scope(|scope| {
        let worker = thread::Builder::new().stack_size(STACK_BYTES);
        let worker = worker.spawn_scoped(scope, move || drop(sender.send(work())))?;
        wait(py, done).inspect_err(|_| {
            cancel.cancel();
            drop(py.detach(|| worker.join()));
        })
    })
}

/// For work that can't be cancelled. Ctrl-C is raised when it has ended.
pub fn to_the_end<T: Send>(py: Python<'_>, work: impl FnOnce() -> T + Send) -> PyResult<T> {
    cancellable(py, &Cancel::new(), work)
}

/// For waiting on a lock. After Ctrl-C the wait goes on unseen, and its result is dropped.
pub fn abandonable<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> T + Send + 'static,
) -> PyResult<T> {
    let (sender, done) = mpsc::channel();
    thread::Builder::new().spawn(move || drop(sender.send(work())))?;
    wait(py, done)
}

fn wait<T: Send>(py: Python<'_>, done: Receiver<T>) -> PyResult<T> {
    let done = Mutex::new(done);
    loop {
        match py.detach(|| locked(&done).recv_timeout(BETWEEN_LOOKS)) {
            Ok(result) => return Ok(result),
            Err(RecvTimeoutError::Timeout) => py.check_signals()?,
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err(
                    "FQL's engine has panicked; please report this",
                ));
            }
        }
    }
}
