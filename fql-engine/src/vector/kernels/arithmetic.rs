//! Scalar functions of numbers, dates and times, on whole vectors.
//!
//! A kernel gives `None` where it has no loop for its arguments, or where a row fails. The caller
//! then goes value by value, so the evaluator's code alone makes the errors. A function or a type
//! that is not named here is therefore right, only slower.

use arrow_buffer::ScalarBuffer;
use fql_core::scalar::Func;
use fql_core::types::ScalarType;
use fql_core::value::Decimal;

use super::elementwise::{finite, map, ok, zip};
use super::{convert, time};
use crate::vector::data::{Data, Vector};

pub fn unary(func: Func, argument: &Data) -> Option<Vector> {
    match argument {
        Data::Ints(numbers, ty) => unary_of_ints(func, numbers, *ty),
        Data::Floats(numbers) => unary_of_floats(func, numbers),
        _ => None,
    }
}

fn unary_of_ints(func: Func, numbers: &[i64], ty: ScalarType) -> Option<Vector> {
    match (func, ty) {
        (Func::Neg, _) => Some(Vector::ints(map(numbers, i64::overflowing_neg)?, ty)),
        (Func::Abs, _) => Some(Vector::ints(map(numbers, i64::overflowing_abs)?, ty)),
        (_, ScalarType::Int) => convert::from_ints(func, numbers),
        (_, ScalarType::Decimal(scale)) => convert::from_decimals(func, numbers, scale),
        (_, ScalarType::Date) => time::of_dates(func, numbers),
        (_, ScalarType::Timestamp) => time::of_timestamps(func, numbers),
        _ => None,
    }
}

fn unary_of_floats(func: Func, numbers: &[f64]) -> Option<Vector> {
    let results = match func {
        Func::Neg => map(numbers, |x| finite(-x)),
        Func::Abs => map(numbers, |x| finite(x.abs())),
        Func::Sqrt => map(numbers, |x| finite(x.sqrt())),
        Func::Exp => map(numbers, |x| finite(x.exp())),
        Func::Ln => map(numbers, |x| finite(x.ln())),
        _ => return convert::from_floats(func, numbers),
    };
    results.map(Vector::floats)
}

/// `ty` is that of the result, if it is held as an integer.
pub fn binary(func: Func, a: &Data, b: &Data, ty: Option<ScalarType>) -> Option<Vector> {
    match (a, b, ty) {
        (Data::Floats(a), Data::Floats(b), None) => of_floats(func, a, b).map(Vector::floats),
        _ if func == Func::Div => exact_quotients(a, b).map(Vector::floats),
        (Data::Ints(a, ScalarType::Int), Data::Ints(b, ScalarType::Int), _)
            if matches!(func, Func::FloorDiv | Func::Rem) =>
        {
            Some(Vector::ints(floor_division(func, a, b)?, ScalarType::Int))
        }
        (
            Data::Ints(_, ScalarType::Decimal(_)),
            Data::Ints(digits, _),
            Some(ScalarType::Decimal(scale)),
        ) if matches!(func, Func::Round(_) | Func::ToDecimal(_)) => {
            // Rounding to the result's own scale is a conversion.
            if **digits != [i64::from(scale)] {
                return None;
            }
            unary(Func::ToDecimal(scale), a)
        }
        (Data::Ints(x, _), Data::Ints(y, _), Some(ty)) => match (of_ints(func, x, y), ty) {
            (Some(numbers), _) => are_in_range(&numbers, ty).then(|| Vector::ints(numbers, ty)),
            // Decimals that overflow 64 bits may still fit 128.
            (None, ScalarType::Decimal(scale)) => of_wide_decimals(func, a, b, scale),
            (None, _) => None,
        },
        (_, _, Some(ScalarType::Decimal(scale))) => of_wide_decimals(func, a, b, scale),
        _ => None,
    }
}

