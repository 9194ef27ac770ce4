//! Opening a database, and what concerns it as a whole.

mod description;
mod detach;
mod gate;
mod record;
mod writer;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, RwLock};
use std::time::Duration;

pub use self::detach::Stamp;
use self::gate::Gate;
use self::record::Record;
use self::writer::Journal;
pub use self::writer::Writer;
use crate::base::storage::Storage;
use crate::disk::blobs::Blobs;
use crate::disk::folder;
use crate::disk::lock::{OnWait, ProcessLock};
use crate::disk::log::Log;
use crate::error::{IoContext, Result, StoreError};
use crate::limits::Tuning;
use crate::snapshot::Snapshot;
use crate::sync::unpoisoned;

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

/// An open database. No other process can open it until this, its clones and everything that was
/// got from them are dropped.
#[derive(Clone)]
pub struct Store {
    shared: Arc<Shared>,
    lock_timeout: Duration,
}

struct Shared {
    // Declared first, so that the log is sealed while the storage still holds the process lock.
    journal: Mutex<Journal>,
    gate: Gate,
    committed: RwLock<Snapshot>,
    storage: Arc<Storage>,
}

impl Shared {
    fn snapshot(&self) -> Snapshot {
        unpoisoned(self.committed.read()).clone()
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
        if let Some(dir) = self.storage.blobs.durable_dir() {
            description::refresh(dir, &self.snapshot());
        }
    }
}

impl Store {
    /// Opens the database in `dir`, or creates one if `dir` is missing or empty.
    pub fn open(dir: &Path, options: &OpenOptions) -> Result<Self> {
        Self::open_tuned(dir, options, Tuning::default())
    }

    pub(crate) fn open_tuned(dir: &Path, options: &OpenOptions, tuning: Tuning) -> Result<Self> {
        let (dir, storage) = claim(dir, options, tuning)?;
        let mut snapshot = Snapshot::empty(storage);
        let mut cost = 0;
        let log = if folder::holds_database(&dir) {
            let (log, records) = Log::open(&dir)?;
            for (index, record) in records.into_iter().enumerate() {
                // No checkpoint could make the first record's tables and catalog any shorter.
                let unavoidable = if index == 0 { record.len() } else { 0 };
                let own_cost = record::replay(&mut snapshot, record)
                    .map_err(|error| error.within(dir.join(folder::LOG).display()))?;
                cost += own_cost - unavoidable;
            }
            log
        } else {
            Log::create(&dir, &Record::whole(&snapshot).bytes)?
        };
        description::refresh(&dir, &snapshot);
        Ok(Self::new(snapshot, Journal { log: Some(log), cost }, options))
    }

    /// A database that ends with the process. Only large tables touch the disk.
    pub fn temporary() -> Result<Self> {
        Ok(Self::temporary_tuned(Tuning::default()))
    }

    pub(crate) fn temporary_tuned(tuning: Tuning) -> Self {
        let snapshot = Snapshot::empty(Storage::new(Blobs::temporary(), tuning));
        Self::new(snapshot, Journal::default(), &OpenOptions::default())
    }

    fn new(snapshot: Snapshot, journal: Journal, options: &OpenOptions) -> Self {
        protect(&snapshot);
        let shared = Shared {
            journal: Mutex::new(journal),
            gate: Gate::default(),
            storage: snapshot.storage.clone(),
            committed: RwLock::new(snapshot),
        };
        Self { shared: Arc::new(shared), lock_timeout: options.lock_timeout }
    }

    pub fn exists(dir: &Path) -> bool {
        folder::holds_database(dir)
    }

    /// The last committed state.
    pub fn snapshot(&self) -> Snapshot {
        self.shared.snapshot()
    }

    /// Waits, up to the lock timeout, until no other thread has a writer.
    pub fn writer(&self) -> Result<Writer> {
        Writer::acquire(&self.shared, self.lock_timeout)
    }

    /// Folds the deltas into chunks and gives space back, which commits also do when it is due.
    /// It waits as `writer` does.
    pub fn checkpoint(&self) -> Result<()> {
        self.writer()?.checkpoint()
    }

    /// Reads everything that is committed, and checks its checksums, order, bounds and counts.
    pub fn verify(&self) -> Result<()> {
        unpoisoned(self.shared.journal.lock()).log.as_ref().map_or(Ok(()), Log::verify)?;
        self.shared.storage.blobs.close();
        self.snapshot().tables.iter().try_for_each(|(id, table)| {
            table.verify().map_err(|error| error.within(format_args!("table {}", id.0)))
        })
    }

    /// Copies the last committed state into `dir`, which must be missing or empty. Commits may go
    /// on meanwhile. The copy becomes a database only once it is complete.
    pub fn backup(&self, dir: &Path) -> Result<()> {
        let check_unused = || match Self::exists(dir) {
            true => Err(StoreError::AlreadyExists { dir: dir.to_owned() }),
            false => Ok(()),
        };
        check_unused()?;
        let (dir, copy) = claim(dir, &OpenOptions::default(), Tuning::default())?;
        check_unused()?;

        let snapshot = self.snapshot();
        let copied = self.copy_blobs([&snapshot], &copy);
        match copied.and_then(|()| Log::create(&dir, &Record::whole(&snapshot).bytes)) {
            Ok(_) => description::refresh(&dir, &snapshot),
            Err(error) => {
                copy.blobs.close();
                folder::abandon(&dir);
                return Err(error);
            }
        }
        Ok(())
    }
}

/// Takes the lock of a folder that holds a database or may be given one.
fn claim(dir: &Path, options: &OpenOptions, tuning: Tuning) -> Result<(PathBuf, Arc<Storage>)> {
    // Files are opened lazily, perhaps after the working folder has changed.
    let dir = std::path::absolute(dir).doing("find", dir)?;
    folder::prepare(&dir)?;
    let lock = ProcessLock::acquire(&dir, options.lock_timeout, options.on_wait.as_deref())?;
    let was_abandoned = lock.was_abandoned;
    let storage = Storage::new(Blobs::durable(&dir, lock), tuning);
    if was_abandoned {
        folder::remove_drafts(&dir);
        storage.sweep_at_closing();
    }
    Ok((dir, storage))
}

/// Keeps the blobs of the committed state from sweeps, also after its snapshots are gone.
fn protect(committed: &Snapshot) {
    let summaries = committed.tables.values().map(|table| &table.base().summary);
    let directories = summaries.filter_map(|base| Some((base.directory?, base.footprint)));
    committed.storage.set_committed(Some(directories.collect()));
}
