//! Cardinality estimation: how many rows a step gives.
//!
//! The statistics have each relation's size and each column's number of distinct values, and no
//! histograms. As in System R, values are taken to be uniform and conditions to be independent.
//!
//! ```text
//! sales                                          1,000,000 rows
//!   |> filter(.clerk == "x" and .amount > 5)     × 1/50 distinct clerks × 0.4 = 8,000
//!   |> group(.day)                               365 distinct days
//! ```

use super::Planner;
use crate::catalog::Statistics;
use crate::ir::{Access, Comparison, Expr, Local, LookupView, Table, View, Yields};
use crate::scalar::Func;
use crate::source::lookup;
use crate::types::Path;
use crate::value::Value;

/// The size of a collection of which nothing is known.
pub(super) const DEFAULT_ROWS: f64 = 1000.0;
/// How many different values an attribute has where nothing is known.
const DEFAULT_DISTINCT: f64 = 10.0;
/// Up to this many rows, reading them one by one is quicker than setting up vectors.
const FEW_ROWS: f64 = 128.0;
/// How many operations a value is followed back through, in search of its column. It ends the
/// circles that copies of an expression can make, since they share their locals.
const MOST_LINEAGE_STEPS: usize = 64;

// The share of rows that a condition is taken to keep, where the statistics can't tell.

/// `<` and the like keep a little under half, since bounds are mostly written to select.
const RANGE_SELECTIVITY: f64 = 0.4;
/// A search in text is for something rare.
const PATTERN_SELECTIVITY: f64 = 0.1;
/// Most optional values are present.
const DEFINED_SELECTIVITY: f64 = 0.9;
/// Any other condition is as likely to hold as not. `in` is never taken to keep more.
const DEFAULT_SELECTIVITY: f64 = 0.5;

