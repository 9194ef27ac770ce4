//! Choosing a column's encoding, and writing it.

use std::borrow::Cow;

use arrow_array::cast::AsArray;
use arrow_array::types::{Decimal128Type, Float64Type, Int64Type};
use arrow_array::{Array, ArrayRef};
use arrow_buffer::NullBuffer;
use foldhash::{HashMap, HashMapExt};

use super::bounds::Bounds;
use super::encoded::{DICTIONARY, NUMBERS, STRINGS, WIDE};
use super::packed::{Packed, min_max};
use super::sketch::Sketch;
use super::strings::{Compression, Strings};
use crate::data::arrays::{datum_at, string_parts};
use crate::data::datum::canonical;
use crate::data::wire::Sink;
use crate::data::{ColumnType, Datum};

pub struct EncodedColumn {
    pub bytes: Vec<u8>,
    pub bounds: Bounds,
}

/// Encodes successive chunks of one column, and sketches their distinct values.
pub struct Encoder {
    ty: ColumnType,
    compression: Compression,
    pub sketch: Sketch,
}

impl Encoder {
    pub fn new(ty: ColumnType) -> Self {
        Self { ty, compression: Compression::Untrained, sketch: Sketch::default() }
    }

    /// For data that will soon be written again.
    pub fn uncompressed(ty: ColumnType) -> Self {
        Self { compression: Compression::Off, ..Self::new(ty) }
    }

    /// `array` is plain, and of this encoder's type.
    pub fn encode(&mut self, array: &ArrayRef) -> EncodedColumn {
        let nulls = array.nulls().filter(|nulls| nulls.null_count() > 0);
        let mut bytes = Vec::new();
        let out = &mut bytes;
        out.put_size(array.len());
        out.push(nulls.is_some().into());
        if let Some(nulls) = nulls {
            out.extend_from_slice(&nulls.inner().sliced()[..array.len().div_ceil(8)]);
        }

        let bounds = match self.ty {
            ColumnType::Bool => {
                let values: Vec<i64> = array.as_boolean().values().iter().map(i64::from).collect();
                let values = filled(&values, nulls);
                self.numbers(&values, out);
                extremes(min_max(&values), |value| Datum::Bool(value != 0))
            }
            ColumnType::Int => {
                let values = filled(array.as_primitive::<Int64Type>().values(), nulls);
                self.numbers(&values, out);
                extremes(min_max(&values), Datum::Int)
            }
            ColumnType::Wide => {
                self.wide(&filled(array.as_primitive::<Decimal128Type>().values(), nulls), out)
            }
            ColumnType::Float => {
                self.floats(&filled(array.as_primitive::<Float64Type>().values(), nulls), out)
            }
            ColumnType::Text | ColumnType::Bytes => self.strings(array, nulls, out),
        };

        let bounds = if array.null_count() == array.len() {
            Bounds::EMPTY
        } else {
            bounds
        };
        EncodedColumn { bytes, bounds }
    }

    fn numbers(&mut self, values: &[i64], out: &mut Vec<u8>) {
        for &value in values.iter() {
            self.sketch.add_number(value);
        }
        out.push(NUMBERS);
        Packed::write(values, out);
    }

    fn wide(&mut self, values: &[i128], out: &mut Vec<u8>) -> Bounds {
        let range = min_max(values);
        let low: Vec<i64> = values.iter().map(|&value| value as i64).collect();
        if range.is_none_or(|(min, max)| min >= i64::MIN.into() && max <= i64::MAX.into()) {
            self.numbers(&low, out);
        } else {
            for value in values.iter() {
                self.sketch.add_bytes(&value.to_le_bytes());
            }
            out.push(WIDE);
            Packed::write(&low, out);
            Packed::write(
                &values.iter().map(|value| (value >> 64) as i64).collect::<Vec<_>>(),
                out,
            );
        }
        extremes(range, Datum::Wide)
    }

