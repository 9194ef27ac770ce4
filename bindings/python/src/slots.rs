//! Values that Python holds, and that closing their database must take away from it.

use std::sync::{Arc, Mutex, Weak};

use pyo3::PyResult;

use crate::error::closed;
use crate::locked;

/// Closing a database empties those that would keep it open.
pub type Slot<T> = Arc<Mutex<Option<T>>>;

/// The slots that a database has given out.
pub struct Slots<T> {
    all: Mutex<Vec<Weak<Mutex<Option<T>>>>>,
    process: u32,
}

/// A clone of a slot's value, or the error for a closed database.
pub fn cloned<T: Clone>(slot: &Mutex<Option<T>>) -> PyResult<T> {
    // Making the exception runs Python, so the lock is released first.
    let value = locked(slot).clone();
    value.ok_or_else(closed)
}

impl<T> Default for Slots<T> {
    fn default() -> Self {
        Slots { all: Mutex::default(), process: std::process::id() }
    }
}

impl<T> Slots<T> {
    pub fn hold(&self, value: T) -> Slot<T> {
        let slot = Arc::new(Mutex::new(Some(value)));
        if self.is_inherited() {
            return slot;
        }

        let mut all = locked(&self.all);
        if all.len() == all.capacity() {
            all.retain(|slot| slot.strong_count() > 0);
        }
        all.push(Arc::downgrade(&slot));
        slot
    }

    /// Whether this is a forked child, which never closes them. A thread of its parent may have
    /// been doing so at the fork, and then holds their mutexes forever.
    pub fn is_inherited(&self) -> bool {
        self.process != std::process::id()
    }

    /// Gives each what `keep` makes of its value.
    pub fn close(&self, keep: impl Fn(T) -> Option<T>) {
        let all = std::mem::take(&mut *locked(&self.all));
        for slot in all.iter().filter_map(Weak::upgrade) {
            let mut value = locked(&slot);
            *value = value.take().and_then(&keep);
        }
    }
}
