//! Values as the store's datums. A nested value becomes bytes that sort as the values do;
//! `docs/format.md` has the encoding.

use fql_core::ir::{Column, Layout};
use fql_core::types::{Representation, ScalarType, Type};
use fql_core::value::{Decimal, Physical, Value};
use fql_store::{ColumnType, Datum, TableSchema};

use crate::error::{ExecError, ExecResult};

// In a nested value, each part starts with `PRESENT` or `ABSENT`, and `END` follows a list or a
// text. Their order puts a prefix first and absent last.
const END: u8 = 0;
const PRESENT: u8 = 1;
const ABSENT: u8 = 2;

pub(crate) fn table_schema(layout: &Layout) -> TableSchema {
    TableSchema {
        columns: layout.columns.iter().map(column_type).collect(),
        key_len: layout.key_parts,
    }
}

pub(crate) fn column_type(column: &Column) -> ColumnType {
    let ty = column.ty.bare();
    match ty.scalar().map(ScalarType::representation) {
        Some(Representation::Bool) => ColumnType::Bool,
        Some(Representation::Int) => ColumnType::Int,
        Some(Representation::Decimal) if column.narrow => ColumnType::Int,
        Some(Representation::Decimal) => ColumnType::Wide,
        Some(Representation::Float) => ColumnType::Float,
        Some(Representation::Text) => ColumnType::Text,
        // It is always absent, so the smallest column will do.
        None if *ty == Type::Nothing => ColumnType::Bool,
        None => ColumnType::Bytes,
    }
}

/// `None` where the column can't hold the value, which then equals none that it does hold.
pub(crate) fn to_datum(value: &Value, column: ColumnType) -> Option<Datum> {
    Some(match value.physical() {
        Physical::Absent => Datum::Absent,
        Physical::Bool(truth) => Datum::Bool(truth),
        Physical::Int(number) => Datum::Int(number),
        Physical::Decimal(decimal) if column == ColumnType::Int => {
            Datum::Int(i64::try_from(decimal.units).ok()?)
        }
        Physical::Decimal(decimal) => Datum::Wide(decimal.units),
        Physical::Float(number) => Datum::Float(number),
        Physical::Text(text) => Datum::Text(text.clone()),
        Physical::Tuple(_) | Physical::List(_) => {
            let mut bytes = Vec::new();
            encode(value, &mut bytes);
            Datum::Bytes(bytes.into())
        }
    })
}

/// The datums for as many columns as there are values.
pub(crate) fn to_datums(values: &[Value], columns: &[ColumnType]) -> Option<Vec<Datum>> {
    values
        .iter()
        .zip(columns)
        .map(|(value, column)| to_datum(value, *column))
        .collect()
}

pub(crate) fn from_datum(datum: Datum, ty: &Type) -> ExecResult<Value> {
    Ok(match (datum, ty.bare()) {
        (Datum::Absent, _) => Value::Absent,
        (Datum::Bool(truth), _) => Value::Bool(truth),
        (Datum::Int(number), ty) => from_int(number, ty),
        (Datum::Wide(units), Type::Decimal(scale)) => {
            Value::Decimal(Decimal { units, scale: *scale })
        }
        (Datum::Float(number), _) => Value::Float(number),
        (Datum::Text(text), _) => Value::String(text),
        (Datum::Bytes(bytes), _) => decode_nested(&bytes, ty)?,
        (Datum::Wide(_), _) => return Err(damaged()),
    })
}

fn from_int(number: i64, ty: &Type) -> Value {
    ty.scalar().unwrap_or(ScalarType::Int).value_of_int(number)
}

pub(crate) fn decode_nested(mut bytes: &[u8], ty: &Type) -> ExecResult<Value> {
    decode(&mut bytes, ty)
        .filter(|_| bytes.is_empty())
        .ok_or_else(damaged)
}

fn damaged() -> ExecError {
    fql_store::StoreError::Corrupt { what: "a stored value doesn't have its declared type".into() }
        .into()
}

fn encode(value: &Value, out: &mut Vec<u8>) {
    out.push(if value.is_absent() { ABSENT } else { PRESENT });
    match value.physical() {
        Physical::Absent => {}
        Physical::Bool(truth) => out.push(u8::from(truth)),
        Physical::Int(number) => encode_int(number, out),
        Physical::Decimal(decimal) => out.extend((decimal.units ^ i128::MIN).to_be_bytes()),
        // Adding zero turns -0.0 into 0.0, which it equals.
        Physical::Float(number) => encode_int(ordered_bits((number + 0.0).to_bits() as i64), out),
        // UTF-8 has no byte 0xFF, so adding one to each leaves zero free to end the text.
        Physical::Text(text) => out.extend(text.bytes().map(|byte| byte + 1).chain([END])),
        Physical::Tuple(fields) => {
            for field in fields {
                fql_core::grow(|| encode(field, out));
            }
        }
        Physical::List(items) => {
            for item in items {
                fql_core::grow(|| encode(item, out));
            }
            out.push(END);
        }
    }
}

