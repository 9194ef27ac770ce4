//! Division of exact numbers, rounded once to the nearest float.

use super::Decimal;

/// Every whole number up to this one is exact as a float.
const EXACT_IN_FLOAT: u128 = 1 << f64::MANTISSA_DIGITS;

/// An unsigned number of up to 255 bits. 38 digits times `10^38` need 253.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Wide {
    high: u128,
    low: u128,
}

impl Decimal {
    /// The float nearest to `self / divisor`. The divisor must not be zero.
    pub fn quotient(self, divisor: Decimal) -> f64 {
        let shared_scale = self.scale.min(divisor.scale);
        let numerator = Wide::scaled(self.units.unsigned_abs(), divisor.scale - shared_scale);
        let denominator = Wide::scaled(divisor.units.unsigned_abs(), self.scale - shared_scale);

        let size = nearest_float(numerator, denominator);
        if (self.units < 0) == (divisor.units < 0) {
            size
        } else {
            -size
        }
    }

    /// The float nearest to the mean of `count` decimals, whose units add up to
    /// `wraps * 2^128 + low`. The count must be positive.
    pub fn mean(low: i128, wraps: i64, scale: u8, count: i64) -> f64 {
        // In two's complement, a negative `low` has borrowed from the upper half.
        let high = i128::from(wraps) - i128::from(low < 0);
        let sum = Wide { high: high.cast_unsigned(), low: low.cast_unsigned() };
        let denominator = Wide::scaled(count.unsigned_abs().into(), scale);

        if high < 0 {
            -nearest_float(Wide::ZERO.wrapping_sub(sum), denominator)
        } else {
            nearest_float(sum, denominator)
        }
    }
}

fn nearest_float(numerator: Wide, denominator: Wide) -> f64 {
    if numerator == Wide::ZERO {
        return 0.0;
    }

    // With both sides exact as floats, the hardware rounds just once.
    let limit = Wide { high: 0, low: EXACT_IN_FLOAT };
    if numerator <= limit && denominator <= limit {
        return numerator.low as u64 as f64 / denominator.low as u64 as f64;
    }

    let (bits, exponent) = match u64::try_from(denominator.low) {
        Ok(divisor) if denominator.high == 0 && numerator.high == 0 => {
            short_division(numerator.low, divisor)
        }
        _ => long_division(numerator, denominator),
    };
    bits as f64 * power_of_two(exponent)
}

/// The quotient as `bits * 2^exponent`, with more bits than a float has. The lowest is set if
/// anything remains (a sticky bit), so that a near tie is not rounded as a tie.
fn short_division(numerator: u128, divisor: u64) -> (u128, i32) {
    let shift = numerator.leading_zeros();
    let numerator = numerator << shift;
    let bits = numerator / u128::from(divisor);
    let remains = bits * u128::from(divisor) != numerator;
    (bits | u128::from(remains), -shift.cast_signed())
}

/// As [`short_division`], one bit at a time.
fn long_division(numerator: Wide, denominator: Wide) -> (u128, i32) {
    const BITS: i32 = 64;

    // Both start one place below the top, which leaves room to double the remainder.
    let numerator_shift = numerator.leading_zeros() - 1;
    let denominator_shift = denominator.leading_zeros() - 1;
    let mut remainder = numerator.shifted_left(numerator_shift);
    let divisor = denominator.shifted_left(denominator_shift);

    let mut bits = 0;
    for _ in 0..BITS {
        bits <<= 1;
        if remainder >= divisor {
            remainder = remainder.wrapping_sub(divisor);
            bits |= 1;
        }
        remainder = remainder.shifted_left(1);
    }

    let exponent = denominator_shift.cast_signed() - numerator_shift.cast_signed() - (BITS - 1);
    (bits | u128::from(remainder != Wide::ZERO), exponent)
}

/// Exact for the exponents of normal floats, which `powi` does not promise.
fn power_of_two(exponent: i32) -> f64 {
    let biased = exponent + f64::MAX_EXP - 1;
    f64::from_bits(u64::from(biased.cast_unsigned()) << (f64::MANTISSA_DIGITS - 1))
}

impl Wide {
    const ZERO: Wide = Wide { high: 0, low: 0 };

    /// `units * 10^digits`
    fn scaled(units: u128, digits: u8) -> Wide {
        let (low, high) = units.carrying_mul(Decimal::pow10(digits).unsigned_abs(), 0);
        Wide { high, low }
    }

    fn leading_zeros(self) -> u32 {
        match self.high {
            0 => u128::BITS + self.low.leading_zeros(),
            high => high.leading_zeros(),
        }
    }

    fn shifted_left(self, by: u32) -> Wide {
        if by >= u128::BITS {
            return Wide { high: self.low << (by - u128::BITS), low: 0 };
        }
        let carried = self.low.unbounded_shr(u128::BITS - by);
        Wide { high: (self.high << by) | carried, low: self.low << by }
    }

    fn wrapping_sub(self, other: Wide) -> Wide {
        let (low, borrow) = self.low.overflowing_sub(other.low);
        let (high, _) = self.high.borrowing_sub(other.high, borrow);
        Wide { high, low }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn quotient(dividend: &str, divisor: &str) -> f64 {
        Decimal::parse(dividend)
            .unwrap()
            .quotient(Decimal::parse(divisor).unwrap())
    }

    /// The standard library's parser also rounds once, so it is the oracle where digits end.
    #[test]
    fn a_quotient_by_a_power_of_ten_is_what_its_digits_parse_to() {
        let mut units: i128 = 7;
        for step in 0..4000_u32 {
            units = units.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            let scale = (step % 39) as u8;
            let digits = (step / 7 % 38) as u8;
            let dividend = Decimal { units: units % Decimal::pow10((step % 38 + 1) as u8), scale };
            let divisor = Decimal { units: Decimal::pow10(digits), scale: (step / 3 % 39) as u8 };

            let exponent = i32::from(divisor.scale) - i32::from(scale) - i32::from(digits);
            let wanted: f64 = format!("{}e{exponent}", dividend.units).parse().unwrap();
            assert_eq!(dividend.quotient(divisor), wanted, "{dividend} / {divisor}");
        }
    }

    #[test]
    fn a_tie_goes_to_the_even_float_and_a_near_tie_does_not() {
        assert_eq!(quotient("27021597764222979", "3"), 9007199254740992.0);
        assert_eq!(quotient("27021597764222980", "3"), 9007199254740994.0);

        let divisor = "-300000000000000000000";
        assert_eq!(quotient("2702159776422297900000000000000000000", divisor), -9007199254740992.0);
        assert_eq!(quotient("2702159776422297900000000000000000001", divisor), -9007199254740994.0);
    }

    #[test]
    fn a_mean_takes_a_sum_beyond_128_bits() {
        let two_to_128 = 2f64.powi(128);
        assert_eq!(Decimal::mean(0, 3, 0, 3), two_to_128);
        assert_eq!(Decimal::mean(0, -3, 0, 3), -two_to_128);
        assert_eq!(Decimal::mean(i128::MIN, 1, 0, 1), two_to_128 / 2.0);
        assert_eq!(Decimal::mean(-81, 0, 2, 2), -0.405);
    }
}
