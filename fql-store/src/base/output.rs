//! Gathers new blobs, and writes them in few large ingestions.

use std::sync::Arc;
use std::thread::JoinHandle;

use byteview::ByteView;

use super::chunk::Extent;
use super::storage::Storage;
use crate::disk::blobs::{BLOB_OVERHEAD, BlobKey, INGESTION_BYTES, Shelf};
use crate::error::{IoContext, Result};

/// What is added cannot be read until `finish`, and is garbage unless a base refers to it by the
/// time that this is dropped.
pub struct Output {
    storage: Arc<Storage>,
    shelves: [Pending; 2],
    /// A full buffer is written while the next one fills.
    writing: Option<JoinHandle<Result<()>>>,
}

#[derive(Default)]
struct Pending {
    next_id: Option<u64>,
    blobs: Vec<(BlobKey, ByteView)>,
    bytes: usize,
}

impl Output {
    pub fn new(storage: &Arc<Storage>) -> Self {
        storage.begin_output();
        Self { storage: storage.clone(), shelves: Default::default(), writing: None }
    }

    /// Stores `blobs` under a new id.
    pub fn add(&mut self, shelf: Shelf, blobs: &[impl AsRef<[u8]>]) -> Result<Extent> {
        let next_id = &mut self.shelves[shelf as usize].next_id;
        let id = next_id.map_or_else(|| self.storage.new_segment(shelf), Ok)?;
        *next_id = Some(id + 1);
        let mut bytes = 0;
        for (index, blob) in blobs.iter().map(AsRef::as_ref).enumerate() {
            bytes += blob.len() as u64 + BLOB_OVERHEAD;
            self.put(BlobKey::new(id, index), ByteView::new(blob))?;
        }
        Ok(Extent { id, bytes })
    }

    /// Keys ascend on each shelf.
    pub fn put(&mut self, key: BlobKey, blob: ByteView) -> Result<()> {
        let shelf = Shelf::of(key.id);
        let pending = &mut self.shelves[shelf as usize];
        pending.bytes += blob.len();
        pending.blobs.push((key, blob));
        if pending.bytes >= INGESTION_BYTES {
            pending.bytes = 0;
            let storage = self.storage.clone();
            let blobs = std::mem::take(&mut pending.blobs);
            self.wait()?;
            let thread = std::thread::Builder::new().spawn(move || storage.blobs.put(shelf, blobs));
            self.writing = Some(thread.doing("start writing to", self.storage.blobs.dir()?)?);
        }
        Ok(())
    }

    /// Makes everything that was added readable and durable.
    pub fn finish(&mut self) -> Result<()> {
        self.wait()?;
        for (shelf, pending) in Shelf::BOTH.into_iter().zip(&mut self.shelves) {
            pending.bytes = 0;
            self.storage.blobs.put(shelf, std::mem::take(&mut pending.blobs))?;
        }
        Ok(())
    }

    fn wait(&mut self) -> Result<()> {
        let Some(thread) = self.writing.take() else {
            return Ok(());
        };
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        if !self.storage.blobs.owner.is_current() {
            // The thread exists only in the parent.
            return std::mem::forget(self.writing.take());
        }
        drop(self.writing.take().map(JoinHandle::join));
        self.storage.end_output();
    }
}
