//! The state of each aggregate. What these give is what the aggregates mean.
//!
//! An aggregate of numbers has two: one for floats, and an exact one for ints, decimals and durations.

use foldhash::HashSet;
use fql_core::ir::AggregateKind;
use fql_core::value::Value;

use super::moments::{ExactMoments, FloatMoments};
use super::{BoundAggregate, ExactSum, FloatSum, State, Visitor, exact_median, float_median};
use crate::error::ExecResult;

/// Runs the visitor with the aggregate's state.
pub(crate) fn visit<V: Visitor>(aggregate: BoundAggregate, visitor: V) -> V::Output {
    let of_floats = aggregate.is_of_floats();
    match aggregate.kind {
        AggregateKind::Count => visitor.visit::<Count>(),
        AggregateKind::CountDistinct => visitor.visit::<CountDistinct>(),
        AggregateKind::Sum if of_floats => visitor.visit::<FloatSum>(),
        AggregateKind::Sum => visitor.visit::<ExactSum>(),
        AggregateKind::Avg if of_floats => visitor.visit::<FloatAvg>(),
        AggregateKind::Avg => visitor.visit::<ExactAvg>(),
        AggregateKind::Min => visitor.visit::<Min>(),
        AggregateKind::Max => visitor.visit::<Max>(),
        AggregateKind::Median if of_floats => visitor.visit::<FloatMedian>(),
        AggregateKind::Median => visitor.visit::<ExactMedian>(),
        AggregateKind::Stddev if of_floats => visitor.visit::<FloatStddev>(),
        AggregateKind::Stddev => visitor.visit::<ExactStddev>(),
        AggregateKind::First => visitor.visit::<First>(),
        AggregateKind::Last => visitor.visit::<Last>(),
        AggregateKind::Collect => visitor.visit::<Collect>(),
    }
}

#[derive(Clone, Default)]
struct Count(i64);

impl State for Count {
    type Input = Value;

    fn add(&mut self, _: Value) {
        self.0 += 1;
    }

    fn merge(&mut self, later: &Self) {
        self.0 += later.0;
    }

    fn finish(&self, _: BoundAggregate) -> ExecResult<Value> {
        Ok(Value::Int(self.0))
    }
}

#[derive(Clone, Default)]
struct CountDistinct(HashSet<Value>);

impl State for CountDistinct {
    type Input = Value;
    const KEEPS_VALUES: bool = true;

    fn add(&mut self, value: Value) {
        self.0.insert(value);
    }

    fn merge(&mut self, later: &Self) {
        self.0.extend(later.0.iter().cloned());
    }

    fn finish(&self, _: BoundAggregate) -> ExecResult<Value> {
        Ok(Value::Int(self.0.len() as i64))
    }
}

#[derive(Clone, Default)]
struct ExactAvg {
    sum: ExactSum,
    count: i64,
}

impl State for ExactAvg {
    type Input = i128;

    fn add(&mut self, units: i128) {
        self.sum.add(units);
        self.count += 1;
    }

    fn merge(&mut self, later: &Self) {
        self.sum.merge(&later.sum);
        self.count += later.count;
    }

    fn finish(&self, aggregate: BoundAggregate) -> ExecResult<Value> {
        if self.count == 0 {
            return Ok(Value::Absent);
        }
        Ok(Value::Float(self.sum.mean(self.count, aggregate)))
    }
}

#[derive(Clone, Default)]
struct FloatAvg {
    sum: FloatSum,
    count: i64,
}

impl State for FloatAvg {
    type Input = f64;

    fn add(&mut self, number: f64) {
        self.sum.add(number);
        self.count += 1;
    }

    fn merge(&mut self, later: &Self) {
        self.sum.merge(&later.sum);
        self.count += later.count;
    }

    fn finish(&self, aggregate: BoundAggregate) -> ExecResult<Value> {
        if self.count == 0 {
            return Ok(Value::Absent);
        }
        aggregate.finite(self.sum.mean(self.count)).map(Value::Float)
    }
}

pub(crate) type Min = Extreme<false>;
pub(crate) type Max = Extreme<true>;

/// The least or the greatest value. Of equal ones it keeps the first.
#[derive(Clone, Default)]
pub(crate) struct Extreme<const IS_MAX: bool>(Option<Value>);

impl<const IS_MAX: bool> Extreme<IS_MAX> {
    pub fn best(&self) -> Option<&Value> {
        self.0.as_ref()
    }

