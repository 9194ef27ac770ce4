//! Constant folding for operations on collections.
//!
//! Scalar operations fold as they are made. The others are worked out only where a type depends on
//! the result, as for the name in `db(name)`, since a plan is better off with `1..1000000` than
//! with its items. This is a small interpreter that may give up, which is always safe: the
//! expression then just isn't a constant.

use std::collections::BTreeSet;

use fql_syntax::ast::StatementKind;

use super::Checker;
use super::scope::{Operand, Purpose};
use crate::ir::{AggregateView, Expr, GroupView, Local, LookupView, Op, SortView, View, Yields};
use crate::source::{Site, lookup};
use crate::types::{GlobalId, State};
use crate::value::Value;

/// The most operations and items that one constant may take.
const MAX_STEPS: usize = 20_000;

impl Checker<'_> {
    /// The expression as a constant if it is one, and else as it is.
    pub(super) fn fold_constant(&mut self, expr: Expr, site: Site) -> Expr {
        let mut folder = Folder { checker: self, site, steps_left: MAX_STEPS, locals: Vec::new() };
        match folder.value(&expr) {
            Some(value) => Expr::constant(value, expr.ty.clone()),
            None => expr,
        }
    }

    /// What a local, a `let` or an attribute of one was defined as.
    pub(super) fn defining_expr(&mut self, name: &Expr, site: Site) -> Option<Expr> {
        match name.view() {
            View::Local(local) => self.definitions.get(&local).cloned(),
            View::Attr { tuple, position } => {
                let mut tuple = tuple.clone();
                while tuple.op != Op::Tuple {
                    tuple = self.defining_expr(&tuple, site)?;
                }
                tuple.args.get(position).cloned()
            }
            View::Global(id) => self.value_of_let(id, site).filter(|value| value.op != name.op),
            _ => None,
        }
    }

    /// The right side of the `let` that binds a global.
    fn value_of_let(&mut self, id: GlobalId, site: Site) -> Option<Expr> {
        let item = lookup::item_with_hash(self.db, self.file, id.0)?;
        if !matches!(item.statement(self.db).kind, StatementKind::Let { .. }) {
            return None;
        }

        let state = State { epoch: self.past(lookup::epoch(self.db, item)), ..State::default() };
        let purpose = Purpose::default();
        match self.speculate(|checker| checker.expand_binding(item, state, site, purpose))? {
            Operand::Value(value) => Some(value),
            _ => None,
        }
    }
}

/// Evaluates one expression. Its methods give `None` where they give up.
struct Folder<'a, 'db> {
    checker: &'a mut Checker<'db>,
    site: Site,
    steps_left: usize,
    /// The values of the locals that the expression itself binds, innermost last.
    locals: Vec<(Local, Value)>,
}

impl Folder<'_, '_> {
    fn value(&mut self, expr: &Expr) -> Option<Value> {
        self.steps_left = self.steps_left.checked_sub(1)?;

        crate::grow(|| match expr.view() {
            View::Const(value) => Some(value.clone()),
            View::Local(_) | View::Global(_) => self.named(expr),
            View::Let { local, value, body } => {
                let value = self.value(value)?;
                self.value_with(local, &value, body)
            }
            View::If { condition, then, otherwise } => {
                let holds = self.value(condition)?.as_bool()?;
                self.value(if holds { then } else { otherwise })
            }
            View::And { conditions } => self.short_circuit(conditions, false),
            View::Or { conditions } => self.short_circuit(conditions, true),
            View::Range { from, to, inclusive, .. } => self.range(from, to, inclusive),
            View::Exists { input } | View::Take { input, .. } | View::Skip { input, .. } => {
                self.over_rows(input, expr)
            }
            _ => match expr.args.first() {
                Some(input) if expr.repeats(1) => self.over_rows(input, expr),
                _ => self.rebuilt(expr),
            },
        })
    }

    fn named(&mut self, name: &Expr) -> Option<Value> {
        let bound = self.locals.iter().rfind(|(local, _)| name.as_local() == Some(*local));
        if let Some((_, value)) = bound {
            return Some(value.clone());
        }

        let definition = self.checker.defining_expr(name, self.site)?;
        self.value(&definition)
    }

