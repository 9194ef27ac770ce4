//! The values of Arrow arrays as text, and nested ones as JSON.

use std::fmt::Write;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, downcast_dictionary_array, downcast_integer_array, downcast_run_array};
use arrow_schema::{DataType, TimeUnit};
use fql_core::types::Type;
use fql_core::value::time::{DATE_RANGE, MICROS_PER_DAY, MICROS_PER_SECOND, TIMESTAMP_RANGE};
use fql_core::value::{Decimal, Value, write_json};

use crate::read::grid::Kind;
use crate::text::Hex;

pub(super) fn write_value(out: &mut String, array: &dyn Array, row: usize) -> Kind {
    let mut put = |kind: Kind, value: &dyn std::fmt::Display| {
        let _ = write!(out, "{value}");
        kind
    };

    macro_rules! value {
        ($ty:ty) => {
            array.as_primitive::<$ty>().value(row)
        };
    }

    let float = |put: &mut dyn FnMut(Kind, &dyn std::fmt::Display) -> Kind, text: String| {
        let is_number = text.ends_with(|c: char| c.is_ascii_digit());
        put(if is_number { Kind::Number } else { Kind::Text }, &text)
    };
    match array.data_type() {
        _ if array.is_null(row) => Kind::Absent,
        DataType::Null => Kind::Absent,
        DataType::Boolean => put(Kind::Plain, &array.as_boolean().value(row)),
        DataType::Float16 => float(&mut put, format!("{:?}", value!(Float16Type).to_f32())),
        DataType::Float32 => float(&mut put, format!("{:?}", value!(Float32Type))),
        DataType::Float64 => match float(&mut put, format!("{:?}", value!(Float64Type))) {
            Kind::Number => Kind::Float,
            other => other,
        },
        DataType::Decimal32(..) => {
            put(Kind::Number, &array.as_primitive::<Decimal32Type>().value_as_string(row))
        }
        DataType::Decimal64(..) => {
            put(Kind::Number, &array.as_primitive::<Decimal64Type>().value_as_string(row))
        }
        DataType::Decimal128(..) => {
            put(Kind::Number, &array.as_primitive::<Decimal128Type>().value_as_string(row))
        }
        DataType::Decimal256(..) => {
            put(Kind::Number, &array.as_primitive::<Decimal256Type>().value_as_string(row))
        }
        DataType::Utf8 => put(Kind::Text, &array.as_string::<i32>().value(row)),
        DataType::LargeUtf8 => put(Kind::Text, &array.as_string::<i64>().value(row)),
        DataType::Utf8View => put(Kind::Text, &array.as_string_view().value(row)),
        DataType::Binary => put(Kind::Text, &Hex(array.as_binary::<i32>().value(row))),
        DataType::LargeBinary => put(Kind::Text, &Hex(array.as_binary::<i64>().value(row))),
        DataType::BinaryView => put(Kind::Text, &Hex(array.as_binary_view().value(row))),
        DataType::FixedSizeBinary(_) => {
            put(Kind::Text, &Hex(array.as_fixed_size_binary().value(row)))
        }
        DataType::Date32 => put(Kind::Text, &date(value!(Date32Type).into())),
        DataType::Date64 => {
            put(Kind::Text, &date(value!(Date64Type).div_euclid(MICROS_PER_DAY / 1000)))
        }
        DataType::Timestamp(TimeUnit::Microsecond, _)
            if value!(TimestampMicrosecondType).unsigned_abs() == i64::MAX.unsigned_abs() =>
        {
            put(Kind::Text, &infinity(value!(TimestampMicrosecondType)))
        }
        DataType::Timestamp(unit, _) => put(Kind::Text, &timestamp(nanos(array, row, *unit))),
        DataType::Time32(unit) | DataType::Time64(unit) => {
            put(Kind::Text, &timestamp(nanos(array, row, *unit)).trim_start_matches("1970-01-01T"))
        }
        DataType::Duration(unit) => {
            put(Kind::Duration, &Decimal { units: nanos(array, row, *unit), scale: 9 })
        }
        DataType::Interval(_) => put(Kind::Text, &interval_text(interval(array, row))),
        DataType::Union(..) => write_value(out, &array.as_union().value(row), 0),
        DataType::RunEndEncoded(..) => downcast_run_array!(
            array => write_value(out, array.values(), array.get_physical_index(row)),
            _ => Kind::Absent,
        ),
        DataType::ListView(_) => write_list(out, &array.as_list_view::<i32>().value(row)),
        DataType::LargeListView(_) => write_list(out, &array.as_list_view::<i64>().value(row)),
        DataType::List(_) => write_list(out, &array.as_list::<i32>().value(row)),
        DataType::LargeList(_) => write_list(out, &array.as_list::<i64>().value(row)),
        DataType::FixedSizeList(..) => write_list(out, &array.as_fixed_size_list().value(row)),
        DataType::Map(..) => write_list(out, &array.as_map().value(row)),
        DataType::Struct(fields) => {
            out.push('{');
            for (at, (field, values)) in fields.iter().zip(array.as_struct().columns()).enumerate()
            {
                out.push_str(if at == 0 { "" } else { ", " });
                write_json(out, &Value::string(field.name()), &Type::String);
                out.push_str(": ");
                write_nested(out, values, row);
            }
            out.push('}');
            Kind::Json
        }
        DataType::Dictionary(..) => downcast_dictionary_array!(
            array => array.key(row).map_or(Kind::Absent, |key| write_value(out, array.values(), key)),
            _ => Kind::Absent,
        ),
        _ => downcast_integer_array!(
            array => put(Kind::Number, &array.value(row)),
            other => unreachable!("{other} is matched above"),
        ),
    }
}

