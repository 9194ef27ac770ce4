//! The calendar: dates as days and timestamps as microseconds since 1970, and their text.

use std::fmt;
use std::ops::RangeInclusive;

pub const MICROS_PER_SECOND: i64 = 1_000_000;
pub const MICROS_PER_MINUTE: i64 = 60 * MICROS_PER_SECOND;
pub const MICROS_PER_HOUR: i64 = 60 * MICROS_PER_MINUTE;
pub const MICROS_PER_DAY: i64 = 24 * MICROS_PER_HOUR;

/// The years 1 to 9999. An operation that leaves them overflows.
pub const DATE_RANGE: RangeInclusive<i32> =
    days_from_civil(1, 1, 1)..=days_from_civil(9999, 12, 31);
pub const TIMESTAMP_RANGE: RangeInclusive<i64> =
    midnight(*DATE_RANGE.start())..=midnight(*DATE_RANGE.end() + 1) - 1;

// The conversions count from 1 March of the year 0, so that a leap day ends its year.
const DAYS_BEFORE_1970: i32 = 719_468;
const DAYS_PER_400_YEARS: u32 = 146_097;
const DAYS_PER_4_YEARS: u32 = 1_461;
/// From March on, months repeat their lengths in runs of five.
const DAYS_PER_5_MONTHS: u32 = 153;

/// The year, month and day of a date in [`DATE_RANGE`].
#[inline]
pub const fn civil(days: i32) -> (i32, u8, u8) {
    // Wrapping, since a column may hold anything beneath an absent value.
    let quarters = (days.wrapping_add(DAYS_BEFORE_1970) as u32).wrapping_mul(4) | 3;
    let century = quarters / DAYS_PER_400_YEARS;
    let quarters_in_century = (quarters % DAYS_PER_400_YEARS) | 3;
    let year = (century * 100 + quarters_in_century / DAYS_PER_4_YEARS) as i32;
    let fifths = quarters_in_century % DAYS_PER_4_YEARS / 4 * 5 + 2;
    let since_march = (fifths / DAYS_PER_5_MONTHS) as u8;
    let day = (fifths % DAYS_PER_5_MONTHS / 5 + 1) as u8;
    if since_march < 10 {
        (year, since_march + 3, day)
    } else {
        (year + 1, since_march - 9, day)
    }
}

/// The inverse of [`civil`], for a day that exists.
#[inline]
pub const fn days_from_civil(year: i32, month: u8, day: u8) -> i32 {
    let (year, since_march) = if month > 2 {
        (year, month - 3)
    } else {
        (year - 1, month + 9)
    };
    let before_year = year * 365 + year / 4 - year / 100 + year / 400;
    let before_month = (since_march as i32 * DAYS_PER_5_MONTHS as i32 + 2) / 5;
    before_year + before_month + day as i32 - 1 - DAYS_BEFORE_1970
}

