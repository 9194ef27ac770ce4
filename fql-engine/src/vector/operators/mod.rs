//! Each operation of the IR, for all rows of a frame at once.

mod accumulate;
mod groups;
mod lists;
mod lookups;
mod ordering;
mod pipeline;
mod predicates;
mod rebatching;
mod references;
mod scans;
mod stages;
mod streaming;
mod windows;

use fql_core::Site;
use fql_core::ir::{Expr, Op};
use fql_core::scalar::Func;
use fql_core::value::Value;

use super::Engine;
use super::data::{Lists, Selection, Vector};
use super::frame::Frame;
use super::kernels::scalar::Call;
use crate::error::ExecResult;
use crate::evaluate::{Evaluator, join_strings, raise, vanished};

impl Engine<'_> {
    /// A frame without rows evaluates nothing, and so raises nothing.
    pub(super) fn value(&self, expr: &Expr, frame: &Frame) -> ExecResult<Vector> {
        if frame.len() == 0 {
            return Ok(Vector::unread(0));
        }
        fql_core::grow(|| self.operation(expr, frame))
    }

    fn values(&self, exprs: &[Expr], frame: &Frame) -> ExecResult<Vec<Vector>> {
        exprs.iter().map(|expr| self.value(expr, frame)).collect()
    }

    fn operation(&self, expr: &Expr, frame: &Frame) -> ExecResult<Vector> {
        let len = frame.len();
        let one = |value: &Value| Ok(Vector::of_value(value)?.repeated(len));
        match expr.parts() {
            (Op::Const(value @ (Value::List(_) | Value::Tuple(_))), _) => Ok(frame
                .outermost()
                .memoised(expr, || Vector::of_value(value))?
                .repeated(len)),
            (Op::Const(value), _) => one(value),
            (Op::Unread, _) => Ok(Vector::unread(len)),
            (Op::Local(local), _) => frame.local(*local),
            (Op::Global(id), _) => Ok(self.context.global(*id)?.vector()?.repeated(len)),
            (Op::Var(id, epoch), _) => {
                Ok(self.context.variable(*id, *epoch)?.vector()?.repeated(len))
            }
            (Op::Now, _) => one(&Value::Timestamp(self.context.now())),
            (Op::Let(local), [value, body]) => {
                self.value(body, &frame.bind(*local, self.value(value, frame)?))
            }
            (Op::Shared, [value]) => {
                let (values, rows) = frame.shared(
                    expr,
                    |local| value.reads(local),
                    |home| self.value(value, home),
                )?;
                Ok(values.pick(&rows))
            }
            (Op::Tuple, fields) => Ok(Vector::tuple(len, self.values(fields, frame)?)),
            (Op::Attr(position), [tuple]) => self.value(tuple, frame)?.attr(*position),
            (Op::If, [condition, then, otherwise]) => {
                self.choice(condition, then, otherwise, frame)
            }
            (
                Op::And | Op::Or | Op::Not | Op::Compare(_) | Op::In | Op::Defined | Op::Exists,
                _,
            ) => Ok(Vector::mask(&self.select(expr, frame)?, len)),
            (Op::Narrow, [value]) => match self.value(value, frame)?.present()? {
                (rows, values) if rows.len() == len => Ok(values),
                _ => Err(vanished()),
            },
            (Op::Scalar { func, site, lenient }, args) => self
                .call(*func, *site, *lenient, expr)
                .apply(&self.values(args, frame)?, len),
            (Op::Host(name, site), args) => {
                let columns = self
                    .values(args, frame)?
                    .iter()
                    .map(Vector::values)
                    .collect::<ExecResult<_>>()?;
                Vector::of_values(&self.context.memory.call_host(name, *site, expr, columns, len)?)
            }
            (Op::Fail(failure), args) => {
                let shown = self.values(args, &frame.select(Selection::all(1)))?;
                Err(raise(
                    failure,
                    &shown
                        .iter()
                        .map(|value| value.value(0))
                        .collect::<ExecResult<Vec<_>>>()?,
                    args,
                ))
            }
            (Op::JoinStrings, [strings, separator]) => {
                let strings = self.value(strings, frame)?.values()?;
                let separators = self.value(separator, frame)?.values()?;
                Vector::of_values(
                    &strings
                        .iter()
                        .zip(&separators)
                        .map(|(strings, separator)| join_strings(strings, separator, self.limits))
                        .collect::<ExecResult<Vec<_>>>()?,
                )
            }
            (Op::List, items) => self.list_of(items, frame),
            (Op::Item, [list, position]) => self.item(list, position, frame),
            (Op::ForeignKeyMap(_), _) => self.through(expr, frame),
            (Op::Filter(_) | Op::Map(_) | Op::FlatMap(_), _) => {
                self.collect(expr, frame).map(Vector::lists)
            }
            _ => self.measured(expr, frame, || self.step(expr, frame)),
        }
    }

    /// The operations that make or take a whole collection.
    fn step(&self, expr: &Expr, frame: &Frame) -> ExecResult<Vector> {
        let lists = match expr.parts() {
            (Op::Lookup(lookup), _) => return self.lookup(lookup, expr, frame),
            (Op::Group { .. } | Op::Aggregate { .. }, [input, ..]) => {
                return Ok(self
                    .summaries(input, std::slice::from_ref(expr), frame)?
                    .swap_remove(0));
            }
            (Op::MultiAggregate(local), [input, summaries @ ..]) => {
                return self.together(*local, input, summaries, frame);
            }
            (Op::Stored(_) | Op::Scan(_), _) => {
                Lists::one(self.leaf(expr, frame)?.rows).pick(&Selection::same(0, frame.len()))
            }
            (Op::Differing, [table, other]) => self.differing(table, other, frame)?,
            (Op::Range { inclusive, site }, [from, to]) => {
                self.range(from, to, *inclusive, *site, frame)?
            }
            (Op::Concat, lists) => self.concat(lists, frame)?,
            (Op::Numbered, [input]) => self.numbered(input, frame)?,
            (Op::Closure(local, site), [start, step]) => {
                match self.closure(*local, start, step, *site, frame)? {
                    Some(lists) => lists,
                    None => return self.by_values(expr, frame),
                }
            }
            (Op::Sort { .. }, _) => self.sort(expr, frame)?,
            (Op::Take, [input, count]) => self.take(input, count, frame)?,
            (Op::Skip, [input, count]) => self.skip(input, count, frame)?,
            (Op::Unique(row, failure), [input, key]) => {
                self.unique(input, *row, key, failure, frame)?
            }
            (Op::Window { row, functions }, [input, args @ ..]) => {
                self.window(input, *row, functions, args, frame)?
            }
            _ => return self.by_values(expr, frame),
        };

        Ok(Vector::lists(lists))
    }

    fn call<'c>(&'c self, func: Func, site: Site, lenient: bool, expr: &'c Expr) -> Call<'c> {
        Call { func, site, lenient, ty: &expr.ty, limits: self.limits }
    }

    fn lists(&self, expr: &Expr, frame: &Frame) -> ExecResult<Lists> {
        self.value(expr, frame)?.as_lists()
    }

    /// Each branch is evaluated for its own rows alone.
    fn choice(
        &self,
        condition: &Expr,
        then: &Expr,
        otherwise: &Expr,
        frame: &Frame,
    ) -> ExecResult<Vector> {
        let len = frame.len();
        let chosen = self.select(condition, frame)?;
        if chosen.len() == len || chosen.is_empty() {
            return self.value(if chosen.is_empty() { otherwise } else { then }, frame);
        }
        let mut pieces = vec![(chosen.clone(), self.value(then, &frame.select(chosen.clone()))?)];
        if !otherwise.as_const().is_some_and(Value::is_absent) {
            let others = chosen.complement(len);
            pieces.push((others.clone(), self.value(otherwise, &frame.select(others))?));
        }
        Vector::scattered(pieces, len)
    }

    /// Hands an expression to the evaluator, row by row. Recursion runs so.
    fn by_values(&self, expr: &Expr, frame: &Frame) -> ExecResult<Vector> {
        let locals = expr.free.as_slice();
        let columns: Vec<Vec<Value>> = locals
            .iter()
            .map(|local| frame.local(*local)?.values())
            .collect::<ExecResult<_>>()?;
        let mut evaluator = Evaluator::new(self.context);
        let of_row = |row: usize| {
            for (local, column) in locals.iter().zip(&columns) {
                drop(evaluator.set(*local, column[row].clone()));
            }
            evaluator.value(expr)
        };
        Vector::of_values(&(0..frame.len()).map(of_row).collect::<ExecResult<Vec<_>>>()?)
    }

    /// Runs a step, and where the run is measured, notes its time and the rows that it gives.
    fn measured(
        &self,
        expr: &Expr,
        frame: &Frame,
        step: impl FnOnce() -> ExecResult<Vector>,
    ) -> ExecResult<Vector> {
        let Some(profile) = &self.context.memory.profile else {
            return step();
        };

        let result = profile.time(expr, step)?;
        let is_list = matches!(result.flat()?, super::data::Data::Lists(_));
        profile.count(
            expr,
            if is_list {
                result.as_lists()?.total()
            } else if expr.ty.is_optional() {
                result.present()?.0.len() as u64
            } else {
                frame.len() as u64
            },
        );
        Ok(result)
    }

    /// Counts the time of `work` towards a step, where the run is measured.
    fn timed<T>(&self, expr: &Expr, work: impl FnOnce() -> T) -> T {
        match &self.context.memory.profile {
            Some(profile) => profile.time(expr, work),
            None => work(),
        }
    }

    fn count_rows(&self, expr: &Expr, rows: usize) {
        for profile in self.context.memory.profile.iter() {
            profile.count(expr, rows as u64);
        }
    }
}
