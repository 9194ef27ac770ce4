//! What each step of a plan did, for `explain --analyze`: its rows, and its self time summed over
//! all threads.

use std::cell::Cell;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use foldhash::HashMap;
use fql_core::ir::Expr;
use fql_core::plan::Measurement;

thread_local! {
    /// The time of the steps that ran inside the one that is running on this thread.
    static NESTED_TIME: Cell<Duration> = const { Cell::new(Duration::ZERO) };
}

/// The measurements, by the address of their step.
#[derive(Default)]
pub(crate) struct Profile(Mutex<HashMap<usize, Measurement>>);

impl Profile {
    /// Counts the time of `work` towards a step, without that of the steps that it runs.
    pub fn time<T>(&self, step: &Expr, work: impl FnOnce() -> T) -> T {
        let earlier_siblings = NESTED_TIME.take();
        let started = Instant::now();
        let result = work();
        let elapsed = started.elapsed();

        let nested = NESTED_TIME.replace(earlier_siblings + elapsed);
        self.lock().entry(step.address()).or_default().time += elapsed.saturating_sub(nested);
        result
    }

    pub fn count(&self, step: &Expr, rows: u64) {
        self.lock().entry(step.address()).or_default().rows += rows;
    }

    /// `None` for a step that never ran.
    pub fn of(&self, step: &Expr) -> Option<Measurement> {
        self.lock().get(&step.address()).copied()
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<usize, Measurement>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
