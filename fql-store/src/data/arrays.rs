//! Between `Datum`s and Arrow's arrays.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Decimal128Type, Float64Type, Int64Type, UInt32Type};
use arrow_array::{
    Array, ArrayRef, BinaryArray, BooleanArray, Decimal128Array, DictionaryArray, Float64Array,
    Int64Array, StringArray, UInt32Array,
};
use arrow_schema::DataType;

use super::{ColumnType, Datum};
use crate::error::{Result, StoreError, intact, too_much_text};

/// The value in one row of an array.
///
/// # Panics
/// If the row is out of range, or the array is of a kind that the store never returns.
pub fn datum_at(array: &ArrayRef, row: usize) -> Datum {
    if array.is_null(row) {
        return Datum::Absent;
    }
    match array.data_type() {
        DataType::Null => Datum::Absent,
        DataType::Boolean => Datum::Bool(array.as_boolean().value(row)),
        DataType::Int64 => Datum::Int(array.as_primitive::<Int64Type>().value(row)),
        DataType::Decimal128(..) => Datum::Wide(array.as_primitive::<Decimal128Type>().value(row)),
        DataType::Float64 => Datum::Float(array.as_primitive::<Float64Type>().value(row)),
        DataType::Utf8 => Datum::Text(array.as_string::<i32>().value(row).into()),
        DataType::Binary => Datum::Bytes(array.as_binary::<i32>().value(row).into()),
        DataType::Dictionary(..) => {
            let dictionary = array.as_dictionary::<UInt32Type>();
            datum_at(dictionary.values(), dictionary.keys().value(row) as usize)
        }
        other => panic!("no column is stored as {other}"),
    }
}

/// An array of the given values, each of which is of type `ty` or absent.
pub fn array_of<'a>(ty: ColumnType, values: impl Iterator<Item = &'a Datum>) -> Result<ArrayRef> {
    let values: Vec<&Datum> = values.collect();
    values.iter().try_for_each(|value| ty.check(value))?;
    let size: usize = values
        .iter()
        .filter_map(|value| value.as_bytes())
        .map(<[u8]>::len)
        .sum();
    if i32::try_from(size).is_err() {
        return Err(too_much_text(size));
    }

    macro_rules! collect {
        ($array:ty, $pattern:pat => $value:expr) => {{
            let present = values.iter().map(|datum| match datum {
                $pattern => Some($value),
                _ => None,
            });
            Arc::new(present.collect::<$array>())
        }};
    }

    Ok(match ty {
        ColumnType::Bool => collect!(BooleanArray, Datum::Bool(value) => *value),
        ColumnType::Int => collect!(Int64Array, Datum::Int(value) => *value),
        ColumnType::Wide => collect!(Decimal128Array, Datum::Wide(value) => *value),
        ColumnType::Float => collect!(Float64Array, Datum::Float(value) => *value),
        ColumnType::Text => collect!(StringArray, Datum::Text(value) => value.as_str()),
        ColumnType::Bytes => collect!(BinaryArray, Datum::Bytes(value) => &**value),
    })
}

/// The one Arrow type that the store uses inside for `ty`: no dictionary, the default scale.
pub(crate) fn plain(ty: ColumnType, array: ArrayRef) -> Result<ArrayRef> {
    match (ty, array.data_type()) {
        (ColumnType::Bool, DataType::Boolean)
        | (ColumnType::Int, DataType::Int64)
        | (ColumnType::Float, DataType::Float64)
        | (ColumnType::Text, DataType::Utf8)
        | (ColumnType::Bytes, DataType::Binary) => Ok(array),
        (ColumnType::Wide, DataType::Decimal128(..)) => Ok(Arc::new(
            array
                .as_primitive::<Decimal128Type>()
                .reinterpret_cast::<Decimal128Type>(),
        )),
        (_, DataType::Dictionary(..)) => {
            let dictionary = array.as_any_dictionary();
            plain(ty, arrow_select::take::take(dictionary.values(), dictionary.keys(), None)?)
        }
        (_, found) => {
            Err(StoreError::misuse(format!("a column of {ty:?} was given an array of {found}")))
        }
    }
}

/// Like `DictionaryArray::try_new`, whose own check nearly doubles the time to decode a column.
#[expect(unsafe_code)]
pub(crate) fn dictionary(codes: UInt32Array, entries: ArrayRef) -> Result<ArrayRef> {
    let len = entries.len() as u32;
    let outside = codes
        .values()
        .iter()
        .fold(0, |any, &code| any | u32::from(code >= len));
    intact(outside == 0, "a code lies outside its dictionary")?;
    // SAFETY: every code was just found to be below the number of entries.
    Ok(Arc::new(unsafe { DictionaryArray::new_unchecked(codes, entries) }))
}

/// The offsets and the bytes of an array of text or bytes.
pub(crate) fn string_parts(array: &ArrayRef) -> Option<(&[i32], &[u8])> {
    if let Some(text) = array.as_string_opt::<i32>() {
        return Some((text.value_offsets(), text.value_data()));
    }
    array
        .as_binary_opt::<i32>()
        .map(|bytes| (bytes.value_offsets(), bytes.value_data()))
}

pub(crate) fn string_bytes(array: &ArrayRef, rows: Range<usize>) -> usize {
    string_parts(array).map_or(0, |(offsets, _)| (offsets[rows.end] - offsets[rows.start]) as usize)
}
