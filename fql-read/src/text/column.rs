//! Cells as typed columns. Plain values take a short way, and all others that of [`Habits::read`].

use std::sync::Arc;

use arrow_array::builder::StringBuilder;
use arrow_array::types::{
    Date32Type, Decimal128Type, DurationMicrosecondType, Float64Type, Int64Type,
    TimestampMicrosecondType,
};
use arrow_array::{ArrowPrimitiveType, BooleanArray, PrimitiveArray};
use arrow_buffer::NullBufferBuilder;
use arrow_schema::DataType;
use fql_core::fault::Fault;
use fql_core::types::{MAX_DIGITS, Type};
use fql_core::value::{Decimal, Value, time};
use fql_source::Column;

use super::nested;
use super::scalar::Habits;
use crate::read::grid::{Field, Grid};

/// Any number of this many digits fits 64 bits.
const SHORT_DIGITS: usize = 18;

/// An error comes with its row.
pub(crate) fn parse(
    grid: &Grid,
    column: usize,
    ty: &Type,
    habits: &Habits,
) -> Result<Column, (usize, Fault)> {
    let ty = ty.bare();
    let fields = grid.column(column);
    let is_plain = habits.reads_plain_numbers();
    let long = |row: usize, field: &Field<'_>| habits.read(field, ty).map_err(|fault| (row, fault));
    Ok(Column::Array(match *ty {
        Type::String => {
            let mut builder = StringBuilder::with_capacity(fields.len(), fields.len() * 16);
            for row in 0..grid.rows {
                match grid.field(row, column) {
                    Some(field) => builder.append_value(&*field.text),
                    None => builder.append_null(),
                }
            }
            Arc::new(builder.finish())
        }
        Type::Bool => {
            let truth = |(row, field): (usize, Option<Field<'_>>)| {
                field.map_or(Ok(None), |field| long(row, &field).map(|value| value.as_bool()))
            };
            Arc::new(fields.enumerate().map(truth).collect::<Result<BooleanArray, _>>()?)
        }
        Type::Int => {
            Arc::new(primitive::<Int64Type>((grid, column), short_int, &long, Value::as_int)?)
        }
        Type::Float => {
            let short = |text: &str| {
                let number = text.parse().ok().filter(|it: &f64| is_plain && it.is_finite())?;
                habits.check_float(text);
                Some(number)
            };
            let of = |value: &Value| if let Value::Float(it) = value { Some(*it) } else { None };
            Arc::new(primitive::<Float64Type>((grid, column), short, &long, of)?)
        }
        Type::Decimal(scale) => {
            let short = |text: &str| short_decimal(text, scale).filter(|_| is_plain);
            let of = |value: &Value| {
                if let Value::Decimal(it) = value {
                    Some(it.units)
                } else {
                    None
                }
            };
            let decimals = primitive::<Decimal128Type>((grid, column), short, &long, of)?;
            Arc::new(decimals.with_data_type(DataType::Decimal128(MAX_DIGITS, scale as i8)))
        }
        Type::Date => {
            let of = |value: &Value| if let Value::Date(it) = value { Some(*it) } else { None };
            Arc::new(primitive::<Date32Type>((grid, column), time::parse_date, &long, of)?)
        }
        Type::Timestamp => Arc::new(primitive::<TimestampMicrosecondType>(
            (grid, column),
            time::parse_timestamp,
            &long,
            micros,
        )?),
        Type::Duration => {
            Arc::new(primitive::<DurationMicrosecondType>((grid, column), |_| None, &long, micros)?)
        }
        _ => {
            let read = |(row, field)| nested::read(field, ty, habits).map_err(|fault| (row, fault));
            return fields
                .enumerate()
                .map(read)
                .collect::<Result<_, _>>()
                .map(Column::Nested);
        }
    }))
}

fn micros(value: &Value) -> Option<i64> {
    if let Value::Timestamp(micros) | Value::Duration(micros) = value {
        Some(*micros)
    } else {
        None
    }
}

type Long<'a> = &'a dyn Fn(usize, &Field<'_>) -> Result<Value, (usize, Fault)>;

fn primitive<T: ArrowPrimitiveType>(
    (grid, column): (&Grid, usize),
    short: impl Fn(&str) -> Option<T::Native>,
    long: Long<'_>,
    of: fn(&Value) -> Option<T::Native>,
) -> Result<PrimitiveArray<T>, (usize, Fault)> {
    let mut values = Vec::with_capacity(grid.rows);
    let mut nulls = NullBufferBuilder::new(grid.rows);
    for row in 0..grid.rows {
        let value = match grid.field(row, column) {
            None => None,
            Some(field) => match short(&field.text) {
                None => of(&long(row, &field)?),
                value => value,
            },
        };
        if value.is_some() {
            nulls.append_non_null()
        } else {
            nulls.append_null()
        }
        values.push(value.unwrap_or_default());
    }

    Ok(PrimitiveArray::new(values.into(), nulls.finish()))
}

/// It leaves a plus and leading zeros, which get a note, to the general parser.
#[inline]
fn short_int(text: &str) -> Option<i64> {
    match text.as_bytes() {
        [b'+' | b'0', _, ..] => None,
        _ => text.parse().ok(),
    }
}

/// The units of a plain decimal such as `-12.5`. It leaves all else to the general parser.
#[inline]
fn short_decimal(text: &str, scale: u8) -> Option<i128> {
    let (is_negative, digits) = match text.as_bytes() {
        [b'-', digits @ ..] => (true, digits),
        digits => (false, digits),
    };

    if digits.len() > SHORT_DIGITS || !digits.first()?.is_ascii_digit() {
        return None;
    }

    let mut units = 0_i64;
    let mut fraction = None;
    for (at, &byte) in digits.iter().enumerate() {
        match byte {
            b'0'..=b'9' => units = units * 10 + i64::from(byte - b'0'),
            b'.' if fraction.is_none() => fraction = Some((digits.len() - at - 1) as u8),
            _ => return None,
        }
    }

    let zeros = scale
        .checked_sub(fraction.unwrap_or(0))
        .filter(|&it| it <= SHORT_DIGITS as u8)?;
    Some(i128::from(if is_negative { -units } else { units }) * Decimal::pow10(zeros))
}

#[cfg(test)]
mod tests {
    use fql_core::value::parse_scalar;

    use super::*;

    proptest::proptest! {
        #[test]
        fn the_short_way_agrees_with_the_general_one(text in "-?[0-9]{0,19}[.e-]?[0-9.]{0,5}", scale in 0..=38_u8) {
            if let Some(units) = short_decimal(&text, scale) {
                let general = parse_scalar(&text, &Type::Decimal(scale)).unwrap();
                assert_eq!(general.to_string(), Decimal { units, scale }.to_string());
            }
        }
    }
}
