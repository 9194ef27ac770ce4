//! Exact reading of numbers in text, however many digits they have.

use super::Decimal;

/// The parts of a number such as `-12.50` or `1.5e3`.
pub(crate) struct Numeral<'a> {
    negative: bool,
    whole: &'a [u8],
    fraction: &'a [u8],
    exponent: i64,
}

/// A number times a power of ten, rounded half away from zero.
pub(crate) struct Scaled {
    pub units: i128,
    pub exact: bool,
}

impl<'a> Numeral<'a> {
    pub fn parse(text: &'a str) -> Option<Numeral<'a>> {
        let (negative, rest) = match text.as_bytes() {
            [b'-', rest @ ..] => (true, rest),
            [b'+', rest @ ..] | rest => (false, rest),
        };
        let (whole, rest) = split_digits(rest);
        let (fraction, rest) = rest.strip_prefix(b".").map_or((&[][..], rest), split_digits);
        let exponent: i32 = match rest {
            [] => 0,
            [b'e' | b'E', exponent @ ..] => str::from_utf8(exponent).ok()?.parse().ok()?,
            _ => return None,
        };
        let numeral = Numeral { negative, whole, fraction, exponent: exponent.into() };
        (whole.len() + fraction.len() > 0).then_some(numeral)
    }

    /// How many digits follow the point once the exponent is applied. It may be negative.
    pub fn scale(&self) -> i64 {
        self.fraction.len() as i64 - self.exponent
    }

    /// The number times `10^scale`, or `None` where that has more than 38 digits.
    pub fn scaled(&self, scale: i64) -> Option<Scaled> {
        // How many of the digits come before the point, once it has been moved.
        let kept = self.whole.len() as i64 + self.exponent + scale;
        let mut units = 0_i128;
        let mut exact = true;
        let mut round_up = false;
        for (position, digit) in (0_i64..).zip(self.whole.iter().chain(self.fraction)) {
            let digit = digit - b'0';
            if position >= kept {
                exact &= digit == 0;
                round_up |= position == kept && digit >= 5;
            } else if units > Decimal::MAX_UNITS / 10 {
                return None;
            } else {
                units = units * 10 + i128::from(digit);
            }
        }

        let zeros = scale - self.scale();
        if zeros > 0 && units != 0 {
            units = units.checked_mul(10_i128.checked_pow(zeros.try_into().ok()?)?)?;
        }

        units += i128::from(round_up);
        if units > Decimal::MAX_UNITS {
            return None;
        }
        Some(Scaled { units: if self.negative { -units } else { units }, exact })
    }

    /// The number times `10^scale`, where that is a whole number of at most 38 digits.
    pub fn exact_units(&self, scale: u8) -> Option<i128> {
        self.scaled(scale.into())
            .filter(|scaled| scaled.exact)
            .map(|scaled| scaled.units)
    }
}

fn split_digits(bytes: &[u8]) -> (&[u8], &[u8]) {
    bytes.split_at(bytes.iter().take_while(|byte| byte.is_ascii_digit()).count())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scaled(text: &str, scale: i64) -> Option<(i128, bool)> {
        Numeral::parse(text)?
            .scaled(scale)
            .map(|scaled| (scaled.units, scaled.exact))
    }

    #[test]
    fn rounds_half_away_from_zero() {
        assert_eq!(scaled("-2.345", 2), Some((-235, false)));
        assert_eq!(scaled("2.3449", 2), Some((234, false)));
        assert_eq!(scaled("5e-3", 2), Some((1, false)));
        assert_eq!(scaled("5e-4", 2), Some((0, false)));
        assert_eq!(scaled("1250", -2), Some((13, false)));
        assert_eq!(scaled("1.5E+3", 1), Some((15000, true)));
        assert_eq!(scaled(&format!("{0}1.5{0}", "0".repeat(60)), 1), Some((15, true)));
    }

    #[test]
    fn stops_at_38_digits() {
        let nines = "9".repeat(38);
        assert_eq!(scaled(&format!("{nines}.4"), 0), Some((Decimal::MAX_UNITS, false)));
        assert_eq!(scaled(&format!("{nines}.5"), 0), None);
        assert_eq!(scaled("1e38", 0), None);
        assert_eq!(scaled("1e2000000000", 0), None);
        assert_eq!(scaled("0e2000000000", 0), Some((0, true)));
    }

    #[test]
    fn refuses_other_text() {
        for text in ["", "-", ".", "e5", "1e", "1.2.3", "--1", " 1", "1,5", "1_0", "NaN", "١"] {
            assert!(Numeral::parse(text).is_none(), "{text}");
        }
    }
}
