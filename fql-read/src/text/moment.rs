//! Dates and times as they are written in many places.

use fql_core::value::Decimal;
use fql_core::value::time::{
    MICROS_PER_HOUR, MICROS_PER_MINUTE, MICROS_PER_SECOND, TIMESTAMP_RANGE, days_from_civil,
    days_in_month, midnight,
};

use crate::options::DateOrder;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// As in POSIX, two digits from this on are a year of the 1900s.
const CENTURY_PIVOT: i64 = 69;

#[derive(Debug, Default)]
pub(crate) struct Moment {
    /// In UTC, where it has an offset.
    pub micros: i64,
    pub has_time: bool,
    pub has_offset: bool,
    /// Whether digits finer than a microsecond were lost.
    pub is_cut: bool,
    /// Whether only the given order told the day from the month.
    pub used_order: bool,
    pub has_short_year: bool,
}

struct Cursor<'a>(&'a str);

pub(crate) fn parse(text: &str, order: DateOrder) -> Option<Moment> {
    let mut cursor = Cursor(text);
    let mut moment = Moment::default();
    if text.len() < "1/1/25".len() {
        return None;
    }
    if cursor.word(&WEEKDAYS).is_some() {
        cursor.skip(&[',', ' ']);
    }
    moment.micros = midnight(date(&mut cursor, order, &mut moment)?);
    if !cursor.0.is_empty() {
        (cursor.take("T") || cursor.skip(&[',', ' '])).then_some(())?;
        moment.micros += clock(&mut cursor, &mut moment)?;
        let offset = zone(&mut cursor)?;
        (moment.has_time, moment.has_offset) = (true, offset != 0);
        moment.micros -= offset;
    }
    (cursor.0.is_empty() && TIMESTAMP_RANGE.contains(&moment.micros)).then_some(moment)
}

fn date(cursor: &mut Cursor<'_>, order: DateOrder, moment: &mut Moment) -> Option<i32> {
    const BETWEEN: [char; 5] = [' ', ',', '.', '-', '/'];
    let (year, month, day);
    if let Some(named) = cursor.word(&MONTHS) {
        cursor.skip(&BETWEEN);
        (month, day) = (named, cursor.number(1..=2)?);
        cursor.skip(&BETWEEN).then_some(())?;
        year = cursor.year(moment)?;
    } else if let Some(first) = cursor.number(4..=4) {
        let mark = ["-", "/", "."].into_iter().find(|mark| cursor.take(mark))?;
        (year, month) = (first, cursor.number(1..=2).or_else(|| cursor.word(&MONTHS))?);
        day = cursor.take(mark).then(|| cursor.number(1..=2))??;
    } else {
        let first = cursor.number(1..=2)?;
        let before = cursor.0;
        cursor.skip(&BETWEEN);
        if let Some(named) = cursor.word(&MONTHS) {
            cursor.skip(&BETWEEN);
            (year, month, day) = (cursor.year(moment)?, named, first);
        } else {
            cursor.0 = before;
            let mark = ["-", "/", "."].into_iter().find(|mark| cursor.take(mark))?;
            let second = cursor.number(1..=2)?;
            year = cursor.take(mark).then(|| cursor.year(moment))??;
            (day, month) = if order == DateOrder::DayFirst {
                (first, second)
            } else {
                (second, first)
            };
            moment.used_order = day != month;
        }
    }

    let year = year as i32;
    let month = month as u8;
    let day = day as u8;
    let exists =
        year > 0 && (1..=12).contains(&month) && (1..=days_in_month(year, month)).contains(&day);
    exists.then(|| days_from_civil(year, month, day))
}

fn clock(cursor: &mut Cursor<'_>, moment: &mut Moment) -> Option<i64> {
    let mut hour = cursor.number(1..=2).filter(|hour| *hour < 24)?;
    let mut micros = cursor.take(":").then(|| cursor.sixtieth())?? * MICROS_PER_MINUTE;
    if cursor.take(":") {
        micros += cursor.sixtieth()? * MICROS_PER_SECOND;
        if cursor.take(".") || cursor.take(",") {
            let mut weight = MICROS_PER_SECOND;
            for digit in Some(cursor.digits()).filter(|digits| !digits.is_empty())?.bytes() {
                weight /= 10;
                micros += i64::from(digit - b'0') * weight;
                moment.is_cut |= weight == 0 && digit != b'0';
            }
        }
    }

    cursor.skip(&[' ', '\u{202f}']);
    if let Some(half) = ["am", "pm"].into_iter().position(|half| cursor.take(half)) {
        hour = Some(hour).filter(|hour| (1..=12).contains(hour))? % 12 + 12 * half as i64;
    }
    Some(hour * MICROS_PER_HOUR + micros)
}

/// How far the time is ahead of UTC.
fn zone(cursor: &mut Cursor<'_>) -> Option<i64> {
    cursor.skip(&[' ']);
    let _ = cursor.take("Z") || cursor.take("UTC") || cursor.take("GMT");
    let Some(side) = ["+", "-"].into_iter().position(|sign| cursor.take(sign)) else {
        return Some(0);
    };
    let (hours, minutes) = match cursor.number(4..=4) {
        Some(both) => (both / 100, both % 100),
        None => (cursor.number(1..=2)?, if cursor.take(":") { cursor.sixtieth()? } else { 0 }),
    };
    let offset = hours * MICROS_PER_HOUR + minutes * MICROS_PER_MINUTE;
    (hours < 24 && minutes < 60).then_some(if side == 0 { offset } else { -offset })
}

