//! Constants that take operations on collections to work out.
//!
//! Scalar operations fold as they are made. The others are worked out only where a type depends on
//! the result, since a plan is better off with `1..1000000` than with its items.

use fql_syntax::ast::StatementKind;

use super::Checker;
use super::scope::{Operand, Purpose};
use crate::ir::{Expr, Local, Op, Yields};
use crate::source::{Site, lookup};
use crate::types::State;
use crate::value::Value;

/// The most operations and items that one constant may take.
const STEPS: usize = 20_000;

struct Folding<'a, 'db> {
    checker: &'a mut Checker<'db>,
    site: Site,
    steps_left: usize,
    rows: Vec<(Local, Value)>,
}

impl Checker<'_> {
    /// The expression as a constant if it is one, and else as it is.
    pub(super) fn fold_constant(&mut self, expr: Expr, site: Site) -> Expr {
        let mut folding = Folding { checker: self, site, steps_left: STEPS, rows: Vec::new() };
        folding
            .value(&expr)
            .map_or(expr.clone(), |value| Expr::constant(value, expr.ty.clone()))
    }

    /// What a local, a `let` or an attribute of one was defined as.
    pub(super) fn defining_expr(&mut self, name: &Expr, site: Site) -> Option<Expr> {
        match name.op {
            Op::Local(local) => self.definitions.get(&local).cloned(),
            Op::Attr(position) => {
                let mut tuple = name.args[0].clone();
                while tuple.op != Op::Tuple {
                    tuple = self.defining_expr(&tuple, site)?;
                }
                tuple.args.get(position).cloned()
            }
            Op::Global(id) => {
                let item = lookup::item_with_hash(self.db, self.file, id.0).filter(|item| {
                    matches!(item.statement(self.db).kind, StatementKind::Let { .. })
                })?;
                let state =
                    State { epoch: self.past(lookup::epoch(self.db, item)), ..State::default() };
                let purpose = Purpose::default();
                match self
                    .speculate(|checker| checker.expand_binding(item, state, site, purpose))?
                {
                    Operand::Value(value) if value.op != name.op => Some(value),
                    _ => None,
                }
            }
            _ => None,
        }
    }
}

impl Folding<'_, '_> {
    fn value(&mut self, expr: &Expr) -> Option<Value> {
        self.steps_left = self.steps_left.checked_sub(1)?;
        crate::grow(|| match expr.parts() {
            (Op::Const(value), _) => Some(value.clone()),
            (Op::Local(_) | Op::Global(_), _) => {
                match self.rows.iter().rfind(|(local, _)| expr.as_local() == Some(*local)) {
                    Some((_, row)) => Some(row.clone()),
                    None => self
                        .checker
                        .defining_expr(expr, self.site)
                        .and_then(|e| self.value(&e)),
                }
            }
            (Op::Let(local), [value, body]) => {
                let value = self.value(value)?;
                self.of_row(*local, &value, body)
            }
            (Op::If, [condition, then, otherwise]) => {
                let holds = self.value(condition)?.as_bool()?;
                self.value(if holds { then } else { otherwise })
            }
            (Op::And | Op::Or, conditions) => {
                let deciding = Value::Bool(expr.op == Op::Or);
                for condition in conditions {
                    if self.value(condition)? == deciding {
                        return Some(deciding);
                    }
                }
                Some(Value::Bool(expr.op == Op::And))
            }
            (Op::Range { inclusive, .. }, [from, to]) => {
                let from = self.value(from)?.as_int()?;
                let to = self.value(to)?.as_int()?;
                let range = from..to.checked_add(i64::from(*inclusive))?;
                self.steps_left = self.steps_left.checked_sub(range.size_hint().0)?;
                Some(Value::list(range.map(Value::Int).collect()))
            }
            (Op::Exists | Op::Take | Op::Skip, [input, ..]) => self.over_rows(input, expr),
            (op, [input, ..]) if op.repeats(1, expr.args.len()) => self.over_rows(input, expr),
            (op, args) => {
                let constant = |arg: &Expr| Some(Expr::constant(self.value(arg)?, arg.ty.clone()));
                let args = args.iter().map(constant).collect::<Option<_>>()?;
                Expr::new(op.clone(), args, expr.ty.clone()).as_const().cloned()
            }
        })
    }

    fn of_row(&mut self, local: Local, row: &Value, expr: &Expr) -> Option<Value> {
        self.rows.push((local, row.clone()));
        let value = self.value(expr);
        self.rows.pop();
        value
    }

    fn over_rows(&mut self, input: &Expr, expr: &Expr) -> Option<Value> {
        let input = self.value(input)?;
        let rows = input.items();
        let mut each = |local: &Local, of: &Expr| -> Option<Vec<Value>> {
            rows.iter().map(|row| self.of_row(*local, row, of)).collect()
        };

        let paired = |values: Vec<Value>| values.into_iter().zip(rows.iter().cloned());
        let matching = |values: Vec<Value>, wanted: Value| -> Vec<Value> {
            paired(values)
                .filter(|(value, _)| *value == wanted)
                .map(|(_, row)| row)
                .collect()
        };
        Some(Value::list(match (&expr.op, &expr.args[1..]) {
            (Op::Exists, _) => return Some(Value::Bool(!rows.is_empty())),
            (Op::Map(row), [value]) => each(row, value)?,
            (Op::FlatMap(row), [list]) => {
                each(row, list)?.iter().flat_map(Value::items).cloned().collect()
            }
            (Op::Filter(row), [condition]) => matching(each(row, condition)?, Value::Bool(true)),
            (Op::Lookup(lookup), [key, wanted]) if lookup.yields == Yields::Rows => {
                matching(each(&lookup.row, key)?, self.value(wanted)?)
            }
            (Op::Take | Op::Skip, [count]) => {
                let count = usize::try_from(self.value(count)?.as_int()?).ok()?;
                let (taken, rest) = rows.split_at(count.min(rows.len()));
                if expr.op == Op::Take { taken } else { rest }.to_vec()
            }
            (Op::Sort { row, descending }, [key]) if !descending[0] => {
                let mut keyed: Vec<_> = paired(each(row, key)?).collect();
                keyed.sort_by(|(a, _), (b, _)| a.cmp(b));
                keyed.into_iter().map(|(_, row)| row).collect()
            }
            (Op::Group { row, aggregates, .. }, [key]) if aggregates.is_empty() => {
                let keys = std::collections::BTreeSet::from_iter(each(row, key)?);
                keys.into_iter().map(|key| Value::tuple([key])).collect()
            }
            (Op::Aggregate { row, aggregates }, [value]) => {
                let result = aggregates[0].kind.of_constants(&each(row, value)?)?;
                return Some(Value::tuple([result]));
            }
            _ => return None,
        }))
    }
}