fn of_floats(func: Func, a: &[f64], b: &[f64]) -> Option<ScalarBuffer<f64>> {
    match func {
        Func::Add => zip(a, b, |a, b| finite(a + b)),
        Func::Sub => zip(a, b, |a, b| finite(a - b)),
        Func::Mul => zip(a, b, |a, b| finite(a * b)),
        Func::Div => zip(a, b, |a, b| finite(a / b)),
        _ => None,
    }
}

/// The checker has given both sides the scales with which these work on their integers.
fn of_ints(func: Func, a: &[i64], b: &[i64]) -> Option<ScalarBuffer<i64>> {
    match func {
        Func::Add => zip(a, b, i64::overflowing_add),
        Func::Sub => zip(a, b, i64::overflowing_sub),
        Func::Mul => zip(a, b, i64::overflowing_mul),
        Func::Least => zip(a, b, |a, b| ok(a.min(b))),
        Func::Greatest => zip(a, b, |a, b| ok(a.max(b))),
        _ => None,
    }
}

fn are_in_range(numbers: &[i64], ty: ScalarType) -> bool {
    let range = ty.int_range();
    range == (i64::MIN..=i64::MAX) || numbers.iter().all(|number| range.contains(number))
}

fn of_wide_decimals(func: Func, a: &Data, b: &Data, scale: u8) -> Option<Vector> {
    let a = a.widened()?;
    let b = b.widened()?;
    let within_precision = |(units, overflowed): (i128, bool)| {
        (units, overflowed | (units.unsigned_abs() > Decimal::MAX_UNITS as u128))
    };

    let units = match func {
        Func::Add => zip(&a, &b, |a, b| within_precision(a.overflowing_add(b))),
        Func::Sub => zip(&a, &b, |a, b| within_precision(a.overflowing_sub(b))),
        Func::Mul => zip(&a, &b, |a, b| within_precision(a.overflowing_mul(b))),
        _ => None,
    };
    Some(Vector::wide(units?, scale))
}

/// The quotients rounded down, or their remainders, which have the divisors' signs.
fn floor_division(func: Func, a: &[i64], b: &[i64]) -> Option<ScalarBuffer<i64>> {
    let wants_remainder = func == Func::Rem;
    zip(a, b, |a, b| {
        let (Some(mut quotient), Some(mut remainder)) = (a.checked_div(b), a.checked_rem(b)) else {
            return (0, true);
        };

        // Rust rounds towards zero, which for a negative quotient is up.
        if remainder != 0 && (remainder < 0) != (b < 0) {
            quotient -= 1;
            remainder += b;
        }
        ok(if wants_remainder { remainder } else { quotient })
    })
}

/// The floats nearest to the quotients of ints and decimals.
fn exact_quotients(a: &Data, b: &Data) -> Option<ScalarBuffer<f64>> {
    let a_scale = a.scale()?;
    let b_scale = b.scale()?;
    if let (Data::Ints(x, _), Data::Ints(y, _)) = (a, b)
        && let Some(quotients) = small_quotients(x, a_scale, y, b_scale)
    {
        return Some(quotients);
    }

    zip(&a.widened()?, &b.widened()?, |x, y| {
        if y == 0 {
            return (0.0, true);
        }
        let dividend = Decimal { units: x, scale: a_scale };
        ok(dividend.quotient(Decimal { units: y, scale: b_scale }))
    })
}

/// Where both sides are exact as floats at one scale, their division rounds just once.
fn small_quotients(a: &[i64], a_scale: u8, b: &[i64], b_scale: u8) -> Option<ScalarBuffer<f64>> {
    const FIRST_INEXACT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
    let a_factor = Decimal::pow10(b_scale.saturating_sub(a_scale)) as f64;
    let b_factor = Decimal::pow10(a_scale.saturating_sub(b_scale)) as f64;

    zip(a, b, |a, b| {
        let dividend = a as f64 * a_factor;
        let divisor = b as f64 * b_factor;
        let is_inexact = (dividend.abs() >= FIRST_INEXACT) | (divisor.abs() >= FIRST_INEXACT);
        (dividend / divisor, is_inexact | (b == 0))
    })
}