impl<'a> Cursor<'a> {
    fn take(&mut self, wanted: &str) -> bool {
        let found = self
            .0
            .split_at_checked(wanted.len())
            .filter(|it| it.0.eq_ignore_ascii_case(wanted));
        found.map(|(_, rest)| self.0 = rest).is_some()
    }

    fn skip(&mut self, marks: &[char]) -> bool {
        let rest = self.0.trim_start_matches(marks);
        std::mem::replace(&mut self.0, rest).len() > rest.len()
    }

    fn digits(&mut self) -> &'a str {
        let digits;
        (digits, self.0) = self.0.split_at(self.0.bytes().take_while(u8::is_ascii_digit).count());
        digits
    }

    /// Moves on only if the number has so many digits.
    fn number(&mut self, lengths: std::ops::RangeInclusive<usize>) -> Option<i64> {
        let mut ahead = Cursor(self.0);
        let number = Some(ahead.digits())
            .filter(|it| lengths.contains(&it.len()))?
            .parse()
            .ok()?;
        *self = ahead;
        Some(number)
    }

    fn sixtieth(&mut self) -> Option<i64> {
        self.number(2..=2).filter(|part| *part < 60)
    }

    fn year(&mut self, moment: &mut Moment) -> Option<i64> {
        self.number(4..=4).or_else(|| {
            moment.has_short_year = true;
            self.number(2..=2)
                .map(|year| year + if year < CENTURY_PIVOT { 2000 } else { 1900 })
        })
    }

    /// The number, from 1, of the word that comes next, whole or cut to three letters or more.
    fn word(&mut self, words: &[&str]) -> Option<i64> {
        let length = Some(self.0.bytes().take_while(u8::is_ascii_alphabetic).count())
            .filter(|it| *it >= 3)?;
        let (word, rest) = self.0.split_at(length);
        let found = words
            .iter()
            .position(|it| it.get(..length).is_some_and(|it| it.eq_ignore_ascii_case(word)))?;
        self.0 = rest;
        Some(found as i64 + 1)
    }
}

/// The seconds of a length of time such as `36:05:00.5`.
pub(crate) fn clock_seconds(text: &str) -> Option<String> {
    let mut cursor = Cursor(text);
    let sign = if cursor.take("-") { "-" } else { "" };
    let mut seconds = cursor.number(1..=9)?;
    for _ in ["minutes", "seconds"] {
        seconds = seconds * 60 + cursor.take(":").then(|| cursor.sixtieth())??;
    }
    (cursor.0.is_empty() || cursor.0.starts_with('.'))
        .then(|| format!("{sign}{seconds}{}", cursor.0))
}

/// The seconds of an ISO 8601 duration such as `P1DT2H30.5S`. One with months has no fixed length.
pub(crate) fn iso_seconds(text: &str) -> Option<String> {
    const NANOS_SCALE: u8 = 9;

    let rest = text.strip_prefix('P').filter(|rest| rest.len() > 1)?;
    let (days, clock) = rest.split_once('T').unwrap_or((rest, ""));
    let days = days
        .split_inclusive(char::is_alphabetic)
        .map(|part| (part, &[('W', 604_800), ('D', 86_400)][..]));
    let clock = clock
        .split_inclusive(char::is_alphabetic)
        .map(|part| (part, &[('H', 3600), ('M', 60), ('S', 1)][..]));

    let mut nanos = 0_i128;
    for (part, units) in days.chain(clock) {
        let (count, seconds) = units
            .iter()
            .find_map(|(unit, seconds)| Some((part.strip_suffix(*unit)?, seconds)))?;
        let count = Decimal::parse(count)?;
        let factor = Decimal::pow10(NANOS_SCALE.checked_sub(count.scale)?) * seconds;
        nanos = nanos.checked_add(count.units.checked_mul(factor)?)?;
    }

    Some(Decimal { units: nanos, scale: NANOS_SCALE }.to_string())
}

#[cfg(test)]
mod tests {
    use fql_core::value::Value;

    use super::*;

    fn read(text: &str, order: DateOrder) -> Option<String> {
        parse(text, order).map(|moment| Value::Timestamp(moment.micros).to_string())
    }

    #[test]
    fn many_forms_give_one_moment() {
        for text in
            ["2025-02-03", "2025/2/3", "03.02.2025", "3 Feb 2025", "03-FEB-25", "February 3, 2025"]
        {
            assert_eq!(read(text, DateOrder::DayFirst).unwrap(), "2025-02-03T00:00:00", "{text}");
        }
        for text in [
            "2/3/2025 1:05 PM",
            "2025-02-03T13:05:00.000000000Z",
            "2025-02-03 18:35+05:30",
            "2025-02-03 08:05:00 -0500",
            "Mon, 03 Feb 2025 13:05:00 GMT",
        ] {
            assert_eq!(read(text, DateOrder::MonthFirst).unwrap(), "2025-02-03T13:05:00", "{text}");
        }
    }

    #[test]
    fn other_text_is_no_date() {
        for text in [
            "31/02/2025",
            "2025-02",
            "1/2-2025",
            "May 2025",
            "2025-02-03 13:00 PM",
            "2025-02-03 10:00 EST",
            "2025-02-03x",
            "1.2.3",
        ] {
            assert_eq!(read(text, DateOrder::DayFirst), None, "{text}");
        }
    }
}