fn write_list(out: &mut String, items: &dyn Array) -> Kind {
    out.push('[');
    for row in 0..items.len() {
        out.push_str(if row == 0 { "" } else { ", " });
        write_nested(out, items, row);
    }
    out.push(']');
    Kind::Json
}

fn write_nested(out: &mut String, array: &dyn Array, row: usize) {
    let start = out.len();
    match write_value(out, array, row) {
        Kind::Absent => out.push_str("null"),
        Kind::Text => {
            let text = Value::string(&out.split_off(start));
            write_json(out, &text, &Type::String);
        }
        _ => {}
    }
}

/// An interval of any of Arrow's three units.
pub(super) fn interval(array: &dyn Array, row: usize) -> IntervalMonthDayNano {
    if let Some(months) = array.as_primitive_opt::<IntervalYearMonthType>() {
        return IntervalMonthDayNano::new(months.value(row), 0, 0);
    }
    if let Some(days) = array.as_primitive_opt::<IntervalDayTimeType>() {
        let value = days.value(row);
        return IntervalMonthDayNano::new(0, value.days, i64::from(value.milliseconds) * 1_000_000);
    }
    array.as_primitive::<IntervalMonthDayNanoType>().value(row)
}

/// As in ISO 8601, such as `P1M2DT3.5S`.
fn interval_text(interval: IntervalMonthDayNano) -> String {
    let months = if interval.months == 0 {
        String::new()
    } else {
        format!("{}M", interval.months)
    };
    let seconds = Decimal { units: interval.nanoseconds.into(), scale: 9 }.to_string();
    format!("P{months}{}DT{}S", interval.days, seconds.trim_end_matches('0').trim_end_matches('.'))
}

/// The value of an array of times, whichever of the many types it has.
fn nanos(array: &dyn Array, row: usize, unit: TimeUnit) -> i128 {
    let data = array.slice(row, 1).to_data();
    let count = match array.data_type() {
        DataType::Time32(_) => i64::from(data.buffer::<i32>(0)[0]),
        _ => data.buffer::<i64>(0)[0],
    };
    let scale = match unit {
        TimeUnit::Second => MICROS_PER_SECOND * 1000,
        TimeUnit::Millisecond => MICROS_PER_SECOND,
        TimeUnit::Microsecond => 1000,
        TimeUnit::Nanosecond => 1,
    };
    i128::from(count) * i128::from(scale)
}

fn infinity(sign: i64) -> &'static str {
    if sign < 0 { "-infinity" } else { "infinity" }
}

fn date(days: i64) -> String {
    if days.abs() == i64::from(i32::MAX) {
        return infinity(days).to_owned();
    }
    let known = i32::try_from(days).ok().filter(|days| DATE_RANGE.contains(days));
    known.map_or_else(|| format!("{days} days after 1970"), |days| Value::Date(days).to_string())
}

fn timestamp(nanos: i128) -> String {
    let seconds = nanos.div_euclid(1_000_000_000);
    let fraction = nanos.rem_euclid(1_000_000_000);
    let micros = i64::try_from(seconds * i128::from(MICROS_PER_SECOND)).ok();
    match micros
        .filter(|micros| TIMESTAMP_RANGE.contains(micros))
        .map(Value::Timestamp)
    {
        Some(time) if fraction == 0 => time.to_string(),
        Some(time) => format!("{time}.{fraction:09}").trim_end_matches('0').to_owned(),
        None => format!("{seconds} seconds after 1970"),
    }
}
