//! The form in which values come from a source.

use arrow_array::ArrayRef;
use fql_core::value::Value;

/// The values of one attribute in some rows.
pub enum Column {
    /// Scalars, as `Boolean`, `Int64`, `Float64`, `Utf8`, `Date32`, `Decimal128` with the
    /// attribute's scale, or `Timestamp` or `Duration` in microseconds. Null is absent.
    Array(ArrayRef),
    /// Tuples, lists or relations of the attribute's type.
    Nested(Vec<Value>),
}
