//! Keeping snapshots while the store is closed, and knowing whether it changed meanwhile.

use std::sync::Arc;
use std::time::SystemTime;

use byteview::ByteView;

use super::Store;
use super::record::{self, Record};
use crate::base::output::Output;
use crate::base::storage::Storage;
use crate::disk::blobs::Blobs;
use crate::disk::folder;
use crate::error::Result;
use crate::snapshot::Snapshot;

/// Two stamps of a folder are equal only if its contents are.
#[derive(PartialEq, Eq)]
pub struct Stamp {
    record: Vec<u8>,
    /// A database that was made anew may give the same ids to other chunks.
    written: Option<SystemTime>,
}

impl Store {
    pub fn stamp(&self) -> Stamp {
        let log = self
            .shared
            .storage
            .blobs
            .durable_dir()
            .map(|dir| dir.join(folder::LOG));
        let written = log.and_then(|log| log.metadata().ok()?.modified().ok());
        Stamp { record: Record::whole(&self.snapshot()).bytes, written }
    }

    /// Whether a snapshot keeps this store open.
    pub fn holds(&self, snapshot: &Snapshot) -> bool {
        Arc::ptr_eq(&self.shared.storage, &snapshot.storage)
    }

    /// Replaces those snapshots that keep this store open with copies in temporary storage.
    /// Chunks that several have are copied once.
    pub fn detach(&self, mut snapshots: Vec<&mut Snapshot>) -> Result<()> {
        snapshots.retain(|snapshot| self.holds(snapshot));
        let copy = Storage::new(Blobs::temporary(), self.shared.storage.tuning);
        self.copy_blobs(snapshots.iter().map(|snapshot| &**snapshot), &copy)?;
        for snapshot in snapshots {
            let mut detached = Snapshot::empty(copy.clone());
            record::replay(&mut detached, ByteView::new(&Record::whole(snapshot).bytes))?;
            *snapshot = detached;
        }
        Ok(())
    }

    pub(super) fn copy_blobs<'a>(
        &self,
        snapshots: impl IntoIterator<Item = &'a Snapshot>,
        copy: &Arc<Storage>,
    ) -> Result<()> {
        let tables = snapshots.into_iter().flat_map(|snapshot| snapshot.tables.values());
        let directories = tables.filter_map(|table| table.base().summary.directory);
        let keys = self.shared.storage.reachable(directories)?;

        let blobs = &self.shared.storage.blobs;
        let mut output = Output::new(copy);
        keys.into_iter()
            .try_for_each(|key| output.put(key, blobs.get(key)?))?;
        output.finish()
    }
}