    fn floats(&mut self, values: &[f64], out: &mut Vec<u8>) -> Bounds {
        self.numbers(&values.iter().map(|value| value.to_bits() as i64).collect::<Vec<_>>(), out);
        let ordered = values.iter().copied().map(canonical);
        let range = ordered
            .clone()
            .min_by(f64::total_cmp)
            .zip(ordered.max_by(f64::total_cmp));
        extremes(range, Datum::Float)
    }

    fn strings(
        &mut self,
        array: &ArrayRef,
        nulls: Option<&NullBuffer>,
        out: &mut Vec<u8>,
    ) -> Bounds {
        let (offsets, data) = string_parts(array).unwrap_or_default();
        let string = |ends: &[i32]| &data[ends[0] as usize..ends[1] as usize];
        let mut values: Vec<&[u8]> = offsets.windows(2).map(string).collect();
        let is_present = |row: &usize| nulls.is_none_or(|nulls| nulls.is_valid(*row));
        let mut rows: Vec<usize> = (0..values.len()).filter(is_present).collect();
        if let Some(dictionary) = Dictionary::of(&values, &rows) {
            rows = dictionary.first_rows;
            out.push(DICTIONARY);
            Packed::write(&dictionary.codes, out);
            out.put_size(rows.len());
            let entries: Vec<&[u8]> = rows.iter().map(|&row| values[row]).collect();
            Strings::write(&entries, &mut self.compression, out);
        } else {
            for row in (0..values.len()).filter(|row| !is_present(row)) {
                values[row] = &[];
            }
            out.push(STRINGS);
            Strings::write(&values, &mut self.compression, out);
        }

        for &row in rows.iter() {
            self.sketch.add_bytes(values[row]);
        }

        let least = rows.iter().min_by_key(|&&row| values[row]);
        let greatest = rows.iter().max_by_key(|&&row| values[row]);
        extremes(least.zip(greatest), |&row| datum_at(array, row))
    }
}

struct Dictionary {
    codes: Vec<i64>,
    /// For each code, a row that has it. Codes ascend as their values do.
    first_rows: Vec<usize>,
}

impl Dictionary {
    /// `None` unless the values in the `present` rows occur twice each on average.
    fn of(values: &[&[u8]], present: &[usize]) -> Option<Self> {
        let mut first_row_of: HashMap<&[u8], usize> = HashMap::with_capacity(present.len() / 2 + 1);
        let mut codes = vec![0; values.len()];
        for &row in present {
            codes[row] = *first_row_of.entry(values[row]).or_insert(row) as i64;
            if first_row_of.len() > present.len() / 2 {
                return None;
            }
        }

        let mut first_rows: Vec<usize> = first_row_of.into_values().collect();
        first_rows.sort_unstable_by_key(|&row| values[row]);
        let mut ranks = vec![0; values.len()];
        for (&row, rank) in first_rows.iter().zip(0..) {
            ranks[row] = rank;
        }

        for code in codes.iter_mut() {
            *code = ranks[*code as usize];
        }
        (!first_rows.is_empty()).then_some(Self { codes, first_rows })
    }
}

/// Gives absent rows a value that is present, so that they widen neither packing nor bounds.
fn filled<'a, T: Copy + Default>(values: &'a [T], nulls: Option<&NullBuffer>) -> Cow<'a, [T]> {
    let Some(nulls) = nulls else {
        return Cow::Borrowed(values);
    };
    let filler = nulls
        .valid_indices()
        .next()
        .map_or_else(T::default, |row| values[row]);
    values
        .iter()
        .zip(nulls)
        .map(|(&value, present)| if present { value } else { filler })
        .collect()
}

fn extremes<T>(range: Option<(T, T)>, datum: impl Fn(T) -> Datum) -> Bounds {
    Bounds::of(range.into_iter().flat_map(<[T; 2]>::from).map(datum))
}
