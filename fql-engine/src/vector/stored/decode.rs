//! From a source's columns to vectors, without a copy where their layouts agree.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Decimal128Type, Float64Type, Int64Type, UInt32Type};
use arrow_array::{Array, ArrayRef};
use arrow_schema::DataType;
use fql_core::types::{ScalarType, Type};
use fql_source::Column;

use crate::error::{ExecError, ExecResult};
use crate::vector::data::{NONE, Selection, Strings, Text, Vector, int_type};

/// An array must be in one of the store's forms.
pub(super) fn vector_of(column: &Column, ty: &Type) -> ExecResult<Vector> {
    let array = match column {
        Column::Array(array) => array,
        Column::Nested(values) => return Vector::of_values(values),
    };

    let values = ignoring_nulls(array, ty)?;
    let Some(nulls) = array.nulls().filter(|nulls| nulls.null_count() > 0) else {
        return Ok(values);
    };

    let slot = |(is_present, row): (bool, u32)| if is_present { row } else { NONE };
    let slots: Vec<u32> = nulls.iter().zip(0..).map(slot).collect();
    Vector::optional(slots, values)
}

fn ignoring_nulls(array: &ArrayRef, ty: &Type) -> ExecResult<Vector> {
    // A column of `nothing` is stored as truths that are all null.
    let unit = int_type(ty).unwrap_or(ScalarType::Bool);

    Ok(match (array.data_type(), unit) {
        (DataType::Int64, _) => {
            Vector::ints(array.as_primitive::<Int64Type>().values().clone(), unit)
        }
        (DataType::Float64, _) => {
            Vector::floats(array.as_primitive::<Float64Type>().values().clone())
        }
        (DataType::Decimal128(..), ScalarType::Decimal(scale)) => {
            Vector::decimals(array.as_primitive::<Decimal128Type>().values(), scale)
        }
        (DataType::Boolean, _) => {
            let truths: Vec<i64> = array.as_boolean().values().iter().map(i64::from).collect();
            Vector::ints(truths, unit)
        }
        (DataType::Utf8, _) => Vector::text(Strings::of_array(array.as_string()).into()),
        // The codes are kept, so that a kernel can work once on each distinct string.
        (DataType::Dictionary(..), _) => {
            let dictionary = array.as_dictionary::<UInt32Type>();
            let strings = Arc::new(Strings::of_array(dictionary.values().as_string()));
            let codes = Selection::List(dictionary.keys().values().clone());
            Vector::text(Text { strings, codes })
        }
        _ => return Err(ExecError::internal("a column doesn't have its declared type")),
    })
}
