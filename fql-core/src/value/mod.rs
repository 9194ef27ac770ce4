//! Values, as constants in the IR and as the evaluator's results.

mod assemble;
mod decimal;
mod json_in;
mod json_out;
mod literal;
mod notation;
mod numeral;
mod order;
mod quotient;
#[cfg(test)]
pub(crate) mod test_types;
mod text;
pub mod time;

use std::cmp::Ordering;
use std::ops::RangeInclusive;
use std::sync::Arc;

use smol_str::SmolStr;

pub use assemble::{Misfit, TupleBuilder, relation_of, scalar_as};
pub(crate) use decimal::divide_rounding;
pub use json_in::{Members, from_json};
pub use json_out::write_json;
pub(crate) use literal::scalar_literal;
pub use literal::{to_literal, to_readable};
pub use notation::row_fields;
pub(crate) use numeral::Numeral;
pub(crate) use text::abbreviate;
pub use text::parse_scalar;

use crate::types::ScalarType;

/// A tuple holds no names, and a relation is the list of its rows: the value's type has the rest.
#[derive(Clone, Debug)]
pub enum Value {
    Absent,
    Bool(bool),
    Int(i64),
    /// Never NaN or infinite.
    Float(f64),
    Decimal(Decimal),
    String(SmolStr),
    /// Days since 1970-01-01.
    Date(i32),
    /// Microseconds since 1970-01-01T00:00.
    Timestamp(i64),
    /// Microseconds.
    Duration(i64),
    Tuple(Arc<[Value]>),
    List(Arc<Vec<Value>>),
}

/// `units / 10^scale`, with at most 38 digits.
#[derive(Clone, Copy, Debug)]
pub struct Decimal {
    pub units: i128,
    pub scale: u8,
}

