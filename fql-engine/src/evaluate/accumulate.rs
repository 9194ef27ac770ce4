//! The aggregates, value by value.

use std::cmp::Ordering;

use foldhash::HashSet;
use fql_core::fault::{Code, Fault};
use fql_core::ir::{Aggregate, AggregateKind};
use fql_core::types::Type;
use fql_core::value::{Decimal, Value};

use crate::error::{ExecError, ExecResult};

#[derive(Clone, Debug)]
pub(crate) struct Accumulator {
    kind: AggregateKind,
    count: i64,
    state: State,
}

#[derive(Clone, Debug)]
enum State {
    Sum {
        exact: ExactSum,
        float: FloatSum,
    },
    /// The mean, and the sum of the squared distances from it.
    Spread {
        mean: f64,
        squares: f64,
    },
    One(Option<Value>),
    All(Vec<Value>),
    Distinct(HashSet<Value>),
}

/// A sum that can't overflow on its way, so that only its total has to fit.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ExactSum {
    low: i128,
    wraps: i64,
}

impl ExactSum {
    #[inline]
    pub fn add(&mut self, number: i128) {
        let wrapped;
        (self.low, wrapped) = self.low.overflowing_add(number);
        if wrapped {
            self.wraps += if number < 0 { -1 } else { 1 };
        }
    }

    pub fn merge(&mut self, other: ExactSum) {
        self.add(other.low);
        self.wraps += other.wraps;
    }

    /// The total as a value of the summed type.
    pub fn total(self, aggregate: Aggregate, ty: &Type) -> ExecResult<Value> {
        let units = Some(self.low).filter(|_| self.wraps == 0);
        let total = units.and_then(|units| match ty.bare() {
            Type::Decimal(scale) => Decimal::new(units, *scale).ok().map(Value::Decimal),
            Type::Duration => i64::try_from(units).ok().map(Value::Duration),
            _ => i64::try_from(units).ok().map(Value::Int),
        });
        total.ok_or_else(|| too_large(aggregate, ty))
    }

    /// The float nearest to the mean of `count` values of the summed type.
    pub fn mean(self, count: i64, ty: &Type) -> f64 {
        let scale = if let Type::Decimal(scale) = ty.bare() {
            *scale
        } else {
            0
        };
        Decimal::mean(self.low, self.wraps, scale, count)
    }
}

/// A sum that keeps what rounding takes from it, so that the order of its terms, which threads
/// change, all but never shows in the total.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FloatSum {
    rounded: f64,
    lost: f64,
}

impl FloatSum {
    pub fn of(numbers: impl Iterator<Item = f64>) -> f64 {
        let mut sum = FloatSum::default();
        numbers.for_each(|number| sum.add(number));
        sum.total()
    }

    #[inline]
    pub fn add(&mut self, number: f64) {
        let sum = self.rounded + number;
        let added = sum - self.rounded;
        self.lost += (self.rounded - (sum - added)) + (number - added);
        self.rounded = sum;
    }

    pub fn merge(&mut self, other: FloatSum) {
        self.add(other.rounded);
        self.lost += other.lost;
    }

    pub fn total(self) -> f64 {
        self.rounded + self.lost
    }
}

impl Accumulator {
    pub fn new(kind: AggregateKind) -> Accumulator {
        let state = match kind {
            AggregateKind::Count | AggregateKind::Sum | AggregateKind::Avg => {
                State::Sum { exact: ExactSum::default(), float: FloatSum::default() }
            }
            AggregateKind::Stddev => State::Spread { mean: 0.0, squares: 0.0 },
            AggregateKind::Min
            | AggregateKind::Max
            | AggregateKind::First
            | AggregateKind::Last => State::One(None),
            AggregateKind::Median | AggregateKind::Collect => State::All(Vec::new()),
            AggregateKind::CountDistinct => State::Distinct(HashSet::default()),
        };
        Accumulator { kind, count: 0, state }
    }

    pub fn add(&mut self, value: Value) {
        if value.is_absent() && self.kind.skips_absent() {
            return;
        }

        self.count += 1;
        match (&mut self.state, value) {
            (State::Sum { float, .. }, Value::Float(number)) => float.add(number),
            (State::Sum { exact, .. }, Value::Int(number) | Value::Duration(number)) => {
                exact.add(i128::from(number))
            }
            (State::Sum { exact, .. }, Value::Decimal(decimal)) => exact.add(decimal.units),
            (State::Sum { .. }, _) => {}
            (State::Spread { mean, squares }, value) => {
                let distance = to_float(&value) - *mean;
                *mean += distance / self.count as f64;
                *squares += distance * (to_float(&value) - *mean);
            }
            (State::One(kept), value) => keep(self.kind, kept, value),
            (State::All(values), value) => values.push(value),
            (State::Distinct(values), value) => drop(values.insert(value)),
        }
    }

