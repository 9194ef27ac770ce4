//! Builds a base, in key order, from new rows and from chunks of an older base.

use std::sync::{Arc, OnceLock};

use byteview::ByteView;
use rayon::prelude::*;

use super::chunk::{Chunk, write_directory};
use super::output::Output;
use super::storage::Storage;
use super::{Base, Summary};
use crate::column::encoder::{EncodedColumn, Encoder};
use crate::column::sketch::Sketch;
use crate::data::batch::{Batch, Cutter};
use crate::data::{ColumnType, TableSchema, tuple};
use crate::disk::blobs::Shelf;
use crate::error::Result;
use crate::process::{self, in_parallel};

/// One task encodes one column of this many chunks, with one symbol table.
const CHUNKS_PER_TASK: usize = 8;
/// The most memory that rows may take while they wait to be encoded together.
const WAVE_BYTES: usize = 64 << 20;
/// Fewer values than this are encoded sooner than threads could be woken.
const WORTH_THREADS: usize = 1 << 15;

pub struct BaseWriter {
    storage: Arc<Storage>,
    schema: Arc<TableSchema>,
    cutter: Cutter,
    wave: Vec<Batch>,
    encoded_memory: usize,
    chunks: Vec<Chunk>,
    sketches: Vec<Sketch>,
}

impl BaseWriter {
    pub fn new(storage: &Arc<Storage>, schema: Arc<TableSchema>) -> Self {
        Self {
            storage: storage.clone(),
            cutter: Cutter::new(storage.tuning),
            wave: Vec::new(),
            encoded_memory: 0,
            chunks: Vec::new(),
            sketches: vec![Sketch::default(); schema.columns.len()],
            schema,
        }
    }

    fn is_runt(&self, rows: usize) -> bool {
        rows < self.storage.tuning.chunk_rows / 4
    }

    /// Whether the rows pushed since the last kept chunk are too few for a chunk of their own.
    pub fn wants_more_rows(&self) -> bool {
        let rows = self.cutter.pending_rows();
        self.wave.is_empty() && rows > 0 && self.is_runt(rows)
    }

    pub fn push(&mut self, batch: &Batch, output: &mut Output) -> Result<()> {
        for full in self.cutter.push(batch)? {
            // The newest chunk always waits, so that a short tail can join it.
            if self.wave.len() >= CHUNKS_PER_TASK * process::thread_count()?
                || self.wave.iter().map(Batch::memory).sum::<usize>() >= WAVE_BYTES
            {
                self.encode_wave(output)?;
            }
            self.wave.push(full);
        }
        Ok(())
    }

    /// Adds a chunk that is already stored.
    pub fn keep(&mut self, chunk: Chunk, output: &mut Output) -> Result<()> {
        self.end_run(output)?;
        self.chunks.push(chunk);
        Ok(())
    }

    /// Counts values that are in kept chunks, with a sketch for each column.
    pub fn count<'a>(&mut self, sketches: impl IntoIterator<Item = &'a Sketch>) {
        for (own, other) in self.sketches.iter_mut().zip(sketches) {
            own.merge(other);
        }
    }

    /// Takes back the rows that were pushed, if none has been encoded yet.
    pub fn take_unwritten(&mut self) -> Result<Option<Vec<Batch>>> {
        if !self.chunks.is_empty() {
            return Ok(None);
        }
        Ok(Some(self.wave.drain(..).chain(self.cutter.take_rest()?).collect()))
    }

    fn end_run(&mut self, output: &mut Output) -> Result<()> {
        if let Some(mut tail) = self.cutter.take_rest()? {
            if self.is_runt(tail.len)
                && let Some(previous) = self.wave.pop()
            {
                tail = Batch::concat(&[previous, tail])?;
            }
            self.wave.push(tail);
        }
        self.encode_wave(output)
    }

    fn encode_wave(&mut self, output: &mut Output) -> Result<()> {
        let wave = std::mem::take(&mut self.wave);
        self.encoded_memory += wave.iter().map(Batch::memory).sum::<usize>();
        let is_large = self.encoded_memory >= self.storage.tuning.large_bytes;
        let shelf = if is_large { Shelf::Large } else { Shelf::Small };

        let mut columns: Vec<Vec<EncodedColumn>> = wave.iter().map(|_| Vec::new()).collect();
        for task in encode_all(&self.schema.columns, &wave)? {
            self.sketches[task.column].merge(&task.sketch);
            let chunks = columns[task.first_chunk..].iter_mut();
            for (chunk, column) in chunks.zip(task.encoded) {
                chunk.push(column);
            }
        }

        for (batch, columns) in wave.iter().zip(columns) {
            let mut bounds = Vec::new();
            for column in columns.iter() {
                column.bounds.write(&mut bounds);
            }

            let blobs: Vec<&[u8]> = columns.iter().map(|column| &*column.bytes).collect();
            let key = |row| ByteView::from(tuple::encode_key(&batch.key(row, self.schema.key_len)));
            self.chunks.push(Chunk {
                columns: output.add(shelf, &blobs)?,
                unpatched_len: batch.len,
                patch: None,
                len: batch.len,
                first_key: key(0),
                last_key: key(batch.len - 1),
                bounds: bounds.into(),
                loaded_patch: OnceLock::new(),
            });
        }

        Ok(())
    }

    /// The base can be read once `output` is finished.
    pub fn finish(mut self, output: &mut Output) -> Result<Arc<Base>> {
        self.end_run(output)?;
        if self.chunks.is_empty() {
            return Ok(Base::empty(&self.storage, self.schema));
        }

        let sketches: Vec<u8> = self.sketches.iter().flat_map(|sketch| sketch.0).collect();
        let directory = output.add(Shelf::Small, &[write_directory(&self.chunks), sketches])?;
        let mut footprint = [0; 2];
        let extents = self
            .chunks
            .iter()
            .flat_map(|chunk| [Some(chunk.columns), chunk.patch]);
        for extent in extents.flatten().chain([directory]) {
            footprint[Shelf::of(extent.id) as usize] += extent.bytes;
        }

        let rows = self.chunks.iter().map(|chunk| chunk.len as u64).sum();
        let distinct = self.sketches.iter().map(Sketch::estimate).collect();
        let summary = Summary { directory: Some(directory.id), rows, footprint, distinct };
        let base = Base::new(&self.storage, self.schema, summary);
        base.chunks.get_or_init(|| self.chunks);
        Ok(base)
    }
}

struct Task {
    column: usize,
    first_chunk: usize,
    encoded: Vec<EncodedColumn>,
    sketch: Sketch,
}

/// Each chunk's columns come in order among the tasks.
fn encode_all(types: &[ColumnType], wave: &[Batch]) -> Result<Vec<Task>> {
    let run = |task: usize| {
        let column = task % types.len();
        let first_chunk = task / types.len() * CHUNKS_PER_TASK;
        let mut encoder = Encoder::new(types[column]);
        let batches = wave[first_chunk..].iter().take(CHUNKS_PER_TASK);
        let encoded = batches.map(|batch| encoder.encode(&batch.columns[column])).collect();
        Task { column, first_chunk, encoded, sketch: encoder.sketch }
    };
    let tasks = 0..wave.len().div_ceil(CHUNKS_PER_TASK) * types.len();
    if wave.iter().map(|batch| batch.len * types.len()).sum::<usize>() < WORTH_THREADS {
        return Ok(tasks.map(run).collect());
    }
    in_parallel(|| Ok(tasks.into_par_iter().with_max_len(1).map(run).collect()))
}
