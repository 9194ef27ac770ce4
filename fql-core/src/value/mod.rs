//! Values, as constants in the IR and as the evaluator's results.

use std::sync::Arc;

use smol_str::SmolStr;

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