/// Big-endian with the sign bit flipped, so that the bytes sort as the numbers do.
fn encode_int(number: i64, out: &mut Vec<u8>) {
    out.extend((number ^ i64::MIN).to_be_bytes());
}

/// Turns a float's bits into an int that sorts as the float does, and back.
pub(crate) fn ordered_bits(bits: i64) -> i64 {
    bits ^ ((bits >> 63) & i64::MAX)
}

/// Takes one value off the front of `bytes`. `None` if they are no value of this type.
fn decode(bytes: &mut &[u8], ty: &Type) -> Option<Value> {
    match take(bytes)? {
        [ABSENT] => return Some(Value::Absent),
        [PRESENT] => {}
        _ => return None,
    }

    match ty.bare() {
        Type::Tuple(tuple) => {
            let fields = tuple.fields.iter();
            let values = fields.map(|field| fql_core::grow(|| decode(bytes, &field.ty)));
            values.collect::<Option<_>>().map(Value::Tuple)
        }
        collection @ (Type::List(_) | Type::Relation(_)) => {
            let row = collection.row();
            let mut items = Vec::new();
            while *bytes.first()? != END {
                items.push(fql_core::grow(|| decode(bytes, &row))?);
            }
            take::<1>(bytes)?;
            Some(Value::list(items))
        }
        other => decode_scalar(bytes, other.scalar().unwrap_or(ScalarType::Int)),
    }
}

fn decode_scalar(bytes: &mut &[u8], scalar: ScalarType) -> Option<Value> {
    Some(match scalar.representation() {
        Representation::Bool => Value::Bool(take(bytes)? != [0]),
        Representation::Int => scalar.value_of_int(decode_int(bytes)?),
        Representation::Decimal => {
            let ScalarType::Decimal(scale) = scalar else {
                return None;
            };
            let units = i128::from_be_bytes(take(bytes)?) ^ i128::MIN;
            Value::Decimal(Decimal { units, scale })
        }
        Representation::Float => {
            Value::Float(f64::from_bits(ordered_bits(decode_int(bytes)?) as u64))
        }
        Representation::Text => {
            let shifted = bytes.split_off(..memchr::memchr(END, bytes)?)?;
            take::<1>(bytes)?;
            let utf8 = shifted.iter().map(|byte| byte - 1).collect();
            Value::string(&String::from_utf8(utf8).ok()?)
        }
    })
}

fn decode_int(bytes: &mut &[u8]) -> Option<i64> {
    Some(i64::from_be_bytes(take(bytes)?) ^ i64::MIN)
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    bytes.split_off(..N)?.try_into().ok()
}

#[cfg(test)]
mod tests {
    use fql_core::types::Field;

    use super::*;

    #[test]
    fn nested_values_come_back_and_sort_as_their_bytes() {
        let ty = Type::tuple(vec![
            Field::new("a", Type::list(Type::String)),
            Field::new("b", Type::Float.optional()),
        ]);
        let value = |texts: &[&str], b: Value| {
            Value::tuple([Value::list(texts.iter().map(|text| Value::string(text)).collect()), b])
        };
        let ascending = [
            value(&[], Value::Absent),
            value(&[""], Value::Float(-1e300)),
            value(&[""], Value::Float(-0.5)),
            value(&[""], Value::Float(2.0)),
            value(&[""], Value::Absent),
            value(&["", "z"], Value::Float(0.0)),
            value(&["\0"], Value::Float(0.0)),
            value(&["a\u{10FFFF}"], Value::Float(0.0)),
        ];
        let datums: Vec<Datum> = ascending
            .iter()
            .map(|value| to_datum(value, ColumnType::Bytes).unwrap())
            .collect();
        assert!(ascending.is_sorted() && datums.is_sorted_by(|a, b| a < b));
        for (value, datum) in ascending.iter().zip(datums) {
            assert_eq!(from_datum(datum, &ty).unwrap(), *value);
        }
    }

    #[test]
    fn cut_bytes_are_an_error() {
        let Some(Datum::Bytes(bytes)) =
            to_datum(&Value::list(vec![Value::Int(1)]), ColumnType::Bytes)
        else {
            panic!()
        };
        for length in 0..bytes.len() {
            assert!(decode_nested(&bytes[..length], &Type::list(Type::Int)).is_err());
        }
    }
}
