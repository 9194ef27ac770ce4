//! The rules for conditions and other expressions of one row.

use crate::ir::{Comparison, Expr, Op, Risk, View};
use crate::plan::Planner;
use crate::value::Value;

/// `(if c then t else fail).a` is `if c then t.a else fail`.
pub(super) fn attribute_of_guarded(tuple: &Expr, position: usize) -> Option<Expr> {
    match tuple.view() {
        View::If { condition, then, otherwise } if matches!(otherwise.op, Op::Fail(_)) => {
            Some(Expr::guard(condition.clone(), then.attr(position), otherwise.clone()))
        }
        _ => None,
    }
}

/// `defined(if c then t else absent)` is `c`, where `t` can't be absent.
pub(super) fn condition_for_presence(value: &Expr) -> Option<Expr> {
    let View::If { condition, then, otherwise } = value.view() else {
        return None;
    };
    let is_absent_otherwise = otherwise.as_const().is_some_and(Value::is_absent);
    (is_absent_otherwise && !then.ty.is_optional()).then(|| condition.clone())
}

/// `==` takes absent values too. Without a `Narrow`, which can fail, it can be moved freely.
pub(super) fn equality_without_narrowing(comparison: &Expr) -> Option<Expr> {
    let View::Compare { comparison: Comparison::Eq, left, right } = comparison.view() else {
        return None;
    };
    let narrows = left.op == Op::Narrow || right.op == Op::Narrow;
    narrows.then(|| comparison.map_args(|_, side| side.unnarrowed().clone()))
}

impl Planner<'_> {
    /// `(a and b) or (a and c)` is `a and (b or c)`, where `a` can then drive a lookup.
    pub(super) fn factor_out_common_conditions(&self, alternatives: &[Expr]) -> Option<Expr> {
        let branches: Vec<Vec<Expr>> = alternatives.iter().map(Expr::conjuncts).collect();
        let (first, others) = branches.split_first()?;

        let is_common = |condition: &&Expr| {
            let is_in = |branch: &Vec<Expr>| {
                branch.iter().any(|other| self.ir.equivalent(condition, other))
            };
            condition.risk == Risk::Safe && others.iter().all(is_in)
        };
        let mut conditions: Vec<Expr> = first.iter().filter(is_common).cloned().collect();
        if conditions.is_empty() {
            return None;
        }

        let is_own = |own: &&Expr| !conditions.iter().any(|common| self.ir.equivalent(common, own));
        let rests = branches
            .iter()
            .map(|branch| Expr::all(branch.iter().filter(is_own).cloned()));
        let any_rest = Expr::any(rests);

        conditions.push(any_rest);
        Some(Expr::all(conditions))
    }
}
