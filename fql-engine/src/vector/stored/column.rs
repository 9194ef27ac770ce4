//! Late materialisation of one column of a source.
//!
//! Operators pass selections around, and a column is asked for values only when one needs them.
//! How they are read depends on the selection: as a range, chunk by chunk, or from the whole
//! column once it has had enough random access to pay for decoding that.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use arrow_schema::DataType;
use fql_core::types::Type;
use fql_source::{Chunk, Source};

use super::decode::vector_of;
use super::layout::Layout;
use crate::error::ExecResult;
use crate::vector::data::{BATCH, NONE, Selection, Vector};

/// How many chunks stay cached, for the later steps of a pipeline that come back to them.
const RECENT_CHUNKS: usize = 16;
/// A chunk that has been fetched this often is pinned, since more than a scan is reading it.
const FETCHES_BEFORE_PINNING: usize = 3;
/// Reading a row at random costs about as much as decoding this many in order.
const RANDOM_ACCESS_COST: usize = 32;
/// Rows no further apart than this are in a few neighbouring parts.
const NEARBY: usize = 4 * BATCH;
/// Nearby rows are read as a range if that has at most this many rows for each one that is wanted.
const MOST_READ_PER_ROW_WANTED: usize = 3;
/// A column of at most this many rows is decoded whole at its first use.
const SMALL: usize = 1024;

pub struct Column {
    source: Arc<dyn Source>,
    layout: Arc<Layout>,
    position: usize,
    ty: Type,
    /// One for each part.
    slots: OnceLock<Vec<ChunkSlot>>,
    /// The chunks that were fetched last, newest first.
    recent: Mutex<VecDeque<RecentChunk>>,
    /// How many rows have been read at random.
    random_reads: AtomicUsize,
    whole: OnceLock<ExecResult<Vector>>,
}

#[derive(Default)]
struct ChunkSlot {
    fetches: AtomicUsize,
    pinned: OnceLock<Arc<dyn Chunk>>,
}

struct RecentChunk {
    part: usize,
    chunk: Arc<dyn Chunk>,
}

