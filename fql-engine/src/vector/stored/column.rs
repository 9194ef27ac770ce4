//! Reading rows of one stored column, in the way that suits how they are asked for.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use arrow_array::cast::AsArray;
use arrow_array::types::{Decimal128Type, Float64Type, Int64Type, UInt32Type};
use arrow_array::{Array, ArrayRef};
use arrow_schema::DataType;
use fql_core::types::Type;
use fql_core::value::Value;
use fql_store::ColumnChunk;

use super::Layout;
use crate::error::ExecResult;
use crate::storage::codec::decode_nested;
use crate::vector::data::{BATCH, NONE, Selection, Strings, Text, Unit, Vector};

/// How many chunks a scan keeps at hand, for the steps that come back to them.
const RECENT_CHUNKS: usize = 16;
/// A chunk that has been fetched this often is kept.
const FETCHES_BEFORE_KEEPING: usize = 3;
/// Reading a row out of order costs about as much as decoding this many.
const SCATTERED_COST: usize = 32;
/// Rows no further apart than this are in a few neighbouring parts.
const NEARBY: usize = 4 * BATCH;
/// A column of at most this many rows is decoded whole at its first use.
const SMALL: usize = 1024;

pub struct Column {
    layout: Arc<Layout>,
    position: usize,
    ty: Type,
    chunks: OnceLock<Vec<Kept>>,
    recent: Mutex<VecDeque<(usize, ColumnChunk)>>,
    /// How many rows have been read out of order.
    scattered: AtomicUsize,
    whole: OnceLock<ExecResult<Vector>>,
}

#[derive(Default)]
struct Kept {
    fetches: AtomicUsize,
    chunk: OnceLock<ColumnChunk>,
}

impl Column {
    pub(super) fn new(layout: Arc<Layout>, position: usize, ty: Type) -> Column {
        let chunks = OnceLock::new();
        let whole = OnceLock::new();
        Column {
            layout,
            position,
            ty,
            chunks,
            recent: Mutex::default(),
            scattered: AtomicUsize::new(0),
            whole,
        }
    }

    pub fn len(&self) -> usize {
        self.layout.len()
    }

    pub fn is_optional(&self) -> bool {
        self.ty.is_optional()
    }

    pub fn whole(&self) -> ExecResult<&Vector> {
        self.whole
            .get_or_init(|| self.range(0, self.len()))
            .as_ref()
            .map_err(Clone::clone)
    }

    pub fn gather(&self, rows: &Selection) -> ExecResult<Vector> {
        if self.len() <= SMALL || self.whole.get().is_some() {
            return self.whole()?.pick(rows).materialised();
        }

        match rows {
            Selection::Range { start, len } => self.range(*start as usize, *len as usize),
            Selection::Same { index, .. } => {
                self.ascending(&[*index])?.repeated(rows.len()).materialised()
            }
            Selection::List(list) => {
                let (low, high) = list
                    .iter()
                    .fold((NONE, 0), |(low, high), &row| (low.min(row), high.max(row)));
                let span = (high.saturating_sub(low) + 1) as usize;
                if span <= 3 * list.len() && span <= NEARBY {
                    let offsets = list.iter().map(|row| row - low).collect();
                    return self.range(low as usize, span)?.pick(&offsets).materialised();
                }

                if list.is_sorted()
                    || self.layout.part_of(low as usize) == self.layout.part_of(high as usize)
                {
                    return self.ascending(list);
                }

                let scattered = if span > NEARBY {
                    self.scattered.fetch_add(list.len(), Ordering::Relaxed) + list.len()
                } else {
                    0
                };
                if scattered * SCATTERED_COST >= self.len() && self.is_compact()? {
                    return self.whole()?.pick(rows).materialised();
                }

                let mut pairs: Vec<u64> = list
                    .iter()
                    .zip(0..)
                    .map(|(&row, place)| u64::from(row) << 32 | place)
                    .collect();
                pairs.sort_unstable();
                let sorted: Vec<u32> = pairs.iter().map(|pair| (pair >> 32) as u32).collect();
                let places: Selection = pairs.iter().map(|&pair| pair as u32).collect();
                self.ascending(&sorted)?
                    .pick(&places.inverse(list.len()).into())
                    .materialised()
            }
        }
    }

