//! Committing and checkpointing.

use std::sync::Arc;
use std::time::Duration;

use super::record::Record;
use super::{Shared, description};
use crate::base::storage::Tolerance;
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

impl Writer {
    pub(super) fn acquire(shared: &Arc<Shared>, timeout: Duration) -> Result<Self> {
        if !shared.gate.enter(timeout) {
            let holder = format!("another transaction of {}", this_process());
            return Err(StoreError::Locked { place: shared.place(), holder, waited: timeout });
        }
        Ok(Self { shared: shared.clone() })
    }

    /// The last committed state, which stays the last until this writer commits.
    pub fn snapshot(&self) -> Snapshot {
        self.shared.snapshot()
    }

    /// Makes `changed` the committed state. It is durable when this returns, and on any error
    /// but `Poisoned` nothing has changed.
    pub fn commit(self, changed: Snapshot) -> Result<()> {
        let old = self.snapshot();
        old.check_same_store(&changed.storage)?;
        let mut journal = unpoisoned(self.shared.journal.lock());
        let budget = old.storage.tuning.log_budget.saturating_sub(journal.cost);
        let record = Record::between(&old, &changed, budget);
        drop(old);
        if record.bytes.is_empty() {
            return Ok(());
        }
        let effect = record.effect();
        let is_checkpoint = effect.cost > budget;
        if is_checkpoint {
            self.restart(&mut journal, changed)?;
        } else {
            self.write(&mut journal, |log| log.append(&record.bytes))?;
            journal.cost += effect.cost;
            self.publish(changed, effect.is_structural);
        }
        if is_checkpoint || effect.is_structural {
            // The commit stands whether or not there is room to tidy up after it.
            let _ = self.shared.storage.reclaim(Tolerance::Quarter);
        }
        Ok(())
    }

    pub(super) fn checkpoint(self) -> Result<()> {
        let mut journal = unpoisoned(self.shared.journal.lock());
        if journal.cost > 0 {
            self.restart(&mut journal, self.snapshot())?;
        }
        self.shared.storage.reclaim(Tolerance::Sixteenth)
    }

    /// Commits `snapshot` as the only record of a new log.
    fn restart(&self, journal: &mut Journal, snapshot: Snapshot) -> Result<()> {
        let folded = snapshot.folded()?;
        self.write(journal, |log| log.restart(&Record::whole(&folded).bytes))?;
        journal.cost = 0;
        self.publish(folded, true);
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

    fn publish(&self, snapshot: Snapshot, is_structural: bool) {
        if is_structural {
            super::protect(&snapshot);
            if let Some(dir) = snapshot.storage.blobs.durable_dir() {
                description::refresh(dir, &snapshot);
            }
        }
        // The old state is freed only once readers can go on.
        let old = std::mem::replace(&mut *unpoisoned(self.shared.committed.write()), snapshot);
        drop(old);
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.shared.gate.leave();
    }
}
