//! Immutable blobs by number. fjall is opened only when one is needed.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::{Arc, OnceLock, RwLock};

use byteview::ByteView;
use tempfile::TempDir;

use super::folder;
use super::keyspaces::{Keyspaces, explain};
use super::lock::ProcessLock;
use crate::error::{IoContext, Result, StoreError};
use crate::process::Owner;
use crate::sync::{TryInit, unpoisoned};

/// The low bits of an id count within its segment.
pub const SEGMENT_SHIFT: u32 = 28;
/// At least what fjall adds to each blob on disk.
pub const BLOB_OVERHEAD: u64 = 128;
/// Just under the size at which fjall starts another file.
pub const INGESTION_BYTES: usize = 56 << 20;

/// Small, frequent writes are kept apart, so that tidying them does not rewrite the bulk.
#[derive(Clone, Copy, PartialEq)]
pub enum Shelf {
    Small = 0,
    Large = 1,
}

impl Shelf {
    pub const BOTH: [Self; 2] = [Self::Small, Self::Large];

    /// Even segments are small, and odd ones large.
    pub fn of(id: u64) -> Self {
        Self::BOTH[(id >> SEGMENT_SHIFT) as usize % 2]
    }
}

/// The blobs that share an id, such as the columns of a chunk, live and die together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct BlobKey {
    pub id: u64,
    pub index: u32,
}

impl BlobKey {
    pub fn new(id: u64, index: usize) -> Self {
        Self { id, index: index as u32 }
    }

    pub fn to_bytes(self) -> [u8; 12] {
        let mut bytes = [0; 12];
        bytes[..8].copy_from_slice(&self.id.to_be_bytes());
        bytes[8..].copy_from_slice(&self.index.to_be_bytes());
        bytes
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (id, index) = bytes.split_first_chunk()?;
        Some(Self {
            id: u64::from_be_bytes(*id),
            index: u32::from_be_bytes(index.try_into().ok()?),
        })
    }
}

pub type IsLive = Arc<dyn Fn(u64) -> bool + Send + Sync>;
type Memory = RwLock<BTreeMap<BlobKey, ByteView>>;

#[derive(Default)]
pub struct Usage {
    pub bytes: u64,
    pub files: usize,
}

pub struct Blobs {
    // Declared first, so that it is closed before the folder is unlocked or removed.
    keyspaces: RwLock<Option<Keyspaces>>,
    home: Home,
    pub owner: Owner,
}

enum Home {
    Durable(ProcessLock),
    /// The small shelf is in memory, and the large one in a folder that is made on demand.
    Temporary {
        small: Memory,
        dir: OnceLock<TempDir>,
    },
}

impl Blobs {
    pub fn durable(lock: ProcessLock) -> Self {
        Self { keyspaces: RwLock::default(), home: Home::Durable(lock), owner: Owner::current() }
    }

    pub fn temporary() -> Self {
        let home = Home::Temporary { small: Memory::default(), dir: OnceLock::new() };
        Self { keyspaces: RwLock::default(), home, owner: Owner::current() }
    }

    /// Fails unless the folder's files are this store's to open and change.
    pub fn check_access(&self) -> Result<()> {
        self.owner.check()?;
        match &self.home {
            Home::Durable(lock) => lock.place.check(),
            Home::Temporary { .. } => Ok(()),
        }
    }

    /// Clears up after a process that died with the database open. Gives whether one did.
    pub fn recover(&self) -> bool {
        let Home::Durable(lock) = &self.home else { return false };
        if !lock.was_abandoned.swap(false, Ordering::Relaxed) {
            return false;
        }

        let path = lock.place.dir.join(folder::CHUNKS);
        folder::remove_drafts(&lock.place.dir);
        // Opening fjall reports what comes of a failure here.
        let _ = Keyspaces::break_stale_lock(&path);
        true
    }

    pub fn durable_dir(&self) -> Option<&Path> {
        match &self.home {
            Home::Durable(lock) => Some(&lock.place.dir),
            Home::Temporary { .. } => None,
        }
    }

    /// A folder that may be written to.
    pub fn dir(&self) -> Result<&Path> {
        match &self.home {
            Home::Durable(lock) => Ok(&lock.place.dir),
            Home::Temporary { dir, .. } => {
                let create = || TempDir::with_prefix("fql-");
                let create = || create().doing("create a folder in", &std::env::temp_dir());
                dir.or_try_init(create).map(TempDir::path)
            }
        }
    }

    fn memory(&self, shelf: Shelf) -> Option<&Memory> {
        match &self.home {
            Home::Temporary { small, .. } if shelf == Shelf::Small => Some(small),
            _ => None,
        }
    }

    fn is_on_disk(&self) -> Result<bool> {
        if matches!(&self.home, Home::Temporary { dir, .. } if dir.get().is_none()) {
            return Ok(false);
        }
        let path = self.path()?;
        let replaced = path.with_file_name(folder::REPLACED_CHUNKS);
        Ok(path.try_exists().doing("read", &path)? || replaced.exists())
    }

    fn path(&self) -> Result<PathBuf> {
        Ok(self.dir()?.join(folder::CHUNKS))
    }

    fn with_keyspaces<T>(
        &self,
        action: &'static str,
        work: impl FnOnce(&Keyspaces) -> fjall::Result<T>,
    ) -> Result<T> {
        self.owner.check()?;
        loop {
            if let Some(keyspaces) = &*unpoisoned(self.keyspaces.read()) {
                return work(keyspaces).or_else(|error| Err(explain(error, action, &self.path()?)));
            }
            let mut keyspaces = unpoisoned(self.keyspaces.write());
            if keyspaces.is_none() {
                self.check_access()?;
                let path = self.path()?;
                Keyspaces::settle(&path)?;
                *keyspaces = Some(Keyspaces::open(&path)?);
            }
        }
    }

