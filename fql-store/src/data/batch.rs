//! Rows held as columns, on their way into chunks.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::{Decimal128Type, Float64Type, Int64Type};
use arrow_array::{Array, ArrayRef};

use super::arrays::{datum_at, string_bytes, string_parts};
use super::datum::canonical;
use super::{Datum, tuple};
use crate::error::{Result, check_limit};
use crate::limits::{MAX_KEY_BYTES, MAX_ROW_BYTES, Tuning};

/// Plain arrays of equal length. `len` is explicit because a table may have no columns.
#[derive(Clone)]
pub struct Batch {
    pub len: usize,
    pub columns: Vec<ArrayRef>,
}

impl Batch {
    pub fn concat(batches: &[Self]) -> Result<Self> {
        if let [only] = batches {
            return Ok(only.clone());
        }
        let width = batches.first().map_or(0, |batch| batch.columns.len());
        let columns = (0..width).map(|at| arrow_select::concat::concat(&column_of(batches, at)));
        let columns = columns.collect::<Result<_, _>>()?;
        Ok(Self { len: batches.iter().map(|batch| batch.len).sum(), columns })
    }

    pub fn slice(&self, rows: Range<usize>) -> Self {
        let columns = self.columns.iter().map(|column| column.slice(rows.start, rows.len()));
        Self { len: rows.len(), columns: columns.collect() }
    }

    pub fn key(&self, row: usize, key_len: usize) -> Vec<Datum> {
        self.columns[..key_len]
            .iter()
            .map(|column| datum_at(column, row))
            .collect()
    }

    pub fn string_bytes(&self, rows: Range<usize>) -> usize {
        self.columns
            .iter()
            .map(|column| string_bytes(column, rows.clone()))
            .sum()
    }

    /// Roughly the memory that these rows take.
    pub fn memory(&self) -> usize {
        let width = |column: &ArrayRef| column.data_type().primitive_width().unwrap_or(4);
        self.len * self.columns.iter().map(width).sum::<usize>() + self.string_bytes(0..self.len)
    }
}

pub fn column_of(batches: &[Batch], column: usize) -> Vec<&dyn Array> {
    batches.iter().map(|batch| batch.columns[column].as_ref()).collect()
}

/// The encoded keys of a batch.
pub struct Keys {
    bytes: Vec<u8>,
    offsets: Vec<usize>,
}

type KeyWriter<'a> = Box<dyn Fn(&mut Vec<u8>, usize) + 'a>;

impl Keys {
    pub fn of(batch: &Batch, key_len: usize) -> Result<Self> {
        let columns = &batch.columns[..key_len];
        let writers: Vec<_> = columns.iter().map(|key| (key.nulls(), key_writer(key))).collect();
        let mut bytes = Vec::with_capacity(batch.len * key_len * 6);
        let mut offsets = Vec::with_capacity(batch.len + 1);
        offsets.push(0);
        for row in 0..batch.len {
            for (nulls, write) in &writers {
                match nulls {
                    Some(nulls) if nulls.is_null(row) => bytes.push(tuple::ABSENT),
                    _ => write(&mut bytes, row),
                }
            }
            check_limit("a key", bytes.len() - offsets[row], MAX_KEY_BYTES)?;
            offsets.push(bytes.len());
        }
        Ok(Self { bytes, offsets })
    }

    pub fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    pub fn get(&self, row: usize) -> &[u8] {
        &self.bytes[self.offsets[row]..self.offsets[row + 1]]
    }
}

fn key_writer(array: &ArrayRef) -> KeyWriter<'_> {
    if let Some(values) = array.as_primitive_opt::<Int64Type>() {
        Box::new(|out, row| tuple::put_integer(out, values.value(row).into()))
    } else if let Some(values) = array.as_primitive_opt::<Decimal128Type>() {
        Box::new(|out, row| tuple::put_integer(out, values.value(row)))
    } else if let Some(values) = array.as_primitive_opt::<Float64Type>() {
        Box::new(|out, row| tuple::put_float(out, canonical(values.value(row))))
    } else if let Some((offsets, data)) = string_parts(array) {
        Box::new(|out, row| {
            tuple::put_string(out, &data[offsets[row] as usize..offsets[row + 1] as usize]);
        })
    } else {
        Box::new(|out, row| tuple::put_bool(out, array.as_boolean().value(row)))
    }
}

/// Watches that the keys of a stream of batches strictly ascend.
#[derive(Default)]
pub struct KeyOrder {
    last: Option<Vec<u8>>,
}

impl KeyOrder {
    /// The first row whose key is not above the one before it.
    pub fn first_break(&mut self, batch: &Batch, key_len: usize) -> Result<Option<usize>> {
        let keys = Keys::of(batch, key_len)?;
        let mut previous = self.last.as_deref();
        for row in 0..keys.len() {
            if previous >= Some(keys.get(row)) {
                return Ok(Some(row));
            }
            previous = Some(keys.get(row));
        }
        self.last = previous.map(<[u8]>::to_vec);
        Ok(None)
    }
}

/// Turns batches of any size into batches of the size of a chunk.
pub struct Cutter {
    tuning: Tuning,
    pending: Vec<Batch>,
    rows: usize,
    bytes: usize,
}

impl Cutter {
    pub fn new(tuning: Tuning) -> Self {
        Self { tuning, pending: Vec::new(), rows: 0, bytes: 0 }
    }

    pub fn pending_rows(&self) -> usize {
        self.rows
    }

    /// Returns the batches that became full.
    pub fn push(&mut self, batch: &Batch) -> Result<Vec<Batch>> {
        let mut full = Vec::new();
        let mut start = 0;
        while start < batch.len {
            let mut len = (batch.len - start).min(self.tuning.chunk_rows - self.rows);
            let room = self.tuning.chunk_bytes - self.bytes;
            while len > 1 && batch.string_bytes(start..start + len) > room {
                len /= 2;
            }
            let bytes = batch.string_bytes(start..start + len);
            check_limit("a row", bytes, MAX_ROW_BYTES)?;
            self.pending.push(batch.slice(start..start + len));
            (self.rows, self.bytes, start) = (self.rows + len, self.bytes + bytes, start + len);
            if self.rows == self.tuning.chunk_rows || self.bytes >= self.tuning.chunk_bytes {
                full.extend(self.take_rest()?);
            }
        }
        Ok(full)
    }

    pub fn take_rest(&mut self) -> Result<Option<Batch>> {
        (self.rows, self.bytes) = (0, 0);
        let pending = std::mem::take(&mut self.pending);
        (!pending.is_empty()).then(|| Batch::concat(&pending)).transpose()
    }
}
