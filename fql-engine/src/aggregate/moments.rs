//! The count, the sum and the sum of squares of numbers, in constant space, for their spread.
//!
//! The variance of a sample is `(n·Σx² − (Σx)²) / (n·(n − 1))`. In plain floats that subtraction
//! cancels, so exact numbers are summed exactly, and floats as double-double distances from a point
//! near their mean. The result is then the float nearest to the true one, unless that is all but
//! halfway between two floats.

use fql_core::value::Decimal;

use super::double_double::{DoubleDouble, power_of_two};
use super::{ExactSum, State};

#[derive(Clone, Default)]
pub(super) struct ExactMoments {
    count: i64,
    sum: ExactSum,
    squares: U384,
}

impl ExactMoments {
    #[inline]
    pub fn add(&mut self, units: i128) {
        let size = units.unsigned_abs();
        let (low, high) = size.carrying_mul(size, 0);

        self.count += 1;
        self.sum.add(units);
        self.squares = self.squares.wrapping_add(U384([low, high, 0]));
    }

    pub fn merge(&mut self, other: &ExactMoments) {
        self.count += other.count;
        self.sum.merge(&other.sum);
        self.squares = self.squares.wrapping_add(other.squares);
    }

    /// The standard deviation of a sample of decimals with this scale, if there are two or more.
    pub fn stddev(&self, scale: u8) -> Option<f64> {
        if self.count < 2 {
            return None;
        }

        let count = U384([self.count as u128, 0, 0]);
        let sum = U384::of_sum(self.sum);
        let spread = count.wrapping_mul(self.squares).wrapping_sub(sum.wrapping_mul(sum));

        let one = DoubleDouble::from(Decimal::pow10(scale).unsigned_abs());
        let divisor = ordered_pairs(self.count) * (one * one);
        Some(spread.to_double_double().sqrt_of_quotient(divisor))
    }
}

/// `n·(n − 1)`
#[inline]
fn ordered_pairs(count: i64) -> DoubleDouble {
    DoubleDouble::product(count as f64, (count - 1) as f64)
}

/// An integer modulo `2^384`, lowest part first. For `2^63` numbers of 38 digits, `n·Σx²` needs
/// 379 bits.
#[derive(Clone, Copy, Default)]
struct U384([u128; 3]);

impl U384 {
    /// In two's complement, which squaring doesn't mind.
    fn of_sum(sum: ExactSum) -> U384 {
        // A negative `low` has borrowed from the part above it.
        let high = i128::from(sum.wraps) - i128::from(sum.low < 0);
        let sign = high >> (i128::BITS - 1);
        U384([sum.low, high, sign].map(i128::cast_unsigned))
    }

    #[inline]
    fn wrapping_add(mut self, other: U384) -> U384 {
        let mut carry = false;
        for (part, more) in self.0.iter_mut().zip(other.0) {
            (*part, carry) = part.carrying_add(more, carry);
        }
        self
    }

    fn wrapping_sub(mut self, other: U384) -> U384 {
        let mut borrow = false;
        for (part, less) in self.0.iter_mut().zip(other.0) {
            (*part, borrow) = part.borrowing_sub(less, borrow);
        }
        self
    }

    #[inline]
    fn wrapping_mul(self, other: U384) -> U384 {
        let mut product = [0; 3];
        for (shift, factor) in self.0.into_iter().enumerate() {
            if factor == 0 {
                continue;
            }
            let mut carry = 0;
            for (part, other) in product[shift..].iter_mut().zip(other.0) {
                (*part, carry) = factor.carrying_mul_add(other, *part, carry);
            }
        }
        U384(product)
    }

    fn to_double_double(self) -> DoubleDouble {
        let mut number = DoubleDouble::default();
        for part in self.0.into_iter().rev().skip_while(|part| *part == 0) {
            number = number.scaled(power_of_two(128)) + part.into();
        }
        number.normalised()
    }
}

/// The origin moves to the mean after this many numbers. That bounds the cancellation where the
/// first number is an outlier or the numbers drift, and it normalises the sums.
const RECENTRING_INTERVAL: i64 = 64;

