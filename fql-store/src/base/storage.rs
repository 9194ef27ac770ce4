//! What all snapshots of a store share: the blobs, a cache, and the account of which are in use.

use std::sync::{Arc, Mutex, MutexGuard};

use foldhash::{HashMap, HashSet};

use super::chunk::read_directory;
use super::reader::ChunkCache;
use crate::disk::blobs::{BlobKey, Blobs, SEGMENT_SHIFT, Shelf};
use crate::error::{Result, intact};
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

    fn ledger(&self) -> MutexGuard<'_, Ledger> {
        unpoisoned(self.ledger.lock())
    }

    pub fn pin(&self, directory: u64, footprint: Footprint) {
        self.ledger().pinned.entry(directory).or_insert((0, footprint)).0 += 1;
    }

    pub fn unpin(&self, directory: u64) {
        let pinned = &mut self.ledger().pinned;
        match pinned.get_mut(&directory) {
            Some((count, _)) if *count > 1 => *count -= 1,
            _ => drop(pinned.remove(&directory)),
        }
    }

    pub fn set_committed(&self, directories: Option<Vec<(u64, Footprint)>>) {
        self.ledger().committed = directories;
    }

    pub fn sweep_at_closing(&self) {
        self.ledger().is_untidy = true;
    }

    /// Holds off sweeps until `end_output`.
    pub fn begin_output(&self) {
        let mut ledger = self.ledger();
        ledger.outputs += 1;
        ledger.is_untidy = true;
    }

    pub fn end_output(&self) {
        self.ledger().outputs -= 1;
    }

    /// The first id of a segment that has never been used.
    pub fn new_segment(&self, shelf: Shelf) -> Result<u64> {
        let mut ledger = self.ledger();
        let even = self.next_segment(&mut ledger)?;
        ledger.next_segment = Some(even + 2);
        Ok((even + shelf as u64) << SEGMENT_SHIFT)
    }

    fn next_segment(&self, ledger: &mut Ledger) -> Result<u64> {
        let next = match ledger.next_segment {
            Some(next) => next,
            None => {
                // Were files lost, new blobs could otherwise take the ids of the missing ones.
                let last_id = self.blobs.last_id()?;
                let complete = ledger.committed.iter().flatten().all(|&(id, _)| id <= last_id);
                intact(complete, "the files that hold its chunks are missing")?;
                ((last_id >> SEGMENT_SHIFT) + 1).next_multiple_of(2)
            }
        };
        Ok(*ledger.next_segment.insert(next))
    }

    /// Sweeps the shelves that hold too much garbage or too many files. The caller keeps commits
    /// and other sweeps out meanwhile.
    pub fn reclaim(&self, tolerance: Tolerance) -> Result<()> {
        let mut ledger = self.ledger();
        ledger.is_untidy = true;
        let Some(committed) = ledger.committed.clone().filter(|_| ledger.outputs == 0) else {
            return Ok(());
        };
        let pinned = ledger.pinned.iter().map(|(&id, &(_, footprint))| (id, footprint));
        let directories: HashMap<u64, Footprint> = pinned.chain(committed).collect();
        // Whatever is written from now on has a higher id, or shares what is live now.
        let first_new_id = self.next_segment(&mut ledger)? << SEGMENT_SHIFT;
        drop(ledger);

        for shelf in Shelf::BOTH {
            let live: u64 = directories.values().map(|footprint| footprint[shelf as usize]).sum();
            let usage = self.blobs.usage(shelf)?;
            if usage.bytes > live + NEGLIGIBLE_BYTES.max(live / tolerance as u64)
                || usage.files > SPARE_FILES + (usage.bytes / BYTES_PER_FILE) as usize
            {
                let ids = self.reachable(directories.keys().copied())?;
                self.blobs
                    .sweep(shelf, Arc::new(move |id| id >= first_new_id || ids.contains(&id)))?;
            }
        }
        Ok(())
    }

    fn reachable(&self, directories: impl Iterator<Item = u64>) -> Result<HashSet<u64>> {
        let mut ids = HashSet::default();
        for directory in directories {
            ids.insert(directory);
            for chunk in read_directory(self.blobs.get(BlobKey::new(directory, 0))?)? {
                ids.insert(chunk.columns.id);
                ids.extend(chunk.patch.map(|patch| patch.id));
            }
        }
        Ok(ids)
    }
}

impl Drop for Storage {
    fn drop(&mut self) {
        // Old snapshots and rolled-back loads have only now let go. The next writer can retry.
        if self.ledger().is_untidy && self.blobs.durable_dir().is_some() {
            let _ = self.reclaim(Tolerance::Quarter);
        }
    }
}
