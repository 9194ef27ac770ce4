//! Each operation of the IR, for all rows of a frame at once.
//!
//! [`Engine::value`] gives an expression's values, and [`Engine::select`] the rows for which a
//! condition holds. Filters, maps and joins stream batches through a `pipeline`. The other steps
//! are pipeline breakers, or work on lists that are there already. What has no operator here is
//! handed to the evaluator.

mod accumulate;
mod groups;
mod join;
mod limit;
mod lists;
mod measure;
mod pipeline;
mod predicates;
mod recursion;
mod scalars;
mod scans;
mod sort;
mod windows;

use fql_core::ir::{AggregateView, Expr, GroupView, View};
use fql_core::value::Value;

use super::Engine;
use super::data::{Lists, Selection, Vector};
use super::frame::Frame;
use crate::error::ExecResult;
use crate::evaluate::Evaluator;

impl Engine<'_> {
    /// The expression's value for each row. A frame without rows evaluates nothing, and so raises
    /// nothing.
    pub(super) fn value(&self, expr: &Expr, frame: &Frame) -> ExecResult<Vector> {
        if frame.len() == 0 {
            return Ok(Vector::unread(0));
        }
        fql_core::grow(|| self.operation(expr, frame))
    }

    fn values(&self, exprs: &[Expr], frame: &Frame) -> ExecResult<Vec<Vector>> {
        exprs.iter().map(|expr| self.value(expr, frame)).collect()
    }

    fn lists(&self, expr: &Expr, frame: &Frame) -> ExecResult<Lists> {
        self.value(expr, frame)?.as_lists()
    }

    fn operation(&self, expr: &Expr, frame: &Frame) -> ExecResult<Vector> {
        let len = frame.len();
        match expr.view() {
            View::Const(value) => Ok(literal(expr, value, frame)?.repeated(len)),
            View::Unread => Ok(Vector::unread(len)),
            View::Local(local) => frame.local(local),
            View::Global(id) => Ok(self.context.global(id)?.vector()?.repeated(len)),
            View::Var { id, epoch } => {
                Ok(self.context.variable(id, epoch)?.vector()?.repeated(len))
            }
            View::Now => Ok(Vector::of_value(&Value::Timestamp(self.context.now()))?.repeated(len)),
            View::Let { local, value, body } => {
                self.value(body, &frame.bind(local, self.value(value, frame)?))
            }
            View::Shared { value } => self.invariant(expr, value, frame),

            View::Tuple { fields } => Ok(Vector::tuple(len, self.values(fields, frame)?)),
            View::Attr { tuple, position } => self.value(tuple, frame)?.attr(position),
            View::List { items } => self.list_literal(items, frame).map(Vector::lists),
            View::Item { list, position } => self.item(list, position, frame),

            View::If { condition, then, otherwise } => {
                self.if_else(condition, then, otherwise, frame)
            }
            View::And { .. }
            | View::Or { .. }
            | View::Not { .. }
            | View::Compare { .. }
            | View::In { .. }
            | View::Defined { .. }
            | View::Exists { .. } => Ok(Vector::mask(&self.select(expr, frame)?, len)),
            View::Narrow { value } => self.narrow(value, frame),

            View::Scalar { func, arguments, site, lenient } => {
                let arguments = self.values(arguments, frame)?;
                self.call(expr, func, site, lenient).apply(&arguments, len)
            }
            View::Host { name, arguments, site } => {
                self.call_host(expr, name, arguments, site, frame)
            }
            View::Fail { failure, values } => self.fail(failure, values, frame),
            View::JoinStrings { strings, separator } => {
                self.join_strings(strings, separator, frame)
            }

            View::ForeignKeyMap { table, key, row, value } => {
                self.map_foreign_key(join::ForeignKey { expr, table, key, row, value }, frame)
            }
            // A pipeline measures its own stages.
            View::Filter { .. } | View::Map { .. } | View::FlatMap { .. } => {
                self.collect(expr, frame).map(Vector::lists)
            }
            _ => self.measured(expr, frame, || self.step(expr, frame)),
        }
    }

    /// The operations that make or take a whole collection.
    fn step(&self, expr: &Expr, frame: &Frame) -> ExecResult<Vector> {
        let lists = match expr.view() {
            View::Lookup(lookup) => return self.lookup(expr, lookup, frame),
            View::Group(GroupView { input, .. }) | View::Aggregate(AggregateView { input, .. }) => {
                let mut results = self.summaries(input, std::slice::from_ref(expr), frame)?;
                return Ok(results.swap_remove(0));
            }
            View::MultiAggregate { input, local, summaries } => {
                return self.multi_aggregate(local, input, summaries, frame);
            }
            View::Stored(_) | View::Scan(_) => {
                let rows = self.leaf(expr, frame)?.rows;
                Lists::one(rows).pick(&Selection::same(0, frame.len()))
            }
            View::Differing { table, other } => self.differing(table, other, frame)?,
            View::Range { from, to, inclusive, site } => {
                self.range(from, to, inclusive, site, frame)?
            }
            View::Concat { inputs } => self.concat(inputs, frame)?,
            View::Numbered { input } => self.numbered(input, frame)?,
            View::Closure { start, local, step, site } => {
                match self.transitive_closure(start, local, step, site, frame)? {
                    Some(lists) => lists,
                    None => return self.by_values(expr, frame),
                }
            }
            View::Sort(sort) => self.sort(sort, frame)?,
            View::Take { input, count } => self.take(input, count, frame)?,
            View::Skip { input, count } => self.skip(input, count, frame)?,
            View::Unique { input, row, key, failure } => {
                self.unique(input, row, key, failure, frame)?
            }
            View::Window(window) => self.window(window, frame)?,
            _ => return self.by_values(expr, frame),
        };
        Ok(Vector::lists(lists))
    }

    /// A loop invariant, which is evaluated only for the rows of its home.
    fn invariant(&self, expr: &Expr, value: &Expr, frame: &Frame) -> ExecResult<Vector> {
        let values =
            frame.hoisted(expr, |local| value.reads(local), |home| self.value(value, home))?;
        Ok(values.result.pick(&values.rows))
    }

    /// Hands an expression to the evaluator, row by row. Recursive functions run so.
    fn by_values(&self, expr: &Expr, frame: &Frame) -> ExecResult<Vector> {
        let locals = expr.free.as_slice();
        let columns: Vec<Vec<Value>> = locals
            .iter()
            .map(|local| frame.local(*local)?.values())
            .collect::<ExecResult<_>>()?;

        let mut evaluator = Evaluator::new(self.context);
        let mut results = Vec::with_capacity(frame.len());
        for row in 0..frame.len() {
            for (local, column) in locals.iter().zip(&columns) {
                drop(evaluator.set(*local, column[row].clone()));
            }
            results.push(evaluator.value(expr)?);
        }
        Vector::of_values(&results)
    }
}

/// A constant as a vector of one row. One that may be large is converted only once.
fn literal(expr: &Expr, value: &Value, frame: &Frame) -> ExecResult<Vector> {
    if !matches!(value, Value::List(_) | Value::Tuple(_)) {
        return Vector::of_value(value);
    }
    let converted = frame.outermost().memoised(expr, || Vector::of_value(value))?;
    Ok(Vector::clone(&converted))
}