impl Planner<'_> {
    pub(super) fn statistics(&self, path: &Path) -> Option<&Statistics> {
        lookup::catalog_of(self.db, self.file)?.statistics(self.db).get(path)
    }

    /// Notes what a local ranges over or names, for estimates of the expressions that read it.
    pub(super) fn record_source(&self, local: Local, source: &Expr) {
        self.sources.borrow_mut().insert(local, source.clone());
    }

    /// Notes that a step's row ranges over its input. Anything but such a step is ignored.
    pub(super) fn record_row_source(&self, step: &Expr) {
        if let (Some(row), Some(input)) = (step.row_local(), step.input()) {
            self.record_source(row, input);
        }
    }

    /// About how many rows a list has.
    pub(super) fn cardinality(&self, list: &Expr) -> f64 {
        self.record_row_source(list);

        crate::grow(|| match list.view() {
            View::Stored(table) => self.table_cardinality(table),
            View::Scan(scan) => scan.row_count as f64,
            View::Const(Value::List(items)) => items.len() as f64,
            View::List { items } => items.len() as f64,
            View::Range { from, to, .. } => match (constant_number(from), constant_number(to)) {
                (Some(from), Some(to)) => (to - from).max(0.0),
                _ => DEFAULT_ROWS,
            },
            View::Concat { inputs } => inputs.iter().map(|input| self.cardinality(input)).sum(),
            View::Filter { input, condition, .. } => {
                self.cardinality(input) * self.selectivity(condition)
            }
            View::FlatMap { input, list, .. } => self.cardinality(input) * self.cardinality(list),
            View::Lookup(lookup) => self.lookup_cardinality(lookup),
            View::Aggregate(_) => 1.0,
            View::Group(group) => self.distinct_keys(group.keys, self.cardinality(group.input)),
            View::Take { input, count } => self
                .cardinality(input)
                .min(constant_number(count).unwrap_or(DEFAULT_ROWS)),
            View::Let { local, value, body } => {
                self.record_source(local, value);
                self.cardinality(body)
            }
            View::Local(local) => self.local_cardinality(local, list),
            View::Sort(sort) => self.cardinality(sort.input),
            View::Window(window) => self.cardinality(window.input),
            View::Map { input, .. }
            | View::Skip { input, .. }
            | View::Unique { input, .. }
            | View::Numbered { input }
            | View::Shared { value: input }
            | View::Differing { table: input, .. } => self.cardinality(input),
            _ => DEFAULT_ROWS,
        })
    }

    fn table_cardinality(&self, table: &Table) -> f64 {
        self.statistics(&table.path)
            .map_or(DEFAULT_ROWS, |statistics| statistics.rows as f64)
    }

    fn lookup_cardinality(&self, lookup: LookupView) -> f64 {
        if lookup.yields != Yields::Rows {
            return 1.0;
        }

        let all = self.cardinality(lookup.input);
        let has_whole_key =
            *lookup.access == Access::Key && lookup.keys.len() == lookup.input.stored_key_parts();
        if has_whole_key {
            all.min(1.0)
        } else {
            all / self.distinct_keys(lookup.keys, all)
        }
    }

    fn local_cardinality(&self, local: Local, list: &Expr) -> f64 {
        // Copies of an expression share their locals, so a source could lead back to its own local.
        // Taking the entry out meanwhile breaks the circle.
        let Some(source) = self.sources.borrow_mut().remove(&local) else {
            return DEFAULT_ROWS;
        };

        // The local may be one row of its source rather than a name for it.
        let names_source = source.ty.row().fits(&list.ty.row());
        let rows = if names_source {
            self.cardinality(&source)
        } else {
            DEFAULT_ROWS
        };

        self.record_source(local, &source);
        rows
    }

    /// How many different values these keys have together, among `rows` rows.
    pub(super) fn distinct_keys(&self, keys: &[Expr], rows: f64) -> f64 {
        keys.iter()
            .map(|key| self.distinct_values(key).unwrap_or(DEFAULT_DISTINCT))
            .product::<f64>()
            .min(rows)
            .max(1.0)
    }

    /// How many different values an expression has, if it comes unchanged from a stored column.
    fn distinct_values(&self, value: &Expr) -> Option<f64> {
        // The fields that lead from `expr` down to the value, with the outermost last.
        let mut path = Vec::new();
        let mut expr = value.clone();

        for _ in 0..=MOST_LINEAGE_STEPS {
            expr = match expr.view() {
                View::Stored(table) => return self.distinct_in_column(table, *path.last()?),
                View::Attr { tuple, position } => {
                    path.push(position);
                    tuple.clone()
                }
                View::Tuple { fields } => fields.get(path.pop()?)?.clone(),
                View::Local(local) => self.sources.borrow().get(&local)?.clone(),
                View::Map { input, row, value }
                | View::FlatMap { input, row, list: value }
                | View::ForeignKeyMap { table: input, row, value, .. } => {
                    self.record_source(row, input);
                    value.clone()
                }
                View::Group(group) => {
                    self.record_source(group.row, group.input);
                    group.keys.get(path.pop()?)?.clone()
                }
                View::Filter { .. } | View::Sort(_) | View::Lookup(_) | View::Take { .. } => {
                    expr.input()?.clone()
                }
                View::Narrow { value } | View::Shared { value } => value.clone(),
                _ => return None,
            };
        }

        None
    }

    fn distinct_in_column(&self, table: &Table, column: usize) -> Option<f64> {
        let is_whole_key = column == 0 && table.key_parts == 1;
        if is_whole_key {
            return Some(self.table_cardinality(table).max(1.0));
        }

        let count = *self.statistics(&table.path)?.distinct.get(column)?;
        (count > 0).then_some(count as f64)
    }

    /// The share of rows that a condition keeps.
    pub(super) fn selectivity(&self, condition: &Expr) -> f64 {
        crate::grow(|| match condition.view() {
            View::Const(_) if condition.is_bool(true) => 1.0,
            View::Const(_) => 0.0,
            View::And { conditions } => {
                conditions.iter().map(|each| self.selectivity(each)).product()
            }
            View::Or { conditions } => {
                let rejected = conditions.iter().map(|each| 1.0 - self.selectivity(each));
                1.0 - rejected.product::<f64>()
            }
            View::Not { condition } => 1.0 - self.selectivity(condition),
            View::Compare { comparison, left, right } => match comparison {
                Comparison::Eq => self.equality_selectivity(&[left, right]),
                Comparison::Ne => 1.0 - self.equality_selectivity(&[left, right]),
                Comparison::Lt | Comparison::Le | Comparison::Gt | Comparison::Ge => {
                    RANGE_SELECTIVITY
                }
            },
            View::In { value, list } => {
                let each = self.equality_selectivity(&[value]);
                (each * self.cardinality(list)).min(DEFAULT_SELECTIVITY)
            }
            View::Scalar {
                func:
                    Func::Like | Func::Contains | Func::StartsWith | Func::EndsWith | Func::Matches,
                ..
            } => PATTERN_SELECTIVITY,
            View::ForeignKeyMap { table, row, value, .. } => {
                self.record_source(row, table);
                self.selectivity(value)
            }
            View::Defined { .. } => DEFINED_SELECTIVITY,
            _ => DEFAULT_SELECTIVITY,
        })
    }

    /// One in as many as the side with the most distinct values has.
    fn equality_selectivity(&self, sides: &[&Expr]) -> f64 {
        let most = sides
            .iter()
            .filter_map(|side| self.distinct_values(side))
            .reduce(f64::max);
        1.0 / most.unwrap_or(DEFAULT_DISTINCT)
    }

    /// Whether a plan goes through more than a few stored rows, or lists a range.
    pub(super) fn reads_many_rows(&self, expr: &Expr) -> bool {
        let any_reads_many =
            |args: &[Expr]| crate::grow(|| args.iter().any(|arg| self.reads_many_rows(arg)));

        match expr.view() {
            // These two reach into their table without scanning it.
            View::Lookup(lookup) if *lookup.access != Access::Hash => {
                self.cardinality(expr) > FEW_ROWS || any_reads_many(expr.after_input())
            }
            View::ForeignKeyMap { .. } => any_reads_many(expr.after_input()),
            View::Range { .. } => true,
            _ => expr.is_scan() || any_reads_many(&expr.args),
        }
    }
}

fn constant_number(expr: &Expr) -> Option<f64> {
    Some(expr.as_const()?.as_int()? as f64)
}
