//! A lock that threads get in the order in which they ask, so that a busy one starves no other.
//! Unlike a `MutexGuard`, its holder can move between threads.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::thread::{self, Thread, ThreadId};
use std::time::{Duration, Instant};

use crate::sync::unpoisoned;

#[derive(Default)]
pub(super) struct Gate(Mutex<State>);

#[derive(Default)]
struct State {
    holder: Option<Holder>,
    /// Whether the holder's thread has promised to be the one that leaves.
    is_pinned: bool,
    /// A thread that is no longer here has been handed the lock.
    waiting: VecDeque<(Thread, Holder)>,
}

/// Who asked for the lock.
#[derive(Clone, Copy, PartialEq)]
struct Holder {
    thread: ThreadId,
    connection: u64,
}

pub(super) enum Refusal {
    Timeout,
    /// The time is up, and the lock was taken by the same thread.
    OwnTimeout,
    /// The thread has pinned the lock.
    Pinned,
    /// The thread took the lock through another connection.
    Deadlock,
}

impl Gate {
    pub fn enter(&self, connection: u64, timeout: Duration) -> Result<(), Refusal> {
        let own = Holder { thread: thread::current().id(), connection };
        let mut state = unpoisoned(self.0.lock());
        let Some(holder) = state.holder else {
            state.holder = Some(own);
            return Ok(());
        };

        // On one connection it waits, since the thread may have handed its writer to another.
        if holder.thread == own.thread && holder.connection != connection {
            return Err(Refusal::Deadlock);
        }
        if holder == own && state.is_pinned {
            return Err(Refusal::Pinned);
        }

        let start = Instant::now();
        state.waiting.push_back((thread::current(), own));
        while let Some(place) = state.waiting.iter().position(|(_, other)| *other == own) {
            let Some(left) = timeout.checked_sub(start.elapsed()) else {
                state.waiting.remove(place);
                let is_own = state.holder == Some(own);
                return Err(if is_own { Refusal::OwnTimeout } else { Refusal::Timeout });
            };
            drop(state);
            thread::park_timeout(left);
            state = unpoisoned(self.0.lock());
        }

        Ok(())
    }

    /// The thread that entered promises to be the one that leaves.
    pub fn pin(&self) {
        unpoisoned(self.0.lock()).is_pinned = true;
    }

    pub fn leave(&self) {
        let mut state = unpoisoned(self.0.lock());
        state.holder = None;
        state.is_pinned = false;
        if let Some((thread, next)) = state.waiting.pop_front() {
            state.holder = Some(next);
            thread.unpark();
        }
    }
}
