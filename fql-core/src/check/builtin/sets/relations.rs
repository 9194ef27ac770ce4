//! The set operators on relations. A row's *partner* is the other side's row with the same key.
//!
//! | operator | rows, which are then sorted by key |
//! |---|---|
//! | `intersect` | those of `a` that equal their partner |
//! | `minus` | those of `a` that don't |
//! | `merge` | those of `a` without a partner, and all of `b` |
//! | `union` | the same, but it fails at a row that differs from its partner |

use super::{SetCall, SetOperator, changes};
use crate::check::expression::keys::entry_of_row;
use crate::check::report::Message;
use crate::check::{CheckResult, Checker};
use crate::ir::{Expr, Op, Yields};
use crate::types::{Entries, Field, RelationType, Type};

/// Lowers one set operator on two relations, whose rows have the layout of `common`.
struct Lowering<'a, 'db> {
    checker: &'a Checker<'db>,
    common: &'a RelationType,
    call: SetCall<'a>,
}

impl Checker<'_> {
    pub(super) fn combine_relations(
        &mut self,
        a: Expr,
        b: Expr,
        common: &RelationType,
        call: SetCall,
    ) -> CheckResult<Expr> {
        let ty = RelationType { non_empty: false, part_of: None, ..common.clone() };
        let ty = Type::Relation(ty.into());

        // A side that needs no widening keeps its own type, and with it its domains.
        let sides = [a, b].map(|side| match side.ty.as_relation() {
            Some(own) if side.ty.fits(&ty) && own.key == common.key => {
                side.retyped(side.ty.without_parts().with_non_empty(false))
            }
            _ => self.widen(side, &ty, call.site),
        });

        self.with_values(sides, |checker, [a, b]| {
            let lowering = Lowering { checker, common, call };
            Ok(match call.operator {
                SetOperator::Intersect => lowering.intersect(&a, &b),
                SetOperator::Minus => lowering.minus(&a, &b),
                SetOperator::Union | SetOperator::Merge => {
                    lowering.union_or_merge(&a, &b).retyped(ty)
                }
                SetOperator::Difference => lowering.difference(&a, &b),
            })
        })
    }
}

impl Lowering<'_, '_> {
    fn intersect(&self, a: &Expr, b: &Expr) -> Expr {
        self.sorted_rows_where(a.clone(), &|row| self.equal(&row, self.partner(&row, b)))
    }

    fn minus(&self, a: &Expr, b: &Expr) -> Expr {
        let differs = |row: Expr| self.equal(&row, self.partner(&row, b)).negated();
        self.sorted_rows_where(maybe_differing(a, b), &differs)
    }

    fn union_or_merge(&self, a: &Expr, b: &Expr) -> Expr {
        let ir = &self.checker.ir;
        let only_in_a = ir.filter(maybe_differing(a, b), |row| {
            ir.bind(self.partner(&row, b), |partner| {
                let is_unmatched = partner.defined().negated();
                if self.call.operator == SetOperator::Merge {
                    return is_unmatched;
                }
                Expr::any([is_unmatched, self.false_unless_conflict(&row, partner)])
            })
        });

        let rows = Expr::concat(vec![only_in_a, b.clone()], self.common.row.clone());
        ir.sort_by_fields(rows, &self.common.key)
    }

    /// `false` for a row that equals its partner, and the error `conflict` for any other.
    fn false_unless_conflict(&self, row: &Expr, partner: Expr) -> Expr {
        let message =
            Message::new(format!("the two sides{} differ at the key ", self.call.location()))
                .arguments(row.attrs(&self.common.key))
                .text(": ")
                .value(row.clone())
                .text(" and ")
                .value(partner.clone());
        Expr::guard(self.equal(row, partner), Expr::bool(false), self.call.conflict(message))
    }

    fn difference(&self, a: &Expr, b: &Expr) -> Expr {
        let changed = self.changed(a, b);
        changes(self.unmatched(b, a), self.unmatched(a, b), changed)
    }

    /// The rows of `ours` that have no partner.
    fn unmatched(&self, ours: &Expr, theirs: &Expr) -> Expr {
        let has_none = |row: Expr| self.partner(&row, theirs).defined().negated();
        self.sorted_rows_where(maybe_differing(ours, theirs), &has_none)
    }

    /// A relation with `{before, after}` for each key that has different rows on the two sides.
    fn changed(&self, a: &Expr, b: &Expr) -> Expr {
        let ir = &self.checker.ir;
        let pairs = ir.map(maybe_differing(a, b), |row| {
            let partner = self.partner(&row, b);
            Expr::positional([row, partner])
        });
        let pairs = ir.filter(pairs, |pair| {
            let before = pair.attr(0);
            let after = pair.attr(1);
            Expr::all([after.defined(), self.equal(&before, after).negated()])
        });
        let rows = ir.map(pairs, |pair| self.changed_row(pair.attr(0), pair.attr(1).narrow()));

        let key: Vec<usize> = (0..self.common.key.len()).collect();
        let ty = Type::relation(rows.ty.row(), key.len(), Entries::Rows)
            .with_relation(|changed| changed.keyed_like = self.common.keyed_like.clone());
        ir.sort_by_fields(rows, &key).retyped(ty)
    }

    /// The key parts, and the entry as it was and as it is.
    fn changed_row(&self, before: Expr, after: Expr) -> Expr {
        let key = self.common.key_fields().cloned().zip(before.attrs(&self.common.key));
        let versions = [("before", before), ("after", after)]
            .map(|(name, row)| (Field::new(name, Type::Unknown), entry_of_row(row, self.common)));
        Expr::tuple(key.chain(versions))
    }

    /// The row of `other` with the same key, or absent.
    fn partner(&self, row: &Expr, other: &Expr) -> Expr {
        let key = &self.common.key;
        self.checker
            .ir
            .lookup(other.clone(), key, row.attrs(key), Yields::Optional)
    }

    fn equal(&self, row: &Expr, partner: Expr) -> Expr {
        let row = self.checker.canonical(row.clone(), self.call.site);
        row.equals(self.checker.canonical(partner, self.call.site))
    }

    fn sorted_rows_where(&self, rows: Expr, condition: &dyn Fn(Expr) -> Expr) -> Expr {
        let ir = &self.checker.ir;
        ir.sort_by_fields(ir.filter(rows, condition), &self.common.key)
    }
}

/// The rows of `ours` that may differ from `theirs`. If both are states of one stored relation, the
/// store can skip what they share, so that comparing with a branch costs only its changes.
fn maybe_differing(ours: &Expr, theirs: &Expr) -> Expr {
    match (&ours.op, &theirs.op) {
        (Op::Stored(a), Op::Stored(b)) if a.path == b.path => {
            Expr::new(Op::Differing, vec![ours.clone(), theirs.clone()], ours.ty.clone())
        }
        _ => ours.clone(),
    }
}
