//! Guessing how many rows a step gives, from the database's statistics.

use super::{Planner, row_of};
use crate::catalog::Statistics;
use crate::ir::{Access, Comparison, Expr, Local, Op, Yields};
use crate::scalar::Func;
use crate::source::lookup;
use crate::types::Path;
use crate::value::Value;

/// The size of a collection of which nothing is known.
const ROWS: f64 = 1000.0;
/// How many different values an attribute has where nothing is known.
const DISTINCT: f64 = 10.0;
/// Up to this many rows, reading them one by one is quicker than setting up vectors.
const FEW_ROWS: f64 = 128.0;

impl Planner<'_> {
    pub(super) fn statistics(&self, path: &Path) -> Option<&Statistics> {
        lookup::catalog_of(self.db, self.file)?.statistics(self.db).get(path)
    }

    pub(super) fn note_source(&self, row: Local, list: &Expr) {
        self.sources.borrow_mut().insert(row, list.clone());
    }

    pub(super) fn rows(&self, list: &Expr) -> f64 {
        if let Some(row) = row_of(list) {
            self.note_source(row, &list.args[0]);
        }

        crate::grow(|| match list.parts() {
            (Op::Stored(table), _) => self
                .statistics(&table.path)
                .map_or(ROWS, |statistics| statistics.rows as f64),
            (Op::Scan(scan), _) => scan.row_count as f64,
            (Op::Const(Value::List(items)), _) => items.len() as f64,
            (Op::List, items) => items.len() as f64,
            (Op::Concat, lists) => lists.iter().map(|list| self.rows(list)).sum(),
            (Op::Filter(_), [input, condition]) => self.rows(input) * self.selectivity(condition),
            (Op::FlatMap(_), [input, list]) => self.rows(input) * self.rows(list),
            (Op::Lookup(lookup), [input, ..]) if lookup.yields == Yields::Rows => {
                let all = self.rows(input);
                let keys = list.lookup_sides().0;
                if lookup.access == Access::Key && keys.len() == input.stored_key_parts() {
                    all.min(1.0)
                } else {
                    all / self.combinations(keys, all)
                }
            }
            (Op::Lookup(_) | Op::Aggregate { .. }, _) => 1.0,
            (Op::Group { aggregates, .. }, [input, args @ ..]) => {
                self.combinations(&args[..args.len() - aggregates.len()], self.rows(input))
            }
            (Op::Take, [input, count]) => self.rows(input).min(
                count
                    .as_const()
                    .and_then(Value::as_int)
                    .map_or(ROWS, |count| count as f64),
            ),
            (Op::Range { .. }, [from, to]) => {
                match [from, to].map(|bound| bound.as_const().and_then(Value::as_int)) {
                    [Some(from), Some(to)] => (to as f64 - from as f64).max(0.0),
                    _ => ROWS,
                }
            }
            (Op::Let(local), [value, body]) => {
                self.note_source(*local, value);
                self.rows(body)
            }
            (Op::Local(local), _) => {
                // Taking the entry out for the time keeps copies that share a local from leading in circles.
                let Some(value) = self.sources.borrow_mut().remove(local) else {
                    return ROWS;
                };
                let rows = if value.ty.row().fits(&list.ty.row()) {
                    self.rows(&value)
                } else {
                    ROWS
                };
                self.note_source(*local, &value);
                rows
            }
            (
                Op::Map(_)
                | Op::Sort { .. }
                | Op::Skip
                | Op::Unique(..)
                | Op::Numbered
                | Op::Window { .. }
                | Op::Shared
                | Op::Differing,
                [input, ..],
            ) => self.rows(input),
            _ => ROWS,
        })
    }

    /// How many different values these expressions have together, among `rows` rows.
    pub(super) fn combinations(&self, keys: &[Expr], rows: f64) -> f64 {
        keys.iter()
            .map(|key| self.distinct(key).unwrap_or(DISTINCT))
            .product::<f64>()
            .min(rows)
            .max(1.0)
    }

    /// How many different values an expression has, if it is a stored attribute.
    pub(super) fn distinct(&self, value: &Expr) -> Option<f64> {
        self.distinct_at(value, &mut Vec::new(), 64)
    }

    /// The same for the value at these positions in it, the first last. `steps` bounds the search.
    fn distinct_at(&self, expr: &Expr, positions: &mut Vec<usize>, steps: usize) -> Option<f64> {
        let next = match expr.parts() {
            (Op::Attr(position), [tuple]) => {
                positions.push(*position);
                tuple.clone()
            }
            (Op::Tuple, fields) => fields.get(positions.pop()?)?.clone(),
            (Op::Local(local), _) => self.sources.borrow().get(local)?.clone(),
            (Op::Stored(table), _) => {
                let statistics = self.statistics(&table.path);
                let column = *positions.last()?;
                let known = statistics
                    .and_then(|statistics| statistics.distinct.get(column))
                    .filter(|count| **count > 0)
                    .map(|count| *count as f64);
                return if column == 0 && table.key_parts == 1 {
                    Some(self.rows(expr).max(1.0))
                } else {
                    known
                };
            }
            (Op::Map(row) | Op::FlatMap(row) | Op::ForeignKeyMap(row), [input, .., value]) => {
                self.note_source(*row, input);
                value.clone()
            }
            (Op::Group { row, aggregates, .. }, [input, args @ ..]) => {
                self.note_source(*row, input);
                args[..args.len() - aggregates.len()].get(positions.pop()?)?.clone()
            }
            (
                Op::Filter(_)
                | Op::Sort { .. }
                | Op::Lookup(_)
                | Op::Narrow
                | Op::Shared
                | Op::Take,
                [input, ..],
            ) => input.clone(),
            _ => return None,
        };

        self.distinct_at(&next, positions, steps.checked_sub(1)?)
    }

    /// The share of rows that a condition keeps.
    pub(super) fn selectivity(&self, condition: &Expr) -> f64 {
        let one_value = |sides: &[Expr]| {
            1.0 / sides
                .iter()
                .filter_map(|side| self.distinct(side))
                .reduce(f64::max)
                .unwrap_or(DISTINCT)
        };
        crate::grow(|| match condition.parts() {
            (Op::Const(_), _) => f64::from(u8::from(condition.is_bool(true))),
            (Op::And, conditions) => conditions
                .iter()
                .map(|condition| self.selectivity(condition))
                .product(),
            (Op::Or, conditions) => {
                1.0 - conditions
                    .iter()
                    .map(|condition| 1.0 - self.selectivity(condition))
                    .product::<f64>()
            }
            (Op::Not, [condition]) => 1.0 - self.selectivity(condition),
            (Op::Compare(Comparison::Eq), sides) => one_value(sides),
            (Op::Compare(Comparison::Ne), sides) => 1.0 - one_value(sides),
            (Op::Compare(_), _) => 0.4,
            (Op::In, [_, list]) => (one_value(&condition.args[..1]) * self.rows(list)).min(0.5),
            (
                Op::Scalar {
                    func:
                        Func::Like | Func::Contains | Func::StartsWith | Func::EndsWith | Func::Matches,
                    ..
                },
                _,
            ) => 0.1,
            (Op::ForeignKeyMap(row), [table, _, value]) => {
                self.note_source(*row, table);
                self.selectivity(value)
            }
            (Op::Defined, _) => 0.9,
            _ => 0.5,
        })
    }

    /// Whether a plan goes through more than a few stored rows, or lists a range.
    pub(super) fn reads_many(&self, expr: &Expr) -> bool {
        let is_looked_up = |lookup: &crate::ir::Lookup| lookup.access != Access::Hash;
        match expr.parts() {
            (Op::Lookup(lookup), [_, args @ ..]) if is_looked_up(lookup) => {
                self.rows(expr) > FEW_ROWS || args.iter().any(|arg| self.reads_many(arg))
            }
            (Op::ForeignKeyMap(_), [_, args @ ..]) => args.iter().any(|arg| self.reads_many(arg)),
            (Op::Stored(_) | Op::Scan(_) | Op::Range { .. }, _) => true,
            (_, args) => crate::grow(|| args.iter().any(|arg| self.reads_many(arg))),
        }
    }
}
