//! The functions on dates, timestamps and durations.

use jiff::fmt::strtime;
use jiff::{SignedDuration, civil};

use super::Func;
use super::call::{Call, float_to_int, quoted};
use super::text::check_size;
use crate::fault::{Code, Fault};
use crate::value::time::{
    MICROS_PER_HOUR, MICROS_PER_MINUTE, MICROS_PER_SECOND, civil, days_from_civil, days_in_month,
    midnight, split_timestamp, weekday,
};
use crate::value::{Decimal, Value, divide_rounding};

const EPOCH: civil::DateTime = civil::datetime(1970, 1, 1, 0, 0, 0, 0);

/// What `trunc` can cut to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimeUnit {
    Year,
    Month,
    Week,
    Day,
    Hour,
}

impl TimeUnit {
    pub(crate) const CHOICES: &str = r#"one of "year", "month", "week", "day" or "hour""#;

    pub fn parse(name: &str) -> Option<TimeUnit> {
        Some(match name {
            "year" => TimeUnit::Year,
            "month" => TimeUnit::Month,
            "week" => TimeUnit::Week,
            "day" => TimeUnit::Day,
            "hour" => TimeUnit::Hour,
            _ => return None,
        })
    }

    /// The date on which the unit around this date starts.
    pub fn trunc_date(self, days: i32) -> i32 {
        match self {
            TimeUnit::Year => days_from_civil(civil(days).0, 1, 1),
            TimeUnit::Month => days - i32::from(civil(days).2 - 1),
            TimeUnit::Week => days - i32::from(weekday(days) - 1),
            TimeUnit::Day | TimeUnit::Hour => days,
        }
    }

    pub fn trunc_timestamp(self, micros: i64) -> i64 {
        match self {
            TimeUnit::Hour => micros - micros.rem_euclid(MICROS_PER_HOUR),
            _ => midnight(self.trunc_date(split_timestamp(micros).0)),
        }
    }
}

/// The days since 1970, and the microseconds since midnight.
fn date_and_clock(call: Call<'_>, t: &Value) -> Result<(i32, i64), Fault> {
    match *t {
        Value::Date(days) => Ok((days, 0)),
        Value::Timestamp(micros) => Ok(split_timestamp(micros)),
        _ => Err(call.ill_typed()),
    }
}

/// `year`, `hour`, `weekday` and the like.
pub(super) fn part(call: Call<'_>, t: &Value) -> Result<Value, Fault> {
    let (days, clock) = date_and_clock(call, t)?;
    Ok(Value::Int(match call.func {
        Func::Year => civil(days).0.into(),
        Func::Month => civil(days).1.into(),
        Func::Day => civil(days).2.into(),
        Func::Weekday => weekday(days).into(),
        Func::Hour => clock / MICROS_PER_HOUR,
        Func::Minute => clock / MICROS_PER_MINUTE % 60,
        Func::Second => clock / MICROS_PER_SECOND % 60,
        _ => return Err(call.ill_typed()),
    }))
}

pub(super) fn trunc(call: Call<'_>, t: &Value, unit: &str) -> Result<Value, Fault> {
    let unit = TimeUnit::parse(unit)
        .ok_or_else(|| call.undefined(&format!("the unit is {}", TimeUnit::CHOICES)))?;
    match *t {
        Value::Date(days) => Ok(Value::Date(unit.trunc_date(days))),
        Value::Timestamp(micros) => Ok(Value::Timestamp(unit.trunc_timestamp(micros))),
        _ => Err(call.ill_typed()),
    }
}

pub(super) fn add_months(call: Call<'_>, t: &Value, months: i64) -> Result<Value, Fault> {
    let (days, clock) = date_and_clock(call, t)?;
    let moved = move_by_months(days, months);
    match t {
        Value::Date(_) => call.date(moved.map(i64::from)),
        _ => call.timestamp(moved.map(|days| midnight(days) + clock)),
    }
}

/// A day that the new month lacks becomes its last.
fn move_by_months(days: i32, months: i64) -> Option<i32> {
    let (year, month, day) = civil(days);
    let months = months.checked_add(i64::from(year) * 12 + i64::from(month - 1))?;
    // Any year of 16 bits is safe to compute with. The caller checks the date's range.
    let year = i32::from(i16::try_from(months.div_euclid(12)).ok()?);
    if year <= 0 {
        return None;
    }

    let month = months.rem_euclid(12) as u8 + 1;
    Some(days_from_civil(year, month, day.min(days_in_month(year, month))))
}

/// `n` times a whole number of seconds, to the nearest microsecond.
pub(super) fn duration(call: Call<'_>, n: &Value, unit_micros: i64) -> Result<Value, Fault> {
    call.duration(match *n {
        Value::Int(n) => n.checked_mul(unit_micros),
        Value::Float(n) => float_to_int((n * unit_micros as f64).round()),
        Value::Decimal(n) => decimal_micros(n, unit_micros.into()),
        _ => return Err(call.ill_typed()),
    })
}

fn decimal_micros(n: Decimal, unit_micros: i128) -> Option<i64> {
    // With more digits than these after the point, the product might not fit 128 bits.
    const EXACT_DIGITS: u8 = 18;
    let n = n.rescale(n.scale.min(EXACT_DIGITS)).ok()?;
    let micros = divide_rounding(n.units.checked_mul(unit_micros)?, Decimal::pow10(n.scale));
    micros.try_into().ok()
}

/// Why `format` is no time format, if it isn't.
pub(crate) fn time_format_problem(format: &str) -> Option<String> {
    strtime::format(format, EPOCH).err().map(|error| error.to_string())
}

pub(super) fn format(call: Call<'_>, t: &Value, format: &str) -> Result<Value, Fault> {
    // A directive such as `%255d` pads to some 50 times its own length.
    check_size(call, format.len().saturating_mul(64))?;
    let (days, clock) = date_and_clock(call, t)?;
    let since_1970 = SignedDuration::from_micros(midnight(days) + clock);
    let text = EPOCH
        .checked_add(since_1970)
        .and_then(|time| strtime::format(format, time));
    text.map(|text| Value::String(text.into())).map_err(|error| {
        Fault::new(Code::Undefined, format!("{} is not a time format: {error}", quoted(format)))
            .hint("use directives such as %Y, %m, %d, %H, %M and %S, and %% for a percent sign")
    })
}
