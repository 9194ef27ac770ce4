//! What all snapshots of a store share: the blobs, a cache, and the account of which are in use.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, MutexGuard};

use foldhash::{HashMap, HashSet};

use super::chunk::read_directory;
use super::reader::ChunkCache;
use crate::column::sketch::SKETCH_BYTES;
use crate::disk::blobs::{BlobKey, Blobs, SEGMENT_SHIFT, Shelf};
use crate::error::{Result, StoreError, intact};
use crate::limits::Tuning;
use crate::sync::unpoisoned;

/// Less garbage than this is never worth a sweep.
const NEGLIGIBLE_BYTES: u64 = 128 << 10;
/// Each file adds to the time to open. A shelf may have this many more than its size needs.
const SPARE_FILES: usize = 12;
const BYTES_PER_FILE: u64 = 32 << 20;

/// The bytes that a directory and its chunks take on each shelf.
pub type Footprint = [u64; 2];

pub struct Storage {
    pub blobs: Blobs,
    pub cache: ChunkCache,
    pub tuning: Tuning,
    ledger: Mutex<Ledger>,
}

#[derive(Default)]
struct Ledger {
    /// The directories that are in use in memory, and by how many bases.
    pinned: HashMap<u64, (usize, Footprint)>,
    /// The directories that the commit log refers to; `None` while that is not known.
    committed: Option<Vec<(u64, Footprint)>>,
    /// The number of outputs whose blobs may not belong to a directory yet.
    outputs: usize,
    next_segment: Option<u64>,
    /// Whether there may be garbage to sweep at closing. A mere reader does not look.
    is_untidy: bool,
}

impl Ledger {
    /// The directories whose blobs must be kept, or `None` while others may be needed too.
    fn live_directories(&self) -> Option<HashMap<u64, Footprint>> {
        let committed = self.committed.as_ref().filter(|_| self.outputs == 0)?;
        let pinned = self.pinned.iter().map(|(&id, &(_, footprint))| (id, footprint));
        Some(pinned.chain(committed.iter().copied()).collect())
    }
}

/// How much garbage a shelf may hold, as a fraction of its live bytes.
#[derive(Clone, Copy)]
pub enum Tolerance {
    Quarter = 4,
    Sixteenth = 16,
}

impl Storage {
    pub fn new(blobs: Blobs, tuning: Tuning) -> Arc<Self> {
        Arc::new(Self { blobs, cache: ChunkCache::default(), tuning, ledger: Mutex::default() })
    }

