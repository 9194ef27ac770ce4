//! Ending work early.

use crate::{Error, Result};

/// Ends a [`Run`](crate::Run) from another thread, with the error `cancelled`. Clones are one
/// signal, and it can't be taken back.
#[derive(Clone, Debug, Default)]
pub struct Cancel(pub(crate) fql_engine::Cancel);

impl Cancel {
    /// A signal that has not been given.
    pub fn new() -> Cancel {
        Cancel::default()
    }

    /// Gives the signal. Statements that have been committed stay.
    pub fn cancel(&self) {
        self.0.cancel();
    }

    /// Fails once the signal is given, for long work of the caller's own.
    pub fn check(&self) -> Result<()> {
        self.0.check().map_err(Error::of)
    }
}

/// Fails with the error `limit` if this process is well past a memory limit, which is as for
/// [`Options::memory_limit`](crate::Options::memory_limit).
///
/// A query only estimates its memory, and checking a program counts none. A process that would
/// rather end itself than be killed can call this from a thread of its own.
///
/// Needs the feature `unstable`, and may change in any release.
#[cfg(feature = "unstable")]
pub fn check_memory(limit: Option<usize>) -> Result<()> {
    match fql_engine::memory_overrun(limit) {
        Some(fault) => Err(Error::of(fault)),
        None => Ok(()),
    }
}
