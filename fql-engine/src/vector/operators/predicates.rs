//! Conditions, as the rows for which they hold. Each one looks only at the rows that are still open.

use fql_core::ir::{Comparison, Expr, Op};
use fql_core::value::Value;

use super::pipeline::Flow;
use crate::error::ExecResult;
use crate::vector::Engine;
use crate::vector::data::{Data, Selection};
use crate::vector::frame::Frame;
use crate::vector::kernels::compare::{self, Interval};

/// The conditions of which this is the `and`.
pub(super) fn conjuncts(condition: &Expr) -> &[Expr] {
    if condition.op == Op::And {
        &condition.args
    } else {
        std::slice::from_ref(condition)
    }
}

impl Engine<'_> {
    pub(super) fn select(&self, expr: &Expr, frame: &Frame) -> ExecResult<Selection> {
        let len = frame.len();
        if len == 0 {
            return Ok(Selection::all(0));
        }

        fql_core::grow(|| match expr.parts() {
            (Op::And, conditions) => self.select_all(conditions, frame),
            (Op::Or, conditions) => {
                let mut open = Selection::all(len);
                for condition in conditions {
                    open = open.pick(
                        &self
                            .select(condition, &frame.select(open.clone()))?
                            .complement(open.len()),
                    );
                }
                Ok(open.complement(len))
            }
            (Op::Not, [condition]) => Ok(self.select(condition, frame)?.complement(len)),
            (Op::Let(local), [value, body]) => {
                self.select(body, &frame.bind(*local, self.value(value, frame)?))
            }
            (Op::Compare(comparison), [a, b]) => {
                compare::select(*comparison, &self.value(a, frame)?, &self.value(b, frame)?)
            }
            (Op::Defined, [value]) => match self.value(value, frame)? {
                unread if unread.is_unread() => Ok(Selection::all(0)),
                values => Ok(values.present()?.0),
            },
            (Op::In, [value, list]) => self.select_members(expr, value, list, frame),
            (Op::Exists, [input]) => {
                let rows = self.timed(expr, || self.select_non_empty(input, frame))?;
                self.count_rows(expr, rows.len());
                Ok(rows)
            }
            (Op::ForeignKeyMap(_), _) => self.select_through(expr, frame),
            (Op::Scalar { func, site, lenient }, args) => self
                .call(*func, *site, *lenient, expr)
                .select(&self.values(args, frame)?, len),
            _ => Ok(Selection::of_mask(
                self.value(expr, frame)?.as_ints()?.iter().map(|truth| *truth != 0),
            )),
        })
    }

    fn select_all(&self, conditions: &[Expr], frame: &Frame) -> ExecResult<Selection> {
        let (rows, rest) = self.select_first(conditions, frame)?;
        if rest.is_empty() || rows.is_empty() {
            return Ok(rows);
        }
        Ok(rows.pick(&fql_core::grow(|| self.select_all(rest, &frame.select(rows.clone())))?))
    }

    /// The rows that meet the first condition, or the first two if they bound one value from both
    /// sides. Also gives the conditions that are left.
    pub(super) fn select_first<'e>(
        &self,
        conditions: &'e [Expr],
        frame: &Frame,
    ) -> ExecResult<(Selection, &'e [Expr])> {
        if let [first, second, rest @ ..] = conditions
            && let ((Op::Compare(lower), [value, low]), (Op::Compare(upper), [same, high])) =
                (first.parts(), second.parts())
            && value == same
            && value.is_trivial()
            && let (Some(low), Some(high)) = (self.constant(low, frame), self.constant(high, frame))
            && let Data::Ints(numbers, unit) = self.value(value, frame)?.flat()?
            && let (Some(lower), Some(upper)) =
                (Interval::of(*lower, &low, *unit), Interval::of(*upper, &high, *unit))
        {
            return Ok((lower.and(upper).select(numbers), rest));
        }
        Ok((self.select(&conditions[0], frame)?, &conditions[1..]))
    }

    /// The value of an expression that is the same for all rows. The program may never have
    /// evaluated it, so an error only means that there is none.
    pub(super) fn constant(&self, expr: &Expr, frame: &Frame) -> Option<Value> {
        let is_settled = expr.op == Op::Shared || expr.is_trivial();
        (is_settled && frame.home(|local| expr.reads(local)).0.len() == 1).then_some(())?;
        self.value(expr, frame).ok()?.value(0).ok()
    }

    fn select_members(
        &self,
        expr: &Expr,
        value: &Expr,
        list: &Expr,
        frame: &Frame,
    ) -> ExecResult<Selection> {
        let values = self.value(value, frame)?;
        if let Some(rows) = self.select_hashed_members(expr, &values, frame)? {
            return Ok(rows);
        }
        self.select_owners(list, frame, &|owners, items| {
            Ok(owners.pick(&compare::select(Comparison::Eq, &values.pick(owners), items)?))
        })
    }

    fn select_non_empty(&self, input: &Expr, frame: &Frame) -> ExecResult<Selection> {
        let lens = match &input.op {
            Op::Filter(_) | Op::Map(_) | Op::FlatMap(_) if frame.len() == 1 => {
                self.first_rows(input, 1, frame)?.lens
            }
            Op::Filter(_) | Op::Map(_) | Op::FlatMap(_) => {
                return self.select_owners(input, frame, &|owners, _| Ok(owners.clone()));
            }
            _ => self.list_lengths(input, frame)?,
        };
        Ok(Selection::of_mask(lens.iter().map(|len| *len > 0)))
    }

    /// The rows that `found` names for any batch of their lists.
    fn select_owners(
        &self,
        list: &Expr,
        frame: &Frame,
        found: &(dyn Fn(&Selection, &crate::vector::data::Vector) -> ExecResult<Selection> + Sync),
    ) -> ExecResult<Selection> {
        let pipeline = self.pipeline(list, frame)?;
        let marks = self.fold_batches(
            &pipeline,
            frame,
            &|| vec![false; frame.len()],
            &|marks, _, _, batch| {
                for &owner in found(&batch.owners, &batch.items)?.positions().iter() {
                    marks[owner as usize] = true;
                }
                Ok(Flow::Continue)
            },
        )?;
        Ok(Selection::matching(frame.len(), |row| marks.iter().any(|marks| marks[row])))
    }
}
