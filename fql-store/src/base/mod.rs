//! The stored part of a table: immutable chunks in key order, listed by a directory.

pub mod chunk;
pub mod output;
pub mod patch;
pub mod reader;
pub mod storage;
pub mod writer;

use std::sync::{Arc, OnceLock};

use self::chunk::{Chunk, read_directory};
use self::patch::Patch;
use self::storage::{Footprint, Storage};
use crate::column::ColumnChunk;
use crate::column::encoded::Encoded;
use crate::column::sketch::{SKETCH_BYTES, Sketch};
use crate::data::TableSchema;
use crate::data::wire::{Reader, Sink};
use crate::disk::blobs::BlobKey;
use crate::error::{Result, intact};
use crate::sync::TryInit;

/// What the commit log holds of a base.
#[derive(Clone)]
pub struct Summary {
    /// The id whose blobs are the directory and the sketches; `None` if there are no rows.
    pub directory: Option<u64>,
    pub rows: u64,
    pub footprint: Footprint,
    pub distinct: Vec<u64>,
}

impl Summary {
    pub fn write(&self, out: &mut Vec<u8>) {
        out.put_varint(self.directory.unwrap_or(0));
        out.put_varint(self.rows);
        self.footprint
            .iter()
            .chain(&self.distinct)
            .for_each(|&number| out.put_varint(number));
    }

    pub fn read(reader: &mut Reader, schema: &TableSchema) -> Result<Self> {
        Ok(Self {
            directory: Some(reader.varint()?).filter(|&id| id != 0),
            rows: reader.varint()?,
            footprint: [reader.varint()?, reader.varint()?],
            distinct: schema
                .columns
                .iter()
                .map(|_| reader.varint())
                .collect::<Result<_>>()?,
        })
    }
}

/// Its blobs are safe from sweeps for as long as it lives.
pub struct Base {
    pub storage: Arc<Storage>,
    pub schema: Arc<TableSchema>,
    pub summary: Summary,
    chunks: OnceLock<Vec<Chunk>>,
}

impl Base {
    pub fn new(storage: &Arc<Storage>, schema: Arc<TableSchema>, summary: Summary) -> Arc<Self> {
        if let Some(directory) = summary.directory {
            storage.pin(directory, summary.footprint);
        }
        Arc::new(Self { storage: storage.clone(), schema, summary, chunks: OnceLock::new() })
    }

    pub fn empty(storage: &Arc<Storage>, schema: Arc<TableSchema>) -> Arc<Self> {
        let distinct = vec![0; schema.columns.len()];
        Self::new(
            storage,
            schema,
            Summary { directory: None, rows: 0, footprint: [0; 2], distinct },
        )
    }

    pub fn is_same(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
            || (Arc::ptr_eq(&self.storage, &other.storage)
                && self.summary.directory == other.summary.directory
                && self.schema == other.schema)
    }

    /// Reads the directory on first use.
    pub fn chunks(&self) -> Result<&[Chunk]> {
        let Some(id) = self.summary.directory else {
            return Ok(&[]);
        };
        let read = || {
            let chunks = read_directory(self.storage.blobs.get(BlobKey::new(id, 0))?);
            chunks.map_err(|error| error.within(format_args!("directory {id}")))
        };
        self.chunks.or_try_init(read).map(Vec::as_slice)
    }

    /// The index of the chunk where `key` belongs: the last that does not start after it, or 0.
    pub fn chunk_for(&self, key: &[u8]) -> Result<usize> {
        Ok(self
            .chunks()?
            .partition_point(|chunk| *chunk.first_key <= *key)
            .saturating_sub(1))
    }

    pub fn patch<'a>(&self, chunk: &'a Chunk) -> Result<Option<&'a Patch>> {
        let Some(extent) = chunk.patch else { return Ok(None) };
        let patch = chunk.loaded_patch.or_try_init(|| {
            let bytes = self.storage.blobs.get(BlobKey::new(extent.id, 0))?;
            let patch = Patch::read(&self.schema.columns, chunk, bytes).map(Arc::new);
            patch.map_err(|error| error.within(format_args!("patch {}", extent.id)))
        })?;
        Ok(Some(patch))
    }

    /// A column without the chunk's patch.
    fn fetch(&self, chunk: &Chunk, column: usize) -> Result<Encoded> {
        let bytes = self.storage.blobs.get(BlobKey::new(chunk.columns.id, column))?;
        Encoded::read(self.schema.columns[column], chunk.unpatched_len, bytes)
            .map_err(|error| error.within(format_args!("chunk {}", chunk.columns.id)))
    }

    pub fn column(&self, chunk: &Chunk, column: usize) -> Result<ColumnChunk> {
        let unpatched = ColumnChunk::encoded(self.fetch(chunk, column)?);
        Ok(match self.patch(chunk)? {
            Some(patch) => unpatched.spliced(patch.splice.clone(), patch.added(column)?.clone()),
            None => unpatched,
        })
    }

    /// One for each column; none if there are no rows.
    pub fn sketches(&self) -> Result<Vec<Sketch>> {
        let Some(id) = self.summary.directory else {
            return Ok(Vec::new());
        };
        let bytes = self.storage.blobs.get(BlobKey::new(id, 1))?;
        let is_whole = bytes.len() == self.schema.columns.len() * SKETCH_BYTES;
        intact(is_whole, "a table's statistics have the wrong size")?;
        Ok(bytes.as_chunks().0.iter().copied().map(Sketch).collect())
    }
}

impl Drop for Base {
    fn drop(&mut self) {
        if let Some(directory) = self.summary.directory {
            self.storage.unpin(directory);
        }
    }
}
