//! The parts of dates and timestamps, and casts between them. As in `arithmetic`, `None` sends the
//! caller value by value.

use fql_core::scalar::Func;
use fql_core::types::ScalarType;
use fql_core::value::time::{
    MICROS_PER_DAY, MICROS_PER_HOUR, MICROS_PER_MINUTE, MICROS_PER_SECOND, civil, midnight,
    split_timestamp, weekday,
};

use super::elementwise::{map, ok};
use crate::vector::data::Vector;

pub fn of_dates(func: Func, days: &[i64]) -> Option<Vector> {
    if func == Func::ToTimestamp {
        let micros = map(days, |days| ok(midnight(days as i32)))?;
        return Some(Vector::ints(micros, ScalarType::Timestamp));
    }
    extract(func, days, |days| days as i32, |_| 0)
}

pub fn of_timestamps(func: Func, micros: &[i64]) -> Option<Vector> {
    if func == Func::ToDate {
        let days = map(micros, |micros| ok(micros.div_euclid(MICROS_PER_DAY)))?;
        return Some(Vector::ints(days, ScalarType::Date));
    }
    extract(func, micros, |micros| split_timestamp(micros).0, |micros| split_timestamp(micros).1)
}

/// One part of each value, given its day and its microseconds since midnight.
fn extract(
    func: Func,
    values: &[i64],
    day: impl Fn(i64) -> i32,
    time_of_day: impl Fn(i64) -> i64,
) -> Option<Vector> {
    let parts = match func {
        Func::Year => map(values, |value| ok(i64::from(civil(day(value)).0))),
        Func::Month => map(values, |value| ok(i64::from(civil(day(value)).1))),
        Func::Day => map(values, |value| ok(i64::from(civil(day(value)).2))),
        Func::Weekday => map(values, |value| ok(i64::from(weekday(day(value))))),
        Func::Hour => map(values, |value| ok(time_of_day(value) / MICROS_PER_HOUR)),
        Func::Minute => map(values, |value| ok(time_of_day(value) / MICROS_PER_MINUTE % 60)),
        Func::Second => map(values, |value| ok(time_of_day(value) / MICROS_PER_SECOND % 60)),
        _ => None,
    };
    Some(Vector::ints(parts?, ScalarType::Int))
}
