//! `union`, `merge`, `intersect`, `minus` and `difference`.
//!
//! The IR has no set operations. On collections, they are lowered to lookups of one side's rows in
//! the other (`relations`, `lists`). Tuples and databases are combined name by name (`tuples`),
//! which leads back here for the two values of each name.

mod lists;
mod relations;
mod tuples;

use std::collections::BTreeSet;

use super::Call;
use crate::check::report::Message;
use crate::check::{CheckResult, Checker, Reported};
use crate::fault::Code;
use crate::ir::{Comparison, Expr};
use crate::source::Site;
use crate::types::{Type, unify};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum SetOperator {
    Union,
    Merge,
    Intersect,
    Minus,
    Difference,
}

/// A call of a set operator, at some depth of its operands.
#[derive(Clone, Copy)]
struct SetCall<'a> {
    operator: SetOperator,
    name: &'a str,
    site: Site,
    /// The names that lead from the operands to the two values at hand, as in `eu.shops`.
    path: &'a str,
}

impl SetCall<'_> {
    /// For a message: " in `eu.shops`", or nothing for the operands themselves.
    fn location(&self) -> String {
        if self.path.is_empty() {
            return String::new();
        }
        format!(" in `{}`", self.path)
    }

    /// The failure of a `union` whose sides have different results for one input.
    fn conflict(&self, message: Message) -> Expr {
        let hint = "`merge` lets the second side win, and `difference` shows what differs";
        message.fail(Code::Conflict, self.site, Some(hint))
    }
}

impl<'db> Checker<'db> {
    pub(super) fn set_operator(
        &mut self,
        call: &Call<'_, 'db>,
        operator: SetOperator,
    ) -> CheckResult<Expr> {
        self.require_arity(call, 2..=2)?;
        let a = self.collection_or_tuple_argument(&call.args[0], call);
        let b = self.collection_or_tuple_argument(&call.args[1], call);
        let a = a?;
        let b = b?;

        let set_call = SetCall { operator, name: call.operator.name(), site: call.site, path: "" };
        let result = self.combine(a.clone(), b.clone(), set_call)?;
        self.lint_set_operands(call.operator, [&a.ty, &b.ty], call.site);
        Ok(result)
    }

    /// The operator on two values that are present.
    fn combine(&mut self, a: Expr, b: Expr, call: SetCall) -> CheckResult<Expr> {
        // A group or a range inside a tuple stands for its members.
        let mut sides = [a, b];
        for side in sides.iter_mut().filter(|side| side.ty.is_collection()) {
            *side = self.require_collection(side.clone(), "this", call.site)?;
        }

        self.with_values(sides, |checker, [a, b]| {
            if let (Type::Tuple(_), Type::Tuple(_)) = (&a.ty, &b.ty) {
                return checker.combine_tuples(&a, &b, call);
            }
            match unify(&a.ty.plain(), &b.ty.plain()) {
                Some(Type::Relation(common)) => checker.combine_relations(a, b, &common, call),
                Some(Type::List(common)) => Ok(checker.combine_lists(a, b, &common.item, call)),
                Some(common) => checker.combine_scalars(a, b, &common, call),
                None => Err(checker.incompatible_sides(&a.ty, &b.ty, call)),
            }
        })
    }

    /// The two values of one attribute, of the common type `ty`. The result is absent where the
    /// operator leaves the attribute out.
    fn combine_scalars(&mut self, a: Expr, b: Expr, ty: &Type, call: SetCall) -> CheckResult<Expr> {
        let equal = self.compare_at(Comparison::Eq, a.clone(), b.clone(), call.site)?;
        Ok(match call.operator {
            SetOperator::Union => {
                let message = Message::new(format!("`{}` is ", call.path))
                    .value(a.clone())
                    .text(" on one side and ")
                    .value(b)
                    .text(" on the other");
                Expr::guard(equal, self.widen(a, ty, call.site), call.conflict(message))
            }
            SetOperator::Merge => self.widen(b, ty, call.site),
            SetOperator::Intersect => Expr::when(equal, a),
            SetOperator::Minus => Expr::when(equal.negated(), a),
            SetOperator::Difference => Expr::when(equal.negated(), before_and_after(a, b)),
        })
    }

    fn incompatible_sides(&mut self, a: &Type, b: &Type, call: SetCall) -> Reported {
        let key_names = |ty: &Type| {
            let parts = ty.as_relation()?.key_fields();
            Some(parts.map(|part| part.name.clone()).collect::<BTreeSet<_>>())
        };
        let keys_differ = a.is_collection() && b.is_collection() && key_names(a) != key_names(b);
        let hint = keys_differ
            .then_some("give both the same key with `key_by` or `rename`, or none with `values`");

        let message = format!(
            "`{}` can't combine {} with {}{}",
            call.name,
            a.describe(),
            b.describe(),
            call.location()
        );
        self.mismatch(call.site, message).maybe_hint(hint).done()
    }
}

/// The result of `difference`.
fn changes(added: Expr, removed: Expr, changed: Expr) -> Expr {
    Expr::named([("added", added), ("removed", removed), ("changed", changed)])
}

/// How `difference` shows a value that has changed.
fn before_and_after(before: Expr, after: Expr) -> Expr {
    Expr::named([("before", before), ("after", after)])
}
