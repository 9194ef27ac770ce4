//! Telling the process that made something from a child that inherited it by `fork`.
//!
//! The child shares its parent's open files and their locks, and has none of its other threads. So
//! it must neither write nor tidy up, and must take no mutex that one of those threads might hold.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::{Result, StoreError};
use crate::sync::unpoisoned;

/// The process that something belongs to.
#[derive(Clone, Copy, PartialEq)]
pub struct Owner(u32);

impl Owner {
    pub fn current() -> Self {
        Self(std::process::id())
    }

    pub fn is_current(self) -> bool {
        self == Self::current()
    }

    pub fn check(self) -> Result<()> {
        if self.is_current() {
            Ok(())
        } else {
            Err(StoreError::Forked { parent: self.0 })
        }
    }
}

/// A global of which each process has its own, so that a child never waits for an inherited mutex.
pub struct PerProcess<T>(OnceLock<Box<Generation<T>>>);

struct Generation<T> {
    owner: Owner,
    value: Mutex<T>,
    descendants: PerProcess<T>,
}

impl<T: Default> PerProcess<T> {
    pub const fn new() -> Self {
        Self(OnceLock::new())
    }

    pub fn lock(&self) -> MutexGuard<'_, T> {
        let owner = Owner::current();
        let generation = self.0.get_or_init(|| {
            Box::new(Generation { owner, value: Mutex::default(), descendants: Self::new() })
        });
        match generation.owner == owner {
            true => unpoisoned(generation.value.lock()),
            false => generation.descendants.lock(),
        }
    }

    /// The values of this process's ancestors, except any that was in use at the fork.
    pub fn inherited(&self) -> impl Iterator<Item = MutexGuard<'_, T>> {
        let all = std::iter::successors(self.0.get(), |generation| generation.descendants.0.get());
        let inherited = all.filter(|generation| !generation.owner.is_current());
        inherited.filter_map(|generation| generation.value.try_lock().ok())
    }
}

/// Runs work that uses rayon. A forked child inherits the global pool without its threads, and
/// would wait for them forever, so it gets a pool of its own.
pub fn in_parallel<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    match own_pool()? {
        Some(pool) => pool.install(work),
        None => work(),
    }
}

/// How many threads `in_parallel` has.
pub fn thread_count() -> Result<usize> {
    Ok(own_pool()?.map_or_else(rayon::current_num_threads, |pool| pool.current_num_threads()))
}

/// `None` in the process that rayon's global pool belongs to.
fn own_pool() -> Result<Option<Arc<ThreadPool>>> {
    static FIRST_USER: OnceLock<Owner> = OnceLock::new();
    static POOL: PerProcess<Option<Arc<ThreadPool>>> = PerProcess::new();

    if FIRST_USER.get_or_init(Owner::current).is_current() {
        return Ok(None);
    }

    let mut pool = POOL.lock();
    if pool.is_none() {
        let built = ThreadPoolBuilder::new().build().map_err(|error| StoreError::Io {
            action: "start threads for",
            path: "the database".into(),
            cause: std::io::Error::other(error),
        })?;
        *pool = Some(Arc::new(built));
    }
    Ok(pool.clone())
}
