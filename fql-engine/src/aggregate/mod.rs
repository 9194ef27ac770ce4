//! The aggregates. Each has one mergeable [`State`], which defines it for both engines.
//!
//! `states` has the states, and `frames` runs them over a window's frames. The evaluator uses them
//! through an [`Accumulator`], and the vectorised engine keeps a column of them, one for each group.
//! The other modules are the arithmetic that the states share with that engine's column loops.

mod double_double;
mod frames;
mod median;
mod moments;
pub(crate) mod states;
mod sums;

use fql_core::Site;
use fql_core::fault::{Code, Fault};
use fql_core::ir::{Aggregate, AggregateKind};
use fql_core::types::Type;
use fql_core::value::Value;
pub(crate) use frames::over_frames;
pub(crate) use median::{exact_median, float_median};
pub(crate) use sums::{ExactSum, FloatSum};

use crate::error::{ExecError, ExecResult};

/// What an aggregate remembers of the values that it has seen. The default has seen none.
///
/// However the values are split into runs, merging the runs' states must give the state of all of
/// them. Threads and moving frames rely on that. An aggregate that doesn't observe order may also
/// have its runs merged in any order.
pub(crate) trait State: Clone + Default + Send + 'static {
    type Input: Input;

    /// Whether it grows with its input, which the limit on memory needs to know.
    const KEEPS_VALUES: bool = false;

    /// An aggregate that skips absent values is given none.
    fn add(&mut self, input: Self::Input);

    /// Adds the values that came after this one's.
    fn merge(&mut self, later: &Self);

    /// The result so far. Only this can fail, so that an error doesn't depend on the order of values.
    fn finish(&self, aggregate: BoundAggregate) -> ExecResult<Value>;
}

/// The form in which a state takes its values. A column of numbers can be fed to a state that
/// takes `i128` or `f64` without making a [`Value`] of each.
pub(crate) trait Input: Sized {
    fn of(value: Value) -> Option<Self>;
}

impl Input for Value {
    fn of(value: Value) -> Option<Value> {
        Some(value)
    }
}

/// An int, or the units of a decimal or a duration.
impl Input for i128 {
    fn of(value: Value) -> Option<i128> {
        match value {
            Value::Int(number) | Value::Duration(number) => Some(number.into()),
            Value::Decimal(decimal) => Some(decimal.units),
            _ => None,
        }
    }
}

impl Input for f64 {
    fn of(value: Value) -> Option<f64> {
        match value {
            Value::Float(number) => Some(number),
            _ => None,
        }
    }
}

/// Code that is generic over the state. [`states::visit`] runs it with an aggregate's state, so the
/// choice is made once, and the loops inside are monomorphic.
pub(crate) trait Visitor {
    type Output;

    fn visit<S: State>(self) -> Self::Output;
}

/// An aggregate with the type of its values.
#[derive(Clone, Copy)]
pub(crate) struct BoundAggregate<'a> {
    pub kind: AggregateKind,
    pub input: &'a Type,
    site: Site,
}

impl<'a> BoundAggregate<'a> {
    pub fn new(aggregate: Aggregate, input: &'a Type) -> BoundAggregate<'a> {
        BoundAggregate { kind: aggregate.kind, input, site: aggregate.site }
    }

    pub fn is_of_floats(self) -> bool {
        *self.input.bare() == Type::Float
    }

    /// How many of the digits of an exact input are after the point.
    fn scale(self) -> u8 {
        match self.input.bare() {
            Type::Decimal(scale) => *scale,
            _ => 0,
        }
    }

    /// Gives a value to its state, unless it skips the value.
    #[inline]
    pub fn feed<S: State>(self, state: &mut S, value: Value) {
        if value.is_absent() && self.kind.skips_absent() {
            return;
        }
        if let Some(input) = S::Input::of(value) {
            state.add(input);
        }
    }

    /// A float result, which must be finite.
    #[inline]
    pub fn finite(self, number: f64) -> ExecResult<f64> {
        if number.is_finite() {
            Ok(number)
        } else {
            Err(self.overflow(&Type::Float))
        }
    }

    /// The error for a result that doesn't fit its type.
    #[cold]
    fn overflow(self, result: &Type) -> ExecError {
        let message = format!("the total is too large for {}", result.bare().describe());
        let hint = if *result.bare() == Type::Int {
            "sum decimals instead, with `decimal(x, 0)`"
        } else {
            "scale the values down first"
        };
        ExecError::at(Fault::new(Code::Overflow, message).hint(hint), self.site)
    }

    pub fn accumulator(self) -> Box<dyn Accumulator + 'a> {
        states::visit(self, NewAccumulator(self))
    }
}

/// One state of any aggregate, which is fed value by value.
pub(crate) trait Accumulator {
    fn add(&mut self, value: Value);

    fn finish(&self) -> ExecResult<Value>;
}

struct BoundState<'a, S> {
    aggregate: BoundAggregate<'a>,
    state: S,
}

impl<S: State> Accumulator for BoundState<'_, S> {
    fn add(&mut self, value: Value) {
        self.aggregate.feed(&mut self.state, value);
    }

    fn finish(&self) -> ExecResult<Value> {
        self.state.finish(self.aggregate)
    }
}

struct NewAccumulator<'a>(BoundAggregate<'a>);

impl<'a> Visitor for NewAccumulator<'a> {
    type Output = Box<dyn Accumulator + 'a>;

    fn visit<S: State>(self) -> Self::Output {
        Box::new(BoundState { aggregate: self.0, state: S::default() })
    }
}