pub const fn days_in_month(year: i32, month: u8) -> u8 {
    match month {
        2 if year % 4 == 0 && (year % 100 != 0 || year % 400 == 0) => 29,
        2 => 28,
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

/// From 1 for Monday to 7 for Sunday.
#[inline]
pub const fn weekday(days: i32) -> u8 {
    // Day 0 was a Thursday.
    (days.wrapping_add(3).rem_euclid(7) + 1) as u8
}

/// The timestamp at which a date starts.
#[inline]
pub const fn midnight(days: i32) -> i64 {
    days as i64 * MICROS_PER_DAY
}

/// A timestamp's date, and the microseconds since that date's midnight.
#[inline]
pub const fn split_timestamp(micros: i64) -> (i32, i64) {
    (micros.div_euclid(MICROS_PER_DAY) as i32, micros.rem_euclid(MICROS_PER_DAY))
}

/// Reads `2024-01-31`.
pub fn parse_date(text: &str) -> Option<i32> {
    let &[y1, y2, y3, y4, b'-', m1, m2, b'-', d1, d2] = text.as_bytes() else {
        return None;
    };
    let year = i32::from(two_digits(y1, y2)?) * 100 + i32::from(two_digits(y3, y4)?);
    let month = two_digits(m1, m2)?;
    let day = two_digits(d1, d2)?;
    let exists =
        year > 0 && (1..=12).contains(&month) && (1..=days_in_month(year, month)).contains(&day);
    exists.then(|| days_from_civil(year, month, day))
}

/// Reads a date, alone or with `T` or a space and then `10:30`, `10:30:00` or `10:30:00.5`.
/// A fraction finer than a microsecond is refused rather than cut.
pub fn parse_timestamp(text: &str) -> Option<i64> {
    let (date, clock) = text.split_at_checked("2024-01-31".len())?;
    let since_midnight = match clock.as_bytes() {
        [] => 0,
        [b'T' | b' ', h1, h2, b':', m1, m2, seconds @ ..] => {
            clock_part(*h1, *h2, 24)? * MICROS_PER_HOUR
                + clock_part(*m1, *m2, 60)? * MICROS_PER_MINUTE
                + parse_seconds(seconds)?
        }
        _ => return None,
    };
    Some(midnight(parse_date(date)?) + since_midnight)
}

/// Reads what [`parse_timestamp`] does, with a zone after the time if there is one, as UTC.
pub fn parse_instant(text: &str) -> Option<i64> {
    const CLOCK_START: usize = "2024-01-31T".len();
    let is_clock = |byte: &u8| byte.is_ascii_digit() || matches!(byte, b':' | b'.');
    let clock_length = text.bytes().skip(CLOCK_START).take_while(is_clock).count();
    let (local, zone) = match text.split_at_checked(CLOCK_START + clock_length) {
        Some((local, zone)) if !zone.is_empty() => (local, zone),
        _ => return parse_timestamp(text),
    };

    let instant = parse_timestamp(local)? - parse_zone(zone)?;
    TIMESTAMP_RANGE.contains(&instant).then_some(instant)
}

/// How far ahead of UTC a zone is: `Z`, `UTC`, `GMT`, `+02:00`, `-0330`, `+02` or `UTC+2`.
fn parse_zone(text: &str) -> Option<i64> {
    let text = text.strip_prefix(' ').unwrap_or(text);
    let (name, offset) = text.split_at(text.find(['+', '-']).unwrap_or(text.len()));
    let is_utc = ["Z", "UTC", "GMT"].iter().any(|utc| utc.eq_ignore_ascii_case(name));
    let Some((sign, digits)) = offset.as_bytes().split_first() else {
        return is_utc.then_some(0);
    };
    if !is_utc && !name.is_empty() {
        return None;
    }

    let [h1, h2, m1, m2] = match *digits {
        [h] => [b'0', h, b'0', b'0'],
        [h1, h2] => [h1, h2, b'0', b'0'],
        [h, b':', m1, m2] => [b'0', h, m1, m2],
        [h1, h2, m1, m2] | [h1, h2, b':', m1, m2] => [h1, h2, m1, m2],
        _ => return None,
    };

    let size =
        clock_part(h1, h2, 24)? * MICROS_PER_HOUR + clock_part(m1, m2, 60)? * MICROS_PER_MINUTE;
    Some(if *sign == b'-' { -size } else { size })
}

fn parse_seconds(text: &[u8]) -> Option<i64> {
    let (whole, fraction) = match text {
        [] => return Some(0),
        [b':', s1, s2] => (clock_part(*s1, *s2, 60)?, &[][..]),
        [b':', s1, s2, b'.', rest @ ..] if !rest.is_empty() => (clock_part(*s1, *s2, 60)?, rest),
        _ => return None,
    };
    let mut micros = whole * MICROS_PER_SECOND;
    let mut weight = MICROS_PER_SECOND;
    for &digit in fraction {
        weight /= 10;
        if !digit.is_ascii_digit() || (weight == 0 && digit != b'0') {
            return None;
        }
        micros += i64::from(digit - b'0') * weight;
    }
    Some(micros)
}

fn clock_part(tens: u8, ones: u8, end: u8) -> Option<i64> {
    two_digits(tens, ones).filter(|&part| part < end).map(i64::from)
}

fn two_digits(tens: u8, ones: u8) -> Option<u8> {
    (tens.is_ascii_digit() && ones.is_ascii_digit()).then(|| (tens - b'0') * 10 + (ones - b'0'))
}

pub(super) fn write_date(f: &mut fmt::Formatter<'_>, days: i32) -> fmt::Result {
    let (year, month, day) = civil(days);
    write!(f, "{year:04}-{month:02}-{day:02}")
}

pub(super) fn write_timestamp(f: &mut fmt::Formatter<'_>, micros: i64) -> fmt::Result {
    let (days, clock) = split_timestamp(micros);
    let seconds = clock / MICROS_PER_SECOND;
    write_date(f, days)?;
    write!(f, "T{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)?;

    let mut fraction = clock % MICROS_PER_SECOND;
    if fraction == 0 {
        return Ok(());
    }

    // Without trailing zeros.
    let mut width = 6;
    while fraction % 10 == 0 {
        fraction /= 10;
        width -= 1;
    }
    write!(f, ".{fraction:0width$}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_calendar_agrees_with_jiff() {
        let epoch = jiff::civil::date(1970, 1, 1);
        let around_2000 = days_from_civil(1896, 1, 1)..days_from_civil(2005, 1, 1);
        for days in DATE_RANGE.step_by(97).chain(around_2000).chain([*DATE_RANGE.end()]) {
            let date = epoch + jiff::SignedDuration::from_hours(i64::from(days) * 24);
            let year = date.year().into();
            let month = date.month() as u8;
            let day = date.day() as u8;
            assert_eq!(civil(days), (year, month, day));
            assert_eq!(days_from_civil(year, month, day), days);
            assert_eq!(days_in_month(year, month), date.days_in_month() as u8);
            assert_eq!(weekday(days), date.weekday().to_monday_one_offset() as u8);
        }
    }

    #[test]
    fn parses_only_dates_that_exist() {
        assert_eq!(parse_date("1969-12-31"), Some(-1));
        assert_eq!(parse_date("2000-02-29"), Some(11_016));
        assert_eq!(parse_date("0001-01-01"), Some(*DATE_RANGE.start()));
        for text in
            ["1900-02-29", "0000-12-31", "2024-13-01", "2024-04-31", "2024-1-1", "2024-01-00"]
        {
            assert_eq!(parse_date(text), None, "{text}");
        }
    }

    #[test]
    fn an_instant_is_converted_to_utc() {
        for zoned in [
            "10:00",
            "10:00:00.0Z",
            "10:00z",
            "10:00 UTC",
            "12:00+02",
            "06:30:00 -0330",
            "15:45+05:45",
            "12:00 GMT+2",
        ] {
            let instant = parse_instant(&format!("1970-01-01T{zoned}"));
            assert_eq!(instant, Some(10 * MICROS_PER_HOUR), "{zoned}");
        }

        for zone in [" ", "+", "+24:00", "+02:60", "+020", "CET", "CET+1", "ZZ", "+é"] {
            assert_eq!(parse_instant(&format!("2024-01-31T10:00{zone}")), None, "{zone}");
        }

        for text in
            ["2024-01-31Z", "2024-01-31+02:00", "0001-01-01T00:00+01", "9999-12-31T23:00-01"]
        {
            assert_eq!(parse_instant(text), None, "{text}");
        }
    }

    #[test]
    fn parses_timestamps() {
        assert_eq!(parse_timestamp("1970-01-02"), Some(MICROS_PER_DAY));
        assert_eq!(parse_timestamp("1970-01-01 00:01"), Some(60_000_000));
        assert_eq!(parse_timestamp("1969-12-31T23:59:59.5"), Some(-500_000));
        assert_eq!(parse_timestamp("1970-01-01T00:00:00.000001000"), Some(1));
        assert_eq!(parse_timestamp("9999-12-31T23:59:59.999999"), Some(*TIMESTAMP_RANGE.end()));
        for clock in ["T", "T24:00", "T10", "T10:60", "T10:30:60", "T10:30:00.", "T10:30+01:00"] {
            assert_eq!(parse_timestamp(&format!("2024-01-31{clock}")), None, "{clock}");
        }
        assert_eq!(parse_timestamp("1970-01-01T00:00:00.0000001"), None);
        assert_eq!(parse_timestamp("2024-01-3é"), None);
    }
}
