//! Which operation an arithmetic operator means for the types of its operands.

use fql_syntax::ast::BinaryOp;

use super::Func;
use crate::fault::{Code, Fault};
use crate::types::{MAX_DIGITS, Type};

/// An operation, the types that its arguments must be widened to, and its result's type.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Overload {
    pub func: Func,
    pub params: Vec<Type>,
    pub result: Type,
}

/// Settles `+ - * / // %`. The error is `None` where the types simply don't fit.
pub fn resolve_binary(op: BinaryOp, left: &Type, right: &Type) -> Result<Overload, Option<Fault>> {
    let func = match op {
        BinaryOp::Add if *left == Type::String => Func::Concat,
        BinaryOp::Add => Func::Add,
        BinaryOp::Sub => Func::Sub,
        BinaryOp::Mul => Func::Mul,
        BinaryOp::Div => Func::Div,
        BinaryOp::FloorDiv => Func::FloorDiv,
        BinaryOp::Rem => Func::Rem,
        _ => return Err(None),
    };

    let (params, result) = match (func, wider_number(left, right)) {
        (_, None) => on_other_types(func, left, right).ok_or(None)?,
        (Func::Mul, Some(Type::Decimal(_))) => decimal_product(scale(left), scale(right))?,
        // Exact numbers stay as they are, so that only their quotient is rounded.
        (Func::Div, Some(Type::Int | Type::Decimal(_))) => {
            ([left.clone(), right.clone()], Type::Float)
        }
        (Func::FloorDiv, Some(ty)) => ([ty.clone(), ty], Type::Int),
        (_, Some(ty)) => ([ty.clone(), ty.clone()], ty),
    };

    Ok(Overload { func, params: params.into(), result })
}

pub fn resolve_neg(ty: &Type) -> Option<Overload> {
    matches!(ty, Type::Int | Type::Decimal(_) | Type::Float | Type::Duration).then(|| Overload {
        func: Func::Neg,
        params: vec![ty.clone()],
        result: ty.clone(),
    })
}

/// The type that two numbers both widen to.
pub(crate) fn wider_number(a: &Type, b: &Type) -> Option<Type> {
    use Type::{Decimal, Float, Int};
    match (a, b) {
        (Int, Int) => Some(Int),
        (Int | Decimal(_), Int | Decimal(_)) => Some(Decimal(scale(a).max(scale(b)))),
        (Int | Decimal(_) | Float, Int | Decimal(_) | Float) => Some(Float),
        _ => None,
    }
}

fn scale(ty: &Type) -> u8 {
    if let Type::Decimal(scale) = ty { *scale } else { 0 }
}

fn decimal_product(left: u8, right: u8) -> Result<([Type; 2], Type), Fault> {
    let scale = left + right;
    if scale > MAX_DIGITS {
        let message = format!(
            "this product has {scale} digits after the point, and a decimal holds {MAX_DIGITS}"
        );
        return Err(Fault::new(Code::Overflow, message)
            .hint("`round` a factor to fewer digits first, or compute with `float(…)`"));
    }
    Ok(([Type::Decimal(left), Type::Decimal(right)], Type::Decimal(scale)))
}

/// The parameters and the result of arithmetic on anything but two numbers.
fn on_other_types(func: Func, left: &Type, right: &Type) -> Option<([Type; 2], Type)> {
    use Func::{Add, Concat, Div, Mul, Sub};
    use Type::{Date, Duration, Float, Int, String, Timestamp};
    Some(match (func, left, right) {
        (Concat, String, String) => ([String, String], String),
        (Add | Sub, Date, Int) => ([Date, Int], Date),
        (Add, Int, Date) => ([Int, Date], Date),
        (Sub, Date, Date) => ([Date, Date], Int),
        (Sub, Date | Timestamp, Date | Timestamp) => ([Timestamp, Timestamp], Duration),
        (Add | Sub, Date | Timestamp, Duration) => ([Timestamp, Duration], Timestamp),
        (Add, Duration, Date | Timestamp) => ([Duration, Timestamp], Timestamp),
        (Add | Sub, Duration, Duration) => ([Duration, Duration], Duration),
        (Mul, Duration, Int) => ([Duration, Int], Duration),
        (Mul, Int, Duration) => ([Int, Duration], Duration),
        (Div, Duration, Duration) => ([Duration, Duration], Float),
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use BinaryOp::{Add, Div, FloorDiv, Mul, Rem, Sub};
    use Type::{Date, Decimal, Duration, Float, Int, String, Timestamp};

    use super::*;

    #[test]
    fn operands_widen() {
        for (op, [left, right], params, result) in [
            (Add, [Int, Decimal(2)], [Decimal(2), Decimal(2)], Decimal(2)),
            (Sub, [Decimal(1), Float], [Float, Float], Float),
            (Mul, [Decimal(2), Int], [Decimal(2), Decimal(0)], Decimal(2)),
            (Mul, [Decimal(2), Decimal(36)], [Decimal(2), Decimal(36)], Decimal(38)),
            (Div, [Decimal(2), Int], [Decimal(2), Int], Float),
            (Div, [Int, Float], [Float, Float], Float),
            (FloorDiv, [Decimal(1), Decimal(3)], [Decimal(3), Decimal(3)], Int),
            (Rem, [Decimal(1), Int], [Decimal(1), Decimal(1)], Decimal(1)),
            (Add, [Int, Date], [Int, Date], Date),
            (Sub, [Date, Date], [Date, Date], Int),
            (Sub, [Timestamp, Date], [Timestamp, Timestamp], Duration),
            (Add, [Duration, Date], [Duration, Timestamp], Timestamp),
            (Div, [Duration, Duration], [Duration, Duration], Float),
            (Add, [String, String], [String, String], String),
        ] {
            let overload = resolve_binary(op, &left, &right).unwrap();
            assert_eq!((overload.params, overload.result), (params.into(), result));
        }
    }

    #[test]
    fn other_operands_are_refused() {
        for (op, left, right) in [
            (Add, String, Int),
            (Add, Date, Date),
            (Sub, Int, Date),
            (Add, Timestamp, Int),
            (Mul, Duration, Float),
            (BinaryOp::Lt, Int, Int),
        ] {
            assert_eq!(resolve_binary(op, &left, &right), Err(None));
        }
        let too_fine = resolve_binary(Mul, &Decimal(20), &Decimal(19));
        assert_eq!(too_fine.unwrap_err().unwrap().code, Code::Overflow);
        assert_eq!(resolve_neg(&Date), None);
    }
}
