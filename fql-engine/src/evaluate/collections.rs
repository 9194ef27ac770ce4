//! The operations on collections, value by value. Each gets its whole input as a list.

use std::cmp::Ordering;
use std::slice;

use fql_core::Site;
use fql_core::fault::{Code, Fault};
use fql_core::ir::{Expr, Failure, Local, Scan, SortView, View};
use fql_core::value::Value;

use super::{Evaluator, raise};
use crate::error::{ExecError, ExecResult};
use crate::limits::RANGE_LENGTH;
use crate::source::part_rows;

impl Evaluator<'_> {
    pub(super) fn collection(&mut self, expr: &Expr) -> ExecResult<Value> {
        let rows = match expr.view() {
            View::Stored(table) => {
                self.read_rows(self.context.relation(table, &expr.ty)?.rows(&[]))?
            }
            View::Scan(scan) => self.scan(scan)?,
            View::Range { from, to, inclusive, site } => self.range(from, to, inclusive, site)?,
            View::Concat { inputs } => self.concat(inputs)?,
            View::Closure { start, local, step, site } => self.closure(start, local, step, site)?,
            View::Join(join) => self.join(join)?,

            View::Filter { input, row, condition } => self.filter(input, row, condition)?,
            View::Map { input, row, value } => {
                let rows = self.list(input)?;
                self.of_each_row(row, &rows, value)?
            }
            View::FlatMap { input, row, list } => self.flat_map(input, row, list)?,
            View::Sort(sort) => self.sort(sort)?,
            View::Take { input, count } => {
                let rows = self.list(input)?;
                let count = self.count(count)?.unwrap_or(0).min(rows.len());
                rows[..count].to_vec()
            }
            View::Skip { input, count } => {
                let rows = self.list(input)?;
                let count = self.count(count)?.unwrap_or(0).min(rows.len());
                rows[count..].to_vec()
            }
            View::Unique { input, row, key, failure } => self.unique(input, row, key, failure)?,
            View::Numbered { input } => {
                let pair = |(position, row): (i64, &Value)| {
                    Value::tuple([Value::Int(position), row.clone()])
                };
                (0..).zip(self.list(input)?.iter()).map(pair).collect()
            }
            View::Group(group) => self.group(group)?,
            View::Window(window) => self.window(window)?,

            View::Aggregate(aggregate) => return self.aggregate(aggregate),
            View::Exists { input } => return Ok(Value::Bool(!self.list(input)?.is_empty())),
            View::Reduce(join) => return self.reduce(join),
            View::Lookup(lookup) => return self.lookup(lookup, expr),
            View::ForeignKeyMap { table, key, row, value } => {
                let found = self.referenced_row(table, key)?;
                return self.of_row(row, &found, value);
            }
            // It may give more than the rows that differ, and so here it gives all.
            View::Differing { table, .. } => return self.value(table),

            View::Const(_)
            | View::Unread
            | View::Local(_)
            | View::Global(_)
            | View::Var { .. }
            | View::Now
            | View::Let { .. }
            | View::MultiAggregate { .. }
            | View::Shared { .. }
            | View::Tuple { .. }
            | View::List { .. }
            | View::Attr { .. }
            | View::Item { .. }
            | View::If { .. }
            | View::And { .. }
            | View::Or { .. }
            | View::Not { .. }
            | View::Compare { .. }
            | View::In { .. }
            | View::Defined { .. }
            | View::Narrow { .. }
            | View::Scalar { .. }
            | View::Host { .. }
            | View::Fail { .. }
            | View::JoinStrings { .. }
            | View::Recursive { .. }
            | View::Recur { .. } => {
                return Err(ExecError::internal("an operation on values is run as a collection's"));
            }
        };

        Ok(Value::list(rows))
    }

    fn scan(&self, scan: &Scan) -> ExecResult<Vec<Value>> {
        let source = self.context.memory.sources.open(scan)?;
        let mut rows = Vec::new();
        for part in 0..source.part_count() {
            let part = part_rows(&*source, part, scan.columns.as_deref())?;
            rows.extend(self.read_rows(part.into_iter().map(Ok))?);
        }
        Ok(rows)
    }

    /// Collects a table's rows, and counts each against the limit on memory.
    pub(super) fn read_rows(
        &self,
        stored: impl Iterator<Item = ExecResult<Value>>,
    ) -> ExecResult<Vec<Value>> {
        let mut rows = Vec::new();
        for row in stored {
            let row = row?;
            self.limits.reserve((row.fields().len() + 1) * size_of::<Value>())?;
            rows.push(row);
        }
        Ok(rows)
    }

    fn range(
        &mut self,
        from: &Expr,
        to: &Expr,
        inclusive: bool,
        site: Site,
    ) -> ExecResult<Vec<Value>> {
        let from = self.value(from)?;
        let to = self.value(to)?;
        let (start, length) = range_of(&from, &to, inclusive, site)?;
        self.limits.reserve(length * size_of::<Value>())?;

        let item = |number: i64| match from {
            Value::Date(_) => Value::Date(number as i32),
            _ => Value::Int(number),
        };
        Ok((0..length as i64).map(|offset| item(start + offset)).collect())
    }

    fn concat(&mut self, inputs: &[Expr]) -> ExecResult<Vec<Value>> {
        let lists = self.values(inputs)?;
        let bytes = lists.iter().map(|list| size_of_val(list.items())).sum();
        self.limits.reserve(bytes)?;
        Ok(lists.iter().flat_map(Value::items).cloned().collect())
    }

    fn filter(&mut self, input: &Expr, local: Local, condition: &Expr) -> ExecResult<Vec<Value>> {
        let mut kept = Vec::new();
        for row in self.list(input)?.iter() {
            if self.of_row(local, row, condition)?.as_bool() == Some(true) {
                kept.push(row.clone());
            }
        }
        Ok(kept)
    }

    fn flat_map(&mut self, input: &Expr, local: Local, list: &Expr) -> ExecResult<Vec<Value>> {
        let mut items = Vec::new();
        for row in self.list(input)?.iter() {
            let list = self.of_row(local, row, list)?;
            self.limits.reserve(size_of_val(list.items()))?;
            items.extend_from_slice(list.items());
        }
        Ok(items)
    }

    fn sort(&mut self, sort: SortView) -> ExecResult<Vec<Value>> {
        let rows = self.list(sort.input)?;
        let mut keyed = Vec::with_capacity(rows.len());
        for row in rows.iter() {
            keyed.push((self.all_of_row(sort.row, row, sort.keys)?, row));
        }

        keyed.sort_by(|(a, _), (b, _)| compare_keys(a, b, sort.descending));
        Ok(keyed.into_iter().map(|(_, row)| row.clone()).collect())
    }

    /// The input's rows, unless two neighbours have one key.
    fn unique(
        &mut self,
        input: &Expr,
        local: Local,
        key: &Expr,
        failure: &Failure,
    ) -> ExecResult<Vec<Value>> {
        let rows = self.list(input)?;
        let keys = self.of_each_row(local, &rows, key)?;
        match keys.array_windows().find(|[a, b]| a == b) {
            Some([twice, _]) => Err(raise(failure, slice::from_ref(twice), slice::from_ref(key))),
            None => Ok(rows.to_vec()),
        }
    }
}

/// Absent values come last in both directions.
fn compare_keys(a: &[Value], b: &[Value], descending: &[bool]) -> Ordering {
    for ((a, b), &descending) in a.iter().zip(b).zip(descending) {
        let is_reversed = descending && !a.is_absent() && !b.is_absent();
        let ordering = if is_reversed { b.cmp(a) } else { a.cmp(b) };
        if ordering.is_ne() {
            return ordering;
        }
    }
    Ordering::Equal
}

/// The first number of a range of ints or dates, and its length.
pub(crate) fn range_of(
    from: &Value,
    to: &Value,
    inclusive: bool,
    site: Site,
) -> ExecResult<(i64, usize)> {
    let start = from.to_int().unwrap_or(0);
    let last = to.to_int().unwrap_or(0);
    let length = i128::from(last) - i128::from(start) + i128::from(inclusive);

    if length > RANGE_LENGTH {
        let message =
            format!("this range has {length} items, and at most {RANGE_LENGTH} can be listed");
        let hint = "`x in a..b` tests bounds without listing anything";
        return Err(ExecError::at(Fault::new(Code::Limit, message).hint(hint), site));
    }
    Ok((start, length.max(0) as usize))
}
