//! One call of an operation: the range of its result, and its errors.

use std::fmt;

use super::Func;
use crate::fault::{Code, Fault};
use crate::value::time::{DATE_RANGE, TIMESTAMP_RANGE};
use crate::value::{Decimal, Value, abbreviate, scalar_literal};

/// An operation with its arguments. It checks a result's range, and prints itself in errors.
#[derive(Clone, Copy)]
pub(super) struct Call<'a> {
    pub func: Func,
    pub args: &'a [Value],
}

impl Call<'_> {
    pub fn int(self, result: Option<i64>) -> Result<Value, Fault> {
        result.map(Value::Int).ok_or_else(|| {
            self.overflow("an int", "an int has 64 bits; `decimal(x, 0)` has 38 digits")
        })
    }

    /// The int that a float without a fraction equals.
    pub fn whole_float(self, result: f64) -> Result<Value, Fault> {
        self.int(float_to_int(result))
    }

    pub fn float(self, result: f64) -> Result<Value, Fault> {
        if result.is_finite() {
            Ok(Value::Float(result))
        } else {
            Err(self.overflow("a float", "the largest float is about 1.8e308"))
        }
    }

    pub fn decimal(self, units: Option<i128>, scale: u8) -> Result<Value, Fault> {
        let decimal = units.and_then(|units| Decimal::new(units, scale).ok());
        decimal.map(Value::Decimal).ok_or_else(|| Decimal::overflow(self))
    }

    pub fn date(self, days: Option<i64>) -> Result<Value, Fault> {
        days.and_then(|days| i32::try_from(days).ok())
            .filter(|days| DATE_RANGE.contains(days))
            .map(Value::Date)
            .ok_or_else(|| self.overflow("a date", "dates lie in the years 1 to 9999"))
    }

    pub fn timestamp(self, micros: Option<i64>) -> Result<Value, Fault> {
        micros
            .filter(|micros| TIMESTAMP_RANGE.contains(micros))
            .map(Value::Timestamp)
            .ok_or_else(|| self.overflow("a timestamp", "timestamps lie in the years 1 to 9999"))
    }

    pub fn duration(self, micros: Option<i64>) -> Result<Value, Fault> {
        micros.map(Value::Duration).ok_or_else(|| {
            self.overflow("a duration", "the longest duration is about 292,000 years")
        })
    }

    #[cold]
    pub fn undefined(self, hint: &str) -> Fault {
        Fault::new(Code::Undefined, format!("{self} is undefined")).hint(hint)
    }

    /// The checker prevents this. It is an error rather than a panic all the same.
    #[cold]
    pub fn ill_typed(self) -> Fault {
        Fault::new(Code::TypeMismatch, format!("{self} has arguments of the wrong types"))
    }

    #[cold]
    fn overflow(self, ty: &str, hint: &str) -> Fault {
        Fault::new(Code::Overflow, format!("{self} is out of range for {ty}")).hint(hint)
    }
}

/// Drops the fraction, where the rest fits.
pub(super) fn float_to_int(x: f64) -> Option<i64> {
    // The lower bound is -2^63 exactly, while `i64::MAX` is no float.
    const LOWEST: f64 = i64::MIN as f64;
    (LOWEST..-LOWEST).contains(&x).then_some(x as i64)
}

impl fmt::Display for Call<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.func.name();
        let args: Vec<String> = self.args.iter().map(|arg| scalar_literal(arg, quoted)).collect();
        match args.as_slice() {
            [left, right] if self.func.is_infix() => write!(f, "{left} {name} {right}"),
            _ => write!(f, "{name}({})", args.join(", ")),
        }
    }
}

pub(super) fn quoted(text: &str) -> String {
    format!("{:?}", abbreviate(text))
}
