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

use std::sync::Arc;

use smol_str::SmolStr;

pub use assemble::{Misfit, TupleBuilder, relation_of, scalar_as};
pub(crate) use decimal::divide_rounding;
pub use json_in::{Members, from_json};
pub use json_out::write_json;
pub use literal::{to_literal, to_readable};
pub use notation::row_fields;
pub(crate) use numeral::Numeral;
pub(crate) use text::abbreviate;
pub use text::parse_scalar;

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

impl Value {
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

    /// What remains of `allowed` after its attributes and items, at every level.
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