    #[inline]
    pub fn beats<T: Ord + ?Sized>(candidate: &T, best: &T) -> bool {
        if IS_MAX { candidate > best } else { candidate < best }
    }
}

impl<const IS_MAX: bool> State for Extreme<IS_MAX> {
    type Input = Value;

    fn add(&mut self, value: Value) {
        if self.best().is_none_or(|best| Self::beats(&value, best)) {
            self.0 = Some(value);
        }
    }

    fn merge(&mut self, later: &Self) {
        if let Some(value) = later.best() {
            self.add(value.clone());
        }
    }

    fn finish(&self, _: BoundAggregate) -> ExecResult<Value> {
        Ok(self.0.clone().unwrap_or(Value::Absent))
    }
}

#[derive(Clone, Default)]
struct ExactMedian(Vec<i128>);

impl State for ExactMedian {
    type Input = i128;
    const KEEPS_VALUES: bool = true;

    fn add(&mut self, units: i128) {
        self.0.push(units);
    }

    fn merge(&mut self, later: &Self) {
        self.0.extend_from_slice(&later.0);
    }

    fn finish(&self, aggregate: BoundAggregate) -> ExecResult<Value> {
        if self.0.is_empty() {
            return Ok(Value::Absent);
        }
        Ok(Value::Float(exact_median(&mut self.0.clone(), aggregate)))
    }
}

#[derive(Clone, Default)]
struct FloatMedian(Vec<f64>);

impl State for FloatMedian {
    type Input = f64;
    const KEEPS_VALUES: bool = true;

    fn add(&mut self, number: f64) {
        self.0.push(number);
    }

    fn merge(&mut self, later: &Self) {
        self.0.extend_from_slice(&later.0);
    }

    fn finish(&self, _: BoundAggregate) -> ExecResult<Value> {
        if self.0.is_empty() {
            return Ok(Value::Absent);
        }
        Ok(Value::Float(float_median(&mut self.0.clone())))
    }
}

#[derive(Clone, Default)]
pub(crate) struct ExactStddev(ExactMoments);

impl State for ExactStddev {
    type Input = i128;

    #[inline]
    fn add(&mut self, units: i128) {
        self.0.add(units);
    }

    fn merge(&mut self, later: &Self) {
        self.0.merge(&later.0);
    }

    fn finish(&self, aggregate: BoundAggregate) -> ExecResult<Value> {
        Ok(self.0.stddev(aggregate.scale()).map_or(Value::Absent, Value::Float))
    }
}

#[derive(Clone, Default)]
pub(crate) struct FloatStddev(FloatMoments);

impl State for FloatStddev {
    type Input = f64;

    #[inline]
    fn add(&mut self, number: f64) {
        self.0.add(number);
    }

    fn merge(&mut self, later: &Self) {
        self.0.merge(&later.0);
    }

    fn finish(&self, aggregate: BoundAggregate) -> ExecResult<Value> {
        match self.0.stddev() {
            Some(stddev) => aggregate.finite(stddev).map(Value::Float),
            None => Ok(Value::Absent),
        }
    }
}

#[derive(Clone, Default)]
struct First(Option<Value>);

impl State for First {
    type Input = Value;

    fn add(&mut self, value: Value) {
        self.0.get_or_insert(value);
    }

    fn merge(&mut self, later: &Self) {
        if self.0.is_none() {
            self.0.clone_from(&later.0);
        }
    }

    fn finish(&self, _: BoundAggregate) -> ExecResult<Value> {
        Ok(self.0.clone().unwrap_or(Value::Absent))
    }
}

#[derive(Clone, Default)]
struct Last(Option<Value>);

impl State for Last {
    type Input = Value;

    fn add(&mut self, value: Value) {
        self.0 = Some(value);
    }

    fn merge(&mut self, later: &Self) {
        if later.0.is_some() {
            self.0.clone_from(&later.0);
        }
    }

    fn finish(&self, _: BoundAggregate) -> ExecResult<Value> {
        Ok(self.0.clone().unwrap_or(Value::Absent))
    }
}

#[derive(Clone, Default)]
struct Collect(Vec<Value>);

impl State for Collect {
    type Input = Value;
    const KEEPS_VALUES: bool = true;

    fn add(&mut self, value: Value) {
        self.0.push(value);
    }

    fn merge(&mut self, later: &Self) {
        self.0.extend_from_slice(&later.0);
    }

    fn finish(&self, _: BoundAggregate) -> ExecResult<Value> {
        Ok(Value::list(self.0.clone()))
    }
}