/// Scaled distances stay below this, so that sums of their squares can't overflow.
const LARGEST_DISTANCE: f64 = power_of_two(400);

/// The scale starts so large that not even the square of the least float underflows. It drops by
/// one step for distances of an ordinary size, and by another for huge ones.
const FIRST_SCALE: f64 = power_of_two(700);
const SCALE_STEP: f64 = power_of_two(-700);

#[derive(Clone, Copy)]
pub(super) struct FloatMoments {
    count: i64,
    /// Where the distances are measured from: at first one of the numbers, and later their mean.
    origin: f64,
    /// The power of two that the distances are multiplied by.
    scale: f64,
    distances: DoubleDouble,
    squares: DoubleDouble,
}

impl Default for FloatMoments {
    fn default() -> FloatMoments {
        let zero = DoubleDouble::default();
        FloatMoments { count: 0, origin: 0.0, scale: FIRST_SCALE, distances: zero, squares: zero }
    }
}

impl FloatMoments {
    #[inline]
    pub fn add(&mut self, number: f64) {
        self.count += 1;
        if self.count == 1 {
            self.origin = number;
            return;
        }

        let distance = self.distance_to(number);
        self.distances = self.distances + distance;
        self.squares = self.squares + distance * distance;

        if self.count % RECENTRING_INTERVAL == 0 {
            self.recentre();
        }
    }

    pub fn merge(&mut self, other: &FloatMoments) {
        // The larger side keeps its origin, which is likely nearer to the mean of both.
        let mut smaller = *other;
        if self.count < smaller.count {
            std::mem::swap(self, &mut smaller);
        }

        match smaller.count {
            0 => {}
            1 => self.add(smaller.origin),
            _ => self.absorb(smaller),
        }
    }

    /// The standard deviation of a sample, if there are two or more numbers. It is not finite if
    /// the total of their squared distances from the mean is too large for a float.
    #[inline]
    pub fn stddev(&self) -> Option<f64> {
        if self.count < 2 {
            return None;
        }

        let count = self.count as f64;
        let distances = self.distances.normalised();
        let spread = (self.squares * count.into() - distances * distances).normalised();

        let unscale = self.scale.recip();
        let total = spread.high / count * unscale * unscale;
        if !total.is_finite() {
            return Some(total);
        }
        Some(spread.sqrt_of_quotient(ordered_pairs(self.count)) * unscale)
    }

    /// The exact, scaled distance from the origin. It lowers the scale if that is too large for it.
    #[inline]
    fn distance_to(&mut self, number: f64) -> DoubleDouble {
        let distance = DoubleDouble::sum(number, -self.origin);
        // An infinite distance ends the loop too: the scale reaches zero, and the product is NaN.
        while distance.high.abs() * self.scale > LARGEST_DISTANCE {
            self.lower_scale();
        }
        distance.scaled(self.scale)
    }

    fn lower_scale(&mut self) {
        self.scale *= SCALE_STEP;
        self.distances = self.distances.scaled(SCALE_STEP);
        self.squares = self.squares.scaled(SCALE_STEP).scaled(SCALE_STEP);
    }

    /// Inlined, so that a loop over one group's numbers can keep the state in registers.
    #[inline]
    fn recentre(&mut self) {
        let mean = self.origin + self.distances.to_f64() / self.count as f64 / self.scale;
        self.move_origin(mean);
        self.distances = self.distances.normalised();
        self.squares = self.squares.normalised();
    }

    fn absorb(&mut self, mut other: FloatMoments) {
        other.move_origin(self.origin);
        while self.scale > other.scale {
            self.lower_scale();
        }
        while other.scale > self.scale {
            other.lower_scale();
        }

        self.count += other.count;
        self.distances = self.distances + other.distances;
        self.squares = self.squares + other.squares;
    }

    /// With `s` for the step, `Σ(d − s) = Σd − n·s` and `Σ(d − s)² = Σd² − s·(Σd + Σ(d − s))`.
    #[inline]
    fn move_origin(&mut self, origin: f64) {
        let step = self.distance_to(origin);
        let before = self.distances;

        self.origin = origin;
        self.distances = before - step * (self.count as f64).into();
        self.squares = self.squares - step * (before + self.distances).normalised();
    }
}