/// A value as its [`Representation`](crate::types::Representation) holds it. Whatever only
/// hashes or stores values matches on this, and so needs no change for a new scalar type.
#[derive(Clone, Copy, Debug)]
pub enum Physical<'a> {
    Absent,
    Bool(bool),
    Int(i64),
    Decimal(&'a Decimal),
    Float(f64),
    Text(&'a SmolStr),
    Tuple(&'a [Value]),
    List(&'a [Value]),
}

impl ScalarType {
    /// The value that a 64-bit integer stands for: the inverse of [`Value::physical`] for
    /// [`Physical::Int`]. Columns also hold bools as 0 and 1, and short decimals as their units.
    #[inline]
    pub fn value_of_int(self, number: i64) -> Value {
        match self {
            ScalarType::Bool => Value::Bool(number != 0),
            ScalarType::Int => Value::Int(number),
            ScalarType::Decimal(scale) => Value::Decimal(Decimal { units: number.into(), scale }),
            ScalarType::Date => Value::Date(number as i32),
            ScalarType::Timestamp => Value::Timestamp(number),
            ScalarType::Duration => Value::Duration(number),
            // No integer stands for one of these.
            ScalarType::Float | ScalarType::String => Value::Int(number),
        }
    }

    /// The integers that stand for a value. Arithmetic that leaves them overflows.
    #[inline]
    pub fn int_range(self) -> RangeInclusive<i64> {
        match self {
            ScalarType::Date => {
                (*time::DATE_RANGE.start()).into()..=(*time::DATE_RANGE.end()).into()
            }
            ScalarType::Timestamp => time::TIMESTAMP_RANGE,
            ScalarType::Bool
            | ScalarType::Int
            | ScalarType::Decimal(_)
            | ScalarType::Float
            | ScalarType::String
            | ScalarType::Duration => i64::MIN..=i64::MAX,
        }
    }
}

impl Value {
    /// `None` for absent, a tuple or a list.
    #[inline]
    pub fn scalar_type(&self) -> Option<ScalarType> {
        Some(match self {
            Value::Bool(_) => ScalarType::Bool,
            Value::Int(_) => ScalarType::Int,
            Value::Float(_) => ScalarType::Float,
            Value::Decimal(decimal) => ScalarType::Decimal(decimal.scale),
            Value::String(_) => ScalarType::String,
            Value::Date(_) => ScalarType::Date,
            Value::Timestamp(_) => ScalarType::Timestamp,
            Value::Duration(_) => ScalarType::Duration,
            Value::Absent | Value::Tuple(_) | Value::List(_) => return None,
        })
    }

    #[inline]
    pub fn physical(&self) -> Physical<'_> {
        match self {
            Value::Absent => Physical::Absent,
            Value::Bool(truth) => Physical::Bool(*truth),
            Value::Int(number) => Physical::Int(*number),
            Value::Float(number) => Physical::Float(*number),
            Value::Decimal(decimal) => Physical::Decimal(decimal),
            Value::String(text) => Physical::Text(text),
            Value::Date(days) => Physical::Int((*days).into()),
            Value::Timestamp(micros) | Value::Duration(micros) => Physical::Int(*micros),
            Value::Tuple(fields) => Physical::Tuple(fields),
            Value::List(items) => Physical::List(items),
        }
    }

    /// The inverse of [`ScalarType::value_of_int`]: the value as a column of integers holds it.
    #[inline]
    pub fn to_int(&self) -> Option<i64> {
        match self.physical() {
            Physical::Bool(truth) => Some(truth.into()),
            Physical::Int(number) => Some(number),
            Physical::Decimal(decimal) => decimal.units.try_into().ok(),
            _ => None,
        }
    }

    pub fn tuple(fields: impl IntoIterator<Item = Value>) -> Value {
        Value::Tuple(fields.into_iter().collect())
    }

    pub fn list(items: Vec<Value>) -> Value {
        Value::List(Arc::new(items))
    }

    pub fn string(text: &str) -> Value {
        Value::String(SmolStr::new(text))
    }

    pub fn is_absent(&self) -> bool {
        matches!(self, Value::Absent)
    }

    pub fn as_bool(&self) -> Option<bool> {
        match self {
            Value::Bool(value) => Some(*value),
            _ => None,
        }
    }

    pub fn as_int(&self) -> Option<i64> {
        match self {
            Value::Int(value) => Some(*value),
            _ => None,
        }
    }

    pub fn as_str(&self) -> Option<&str> {
        match self {
            Value::String(text) => Some(text),
            _ => None,
        }
    }

    /// A tuple's fields. Other values have none.
    pub fn fields(&self) -> &[Value] {
        match self {
            Value::Tuple(fields) => fields,
            _ => &[],
        }
    }

    /// Subtracts the number of attributes and items, at every level, from `allowed`. `None` if
    /// there are more than that.
    pub(crate) fn parts_left(&self, allowed: u64) -> Option<u64> {
        let mut parts = self.fields().iter().chain(self.items());
        parts.try_fold(allowed, |left, part| match part {
            Value::Tuple(_) | Value::List(_) => {
                crate::grow(|| part.parts_left(left.checked_sub(1)?))
            }
            _ => left.checked_sub(1),
        })
    }

    /// A list's items. Other values have none.
    pub fn items(&self) -> &[Value] {
        match self {
            Value::List(items) => items,
            _ => &[],
        }
    }
}

/// It names each variant because sorting by [`Value::physical`] takes a fifth longer.
impl Ord for Value {
    fn cmp(&self, other: &Value) -> Ordering {
        use Value::*;
        use order::unsign_zero;

        match (self, other) {
            (Bool(a), Bool(b)) => a.cmp(b),
            (Int(a), Int(b)) | (Timestamp(a), Timestamp(b)) | (Duration(a), Duration(b)) => {
                a.cmp(b)
            }
            (Float(a), Float(b)) => unsign_zero(*a).total_cmp(&unsign_zero(*b)),
            (Decimal(a), Decimal(b)) => a.cmp(b),
            (Int(a), Decimal(b)) => self::Decimal::from(*a).cmp(b),
            (Decimal(a), Int(b)) => a.cmp(&(*b).into()),
            // UTF-8's byte order is the order of code points.
            (String(a), String(b)) => a.cmp(b),
            (Date(a), Date(b)) => a.cmp(b),
            (Tuple(a), Tuple(b)) => a.cmp(b),
            (List(a), List(b)) if Arc::ptr_eq(a, b) => Ordering::Equal,
            (List(a), List(b)) => a.cmp(b),
            (Absent, Absent) => Ordering::Equal,
            (Absent, _) => Ordering::Greater,
            (_, Absent) => Ordering::Less,
            // Two different types. A new variant needs an arm of its own above, too.
            (Bool(_) | Int(_) | Float(_) | Decimal(_) | String(_), _)
            | (Date(_) | Timestamp(_) | Duration(_), _)
            | (Tuple(_) | List(_), _) => self.rank().cmp(&other.rank()),
        }
    }
}
