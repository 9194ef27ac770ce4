//! Numbers as they are written in many places: `1,234.5`, `1.234,5`, `(12)`, `$5`.

use crate::options::DecimalMark;

pub(crate) const CURRENCIES: [char; 6] = ['$', '€', '£', '¥', '₹', '₩'];
/// What parts thousands everywhere.
const GROUP_MARKS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

#[derive(Debug, Default)]
pub(crate) struct Number<'a> {
    pub is_negative: bool,
    pub has_plus: bool,
    /// Whether its sign is an accountant's: brackets, or a minus after it.
    pub has_ledger_sign: bool,
    pub currency: Option<char>,
    /// With the marks between its thousands.
    pub whole: &'a str,
    pub group_mark: Option<char>,
    pub fraction: &'a str,
    /// From its `e` on.
    pub exponent: &'a str,
}

pub(crate) fn parse(text: &str, mark: DecimalMark) -> Option<Number<'_>> {
    let mut number = Number::default();
    let mut rest = text;
    if !rest.starts_with(|c: char| c.is_ascii_digit())
        || !rest.ends_with(|c: char| c.is_ascii_digit())
    {
        rest = number.take_signs(rest)?;
    }

    let (point, other) = if mark == DecimalMark::Point {
        ('.', ',')
    } else {
        (',', '.')
    };

    let is_in_whole = |c: char| c.is_ascii_digit() || c == other || GROUP_MARKS.contains(&c);
    (number.whole, rest) = rest.split_at(rest.find(|c| !is_in_whole(c)).unwrap_or(rest.len()));
    if let Some(after) = rest.strip_prefix(point) {
        (number.fraction, rest) = after.split_at(Some(digits(after)).filter(|&count| count > 0)?);
    }

    if !rest.is_empty() {
        let power = rest.strip_prefix(['e', 'E'])?;
        let power = power.strip_prefix(['+', '-']).unwrap_or(power);
        number.exponent = Some(rest)
            .filter(|_| (1..=3).contains(&power.len()) && digits(power) == power.len())?;
    }

    number.group_mark = number.whole.chars().find(|c| !c.is_ascii_digit());
    let is_grouped_well = number.group_mark.is_none_or(|mark| is_grouped(number.whole, mark));
    (is_grouped_well && number.whole.len() + number.fraction.len() > 0).then_some(number)
}

fn digits(text: &str) -> usize {
    text.bytes().take_while(u8::is_ascii_digit).count()
}

/// In threes, or with commas as in India: `12,34,567`.
fn is_grouped(whole: &str, mark: char) -> bool {
    // Most numbers with a fraction come here, as read with the other mark, and fail at once.
    let last_three = whole.len().checked_sub(3).and_then(|at| whole.get(..at));
    if !last_three.is_some_and(|before| before.ends_with(mark)) {
        return false;
    }

    let groups: Vec<&str> = whole.split(mark).collect();
    let [first, middle @ .., last] = &groups[..] else {
        return false;
    };

    let all_have = |length: usize| middle.iter().all(|group| group.len() == length);
    groups
        .iter()
        .all(|group| group.bytes().all(|byte| byte.is_ascii_digit()))
        && (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && last.len() == 3
        && (all_have(3) || (mark == ',' && first.len() < 3 && all_have(2)))
}

impl Number<'_> {
    /// The text without its sign and its currency, which come in either order.
    fn take_signs<'t>(&mut self, text: &'t str) -> Option<&'t str> {
        let mut rest = self.take_currency(text);
        if let Some(inner) = rest
            .strip_prefix('(')
            .and_then(|it| it.strip_suffix(')'))
            .or_else(|| rest.strip_suffix('-'))
        {
            (rest, self.is_negative, self.has_ledger_sign) = (inner, true, true);
        } else if let Some(inner) = rest.strip_prefix(['-', '−', '–']) {
            (rest, self.is_negative) = (inner, true);
        } else if let Some(inner) = rest.strip_prefix('+') {
            (rest, self.has_plus) = (inner, true);
        }
        rest = self.take_currency(rest);
        rest.ends_with(|c: char| c.is_ascii_digit()).then_some(rest)
    }

    fn take_currency<'t>(&mut self, text: &'t str) -> &'t str {
        let ends = [text.chars().next(), text.chars().next_back()];
        match ends.into_iter().flatten().find(|c| CURRENCIES.contains(c)) {
            Some(symbol) if self.currency.is_none() => {
                self.currency = Some(symbol);
                text.strip_prefix(symbol)
                    .or(text.strip_suffix(symbol))
                    .unwrap_or(text)
                    .trim()
            }
            _ => text,
        }
    }

    /// How many digits stand before the fraction.
    pub fn whole_digits(&self) -> usize {
        match self.group_mark {
            Some(_) => self.whole.bytes().filter(u8::is_ascii_digit).count(),
            None => self.whole.len(),
        }
    }

    /// How many digits it has from the first to the last that isn't zero.
    pub fn significant_digits(&self) -> usize {
        let all = || {
            self.whole
                .bytes()
                .chain(self.fraction.bytes())
                .filter(u8::is_ascii_digit)
        };
        let zeros = all().take_while(|&it| it == b'0').count()
            + all().rev().take_while(|&it| it == b'0').count();
        all().count().saturating_sub(zeros)
    }

    /// The same number with a point and no other marks.
    pub fn plain(&self) -> String {
        let mut text = String::from(if self.is_negative { "-" } else { "" });
        text.extend(self.whole.chars().filter(char::is_ascii_digit));
        if !self.fraction.is_empty() {
            text.extend([".", self.fraction]);
        }
        text + self.exponent
    }
}

