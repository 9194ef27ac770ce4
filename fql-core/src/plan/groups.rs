//! Computing aggregates of groups while grouping, so that the groups themselves are never built.

use super::pushdown::reads_only_fields;
use super::{Planner, row_of};
use crate::ir::{Aggregate, AggregateKind, Comparison, Expr, Local, Op, Risk};
use crate::types::{Field, Type};

/// An aggregate or a test for rows, with the steps before it folded into its values.
pub(super) struct Summary {
    pub input: Expr,
    pub row: Local,
    pub values: Vec<(Aggregate, Expr)>,
    /// The aggregates' types.
    pub types: Vec<Type>,
}

/// A grouping that gains aggregates.
struct Fusing<'a> {
    group: &'a Expr,
    /// The consumer's local for the groups.
    row: Local,
    /// The locals that the consumer has from outside.
    outer: &'a [Local],
    added: Vec<(Aggregate, Expr, Type)>,
}

impl Fusing<'_> {
    fn row_type(&self) -> Type {
        let old = self.group.ty.row();
        let added =
            self.added
                .iter()
                .zip(old.fields().len()..)
                .map(|((aggregate, _, ty), position)| {
                    Field::new(format!("{}_{position}", aggregate.kind.name()), ty.clone())
                });
        Type::tuple(old.fields().iter().cloned().chain(added).collect())
    }
}

