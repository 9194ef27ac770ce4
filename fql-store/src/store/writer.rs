//! Committing and checkpointing.

use std::sync::Arc;

use super::gate::Refusal;
use super::record::Record;
use super::{Shared, Store, description};
use crate::base::storage::Tolerance;
use crate::disk::FORMAT_VERSION;
use crate::disk::lock::this_process;
use crate::disk::log::Log;
use crate::error::{Result, StoreError};
use crate::snapshot::Snapshot;
use crate::sync::unpoisoned;

/// The right to commit, which one thread has at a time. Dropping it commits nothing.
pub struct Writer {
    shared: Arc<Shared>,
}

/// The commit log, which a temporary store lacks, and the cost of replaying it.
#[derive(Default)]
pub(super) struct Journal {
    pub log: Option<Log>,
    pub cost: usize,
}

impl Journal {
    pub fn version(&self) -> u32 {
        self.log.as_ref().map_or(FORMAT_VERSION, Log::version)
    }
}

impl Writer {
    pub(super) fn acquire(store: &Store) -> Result<Self> {
        store.check_process()?;
        let shared = &store.shared;

        match shared.gate.enter(store.connection, store.lock_timeout) {
            Ok(()) => Ok(Self { shared: shared.clone() }),
            Err(Refusal::Deadlock) => Err(StoreError::OwnTransaction { place: shared.place() }),
            Err(Refusal::Pinned) => Err(StoreError::InsideTransaction { place: shared.place() }),
            Err(Refusal::OwnTimeout) => {
                Err(StoreError::OwnWriter { place: shared.place(), waited: store.lock_timeout })
            }
            Err(Refusal::Timeout) => Err(StoreError::Locked {
                place: shared.place(),
                holder: format!("another transaction of {}", this_process()),
                waited: store.lock_timeout,
            }),
        }
    }

    /// Promises that the thread which acquired it will end it. That thread then fails at once if it
    /// asks for another writer, rather than waiting for itself.
    pub fn pin_to_thread(&self) {
        self.shared.gate.pin();
    }

    /// The last committed state, which stays the last until this writer commits.
    pub fn snapshot(&self) -> Snapshot {
        self.shared.snapshot()
    }

    /// Makes `changed` the committed state. It is durable when this returns, and on any error
    /// but `Poisoned` nothing has changed.
    pub fn commit(self, changed: Snapshot) -> Result<()> {
        let mut journal = self.shared.journal()?;
        let old = self.snapshot();
        old.check_same_store(&changed.storage)?;

        // A catalog that this release wrote needs its format, which only a new log can name.
        let is_upgrade = journal.version() < FORMAT_VERSION && old.catalog != changed.catalog;
        let budget = old.storage.tuning.log_budget.saturating_sub(journal.cost);
        let record = Record::between(&old, &changed, budget);
        drop(old);
        if record.bytes.is_empty() {
            return Ok(());
        }

        let effect = record.effect();
        let is_checkpoint = effect.cost > budget || is_upgrade;
        if is_checkpoint {
            let version = if is_upgrade { FORMAT_VERSION } else { journal.version() };
            self.restart(&mut journal, changed, version)?;
        } else {
            self.write(&mut journal, |log| log.append(&record.bytes))?;
            journal.cost += effect.cost;
            self.publish(changed, effect.is_structural, journal.version());
        }

        if is_checkpoint || effect.is_structural {
            // The commit stands whether or not there is room to tidy up after it. `Store::verify`
            // reports what keeps failing.
            let _ = self.shared.storage.reclaim(Tolerance::Quarter);
        }
        Ok(())
    }

    pub(super) fn checkpoint(self) -> Result<()> {
        let mut journal = self.shared.journal()?;
        if journal.cost > 0 {
            let version = journal.version();
            self.restart(&mut journal, self.snapshot(), version)?;
        }
        self.shared.storage.reclaim(Tolerance::Sixteenth)
    }

    /// Commits `snapshot` as the only record of a new log.
    fn restart(&self, journal: &mut Journal, snapshot: Snapshot, version: u32) -> Result<()> {
        let folded = snapshot.folded()?;
        self.write(journal, |log| log.restart(&Record::whole(&folded).bytes, version))?;
        journal.cost = 0;
        self.publish(folded, true, version);
        Ok(())
    }

    fn write(
        &self,
        journal: &mut Journal,
        write: impl FnOnce(&mut Log) -> Result<()>,
    ) -> Result<()> {
        let Some(log) = &mut journal.log else { return Ok(()) };
        let outcome = write(log);
        if log.is_poisoned() {
            // Either state may be the one that survives, so nothing may be swept.
            self.shared.storage.set_committed(None);
        }
        outcome
    }

    fn publish(&self, snapshot: Snapshot, is_structural: bool, version: u32) {
        if is_structural {
            super::protect(&snapshot);
            description::refresh_if_possible(&snapshot, version);
        }
        // The old state is freed only once readers can go on.
        let old = std::mem::replace(&mut *unpoisoned(self.shared.committed.write()), snapshot);
        drop(old);
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        if self.shared.storage.blobs.owner.is_current() {
            self.shared.gate.leave();
        }
    }
}