/// A binary number as a spreadsheet shows it, with the 15 digits that survive the conversion.
pub(crate) fn without_noise(text: &str) -> Option<String> {
    let number: f64 = Some(text)
        .filter(|it| it.len() > 16 && it.contains('.') && !it.contains('e'))?
        .parse()
        .ok()?;
    Some(format!("{number:.14e}").parse::<f64>().ok()?.to_string())
}

/// Whether the nearest float has the digits of this plain number, rounded to as many.
pub(crate) fn survives_as_float(plain: &str) -> bool {
    let digits_of = |text: &str| {
        let mantissa = text.bytes().take_while(|byte| !matches!(byte, b'e' | b'E'));
        let mut digits: Vec<u8> = mantissa
            .filter(u8::is_ascii_digit)
            .skip_while(|digit| *digit == b'0')
            .collect();
        while digits.pop_if(|digit| *digit == b'0').is_some() {}
        digits
    };
    let Ok(float) = plain.parse::<f64>() else { return false };
    let written = digits_of(plain);

    // Programs write the shortest digits that give a float back, or else a fixed number of them.
    let places = written.len().saturating_sub(1).min(u16::MAX.into());
    written == digits_of(&format!("{float:e}"))
        || written == digits_of(&format!("{float:.places$e}"))
}

#[cfg(test)]
mod tests {
    use super::DecimalMark::{Comma, Point};
    use super::*;

    #[test]
    fn marks_and_signs_are_understood() {
        for (text, point, comma) in [
            ("12", Some("12"), Some("12")),
            ("1,234", Some("1234"), Some("1.234")),
            ("3.999,95", None, Some("3999.95")),
            ("12,34,567.5", Some("1234567.5"), None),
            ("−1\u{a0}234,5 €", None, Some("-1234.5")),
            ("($1,200.00)", Some("-1200.00"), None),
            ("-$5", Some("-5"), Some("-5")),
            ("5-", Some("-5"), Some("-5")),
            ("1'000.5E-3", Some("1000.5E-3"), None),
            ("0.123", Some("0.123"), None),
            (".5", Some(".5"), None),
        ] {
            let plain = |mark| parse(text, mark).map(|number| number.plain());
            assert_eq!(
                (plain(Point).as_deref(), plain(Comma).as_deref()),
                (point, comma),
                "{text}"
            );
        }

        for text in
            ["", "-", "$", "1.", "1,2,3", "12 34", "1 234,567 890", "--1", "$5€", "5%", "1e", "1-2"]
        {
            assert!(parse(text, Point).is_none() && parse(text, Comma).is_none(), "{text}");
        }
    }
}
