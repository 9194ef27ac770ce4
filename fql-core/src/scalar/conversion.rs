//! Conversions between scalar types, which widening uses too.

use super::call::{Call, quoted};
use super::numbers::{scale_float, to_whole};
use crate::fault::{Code, Fault};
use crate::types::{MAX_DIGITS, ScalarType};
use crate::value::time::{midnight, split_timestamp};
use crate::value::{Decimal, Numeral, Value, parse_scalar};

/// The value that a text spells.
pub(super) fn parse(call: Call<'_>, text: &str, scalar: ScalarType) -> Result<Value, Fault> {
    parse_scalar(text, &scalar.ty()).ok_or_else(|| unparsable(call, text, &scalar.expected()))
}

pub(super) fn to_int(call: Call<'_>, x: &Value) -> Result<Value, Fault> {
    match x {
        Value::String(text) => parse(call, text, ScalarType::Int),
        _ => to_whole(call, x, f64::trunc, |units, one| units / one),
    }
}

pub(super) fn to_float(call: Call<'_>, x: &Value) -> Result<Value, Fault> {
    match x {
        Value::Int(x) => Ok(Value::Float(*x as f64)),
        Value::Decimal(x) => Ok(Value::Float(x.to_f64())),
        Value::Float(_) => Ok(x.clone()),
        Value::String(text) => parse(call, text, ScalarType::Float),
        _ => Err(call.ill_typed()),
    }
}

pub(super) fn to_decimal(call: Call<'_>, x: &Value, scale: u8) -> Result<Value, Fault> {
    match x {
        Value::Float(x) => call.decimal(scale_float(*x, scale.into()), scale),
        Value::String(text) => {
            let scaled = Numeral::parse(text).and_then(|numeral| numeral.scaled(scale.into()));
            let scaled =
                scaled.ok_or_else(|| unparsable(call, text, "a number of up to 38 digits"))?;
            call.decimal(Some(scaled.units), scale)
        }
        _ => exact_number(call, x)?.rescale(scale).map(Value::Decimal),
    }
}

pub(super) fn to_date(call: Call<'_>, x: &Value) -> Result<Value, Fault> {
    match x {
        Value::Date(_) => Ok(x.clone()),
        Value::Timestamp(micros) => Ok(Value::Date(split_timestamp(*micros).0)),
        Value::String(text) => parse(call, text, ScalarType::Date),
        _ => Err(call.ill_typed()),
    }
}

pub(super) fn to_timestamp(call: Call<'_>, x: &Value) -> Result<Value, Fault> {
    match x {
        Value::Date(days) => Ok(Value::Timestamp(midnight(*days))),
        Value::Timestamp(_) => Ok(x.clone()),
        Value::String(text) => parse(call, text, ScalarType::Timestamp),
        _ => Err(call.ill_typed()),
    }
}

pub(super) fn fit_decimal(
    call: Call<'_>,
    x: &Value,
    precision: u8,
    scale: u8,
) -> Result<Value, Fault> {
    let number = exact_number(call, x)?;
    let limit = Decimal::pow10(precision.min(MAX_DIGITS));
    let hint = match number.rescale(scale) {
        Ok(fitted) if fitted != number => {
            format!("a write never rounds; use `round(x, {scale})` if that is what you want")
        }
        Ok(fitted) if fitted.units.abs() < limit => return Ok(Value::Decimal(fitted)),
        _ => format!("it holds {} digits before the point", precision.saturating_sub(scale)),
    };
    let message = format!("{number} does not fit `decimal({precision}, {scale})`");
    Err(Fault::new(Code::Constraint, message).hint(hint))
}

fn exact_number(call: Call<'_>, x: &Value) -> Result<Decimal, Fault> {
    match *x {
        Value::Int(x) => Ok(x.into()),
        Value::Decimal(x) => Ok(x),
        _ => Err(call.ill_typed()),
    }
}

#[cold]
fn unparsable(call: Call<'_>, text: &str, expected: &str) -> Fault {
    Fault::new(Code::Undefined, format!("{} is not {expected}", quoted(text)))
        .hint(format!("`{}?(…)` is absent where the text doesn't parse", call.func.name()))
}