impl Planner<'_> {
    /// `expr` as aggregates of the list that its filters and maps start from.
    pub(super) fn summary(&self, expr: &Expr, site: crate::site::Site) -> Option<Summary> {
        let mut summary = match expr.parts() {
            (Op::Aggregate { row, aggregates }, [input, values @ ..]) => Summary {
                input: input.clone(),
                row: *row,
                values: aggregates.iter().copied().zip(values.iter().cloned()).collect(),
                types: expr.ty.fields().iter().map(|field| field.ty.clone()).collect(),
            },
            (Op::Exists, [input]) => {
                let values =
                    vec![(Aggregate { kind: AggregateKind::Count, site }, Expr::bool(true))];
                Summary {
                    input: input.clone(),
                    row: self.ir.fresh(),
                    values,
                    types: vec![Type::Int],
                }
            }
            _ => return None,
        };

        let skips = summary
            .values
            .iter()
            .all(|(aggregate, _)| aggregate.kind.skips_absent());
        loop {
            let step = summary.input.clone();
            let own = self.ir.fresh();
            let change: &dyn Fn(&Expr) -> Expr = match step.parts() {
                (Op::Filter(row), [_, condition]) if skips => &|value| {
                    Expr::when(
                        self.ir.rename(condition, *row, own),
                        self.ir.rename(value, summary.row, own),
                    )
                },
                (Op::Map(row), [_, mapped]) => {
                    &|value| self.applied(summary.row, &self.ir.rename(mapped, *row, own), value)
                }
                (Op::Sort { .. }, _) if skips => &|value| self.ir.rename(value, summary.row, own),
                _ => return Some(summary),
            };

            let values = summary
                .values
                .iter()
                .map(|(aggregate, value)| (*aggregate, change(value)))
                .collect();
            summary =
                Summary { input: step.args[0].clone(), row: own, values, types: summary.types };
        }
    }

    /// Moves the aggregates that a step takes of each group's members into the grouping.
    pub(super) fn fuse_with_groups(&self, expr: &Expr) -> Option<Expr> {
        let row = row_of(expr).filter(|_| {
            !matches!(
                expr.op,
                Op::Unique(..) | Op::Window { .. } | Op::ForeignKeyMap(_) | Op::Lookup(_)
            )
        })?;

        let mut group = &expr.args[0];
        let mut between = Vec::new();
        while matches!(group.op, Op::Filter(_) | Op::Sort { .. } | Op::Take | Op::Skip) {
            between.push(group);
            group = &group.args[0];
        }

        let Op::Group { row: member, aggregates, ordered } = &group.op else {
            return None;
        };

        aggregates
            .iter()
            .any(|aggregate| aggregate.kind == AggregateKind::Collect)
            .then_some(())?;
        let width = group.args.len() - 1;
        let mut fusing = Fusing { group, row, outer: group.free.as_slice(), added: Vec::new() };
        let args: Vec<Expr> = expr.args[1..]
            .iter()
            .map(|arg| self.fused(arg, &mut fusing, !between.is_empty()))
            .collect();
        (!fusing.added.is_empty()).then_some(())?;

        let old_row = group.ty.row();
        let new_row = fusing.row_type();
        let aggregates = aggregates
            .iter()
            .copied()
            .chain(fusing.added.iter().map(|(aggregate, ..)| *aggregate))
            .collect();
        let values = group
            .args
            .iter()
            .cloned()
            .chain(fusing.added.into_iter().map(|(_, value, _)| value))
            .collect();
        let group = Expr::new(
            Op::Group { row: *member, aggregates, ordered: *ordered },
            values,
            Type::list(new_row.clone()),
        );

        // What takes a whole row must not see the new fields.
        let as_before = |row: Local| {
            Expr::new(
                Op::Tuple,
                (0..width)
                    .map(|field| Expr::local(row, new_row.clone()).attr(field))
                    .collect(),
                old_row.clone(),
            )
        };

        let rebuilt = |step: &Expr, input: Expr, args: &[Expr]| {
            let narrowed = |arg: &Expr| {
                row_of(step).map_or(arg.clone(), |row| whole_replaced(arg, row, &as_before(row)))
            };
            let ty = if matches!(step.op, Op::Filter(_) | Op::Sort { .. } | Op::Take | Op::Skip) {
                input.ty.clone()
            } else {
                step.ty.clone()
            };
            Expr::new(
                step.op.clone(),
                [input].into_iter().chain(args.iter().map(narrowed)).collect(),
                ty,
            )
        };

        let input = between
            .into_iter()
            .rev()
            .fold(group, |input, step| rebuilt(step, input, &step.args[1..]));
        let result = rebuilt(expr, input, &args);
        Some(if matches!(expr.op, Op::Filter(_) | Op::Sort { .. }) {
            result.map(row, as_before(row))
        } else {
            result
        })
    }

    /// `expr` with its aggregates of the members read from the group's row.
    fn fused(&self, expr: &Expr, fusing: &mut Fusing, is_conditional: bool) -> Expr {
        if !expr.reads(fusing.row) {
            return expr.clone();
        }
        if let Some(result) = self.fused_summary(expr, fusing, is_conditional) {
            return result;
        }
        let count = expr.args.len();
        expr.map_args(|position, arg| {
            match expr.op.binders(position, count).contains(&fusing.row) {
                true => arg.clone(),
                false => self.fused(
                    arg,
                    fusing,
                    is_conditional || is_optional_argument(&expr.op, position, count),
                ),
            }
        })
    }

    fn fused_summary(
        &self,
        expr: &Expr,
        fusing: &mut Fusing,
        is_conditional: bool,
    ) -> Option<Expr> {
        let Op::Group { aggregates, .. } = &fusing.group.op else {
            return None;
        };

        let fields = &fusing.group.args[1..];
        let keys = fusing.group.args.len() - 1 - aggregates.len();
        let summary = self.summary(expr, aggregates[0].site)?;
        let collected = summary.input.field_of(fusing.row).filter(|&field| {
            field >= keys
                && aggregates
                    .get(field - keys)
                    .is_some_and(|a| a.kind == AggregateKind::Collect)
        })?;

        let is_movable = |value: &Expr| {
            let known = |local: &Local| {
                [summary.row, fusing.row].contains(local) || fusing.outer.contains(local)
            };
            value.free.as_slice().iter().all(known)
                && reads_only_fields(value, fusing.row, &|field| field < keys)
        };
        (summary.values.iter().all(|(_, value)| is_movable(value))
            && (!is_conditional || self.may_move(expr, Risk::Overflow)))
        .then_some(())?;
        let key = Expr::new(Op::Tuple, fields[..keys].to_vec(), fusing.group.ty.row());
        let results = summary
            .values
            .iter()
            .zip(&summary.types)
            .map(|((aggregate, value), ty)| {
                let own = self.ir.fresh();
                let value = self.applied(own, &key, &self.ir.rename(value, fusing.row, own));
                let value = self.applied(summary.row, &fields[collected], &value);
                let known = fusing.added.iter().position(|(other, added, _)| {
                    other.kind == aggregate.kind && self.ir.equivalent(added, &value)
                });
                let position = known.unwrap_or(fusing.added.len());
                fusing
                    .added
                    .extend(known.is_none().then(|| (*aggregate, value, ty.clone())));
                Expr::local(fusing.row, fusing.row_type()).attr(fields.len() + position)
            });

        Some(summary_result(expr, results.collect()))
    }
}

/// What `expr` gives, from the values of its summary's aggregates.
pub(super) fn summary_result(expr: &Expr, results: Vec<Expr>) -> Expr {
    match (&expr.op, results.as_slice()) {
        (Op::Exists, [count]) => count.compare(Comparison::Gt, Expr::int(0)),
        _ => Expr::new(Op::Tuple, results, expr.ty.clone()),
    }
}

/// Whether an operation may leave this argument unevaluated.
pub(super) fn is_optional_argument(op: &Op, position: usize, count: usize) -> bool {
    (position > 0 && matches!(op, Op::If | Op::And | Op::Or))
        || matches!(op, Op::Fail(_))
        || op.repeats(position, count)
}

/// `expr` with `whole` wherever it reads `row` other than by a field.
fn whole_replaced(expr: &Expr, row: Local, whole: &Expr) -> Expr {
    match expr.as_local() {
        _ if !expr.reads(row) || expr.field_of(row).is_some() => expr.clone(),
        Some(_) => whole.clone(),
        None => expr.map_args(|position, arg| {
            match expr.op.binders(position, expr.args.len()).contains(&row) {
                true => arg.clone(),
                false => whole_replaced(arg, row, whole),
            }
        }),
    }
}
