//! Ctrl-C in the REPL, which ends the work on one input. Elsewhere it ends the process.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use fql::Cancel;
use fql_core::fault::{Code, Fault};

static PRESSED: AtomicBool = AtomicBool::new(false);
static RUNNING: Mutex<Option<Cancel>> = Mutex::new(None);

pub fn catch() -> Result<(), Fault> {
    let handler = || {
        let running = RUNNING.lock().unwrap_or_else(PoisonError::into_inner);
        PRESSED.store(true, Ordering::Relaxed);
        running.iter().for_each(Cancel::cancel);
    };
    ctrlc::set_handler(handler)
        .map_err(|error| Fault::new(Code::Io, format!("Ctrl-C can't be caught: {error}")))
}

/// Forgets earlier presses, and gives what the next one cancels.
pub fn arm() -> Cancel {
    let mut running = RUNNING.lock().unwrap_or_else(PoisonError::into_inner);
    PRESSED.store(false, Ordering::Relaxed);
    running.insert(Cancel::default()).clone()
}

/// For long work outside the engine.
pub fn check() -> Result<(), Fault> {
    match PRESSED.load(Ordering::Relaxed) {
        true => Err(Fault::new(Code::Cancelled, "the run was cancelled")),
        false => Ok(()),
    }
}
