//! How likely each operation is to raise an error.

use super::{Aggregate, Expr, Op};
use crate::scalar::Func;
use crate::types::Type;

/// An int has at most 19 digits and a decimal 38, so any int fits a decimal of up to this scale.
const SCALE_FOR_ANY_INT: u8 = 19;

/// How likely evaluating an expression is to raise an error, which limits where it may be moved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Risk {
    Safe,
    /// Only through values at the limits of their type.
    Overflow,
    /// On ordinary values, which an earlier condition may be there to keep out.
    Guarded,
}

impl Op {
    /// The risk of the operation itself, without that of its arguments.
    pub(super) fn risk(&self, args: &[Expr]) -> Risk {
        match self {
            Op::Scalar { func, .. } => scalar_risk(*func, args),
            Op::Group { aggregates, .. } | Op::Aggregate { aggregates, .. } => {
                aggregates_risk(aggregates)
            }
            Op::Window { .. } | Op::Range { .. } => Risk::Overflow,
            Op::Narrow
            | Op::Fail(_)
            | Op::Host(..)
            | Op::Unique(..)
            | Op::Closure(..)
            | Op::Recur(..) => Risk::Guarded,
            Op::Const(_)
            | Op::Unread
            | Op::Local(_)
            | Op::Global(_)
            | Op::Var(..)
            | Op::Now
            | Op::Stored(_)
            | Op::Scan(_)
            | Op::Let(_)
            | Op::Tuple
            | Op::Attr(_)
            | Op::List
            | Op::Item
            | Op::If
            | Op::And
            | Op::Or
            | Op::Not
            | Op::Compare(_)
            | Op::In
            | Op::Defined
            | Op::JoinStrings
            | Op::Filter(_)
            | Op::Map(_)
            | Op::FlatMap(_)
            | Op::Lookup(_)
            | Op::Sort { .. }
            | Op::Take
            | Op::Skip
            | Op::Exists
            | Op::Numbered
            | Op::Concat
            | Op::Join(_)
            | Op::Reduce(_)
            | Op::Recursive(_)
            | Op::Shared
            | Op::MultiAggregate(_)
            | Op::ForeignKeyMap(_)
            | Op::Differing => Risk::Safe,
        }
    }
}

fn aggregates_risk(aggregates: &[Aggregate]) -> Risk {
    if aggregates.iter().any(|aggregate| aggregate.kind.can_overflow()) {
        Risk::Overflow
    } else {
        Risk::Safe
    }
}

fn scalar_risk(func: Func, args: &[Expr]) -> Risk {
    if !func.can_fail() {
        return Risk::Safe;
    }

    let input = args.first().map_or(&Type::Unknown, |arg| arg.ty.bare());
    let rest_is_fixed = args.iter().skip(1).all(|arg| arg.free.is_empty());
    match (func, input) {
        (Func::ToFloat, Type::Int | Type::Decimal(_) | Type::Float) => Risk::Safe,
        (Func::ToDecimal(..=SCALE_FOR_ANY_INT), Type::Int) => Risk::Safe,
        (Func::ToTimestamp | Func::ToDate, Type::Date | Type::Timestamp) => Risk::Safe,
        (Func::ToDecimal(_) | Func::ToInt, _) if input.is_number() => Risk::Overflow,
        (Func::Add | Func::Sub | Func::Mul | Func::Neg | Func::Abs | Func::Round(_), _) => {
            Risk::Overflow
        }
        (Func::Floor | Func::Ceil | Func::AddMonths | Func::Concat, _) => Risk::Overflow,
        (Func::Days | Func::Hours | Func::Minutes | Func::Seconds, _) => Risk::Overflow,
        // Whether these fail depends on their later arguments, which are the same for all rows.
        (
            Func::Div | Func::FloorDiv | Func::Rem | Func::Substring | Func::Trunc | Func::Matches,
            _,
        ) if rest_is_fixed => Risk::Overflow,
        // The highest risk is right for any function: it only keeps the call where it is written.
        _ => Risk::Guarded,
    }
}
