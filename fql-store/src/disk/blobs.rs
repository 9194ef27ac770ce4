//! Immutable blobs by number. fjall is opened only when one is needed.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock, RwLock};

use byteview::ByteView;
use tempfile::TempDir;

use super::folder;
use super::keyspaces::{Keyspaces, explain};
use super::lock::ProcessLock;
use crate::error::{IoContext, Result, StoreError};
use crate::sync::{TryInit, unpoisoned};

/// The low bits of an id count within its segment.
pub const SEGMENT_SHIFT: u32 = 28;
/// At least what fjall adds to each blob on disk.
pub const BLOB_OVERHEAD: u64 = 128;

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

    fn to_bytes(self) -> [u8; 12] {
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
}

enum Home {
    Durable {
        dir: PathBuf,
        _lock: ProcessLock,
    },
    /// The small shelf is in memory, and the large one in a folder that is made on demand.
    Temporary {
        small: Memory,
        dir: OnceLock<TempDir>,
    },
}

impl Blobs {
    pub fn durable(dir: &Path, lock: ProcessLock) -> Self {
        let home = Home::Durable { dir: dir.to_owned(), _lock: lock };
        Self { keyspaces: RwLock::default(), home }
    }

    pub fn temporary() -> Self {
        let home = Home::Temporary { small: Memory::default(), dir: OnceLock::new() };
        Self { keyspaces: RwLock::default(), home }
    }

    pub fn durable_dir(&self) -> Option<&Path> {
        match &self.home {
            Home::Durable { dir, .. } => Some(dir),
            Home::Temporary { .. } => None,
        }
    }

    /// A folder that may be written to.
    pub fn dir(&self) -> Result<&Path> {
        match &self.home {
            Home::Durable { dir, .. } => Ok(dir),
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
        path.try_exists().doing("read", &path)
    }

    fn path(&self) -> Result<PathBuf> {
        Ok(self.dir()?.join(folder::CHUNKS))
    }

    fn with_keyspaces<T>(
        &self,
        action: &'static str,
        work: impl FnOnce(&Keyspaces) -> fjall::Result<T>,
    ) -> Result<T> {
        loop {
            if let Some(keyspaces) = &*unpoisoned(self.keyspaces.read()) {
                return work(keyspaces).or_else(|error| Err(explain(error, action, &self.path()?)));
            }
            let mut keyspaces = unpoisoned(self.keyspaces.write());
            if keyspaces.is_none() {
                *keyspaces = Some(Keyspaces::open(&self.path()?)?);
            }
        }
    }

    pub fn get(&self, key: BlobKey) -> Result<ByteView> {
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
        let outcome = self.with_keyspaces("write to", |keyspaces| {
            let mut ingestion = keyspaces.shelf(shelf).start_ingestion()?;
            blobs.into_iter().try_for_each(|(key, blob)| ingestion.write(key.to_bytes(), blob))?;
            ingestion.finish()
        });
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
            for guard in Shelf::BOTH.iter().filter_map(|&s| keyspaces.shelf(s).last_key_value()) {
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

    /// Closes fjall, with its cache, until it is next needed.
    pub fn close(&self) {
        *unpoisoned(self.keyspaces.write()) = None;
    }
}
