//! FQL's types for Arrow's.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrayRef};
use arrow_schema::{DataType, TimeUnit};
use fql_core::types::{Field, MAX_DIGITS, Type};

use super::text::interval;

const ZONE_NOTE: &str = "times of the zone";

/// The type of these values, which is optional only where one is absent.
pub(crate) fn type_of(array: &ArrayRef) -> Type {
    let ty = match array.data_type() {
        DataType::Null => Type::Nothing,
        DataType::Boolean => Type::Bool,
        DataType::UInt64
            if array
                .as_primitive::<UInt64Type>()
                .values()
                .iter()
                .any(|it| it >> 63 > 0) =>
        {
            Type::Decimal(0)
        }
        ty if ty.is_integer() => Type::Int,
        ty if ty.is_floating() => Type::Float,
        DataType::Decimal32(digits, scale)
        | DataType::Decimal64(digits, scale)
        | DataType::Decimal128(digits, scale)
        | DataType::Decimal256(digits, scale)
            if *digits <= MAX_DIGITS && *scale >= 0 =>
        {
            Type::Decimal(*scale as u8)
        }
        DataType::Date32 | DataType::Date64 => Type::Date,
        DataType::Timestamp(..) => Type::Timestamp,
        DataType::Duration(_) => Type::Duration,
        DataType::Interval(_) if !has_months(array) => Type::Duration,
        DataType::RunEndEncoded(..) => type_of(array.as_any_ree().values()),
        DataType::ListView(_) => Type::list(type_of(array.as_list_view::<i32>().values())),
        DataType::LargeListView(_) => Type::list(type_of(array.as_list_view::<i64>().values())),
        DataType::Dictionary(..) => type_of(array.as_any_dictionary().values()),
        DataType::List(_) => Type::list(type_of(array.as_list::<i32>().values())),
        DataType::LargeList(_) => Type::list(type_of(array.as_list::<i64>().values())),
        DataType::FixedSizeList(..) => Type::list(type_of(array.as_fixed_size_list().values())),
        DataType::Map(..) => {
            Type::list(type_of(&(Arc::new(array.as_map().entries().clone()) as _)))
        }
        DataType::Struct(fields) => {
            let field = |(field, values): (&arrow_schema::FieldRef, &ArrayRef)| {
                // Beneath an absent tuple, every attribute is null.
                let ty = type_of(values);
                let is_full = values.logical_null_count() == array.null_count();
                let is_full =
                    is_full && !values.data_type().is_floating() && !has_non_finite(values);
                Field::new(field.name(), if is_full { ty.present().clone() } else { ty })
            };
            Type::tuple(fields.iter().zip(array.as_struct().columns()).map(field).collect())
        }
        _ => Type::String,
    };

    ty.optional_if(has_non_finite(array) || array.logical_null_count() > 0)
}

/// How many digits these values have before the point at most, if they are decimals.
pub(crate) fn whole_digits(array: &ArrayRef) -> usize {
    array
        .as_primitive_opt::<Decimal128Type>()
        .map_or(MAX_DIGITS.into(), |decimals| {
            let largest = decimals.iter().flatten().map(i128::unsigned_abs).max().unwrap_or(0);
            largest
                .to_string()
                .len()
                .saturating_sub(decimals.scale().max(0) as usize)
        })
}

/// Whether one of these ints or decimals has digits that the nearest float lacks.
pub(crate) fn loses_as_float(array: &ArrayRef) -> bool {
    const EXACT: u64 = 1 << f64::MANTISSA_DIGITS;
    const SURE_UNITS: u128 = 10_u128.pow(f64::DIGITS);
    let is_rounded = |number: u64| number > EXACT && number as f64 as u128 != number.into();

    if let Some(ints) = array.as_primitive_opt::<Int64Type>() {
        ints.iter().flatten().any(|it| is_rounded(it.unsigned_abs()))
    } else if let Some(ints) = array.as_primitive_opt::<UInt64Type>() {
        ints.iter().flatten().any(is_rounded)
    } else if let Some(decimals) = array.as_primitive_opt::<Decimal128Type>() {
        let significant = |mut units: u128| {
            while units >= SURE_UNITS && units.is_multiple_of(10) {
                units /= 10;
            }
            units
        };
        decimals
            .iter()
            .flatten()
            .any(|it| significant(it.unsigned_abs()) >= SURE_UNITS)
    } else {
        false
    }
}

/// Whether there is a NaN or an infinity. DuckDB has infinite dates and timestamps too.
pub(super) fn has_non_finite(array: &dyn Array) -> bool {
    fn any<T: ArrowPrimitiveType>(array: &dyn Array, test: impl Fn(T::Native) -> bool) -> bool {
        array.as_primitive::<T>().values().iter().any(|value| test(*value))
    }
    let is_infinite = |count: i64| count.unsigned_abs() == i64::MAX.unsigned_abs();

    match array.data_type() {
        DataType::Float64 => any::<Float64Type>(array, |it| !it.is_finite()),
        DataType::Float32 => any::<Float32Type>(array, |it| !it.is_finite()),
        DataType::Float16 => any::<Float16Type>(array, |it| !it.is_finite()),
        DataType::Date32 => any::<Date32Type>(array, |it| it == i32::MAX || it == -i32::MAX),
        DataType::Timestamp(TimeUnit::Microsecond, _) => {
            any::<TimestampMicrosecondType>(array, is_infinite)
        }
        _ => false,
    }
}

/// A month has no fixed length, so an interval with one is no duration.
fn has_months(array: &dyn Array) -> bool {
    (0..array.len()).any(|row| array.is_valid(row) && interval(array, row).months != 0)
}

/// Adds only the conversions of times with a zone.
pub(crate) fn zone_conversions(ty: &DataType, found: &mut Vec<String>) {
    let mut all = Vec::new();
    conversions(ty, &mut all);
    all.retain(|it| it.starts_with(ZONE_NOTE) && !found.contains(it));
    found.extend(all);
}

/// Adds what is changed in values of this type, at any depth, since FQL has no equal type.
pub(super) fn conversions(ty: &DataType, found: &mut Vec<String>) {
    use DataType::*;

    let conversion = match ty {
        List(item)
        | LargeList(item)
        | ListView(item)
        | LargeListView(item)
        | FixedSizeList(item, _)
        | Map(item, _)
        | RunEndEncoded(_, item) => {
            return conversions(item.data_type(), found);
        }
        Dictionary(_, values) => return conversions(values, found),
        Struct(fields) => {
            for field in fields {
                conversions(field.data_type(), found);
            }
            return;
        }
        FixedSizeBinary(_) => "bytes are written in hexadecimal".to_owned(),
        Timestamp(_, Some(zone)) if !matches!(&**zone, "UTC" | "Etc/UTC" | "+00:00" | "Z") => {
            format!("{ZONE_NOTE} {zone} are converted to UTC")
        }
        Time32(_) | Time64(_) => "times of day are text".to_owned(),
        Interval(_) => {
            "intervals are durations with days of 24 hours, or text if one has months".to_owned()
        }
        Union(..) => "the values of a union are text".to_owned(),
        Decimal256(digits, _) if *digits > MAX_DIGITS => {
            format!("decimals with room for over {MAX_DIGITS} digits are text unless declared")
        }
        _ => return,
    };

    if !found.contains(&conversion) {
        found.push(conversion);
    }
}
