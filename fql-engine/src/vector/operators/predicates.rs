//! Conditions, evaluated into selection vectors: the rows for which they hold.
//!
//! `and` and `or` short-circuit: each operand sees only the rows that those before it left open.

use fql_core::ir::{Comparison, Expr, Op, View};
use fql_core::value::Value;

use super::join::ForeignKey;
use super::pipeline::{Batch, Flow, is_streaming};
use crate::error::ExecResult;
use crate::vector::Engine;
use crate::vector::data::{Data, Selection};
use crate::vector::frame::Frame;
use crate::vector::kernels::compare::{self, Interval};

/// The conditions of which this is the `and`.
pub(super) fn conjuncts(condition: &Expr) -> &[Expr] {
    match condition.view() {
        View::And { conditions } => conditions,
        _ => std::slice::from_ref(condition),
    }
}

impl Engine<'_> {
    /// The frame's rows for which the condition holds, in order.
    pub(super) fn select(&self, condition: &Expr, frame: &Frame) -> ExecResult<Selection> {
        if frame.len() == 0 {
            return Ok(Selection::empty());
        }
        fql_core::grow(|| self.select_by_operation(condition, frame))
    }

    fn select_by_operation(&self, expr: &Expr, frame: &Frame) -> ExecResult<Selection> {
        match expr.view() {
            View::And { conditions } => self.select_all(conditions, frame),
            View::Or { conditions } => self.select_any(conditions, frame),
            View::Not { condition } => Ok(self.select(condition, frame)?.complement(frame.len())),
            View::Let { local, value, body } => {
                self.select(body, &frame.bind(local, self.value(value, frame)?))
            }
            View::Compare { comparison, left, right } => {
                compare::select(comparison, &self.value(left, frame)?, &self.value(right, frame)?)
            }
            View::Defined { value } => self.select_defined(value, frame),
            View::In { value, list } => self.select_in(expr, value, list, frame),
            View::Exists { input } => {
                let rows = self.timed(expr, || self.select_non_empty(input, frame))?;
                self.count_rows(expr, rows.len());
                Ok(rows)
            }
            View::ForeignKeyMap { table, key, row, value } => {
                self.select_by_foreign_key(ForeignKey { expr, table, key, row, value }, frame)
            }
            View::Scalar { func, arguments, site, lenient } => {
                let arguments = self.values(arguments, frame)?;
                self.call(expr, func, site, lenient).select(&arguments, frame.len())
            }
            _ => self.value(expr, frame)?.true_rows(),
        }
    }

    fn select_all(&self, conditions: &[Expr], frame: &Frame) -> ExecResult<Selection> {
        let (rows, rest) = self.select_first(conditions, frame)?;
        if rest.is_empty() || rows.is_empty() {
            return Ok(rows);
        }

        let kept = fql_core::grow(|| self.select_all(rest, &frame.select(rows.clone())))?;
        Ok(rows.pick(&kept))
    }

    fn select_any(&self, conditions: &[Expr], frame: &Frame) -> ExecResult<Selection> {
        let mut unmatched = Selection::all(frame.len());
        for condition in conditions {
            let matched = self.select(condition, &frame.select(unmatched.clone()))?;
            unmatched = unmatched.pick(&matched.complement(unmatched.len()));
        }
        Ok(unmatched.complement(frame.len()))
    }

    /// The rows that meet the first conjunct, or the first two where one pass can test both. Also
    /// gives the conjuncts that are left.
    pub(super) fn select_first<'e>(
        &self,
        conditions: &'e [Expr],
        frame: &Frame,
    ) -> ExecResult<(Selection, &'e [Expr])> {
        if let [first, second, rest @ ..] = conditions
            && let Some(rows) = self.select_between(first, second, frame)?
        {
            return Ok((rows, rest));
        }
        Ok((self.select(&conditions[0], frame)?, &conditions[1..]))
    }

    /// The rows that meet both conditions, if they compare one column of integers with constants,
    /// as in `.day >= start and .day < end`.
    fn select_between(
        &self,
        first: &Expr,
        second: &Expr,
        frame: &Frame,
    ) -> ExecResult<Option<Selection>> {
        if let View::Compare { comparison: lower, left: column, right: low } = first.view()
            && let View::Compare { comparison: upper, left: same, right: high } = second.view()
            && column == same
            && column.is_trivial()
            && let (Some(low), Some(high)) = (self.constant(low, frame), self.constant(high, frame))
            && let Data::Ints(numbers, ty) = self.value(column, frame)?.flat()?
            && let Some(from_low) = Interval::of(lower, &low, *ty)
            && let Some(to_high) = Interval::of(upper, &high, *ty)
        {
            return Ok(Some(from_low.intersect(to_high).select(numbers)));
        }
        Ok(None)
    }

    /// The value of an expression that is the same for all rows and costs nothing to ask for again.
    /// The program may never have evaluated it, so an error only means that there is none.
    pub(super) fn constant(&self, expr: &Expr, frame: &Frame) -> Option<Value> {
        let is_cheap = expr.op == Op::Shared || expr.is_trivial();
        if !is_cheap || frame.home(|local| expr.reads(local)).len() != 1 {
            return None;
        }
        self.value(expr, frame).ok()?.value(0).ok()
    }

    fn select_defined(&self, value: &Expr, frame: &Frame) -> ExecResult<Selection> {
        let values = self.value(value, frame)?;
        if values.is_unread() {
            return Ok(Selection::empty());
        }
        let (rows, _) = values.present()?;
        Ok(rows)
    }

    /// `value in list`: by a hash semijoin where that pays, or else by going through each row's
    /// list.
    fn select_in(
        &self,
        expr: &Expr,
        value: &Expr,
        list: &Expr,
        frame: &Frame,
    ) -> ExecResult<Selection> {
        let values = self.value(value, frame)?;
        if let Some(rows) = self.hash_semijoin(expr, &values, &value.ty, list, frame)? {
            return Ok(rows);
        }

        self.select_owners(list, frame, &|batch| {
            let equal = compare::select(Comparison::Eq, &values.pick(&batch.owners), &batch.items)?;
            Ok(batch.owners.pick(&equal))
        })
    }

    fn select_non_empty(&self, list: &Expr, frame: &Frame) -> ExecResult<Selection> {
        let lens = if !is_streaming(list) {
            self.list_lengths(list, frame)?
        } else if frame.len() == 1 {
            self.first_rows(list, 1, frame)?.lens
        } else {
            return self.select_owners(list, frame, &|batch| Ok(batch.owners.clone()));
        };
        Ok(Selection::of_mask(lens.iter().map(|len| *len > 0)))
    }

    /// Streams the rows' lists, and gives the rows that `matching_owners` names for any batch.
    fn select_owners(
        &self,
        list: &Expr,
        frame: &Frame,
        matching_owners: &(dyn Fn(&Batch) -> ExecResult<Selection> + Sync),
    ) -> ExecResult<Selection> {
        let pipeline = self.pipeline(list, frame)?;
        let unmarked = || vec![false; frame.len()];
        let marks_by_thread =
            self.fold_batches(&pipeline, frame, &unmarked, &|marks, _, _, batch| {
                for &owner in matching_owners(&batch)?.positions().iter() {
                    marks[owner as usize] = true;
                }
                Ok(Flow::Continue)
            })?;

        let is_marked = |row: usize| marks_by_thread.iter().any(|marks| marks[row]);
        Ok(Selection::matching(frame.len(), is_marked))
    }
}
