//! Reading single rows. Unlike scans, this goes through a cache of fetched columns.

use std::sync::{Arc, OnceLock};

use quick_cache::sync::{Cache, DefaultLifecycle};
use quick_cache::{OptionsBuilder, Weighter};

use super::Base;
use super::chunk::Chunk;
use super::patch::Patch;
use crate::column::encoded::Encoded;
use crate::column::search::{Slot, locate};
use crate::column::splice::Origin;
use crate::data::Datum;
use crate::data::arrays::datum_at;
use crate::error::{Result, intact};
use crate::sync::TryInit;

/// A chunk counts in full, however few of its columns were fetched.
const CACHE_BYTES: u64 = 384 << 20;

pub struct OpenChunk {
    bytes: u64,
    columns: Box<[OnceLock<Encoded>]>,
}

#[derive(Clone)]
struct ByBytes;

impl Weighter<u64, Arc<OpenChunk>> for ByBytes {
    fn weight(&self, _: &u64, chunk: &Arc<OpenChunk>) -> u64 {
        chunk.bytes + size_of_val(&*chunk.columns) as u64 + 64
    }
}

pub struct ChunkCache(Cache<u64, Arc<OpenChunk>, ByBytes, foldhash::fast::RandomState>);

impl Default for ChunkCache {
    fn default() -> Self {
        // With few shards, each has room for the largest chunk.
        let options = OptionsBuilder::new()
            .shards(4)
            .estimated_items_capacity(1024)
            .weight_capacity(CACHE_BYTES)
            .build()
            .expect("the options are complete");
        Self(Cache::with_options(options, ByBytes, Default::default(), DefaultLifecycle::default()))
    }
}

impl ChunkCache {
    pub fn clear(&self) {
        self.0.clear();
    }

    pub fn open(&self, chunk: &Chunk, width: usize) -> Arc<OpenChunk> {
        self.0.get(&chunk.columns.id).unwrap_or_else(|| {
            let columns = (0..width).map(|_| OnceLock::new()).collect();
            let open = Arc::new(OpenChunk { bytes: chunk.columns.bytes, columns });
            self.0.insert(chunk.columns.id, open.clone());
            open
        })
    }
}

/// The rows of one chunk, with its patch applied.
pub struct ChunkReader<'a> {
    base: &'a Base,
    chunk: &'a Chunk,
    patch: Option<&'a Patch>,
    open: Arc<OpenChunk>,
}

impl<'a> ChunkReader<'a> {
    pub fn new(base: &'a Base, chunk: &'a Chunk) -> Result<Self> {
        let open = base.storage.cache.open(chunk, base.schema.columns.len());
        intact(open.columns.len() == base.schema.columns.len(), "two tables claim one chunk")?;
        Ok(Self { base, chunk, patch: base.patch(chunk)?, open })
    }

    #[inline]
    fn column(&self, column: usize) -> Result<&Encoded> {
        self.open.columns[column].or_try_init(|| self.base.fetch(self.chunk, column))
    }

    /// `found` is meaningful for a whole key only.
    pub fn locate(&self, prefix: &[Datum]) -> Result<Slot> {
        let slot = locate(self.chunk.unpatched_len, prefix, |column, rows, value| {
            self.column(column)?.equal_range(rows, value)
        })?;
        self.patch
            .map_or(Ok(slot), |patch| Ok(patch.splice.slot(slot, patch.locate(prefix)?)))
    }

    pub fn row(
        &self,
        row: usize,
        columns: impl ExactSizeIterator<Item = usize>,
    ) -> Result<Vec<Datum>> {
        intact(row < self.chunk.len, "a patch is out of order")?;
        let mut values = Vec::with_capacity(columns.len());
        let origin = self
            .patch
            .map_or(Origin::Under(row), |patch| patch.splice.origin(row));
        for column in columns {
            values.push(match (origin, self.patch) {
                (Origin::Added(row), Some(patch)) => datum_at(patch.added(column)?, row),
                (Origin::Under(row) | Origin::Added(row), _) => self.column(column)?.datum(row)?,
            });
        }
        Ok(values)
    }
}
