//! An open database, and what concerns it as a whole.

mod description;
mod detach;
mod gate;
mod open;
mod record;
mod registry;
mod upkeep;
mod writer;

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, RwLock};
use std::time::Duration;

pub use self::detach::Stamp;
use self::gate::Gate;
pub use self::open::OpenOptions;
use self::registry::LogLease;
use self::writer::Journal;
pub use self::writer::Writer;
use crate::base::storage::Storage;
use crate::error::Result;
use crate::snapshot::Snapshot;
use crate::sync::unpoisoned;

/// A connection to an open database. No other process can open it until every connection, their
/// clones and everything that was got from them are dropped.
#[derive(Clone)]
pub struct Store {
    shared: Arc<Shared>,
    /// The same for clones, and different for each opening.
    connection: u64,
    lock_timeout: Duration,
}

/// What all connections to one database have in common.
struct Shared {
    // Declared first, so that the log is sealed under its lease and the storage's process lock.
    journal: Mutex<Journal>,
    gate: Gate,
    committed: RwLock<Snapshot>,
    storage: Arc<Storage>,
    _log_lease: LogLease,
}

impl Shared {
    fn new(snapshot: Snapshot, journal: Journal, log_lease: LogLease) -> Arc<Self> {
        protect(&snapshot);
        Arc::new(Self {
            journal: Mutex::new(journal),
            gate: Gate::default(),
            storage: snapshot.storage.clone(),
            committed: RwLock::new(snapshot),
            _log_lease: log_lease,
        })
    }

    fn snapshot(&self) -> Snapshot {
        unpoisoned(self.committed.read()).clone()
    }

    /// Holding it keeps commits and sweeps out.
    fn journal(&self) -> Result<MutexGuard<'_, Journal>> {
        self.storage.blobs.check_access()?;
        Ok(unpoisoned(self.journal.lock()))
    }

    fn place(&self) -> String {
        match self.storage.blobs.durable_dir() {
            Some(dir) => format!("the database in {}", dir.display()),
            None => "the temporary database".to_owned(),
        }
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        // Small commits leave the description alone, though they change its statistics.
        if let Ok(journal) = self.journal() {
            description::refresh_if_possible(&self.snapshot(), journal.version());
        }
    }
}

impl Store {
    fn connect(shared: Arc<Shared>, options: &OpenOptions) -> Self {
        static CONNECTIONS: AtomicU64 = AtomicU64::new(0);

        let connection = CONNECTIONS.fetch_add(1, Ordering::Relaxed);
        Self { shared, connection, lock_timeout: options.lock_timeout }
    }

    /// Fails in a child that inherited this store by `fork`. So does all that uses its files.
    pub fn check_process(&self) -> Result<()> {
        self.shared.storage.blobs.owner.check()
    }

    /// The last committed state.
    pub fn snapshot(&self) -> Snapshot {
        self.shared.snapshot()
    }

    /// Waits, up to the lock timeout, until no other thread has a writer.
    pub fn writer(&self) -> Result<Writer> {
        Writer::acquire(self)
    }
}

/// Keeps the blobs of the committed state from sweeps, also after its snapshots are gone.
fn protect(committed: &Snapshot) {
    let summaries = committed.tables.values().map(|table| &table.base().summary);
    let directories = summaries.filter_map(|base| Some((base.directory?, base.footprint)));
    committed.storage.set_committed(Some(directories.collect()));
}
