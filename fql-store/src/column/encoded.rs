//! Reading one encoded column of one chunk.

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use arrow_array::{ArrayRef, BooleanArray, Decimal128Array, Float64Array, Int64Array, UInt32Array};
use arrow_buffer::{BooleanBuffer, Buffer, NullBuffer};
use byteview::ByteView;

use super::packed::Packed;
use super::search::equal_range;
use super::strings::Strings;
use crate::data::arrays::{self, plain};
use crate::data::wire::Reader;
use crate::data::{ColumnType, Datum};
use crate::error::{Result, StoreError, intact};
use crate::sync::TryInit;

pub const NUMBERS: u8 = 0;
pub const WIDE: u8 = 1;
pub const STRINGS: u8 = 2;
pub const DICTIONARY: u8 = 3;

/// Every row that is passed to a method must be below `len`.
pub struct Encoded {
    ty: ColumnType,
    len: usize,
    nulls: Option<NullBuffer>,
    values: Values,
}

enum Values {
    /// Truth values, integers that fit 64 bits, or the bits of floats.
    Numbers(Packed),
    Wide {
        low: Packed,
        high: Packed,
    },
    Strings(Strings),
    Dictionary(Dictionary),
}

struct Dictionary {
    codes: Packed,
    len: usize,
    entries: Strings,
    decoded: OnceLock<ArrayRef>,
}

