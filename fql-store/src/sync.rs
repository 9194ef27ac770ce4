//! Conveniences over the standard locks and cells.

use std::sync::{LockResult, OnceLock, PoisonError};

use crate::error::Result;

pub(crate) trait TryInit<T> {
    /// Threads that race may each run `init`; none ever waits for another's.
    fn or_try_init(&self, init: impl FnOnce() -> Result<T>) -> Result<&T>;
}

impl<T> TryInit<T> for OnceLock<T> {
    #[inline]
    fn or_try_init(&self, init: impl FnOnce() -> Result<T>) -> Result<&T> {
        if let Some(value) = self.get() {
            return Ok(value);
        }
        let value = init()?;
        Ok(self.get_or_init(|| value))
    }
}

/// Our locks guard values that are whole at every step, so one thread's panic harms no other.
pub(crate) fn unpoisoned<T>(result: LockResult<T>) -> T {
    result.unwrap_or_else(PoisonError::into_inner)
}
