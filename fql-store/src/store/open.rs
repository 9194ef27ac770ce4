//! Opening a database: getting its lock, and replaying its log.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::record::{self, Record};
use super::registry::{self, Access, LogLease};
use super::writer::Journal;
use super::{Shared, Store, description};
use crate::base::storage::Storage;
use crate::disk::blobs::Blobs;
use crate::disk::lock::{LockWait, OnWait, ProcessLock, RETRY_AFTER};
use crate::disk::log::Log;
use crate::disk::{FORMAT_VERSION, folder};
use crate::error::{IoContext, Result};
use crate::limits::Tuning;
use crate::snapshot::Snapshot;

pub struct OpenOptions {
    /// How long to wait for another process to close the database, or another thread to commit.
    pub lock_timeout: Duration,
    /// Called once, with a description of the holder, if opening has to wait.
    pub on_wait: Option<Box<OnWait>>,
}

impl Default for OpenOptions {
    fn default() -> Self {
        Self { lock_timeout: Duration::from_secs(30), on_wait: None }
    }
}

impl Store {
    /// Opens the database in `dir`, or creates one if `dir` is missing or empty. If this process
    /// has it open already, the result is another connection to the same store.
    pub fn open(dir: &Path, options: &OpenOptions) -> Result<Self> {
        Self::open_tuned(dir, options, Tuning::default())
    }

    pub(crate) fn open_tuned(dir: &Path, options: &OpenOptions, tuning: Tuning) -> Result<Self> {
        let dir = prepared(dir)?;
        let mut wait = LockWait::new(&dir, options.lock_timeout, options.on_wait.as_deref());
        let storage_for = |lock: ProcessLock| Storage::new(Blobs::durable(lock), tuning);

        let shared = loop {
            match registry::try_access(&dir, storage_for)? {
                Access::Open(shared) => break shared,
                Access::Granted(storage, lease) => break replay_log(&dir, storage, lease)?,
                Access::Changing => std::thread::sleep(RETRY_AFTER),
                Access::Locked => wait.pause()?,
            }
        };
        Ok(Self::connect(shared, options))
    }

    /// A database that ends with the process. Only large tables touch the disk.
    pub fn temporary() -> Result<Self> {
        Ok(Self::temporary_tuned(Tuning::default()))
    }

    pub(crate) fn temporary_tuned(tuning: Tuning) -> Self {
        let snapshot = Snapshot::empty(Storage::new(Blobs::temporary(), tuning));
        let shared = Shared::new(snapshot, Journal::default(), LogLease::default());
        Self::connect(shared, &OpenOptions::default())
    }

    pub fn exists(dir: &Path) -> bool {
        folder::holds_database(dir)
    }
}

/// The lasting name of a folder that holds a database or may be given one. Files are opened lazily,
/// perhaps after the working folder or a symbolic link has changed.
pub(super) fn prepared(dir: &Path) -> Result<PathBuf> {
    let dir = std::path::absolute(dir).doing("find", dir)?;
    folder::prepare(&dir)?;
    // Windows' canonical names are unfit for messages.
    if cfg!(unix) {
        dir.canonicalize().doing("find", &dir)
    } else {
        Ok(dir)
    }
}

fn replay_log(dir: &Path, storage: Arc<Storage>, lease: LogLease) -> Result<Arc<Shared>> {
    storage.recover();
    let mut snapshot = Snapshot::empty(storage);
    let mut cost = 0;

    let log = if folder::holds_database(dir) {
        let (log, records) = Log::open(dir)?;
        for (index, record) in records.into_iter().enumerate() {
            // No checkpoint could make the first record's tables and catalog any shorter.
            let unavoidable = if index == 0 { record.len() } else { 0 };
            let own_cost = record::replay(&mut snapshot, record)
                .map_err(|error| error.within(dir.join(folder::LOG).display()))?;
            cost += own_cost - unavoidable;
        }
        log
    } else {
        Log::create(dir, &Record::whole(&snapshot).bytes, FORMAT_VERSION)?
    };

    description::refresh_if_possible(&snapshot, log.version());

    let shared = Shared::new(snapshot, Journal { log: Some(log), cost }, lease);
    registry::publish(&shared);
    Ok(shared)
}
