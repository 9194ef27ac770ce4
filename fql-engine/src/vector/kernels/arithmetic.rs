//! Arithmetic, conversions and dates on whole vectors. Each kernel gives `None` where it has no
//! loop for its arguments or a row fails, and the caller then goes value by value.

use arrow_buffer::{ArrowNativeType, ScalarBuffer};
use fql_core::scalar::Func;
use fql_core::value::Decimal;
use fql_core::value::time::{
    DATE_RANGE, MICROS_PER_DAY, MICROS_PER_HOUR, MICROS_PER_MINUTE, MICROS_PER_SECOND,
    TIMESTAMP_RANGE, civil, midnight, split_timestamp, weekday,
};

use crate::vector::data::{Data, Unit, Vector};

/// The function's results, unless it says of one that it failed. A side of one row stands for all.
#[inline]
fn zip<T: Copy, U: ArrowNativeType>(
    a: &[T],
    b: &[T],
    function: impl Fn(T, T) -> (U, bool),
) -> Option<ScalarBuffer<U>> {
    match (a, b) {
        (_, &[b]) => map(a, |a| function(a, b)),
        (&[a], _) => map(b, |b| function(a, b)),
        _ => checked(a.iter().zip(b).map(|(a, b)| function(*a, *b))),
    }
}

#[inline]
fn map<T: Copy, U: ArrowNativeType>(
    values: &[T],
    function: impl Fn(T) -> (U, bool),
) -> Option<ScalarBuffer<U>> {
    checked(values.iter().map(|value| function(*value)))
}

#[inline]
fn checked<U: ArrowNativeType>(
    results: impl ExactSizeIterator<Item = (U, bool)>,
) -> Option<ScalarBuffer<U>> {
    let mut values = vec![U::default(); results.len()];
    let mut has_failed = false;
    for (place, (value, failed)) in values.iter_mut().zip(results) {
        *place = value;
        has_failed |= failed;
    }
    (!has_failed).then(|| values.into())
}

/// `unit` is that of the result, if it is an integer.
pub fn binary(func: Func, a: &Data, b: &Data, unit: Option<Unit>) -> Option<Vector> {
    match (a, b, unit) {
        (Data::Floats(a), Data::Floats(b), None) => floats(func, a, b).map(Vector::floats),
        _ if func == Func::Div => exact_quotients(a, b).map(Vector::floats),
        (Data::Ints(x, Unit::Int), Data::Ints(y, Unit::Int), _)
            if matches!(func, Func::FloorDiv | Func::Rem) =>
        {
            let floored = |a: i64, b: i64| match (a.checked_div(b), a.checked_rem(b)) {
                (Some(quotient), Some(rest)) if rest != 0 && (rest < 0) != (b < 0) => {
                    (if func == Func::Rem { rest + b } else { quotient - 1 }, false)
                }
                (Some(quotient), Some(rest)) => {
                    (if func == Func::Rem { rest } else { quotient }, false)
                }
                _ => (0, true),
            };
            zip(x, y, floored).map(|numbers| Vector::ints(numbers, Unit::Int))
        }
        (Data::Ints(_, Unit::Decimal(_)), Data::Ints(digits, _), Some(Unit::Decimal(scale)))
            if matches!(func, Func::Round(_) | Func::ToDecimal(_)) =>
        {
            (**digits == [i64::from(scale)]).then(|| unary(Func::ToDecimal(scale), a))?
        }
        (Data::Ints(x, _), Data::Ints(y, _), Some(unit)) => match (ints(func, x, y), unit) {
            (Some(numbers), _) => is_in_range(&numbers, unit).then(|| Vector::ints(numbers, unit)),
            (None, Unit::Decimal(scale)) => wide(func, &a.widened()?, &b.widened()?, scale),
            (None, _) => None,
        },
        (_, _, Some(Unit::Decimal(scale))) => wide(func, &a.widened()?, &b.widened()?, scale),
        _ => None,
    }
}

fn ints(func: Func, a: &[i64], b: &[i64]) -> Option<ScalarBuffer<i64>> {
    match func {
        Func::Add => zip(a, b, i64::overflowing_add),
        Func::Sub => zip(a, b, i64::overflowing_sub),
        Func::Mul => zip(a, b, i64::overflowing_mul),
        Func::Least => zip(a, b, |a, b| (a.min(b), false)),
        Func::Greatest => zip(a, b, |a, b| (a.max(b), false)),
        _ => None,
    }
}