    /// Whether its values take a few bytes each once they are decoded.
    fn is_compact(&self) -> ExecResult<bool> {
        Ok(!matches!(self.chunk(0)?.take(&[])?.data_type(), DataType::Utf8 | DataType::Binary))
    }

    fn range(&self, mut start: usize, len: usize) -> ExecResult<Vector> {
        let end = start + len;
        let mut pieces = Vec::new();
        while start < end {
            let part = self.layout.part_of(start);
            let own = self.layout.rows_of(part);
            let offset = start - own.start;
            let count = own.end.min(end) - start;
            let chunk = self.chunk(part)?;
            pieces.push(self.vector(&match count * 4 >= own.len() {
                true => chunk.decode()?.slice(offset, count),
                false => chunk.take(&Selection::range(offset, count).positions())?,
            })?);
            start += count;
        }
        Vector::concat(pieces)?.materialised()
    }

    /// The rows may come in any order within a part.
    fn ascending(&self, mut rows: &[u32]) -> ExecResult<Vector> {
        let mut pieces = Vec::new();
        while let Some(&first) = rows.first() {
            let part = self.layout.part_of(first as usize);
            let own = self.layout.rows_of(part);
            let here;
            (here, rows) = rows.split_at(rows.partition_point(|&row| (row as usize) < own.end));
            let offsets: Vec<u32> = here.iter().map(|row| row - own.start as u32).collect();
            pieces.push(self.vector(&self.chunk(part)?.take(&offsets)?)?);
        }
        Vector::concat(pieces)?.materialised()
    }

    fn chunk(&self, part: usize) -> ExecResult<ColumnChunk> {
        let kept = &self
            .chunks
            .get_or_init(|| self.layout.parts.iter().map(|_| Kept::default()).collect())[part];
        let recent = || self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        let is_recent = || {
            recent()
                .iter()
                .find(|(own, _)| *own == part)
                .map(|(_, chunk)| chunk.clone())
        };
        if let Some(chunk) = kept.chunk.get().cloned().or_else(is_recent) {
            return Ok(chunk);
        }

        let chunk = self.layout.parts[part].column(self.position)?;
        if kept.fetches.fetch_add(1, Ordering::Relaxed) + 1 >= FETCHES_BEFORE_KEEPING {
            return Ok(kept.chunk.get_or_init(|| chunk).clone());
        }

        let mut recent = recent();
        recent.truncate(RECENT_CHUNKS - 1);
        recent.push_front((part, chunk.clone()));
        Ok(chunk)
    }

    fn vector(&self, array: &ArrayRef) -> ExecResult<Vector> {
        let unit = Unit::of(&self.ty).unwrap_or(Unit::Bool);
        let values = match (array.data_type(), unit) {
            (DataType::Int64, _) => {
                Vector::ints(array.as_primitive::<Int64Type>().values().clone(), unit)
            }
            (DataType::Float64, _) => {
                Vector::floats(array.as_primitive::<Float64Type>().values().clone())
            }
            (DataType::Decimal128(..), Unit::Decimal(scale)) => {
                Vector::decimals(array.as_primitive::<Decimal128Type>().values(), scale)
            }
            (DataType::Boolean, _) => Vector::ints(
                array.as_boolean().values().iter().map(i64::from).collect::<Vec<_>>(),
                unit,
            ),
            (DataType::Utf8, _) => Vector::text(Strings::of_array(array.as_string()).into()),
            (DataType::Dictionary(..), _) => {
                let dictionary = array.as_dictionary::<UInt32Type>();
                let strings = Arc::new(Strings::of_array(dictionary.values().as_string()));
                Vector::text(Text {
                    strings,
                    codes: Selection::List(dictionary.keys().values().clone()),
                })
            }
            _ => {
                let value = |bytes: Option<&[u8]>| {
                    bytes.map_or(Ok(Value::Absent), |bytes| decode_nested(bytes, &self.ty))
                };
                return Vector::of_values(
                    &array
                        .as_binary::<i32>()
                        .iter()
                        .map(value)
                        .collect::<ExecResult<Vec<_>>>()?,
                );
            }
        };

        match array.nulls().filter(|nulls| nulls.null_count() > 0) {
            Some(nulls) => Vector::optional(
                nulls
                    .iter()
                    .zip(0..)
                    .map(|(is_present, row)| if is_present { row } else { NONE })
                    .collect::<Vec<_>>(),
                values,
            ),
            None => Ok(values),
        }
    }
}
