//! A lock that threads get in the order in which they ask, so that a busy one starves no other.
//! Unlike a `MutexGuard`, its holder can move between threads.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use crate::sync::unpoisoned;

#[derive(Default)]
pub(super) struct Gate(Mutex<State>);

#[derive(Default)]
struct State {
    is_taken: bool,
    /// A thread that is no longer here has been handed the lock.
    waiting: VecDeque<Thread>,
}

impl Gate {
    /// Whether it was got in time.
    pub fn enter(&self, timeout: Duration) -> bool {
        let mut state = unpoisoned(self.0.lock());
        if !std::mem::replace(&mut state.is_taken, true) {
            return true;
        }
        let (own, start) = (thread::current(), Instant::now());
        state.waiting.push_back(own.clone());
        while let Some(place) = state.waiting.iter().position(|other| other.id() == own.id()) {
            let Some(left) = timeout.checked_sub(start.elapsed()) else {
                state.waiting.remove(place);
                return false;
            };
            drop(state);
            thread::park_timeout(left);
            state = unpoisoned(self.0.lock());
        }
        true
    }

    pub fn leave(&self) {
        let mut state = unpoisoned(self.0.lock());
        match state.waiting.pop_front() {
            Some(next) => next.unpark(),
            None => state.is_taken = false,
        }
    }
}
