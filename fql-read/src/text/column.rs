//! Cells as typed columns. Plain values take a short way, and all others that of [`Habits::read`].

use std::sync::Arc;

use arrow_array::builder::StringBuilder;
use arrow_array::types::{
    Date32Type, Decimal128Type, DurationMicrosecondType, Int64Type, TimestampMicrosecondType,
};
use arrow_array::{
    ArrayRef, ArrowPrimitiveType, BooleanArray, Decimal128Array, Float64Array, PrimitiveArray,
    StringArray,
};
use arrow_buffer::NullBufferBuilder;
use arrow_schema::DataType;
use fql_core::fault::Fault;
use fql_core::types::{MAX_DIGITS, Representation, ScalarType, Type};
use fql_core::value::{Decimal, Value, time};
use fql_source::Column;

use super::nested;
use super::scalar::Habits;
use crate::read::grid::{Field, Grid};

/// Any number of this many digits fits 64 bits.
const SHORT_DIGITS: usize = 18;
/// What a string's builder starts with room for, in bytes for each row.
const USUAL_TEXT_BYTES: usize = 16;

/// What is wrong with a cell, and its row.
type BadCell = (usize, Fault);

/// One column of a grid, and what to read it as.
struct Cells<'a> {
    grid: &'a Grid,
    column: usize,
    ty: &'a Type,
    habits: &'a Habits,
}

pub(crate) fn parse(
    grid: &Grid,
    column: usize,
    ty: &Type,
    habits: &Habits,
) -> Result<Column, BadCell> {
    let cells = Cells { grid, column, ty: ty.bare(), habits };
    let Some(scalar) = cells.ty.scalar() else {
        return cells.nested().map(Column::Nested);
    };

    Ok(Column::Array(match scalar.representation() {
        Representation::Bool => Arc::new(cells.truths()?),
        Representation::Int => cells.integers(scalar)?,
        Representation::Decimal => Arc::new(cells.decimals(scalar)?),
        Representation::Float => Arc::new(cells.floats()?),
        Representation::Text => Arc::new(cells.strings()),
    }))
}

impl Cells<'_> {
    fn strings(&self) -> StringArray {
        let rows = self.grid.rows;
        let mut builder = StringBuilder::with_capacity(rows, rows * USUAL_TEXT_BYTES);
        for row in 0..rows {
            match self.grid.field(row, self.column) {
                Some(field) => builder.append_value(&*field.text),
                None => builder.append_null(),
            }
        }
        builder.finish()
    }

    fn truths(&self) -> Result<BooleanArray, BadCell> {
        let truth = |(row, field): (usize, Option<Field<'_>>)| match field {
            Some(field) => Ok(self.value(row, &field)?.as_bool()),
            None => Ok(None),
        };
        self.grid.column(self.column).enumerate().map(truth).collect()
    }

    fn integers(&self, scalar: ScalarType) -> Result<ArrayRef, BadCell> {
        let days = |value: &Value| value.to_int().map(|days| days as i32);
        let no_short_way = |_: &str| None;

        Ok(match scalar {
            ScalarType::Int => Arc::new(self.primitive::<Int64Type>(short_int, Value::to_int)?),
            ScalarType::Date => Arc::new(self.primitive::<Date32Type>(time::parse_date, days)?),
            ScalarType::Timestamp => Arc::new(
                self.primitive::<TimestampMicrosecondType>(time::parse_timestamp, Value::to_int)?,
            ),
            ScalarType::Duration => {
                Arc::new(self.primitive::<DurationMicrosecondType>(no_short_way, Value::to_int)?)
            }
            // Any other type goes to the engine as its plain integers.
            _ => Arc::new(self.primitive::<Int64Type>(no_short_way, Value::to_int)?),
        })
    }

    fn decimals(&self, scalar: ScalarType) -> Result<Decimal128Array, BadCell> {
        let scale = if let ScalarType::Decimal(scale) = scalar {
            scale
        } else {
            0
        };
        let is_plain = self.habits.reads_plain_numbers();
        let short = |text: &str| short_decimal(text, scale).filter(|_| is_plain);
        let units = |value: &Value| match value {
            Value::Decimal(decimal) => Some(decimal.units),
            _ => None,
        };

        let decimals = self.primitive::<Decimal128Type>(short, units)?;
        Ok(decimals.with_data_type(DataType::Decimal128(MAX_DIGITS, scale as i8)))
    }

    fn floats(&self) -> Result<Float64Array, BadCell> {
        let is_plain = self.habits.reads_plain_numbers();
        let short = |text: &str| {
            let number = text.parse().ok().filter(|it: &f64| is_plain && it.is_finite())?;
            self.habits.check_float(text);
            Some(number)
        };
        let number = |value: &Value| match value {
            Value::Float(number) => Some(*number),
            _ => None,
        };
        self.primitive(short, number)
    }

    fn nested(&self) -> Result<Vec<Value>, BadCell> {
        let read =
            |(row, field)| nested::read(field, self.ty, self.habits).map_err(|fault| (row, fault));
        self.grid.column(self.column).enumerate().map(read).collect()
    }

    /// `short` reads the plainest texts. Any other becomes a value first, which `native` unwraps.
    fn primitive<T: ArrowPrimitiveType>(
        &self,
        short: impl Fn(&str) -> Option<T::Native>,
        native: fn(&Value) -> Option<T::Native>,
    ) -> Result<PrimitiveArray<T>, BadCell> {
        let Cells { grid, column, .. } = *self;
        let mut values = Vec::with_capacity(grid.rows);
        let mut nulls = NullBufferBuilder::new(grid.rows);

        for row in 0..grid.rows {
            let value = match grid.field(row, column) {
                None => None,
                Some(field) => match short(&field.text) {
                    None => native(&self.value(row, &field)?),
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

    /// The long way, which stays out of the loops that mostly take the short one.
    #[inline(never)]
    fn value(&self, row: usize, field: &Field<'_>) -> Result<Value, BadCell> {
        self.habits.read(field, self.ty).map_err(|fault| (row, fault))
    }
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
