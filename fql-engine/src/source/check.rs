//! Checking arrays from outside against FQL's types, and giving them the store's forms.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Date32Type, Decimal128Type, DurationMicrosecondType, Float64Type, Int64Type,
    TimestampMicrosecondType,
};
use arrow_array::{Array, ArrayRef, ArrowPrimitiveType, Int64Array, PrimitiveArray};
use arrow_schema::DataType;
use fql_core::fault::{Code, Fault};
use fql_core::types::{Representation, ScalarType};
use fql_core::value::Decimal;

/// Why an array doesn't hold values of its type.
pub(crate) struct Invalid {
    /// The first row at fault. `None` where the array is of the wrong kind.
    pub row: Option<usize>,
    pub fault: Fault,
}

/// The array as the store would give it, if all its values are of the type. A decimal may have
/// `digits` digits, and stays 128 bits wide.
pub(crate) fn stored_form(
    array: ArrayRef,
    scalar: ScalarType,
    digits: u8,
) -> Result<ArrayRef, Invalid> {
    match scalar.representation() {
        Representation::Int => return Ok(Arc::new(integers(&array, scalar)?)),
        Representation::Bool => require_kind(&array, &DataType::Boolean)?,
        Representation::Text => require_kind(&array, &DataType::Utf8)?,
        Representation::Float => {
            require_all(typed::<Float64Type>(&array)?, f64::is_finite, |_| no_such("float"))?;
        }
        Representation::Decimal => require_decimals(&array, scalar, digits)?,
    }
    Ok(array)
}

/// The first row that is absent.
pub(crate) fn first_absent(array: &dyn Array) -> Option<usize> {
    let nulls = array.nulls().filter(|nulls| nulls.null_count() > 0)?;
    nulls.iter().position(|is_present| !is_present)
}

fn integers(array: &ArrayRef, scalar: ScalarType) -> Result<Int64Array, Invalid> {
    let integers: Int64Array = match scalar {
        ScalarType::Date => typed::<Date32Type>(array)?.unary(i64::from),
        ScalarType::Timestamp => typed::<TimestampMicrosecondType>(array)?.reinterpret_cast(),
        ScalarType::Duration => typed::<DurationMicrosecondType>(array)?.reinterpret_cast(),
        // Any other type comes as its plain integers.
        _ => typed::<Int64Type>(array)?.clone(),
    };

    let range = scalar.int_range();
    if range != (i64::MIN..=i64::MAX) {
        let noun = if scalar == ScalarType::Timestamp {
            "time"
        } else {
            scalar.name()
        };
        require_all(&integers, |number| range.contains(&number), |_| no_such(noun))?;
    }
    Ok(integers)
}

fn require_decimals(array: &ArrayRef, scalar: ScalarType, digits: u8) -> Result<(), Invalid> {
    let decimals = typed::<Decimal128Type>(array)?;
    let scale = match scalar {
        ScalarType::Decimal(scale) if scale as i8 == decimals.scale() => scale,
        _ => return Err(wrong_kind(array, scalar.ty().source())),
    };

    let limit = Decimal::pow10(digits).unsigned_abs();
    let too_large = |units| {
        let value = Decimal { units, scale };
        Fault::new(Code::Constraint, format!("{value} doesn't fit `decimal({digits}, {scale})`"))
            .hint("declare the attribute with more digits")
    };
    require_all(decimals, |units| units.unsigned_abs() < limit, too_large)
}

fn require_all<T: ArrowPrimitiveType>(
    array: &PrimitiveArray<T>,
    fits: impl Fn(T::Native) -> bool,
    fault: impl FnOnce(T::Native) -> Fault,
) -> Result<(), Invalid> {
    // A null's slot may hold anything.
    let mut values = array.values().iter().enumerate();
    match values.find(|&(row, value)| !fits(*value) && array.is_valid(row)) {
        Some((row, value)) => Err(Invalid { row: Some(row), fault: fault(*value) }),
        None => Ok(()),
    }
}

fn require_kind(array: &ArrayRef, kind: &DataType) -> Result<(), Invalid> {
    if array.data_type() != kind {
        return Err(wrong_kind(array, kind));
    }
    Ok(())
}

fn typed<T: ArrowPrimitiveType>(array: &ArrayRef) -> Result<&PrimitiveArray<T>, Invalid> {
    array
        .as_primitive_opt()
        .ok_or_else(|| wrong_kind(array, T::DATA_TYPE))
}

pub(super) fn wrong_kind(array: &ArrayRef, wanted: impl std::fmt::Display) -> Invalid {
    let message = format!("a source gave {} where {wanted} belongs", array.data_type());
    Invalid { row: None, fault: Fault::new(Code::TypeMismatch, message) }
}

fn no_such(what: &str) -> Fault {
    Fault::new(Code::Data, format!("FQL has no such {what}"))
}