    fn value_with(&mut self, local: Local, value: &Value, body: &Expr) -> Option<Value> {
        self.locals.push((local, value.clone()));
        let result = self.value(body);
        self.locals.pop();
        result
    }

    /// `or` if a true condition decides, and `and` if a false one does.
    fn short_circuit(&mut self, conditions: &[Expr], deciding: bool) -> Option<Value> {
        for condition in conditions {
            if self.value(condition)? == Value::Bool(deciding) {
                return Some(Value::Bool(deciding));
            }
        }
        Some(Value::Bool(!deciding))
    }

    fn range(&mut self, from: &Expr, to: &Expr, inclusive: bool) -> Option<Value> {
        let from = self.value(from)?.as_int()?;
        let to = self.value(to)?.as_int()?;
        let range = from..to.checked_add(i64::from(inclusive))?;

        // Pay for the items before making them.
        let (count, _) = range.size_hint();
        self.steps_left = self.steps_left.checked_sub(count)?;
        Some(Value::list(range.map(Value::Int).collect()))
    }

    /// Makes the node anew from constant arguments, so that it folds if it is a scalar operation.
    fn rebuilt(&mut self, expr: &Expr) -> Option<Value> {
        let mut args = Vec::new();
        for arg in &expr.args {
            args.push(Expr::constant(self.value(arg)?, arg.ty.clone()));
        }
        Expr::new(expr.op.clone(), args, expr.ty.clone()).as_const().cloned()
    }

    /// An operation on the rows of `input`. Only the simplest form of each is folded.
    fn over_rows(&mut self, input: &Expr, expr: &Expr) -> Option<Value> {
        let input = self.value(input)?;
        let rows = input.items();

        let result: Vec<Value> = match expr.view() {
            View::Exists { .. } => return Some(Value::Bool(!rows.is_empty())),
            View::Aggregate(AggregateView { row, values: [value], aggregates, .. }) => {
                let values = self.for_each(rows, row, value)?;
                return Some(Value::tuple([aggregates[0].kind.of_constants(&values)?]));
            }
            View::Map { row, value, .. } => self.for_each(rows, row, value)?,
            View::FlatMap { row, list, .. } => {
                let lists = self.for_each(rows, row, list)?;
                lists.iter().flat_map(Value::items).cloned().collect()
            }
            View::Filter { row, condition, .. } => {
                let holds = self.for_each(rows, row, condition)?;
                rows_matching(rows, &holds, &Value::Bool(true))
            }
            View::Lookup(LookupView {
                row,
                keys: [key],
                wanted: [wanted],
                yields: Yields::Rows,
                ..
            }) => {
                let keys = self.for_each(rows, row, key)?;
                rows_matching(rows, &keys, &self.value(wanted)?)
            }
            View::Take { count, .. } => rows[..self.count_within(count, rows)?].to_vec(),
            View::Skip { count, .. } => rows[self.count_within(count, rows)?..].to_vec(),
            View::Sort(SortView { row, keys: [key], descending: [false], .. }) => {
                let keys = self.for_each(rows, row, key)?;
                let mut keyed: Vec<_> = keys.iter().zip(rows).collect();
                keyed.sort_by_key(|(key, _)| *key);
                keyed.into_iter().map(|(_, row)| row.clone()).collect()
            }
            View::Group(GroupView { row, keys: [key], aggregates: [], .. }) => {
                let distinct = BTreeSet::from_iter(self.for_each(rows, row, key)?);
                distinct.into_iter().map(|key| Value::tuple([key])).collect()
            }
            _ => return None,
        };

        Some(Value::list(result))
    }

    /// The value of `body` for each row.
    fn for_each(&mut self, rows: &[Value], local: Local, body: &Expr) -> Option<Vec<Value>> {
        rows.iter().map(|row| self.value_with(local, row, body)).collect()
    }

    /// A number of rows, but no more than there are.
    fn count_within(&mut self, count: &Expr, rows: &[Value]) -> Option<usize> {
        let count = usize::try_from(self.value(count)?.as_int()?).ok()?;
        Some(count.min(rows.len()))
    }
}

fn rows_matching(rows: &[Value], keys: &[Value], wanted: &Value) -> Vec<Value> {
    rows.iter()
        .zip(keys)
        .filter(|(_, key)| *key == wanted)
        .map(|(row, _)| row.clone())
        .collect()
}
