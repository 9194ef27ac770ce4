//! The databases that this process has open, so that opening one again shares it instead of
//! waiting for its lock.

use std::path::Path;
use std::sync::{Arc, Weak};

use super::Shared;
use crate::base::storage::Storage;
use crate::disk::lock::{Place, ProcessLock};
use crate::error::Result;
use crate::process::PerProcess;

static REGISTRY: PerProcess<Vec<Entry>> = PerProcess::new();

struct Entry {
    place: Place,
    /// Snapshots keep this, with the lock, after the last store is gone.
    storage: Weak<Storage>,
    shared: Weak<Shared>,
    log_lease: Weak<()>,
}

/// The right to have a database's log open. It is held from before the log is read until after it
/// is sealed.
#[derive(Default)]
pub(super) struct LogLease(Arc<()>);

pub(super) enum Access {
    /// This process has the database open.
    Open(Arc<Shared>),
    /// This process has the lock, and the caller is to open the log.
    Granted(Arc<Storage>, LogLease),
    /// Another thread is opening or closing the log.
    Changing,
    /// Another process has the lock.
    Locked,
}

/// Never waits for the database. `storage_for` is called if its lock is newly taken.
pub(super) fn try_access(
    dir: &Path,
    storage_for: impl FnOnce(ProcessLock) -> Arc<Storage>,
) -> Result<Access> {
    let mut registry = REGISTRY.lock();
    registry.retain(|entry| entry.storage.strong_count() > 0);
    let lease = LogLease::default();
    let log_lease = Arc::downgrade(&lease.0);

    if let Some(entry) = registry.iter_mut().find(|entry| entry.place.is(dir)) {
        if let Some(shared) = entry.shared.upgrade() {
            return Ok(Access::Open(shared));
        }
        if entry.log_lease.strong_count() > 0 {
            return Ok(Access::Changing);
        }
        entry.log_lease = log_lease;
        let storage = entry.storage.upgrade();
        return Ok(storage.map_or(Access::Changing, |storage| Access::Granted(storage, lease)));
    }

    let Some(lock) = ProcessLock::try_acquire(dir)? else {
        return Ok(Access::Locked);
    };

    let place = lock.place.clone();
    let storage = storage_for(lock);
    registry.push(Entry {
        place,
        storage: Arc::downgrade(&storage),
        shared: Weak::new(),
        log_lease,
    });

    Ok(Access::Granted(storage, lease))
}

/// Offers a store that was opened under `Access::Granted` to those who open it later.
pub(super) fn publish(shared: &Arc<Shared>) {
    let storage = Arc::downgrade(&shared.storage);
    if let Some(entry) = REGISTRY
        .lock()
        .iter_mut()
        .find(|entry| entry.storage.ptr_eq(&storage))
    {
        entry.shared = Arc::downgrade(shared);
    }
}
