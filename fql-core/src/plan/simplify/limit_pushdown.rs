//! Limit pushdown: a step that wants few rows says so as near to their source as it can. There a
//! scan stops early, and a sort keeps only its top rows.
//!
//! ```text
//! before  (sales |> sort(.amount) |> map(.day))(2)
//! after   (sales |> sort(.amount) |> take(3) |> map(.day))(2)
//! ```

use crate::ir::{AggregateKind, AggregateView, Expr, Op, View};

/// `map |> take` is `take |> map`, and likewise for `skip`.
pub(super) fn below_projection(limit: &Expr) -> Option<Expr> {
    let View::Map { input, row, value } = limit.input()?.view() else {
        return None;
    };
    let count = limit.after_input().iter().cloned();
    let limited = Expr::step(limit.op.clone(), input.clone(), count, input.ty.clone());
    Some(limited.map(row, value.clone()))
}

/// An item at a constant position needs no later rows.
pub(super) fn for_item(item: &Expr, list: &Expr, position: &Expr) -> Option<Expr> {
    if !list.free.is_empty() {
        return None;
    }

    let mut source = list;
    while let View::Map { input, .. } = source.view() {
        source = input;
    }

    let count = position.as_const()?.as_int()?.checked_add(1)?;
    (count > 0 && gains_from_limit(source)).then(|| item.with_input(list.take(Expr::int(count))))
}

/// `first` needs one row.
pub(super) fn for_first(expr: &Expr, aggregate: AggregateView) -> Option<Expr> {
    let ([only], [value]) = (aggregate.aggregates, aggregate.values) else {
        return None;
    };
    if only.kind != AggregateKind::First || !gains_from_limit(aggregate.input) {
        return None;
    }

    let first = aggregate
        .input
        .take(Expr::int(1))
        .map(aggregate.row, value.clone())
        .item(Expr::int(0));
    Some(Expr::tuple_as(vec![first], expr.ty.clone()))
}

/// Whether a step does less work when only its first rows are taken.
fn gains_from_limit(step: &Expr) -> bool {
    step.is_scan() || matches!(step.op, Op::Filter(_) | Op::Sort { .. })
}
