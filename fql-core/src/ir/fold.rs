//! Constant folding, done as each expression is made. It defines what the language calls a
//! constant.

use super::{Expr, Op};
use crate::fault::Code;
use crate::scalar::Func;
use crate::types::Type;
use crate::value::Value;

/// Larger values are left to the run, which has a limit on memory. The editor has none.
const MOST_ITEMS: u64 = 4_000_000;
const MOST_BYTES: usize = 1 << 20;

pub(super) fn fold(op: Op, args: Vec<Expr>, ty: Type) -> Expr {
    // These need only some of their arguments to be known, or none.
    match (&op, args.as_slice()) {
        (Op::And, _) => return connective(Op::And, args, true),
        (Op::Or, _) => return connective(Op::Or, args, false),
        (Op::Attr(position), [tuple]) => {
            if let (Op::Tuple, fields) = tuple.parts()
                && let Some(field) = fields.get(*position)
            {
                return field.retyped(ty);
            }
        }
        (Op::If, [condition, then, _]) if condition.is_bool(true) => return then.retyped(ty),
        (Op::If, [condition, _, otherwise]) if condition.is_bool(false) => {
            return otherwise.retyped(ty);
        }
        (Op::Not, [inner]) => {
            if let (Op::Not, [condition]) = inner.parts() {
                return condition.clone();
            }
        }
        (Op::Filter(_), [input, condition]) if condition.is_bool(true) => return input.retyped(ty),
        (Op::Map(row), [input, value]) if value.as_local() == Some(*row) => {
            return input.retyped(ty);
        }
        (Op::Let(local), [value, body]) if body.as_local() == Some(*local) => {
            return value.retyped(ty);
        }
        _ => {}
    }

    // A constant of unknown type stands for a mistake, and its value means nothing.
    if args
        .iter()
        .all(|arg| arg.as_const().is_some() && arg.ty != Type::Unknown)
        && let Some(value) =
            evaluate(&op, args.iter().filter_map(Expr::as_const).cloned().collect())
    {
        return Expr::unfolded(Op::Const(value), Vec::new(), ty);
    }

    Expr::unfolded(op, args, ty)
}

/// `None` leaves the operation, and any error of its, to the run.
fn evaluate(op: &Op, args: Vec<Value>) -> Option<Value> {
    Some(match (op, args.as_slice()) {
        (Op::Tuple | Op::List | Op::Concat, _) if is_too_large(&args) => return None,
        (Op::Scalar { func, .. }, _) if longest_result(*func, &args) > MOST_BYTES => return None,
        (Op::Tuple, _) => Value::tuple(args),
        (Op::List, _) => Value::list(args),
        (Op::Concat, _) => Value::list(args.iter().flat_map(Value::items).cloned().collect()),
        (Op::Attr(position), [tuple]) => tuple.fields().get(*position)?.clone(),
        (Op::Item, [list, Value::Int(position)]) => {
            list.items().get(usize::try_from(*position).ok()?)?.clone()
        }
        (Op::Not, [Value::Bool(truth)]) => Value::Bool(!truth),
        (Op::Compare(comparison), [a, b]) => Value::Bool(comparison.holds(a.cmp(b))),
        (Op::In, [value, list]) => Value::Bool(list.items().contains(value)),
        (Op::Defined, [value]) => Value::Bool(!value.is_absent()),
        (Op::Narrow, [value]) if !value.is_absent() => value.clone(),
        (Op::Scalar { func, lenient, .. }, _) if !args.iter().any(Value::is_absent) => {
            match func.apply(&args) {
                Ok(value) => value,
                Err(fault) if *lenient && fault.code == Code::Undefined => Value::Absent,
                Err(_) => return None,
            }
        }
        _ => return None,
    })
}

fn is_too_large(parts: &[Value]) -> bool {
    parts
        .iter()
        .try_fold(MOST_ITEMS, |left, part| part.parts_left(left))
        .is_none()
}

/// About how many bytes a function can make of these arguments.
fn longest_result(func: Func, args: &[Value]) -> usize {
    let size = |at: usize| match args.get(at) {
        Some(Value::Int(width)) => usize::try_from(*width).unwrap_or(0),
        other => other.and_then(Value::as_str).map_or(0, str::len),
    };
    match func {
        Func::Concat => size(0) + size(1),
        Func::PadLeft | Func::PadRight | Func::RandomString => size(1),
        Func::Replace | Func::ReplaceMatches => size(0).saturating_mul(size(2)),
        _ => 0,
    }
}

/// Flattens `and` or `or`, dropping neutral conditions and those after a deciding one.
fn connective(op: Op, args: Vec<Expr>, neutral: bool) -> Expr {
    let mut kept = Vec::with_capacity(args.len());
    for arg in args {
        if arg.op == op {
            kept.extend(arg.args.iter().cloned());
        } else if !arg.is_bool(neutral) {
            kept.push(arg);
        }
        if kept.last().is_some_and(|last: &Expr| last.is_bool(!neutral)) {
            break;
        }
    }

    match kept.len() {
        0 => Expr::bool(neutral),
        1 => kept.swap_remove(0),
        _ => Expr::unfolded(op, kept, Type::Bool),
    }
}
