//! Naming a value, so that it is evaluated once however often it is used.
//!
//! Inlining `fn twice(x) = x + x` into `twice(f(1))` gives `let v = f(1) in v + v`. The caller
//! collects such bindings while it checks the uses, and then wraps them around its result.

use super::function::Function;
use crate::check::Checker;
use crate::check::scope::Operand;
use crate::ir::{Expr, Local, Op};

/// Locals with their values, outermost first.
pub(in crate::check) type Lets = Vec<(Local, Expr)>;

/// A tuple with fewer fields than this gets a local for each. A wider one gets just one, since each
/// local nests the expression a level deeper.
const SPLIT_TUPLE_WIDTH: usize = 64;

impl<'db> Checker<'db> {
    /// An expression for `value` that is cheap to repeat. It adds what that needs to `lets`.
    pub(in crate::check) fn let_bound(&mut self, value: Expr, lets: &mut Lets) -> Expr {
        if value.is_trivial() {
            return value;
        }
        // A tuple's fields are named one by one, so that its constants stay constants.
        if value.op == Op::Tuple && value.args.len() < SPLIT_TUPLE_WIDTH {
            return value.map_args(|_, field| self.let_bound(field.clone(), lets));
        }

        let (local, name) = self.ir.variable(value.ty.clone());
        self.definitions.insert(local, value.clone());
        lets.push((local, value));
        name
    }

    pub(super) fn let_bound_operand(
        &mut self,
        operand: Operand<'db>,
        lets: &mut Lets,
    ) -> Operand<'db> {
        match operand {
            Operand::Value(value) => Operand::Value(self.let_bound(value, lets)),
            other => other,
        }
    }
}

pub(in crate::check) fn wrap_in_lets(lets: Lets, mut body: Expr) -> Expr {
    for (local, value) in lets.into_iter().rev() {
        body = Expr::bind(local, value, body);
    }
    body
}

/// A function has no IR to wrap yet, so it keeps the `lets` for each of its calls.
pub(super) fn wrap_operand_in_lets(lets: Lets, operand: Operand<'_>) -> Operand<'_> {
    match operand {
        Operand::Value(value) => Operand::Value(wrap_in_lets(lets, value)),
        Operand::Function(inner) if !lets.is_empty() => Function::WithLets { lets, inner }.into(),
        other => other,
    }
}
