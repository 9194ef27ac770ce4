//! Predicate pushdown: filters move towards the data.
//!
//! ```text
//! before  sales |> extend(twice: .amount * 2) |> sort(.day) |> filter(.twice > 9)
//! after   sales |> filter(.amount * 2 > 9) |> extend(twice: .amount * 2) |> sort(.day)
//! ```
//!
//! A filter passes a `Map` and a `Sort`, and a `Group` if it reads only keys. It merges with
//! another filter, and with the condition of a `Join`.

use super::aggregate_fusion::key_tuple;
use crate::ir::{Expr, JoinView, Local, Risk, View};
use crate::plan::Planner;
use crate::plan::properties::{has_subquery, reads_only_fields};

// A condition that moves below a `Map` repeats the work of the attributes that it reads. These
// limits, in operations, keep that cheaper than the rows that it saves.

/// The largest attribute that a condition may repeat.
const LARGEST_REPEATED_FIELD: u32 = 48;
/// The largest row that it may repeat where that isn't a plain tuple, and so has to be tried whole.
const LARGEST_REPEATED_ROW: u32 = 16 * LARGEST_REPEATED_FIELD;
/// One move may make a condition this many times as large, and larger by one attribute.
const MOST_GROWTH: u32 = 4;
/// Beyond this size a condition may not grow at all, so that many moves can't add up.
const LARGEST_GROWN: u32 = 8 * LARGEST_REPEATED_FIELD;

impl Planner<'_> {
    /// `input`, `row` and `condition` are the parts of `filter`.
    pub(super) fn push_down_predicate(
        &self,
        filter: &Expr,
        input: &Expr,
        row: Local,
        condition: &Expr,
    ) -> Option<Expr> {
        match input.view() {
            View::Filter { input: source, row: source_row, condition: first } => {
                let own = self.unread_by(filter, source_row);
                let first = self.ir.rename(first, source_row, own);
                let second = self.ir.rename(condition, row, own);
                Some(source.filter(own, Expr::all([first, second])))
            }
            // The join's locals would capture those of the same name that the filter reads.
            View::Join(join) if join.rows.iter().any(|&local| filter.reads(local)) => None,
            View::Join(join) => {
                let member_rows = join
                    .rows
                    .iter()
                    .zip(join.members)
                    .map(|(&local, member)| Expr::local(local, member.ty.row()));
                let joined = Expr::tuple_as(member_rows.collect(), input.ty.row());

                let added = self.ir.substitute(condition, row, &joined);
                let both = Expr::all([join.condition.clone(), added]);
                Some(JoinView { condition: &both, ..join }.build_join(input.ty.clone()))
            }
            View::Map { .. } | View::Sort(_) | View::Group(_) => {
                self.filter_before(input, row, condition)
            }
            _ => None,
        }
    }

    /// Moves what it can of a condition on a step's rows to before the step.
    fn filter_before(&self, step: &Expr, row: Local, condition: &Expr) -> Option<Expr> {
        let source = step.input()?;
        let (source_local, source_row) = self.ir.row(source);

        let mut moved = Vec::new();
        let mut kept = Vec::new();
        for condition in condition.conjuncts() {
            // One that varies where the step doesn't would have the step run again for each value.
            let varies_with_step = condition
                .free
                .as_slice()
                .iter()
                .all(|&local| local == row || step.reads(local));

            // One that overtakes a kept condition sees rows that this would have kept from it.
            if varies_with_step
                && let Some(below) = self.rewrite_below(step, row, &condition, &source_row)
                && (kept.is_empty() || self.speculation.try_move(&below, Risk::Overflow))
            {
                moved.push(below);
            } else {
                kept.push(condition);
            }
        }

        if moved.is_empty() {
            return None;
        }
        let filtered = source.filter(source_local, Expr::all(moved));
        Some(step.with_input(filtered).filter(row, Expr::all(kept)))
    }

    /// An expression of a step's output `row` as one of its input row, if that is cheap and exact.
    pub(in crate::plan) fn rewrite_below(
        &self,
        step: &Expr,
        row: Local,
        expr: &Expr,
        source_row: &Expr,
    ) -> Option<Expr> {
        let output = match step.view() {
            View::Sort(_) | View::Filter { .. } => source_row.clone(),
            View::Map { row: own, value, .. } => self.ir.substitute(value, own, source_row),
            View::Group(group) if reads_only_fields(expr, row, &|at| at < group.keys.len()) => {
                let keys = group
                    .keys
                    .iter()
                    .map(|key| self.ir.substitute(key, group.row, source_row));
                key_tuple(step, keys.collect())
            }
            _ => return None,
        };

        if output.is_trivial() {
            return Some(self.simplify_let(row, &output, expr));
        }
        if !is_cheap_to_repeat(&output, row, expr) {
            return None;
        }

        let below = self.simplify_let(row, &output, expr);
        let largest =
            (MOST_GROWTH * expr.size + LARGEST_REPEATED_FIELD).min(expr.size.max(LARGEST_GROWN));
        (below.size <= largest && has_subquery(&below) == has_subquery(expr)).then_some(below)
    }
}

/// Whether what `reader` reads of `row`, whose value is `output`, can be computed a second time.
fn is_cheap_to_repeat(output: &Expr, row: Local, reader: &Expr) -> bool {
    let View::Tuple { fields } = output.view() else {
        return output.size <= LARGEST_REPEATED_ROW;
    };

    let is_cheap = |field: &Expr| field.size <= LARGEST_REPEATED_FIELD && !has_subquery(field);
    reads_only_fields(reader, row, &|position| fields.get(position).is_some_and(is_cheap))
}
