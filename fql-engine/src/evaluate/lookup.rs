//! Lookups, value by value: by a table's key, through an index, or in any list.

use std::sync::Arc;

use foldhash::HashMap;
use fql_core::ir::{Access, Expr, LookupView, Table, Yields};
use fql_core::types::Path;
use fql_core::value::Value;

use super::{Evaluator, vanished};
use crate::error::{ExecError, ExecResult};

/// The positions of a list's rows, by their keys.
type HashTable = HashMap<Vec<Value>, Vec<usize>>;

/// A list that a lookup has searched. One search is quicker as a scan, so the hash table is built
/// only when the same list comes again.
pub(super) struct Searched {
    rows: Arc<Vec<Value>>,
    table: Option<HashTable>,
}

impl Evaluator<'_> {
    pub(super) fn lookup(&mut self, lookup: LookupView, expr: &Expr) -> ExecResult<Value> {
        let rows = match (lookup.access, lookup.input.as_stored()) {
            (Access::Key, Some(table)) => self.lookup_by_key(lookup, table)?,
            (Access::Index(index), Some(table)) => self.lookup_by_index(lookup, table, index)?,
            _ => self.lookup_in_list(lookup, expr.address())?,
        };

        match lookup.yields {
            Yields::Rows => Ok(Value::list(rows)),
            Yields::Optional => Ok(rows.into_iter().next().unwrap_or(Value::Absent)),
            Yields::Row => rows.into_iter().next().ok_or_else(vanished),
        }
    }

    /// The row of a stored relation that a key refers to.
    pub(super) fn referenced_row(&mut self, table: &Expr, key: &Expr) -> ExecResult<Value> {
        let Some(stored) = table.as_stored() else {
            return Err(ExecError::internal("a reference leads to no table"));
        };

        let key = self.value(key)?;
        let relation = self.context.relation(stored, &table.ty)?;
        relation.get(&[key], stored.columns.as_deref())?.ok_or_else(vanished)
    }

    /// A point read for a whole key, and a range scan for its first parts.
    fn lookup_by_key(&mut self, lookup: LookupView, table: &Table) -> ExecResult<Vec<Value>> {
        let relation = self.context.relation(table, &lookup.input.ty)?;
        let wanted = self.values(lookup.wanted)?;

        if wanted.len() == table.key_parts {
            Ok(Vec::from_iter(relation.get(&wanted, table.columns.as_deref())?))
        } else {
            self.read_rows(relation.rows(&wanted))
        }
    }

    fn lookup_by_index(
        &mut self,
        lookup: LookupView,
        table: &Table,
        index: &Path,
    ) -> ExecResult<Vec<Value>> {
        let relation = self.context.relation(table, &lookup.input.ty)?;
        let wanted = self.values(lookup.wanted)?;
        let keys = relation.keys_in(&self.context.table(index, table.state)?, &wanted)?;

        self.read_rows(keys.iter().map(|key| {
            let row = relation.get(key, table.columns.as_deref())?;
            row.ok_or_else(|| ExecError::internal("an index has a key that its relation lacks"))
        }))
    }

    fn lookup_in_list(&mut self, lookup: LookupView, address: usize) -> ExecResult<Vec<Value>> {
        let rows = self.list(lookup.input)?;
        let wanted = self.values(lookup.wanted)?;

        // Keys that read other locals may differ from one search to the next.
        let keys_are_fixed = lookup.keys.iter().all(|key| key.free.is_within(lookup.row));
        let earlier = self
            .searched
            .remove(&address)
            .filter(|earlier| keys_are_fixed && Arc::ptr_eq(&earlier.rows, &rows));
        let table = match earlier {
            None => None,
            Some(Searched { table: None, .. }) => Some(self.hash_table(lookup, &rows)?),
            Some(Searched { table, .. }) => table,
        };

        let found = match &table {
            Some(table) => {
                let positions = table.get(&wanted).into_iter().flatten();
                positions.map(|&position| rows[position].clone()).collect()
            }
            None => self.scan_for(lookup, &rows, &wanted)?,
        };

        self.searched.insert(address, Searched { rows, table });
        Ok(found)
    }

    fn scan_for(
        &mut self,
        lookup: LookupView,
        rows: &[Value],
        wanted: &[Value],
    ) -> ExecResult<Vec<Value>> {
        let mut found = Vec::new();
        for row in rows {
            if self.all_of_row(lookup.row, row, lookup.keys)? == wanted {
                found.push(row.clone());
            }
        }
        Ok(found)
    }

    fn hash_table(&mut self, lookup: LookupView, rows: &[Value]) -> ExecResult<HashTable> {
        let mut table = HashTable::default();
        for (position, row) in rows.iter().enumerate() {
            let key = self.all_of_row(lookup.row, row, lookup.keys)?;
            table.entry(key).or_default().push(position);
        }
        Ok(table)
    }
}
