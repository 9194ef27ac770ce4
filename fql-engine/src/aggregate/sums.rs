//! Sums whose total doesn't depend on the order of their terms, which threads change. They are the
//! states of `sum`, and parts of other states.

use fql_core::types::Type;
use fql_core::value::{Decimal, Value};

use super::double_double::DoubleDouble;
use super::{BoundAggregate, State};
use crate::error::ExecResult;

/// `wraps * 2^128 + low`. It can't overflow on its way, so only its total has to fit.
#[derive(Clone, Copy, Default)]
pub(crate) struct ExactSum {
    pub(super) low: i128,
    pub(super) wraps: i64,
}

impl ExactSum {
    /// The float nearest to the mean of its `count` terms.
    pub fn mean(self, count: i64, aggregate: BoundAggregate) -> f64 {
        Decimal::mean(self.low, self.wraps, aggregate.scale(), count)
    }
}

impl State for ExactSum {
    type Input = i128;

    #[inline]
    fn add(&mut self, units: i128) {
        let (low, has_wrapped) = self.low.overflowing_add(units);
        self.low = low;
        if has_wrapped {
            self.wraps += if units < 0 { -1 } else { 1 };
        }
    }

    #[inline]
    fn merge(&mut self, later: &Self) {
        self.add(later.low);
        self.wraps += later.wraps;
    }

    fn finish(&self, aggregate: BoundAggregate) -> ExecResult<Value> {
        let total = match aggregate.input.bare() {
            _ if self.wraps != 0 => None,
            Type::Decimal(scale) => Decimal::new(self.low, *scale).ok().map(Value::Decimal),
            Type::Duration => i64::try_from(self.low).ok().map(Value::Duration),
            _ => i64::try_from(self.low).ok().map(Value::Int),
        };
        total.ok_or_else(|| aggregate.overflow(aggregate.input))
    }
}

/// A compensated sum: it keeps what rounding takes from it, so that the order of its terms all but
/// never shows in the total.
#[derive(Clone, Copy, Default)]
pub(crate) struct FloatSum(DoubleDouble);

impl FloatSum {
    #[inline]
    pub fn total(self) -> f64 {
        self.0.to_f64()
    }

    #[inline]
    pub fn mean(self, count: i64) -> f64 {
        self.total() / count as f64
    }
}

impl State for FloatSum {
    type Input = f64;

    #[inline]
    fn add(&mut self, number: f64) {
        let sum = DoubleDouble::sum(self.0.high, number);
        self.0.high = sum.high;
        self.0.low += sum.low;
    }

    #[inline]
    fn merge(&mut self, later: &Self) {
        self.add(later.0.high);
        self.0.low += later.0.low;
    }

    fn finish(&self, aggregate: BoundAggregate) -> ExecResult<Value> {
        aggregate.finite(self.total()).map(Value::Float)
    }
}
