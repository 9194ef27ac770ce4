//! What each step of a plan did, for `explain --analyze`.

use std::cell::Cell;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use foldhash::HashMap;
use fql_core::ir::Expr;
use fql_core::plan::Measurement;

thread_local! {
    /// The time of the steps that ran inside the one that is running.
    static INSIDE: Cell<Duration> = const { Cell::new(Duration::ZERO) };
}

#[derive(Default)]
pub(crate) struct Profile(Mutex<HashMap<usize, Measurement>>);

impl Profile {
    pub fn time<T>(&self, step: &Expr, work: impl FnOnce() -> T) -> T {
        let outer = INSIDE.take();
        let started = Instant::now();
        let result = work();
        let elapsed = started.elapsed();
        let own = elapsed.saturating_sub(INSIDE.replace(outer + elapsed));
        self.with(step, |measurement| measurement.time += own);
        result
    }

    pub fn count(&self, step: &Expr, rows: u64) {
        self.with(step, |measurement| measurement.rows += rows);
    }

    pub fn of(&self, step: &Expr) -> Option<Measurement> {
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .get(&step.address())
            .copied()
    }

    fn with(&self, step: &Expr, change: impl FnOnce(&mut Measurement)) {
        change(
            self.0
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .entry(step.address())
                .or_default(),
        );
    }
}
