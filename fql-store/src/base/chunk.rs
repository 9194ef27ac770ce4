//! A directory lists a table's chunks, with all that can be known of them without reading them.

use std::sync::{Arc, OnceLock};

use byteview::ByteView;

use super::patch::Patch;
use crate::column::bounds::Bounds;
use crate::data::wire::{Reader, Sink};
use crate::data::{ColumnType, tuple};
use crate::error::{Result, intact};
use crate::limits::MAX_CHUNK_ROWS;

/// The blobs of one id, and the space that they take.
#[derive(Clone, Copy)]
pub struct Extent {
    pub id: u64,
    pub bytes: u64,
}

/// The length, the keys and the bounds are those of the rows with the patch applied.
#[derive(Clone)]
pub struct Chunk {
    pub columns: Extent,
    pub unpatched_len: usize,
    pub patch: Option<Extent>,
    pub len: usize,
    pub first_key: ByteView,
    pub last_key: ByteView,
    /// For each column, its `Bounds`.
    pub bounds: ByteView,
    pub loaded_patch: OnceLock<Arc<Patch>>,
}

impl Chunk {
    pub fn bounds(&self, ty: ColumnType, column: usize) -> Result<Bounds> {
        let mut bytes = &*self.bounds;
        tuple::skip(2 * column, &mut bytes)?;
        Bounds::read(ty, &mut bytes)
    }
}

pub fn write_directory(chunks: &[Chunk]) -> Vec<u8> {
    let mut out = Vec::new();
    for chunk in chunks {
        for extent in [Some(chunk.columns), chunk.patch] {
            out.put_varint(extent.map_or(0, |extent| extent.id));
            out.put_varint(extent.map_or(0, |extent| extent.bytes));
        }
        out.put_size(chunk.unpatched_len);
        out.put_size(chunk.len);
        out.put_sized(&chunk.first_key);
        out.put_sized(&chunk.last_key);
        out.put_sized(&chunk.bounds);
    }
    out
}

pub fn read_directory(bytes: ByteView) -> Result<Vec<Chunk>> {
    let mut reader = Reader::new(bytes);
    let mut chunks = Vec::new();
    while !reader.is_done() {
        let mut extent =
            || -> Result<_> { Ok(Extent { id: reader.varint()?, bytes: reader.varint()? }) };
        let chunk = Chunk {
            columns: extent()?,
            patch: Some(extent()?).filter(|patch| patch.id != 0),
            unpatched_len: reader.size_up_to(MAX_CHUNK_ROWS)?,
            len: reader.size_up_to(MAX_CHUNK_ROWS)?,
            first_key: reader.sized()?,
            last_key: reader.sized()?,
            bounds: reader.sized()?,
            loaded_patch: OnceLock::new(),
        };

        let is_consistent = chunk.patch.is_some() || chunk.len == chunk.unpatched_len;
        let has_rows = chunk.len > 0 && chunk.unpatched_len > 0;
        intact(has_rows && is_consistent, "a chunk has an impossible length")?;
        chunks.push(chunk);
    }

    Ok(chunks)
}
