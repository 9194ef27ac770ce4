//! The set operators on lists. All but `merge` take a list for the set of its values.

use super::{SetCall, SetOperator, changes};
use crate::check::Checker;
use crate::ir::{AggregateKind, Expr, Op, Yields};
use crate::types::Type;

impl Checker<'_> {
    /// `item` is the common type of their items.
    pub(super) fn combine_lists(&self, a: Expr, b: Expr, item: &Type, call: SetCall) -> Expr {
        let site = call.site;
        let ty = Type::list(item.clone());
        let [a, b] = [a, b].map(|list| self.canonical(self.widen(list, &ty, site), site));

        let is_in = |value: Expr, list: &Expr| {
            let (local, other) = self.ir.row(list);
            list.lookup(local, vec![other], vec![value], Yields::Rows).exists()
        };
        let minus = |ours: &Expr, theirs: &Expr| {
            let kept = self.ir.filter(ours.clone(), |value| is_in(value, theirs).negated());
            self.ir.distinct(kept)
        };

        match call.operator {
            SetOperator::Union => self.ir.distinct(Expr::concat(vec![a, b], item.clone())),
            SetOperator::Intersect => self.ir.distinct(self.ir.filter(a, |value| is_in(value, &b))),
            SetOperator::Minus => minus(&a, &b),
            // By position: all of `b`, and then what `a` has beyond its end.
            SetOperator::Merge => {
                let length = self.ir.aggregate(b.clone(), AggregateKind::Count, site, Type::Int);
                let rest = Expr::new(Op::Skip, vec![a, length], ty);
                Expr::concat(vec![b, rest], item.clone())
            }
            SetOperator::Difference => {
                changes(minus(&b, &a), minus(&a, &b), Expr::list(Vec::new(), Type::Nothing))
            }
        }
    }
}