impl Column {
    pub(super) fn new(source: Arc<dyn Source>, layout: Arc<Layout>, position: usize) -> Column {
        Column {
            ty: source.row().fields()[position].ty.clone(),
            source,
            layout,
            position,
            slots: OnceLock::new(),
            recent: Mutex::default(),
            random_reads: AtomicUsize::new(0),
            whole: OnceLock::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.layout.len()
    }

    pub fn is_optional(&self) -> bool {
        self.ty.is_optional()
    }

    /// All its values, which it then keeps.
    pub fn whole(&self) -> ExecResult<&Vector> {
        self.whole
            .get_or_init(|| self.range(0, self.len()))
            .as_ref()
            .map_err(Clone::clone)
    }

    /// The values of the selected rows.
    pub fn gather(&self, rows: &Selection) -> ExecResult<Vector> {
        if self.len() <= SMALL || self.whole.get().is_some() {
            return self.whole()?.pick(rows).materialised();
        }

        let list = match rows {
            Selection::Range { start, len } => return self.range(*start as usize, *len as usize),
            Selection::Same { index, .. } => {
                return self.by_parts(&[*index])?.repeated(rows.len()).materialised();
            }
            Selection::List(list) => list,
        };

        let (low, high) = list
            .iter()
            .fold((NONE, 0), |(low, high), &row| (low.min(row), high.max(row)));
        let span = (high.saturating_sub(low) + 1) as usize;

        let is_dense = span <= MOST_READ_PER_ROW_WANTED * list.len() && span <= NEARBY;
        if is_dense {
            let offsets = list.iter().map(|row| row - low).collect();
            return self.range(low as usize, span)?.pick(&offsets).materialised();
        }

        let part_of = |row: u32| self.layout.part_of(row as usize);
        if list.is_sorted() || part_of(low) == part_of(high) {
            return self.by_parts(list);
        }

        if span > NEARBY {
            let reads = self.random_reads.fetch_add(list.len(), Ordering::Relaxed) + list.len();
            if reads * RANDOM_ACCESS_COST >= self.len() && self.is_compact()? {
                return self.whole()?.pick(rows).materialised();
            }
        }

        self.in_any_order(list)
    }

    /// Whether its values take a few bytes each once they are decoded.
    fn is_compact(&self) -> ExecResult<bool> {
        Ok(match self.chunk(0)?.take(&[])? {
            fql_source::Column::Array(array) => *array.data_type() != DataType::Utf8,
            fql_source::Column::Nested(_) => false,
        })
    }

    fn range(&self, mut start: usize, len: usize) -> ExecResult<Vector> {
        let end = start + len;
        let mut pieces = Vec::new();
        while start < end {
            let part = self.layout.part_of(start);
            let part_rows = self.layout.rows_of(part);
            let stop = part_rows.end.min(end);

            let offsets = start - part_rows.start..stop - part_rows.start;
            pieces.push(vector_of(&self.chunk(part)?.range(offsets)?, &self.ty)?);
            start = stop;
        }
        Vector::concat(pieces)?.materialised()
    }

    /// The parts of the rows must ascend. Within a part, they may come in any order.
    fn by_parts(&self, mut rows: &[u32]) -> ExecResult<Vector> {
        let mut pieces = Vec::new();
        while let Some(&first) = rows.first() {
            let part = self.layout.part_of(first as usize);
            let part_rows = self.layout.rows_of(part);
            let count = rows.partition_point(|&row| (row as usize) < part_rows.end);
            let (here, later) = rows.split_at(count);

            let offsets: Vec<u32> = here.iter().map(|row| row - part_rows.start as u32).collect();
            pieces.push(vector_of(&self.chunk(part)?.take(&offsets)?, &self.ty)?);
            rows = later;
        }
        Vector::concat(pieces)?.materialised()
    }

    /// Sorts the rows, so that each chunk is fetched once, and puts the values back in order.
    fn in_any_order(&self, rows: &[u32]) -> ExecResult<Vector> {
        // Each word has a row in its upper half, and that row's place in the lower.
        let mut pairs: Vec<u64> = rows
            .iter()
            .zip(0..)
            .map(|(&row, place)| u64::from(row) << 32 | place)
            .collect();
        pairs.sort_unstable();

        let sorted: Vec<u32> = pairs.iter().map(|pair| (pair >> 32) as u32).collect();
        let places: Selection = pairs.iter().map(|&pair| pair as u32).collect();
        self.by_parts(&sorted)?
            .pick(&places.inverse(rows.len()).into())
            .materialised()
    }

    /// A part's chunk, from the cache or else from the source.
    fn chunk(&self, part: usize) -> ExecResult<Arc<dyn Chunk>> {
        let empty_slots = || (0..self.layout.part_count()).map(|_| ChunkSlot::default()).collect();
        let slot = &self.slots.get_or_init(empty_slots)[part];
        if let Some(chunk) = slot.pinned.get() {
            return Ok(chunk.clone());
        }
        if let Some(recent) = self.recent().iter().find(|recent| recent.part == part) {
            return Ok(recent.chunk.clone());
        }

        let chunk = self.source.chunk(part, self.position)?;
        if slot.fetches.fetch_add(1, Ordering::Relaxed) + 1 >= FETCHES_BEFORE_PINNING {
            return Ok(slot.pinned.get_or_init(|| chunk).clone());
        }

        let mut recent = self.recent();
        recent.truncate(RECENT_CHUNKS - 1);
        recent.push_front(RecentChunk { part, chunk: chunk.clone() });
        Ok(chunk)
    }

    fn recent(&self) -> MutexGuard<'_, VecDeque<RecentChunk>> {
        self.recent.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
