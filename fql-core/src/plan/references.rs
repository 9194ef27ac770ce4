//! Computing what depends on a reference alone once for each row that it can refer to. A filter on
//! the target then becomes a bitmap over its keys.

use super::{Planner, has_subquery};
use crate::ir::{Access, Expr, Local, Lookup, Op, Risk, Yields};

impl Planner<'_> {
    pub(super) fn follow_references(&self, expr: &Expr) -> Expr {
        if expr.free.is_empty() && expr.args.is_empty() {
            return expr.clone();
        }
        if let Some(through) = self.through(expr) {
            return through;
        }
        if expr.op == Op::And {
            return Expr::all(self.gathered(&expr.args).iter().map(|condition| {
                match self.through(condition) {
                    Some(through) => through,
                    None => condition.map_args(|_, arg| self.follow_references(arg)),
                }
            }));
        }
        expr.map_args(|_, arg| self.follow_references(arg))
    }

    /// The conditions, with those on one reference brought together.
    fn gathered(&self, conditions: &[Expr]) -> Vec<Expr> {
        let mut gathered: Vec<(Option<Expr>, Expr)> = Vec::new();
        for condition in conditions {
            let reference = self
                .only_reference(condition)
                .filter(|_| self.may_move(condition, Risk::Overflow));
            let same = |known: &Option<Expr>| {
                known
                    .as_ref()
                    .zip(reference.as_ref())
                    .is_some_and(|(a, b)| self.ir.equivalent(a, b))
            };
            match gathered.iter_mut().find(|(known, _)| same(known)) {
                Some((_, together)) => *together = Expr::all([together.clone(), condition.clone()]),
                None => gathered.push((reference, condition.clone())),
            }
        }
        gathered.into_iter().map(|(_, condition)| condition).collect()
    }

    fn through(&self, expr: &Expr) -> Option<Expr> {
        // Reading one attribute of the target is a lookup and nothing more.
        let is_worthwhile =
            expr.ty.present().is_scalar() && expr.size < 2000 && !expr.free.is_empty();
        let reference = is_worthwhile.then(|| self.only_reference(expr)).flatten()?;
        let table = &reference.args[0];
        let key = &reference.args[2];
        let (row, target) = self.ir.row(table);
        let value = self.with_target(expr, &reference, &target);
        (value.field_of(row).is_none() && self.may_move(&value, Risk::Overflow)).then_some(())?;
        let inner = value.map_args(|_, arg| self.follow_references(arg));
        let value = self.through(&value).unwrap_or(inner);
        Some(Expr::new(
            Op::ForeignKeyMap(row),
            vec![table.clone(), key.clone(), value],
            expr.ty.clone(),
        ))
    }

    /// The followed reference that is all that an expression reads of any row.
    fn only_reference(&self, expr: &Expr) -> Option<Expr> {
        let mut first = None;
        expr.contains(&mut |inner| {
            first = Some(inner.clone()).filter(|inner| {
                is_reference(inner) && inner.args[2].is_trivial() && !inner.args[2].free.is_empty()
            });
            first.is_some()
        });
        let reference = first.filter(|_| !has_subquery(expr))?;
        let is_outer = reference.free.as_slice().iter().all(|&local| expr.reads(local));
        let probe = Local(u32::MAX);
        (is_outer
            && self
                .with_target(expr, &reference, &Expr::local(probe, reference.ty.clone()))
                .free
                .is_within(probe))
        .then_some(reference)
    }

    fn with_target(&self, expr: &Expr, reference: &Expr, target: &Expr) -> Expr {
        match expr.free.is_empty() {
            true => expr.clone(),
            false if is_reference(expr) && self.ir.equivalent(reference, expr) => target.clone(),
            false => expr.map_args(|_, arg| self.with_target(arg, reference, target)),
        }
    }
}

fn is_reference(expr: &Expr) -> bool {
    matches!(expr.parts(), (Op::Lookup(Lookup { yields: Yields::Row, access: Access::Key, .. }), [table, _, _]) if table.stored_key_parts() == 1)
}
