//! Fields of text as typed columns.

use std::borrow::Cow;
use std::sync::Arc;

use arrow_array::builder::StringBuilder;
use arrow_array::types::{
    Date32Type, Decimal128Type, DurationMicrosecondType, Float64Type, Int64Type,
    TimestampMicrosecondType,
};
use arrow_array::{ArrowPrimitiveType, BooleanArray, PrimitiveArray};
use arrow_buffer::NullBufferBuilder;
use arrow_schema::DataType;
use fql_core::fault::{Code, Fault};
use fql_core::syntax::quote_string;
use fql_core::types::{MAX_DIGITS, Type};
use fql_core::value::{Decimal, Value, from_json, parse_scalar, time};
use fql_engine::import::Column;

/// The most characters of a value that a message repeats.
const SHOWN: usize = 60;
/// Any number of this many digits fits 64 bits.
const SHORT_DIGITS: usize = 18;

/// A field's text, or `None` where it is absent.
pub(crate) type Text<'a> = Option<Cow<'a, str>>;

/// An error comes with its row.
pub(crate) fn parse<'a>(
    fields: impl ExactSizeIterator<Item = Text<'a>>,
    ty: &Type,
) -> Result<Column, (usize, Fault)> {
    let ty = ty.bare();
    Ok(Column::Array(match *ty {
        Type::String => {
            let mut builder = StringBuilder::with_capacity(fields.len(), fields.len() * 16);
            builder.extend(fields);
            Arc::new(builder.finish())
        }
        Type::Bool => {
            let truth = |text: &str| parse_scalar(&text.to_ascii_lowercase(), ty)?.as_bool();
            let values = fields.enumerate().map(|(row, text)| scalar(row, text, ty, truth));
            Arc::new(values.collect::<Result<BooleanArray, _>>()?)
        }
        Type::Int => Arc::new(primitive::<Int64Type>(fields, ty, |text| text.parse().ok())?),
        Type::Float => {
            let finite = |text: &str| text.parse().ok().filter(|value: &f64| value.is_finite());
            Arc::new(primitive::<Float64Type>(fields, ty, finite)?)
        }
        Type::Decimal(scale) => {
            let units = |text: &str| {
                short_decimal(text, scale).or_else(|| match parse_scalar(text, ty)? {
                    Value::Decimal(decimal) => Some(decimal.units),
                    _ => None,
                })
            };
            let decimals = primitive::<Decimal128Type>(fields, ty, units)?;
            Arc::new(decimals.with_data_type(DataType::Decimal128(MAX_DIGITS, scale as i8)))
        }
        Type::Date => Arc::new(primitive::<Date32Type>(fields, ty, time::parse_date)?),
        Type::Timestamp => {
            Arc::new(primitive::<TimestampMicrosecondType>(fields, ty, time::parse_timestamp)?)
        }
        Type::Duration => {
            let micros = |text: &str| match parse_scalar(text, ty)? {
                Value::Duration(micros) => Some(micros),
                _ => None,
            };
            Arc::new(primitive::<DurationMicrosecondType>(fields, ty, micros)?)
        }
        _ => {
            let values =
                fields.enumerate().map(|(row, text)| nested(text, ty).map_err(|it| (row, it)));
            return values.collect::<Result<_, _>>().map(Column::Nested);
        }
    }))
}

fn primitive<'a, T: ArrowPrimitiveType>(
    fields: impl ExactSizeIterator<Item = Text<'a>>,
    ty: &Type,
    read: impl Fn(&str) -> Option<T::Native>,
) -> Result<PrimitiveArray<T>, (usize, Fault)> {
    let mut values = Vec::with_capacity(fields.len());
    let mut nulls = NullBufferBuilder::new(fields.len());
    for (row, text) in fields.enumerate() {
        let value = scalar(row, text, ty, &read)?;
        nulls.append(value.is_some());
        values.push(value.unwrap_or_default());
    }
    Ok(PrimitiveArray::new(values.into(), nulls.finish()))
}

/// Outside text, spaces around a value mean nothing, and so `""` is absent too.
#[inline(always)]
fn scalar<T>(
    row: usize,
    text: Text<'_>,
    ty: &Type,
    read: impl Fn(&str) -> Option<T>,
) -> Result<Option<T>, (usize, Fault)> {
    let Some(text) = text else { return Ok(None) };
    match read(&text) {
        Some(value) => Ok(Some(value)),
        None if text.trim().is_empty() => Ok(None),
        None => read(text.trim()).map(Some).ok_or_else(|| (row, mismatch(&text, ty))),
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
    let (mut units, mut fraction) = (0_i64, None);
    for (at, &byte) in digits.iter().enumerate() {
        match byte {
            b'0'..=b'9' => units = units * 10 + i64::from(byte - b'0'),
            b'.' if fraction.is_none() => fraction = Some((digits.len() - at - 1) as u8),
            _ => return None,
        }
    }
    let zeros = scale.checked_sub(fraction.unwrap_or(0)).filter(|&it| it <= SHORT_DIGITS as u8)?;
    Some(i128::from(if is_negative { -units } else { units }) * Decimal::pow10(zeros))
}

fn nested(text: Text<'_>, ty: &Type) -> Result<Value, Fault> {
    match text.as_deref().map(str::trim) {
        None | Some("" | "null") => Ok(Value::Absent),
        Some(json) => from_json(json, ty).map_err(|reason| {
            Fault::new(Code::Data, format!("{} doesn't fit: {reason}", shown(json)))
                .hint(format!("write {} as JSON", ty.describe()))
        }),
    }
}

#[cold]
fn mismatch(text: &str, ty: &Type) -> Fault {
    const ABSENT_ELSEWHERE: [&str; 7] = ["na", "n/a", "null", "none", "nan", "\\n", "-"];
    let number = Decimal::parse(text.trim());
    let wanted = match (ty, number) {
        (Type::Decimal(scale), Some(_)) => format!("a decimal with a scale of {scale}"),
        _ => ty.describe(),
    };
    let hint = match (ty, number) {
        _ if ABSENT_ELSEWHERE.contains(&&*text.trim().to_lowercase()) => {
            "leave the field empty for an absent value"
        }
        (Type::Bool, _) => "write `true` or `false`",
        (Type::Date, _) => "write a day that exists as 2024-01-31",
        (Type::Timestamp, _) => "write a time that exists as 2024-01-31T10:30:00, without a zone",
        (Type::Duration, _) => "write a number of seconds, with at most six digits after the point",
        (Type::Decimal(_), Some(_)) => {
            "nothing is rounded: round it in the file, or declare more digits"
        }
        (Type::Int, Some(Decimal { scale: 0, .. })) if !text.contains(['e', 'E']) => {
            "an int has 64 bits: declare the attribute as a decimal or a string"
        }
        (Type::Int, _) => "write a whole number as plain digits, such as -1234",
        _ => "write a number with a point and no other marks, such as -1234.5",
    };
    Fault::new(Code::Data, format!("{} is not {wanted}", shown(text))).hint(hint)
}

fn shown(text: &str) -> String {
    match text.char_indices().nth(SHOWN) {
        Some((end, _)) => quote_string(&format!("{}…", &text[..end])),
        None => quote_string(text),
    }
}

#[cfg(test)]
mod tests {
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