impl Encoded {
    /// Checks the structure, in time that does not depend on `len`.
    pub fn read(ty: ColumnType, len: usize, bytes: ByteView) -> Result<Self> {
        use ColumnType::*;
        let reader = &mut Reader::new(bytes);
        intact(reader.size()? == len, "a column has the wrong length")?;
        let present = reader.flag()?.then(|| reader.view(len.div_ceil(8))).transpose()?;
        let nulls = present.map(|bits| BooleanBuffer::new(Buffer::from(&*bits), 0, len).into());
        let values = match (reader.byte()?, ty) {
            (NUMBERS, Bool | Int | Wide | Float) => Values::Numbers(Packed::read(reader, len)?),
            (WIDE, Wide) => {
                Values::Wide { low: Packed::read(reader, len)?, high: Packed::read(reader, len)? }
            }
            (STRINGS, Text | Bytes) => Values::Strings(Strings::read(reader, len)?),
            (DICTIONARY, Text | Bytes) => {
                let codes = Packed::read(reader, len)?;
                let len = reader.size_up_to(len)?;
                let entries = Strings::read(reader, len)?;
                Values::Dictionary(Dictionary { codes, len, entries, decoded: OnceLock::new() })
            }
            _ => return Err(StoreError::corrupt("a column has an unknown encoding")),
        };

        intact(reader.is_done(), "a column has bytes left over")?;
        Ok(Self { ty, len, nulls, values })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The values at `rows`, or all of them.
    pub fn array(&self, rows: Option<&[u32]>) -> Result<ArrayRef> {
        let nulls = match (&self.nulls, rows) {
            (Some(nulls), Some(rows)) => {
                let present = |at: usize| nulls.is_valid(rows[at] as usize);
                Some(BooleanBuffer::collect_bool(rows.len(), present).into())
            }
            (nulls, _) => nulls.clone(),
        };
        Ok(match &self.values {
            Values::Numbers(packed) => numbers(self.ty, packed, rows, nulls),
            Values::Wide { low, high } => {
                let halves = high.select(rows).into_iter().zip(low.select(rows));
                let values = halves.map(|(high, low)| join_halves(high, low));
                Arc::new(Decimal128Array::new(values.collect(), nulls))
            }
            Values::Strings(strings) => strings.array(self.ty, rows, nulls)?,
            Values::Dictionary(dictionary) => {
                let decode = || dictionary.entries.array(self.ty, None, None);
                let entries = dictionary.decoded.or_try_init(decode)?.clone();
                let codes = UInt32Array::new(dictionary.codes.select(rows).into(), nulls);
                let array = arrays::dictionary(codes, entries)?;
                if self.ty == ColumnType::Text {
                    array
                } else {
                    plain(self.ty, array)?
                }
            }
        })
    }

    fn is_absent(&self, row: usize) -> bool {
        self.nulls.as_ref().is_some_and(|nulls| nulls.is_null(row))
    }

    pub fn datum(&self, row: usize) -> Result<Datum> {
        if self.is_absent(row) {
            return Ok(Datum::Absent);
        }
        Ok(match &self.values {
            Values::Numbers(packed) => match (self.ty, packed.get(row)) {
                (ColumnType::Bool, number) => Datum::Bool(number as u32 != 0),
                (ColumnType::Wide, number) => Datum::Wide(number.into()),
                (ColumnType::Float, number) => Datum::Float(f64::from_bits(number as u64)),
                (_, number) => Datum::Int(number),
            },
            Values::Wide { low, high } => Datum::Wide(join_halves(high.get(row), low.get(row))),
            Values::Strings(strings) => strings.datum(self.ty, row)?,
            Values::Dictionary(dictionary) => {
                dictionary.entries.datum(self.ty, dictionary.code(row)?)?
            }
        })
    }

    /// The rows that equal `value` among `rows`, which ascend. If none does, where it would go.
    pub fn equal_range(&self, rows: Range<usize>, value: &Datum) -> Result<Range<usize>> {
        if let (Values::Numbers(packed), None, Datum::Int(value)) =
            (&self.values, &self.nulls, value)
        {
            let get = packed.getter();
            return equal_range(rows, |row| Ok(get(row).cmp(value)));
        }
        equal_range(rows, |row| self.compare(row, value))
    }

    fn compare(&self, row: usize, value: &Datum) -> Result<Ordering> {
        match (&self.values, value.as_bytes().filter(|_| !self.is_absent(row))) {
            (Values::Strings(strings), Some(bytes)) => strings.with(row, |own| own.cmp(bytes)),
            (Values::Dictionary(dictionary), Some(bytes)) => {
                dictionary.entries.with(dictionary.code(row)?, |own| own.cmp(bytes))
            }
            _ => Ok(self.datum(row)?.cmp(value)),
        }
    }
}

#[cfg(test)]
impl Encoded {
    pub fn features(&self) -> impl Iterator<Item = &'static str> {
        let encoding = match &self.values {
            Values::Numbers(_) => "numbers",
            Values::Wide { .. } => "wide",
            Values::Strings(strings) if strings.symbols.is_some() => "fsst",
            Values::Strings(_) => "strings",
            Values::Dictionary(_) => "dictionary",
        };
        [encoding].into_iter().chain(self.nulls.as_ref().map(|_| "absent"))
    }
}

impl Dictionary {
    fn code(&self, row: usize) -> Result<usize> {
        let code = self.codes.get(row) as usize;
        intact(code < self.len, "a code lies outside its dictionary")?;
        Ok(code)
    }
}

fn numbers(
    ty: ColumnType,
    packed: &Packed,
    rows: Option<&[u32]>,
    nulls: Option<NullBuffer>,
) -> ArrayRef {
    match ty {
        ColumnType::Bool => {
            let values: Vec<u32> = packed.select(rows);
            let bits = BooleanBuffer::collect_bool(values.len(), |row| values[row] != 0);
            Arc::new(BooleanArray::new(bits, nulls))
        }
        ColumnType::Wide => Arc::new(Decimal128Array::new(packed.select(rows).into(), nulls)),
        ColumnType::Float => {
            let bits = Buffer::from_vec(packed.select::<i64>(rows));
            Arc::new(Float64Array::new(bits.into(), nulls))
        }
        _ => Arc::new(Int64Array::new(packed.select(rows).into(), nulls)),
    }
}

fn join_halves(high: i64, low: i64) -> i128 {
    i128::from(high) << 64 | i128::from(low as u64)
}
