//! An index in memory on a stored table's first key part, where that is an integer.
//!
//! It has two levels. The first and last key of each part come from the store's directory, and
//! choose the part. A part's own index is built from its keys when a lookup first reaches it.

use std::sync::OnceLock;

use fql_store::{Datum, Part};

use super::{SourceTable, Spans};
use crate::error::ExecResult;
use crate::vector::data::Selection;

/// A bitmap is used while it is no larger than twice the sorted keys that it stands for.
const MOST_WORDS_PER_KEY: u64 = 2;
const WORD_BITS: u64 = u32::BITS as u64;

pub(super) struct KeyIndex {
    /// Each part's first and last key. There is at least one part.
    firsts: Vec<i64>,
    lasts: Vec<i64>,
    /// Whether the keys are unique and count up without gaps, so that a key gives a position.
    pub is_dense: bool,
    parts: Vec<OnceLock<ExecResult<PartIndex>>>,
}

/// The distinct keys of one part, and where the rows of each start.
struct PartIndex {
    keys: DistinctKeys,
    /// By the key's rank, with the part's length at the end. The store's parts are short enough.
    starts: Vec<u16>,
}

/// A set of keys that can tell the rank of one.
enum DistinctKeys {
    /// All from the part's first to its last.
    Gapless,
    /// A bit for each key from the part's first on.
    BitmapFilter(Vec<RankedWord>),
    Sorted(Vec<i64>),
}

#[derive(Clone, Copy, Default)]
struct RankedWord {
    bits: u32,
    /// How many bits are set in the words before it.
    rank: u32,
}

/// The rows of one key, counted from the start of their part.
struct Span {
    start: u32,
    len: u32,
}

impl KeyIndex {
    /// `None` for an empty table, or one whose first key part is not always an integer.
    pub fn new(parts: &[Part], key_parts: usize, rows: usize) -> Option<KeyIndex> {
        let int = |key: &[Datum]| match key.first() {
            Some(Datum::Int(number)) => Some(*number),
            _ => None,
        };
        let firsts: Vec<i64> = parts
            .iter()
            .map(|part| int(part.first_key()))
            .collect::<Option<_>>()?;
        let lasts: Vec<i64> =
            parts.iter().map(|part| int(part.last_key())).collect::<Option<_>>()?;

        let distance = lasts.last()?.abs_diff(*firsts.first()?);
        let is_dense = key_parts == 1 && distance == rows as u64 - 1;
        let parts = parts.iter().map(|_| OnceLock::new()).collect();
        Some(KeyIndex { firsts, lasts, is_dense, parts })
    }

    pub fn lowest(&self) -> i64 {
        self.firsts[0]
    }

    pub fn highest(&self) -> i64 {
        self.lasts[self.lasts.len() - 1]
    }

    /// The rows of each key in `table`, which is the one that it indexes.
    pub fn find(&self, table: &SourceTable, keys: &[i64]) -> ExecResult<Spans> {
        if self.is_dense {
            return Ok(self.find_dense(table.len() as u64, keys));
        }

        let mut spans = Spans { starts: vec![0; keys.len()], lens: vec![0; keys.len()] };
        let mut next = 0;
        while let Some(&key) = keys.get(next) {
            let part = self.lasts.partition_point(|&last| last < key);
            if self.firsts.get(part).is_none_or(|&first| key < first) {
                next += 1;
                continue;
            }

            let index = self.part_index(table, part)?;
            let offset = table.layout.rows_of(part).start as u32;
            let first = self.firsts[part];
            let last = self.lasts[part];

            let span = index.find(key, first);
            spans.starts[next] = offset + span.start;
            spans.lens[next] = span.len + self.rows_after(table, part, key)?;
            next += 1;

            // Keys often come in order, and then the next ones are inside the same part.
            while let Some(&key) = keys.get(next).filter(|&&key| first < key && key < last) {
                let span = index.find(key, first);
                spans.starts[next] = offset + span.start;
                spans.lens[next] = span.len;
                next += 1;
            }
        }

        Ok(spans)
    }

