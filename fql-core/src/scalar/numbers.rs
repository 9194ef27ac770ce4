//! The functions on numbers.

use super::arithmetic::negate;
use super::call::Call;
use crate::fault::Fault;
use crate::types::MAX_DIGITS;
use crate::value::{Decimal, Numeral, Value, divide_rounding};

pub(super) fn abs(call: Call<'_>, x: &Value) -> Result<Value, Fault> {
    match x {
        Value::Float(x) => Ok(Value::Float(x.abs())),
        Value::Int(..0) | Value::Duration(..0) | Value::Decimal(Decimal { units: ..0, .. }) => {
            negate(call, x)
        }
        _ => Ok(x.clone()),
    }
}

/// Rounds half away from zero. `scale` is that of a decimal result.
pub(super) fn round(call: Call<'_>, x: &Value, digits: i64, scale: u8) -> Result<Value, Fault> {
    // No float has a digit this far from the point.
    let digits = digits.clamp(-400, 400);
    match *x {
        Value::Int(x) => {
            call.int(round_decimal(x.into(), digits).and_then(|x| x.units.try_into().ok()))
        }
        Value::Decimal(x) => {
            let rounded = round_decimal(x, digits).and_then(|x| x.rescale(scale).ok());
            call.decimal(rounded.map(|x| x.units), scale)
        }
        Value::Float(x) => call.float(round_float(x, digits)),
        _ => Err(call.ill_typed()),
    }
}

/// The result has no more digits after the point than `digits`.
fn round_decimal(x: Decimal, digits: i64) -> Option<Decimal> {
    let dropped = i64::from(x.scale) - digits;
    if dropped <= 0 {
        return Some(x);
    }
    if dropped > MAX_DIGITS.into() {
        return Some(0.into());
    }
    let kept = divide_rounding(x.units, Decimal::pow10(dropped as u8));
    let units = kept.checked_mul(Decimal::pow10((-digits).max(0) as u8))?;
    Decimal::new(units, digits.max(0) as u8).ok()
}

/// Rounds the number as it prints, so that 2.675 goes up although its float is slightly less.
fn round_float(x: f64, digits: i64) -> f64 {
    // The fast path, without printing. These powers of ten are exact as floats.
    if let Ok(digits @ 0..=18) = u8::try_from(digits) {
        let factor = Decimal::pow10(digits) as f64;
        let scaled = x * factor;
        // Far from a tie, the product's own error can't change the outcome.
        if scaled.abs() < 1e12 && (scaled.fract().abs() - 0.5).abs() > 1e-3 {
            return scaled.round() / factor;
        }
    }
    // More than 38 digits before the cut leave nothing after it to round.
    scale_float(x, digits)
        .and_then(|units| format!("{units}e{}", -digits).parse().ok())
        .unwrap_or(x)
}

/// A float's printed digits times `10^scale`, rounded, where that has at most 38 digits.
pub(super) fn scale_float(x: f64, scale: i64) -> Option<i128> {
    Some(Numeral::parse(&format!("{x:e}"))?.scaled(scale)?.units)
}

pub(super) fn floor(call: Call<'_>, x: &Value) -> Result<Value, Fault> {
    to_whole(call, x, f64::floor, i128::div_euclid)
}

pub(super) fn ceil(call: Call<'_>, x: &Value) -> Result<Value, Fault> {
    to_whole(call, x, f64::ceil, |units, one| -(-units).div_euclid(one))
}

/// A number as an int, given how to round a float and how to divide a decimal's units.
pub(super) fn to_whole(
    call: Call<'_>,
    x: &Value,
    round: fn(f64) -> f64,
    divide: fn(i128, i128) -> i128,
) -> Result<Value, Fault> {
    match x {
        Value::Int(_) => Ok(x.clone()),
        Value::Float(x) => call.whole_float(round(*x)),
        Value::Decimal(x) => call.int(divide(x.units, Decimal::pow10(x.scale)).try_into().ok()),
        _ => Err(call.ill_typed()),
    }
}

pub(super) fn sqrt(call: Call<'_>, x: f64) -> Result<Value, Fault> {
    if x < 0.0 {
        return Err(call.undefined("a negative number has no root; `sqrt?(x)` is absent there"));
    }
    call.float(x.sqrt())
}

pub(super) fn logarithm(call: Call<'_>, x: f64, log: fn(f64) -> f64) -> Result<Value, Fault> {
    if x <= 0.0 {
        let name = call.func.name();
        let hint = format!("a logarithm needs x > 0; `{name}?(x)` is absent elsewhere");
        return Err(call.undefined(&hint));
    }
    call.float(log(x))
}

pub(super) fn pow(call: Call<'_>, base: f64, exponent: f64) -> Result<Value, Fault> {
    if base == 0.0 && exponent < 0.0 {
        return Err(call.undefined("zero has no negative powers; `pow?(x, y)` is absent there"));
    }
    if base < 0.0 && exponent.fract() != 0.0 {
        let hint = "a negative base needs a whole exponent; `pow?(x, y)` is absent otherwise";
        return Err(call.undefined(hint));
    }
    call.float(base.powf(exponent))
}
