//! Making, rescaling and printing decimals.

use std::fmt;

use super::{Decimal, Numeral};
use crate::fault::{Code, Fault};
use crate::types::MAX_DIGITS;

const POWERS_OF_TEN: [i128; MAX_DIGITS as usize + 1] = {
    let mut powers = [1; MAX_DIGITS as usize + 1];
    let mut n = 1;
    while n < powers.len() {
        powers[n] = powers[n - 1] * 10;
        n += 1;
    }
    powers
};

impl Decimal {
    pub const MAX_UNITS: i128 = Decimal::pow10(MAX_DIGITS) - 1;

    /// # Panics
    /// If `n` is over 38.
    pub const fn pow10(n: u8) -> i128 {
        POWERS_OF_TEN[n as usize]
    }

    pub fn new(units: i128, scale: u8) -> Result<Decimal, Fault> {
        let decimal = Decimal { units, scale };
        if scale <= MAX_DIGITS && units.unsigned_abs() <= Decimal::MAX_UNITS.unsigned_abs() {
            Ok(decimal)
        } else {
            Err(Decimal::overflow(decimal))
        }
    }

    /// The same number with another scale, rounded half away from zero.
    pub fn rescale(self, scale: u8) -> Result<Decimal, Fault> {
        let units = match scale.checked_sub(self.scale) {
            _ if scale > MAX_DIGITS => None,
            Some(added) => self.units.checked_mul(Decimal::pow10(added)),
            None => Some(divide_rounding(self.units, Decimal::pow10(self.scale - scale))),
        };
        units
            .and_then(|units| Decimal::new(units, scale).ok())
            .ok_or_else(|| Decimal::overflow(format_args!("{self} at scale {scale}")))
    }

    /// The nearest float.
    pub fn to_f64(self) -> f64 {
        // Both operands are exact as floats, so the division rounds just once.
        if self.units.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS && self.scale <= 18 {
            return self.units as i64 as f64 / Decimal::pow10(self.scale) as i64 as f64;
        }
        format!("{}e-{}", self.units, self.scale)
            .parse()
            .expect("digits and an exponent")
    }

    /// Reads `-12.50` or `1.5e3`, with the scale as written. Nothing is rounded.
    pub fn parse(text: &str) -> Option<Decimal> {
        let numeral = Numeral::parse(text)?;
        let scale = u8::try_from(numeral.scale().max(0)).ok()?;
        Decimal::new(numeral.exact_units(scale)?, scale).ok()
    }

    /// The same number with the smallest scale that holds it.
    pub(crate) fn trimmed(self) -> Decimal {
        let Decimal { mut units, mut scale } = self;
        while scale > 0 {
            // Dividing 64 bits by a constant is a multiplication, and dividing 128 a call.
            let tenth = i64::try_from(units).map_or_else(|_| units / 10, |n| (n / 10).into());
            if tenth * 10 != units {
                break;
            }
            units = tenth;
            scale -= 1;
        }
        Decimal { units, scale }
    }

    #[cold]
    pub(crate) fn overflow(what: impl fmt::Display) -> Fault {
        Fault::new(Code::Overflow, format!("{what} needs more than {MAX_DIGITS} digits"))
            .hint("`round` to fewer digits first, or compute with `float(…)`")
    }
}

/// Divides by a positive number, rounding half away from zero.
pub(crate) fn divide_rounding(units: i128, divisor: i128) -> i128 {
    let rest = (units % divisor).abs();
    units / divisor + if rest >= divisor - rest { units.signum() } else { 0 }
}

impl From<i64> for Decimal {
    fn from(value: i64) -> Decimal {
        Decimal { units: value.into(), scale: 0 }
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.scale == 0 {
            return write!(f, "{}", self.units);
        }
        let sign = if self.units < 0 { "-" } else { "" };
        let size = self.units.unsigned_abs();
        // `overflow` also prints scales that are out of range.
        let one = POWERS_OF_TEN
            .get(usize::from(self.scale))
            .map_or(u128::MAX, |&n| n as u128);
        write!(f, "{sign}{}.{:0width$}", size / one, size % one, width = self.scale.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rescaled(text: &str, scale: u8) -> Result<String, Code> {
        let result = Decimal::parse(text).unwrap().rescale(scale);
        result.map(|decimal| decimal.to_string()).map_err(|fault| fault.code)
    }

    #[test]
    fn prints_with_the_scale_that_it_was_written_with() {
        let nines = "9".repeat(38);
        for text in ["0", "-0.05", "1.10", "120", &nines, &format!("-0.{nines}")] {
            assert_eq!(Decimal::parse(text).unwrap().to_string(), text);
        }
        assert_eq!(Decimal::parse("+.5").unwrap().to_string(), "0.5");
        assert_eq!(Decimal::parse("1.25e3").unwrap().to_string(), "1250");
        assert_eq!(Decimal::parse("-0.0").unwrap().to_string(), "0.0");
    }

    #[test]
    fn has_at_most_38_digits() {
        assert_eq!(Decimal::parse(&"9".repeat(39)), None);
        assert_eq!(Decimal::parse("1e-39"), None);
        assert_eq!(Decimal::new(i128::MIN, 0).unwrap_err().code, Code::Overflow);
        assert_eq!(Decimal::new(1, 200).unwrap_err().code, Code::Overflow);
        assert_eq!(rescaled("1", 38), Err(Code::Overflow));
        assert_eq!(rescaled("0", 39), Err(Code::Overflow));
    }

    #[test]
    fn rescales_half_away_from_zero() {
        assert_eq!(rescaled("-2.345", 2).unwrap(), "-2.35");
        assert_eq!(rescaled("-2.344", 2).unwrap(), "-2.34");
        assert_eq!(rescaled("1.5", 3).unwrap(), "1.500");
        assert_eq!(rescaled(&format!("0.{}", "9".repeat(38)), 0).unwrap(), "1");
    }

    #[test]
    fn converts_to_the_nearest_float() {
        for text in ["0.1", "-7.25", "9007199254740993", "900719925474099.35", "1e-30", "3e37"] {
            assert_eq!(Decimal::parse(text).unwrap().to_f64(), text.parse::<f64>().unwrap());
        }
    }
}
