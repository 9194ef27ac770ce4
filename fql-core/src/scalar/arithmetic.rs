//! `+ - * / // %` on numbers and times.

use super::call::Call;
use crate::fault::{Code, Fault};
use crate::value::Value::{self, Date, Decimal, Duration, Float, Int, Timestamp};

pub(super) fn add(call: Call<'_>, a: &Value, b: &Value) -> Result<Value, Fault> {
    match (a, b) {
        (Int(a), Int(b)) => call.int(a.checked_add(*b)),
        (Float(a), Float(b)) => call.float(a + b),
        (Decimal(a), Decimal(b)) if a.scale == b.scale => {
            call.decimal(a.units.checked_add(b.units), a.scale)
        }
        (Date(date), Int(days)) | (Int(days), Date(date)) => {
            call.date(i64::from(*date).checked_add(*days))
        }
        (Timestamp(at), Duration(span)) | (Duration(span), Timestamp(at)) => {
            call.timestamp(at.checked_add(*span))
        }
        (Duration(a), Duration(b)) => call.duration(a.checked_add(*b)),
        _ => Err(call.ill_typed()),
    }
}

pub(super) fn subtract(call: Call<'_>, a: &Value, b: &Value) -> Result<Value, Fault> {
    match (a, b) {
        (Int(a), Int(b)) => call.int(a.checked_sub(*b)),
        (Float(a), Float(b)) => call.float(a - b),
        (Decimal(a), Decimal(b)) if a.scale == b.scale => {
            call.decimal(a.units.checked_sub(b.units), a.scale)
        }
        (Date(date), Int(days)) => call.date(i64::from(*date).checked_sub(*days)),
        (Date(a), Date(b)) => Ok(Int(i64::from(*a) - i64::from(*b))),
        (Timestamp(at), Duration(span)) => call.timestamp(at.checked_sub(*span)),
        (Timestamp(a), Timestamp(b)) | (Duration(a), Duration(b)) => {
            call.duration(a.checked_sub(*b))
        }
        _ => Err(call.ill_typed()),
    }
}

pub(super) fn multiply(call: Call<'_>, a: &Value, b: &Value) -> Result<Value, Fault> {
    match (a, b) {
        (Int(a), Int(b)) => call.int(a.checked_mul(*b)),
        (Float(a), Float(b)) => call.float(a * b),
        (Decimal(a), Decimal(b)) => call.decimal(a.units.checked_mul(b.units), a.scale + b.scale),
        (Duration(span), Int(n)) | (Int(n), Duration(span)) => call.duration(span.checked_mul(*n)),
        _ => Err(call.ill_typed()),
    }
}

pub(super) fn divide(call: Call<'_>, a: &Value, b: &Value) -> Result<Value, Fault> {
    check_divisor(b)?;
    let exact = |a: crate::value::Decimal, b| call.float(a.quotient(b));
    match (a, b) {
        (Float(a), Float(b)) => call.float(a / b),
        (Int(a), Int(b)) | (Duration(a), Duration(b)) => exact((*a).into(), (*b).into()),
        (Int(a), Decimal(b)) => exact((*a).into(), *b),
        (Decimal(a), Int(b)) => exact(*a, (*b).into()),
        (Decimal(a), Decimal(b)) => exact(*a, *b),
        _ => Err(call.ill_typed()),
    }
}

pub(super) fn floor_divide(call: Call<'_>, a: &Value, b: &Value) -> Result<Value, Fault> {
    check_divisor(b)?;
    let quotient = match (a, b) {
        (Int(a), Int(b)) => floored((*a).into(), (*b).into()).quotient,
        (Decimal(a), Decimal(b)) if a.scale == b.scale => floored(a.units, b.units).quotient,
        (Float(a), Float(b)) => return call.whole_float(floored_floats(*a, *b).quotient),
        _ => return Err(call.ill_typed()),
    };
    call.int(quotient.try_into().ok())
}

pub(super) fn remainder(call: Call<'_>, a: &Value, b: &Value) -> Result<Value, Fault> {
    check_divisor(b)?;
    match (a, b) {
        (Int(a), Int(b)) => call.int(floored((*a).into(), (*b).into()).remainder.try_into().ok()),
        (Decimal(a), Decimal(b)) if a.scale == b.scale => {
            call.decimal(Some(floored(a.units, b.units).remainder), a.scale)
        }
        (Float(a), Float(b)) => call.float(floored_floats(*a, *b).remainder),
        _ => Err(call.ill_typed()),
    }
}

pub(super) fn negate(call: Call<'_>, x: &Value) -> Result<Value, Fault> {
    match x {
        Int(x) => call.int(x.checked_neg()),
        Float(x) => Ok(Float(-x)),
        Decimal(x) => call.decimal(x.units.checked_neg(), x.scale),
        Duration(x) => call.duration(x.checked_neg()),
        _ => Err(call.ill_typed()),
    }
}

fn check_divisor(divisor: &Value) -> Result<(), Fault> {
    match divisor {
        Int(0) | Duration(0) | Float(0.0) | Decimal(crate::value::Decimal { units: 0, .. }) => {
            Err(Fault::new(Code::DivisionByZero, "this divides by zero")
                .hint("test the divisor first, as in `if b == 0 then absent else a / b`"))
        }
        _ => Ok(()),
    }
}

/// A quotient that is rounded down, and the remainder, which has the divisor's sign.
struct Floored<T> {
    quotient: T,
    remainder: T,
}

fn floored(a: i128, b: i128) -> Floored<i128> {
    let quotient = a / b;
    let remainder = a % b;
    if remainder != 0 && (remainder < 0) != (b < 0) {
        Floored { quotient: quotient - 1, remainder: remainder + b }
    } else {
        Floored { quotient, remainder }
    }
}

/// The remainder is exact, so the quotient comes from it: flooring `a / b` would round twice.
fn floored_floats(a: f64, b: f64) -> Floored<f64> {
    let remainder = a % b;
    let quotient = ((a - remainder) / b).round();
    if remainder != 0.0 && (remainder < 0.0) != (b < 0.0) {
        Floored { quotient: quotient - 1.0, remainder: remainder + b }
    } else {
        Floored { quotient, remainder }
    }
}
