//! Moving filters towards the data, and fusing steps that follow each other.

use super::{Planner, has_subquery};
use crate::ir::{Expr, Local, Op, Risk};

/// How many operations a condition may gain by being moved below the step that computes its inputs.
const GROWTH: u32 = 48;
/// Beyond this many operations it gains none, so that many steps can't add up.
const GROWN: u32 = 8 * GROWTH;
/// Steps are fused until they have named this many values, since each rewrite goes through them all.
const FUSED_LETS: usize = 12;

impl Planner<'_> {
    pub(super) fn push_down(&self, expr: &Expr) -> Option<Expr> {
        let (input, rest) = expr.args.split_first()?;
        match (&expr.op, input.parts(), rest) {
            (Op::Filter(row), (Op::Filter(inner), [source, first]), [second]) => {
                let (own, first) = self.apart_from(*inner, first, expr);
                let both = [first, self.ir.rename(second, *row, own)];
                Some(source.filter(own, Expr::all(both)))
            }
            (Op::Filter(row), (Op::Join(locals), [members @ .., on]), [condition]) => {
                let rows = locals
                    .iter()
                    .zip(members)
                    .map(|(local, member)| Expr::local(*local, member.ty.row()));
                let joined = Expr::new(Op::Tuple, rows.collect(), input.ty.row());
                (!locals.iter().any(|local| expr.reads(*local))).then(|| {
                    let both =
                        Expr::all([on.clone(), self.ir.substitute(condition, *row, &joined)]);
                    input.with_args(members.iter().cloned().chain([both]).collect())
                })
            }
            (
                Op::Filter(row),
                (Op::Map(_) | Op::Sort { .. } | Op::Group { .. }, _),
                [condition],
            ) => self.filter_first(input, *row, condition),
            (Op::Map(row), (Op::Map(inner), [source, first]), [second])
                if lets_around(first) < FUSED_LETS =>
            {
                let (own, first) = self.apart_from(*inner, first, expr);
                Some(
                    source
                        .map(own, Expr::bind(*row, first, second.clone()))
                        .retyped(expr.ty.clone()),
                )
            }
            // A step that only picks attributes costs nothing to repeat, and hides its input from other rules.
            (
                Op::Sort { row, .. }
                | Op::Group { row, .. }
                | Op::Aggregate { row, .. }
                | Op::FlatMap(row),
                (Op::Map(inner), [source, picked]),
                _,
            ) if picked.is_trivial() && !picked.reads(*row) && !expr.reads(*inner) => {
                let own = Expr::local(*row, source.ty.row());
                let fresh = self.ir.fresh();
                let picked_here = self.ir.substitute(picked, *inner, &own);
                let moved = rest.iter().map(|arg| {
                    self.ir
                        .substitute(&self.ir.rename(arg, *row, fresh), fresh, &picked_here)
                });
                let args = [source.clone()].into_iter().chain(moved).collect();
                Some(match expr.op {
                    Op::Sort { .. } => {
                        input.with_input(Expr::new(expr.op.clone(), args, source.ty.clone()))
                    }
                    _ => Expr::new(expr.op.clone(), args, expr.ty.clone()),
                })
            }
            _ => None,
        }
    }

    /// A row's local and an expression of it, renamed if `other` has a local of that name from outside.
    fn apart_from(&self, row: Local, expr: &Expr, other: &Expr) -> (Local, Expr) {
        let own = if other.reads(row) { self.ir.fresh() } else { row };
        (own, self.ir.rename(expr, row, own))
    }

    /// Moves what it can of a condition to before `step`.
    fn filter_first(&self, step: &Expr, row: Local, condition: &Expr) -> Option<Expr> {
        let source = &step.args[0];
        let (own, source_row) = self.ir.row(source);
        let mut moved = Vec::new();
        let mut kept = Vec::new();
        for condition in condition.conjuncts() {
            // One that varies where the step doesn't would have the step run again for each value.
            let is_local = condition
                .free
                .as_slice()
                .iter()
                .all(|&local| local == row || step.reads(local));
            let below = is_local
                .then(|| self.below(step, row, &condition, &source_row))
                .flatten();
            match below.filter(|below| kept.is_empty() || self.may_move(below, Risk::Overflow)) {
                Some(below) => moved.push(below),
                None => kept.push(condition),
            }
        }

        (!moved.is_empty()).then(|| {
            step.with_input(source.filter(own, Expr::all(moved)))
                .filter(row, Expr::all(kept))
        })
    }

    /// An expression of a step's output row as one of its input row, if that is cheap and exact.
    pub(super) fn below(
        &self,
        step: &Expr,
        row: Local,
        expr: &Expr,
        source_row: &Expr,
    ) -> Option<Expr> {
        let output = match step.parts() {
            (Op::Sort { .. } | Op::Filter(_), _) => source_row.clone(),
            (Op::Map(inner), [_, value]) => self.ir.substitute(value, *inner, source_row),
            (Op::Group { row: inner, aggregates, .. }, [_, args @ ..]) => {
                let keys = &args[..args.len() - aggregates.len()];
                reads_only_fields(expr, row, &|field| field < keys.len()).then_some(())?;
                Expr::new(
                    Op::Tuple,
                    keys.iter()
                        .map(|key| self.ir.substitute(key, *inner, source_row))
                        .collect(),
                    step.ty.row(),
                )
            }
            _ => return None,
        };

        let is_cheap = |value: &Expr| value.size <= GROWTH && !has_subquery(value);
        let cheap = match output.op {
            Op::Tuple => {
                output.is_trivial()
                    || reads_only_fields(expr, row, &|field| {
                        output.args.get(field).is_some_and(is_cheap)
                    })
            }
            _ => output.size <= 16 * GROWTH,
        };

        let below = cheap.then(|| self.applied(row, &output, expr))?;
        (output.is_trivial()
            || (below.size <= (4 * expr.size + GROWTH).min(expr.size.max(GROWN))
                && has_subquery(&below) == has_subquery(expr)))
        .then_some(below)
    }
}

fn lets_around(expr: &Expr) -> usize {
    let body = |expr: &&Expr| matches!(expr.op, Op::Let(_));
    std::iter::successors(Some(expr), |expr| expr.args.last())
        .take_while(body)
        .count()
}

/// Whether `expr` reads of `row` only fields that pass the test.
pub(super) fn reads_only_fields(expr: &Expr, row: Local, test: &impl Fn(usize) -> bool) -> bool {
    match expr.field_of(row) {
        Some(field) => test(field),
        None if !expr.reads(row) => true,
        None => {
            !expr.args.is_empty()
                && crate::grow(|| expr.args.iter().all(|arg| reads_only_fields(arg, row, test)))
        }
    }
}
