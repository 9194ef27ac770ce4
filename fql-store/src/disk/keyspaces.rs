//! Our use of fjall: two keyspaces that are written only by ingestion, so that the journal stays
//! empty, and compacted only on request, so that there are no threads to wait for.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use byteview::ByteView;
use fjall::compaction::filter::{
    CompactionFilter, CompactionFilterResult, Context, Factory, ItemAccessor, Verdict,
};
use fjall::config::{
    BlockSizePolicy, CompressionPolicy, FilterPolicy, PartitioningPolicy, PinningPolicy,
};
use fjall::{Database, Keyspace, KeyspaceCreateOptions, LsmError};

use super::blobs::{BlobKey, IsLive, Shelf};
use super::{folder, preflight, strays};
use crate::error::{IoContext, Result, StoreError};
use crate::sync::unpoisoned;

const NAMES: [&str; 2] = ["small", "large"];
/// The numbers of the keyspaces' folders: fjall's own, and then those of `NAMES`.
pub const KEYSPACES: Range<u64> = 0..3;
/// It serves fjall's index blocks. Scans fill whatever there is, and fresh memory is slow.
const CACHE_BYTES: u64 = 4 << 20;

pub struct Keyspaces {
    shelves: [Keyspace; 2],
    sweeper: Sweeper,
    _database: Database,
}

impl Keyspaces {
    pub fn create(path: &Path) -> Result<()> {
        let draft = Self::draft(path, |_| Ok(()))?;
        let placed = fs::rename(&draft, path).doing("create", path);
        placed.inspect_err(|_| drop(fs::remove_dir_all(&draft)))?;
        folder::sync_parent(path)
    }

    /// Builds and fills a database that is to be renamed to `path`, since fjall cannot open a
    /// folder whose creation was cut short.
    pub fn draft(path: &Path, fill: impl FnOnce(&Self) -> Result<()>) -> Result<PathBuf> {
        let draft = folder::draft_of(path);
        if draft.exists() {
            fs::remove_dir_all(&draft).doing("remove", &draft)?;
        }

        let build = || {
            fill(&Self::connect(&draft).map_err(|error| explain(error, "create", &draft))?)?;
            // fjall syncs what is in each keyspace's folder, but not that folder's name.
            folder::sync_parent(&draft.join("keyspaces/0"))
        };
        build().inspect_err(|_| drop(fs::remove_dir_all(&draft)))?;
        Ok(draft)
    }

    /// Puts a draft in the place of the closed database at `path`.
    pub fn replace(path: &Path, draft: &Path) -> Result<()> {
        let replaced = path.with_file_name(folder::REPLACED_CHUNKS);
        Self::settle(path)?;

        let swapped = fs::rename(path, replaced).and_then(|()| fs::rename(draft, path));
        let settled = Self::settle(path);
        swapped
            .inspect_err(|_| drop(fs::remove_dir_all(draft)))
            .doing("replace", path)?;
        settled
    }

    /// Finishes or undoes a `replace`, whichever it was closer to.
    pub fn settle(path: &Path) -> Result<()> {
        let replaced = path.with_file_name(folder::REPLACED_CHUNKS);
        if !replaced.try_exists().doing("read", &replaced)? {
            return Ok(());
        }
        if !path.try_exists().doing("read", path)? {
            fs::rename(&replaced, path).doing("restore", path)?;
            return folder::sync_parent(path);
        }

        folder::sync_parent(path)?;
        strays::carry_over(&replaced, path)?;
        fs::remove_dir_all(&replaced).doing("remove", &replaced)
    }

    pub fn open(path: &Path) -> Result<Self> {
        strays::hidden_during(path, || {
            preflight::check(path)?;
            Self::connect(path).map_err(|error| explain(error, "open", path))
        })
    }

    /// fjall has a lock of its own, which a forked child keeps after its parent is killed. The
    /// child never uses it, so a new file takes its place.
    pub fn break_stale_lock(path: &Path) -> io::Result<()> {
        let lock = path.join("lock");
        let file = File::open(&lock)?;
        match file.try_lock() {
            Ok(()) => file.unlock(),
            Err(TryLockError::Error(error)) => Err(error),
            Err(TryLockError::WouldBlock) => {
                let draft = folder::draft_of(&lock);
                File::create(&draft)?;
                fs::rename(draft, lock)
            }
        }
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
        for number in KEYSPACES {
            follow_umask(&path.join(format!("keyspaces/{number}")));
        }
        Ok(Self { shelves, sweeper, _database: database })
    }

    pub fn shelf(&self, shelf: Shelf) -> &Keyspace {
        &self.shelves[shelf as usize]
    }

    /// Stores blobs whose keys ascend, durably.
    pub fn ingest(&self, shelf: Shelf, blobs: Vec<(BlobKey, ByteView)>) -> fjall::Result<()> {
        let mut ingestion = self.shelf(shelf).start_ingestion()?;
        for (key, blob) in blobs {
            ingestion.write(key.to_bytes(), blob)?;
        }

        let outcome = ingestion.finish();
        follow_umask(self.shelf(shelf).path());
        outcome
    }

    /// Rewrites a shelf without its dead blobs.
    pub fn sweep(&self, shelf: Shelf, is_live: IsLive) -> fjall::Result<()> {
        *unpoisoned(self.sweeper.0.lock()) = Some(is_live);
        let outcome = self.shelf(shelf).major_compact();
        *unpoisoned(self.sweeper.0.lock()) = None;
        follow_umask(self.shelf(shelf).path());
        outcome
    }
}

/// fjall writes `current` as a temporary file, which only its owner may read. This gives it the
/// permissions of the manifest that was written with it.
fn follow_umask(keyspace: &Path) {
    let pointer = keyspace.join("current");
    let adjust = || {
        let manifest = preflight::manifest_path(keyspace, &fs::read(&pointer)?);
        let wanted = manifest.metadata()?.permissions();
        if pointer.metadata()?.permissions() == wanted {
            return Ok(());
        }
        fs::set_permissions(&pointer, wanted)
    };
    // Only the file's owner may do this, and some file systems have no permissions.
    let _ = adjust();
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
            let is_taken = cause.kind() == ErrorKind::AlreadyExists;
            return match is_taken.then(|| strays::in_place_of_a_table(path)).flatten() {
                Some(path) => StoreError::Stray { path, cause },
                None => StoreError::Io { action, path: path.to_owned(), cause },
            };
        }
        fjall::Error::Storage(LsmError::ChecksumMismatch { .. }) => "a checksum fails".to_owned(),
        other => format!("a file is missing or cannot be understood ({other})"),
    };

    StoreError::corrupt(what).within(path.display())
}
