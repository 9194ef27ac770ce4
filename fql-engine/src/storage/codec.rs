//! Values as the store's datums. A nested value becomes bytes that sort as the values do;
//! `docs/format.md` has the encoding.

use fql_core::ir::{Column, Layout};
use fql_core::types::Type;
use fql_core::value::{Decimal, Value};
use fql_store::{ColumnType, Datum, TableSchema};

use crate::error::{ExecError, ExecResult};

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
    match column.ty.bare() {
        Type::Bool | Type::Nothing => ColumnType::Bool,
        Type::Int | Type::Date | Type::Timestamp | Type::Duration => ColumnType::Int,
        Type::Decimal(_) if column.narrow => ColumnType::Int,
        Type::Decimal(_) => ColumnType::Wide,
        Type::Float => ColumnType::Float,
        Type::String => ColumnType::Text,
        _ => ColumnType::Bytes,
    }
}

/// `None` where the column can't hold the value, which then equals none that it does hold.
pub(crate) fn to_datum(value: &Value, column: ColumnType) -> Option<Datum> {
    Some(match value {
        Value::Absent => Datum::Absent,
        Value::Bool(truth) => Datum::Bool(*truth),
        Value::Int(number) | Value::Timestamp(number) | Value::Duration(number) => {
            Datum::Int(*number)
        }
        Value::Date(days) => Datum::Int(i64::from(*days)),
        Value::Float(number) => Datum::Float(*number),
        Value::Decimal(decimal) if column == ColumnType::Int => {
            Datum::Int(i64::try_from(decimal.units).ok()?)
        }
        Value::Decimal(decimal) => Datum::Wide(decimal.units),
        Value::String(text) => Datum::Text(text.clone()),
        Value::Tuple(_) | Value::List(_) => {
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
    match ty {
        Type::Date => Value::Date(number as i32),
        Type::Timestamp => Value::Timestamp(number),
        Type::Duration => Value::Duration(number),
        Type::Decimal(scale) => {
            Value::Decimal(Decimal { units: i128::from(number), scale: *scale })
        }
        _ => Value::Int(number),
    }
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
    let int = |number: i64| (number ^ i64::MIN).to_be_bytes();
    match value {
        Value::Absent => {}
        Value::Bool(truth) => out.push(u8::from(*truth)),
        Value::Int(number) | Value::Timestamp(number) | Value::Duration(number) => {
            out.extend(int(*number))
        }
        Value::Date(days) => out.extend(int(i64::from(*days))),
        Value::Float(number) => out.extend(int(ordered_bits((number + 0.0).to_bits() as i64))),
        Value::Decimal(decimal) => out.extend((decimal.units ^ i128::MIN).to_be_bytes()),
        // UTF-8 has no byte 0xFF, so adding one to each leaves zero free to end the text.
        Value::String(text) => out.extend(text.bytes().map(|byte| byte + 1).chain([END])),
        Value::Tuple(fields) => {
            for field in fields.iter() {
                fql_core::grow(|| encode(field, out));
            }
        }
        Value::List(items) => {
            for item in items.iter() {
                fql_core::grow(|| encode(item, out));
            }
            out.push(END);
        }
    }
}

/// Turns a float's bits into an int that sorts as the float does, and back.
pub(crate) fn ordered_bits(bits: i64) -> i64 {
    bits ^ ((bits >> 63) & i64::MAX)
}

fn decode(bytes: &mut &[u8], ty: &Type) -> Option<Value> {
    fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
        bytes.split_off(..N)?.try_into().ok()
    }

    let int = |bytes: &mut &[u8]| Some(i64::from_be_bytes(take(bytes)?) ^ i64::MIN);
    match take(bytes)? {
        [ABSENT] => return Some(Value::Absent),
        [PRESENT] => {}
        _ => return None,
    }

    Some(match ty.bare() {
        Type::Bool => Value::Bool(take(bytes)? != [0]),
        Type::Float => Value::Float(f64::from_bits(ordered_bits(int(bytes)?) as u64)),
        Type::Decimal(scale) => Value::Decimal(Decimal {
            units: i128::from_be_bytes(take(bytes)?) ^ i128::MIN,
            scale: *scale,
        }),
        Type::String => {
            let text = bytes.split_off(..=memchr::memchr(END, bytes)?)?;
            Value::string(
                &String::from_utf8(text[..text.len() - 1].iter().map(|byte| byte - 1).collect())
                    .ok()?,
            )
        }
        Type::Tuple(tuple) => Value::Tuple(
            tuple
                .fields
                .iter()
                .map(|field| fql_core::grow(|| decode(bytes, &field.ty)))
                .collect::<Option<_>>()?,
        ),
        ty @ (Type::List(_) | Type::Relation(_)) => {
            let row = ty.row();
            let mut items = Vec::new();
            while *bytes.first()? != END {
                items.push(fql_core::grow(|| decode(bytes, &row))?);
            }
            take::<1>(bytes)?;
            Value::list(items)
        }
        ty => from_int(int(bytes)?, ty),
    })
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