    /// Adds what came after this one's values.
    pub fn merge(&mut self, later: Accumulator) {
        let ours = self.count as f64;
        let theirs = later.count as f64;
        self.count += later.count;
        match (&mut self.state, later.state) {
            (State::Sum { exact, float }, State::Sum { exact: more, float: more_float }) => {
                exact.merge(more);
                float.merge(more_float);
            }
            (State::Spread { mean, squares }, State::Spread { mean: other, squares: more })
                if later.count > 0 =>
            {
                let distance = other - *mean;
                *squares += more + distance * distance * ours * theirs / (ours + theirs);
                *mean += distance * theirs / (ours + theirs);
            }
            (State::One(kept), State::One(Some(value))) => keep(self.kind, kept, value),
            (State::All(values), State::All(more)) => values.extend(more),
            (State::Distinct(values), State::Distinct(more)) => values.extend(more),
            _ => {}
        }
    }

    /// The aggregate so far, of values of type `ty`.
    pub fn result(&self, aggregate: Aggregate, ty: &Type) -> ExecResult<Value> {
        let is_float = *ty.bare() == Type::Float;
        let float = |number: f64| {
            if number.is_finite() {
                Ok(Value::Float(number))
            } else {
                Err(too_large(aggregate, &Type::Float))
            }
        };
        match (&self.state, self.kind) {
            (_, AggregateKind::Count) => Ok(Value::Int(self.count)),
            (State::Sum { float: sum, .. }, AggregateKind::Sum) if is_float => float(sum.total()),
            (State::Sum { exact, .. }, AggregateKind::Sum) => exact.total(aggregate, ty),
            (State::Distinct(values), _) => Ok(Value::Int(values.len() as i64)),
            (State::All(values), AggregateKind::Collect) => Ok(Value::list(values.clone())),
            (State::One(kept), _) => Ok(kept.clone().unwrap_or(Value::Absent)),
            _ if self.count == 0 => Ok(Value::Absent),
            (State::Sum { float: sum, .. }, _) if is_float => {
                float(sum.total() / self.count as f64)
            }
            (State::Sum { exact, .. }, _) => float(exact.mean(self.count, ty)),
            (State::Spread { .. }, _) if self.count == 1 => Ok(Value::Absent),
            (State::Spread { squares, .. }, _) => float((squares / (self.count - 1) as f64).sqrt()),
            (State::All(values), _) if !is_float => {
                float(exact_median(&mut values.iter().map(to_units).collect::<Vec<_>>(), ty))
            }
            (State::All(values), _) => {
                float(median(&mut values.iter().map(to_float).collect::<Vec<_>>()))
            }
        }
    }
}

fn keep(kind: AggregateKind, kept: &mut Option<Value>, value: Value) {
    let replaces = kept.as_ref().is_none_or(|kept| match kind {
        AggregateKind::Min => value < *kept,
        AggregateKind::Max => value > *kept,
        _ => kind == AggregateKind::Last,
    });
    if replaces {
        *kept = Some(value);
    }
}

pub(crate) fn median(numbers: &mut [f64]) -> f64 {
    let (below, above) = middle_pair(numbers, f64::total_cmp);
    below.midpoint(above)
}

/// The float nearest to the median of ints or decimals of type `ty`, given their units.
pub(crate) fn exact_median<T: Copy + Ord + Into<i128>>(units: &mut [T], ty: &Type) -> f64 {
    let (below, above) = middle_pair(units, T::cmp);
    let mut sum = ExactSum::default();
    sum.add(below.into());
    sum.add(above.into());
    sum.mean(2, ty)
}

/// The two numbers in the middle, which for an odd count are the same one.
fn middle_pair<T: Copy>(numbers: &mut [T], order: impl Fn(&T, &T) -> Ordering) -> (T, T) {
    let count = numbers.len();
    let (lower, middle, _) = numbers.select_nth_unstable_by(count / 2, &order);
    if count.is_multiple_of(2) {
        (lower.iter().copied().max_by(&order).unwrap_or(*middle), *middle)
    } else {
        (*middle, *middle)
    }
}

fn to_units(value: &Value) -> i128 {
    match value {
        Value::Int(number) => i128::from(*number),
        Value::Decimal(decimal) => decimal.units,
        _ => 0,
    }
}

pub(crate) fn to_float(value: &Value) -> f64 {
    match value {
        Value::Int(number) => *number as f64,
        Value::Float(number) => *number,
        Value::Decimal(decimal) => decimal.to_f64(),
        _ => 0.0,
    }
}

pub(crate) fn too_large(aggregate: Aggregate, ty: &Type) -> ExecError {
    let hint = if *ty.bare() == Type::Int {
        "sum decimals instead, with `decimal(x, 0)`"
    } else {
        "scale the values down first"
    };
    ExecError::at(
        Fault::new(Code::Overflow, format!("the total is too large for {}", ty.bare().describe()))
            .hint(hint),
        aggregate.site,
    )
}
