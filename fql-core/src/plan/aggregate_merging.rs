//! Aggregate merging: several aggregates or groupings of one input share one pass over it.
//!
//! ```text
//! before  {low: min(sales, .amount), high: max(sales, .amount)}
//! after   let both = Aggregate(sales, min(.amount), max(.amount)); {low: both.0, high: both.1}
//! ```
//!
//! Where there are groupings among them, as in a `rollup`, the result is a `MultiAggregate`.
//!
//! Only those in one *region* are merged. A region is an expression down to where something is
//! bound or may be skipped, so all of it is evaluated together, and with the same locals.

use std::ops::Range;

use super::Planner;
use super::aggregation::{AggregateCall, result_from_calls, unzip_calls};
use crate::ir::{AggregateView, Expr, Local, Op};
use crate::types::{Field, Type};

/// One operation that does the work of several *summaries*: `Aggregate`s and `Group`s.
struct Merged {
    expr: Expr,
    /// Where each summary's result is in it.
    places: Vec<Place>,
    /// In a `MultiAggregate`, the field that has the tuple of the aggregates.
    aggregates_field: Option<usize>,
}

enum Place {
    /// This field of the `MultiAggregate`.
    Group(usize),
    /// These fields in the tuple of the aggregates.
    Aggregates(Range<usize>),
}

impl Merged {
    /// The result of `summary`, which was at `position`, read from the merged operation's `value`.
    fn result_of(&self, summary: &Expr, position: usize, value: &Expr) -> Expr {
        match &self.places[position] {
            Place::Group(field) => value.attr(*field),
            Place::Aggregates(fields) => {
                let tuple = self.aggregates_field.map_or(value.clone(), |field| value.attr(field));
                result_from_calls(summary, fields.clone().map(|field| tuple.attr(field)).collect())
            }
        }
    }
}

impl Planner<'_> {
    pub(super) fn merge_aggregates(&self, expr: &Expr) -> Expr {
        self.simplify(&self.merge_region(expr))
    }

    fn merge_region(&self, region: &Expr) -> Expr {
        let mut region = self.merge_inner_regions(region);
        let mut unmerged = Vec::new();
        find_summaries(&region, &mut unmerged);

        let mut lets = Vec::new();
        while let Some(last) = unmerged.pop() {
            let Some(input) = self.sharable_input(&last) else {
                continue;
            };

            let has_same_input = |other: &mut Expr| {
                self.sharable_input(other)
                    .is_some_and(|other| self.ir.equivalent(&input, &other))
            };
            let mut summaries: Vec<Expr> = unmerged.extract_if(.., has_same_input).collect();
            if summaries.is_empty() {
                continue;
            }
            summaries.push(last);

            let merged = self.merge(&input, &summaries);
            let (local, name) = self.ir.variable(merged.expr.ty.clone());
            region = replace_in_region(&region, &|expr| {
                let position = summaries.iter().position(|summary| summary.is(expr))?;
                Some(merged.result_of(expr, position, &name))
            });
            lets.push((local, merged.expr));
        }

        for (local, value) in lets {
            region = Expr::bind(local, value, region);
        }
        region
    }

    fn merge_inner_regions(&self, expr: &Expr) -> Expr {
        expr.map_args(|position, arg| {
            if starts_region(expr, position) {
                self.merge_region(arg)
            } else {
                self.merge_inner_regions(arg)
            }
        })
    }

    /// The list that a summary goes through, if it is one that others can name too.
    fn sharable_input(&self, summary: &Expr) -> Option<Expr> {
        let mut input = summary.input()?.clone();

        if !input.is_scan()
            && let Some(folded) = self.folded_aggregate(summary)
        {
            // A filter on a table skips chunks, which is worth more than a shared pass.
            if folded.input.is_scan() {
                return None;
            }
            input = folded.input;
        }

        input.is_trivial().then_some(input)
    }

    fn merge(&self, input: &Expr, summaries: &[Expr]) -> Merged {
        // Each summary's scan was pruned to its own columns.
        let input = input.with_columns(None);
        let (local, shared_input) = self.ir.variable(input.ty.clone());
        let row = self.ir.fresh();

        let mut calls = Vec::new();
        let mut parts = Vec::new();
        let mut places = Vec::new();
        for summary in summaries {
            let Some(folded) = self.folded_aggregate(summary) else {
                places.push(Place::Group(parts.len()));
                parts.push(summary.with_input(shared_input.clone()));
                continue;
            };

            places.push(Place::Aggregates(calls.len()..calls.len() + folded.calls.len()));
            for call in folded.calls {
                let value = self.ir.rename(&call.value, folded.row, row);
                calls.push(AggregateCall { value, ..call });
            }
        }

        if parts.is_empty() {
            let expr = aggregate_of_calls(&input, row, &calls);
            return Merged { expr, places, aggregates_field: None };
        }

        let aggregates_field = Some(parts.len());
        if !calls.is_empty() {
            parts.push(aggregate_of_calls(&shared_input, row, &calls));
        }
        Merged { expr: input.multi_aggregate(local, parts), places, aggregates_field }
    }
}

fn aggregate_of_calls(input: &Expr, row: Local, calls: &[AggregateCall]) -> Expr {
    let fields = calls.iter().zip(1..).map(|(call, number)| {
        Field::new(format!("{}_{number}", call.aggregate.kind.name()), call.ty.clone())
    });
    let (aggregates, values) = unzip_calls(calls);
    AggregateView { input, row, values: &values, aggregates: &aggregates }
        .build(Type::tuple(fields.collect()))
}

fn starts_region(expr: &Expr, position: usize) -> bool {
    expr.may_skip(position) || !expr.binders(position).is_empty()
}

/// Collects the outermost summaries of a region.
fn find_summaries(expr: &Expr, found: &mut Vec<Expr>) {
    if matches!(expr.op, Op::Aggregate { .. } | Op::Group { .. }) {
        if !found.iter().any(|known| known.is(expr)) {
            found.push(expr.clone());
        }
        return;
    }

    for (position, arg) in expr.args.iter().enumerate() {
        if !starts_region(expr, position) {
            crate::grow(|| find_summaries(arg, found));
        }
    }
}

fn replace_in_region(expr: &Expr, replacement: &dyn Fn(&Expr) -> Option<Expr>) -> Expr {
    if let Some(replaced) = replacement(expr) {
        return replaced;
    }

    expr.map_args(|position, arg| {
        if starts_region(expr, position) {
            arg.clone()
        } else {
            replace_in_region(arg, replacement)
        }
    })
}