    /// Fails in a forked child, where a thread that no longer exists may hold it.
    fn ledger(&self) -> Result<MutexGuard<'_, Ledger>> {
        self.blobs.owner.check()?;
        Ok(unpoisoned(self.ledger.lock()))
    }

    /// A forked child never sweeps, so it keeps no account.
    fn note(&self, change: impl FnOnce(&mut Ledger)) {
        if let Ok(mut ledger) = self.ledger() {
            change(&mut ledger);
        }
    }

    pub fn pin(&self, directory: u64, footprint: Footprint) {
        self.note(|ledger| ledger.pinned.entry(directory).or_insert((0, footprint)).0 += 1);
    }

    pub fn unpin(&self, directory: u64) {
        self.note(|ledger| match ledger.pinned.get_mut(&directory) {
            Some((count, _)) if *count > 1 => *count -= 1,
            _ => drop(ledger.pinned.remove(&directory)),
        });
    }

    pub fn set_committed(&self, directories: Option<Vec<(u64, Footprint)>>) {
        self.note(|ledger| ledger.committed = directories);
    }

    /// Clears up after a process that died with the database open. Its garbage goes at closing.
    pub fn recover(&self) {
        if self.blobs.recover() {
            self.note(|ledger| ledger.is_untidy = true);
        }
    }

    /// Holds off sweeps until `end_output`.
    pub fn begin_output(&self) {
        self.note(|ledger| {
            ledger.outputs += 1;
            ledger.is_untidy = true;
        });
    }

    pub fn end_output(&self) {
        self.note(|ledger| ledger.outputs -= 1);
    }

    /// The first id of a segment that has never been used.
    pub fn new_segment(&self, shelf: Shelf) -> Result<u64> {
        let mut ledger = self.ledger()?;
        let even = self.next_segment(&mut ledger)?;
        ledger.next_segment = Some(even + 2);
        Ok((even + shelf as u64) << SEGMENT_SHIFT)
    }

    fn next_segment(&self, ledger: &mut Ledger) -> Result<u64> {
        if let Some(next) = ledger.next_segment {
            return Ok(next);
        }

        let last_id = match (self.blobs.last_id(), &ledger.committed) {
            // The last blob may be garbage. No output has a segment yet, so none has written any.
            (Err(StoreError::Corrupt { .. }), Some(committed)) => {
                let committed = committed.iter().map(|&(id, _)| id);
                self.rebuild(ledger.pinned.keys().copied().chain(committed))?;
                self.blobs.last_id()?
            }
            (outcome, _) => outcome?,
        };

        // Were files lost, new blobs could otherwise take the ids of the missing ones.
        let complete = ledger.committed.iter().flatten().all(|&(id, _)| id <= last_id);
        intact(complete, "the files that hold its chunks are missing")?;

        let next = ((last_id >> SEGMENT_SHIFT) + 1).next_multiple_of(2);
        Ok(*ledger.next_segment.insert(next))
    }

    /// Sweeps the shelves that hold too much garbage or too many files. The caller keeps commits
    /// and other sweeps out meanwhile.
    pub fn reclaim(&self, tolerance: Tolerance) -> Result<()> {
        match self.sweep(tolerance) {
            // A sweep reads the garbage too. If only that is damaged, a rebuild gets past it.
            Err(damage @ StoreError::Corrupt { .. }) => self.rebuild_after(damage),
            outcome => outcome,
        }
    }

    /// Reads the blobs that nothing uses any more. The caller has found the others intact.
    pub fn verify_garbage(&self) -> Result<()> {
        match self.blobs.read_all() {
            Err(StoreError::Corrupt { what }) => Err(StoreError::DamagedGarbage { what }),
            outcome => outcome,
        }
    }

    fn sweep(&self, tolerance: Tolerance) -> Result<()> {
        self.blobs.check_access()?;
        let mut ledger = self.ledger()?;
        ledger.is_untidy = true;
        let Some(directories) = ledger.live_directories() else {
            return Ok(());
        };

        // Whatever is written from now on has a higher id, or shares what is live now.
        let first_new_id = self.next_segment(&mut ledger)? << SEGMENT_SHIFT;
        drop(ledger);

        for shelf in Shelf::BOTH {
            let live: u64 = directories.values().map(|footprint| footprint[shelf as usize]).sum();
            let usage = self.blobs.usage(shelf)?;
            if usage.bytes > live + NEGLIGIBLE_BYTES.max(live / tolerance as u64)
                || usage.files > SPARE_FILES + (usage.bytes / BYTES_PER_FILE) as usize
            {
                let keys = self.reachable(directories.keys().copied())?;
                let ids: HashSet<u64> = keys.iter().map(|key| key.id).collect();
                self.blobs
                    .sweep(shelf, Arc::new(move |id| id >= first_new_id || ids.contains(&id)))?;
            }
        }

        Ok(())
    }

    /// Fails with `damage` while a load is under way, whose blobs a rebuild would lose.
    fn rebuild_after(&self, damage: StoreError) -> Result<()> {
        // Holding the ledger keeps new loads out.
        let ledger = self.ledger()?;
        let directories = ledger.live_directories().ok_or(damage)?;
        self.rebuild(directories.into_keys())
    }

    fn rebuild(&self, directories: impl Iterator<Item = u64>) -> Result<()> {
        self.blobs.rebuild(&self.reachable(directories)?)?;
        // The ids of the garbage may be given out again.
        self.cache.clear();
        Ok(())
    }

    /// The blobs of these directories and of their chunks.
    pub fn reachable(&self, directories: impl Iterator<Item = u64>) -> Result<BTreeSet<BlobKey>> {
        let mut keys = BTreeSet::new();
        for directory in directories {
            let entries = BlobKey::new(directory, 0);
            let sketches = BlobKey::new(directory, 1);
            keys.extend([entries, sketches]);

            let columns = self.blobs.get(sketches)?.len() / SKETCH_BYTES;
            for chunk in read_directory(self.blobs.get(entries)?)? {
                keys.extend((0..columns).map(|column| BlobKey::new(chunk.columns.id, column)));
                keys.extend(chunk.patch.map(|patch| BlobKey::new(patch.id, 0)));
            }
        }
        Ok(keys)
    }
}

impl Drop for Storage {
    fn drop(&mut self) {
        // Old snapshots and rolled-back loads have only now let go. The next writer can retry.
        let is_untidy = self.ledger().is_ok_and(|ledger| ledger.is_untidy);
        if is_untidy && self.blobs.durable_dir().is_some() {
            let _ = self.reclaim(Tolerance::Quarter);
        }
    }
}
