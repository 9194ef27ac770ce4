//! An external merge sort of batches by key.

use std::ops::Range;
use std::sync::Arc;

use arrow_select::interleave::interleave;
use rayon::prelude::*;

use super::spill::SpillFile;
use crate::base::storage::Storage;
use crate::column::search::partition_point;
use crate::data::TableSchema;
use crate::data::batch::{Batch, Cutter, Keys, column_of};
use crate::error::Result;
use crate::process::in_parallel;

/// The memory that sorting needs for each row, besides the row itself.
const ROW_OVERHEAD: usize = 56;
/// A merge holds one batch of each run, so those are kept to about this size.
const RUN_BATCH_BYTES: usize = 2 << 20;

/// Batches, none of them empty, whose keys never descend.
pub type Run = Box<dyn Iterator<Item = Result<Batch>> + Send>;

pub struct Sorter {
    storage: Arc<Storage>,
    schema: Arc<TableSchema>,
    cutter: Cutter,
    buffer: Vec<Batch>,
    memory: usize,
    spill: Option<SpillFile>,
    runs: Vec<Run>,
}

impl Sorter {
    pub fn new(storage: Arc<Storage>, schema: Arc<TableSchema>) -> Self {
        let cutter = Cutter::new(storage.tuning);
        Self {
            storage,
            schema,
            cutter,
            buffer: Vec::new(),
            memory: 0,
            spill: None,
            runs: Vec::new(),
        }
    }

    pub fn push(&mut self, batch: &Batch) -> Result<()> {
        for batch in self.cutter.push(batch)? {
            self.memory += batch.memory() + batch.len * ROW_OVERHEAD;
            self.buffer.push(batch);
            if self.memory >= self.storage.tuning.sort_bytes {
                let sorted = self.sort_buffer()?;
                let spill = match &mut self.spill {
                    Some(spill) => spill,
                    none => none.insert(SpillFile::new(self.storage.blobs.dir()?)?),
                };
                self.runs.push(spill.write_run(&self.schema, sorted)?);
            }
        }
        Ok(())
    }

    pub fn add_run(&mut self, run: Run) {
        self.runs.push(run);
    }

    pub fn finish(mut self) -> Result<Run> {
        self.buffer.extend(self.cutter.take_rest()?);
        let last = self.sort_buffer()?;
        if self.runs.is_empty() {
            return Ok(last);
        }
        self.runs.push(last);
        let mut merge = Merge { key_len: self.schema.key_len, heads: Vec::new() };
        self.runs.into_iter().try_for_each(|run| merge.advance(run))?;
        Ok(Box::new(std::iter::from_fn(move || merge.next_batch().transpose())))
    }

    fn sort_buffer(&mut self) -> Result<Run> {
        let batches = std::mem::take(&mut self.buffer);
        self.memory = 0;
        let key_len = self.schema.key_len;
        let keys: Vec<Keys> =
            in_parallel(|| batches.par_iter().map(|batch| Keys::of(batch, key_len)).collect())?;
        let order = sort(&keys.iter().map(|keys| (keys, 0..keys.len())).collect::<Vec<_>>())?;

        let row_bytes = batches.iter().map(Batch::memory).sum::<usize>() / order.len().max(1);
        let len = (RUN_BATCH_BYTES / row_bytes.max(1)).clamp(1, self.storage.tuning.chunk_rows);
        let starts = (0..order.len()).step_by(len);
        let batch =
            move |start: usize| gather(&batches, &order[start..order.len().min(start + len)]);
        Ok(Box::new(starts.map(batch)))
    }
}

/// One row to be sorted. Most comparisons are settled by the first 16 bytes of the key.
struct Entry {
    prefix: [u64; 2],
    batch: u32,
    row: u32,
}

fn sort(batches: &[(&Keys, Range<usize>)]) -> Result<Vec<Entry>> {
    let mut entries = Vec::with_capacity(batches.iter().map(|(_, rows)| rows.len()).sum());
    for ((keys, rows), batch) in batches.iter().zip(0..) {
        entries.extend(rows.clone().map(|row| {
            let key = keys.get(row);
            let mut prefix = [0; 16];
            prefix[..key.len().min(16)].copy_from_slice(&key[..key.len().min(16)]);
            let prefix = u128::from_be_bytes(prefix);
            Entry { prefix: [(prefix >> 64) as u64, prefix as u64], batch, row: row as u32 }
        }));
    }
    let prefix = |entry: &Entry| u128::from(entry.prefix[0]) << 64 | u128::from(entry.prefix[1]);
    let key = |entry: &Entry| batches[entry.batch as usize].0.get(entry.row as usize);
    let order = |a: &Entry, b: &Entry| prefix(a).cmp(&prefix(b)).then_with(|| key(a).cmp(key(b)));
    in_parallel(|| {
        entries.par_sort_unstable_by(order);
        Ok(entries)
    })
}

fn gather(batches: &[Batch], order: &[Entry]) -> Result<Batch> {
    let rows: Vec<_> = order.iter().map(|at| (at.batch as usize, at.row as usize)).collect();
    let columns = (0..batches[0].columns.len()).into_par_iter();
    let columns = columns.map(|column| interleave(&column_of(batches, column), &rows));
    Ok(Batch { len: rows.len(), columns: in_parallel(|| Ok(columns.collect::<Result<_, _>>()?))? })
}

struct Merge {
    key_len: usize,
    heads: Vec<Head>,
}

/// A run's current batch, of which the rows from `start` are still to be merged.
struct Head {
    batch: Batch,
    keys: Keys,
    start: usize,
    rest: Run,
}

impl Merge {
    fn advance(&mut self, mut run: Run) -> Result<()> {
        if let Some(batch) = run.next().transpose()? {
            let keys = Keys::of(&batch, self.key_len)?;
            self.heads.push(Head { batch, keys, start: 0, rest: run });
        }
        Ok(())
    }

    /// All rows up to the lowest key that ends a current batch: no unread row can be below it.
    fn next_batch(&mut self) -> Result<Option<Batch>> {
        let last_keys = self.heads.iter().map(|head| head.keys.get(head.batch.len - 1));
        let Some(limit) = last_keys.min() else { return Ok(None) };
        let mut taken = Vec::new();
        for Head { keys, start, .. } in &self.heads {
            let end = partition_point(*start..keys.len(), |row| Ok(keys.get(row) <= limit))?;
            taken.push((keys, *start..end));
        }

        let batches: Vec<Batch> = self.heads.iter().map(|head| head.batch.clone()).collect();
        let merged = gather(&batches, &sort(&taken)?)?;

        let ends: Vec<usize> = taken.into_iter().map(|(_, rows)| rows.end).collect();
        for (head, start) in std::mem::take(&mut self.heads).into_iter().zip(ends) {
            match start < head.batch.len {
                true => self.heads.push(Head { start, ..head }),
                false => self.advance(head.rest)?,
            }
        }

        Ok(Some(merged))
    }
}