    fn find_dense(&self, rows: u64, keys: &[i64]) -> Spans {
        // A key below the lowest wraps around, and so is beyond the rows too.
        let lowest = self.lowest();
        let offsets = keys.iter().map(|key| key.wrapping_sub(lowest) as u64);
        let starts = offsets.clone().map(|offset| offset.min(rows) as u32);
        let lens = offsets.map(|offset| u32::from(offset < rows));
        Spans { starts: starts.collect(), lens: lens.collect() }
    }

    /// How many rows a key has after `part`, as the one at a part's end may.
    #[inline]
    fn rows_after(&self, table: &SourceTable, part: usize, key: i64) -> ExecResult<u32> {
        let mut count = 0;
        for later in (part + 1..self.firsts.len()).take_while(|&later| self.firsts[later] == key) {
            count += if self.lasts[later] == key {
                table.layout.rows_of(later).len() as u32
            } else {
                self.part_index(table, later)?.find(key, key).len
            };
        }
        Ok(count)
    }

    fn part_index(&self, table: &SourceTable, part: usize) -> ExecResult<&PartIndex> {
        let build = || {
            let keys = table.column(0).pick(&table.part_rows(part));
            Ok(PartIndex::new(&keys.as_ints()?))
        };
        self.parts[part].get_or_init(build).as_ref().map_err(Clone::clone)
    }
}

impl PartIndex {
    /// The keys ascend, and there is at least one.
    fn new(keys: &[i64]) -> PartIndex {
        let first_rows =
            Selection::matching(keys.len(), |row| row == 0 || keys[row] != keys[row - 1]);
        let starts = first_rows
            .positions()
            .iter()
            .map(|&row| row as u16)
            .chain([keys.len() as u16])
            .collect();
        PartIndex { keys: DistinctKeys::new(first_rows.gather_from(keys)), starts }
    }

    /// The key must lie within the part's bounds, of which `first` is the lower.
    #[inline(always)]
    fn find(&self, key: i64, first: i64) -> Span {
        let (rank, is_there) = match &self.keys {
            DistinctKeys::Gapless => (key.abs_diff(first) as usize, true),
            DistinctKeys::BitmapFilter(words) => {
                let offset = key.abs_diff(first);
                let word = words[(offset / WORD_BITS) as usize];
                let bit = 1u32 << (offset % WORD_BITS);
                let rank = word.rank + (word.bits & (bit - 1)).count_ones();
                (rank as usize, word.bits & bit != 0)
            }
            DistinctKeys::Sorted(keys) => {
                let rank = keys.partition_point(|&other| other < key);
                (rank, keys[rank] == key)
            }
        };

        let start = self.starts[rank];
        let end = self.starts[rank + usize::from(is_there)];
        Span { start: start.into(), len: (end - start).into() }
    }
}

impl DistinctKeys {
    fn new(ascending: Vec<i64>) -> DistinctKeys {
        let first = ascending[0];
        let count = ascending.len() as u64;
        let distance = ascending[ascending.len() - 1].abs_diff(first);
        if distance == count - 1 {
            return DistinctKeys::Gapless;
        }

        let word_count = distance / WORD_BITS + 1;
        if word_count > MOST_WORDS_PER_KEY * count {
            return DistinctKeys::Sorted(ascending);
        }

        let mut words = vec![RankedWord::default(); word_count as usize];
        for offset in ascending.iter().map(|key| key.abs_diff(first)) {
            words[(offset / WORD_BITS) as usize].bits |= 1 << (offset % WORD_BITS);
        }

        let mut rank = 0;
        for word in &mut words {
            word.rank = rank;
            rank += word.bits.count_ones();
        }
        DistinctKeys::BitmapFilter(words)
    }
}
