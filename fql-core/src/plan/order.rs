//! What is known of the order of rows, and the order in which conditions are tried.

use super::{Planner, has_subquery, row_of};
use crate::ir::{Expr, Op, Risk, Yields};
use crate::scalar::Func;
use crate::types::Type;

/// Fields by which a list's rows strictly ascend.
pub(super) fn ascending_key(list: &Expr) -> Option<Vec<usize>> {
    crate::grow(|| match list.parts() {
        (Op::Stored(table), _) => Some((0..table.key_parts).collect()),
        (Op::Group { aggregates, ordered: true, .. }, args) => {
            Some((0..args.len() - 1 - aggregates.len()).collect())
        }
        (Op::Numbered, _) => Some(vec![0]),
        (Op::Filter(_) | Op::Take | Op::Skip | Op::Differing, [input, ..]) => ascending_key(input),
        (Op::Lookup(lookup), [input, ..]) if lookup.yields == Yields::Rows => ascending_key(input),
        (Op::Map(row), [input, value]) => {
            let mut tuple = value;
            while let (Op::Let(local), [_, body]) = tuple.parts() {
                tuple = Some(body).filter(|_| local != row)?;
            }

            let moved = |field: usize| {
                tuple
                    .args
                    .iter()
                    .position(|value| value.field_of(*row) == Some(field))
            };
            ascending_key(input)
                .filter(|_| tuple.op == Op::Tuple)?
                .into_iter()
                .map(moved)
                .collect()
        }
        _ => None,
    })
}

/// Whether a sort's input is in its order already.
pub(super) fn is_sorted(sort: &Expr) -> bool {
    let (Op::Sort { row, descending }, [input, keys @ ..]) = sort.parts() else {
        return false;
    };
    let agrees = |known: Vec<usize>| {
        keys.iter()
            .zip(&**descending)
            .zip(known)
            .all(|((key, descending), field)| !descending && key.field_of(*row) == Some(field))
    };
    keys.is_empty() || ascending_key(input).is_some_and(agrees)
}

impl Planner<'_> {
    /// Tries first the conditions that reject the most rows for their cost.
    pub(super) fn order_conditions(&self, expr: &Expr) -> Expr {
        if let Some(row) = row_of(expr) {
            self.note_source(row, &expr.args[0]);
        }

        let expr = expr.map_args(|_, arg| self.order_conditions(arg));
        if expr.op != Op::And || expr.args.len() > 64 {
            return expr;
        }

        let mut ordered: Vec<(f64, Expr)> = Vec::new();
        for condition in &expr.args {
            let rank = cost(condition) / (1.0 - self.selectivity(condition)).max(0.01);
            let place = ordered
                .iter()
                .rposition(|(earlier, _)| *earlier <= rank)
                .map_or(0, |earlier| earlier + 1);
            let moves = place < ordered.len() && self.may_move(condition, Risk::Overflow);
            ordered.insert(if moves { place } else { ordered.len() }, (rank, condition.clone()));
        }

        Expr::all(ordered.into_iter().map(|(_, condition)| condition))
    }
}

/// Roughly the nanoseconds that an expression takes for one row.
fn cost(expr: &Expr) -> f64 {
    let own = match &expr.op {
        _ if expr.free.is_empty() => return 0.0,
        Op::ForeignKeyMap(_) => return 2.0 + cost(&expr.args[1]),
        Op::Scalar { func: Func::Like | Func::Contains | Func::Matches, .. } => 20.0,
        Op::Attr(_) if *expr.ty.bare() == Type::String => 2.0,
        Op::Lookup(_) => 10.0,
        Op::Aggregate { .. } | Op::Exists | Op::Closure(..) | Op::Recursive(_)
            if has_subquery(expr) =>
        {
            40.0
        }
        Op::Local(_) | Op::Not | Op::And | Op::Or => 0.0,
        _ => 0.5,
    };
    own + crate::grow(|| expr.args.iter().map(cost).sum::<f64>())
}