    pub fn get(&self, key: BlobKey) -> Result<ByteView> {
        self.owner.check()?;
        let shelf = Shelf::of(key.id);
        let blob = match self.memory(shelf) {
            Some(memory) => unpoisoned(memory.read()).get(&key).cloned(),
            None => self
                .with_keyspaces("read", |keyspaces| keyspaces.shelf(shelf).get(key.to_bytes()))?
                .map(ByteView::from),
        };
        blob.ok_or_else(|| StoreError::corrupt(format!("blob {}/{} is missing", key.id, key.index)))
    }

    /// Stores blobs of one shelf, whose keys ascend. They are durable when this returns.
    pub fn put(&self, shelf: Shelf, blobs: Vec<(BlobKey, ByteView)>) -> Result<()> {
        if blobs.is_empty() {
            return Ok(());
        }
        self.check_access()?;
        if let Some(memory) = self.memory(shelf) {
            unpoisoned(memory.write()).extend(blobs);
            return Ok(());
        }
        if !self.is_on_disk()? {
            let _exclusive = unpoisoned(self.keyspaces.write());
            if !self.is_on_disk()? {
                Keyspaces::create(&self.path()?)?;
            }
        }
        let outcome = self.with_keyspaces("write to", |keyspaces| keyspaces.ingest(shelf, blobs));
        // After a failure fjall's memory may lag its files. Reopening also removes partial ones.
        outcome.inspect_err(|_| self.close())
    }

    /// The highest id on disk, live or not.
    pub fn last_id(&self) -> Result<u64> {
        if !self.is_on_disk()? {
            return Ok(0);
        }
        self.with_keyspaces("read", |keyspaces| {
            let mut last = 0;
            for guard in Shelf::BOTH
                .iter()
                .filter_map(|&s| keyspaces.shelf(s).last_key_value())
            {
                last = last.max(BlobKey::from_bytes(&guard.key()?).map_or(0, |key| key.id));
            }
            Ok(last)
        })
    }

    pub fn usage(&self, shelf: Shelf) -> Result<Usage> {
        if let Some(memory) = self.memory(shelf) {
            let size = |blob: &ByteView| blob.len() as u64 + BLOB_OVERHEAD;
            return Ok(Usage {
                bytes: unpoisoned(memory.read()).values().map(size).sum(),
                files: 0,
            });
        }
        if !self.is_on_disk()? {
            return Ok(Usage::default());
        }
        self.with_keyspaces("read", |keyspaces| {
            let shelf = keyspaces.shelf(shelf);
            Ok(Usage { bytes: shelf.disk_space(), files: shelf.table_count() })
        })
    }

    /// Removes the dead blobs of a shelf, and gives their space back.
    pub fn sweep(&self, shelf: Shelf, is_live: IsLive) -> Result<()> {
        if let Some(memory) = self.memory(shelf) {
            unpoisoned(memory.write()).retain(|key, _| is_live(key.id));
            return Ok(());
        }
        let outcome = self.with_keyspaces("compact", |keyspaces| keyspaces.sweep(shelf, is_live));
        // fjall keeps the replaced files until it is closed, and half-written ones until it opens.
        self.close();
        outcome
    }

    /// Reads every blob on disk, live or not, as a sweep would.
    pub fn read_all(&self) -> Result<()> {
        if !self.is_on_disk()? {
            return Ok(());
        }
        self.with_keyspaces("read", |keyspaces| {
            let mut blobs = Shelf::BOTH.iter().flat_map(|&shelf| keyspaces.shelf(shelf).iter());
            blobs.try_for_each(|blob| blob.value().map(drop))
        })
    }

    /// Replaces fjall's folder by one with only the `live` blobs. Unlike a sweep, this reads no
    /// others, so damage in those does not stop it. The caller keeps writers out meanwhile.
    pub fn rebuild(&self, live: &BTreeSet<BlobKey>) -> Result<()> {
        self.check_access()?;
        let path = self.path()?;
        let draft = Keyspaces::draft(&path, |fresh| {
            for shelf in Shelf::BOTH.into_iter().filter(|&shelf| self.memory(shelf).is_none()) {
                let mut keys = live.iter().filter(|key| Shelf::of(key.id) == shelf).peekable();
                while keys.peek().is_some() {
                    let blobs = self.one_ingestion(&mut keys)?;
                    fresh
                        .ingest(shelf, blobs)
                        .map_err(|error| explain(error, "rebuild", &path))?;
                }
            }
            Ok(())
        })?;

        let mut keyspaces = unpoisoned(self.keyspaces.write());
        *keyspaces = None;
        Keyspaces::replace(&path, &draft)
    }

    /// Reads as many of `keys` as one ingestion should take.
    fn one_ingestion<'a>(
        &self,
        keys: impl Iterator<Item = &'a BlobKey>,
    ) -> Result<Vec<(BlobKey, ByteView)>> {
        let mut blobs = Vec::new();
        let mut bytes = 0;
        for &key in keys {
            let blob = self.get(key)?;
            bytes += blob.len();
            blobs.push((key, blob));
            if bytes >= INGESTION_BYTES {
                break;
            }
        }
        Ok(blobs)
    }

    /// Closes fjall, with its cache, until it is next needed.
    pub fn close(&self) {
        *unpoisoned(self.keyspaces.write()) = None;
    }
}

impl Drop for Blobs {
    fn drop(&mut self) {
        if self.owner.is_current() {
            return;
        }
        // In a forked child, these would end the parent's lock on fjall and delete its files.
        std::mem::forget(unpoisoned(self.keyspaces.get_mut()).take());
        if let Home::Temporary { dir, .. } = &mut self.home {
            std::mem::forget(dir.take());
        }
    }
}
