//! Double-double arithmetic: a number as the unevaluated sum of two floats, with about 106 bits.
//!
//! For speed, results are not normalised. After a subtraction that cancels, `low` may be as large
//! as `high`, and the number must be normalised before it is multiplied.

use std::ops::{Add, Mul, Sub};

#[derive(Clone, Copy, Default)]
pub(super) struct DoubleDouble {
    pub high: f64,
    pub low: f64,
}

/// Exact for the exponents of normal floats.
pub(super) const fn power_of_two(exponent: i32) -> f64 {
    let biased = (exponent + f64::MAX_EXP - 1) as u64;
    f64::from_bits(biased << (f64::MANTISSA_DIGITS - 1))
}

impl DoubleDouble {
    /// The exact sum (Knuth's two-sum).
    #[inline]
    pub fn sum(a: f64, b: f64) -> DoubleDouble {
        let high = a + b;
        let b_rounded = high - a;
        DoubleDouble { high, low: (a - (high - b_rounded)) + (b - b_rounded) }
    }

    /// The exact product (Dekker's). `mul_add` would be shorter, but it is a call to a library
    /// unless the build may assume that the processor has the instruction.
    #[inline]
    pub fn product(a: f64, b: f64) -> DoubleDouble {
        let high = a * b;
        let a = split(a);
        let b = split(b);
        let low = ((a.high * b.high - high) + a.high * b.low + a.low * b.high) + a.low * b.low;
        DoubleDouble { high, low }
    }

    #[inline]
    pub fn to_f64(self) -> f64 {
        self.high + self.low
    }

    /// The same number, with `high` the float nearest to it.
    #[inline]
    pub fn normalised(self) -> DoubleDouble {
        DoubleDouble::sum(self.high, self.low)
    }

    /// The product with a power of two, which needs no rounding.
    #[inline]
    pub fn scaled(self, power: f64) -> DoubleDouble {
        DoubleDouble { high: self.high * power, low: self.low * power }
    }

    /// The square root of `self / divisor`, rounded once. Both must be normalised.
    #[inline]
    pub fn sqrt_of_quotient(self, divisor: DoubleDouble) -> f64 {
        if self.high <= 0.0 {
            return 0.0;
        }

        // One step of Newton's method doubles the 53 bits of the estimate.
        let estimate = (self.high / divisor.high).sqrt();
        let residual = self - divisor * DoubleDouble::product(estimate, estimate);
        estimate + residual.to_f64() / (2.0 * divisor.high * estimate)
    }
}

/// Two halves of at most 26 bits each, whose products are exact (Veltkamp's splitting).
#[inline]
fn split(number: f64) -> DoubleDouble {
    let spread = number * (power_of_two(27) + 1.0);
    let high = spread - (spread - number);
    DoubleDouble { high, low: number - high }
}

impl From<f64> for DoubleDouble {
    #[inline]
    fn from(high: f64) -> DoubleDouble {
        DoubleDouble { high, low: 0.0 }
    }
}

impl From<u128> for DoubleDouble {
    #[inline]
    fn from(number: u128) -> DoubleDouble {
        /// Three pieces of this size cover the number, and each is exact as a float.
        const PIECE_BITS: i32 = 43;

        if number < 1 << f64::MANTISSA_DIGITS {
            return (number as i64 as f64).into();
        }
        let piece = |position: i32| {
            let shift = position * PIECE_BITS;
            let bits = (number >> shift) as i64 & ((1 << PIECE_BITS) - 1);
            bits as f64 * power_of_two(shift)
        };
        (DoubleDouble::sum(piece(2), piece(1)) + piece(0).into()).normalised()
    }
}

impl Add for DoubleDouble {
    type Output = DoubleDouble;

    #[inline]
    fn add(self, other: DoubleDouble) -> DoubleDouble {
        let sum = DoubleDouble::sum(self.high, other.high);
        DoubleDouble { high: sum.high, low: self.low + (sum.low + other.low) }
    }
}

impl Sub for DoubleDouble {
    type Output = DoubleDouble;

    #[inline]
    fn sub(self, other: DoubleDouble) -> DoubleDouble {
        self.add(other.scaled(-1.0))
    }
}

impl Mul for DoubleDouble {
    type Output = DoubleDouble;

    #[inline]
    fn mul(self, other: DoubleDouble) -> DoubleDouble {
        let product = DoubleDouble::product(self.high, other.high);
        let cross = self.high * other.low + self.low * other.high;
        DoubleDouble { high: product.high, low: product.low + cross }
    }
}
