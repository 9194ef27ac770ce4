//! Local rewrites, applied until none is left: they undo the checker's expansions, so that the
//! other passes find steps next to each other.

use super::{Planner, row_of};
use crate::ir::{AggregateKind, Comparison, Expr, Local, Lookup, Op, Yields};
use crate::value::Value;

impl Planner<'_> {
    pub(super) fn simplify(&self, expr: &Expr) -> Expr {
        if expr.args.is_empty() || self.simple.borrow().contains_key(&expr.address()) {
            return expr.clone();
        }
        let expr = expr.map_args(|_, arg| self.simplify(arg));
        let rewritten = (self.fuel.get() > 0).then(|| self.rewrite(&expr)).flatten();
        let Some(rewritten) = rewritten else {
            self.simple.borrow_mut().insert(expr.address(), expr.clone());
            return expr;
        };
        self.fuel.set(self.fuel.get().saturating_sub(1));
        crate::grow(|| self.simplify(&rewritten))
    }

    fn rewrite(&self, expr: &Expr) -> Option<Expr> {
        let (op, args) = expr.parts();
        let first = args.first()?;
        match (op, first.parts()) {
            (Op::Let(local), _) => self.inline(*local, first, &args[1]),
            (
                Op::Attr(_) | Op::Defined | Op::Exists | Op::Take | Op::Skip | Op::Numbered,
                (Op::Let(_), _),
            ) => self.float_out(expr),
            (_, (Op::Let(_), _)) if row_of(expr).is_some() => self.float_out(expr),
            (Op::Attr(position), (Op::If, [condition, then, failure]))
                if matches!(failure.op, Op::Fail(_)) =>
            {
                Some(Expr::guard(condition.clone(), then.attr(*position), failure.clone()))
            }
            (Op::Defined, (Op::If, [condition, then, absent]))
                if absent.as_const().is_some_and(Value::is_absent) && !then.ty.is_optional() =>
            {
                Some(condition.clone())
            }
            // `==` takes absent values too, and without the narrowing it can be moved freely.
            (Op::Compare(Comparison::Eq), _) if args.iter().any(|side| side.op == Op::Narrow) => {
                Some(expr.map_args(|_, side| {
                    if side.op == Op::Narrow {
                        side.args[0].clone()
                    } else {
                        side.clone()
                    }
                }))
            }
            (Op::Or, _) => self.factor_out(expr),
            (Op::Exists, (Op::Map(_) | Op::Sort { .. } | Op::Numbered, [input, ..])) => {
                Some(input.exists())
            }
            (Op::Take | Op::Skip, (Op::Map(row), [input, value])) => Some(
                Expr::new(op.clone(), vec![input.clone(), args[1].clone()], input.ty.clone())
                    .map(*row, value.clone()),
            ),
            (
                Op::Item,
                (Op::Stored(_) | Op::Scan(_) | Op::Filter(_) | Op::Map(_) | Op::Sort { .. }, _),
            ) if first.free.is_empty() => take_up_to(expr),
            (
                Op::Aggregate { row, aggregates },
                (Op::Stored(_) | Op::Scan(_) | Op::Filter(_) | Op::Sort { .. }, _),
            ) if matches!(**aggregates, [only] if only.kind == AggregateKind::First) => {
                let value = first.take(Expr::int(1)).map(*row, args[1].clone()).item(Expr::int(0));
                Some(Expr::new(Op::Tuple, vec![value], expr.ty.clone()))
            }
            (Op::Lookup(lookup), (Op::Map(_), _)) if lookup.yields != Yields::Rows => {
                self.find_before_mapping(lookup, expr)
            }
            (Op::Sort { .. }, _) if super::order::is_sorted(expr) => Some(first.clone()),
            _ => self.fuse_with_groups(expr).or_else(|| self.push_down(expr)),
        }
    }

    fn inline(&self, local: Local, value: &Expr, body: &Expr) -> Option<Expr> {
        if value.is_trivial() || uses(body, local, 2) < 2 {
            return Some(self.ir.substitute(body, local, value));
        }

        match value.parts() {
            (Op::Tuple, _) => {
                let mut lets = Vec::new();
                let tuple = value.map_args(|_, field| {
                    if field.is_trivial() {
                        return field.clone();
                    }
                    let (name, read) = self.ir.variable(field.ty.clone());
                    lets.push((name, field.clone()));
                    read
                });

                let body = self.ir.substitute(body, local, &tuple);
                Some(
                    lets.into_iter()
                        .rev()
                        .fold(body, |body, (name, field)| Expr::bind(name, field, body)),
                )
            }
            (Op::Let(inner), [first, rest]) if !body.reads(*inner) || *inner == local => Some(
                Expr::bind(*inner, first.clone(), Expr::bind(local, rest.clone(), body.clone())),
            ),
            _ => None,
        }
    }

    /// Moves a `let` in the first argument to around the operation.
    fn float_out(&self, expr: &Expr) -> Option<Expr> {
        let (Op::Let(local), [value, body]) = expr.args[0].parts() else {
            return None;
        };
        let own = if expr.reads(*local) { self.ir.fresh() } else { *local };
        Some(Expr::bind(own, value.clone(), expr.with_input(self.ir.rename(body, *local, own))))
    }

    /// `(a and b) or (a and c)` is `a and (b or c)`, where `a` can then drive a lookup.
    fn factor_out(&self, either: &Expr) -> Option<Expr> {
        let branches: Vec<Vec<Expr>> = either.args.iter().map(Expr::conjuncts).collect();
        let in_all = |condition: &&Expr| {
            condition.risk == crate::ir::Risk::Safe
                && branches[1..]
                    .iter()
                    .all(|branch| branch.iter().any(|other| self.ir.equivalent(condition, other)))
        };
        let common: Vec<Expr> = branches[0].iter().filter(in_all).cloned().collect();
        let rest = |branch: &Vec<Expr>| {
            Expr::all(
                branch
                    .iter()
                    .filter(|own| !common.iter().any(|shared| self.ir.equivalent(shared, own)))
                    .cloned(),
            )
        };

        (!common.is_empty()).then(|| {
            Expr::all(common.iter().cloned().chain([Expr::any(branches.iter().map(rest))]))
        })
    }

    /// Finds a stored row by its key first, and computes its attributes afterwards.
    fn find_before_mapping(&self, lookup: &Lookup, expr: &Expr) -> Option<Expr> {
        let (Op::Map(row), [table, value]) = expr.args[0].parts() else {
            return None;
        };
        let (keys, wanted) = expr.lookup_sides();
        let keys: Vec<Expr> = keys.iter().map(|key| self.applied(lookup.row, value, key)).collect();
        let is_key = keys.len() == table.stored_key_parts()
            && keys
                .iter()
                .enumerate()
                .all(|(part, key)| key.field_of(*row) == Some(part));
        (is_key && matches!(table.op, Op::Stored(_))).then(|| {
            let found = table.lookup(*row, keys, wanted.to_vec(), lookup.yields);
            self.ir
                .map_present(found, |found| Expr::bind(*row, found, value.clone()))
        })
    }
}

/// An item at a constant position needs no later rows.
fn take_up_to(item: &Expr) -> Option<Expr> {
    let mut source = &item.args[0];
    while let (Op::Map(_), [input, _]) = source.parts() {
        source = input;
    }
    let count = item.args[1]
        .as_const()?
        .as_int()?
        .checked_add(1)
        .filter(|count| *count > 0)?;
    matches!(source.op, Op::Stored(_) | Op::Scan(_) | Op::Filter(_) | Op::Sort { .. })
        .then(|| item.with_input(item.args[0].take(Expr::int(count))))
}

/// How often `expr` reads `local`, counting no further than `enough`.
pub(super) fn uses(expr: &Expr, local: Local, enough: usize) -> usize {
    if !expr.reads(local) {
        return 0;
    }
    let mut count = usize::from(expr.args.is_empty());
    for (position, arg) in expr.args.iter().enumerate() {
        if count < enough && !expr.op.binders(position, expr.args.len()).contains(&local) {
            count += crate::grow(|| uses(arg, local, enough - count));
        }
    }
    count
}
