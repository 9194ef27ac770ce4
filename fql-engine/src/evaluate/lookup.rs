//! Lookups, value by value.

use std::sync::Arc;

use foldhash::HashMap;
use fql_core::ir::{Access, Expr, Lookup, Op, Yields};
use fql_core::value::Value;

use super::{Evaluator, vanished};
use crate::error::{ExecError, ExecResult};

/// A list that was looked in, and from the second time on its rows by key.
pub(super) struct Hashed {
    rows: Arc<Vec<Value>>,
    positions: Option<HashMap<Vec<Value>, Vec<usize>>>,
}

impl Evaluator<'_> {
    pub(super) fn lookup(&mut self, lookup: &Lookup, expr: &Expr) -> ExecResult<Value> {
        let input = &expr.args[0];
        let (keys, wanted) = expr.lookup_sides();
        let rows = match (&lookup.access, &input.op) {
            (Access::Key, Op::Stored(table)) => {
                let relation = self.context.relation(table, &input.ty)?;
                let wanted = self.values(wanted)?;
                if wanted.len() == table.key_parts {
                    relation.get(&wanted, table.columns.as_deref())?.into_iter().collect()
                } else {
                    self.counted(relation.rows(&wanted))?
                }
            }
            (Access::Index(index), Op::Stored(table)) => {
                let relation = self.context.relation(table, &input.ty)?;
                let wanted = self.values(wanted)?;
                let keys = relation.keys_in(&self.context.table(index, table.state)?, &wanted)?;
                let row = |key: &Vec<Value>| {
                    relation.get(key, table.columns.as_deref())?.ok_or_else(|| {
                        ExecError::internal("an index has a key that its relation lacks")
                    })
                };
                self.counted(keys.iter().map(row))?
            }
            _ => {
                let rows = self.list(input)?;
                let wanted = self.values(wanted)?;
                self.matching(lookup, expr, rows, keys, &wanted)?
            }
        };

        match lookup.yields {
            Yields::Rows => Ok(Value::list(rows)),
            Yields::Optional => Ok(rows.into_iter().next().unwrap_or(Value::Absent)),
            Yields::Row => rows.into_iter().next().ok_or_else(vanished),
        }
    }

    /// The row of a stored relation that a key refers to.
    pub(super) fn followed(&mut self, table: &Expr, key: &Expr) -> ExecResult<Value> {
        let Op::Stored(stored) = &table.op else {
            return Err(ExecError::internal("a reference leads to no table"));
        };
        let key = self.value(key)?;
        self.context
            .relation(stored, &table.ty)?
            .get(&[key], stored.columns.as_deref())?
            .ok_or_else(vanished)
    }

    fn matching(
        &mut self,
        lookup: &Lookup,
        expr: &Expr,
        rows: Arc<Vec<Value>>,
        keys: &[Expr],
        wanted: &[Value],
    ) -> ExecResult<Vec<Value>> {
        let is_reusable = keys.iter().all(|key| key.free.is_within(lookup.row));
        let known = self
            .hashed
            .remove(&expr.address())
            .filter(|hashed| is_reusable && Arc::ptr_eq(&hashed.rows, &rows));
        let mut found = Vec::new();
        let positions = match known {
            None => {
                for row in rows.iter() {
                    found.extend(
                        (self.all_of_row(lookup.row, row, keys)? == wanted).then(|| row.clone()),
                    );
                }
                None
            }
            Some(Hashed { positions: Some(positions), .. }) => Some(positions),
            Some(_) => {
                let mut positions: HashMap<Vec<Value>, Vec<usize>> = HashMap::default();
                for (position, row) in rows.iter().enumerate() {
                    positions
                        .entry(self.all_of_row(lookup.row, row, keys)?)
                        .or_default()
                        .push(position);
                }
                Some(positions)
            }
        };

        found.extend(
            positions
                .iter()
                .filter_map(|positions| positions.get(wanted))
                .flatten()
                .map(|&position| rows[position].clone()),
        );
        self.hashed.insert(expr.address(), Hashed { rows, positions });
        Ok(found)
    }
}
