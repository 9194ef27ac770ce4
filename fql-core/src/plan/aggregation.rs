//! Aggregates with the steps before them folded into their values.
//!
//! In this form, aggregates that filter and map one list in different ways have the same input, so
//! they can be computed together. Aggregate fusion, aggregate merging and decorrelation use it.
//!
//! ```text
//! before  rows |> filter(.a > 0) |> map(.b * 2) |> sum
//! after   rows |> sum(if .a > 0 then .b * 2 else absent)
//! ```

use super::Planner;
use crate::ir::{Aggregate, AggregateKind, Comparison, Expr, Local, Op, View};
use crate::site::Site;
use crate::types::Type;

/// Aggregates over the rows of one list.
pub(super) struct Aggregation {
    pub input: Expr,
    pub row: Local,
    pub calls: Vec<AggregateCall>,
}

pub(super) struct AggregateCall {
    pub aggregate: Aggregate,
    /// What it aggregates of each row.
    pub value: Expr,
    /// The type of its result.
    pub ty: Type,
}

/// The calls' aggregates and their values, as an operation takes them.
pub(super) fn unzip_calls(calls: &[AggregateCall]) -> (Vec<Aggregate>, Vec<Expr>) {
    calls.iter().map(|call| (call.aggregate, call.value.clone())).unzip()
}

/// What an `Aggregate` or an `Exists` gives, from the results of its aggregation's calls.
pub(super) fn result_from_calls(expr: &Expr, results: Vec<Expr>) -> Expr {
    match (&expr.op, results.as_slice()) {
        (Op::Exists, [count]) => count.compare(Comparison::Gt, Expr::int(0)),
        _ => Expr::tuple_as(results, expr.ty.clone()),
    }
}

impl Planner<'_> {
    /// An `Aggregate`, over the list that its filters and maps start from.
    pub(super) fn folded_aggregate(&self, expr: &Expr) -> Option<Aggregation> {
        let view = expr.as_aggregate()?;
        let calls = view
            .aggregates
            .iter()
            .zip(view.values)
            .zip(expr.ty.fields())
            .map(|((&aggregate, value), field)| AggregateCall {
                aggregate,
                value: value.clone(),
                ty: field.ty.clone(),
            })
            .collect();
        Some(self.fold_steps(Aggregation { input: view.input.clone(), row: view.row, calls }))
    }

    /// A count of the rows of `list`, over the list that its filters and maps start from.
    pub(super) fn folded_count(&self, list: &Expr, site: Site) -> Aggregation {
        let count = AggregateCall {
            aggregate: Aggregate { kind: AggregateKind::Count, site },
            value: Expr::bool(true),
            ty: Type::Int,
        };
        let row = self.ir.fresh();
        self.fold_steps(Aggregation { input: list.clone(), row, calls: vec![count] })
    }

    fn fold_steps(&self, aggregation: Aggregation) -> Aggregation {
        let Aggregation { mut input, mut row, mut calls } = aggregation;

        // Only then can a row be dropped by making its value absent. Such aggregates don't observe
        // the order of rows either.
        let skips_absent = calls.iter().all(|call| call.aggregate.kind.skips_absent());

        loop {
            let earlier_row = self.ir.fresh();
            let earlier_input = match input.view() {
                View::Filter { input, row: filtered, condition } if skips_absent => {
                    for call in &mut calls {
                        let condition = self.ir.rename(condition, filtered, earlier_row);
                        let value = self.ir.rename(&call.value, row, earlier_row);
                        call.value = Expr::when(condition, value);
                    }
                    input
                }
                View::Map { input, row: mapped, value } => {
                    for call in &mut calls {
                        let value = self.ir.rename(value, mapped, earlier_row);
                        call.value = self.simplify_let(row, &value, &call.value);
                    }
                    input
                }
                View::Sort(sort) if skips_absent => {
                    for call in &mut calls {
                        call.value = self.ir.rename(&call.value, row, earlier_row);
                    }
                    sort.input
                }
                _ => return Aggregation { input, row, calls },
            };

            input = earlier_input.clone();
            row = earlier_row;
        }
    }
}