fn wide(func: Func, a: &[i128], b: &[i128], scale: u8) -> Option<Vector> {
    let limited = |(units, failed): (i128, bool)| {
        (units, failed | (units.unsigned_abs() > Decimal::MAX_UNITS as u128))
    };
    let units = match func {
        Func::Add => zip(a, b, |a, b| limited(a.overflowing_add(b))),
        Func::Sub => zip(a, b, |a, b| limited(a.overflowing_sub(b))),
        Func::Mul => zip(a, b, |a, b| limited(a.overflowing_mul(b))),
        _ => None,
    };
    Some(Vector::wide(units?, scale))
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
        (dividend.quotient(Decimal { units: y, scale: b_scale }), false)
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

fn floats(func: Func, a: &[f64], b: &[f64]) -> Option<ScalarBuffer<f64>> {
    match func {
        Func::Add => zip(a, b, |a, b| finite(a + b)),
        Func::Sub => zip(a, b, |a, b| finite(a - b)),
        Func::Mul => zip(a, b, |a, b| finite(a * b)),
        Func::Div => zip(a, b, |a, b| finite(a / b)),
        _ => None,
    }
}

#[inline]
fn finite(number: f64) -> (f64, bool) {
    (number, !number.is_finite())
}

fn is_in_range(numbers: &[i64], unit: Unit) -> bool {
    match unit {
        Unit::Date => numbers.iter().all(|days| {
            (i64::from(*DATE_RANGE.start())..=i64::from(*DATE_RANGE.end())).contains(days)
        }),
        Unit::Timestamp => numbers.iter().all(|micros| TIMESTAMP_RANGE.contains(micros)),
        _ => true,
    }
}

pub fn unary(func: Func, x: &Data) -> Option<Vector> {
    let (numbers, unit) = match (func, x) {
        (_, Data::Ints(numbers, unit)) => (numbers, *unit),
        (Func::Neg, Data::Floats(numbers)) => {
            return map(numbers, |x| finite(-x)).map(Vector::floats);
        }
        (Func::Abs, Data::Floats(numbers)) => {
            return map(numbers, |x| finite(x.abs())).map(Vector::floats);
        }
        (Func::Sqrt, Data::Floats(numbers)) => {
            return map(numbers, |x| finite(x.sqrt())).map(Vector::floats);
        }
        (Func::Floor | Func::Ceil | Func::ToInt, Data::Floats(numbers)) => {
            let whole = |x: f64| {
                let cut = x as i64;
                (
                    cut.wrapping_add(
                        i64::from(func == Func::Ceil && (cut as f64) < x)
                            - i64::from(func == Func::Floor && cut as f64 > x),
                    ),
                    x.abs() > 9e18,
                )
            };
            return map(numbers, whole).map(|numbers| Vector::ints(numbers, Unit::Int));
        }
        (Func::Exp, Data::Floats(numbers)) => {
            return map(numbers, |x| finite(x.exp())).map(Vector::floats);
        }
        (Func::Ln, Data::Floats(numbers)) => {
            return map(numbers, |x| finite(x.ln())).map(Vector::floats);
        }
        _ => return None,
    };

    let ints = |numbers: Option<ScalarBuffer<i64>>, unit: Unit| {
        numbers.map(|numbers| Vector::ints(numbers, unit))
    };
    match (func, unit, x.scale()) {
        (Func::Neg, ..) => ints(map(numbers, i64::overflowing_neg), unit),
        (Func::Abs, ..) => ints(map(numbers, i64::overflowing_abs), unit),
        (Func::ToFloat, Unit::Int, _) => {
            map(numbers, |number| (number as f64, false)).map(Vector::floats)
        }
        // With both operands exact as floats, the division rounds just once.
        (Func::ToFloat, _, Some(scale @ ..=18)) => {
            let one = Decimal::pow10(scale) as f64;
            map(numbers, |units| {
                (units as f64 / one, units.unsigned_abs() > 1 << f64::MANTISSA_DIGITS)
            })
            .map(Vector::floats)
        }
        (Func::ToDecimal(to) | Func::Round(to), Unit::Decimal(from), _) if to < from => {
            let divisor = i64::try_from(Decimal::pow10(from - to)).ok()?;
            let rounded = |units: i64| {
                (
                    units / divisor
                        + i64::from((units % divisor).abs() * 2 >= divisor) * units.signum(),
                    false,
                )
            };
            ints(map(numbers, rounded), Unit::Decimal(to))
        }
        (Func::Floor | Func::ToInt, Unit::Decimal(scale @ ..=18), _) => {
            let one = Decimal::pow10(scale) as i64;
            ints(
                map(numbers, |units| {
                    (
                        if func == Func::Floor {
                            units.div_euclid(one)
                        } else {
                            units / one
                        },
                        false,
                    )
                }),
                Unit::Int,
            )
        }
        (Func::ToDecimal(to) | Func::FitDecimal { scale: to, .. }, _, Some(from)) => {
            let factor = i64::try_from(Decimal::pow10(to.checked_sub(from)?)).ok()?;
            let digits = if let Func::FitDecimal { precision, .. } = func {
                precision.min(19)
            } else {
                19
            };
            let scaled = |units: i64| {
                let (units, failed) = units.overflowing_mul(factor);
                (
                    units,
                    failed | (u128::from(units.unsigned_abs()) >= Decimal::pow10(digits) as u128),
                )
            };
            ints(map(numbers, scaled), Unit::Decimal(to))
        }
        (Func::ToTimestamp, Unit::Date, _) => {
            ints(map(numbers, |days| (midnight(days as i32), false)), Unit::Timestamp)
        }
        (Func::ToDate, Unit::Timestamp, _) => {
            ints(map(numbers, |micros| (micros.div_euclid(MICROS_PER_DAY), false)), Unit::Date)
        }
        (_, Unit::Date, _) => ints(time_part(func, numbers, |days| (days as i32, 0)), Unit::Int),
        (_, Unit::Timestamp, _) => ints(time_part(func, numbers, split_timestamp), Unit::Int),
        _ => None,
    }
}

/// `split` gives a number's date, and its microseconds since midnight.
fn time_part(
    func: Func,
    numbers: &[i64],
    split: impl Fn(i64) -> (i32, i64),
) -> Option<ScalarBuffer<i64>> {
    match func {
        Func::Year => map(numbers, |time| (civil(split(time).0).0.into(), false)),
        Func::Month => map(numbers, |time| (civil(split(time).0).1.into(), false)),
        Func::Day => map(numbers, |time| (civil(split(time).0).2.into(), false)),
        Func::Weekday => map(numbers, |time| (weekday(split(time).0).into(), false)),
        Func::Hour => map(numbers, |time| (split(time).1 / MICROS_PER_HOUR, false)),
        Func::Minute => map(numbers, |time| (split(time).1 / MICROS_PER_MINUTE % 60, false)),
        Func::Second => map(numbers, |time| (split(time).1 / MICROS_PER_SECOND % 60, false)),
        _ => None,
    }
}
