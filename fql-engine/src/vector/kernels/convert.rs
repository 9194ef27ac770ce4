//! Casts and rounding among ints, decimals and floats. As in `arithmetic`, `None` sends the caller
//! value by value.

use fql_core::scalar::Func;
use fql_core::types::ScalarType;
use fql_core::value::Decimal;

use super::elementwise::{map, ok};
use crate::vector::data::Vector;

/// The largest power of ten that fits an `i64`.
const MAX_NARROW_SCALE: u8 = 18;
/// No `i64` has more digits.
const MAX_NARROW_DIGITS: u8 = 19;
/// A float up to this size fits an `i64`, whichever way it is rounded.
const SAFE_AS_INT: f64 = 9e18;

pub fn from_ints(func: Func, numbers: &[i64]) -> Option<Vector> {
    match func {
        Func::ToFloat => map(numbers, |number| ok(number as f64)).map(Vector::floats),
        Func::ToDecimal(scale) => scale_up(numbers, 0, scale, MAX_NARROW_DIGITS),
        Func::FitDecimal { scale, precision } => scale_up(numbers, 0, scale, precision),
        _ => None,
    }
}

pub fn from_decimals(func: Func, units: &[i64], scale: u8) -> Option<Vector> {
    match func {
        Func::ToFloat if scale <= MAX_NARROW_SCALE => decimals_to_floats(units, scale),
        Func::Floor | Func::ToInt if scale <= MAX_NARROW_SCALE => {
            decimals_to_ints(units, scale, func == Func::Floor)
        }
        Func::ToDecimal(to) | Func::Round(to) if to < scale => scale_down(units, scale, to),
        Func::ToDecimal(to) => scale_up(units, scale, to, MAX_NARROW_DIGITS),
        Func::FitDecimal { scale: to, precision } => scale_up(units, scale, to, precision),
        _ => None,
    }
}

pub fn from_floats(func: Func, numbers: &[f64]) -> Option<Vector> {
    if !matches!(func, Func::Floor | Func::Ceil | Func::ToInt) {
        return None;
    }

    let ints = map(numbers, |x| {
        let truncated = x as i64;
        let up = i64::from(func == Func::Ceil && (truncated as f64) < x);
        let down = i64::from(func == Func::Floor && (truncated as f64) > x);
        (truncated.wrapping_add(up - down), x.abs() > SAFE_AS_INT)
    });
    Some(Vector::ints(ints?, ScalarType::Int))
}

/// With both operands exact as floats, the division rounds just once.
fn decimals_to_floats(units: &[i64], scale: u8) -> Option<Vector> {
    let one = Decimal::pow10(scale) as f64;
    let floats = map(units, |units| {
        let is_inexact = units.unsigned_abs() > 1 << f64::MANTISSA_DIGITS;
        (units as f64 / one, is_inexact)
    });
    floats.map(Vector::floats)
}

fn decimals_to_ints(units: &[i64], scale: u8, rounds_down: bool) -> Option<Vector> {
    let one = Decimal::pow10(scale) as i64;
    let ints = map(units, |units| {
        ok(if rounds_down {
            units.div_euclid(one)
        } else {
            units / one
        })
    });
    Some(Vector::ints(ints?, ScalarType::Int))
}

/// Drops digits after the point. Halves round away from zero.
fn scale_down(units: &[i64], from: u8, to: u8) -> Option<Vector> {
    let divisor = i64::try_from(Decimal::pow10(from - to)).ok()?;
    let rounded = map(units, |units| {
        let rounds_away = (units % divisor).abs() * 2 >= divisor;
        ok(units / divisor + i64::from(rounds_away) * units.signum())
    });
    Some(Vector::ints(rounded?, ScalarType::Decimal(to)))
}

/// Adds zeros after the point. A result may have `precision` digits in all.
fn scale_up(units: &[i64], from: u8, to: u8, precision: u8) -> Option<Vector> {
    let factor = i64::try_from(Decimal::pow10(to.checked_sub(from)?)).ok()?;
    let limit = Decimal::pow10(precision.min(MAX_NARROW_DIGITS)) as u128;
    let scaled = map(units, |units| {
        let (scaled, overflowed) = units.overflowing_mul(factor);
        (scaled, overflowed | (u128::from(scaled.unsigned_abs()) >= limit))
    });
    Some(Vector::ints(scaled?, ScalarType::Decimal(to)))
}
