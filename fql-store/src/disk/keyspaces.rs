//! Our use of fjall: two keyspaces that are written only by ingestion, so that the journal stays
//! empty, and compacted only on request, so that there are no threads to wait for.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;
use std::sync::{Arc, Mutex};

use fjall::compaction::filter::{
    CompactionFilter, CompactionFilterResult, Context, Factory, ItemAccessor, Verdict,
};
use fjall::config::{
    BlockSizePolicy, CompressionPolicy, FilterPolicy, PartitioningPolicy, PinningPolicy,
};
use fjall::{Database, Keyspace, KeyspaceCreateOptions, LsmError};

use super::blobs::{BlobKey, IsLive, Shelf};
use super::{folder, preflight};
use crate::error::{IoContext, Result, StoreError};
use crate::sync::unpoisoned;

const NAMES: [&str; 2] = ["small", "large"];
/// It serves fjall's index blocks. Scans fill whatever there is, and fresh memory is slow.
const CACHE_BYTES: u64 = 4 << 20;

pub struct Keyspaces {
    shelves: [Keyspace; 2],
    sweeper: Sweeper,
    _database: Database,
}

impl Keyspaces {
    /// fjall cannot open a folder whose creation was cut short, so it is built under another name.
    pub fn create(path: &Path) -> Result<()> {
        let draft = folder::draft_of(path);
        if draft.exists() {
            fs::remove_dir_all(&draft).doing("remove", &draft)?;
        }
        let made =
            Self::connect(&draft).map(drop).map_err(|error| explain(error, "create", &draft));
        // fjall syncs what is in each keyspace's folder, but not that folder's name.
        let made = made.and_then(|()| folder::sync_parent(&draft.join("keyspaces/0")));
        let placed = made.and_then(|()| fs::rename(&draft, path).doing("create", path));
        placed.inspect_err(|_| drop(fs::remove_dir_all(&draft)))?;
        folder::sync_parent(path)
    }

    pub fn open(path: &Path) -> Result<Self> {
        preflight::check(path, NAMES.len())?;
        Self::connect(path).map_err(|error| explain(error, "open", path))
    }

    fn connect(path: &Path) -> fjall::Result<Self> {
        let sweeper = Sweeper::default();
        let factory: Arc<dyn Factory> = Arc::new(sweeper.clone());
        let database = Database::builder(path)
            .worker_threads_unchecked(0)
            .cache_size(CACHE_BYTES)
            .with_compaction_filter_factories(Arc::new(move |_| Some(factory.clone())))
            .open()?;
        let shelves =
            [database.keyspace(NAMES[0], options)?, database.keyspace(NAMES[1], options)?];
        Ok(Self { shelves, sweeper, _database: database })
    }

    pub fn shelf(&self, shelf: Shelf) -> &Keyspace {
        &self.shelves[shelf as usize]
    }

    /// Rewrites a shelf without its dead blobs.
    pub fn sweep(&self, shelf: Shelf, is_live: IsLive) -> fjall::Result<()> {
        *unpoisoned(self.sweeper.0.lock()) = Some(is_live);
        let outcome = self.shelf(shelf).major_compact();
        *unpoisoned(self.sweeper.0.lock()) = None;
        outcome
    }
}

fn options() -> KeyspaceCreateOptions {
    KeyspaceCreateOptions::default()
        // A block for each blob: reading a small column must not read a large neighbour too.
        .data_block_size_policy(BlockSizePolicy::all(1))
        .data_block_compression_policy(CompressionPolicy::disabled())
        .filter_policy(FilterPolicy::disabled())
        .expect_point_read_hits(true)
        // Opening then reads only the top of each file's index.
        .index_block_partitioning_policy(PartitioningPolicy::all(true))
        .index_block_pinning_policy(PinningPolicy::all(false))
}

/// The compaction filter. It keeps everything unless a sweep is under way.
#[derive(Clone, Default)]
struct Sweeper(Arc<Mutex<Option<IsLive>>>);

impl Factory for Sweeper {
    fn name(&self) -> &str {
        "sweeper"
    }

    fn make_filter(&self, _: &Context) -> Box<dyn CompactionFilter> {
        Box::new(self.clone())
    }
}

impl CompactionFilter for Sweeper {
    fn filter_item(&mut self, item: ItemAccessor<'_>, _: &Context) -> CompactionFilterResult {
        Ok(match (&*unpoisoned(self.0.lock()), BlobKey::from_bytes(item.key())) {
            (Some(is_live), Some(key)) if !is_live(key.id) => Verdict::Destroy,
            _ => Verdict::Keep,
        })
    }
}

pub fn explain(error: fjall::Error, action: &'static str, path: &Path) -> StoreError {
    use ErrorKind::{InvalidData, InvalidInput, NotFound, Other, UnexpectedEof};
    let what = match error {
        // The excepted kinds come from following damaged metadata, not from the system.
        fjall::Error::Io(cause) | fjall::Error::Storage(LsmError::Io(cause))
            if !matches!(
                cause.kind(),
                InvalidData | InvalidInput | NotFound | Other | UnexpectedEof
            ) =>
        {
            return StoreError::Io { action, path: path.to_owned(), cause };
        }
        fjall::Error::Storage(LsmError::ChecksumMismatch { .. }) => "a checksum fails".to_owned(),
        other => format!("a file is missing or cannot be understood ({other})"),
    };
    StoreError::corrupt(what).within(path.display())
}
