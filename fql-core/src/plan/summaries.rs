//! Computing several aggregates or groupings of one input in one pass over it.

use super::Planner;
use super::groups::{Summary, is_optional_argument, summary_result};
use crate::ir::{Expr, Op};
use crate::types::{Field, Type};

impl Planner<'_> {
    pub(super) fn merge_summaries(&self, expr: &Expr) -> Expr {
        self.simplify(&self.merge_region(expr))
    }

    /// A region is an expression up to where something is bound or evaluated only sometimes.
    fn merge_region(&self, region: &Expr) -> Expr {
        let mut region = self.merge_inner_regions(region);
        let mut found = Vec::new();
        find_summaries(&region, &mut found);
        let mut lets = Vec::new();
        while let Some(first) = found.pop() {
            let Some(input) = self.shared_input(&first) else {
                continue;
            };

            let same = |other: &mut Expr| {
                self.shared_input(other)
                    .is_some_and(|other| self.ir.equivalent(&input, &other))
            };
            let mut together: Vec<Expr> = found.extract_if(.., same).collect();
            if together.is_empty() {
                continue;
            }

            together.push(first);
            let (merged, results) = self.merged(input, &together);
            let (local, name) = self.ir.variable(merged.ty.clone());
            region = replaced(&region, &|expr| {
                together
                    .iter()
                    .position(|old| old.is(expr))
                    .map(|position| results(&name, position))
            });

            lets.push((local, merged));
        }

        lets.into_iter()
            .fold(region, |body, (local, value)| Expr::bind(local, value, body))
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
    fn shared_input(&self, expr: &Expr) -> Option<Expr> {
        let input = match &expr.op {
            Op::Aggregate { aggregates, .. } if !expr.args[0].is_scan() => {
                // A filter on a stored relation skips chunks, which is worth more than a shared pass.
                self.summary(expr, aggregates.first()?.site)
                    .map(|summary| summary.input)
                    .filter(|input| !input.is_scan())?
            }
            _ => expr.args[0].clone(),
        };
        input.is_trivial().then_some(input)
    }

    /// One operation for all the summaries, and how to read each one's result from it.
    fn merged<'s>(
        &self,
        input: Expr,
        summaries: &'s [Expr],
    ) -> (Expr, impl Fn(&Expr, usize) -> Expr + use<'s>) {
        let input = match &input.op {
            Op::Stored(table) => Expr::new(
                Op::Stored(crate::ir::Table { columns: None, ..(**table).clone() }.into()),
                Vec::new(),
                input.ty.clone(),
            ),
            Op::Scan(scan) => Expr::new(
                Op::Scan(crate::ir::Scan { columns: None, ..(**scan).clone() }.into()),
                Vec::new(),
                input.ty.clone(),
            ),
            _ => input,
        };

        let has_groups = summaries.iter().any(|summary| matches!(summary.op, Op::Group { .. }));
        let (local, shared) = self.ir.variable(input.ty.clone());
        let source = if has_groups { shared } else { input.clone() };
        let row = self.ir.fresh();
        let mut all = Vec::new();
        let mut groups = Vec::new();
        let mut places = Vec::new();
        for summary in summaries {
            let folded = if let Op::Aggregate { aggregates, .. } = &summary.op {
                self.summary(summary, aggregates[0].site)
            } else {
                None
            };
            match folded {
                Some(Summary { row: own, values, types, .. }) => {
                    places.push(all.len()..all.len() + values.len());
                    all.extend(values.into_iter().zip(types).map(|((aggregate, value), ty)| {
                        (aggregate, self.ir.rename(&value, own, row), ty)
                    }));
                }
                None => {
                    places.push(groups.len()..groups.len());
                    groups.push(summary.with_input(source.clone()));
                }
            }
        }

        let fields = all.iter().enumerate().map(|(position, (aggregate, _, ty))| {
            Field::new(format!("{}_{}", aggregate.kind.name(), position + 1), ty.clone())
        });

        let op = Op::Aggregate {
            row,
            aggregates: all.iter().map(|(aggregate, ..)| *aggregate).collect(),
        };
        let aggregate = Expr::new(
            op,
            [source]
                .into_iter()
                .chain(all.iter().map(|(_, value, _)| value.clone()))
                .collect(),
            Type::tuple(fields.collect()),
        );
        let last = groups.len();
        let merged = if has_groups {
            groups.extend((!all.is_empty()).then_some(aggregate));
            let ty = Expr::positional(groups.iter().cloned()).ty.clone();
            Expr::new(Op::MultiAggregate(local), [input].into_iter().chain(groups).collect(), ty)
        } else {
            aggregate
        };
        let results = move |merged: &Expr, position: usize| match (
            &summaries[position],
            places[position].clone(),
        ) {
            (group, place) if matches!(group.op, Op::Group { .. }) => merged.attr(place.start),
            (summary, place) => {
                let aggregates = if has_groups { merged.attr(last) } else { merged.clone() };
                summary_result(summary, place.map(|field| aggregates.attr(field)).collect())
            }
        };

        (merged, results)
    }
}

fn starts_region(expr: &Expr, position: usize) -> bool {
    is_optional_argument(&expr.op, position, expr.args.len())
        || !expr.op.binders(position, expr.args.len()).is_empty()
}

fn find_summaries(expr: &Expr, found: &mut Vec<Expr>) {
    if matches!(expr.op, Op::Aggregate { .. } | Op::Group { .. }) {
        if !found.iter().any(|known| known.is(expr)) {
            found.push(expr.clone());
        }
        return;
    }
    let inside = expr
        .args
        .iter()
        .enumerate()
        .filter(|(position, _)| !starts_region(expr, *position));
    inside.for_each(|(_, arg)| crate::grow(|| find_summaries(arg, found)));
}

fn replaced(expr: &Expr, replacement: &impl Fn(&Expr) -> Option<Expr>) -> Expr {
    replacement(expr).unwrap_or_else(|| {
        expr.map_args(|position, arg| {
            if starts_region(expr, position) {
                arg.clone()
            } else {
                replaced(arg, replacement)
            }
        })
    })
}
