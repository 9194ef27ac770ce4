//! Checkpoints on request, verification and backups.

use std::path::Path;

use super::open::{OpenOptions, prepared};
use super::record::Record;
use super::{Store, description};
use crate::base::storage::{Storage, Tolerance};
use crate::disk::blobs::Blobs;
use crate::disk::folder;
use crate::disk::lock::{LockWait, ProcessLock};
use crate::disk::log::Log;
use crate::error::{Result, StoreError};
use crate::limits::Tuning;

impl Store {
    /// Folds the deltas into chunks and gives space back, which commits also do when it is due.
    /// It waits as `writer` does.
    pub fn checkpoint(&self) -> Result<()> {
        self.writer()?.checkpoint()
    }

    /// Reads everything that is committed, and checks its checksums, order, bounds and counts.
    /// Then it does the upkeep that is due, whose failures a commit does not report, and reads the
    /// garbage that is left.
    pub fn verify(&self) -> Result<()> {
        let storage = &self.shared.storage;
        self.shared.journal()?.log.as_ref().map_or(Ok(()), Log::verify)?;

        storage.blobs.close();
        for (id, table) in &self.snapshot().tables {
            table
                .verify()
                .map_err(|error| error.within(format_args!("table {}", id.0)))?;
        }

        let journal = self.shared.journal()?;
        storage.reclaim(Tolerance::Quarter)?;
        storage.verify_garbage()?;
        description::refresh(&self.snapshot(), journal.version())
    }

    /// Copies the last committed state into `dir`, which must be missing or empty. Commits may go
    /// on meanwhile. The copy becomes a database only once it is complete.
    pub fn backup(&self, dir: &Path) -> Result<()> {
        self.check_process()?;
        let check_unused = || match Self::exists(dir) {
            true => Err(StoreError::AlreadyExists { dir: dir.to_owned() }),
            false => Ok(()),
        };
        check_unused()?;

        let dir = prepared(dir)?;
        let mut wait = LockWait::new(&dir, OpenOptions::default().lock_timeout, None);
        let lock = loop {
            match ProcessLock::try_acquire(&dir)? {
                Some(lock) => break lock,
                None => wait.pause()?,
            }
        };
        let copy = Storage::new(Blobs::durable(lock), Tuning::default());
        check_unused()?;

        // The copy has the same format, so every release that reads this database reads it too.
        let journal = self.shared.journal()?;
        let version = journal.version();
        let snapshot = self.snapshot();
        drop(journal);

        let copied = self.copy_blobs([&snapshot], &copy);
        let logged =
            copied.and_then(|()| Log::create(&dir, &Record::whole(&snapshot).bytes, version));
        if let Err(error) = logged {
            copy.blobs.close();
            folder::abandon(&dir);
            return Err(error);
        }

        // The copy is complete without it, and opening writes it again.
        let _ = description::write(&dir, &snapshot, version);
        Ok(())
    }
}
