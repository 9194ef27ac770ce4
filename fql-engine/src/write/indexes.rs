//! Index maintenance. An index is a table of its key parts, then those of the row's own key.
//!
//! Where the changed rows are listed, it is maintained incrementally: their old entries are deleted
//! and their new ones inserted. It is rebuilt after a bulk write, and when anything else that its
//! keys read has changed.

use std::collections::BTreeMap;

use fql_core::catalog::EntryKind;
use fql_core::fault::{Code, Fault};
use fql_core::ir::{Column, IndexRules};
use fql_core::plan::Plan;
use fql_core::types::{Base, Field, Path};
use fql_core::value::Value;
use fql_store::{TableId, TableSchema};

use super::changes::{Change, RowChange};
use super::replace::{ReplaceError, key_values, replace_all};
use super::{Culprit, Violation, Writes, list_of, run_rule};
use crate::context::Memory;
use crate::error::{Error, ExecError, ExecResult};
use crate::evaluate::shown_key;
use crate::held::Held;
use crate::output::ROWS_AT_ONCE;
use crate::storage::Version;
use crate::storage::codec::{column_type, to_datums};

/// An index of the database or of a branch.
struct Index<'a> {
    base: Base,
    path: &'a Path,
    rules: &'a IndexRules<Plan>,
}

/// The lists of entries that some changed rows had in an index, and that they have now.
struct Delta {
    before: Value,
    now: Value,
}

impl Writes {
    pub(super) fn maintain_indexes(&mut self, memory: &mut Memory) -> Result<(), Violation> {
        let affected = self.changes.affected(&memory.world, EntryKind::Index)?;
        let indexes: Vec<(Base, Path)> = affected
            .iter()
            .map(|index| (index.base, index.entry.path.clone()))
            .collect();

        for (base, path) in indexes {
            let rules = memory.world.version(base)?.schema.index_rules(&path)?;
            self.maintain(memory, &Index { base, path: &path, rules: &rules })?;
        }
        Ok(())
    }

    fn maintain(&mut self, memory: &mut Memory, index: &Index) -> Result<(), Violation> {
        let has_changed = |path: &Path| self.changes.has_changed(index.base, path);
        if has_changed(index.path) || index.rules.reads.iter().any(has_changed) {
            return self.rebuild(memory, index);
        }

        let schema = &memory.world.version(index.base)?.schema;
        let may_be_stale = schema.entry(index.path).is_some_and(|entry| entry.may_be_stale);
        match self.changes.get(index.base, &index.rules.relation) {
            None => Ok(()),
            Some(Change::Rows(rows)) if !may_be_stale => {
                let delta = index.delta(memory, rows)?;
                self.apply_delta(memory, index, &delta)
            }
            Some(_) => self.rebuild(memory, index),
        }
    }

    /// All deletions come first, so that two rows may swap their unique keys.
    fn apply_delta(
        &mut self,
        memory: &mut Memory,
        index: &Index,
        delta: &Delta,
    ) -> Result<(), Violation> {
        let Delta { before, now } = delta;
        if before == now {
            return Ok(());
        }

        let version = memory.world.version_mut(index.base)?;
        let id = version.table_id(index.path)?;
        let snapshot = &mut version.snapshot;
        let change = self.changes.of_table(index.base, index.path);
        let TableSchema { key_len, columns } = snapshot.table(id)?.schema().clone();
        let datums_of = |entry: &Value| {
            to_datums(entry.fields(), &columns)
                .ok_or_else(|| ExecError::internal("a key doesn't fit its index"))
        };

        for entry in before.items() {
            snapshot.delete(id, &datums_of(entry)?[..key_len])?;
            change.record(entry.fields()[..key_len].to_vec(), Some(entry.clone()), None);
        }

        for entry in now.items() {
            let datums = datums_of(entry)?;
            if index.rules.unique && snapshot.table(id)?.contains(&datums[..key_len])? {
                let (key, row_key) = entry.fields().split_at(index.rules.key_parts);
                return Err(index.not_unique(key, row_key));
            }
            snapshot.put(id, datums)?;
            change.record(entry.fields()[..key_len].to_vec(), None, Some(entry.clone()));
        }
        Ok(())
    }

    fn rebuild(&mut self, memory: &mut Memory, index: &Index) -> Result<(), Violation> {
        let entries = run_rule(memory, index.base, &index.rules.of_all, None)?;
        self.mark_replaced(index.base, index.path, true);

        let version = memory.world.version_mut(index.base)?;
        let id = index.table_to_rebuild(version)?;
        match replace_all(&mut version.snapshot, id, &entries, &memory.limits) {
            Ok(()) => Ok(()),
            Err(ReplaceError::Other(error)) => Err(error.into()),
            Err(ReplaceError::DuplicateKey(key)) => {
                let key = key_values(key, &index.rules.of_all.written.ty.row());
                let row_key = index.last_row_with(&key, &entries)?;
                Err(index.not_unique(&key, &row_key))
            }
        }
    }
}

impl Index<'_> {
    fn delta(
        &self,
        memory: &Memory,
        rows: &BTreeMap<Vec<Value>, RowChange>,
    ) -> Result<Delta, Error> {
        let old_rows = rows.values().filter_map(|row| row.before.clone()).collect();
        let new_rows = rows.values().filter_map(|row| row.now.clone()).collect();
        Ok(Delta {
            before: self.entries_of(memory, old_rows)?,
            now: self.entries_of(memory, new_rows)?,
        })
    }

    fn entries_of(&self, memory: &Memory, rows: Vec<Value>) -> Result<Value, Error> {
        if rows.is_empty() {
            return Ok(Value::list(Vec::new()));
        }
        let entries = run_rule(memory, self.base, &self.rules.of_rows, Some(&list_of(rows)))?;
        Ok(entries.value()?)
    }

    /// The table that it is rebuilt in. The types of its keys may come from a view that has been
    /// replaced, and it then gets a new one. Either way the catalog stops calling it stale.
    fn table_to_rebuild(&self, version: &mut Version) -> ExecResult<TableId> {
        let mut id = version.table_id(self.path)?;
        let wanted = index_schema(self.rules);
        let fits = *version.snapshot.table(id)?.schema() == wanted;
        if fits
            && version
                .schema
                .entry(self.path)
                .is_some_and(|entry| !entry.may_be_stale)
        {
            return Ok(id);
        }

        if !fits {
            version.snapshot.drop_table(id);
            id = version.snapshot.create_table(wanted);
        }

        let mut catalog = version.schema.catalog.clone();
        if let Some(entry) = catalog.entries.iter_mut().find(|entry| entry.path == *self.path) {
            entry.table = Some(id.0);
            entry.may_be_stale = false;
        }
        version.set_catalog(catalog)?;
        Ok(id)
    }

    /// The relation's key of the last entry that has this key, which is the one to blame.
    fn last_row_with(&self, key: &[Value], entries: &Held) -> ExecResult<Vec<Value>> {
        let mut row_key = Vec::new();
        for start in (0..entries.row_count()?).step_by(ROWS_AT_ONCE) {
            let batch = entries.rows(start..start + ROWS_AT_ONCE)?;
            if let Some(entry) = batch.iter().rfind(|entry| entry.fields().starts_with(key)) {
                row_key = entry.fields()[self.rules.key_parts..].to_vec();
            }
        }
        Ok(row_key)
    }

    fn not_unique(&self, key: &[Value], row_key: &[Value]) -> Violation {
        let Index { path, rules, .. } = self;
        let hint = match key.iter().zip(&rules.key_texts).find(|(part, _)| part.is_absent()) {
            Some((_, text)) => format!(
                "unlike NULL in SQL, absent equals absent. To let it repeat, put \
                 `filter(defined({text}))` before the index's `key_by`"
            ),
            None => "an index made with `group` allows repeats".to_owned(),
        };

        let key = shown_key(key, &rules.of_all.written.ty.row());
        let relation = &rules.relation;
        let message = format!(
            "two entries of `{relation}` would have the key {key} in the unique index `{path}`"
        );
        let fault = Fault::new(Code::Constraint, message).hint(hint);

        let culprit =
            Culprit { relation: relation.clone(), key: row_key.to_vec(), attribute: None };
        Violation { error: fault.into(), culprit: Some(Box::new(culprit)) }
    }
}

/// An index that allows repeats has the row's key in its own, to tell its entries apart.
pub(crate) fn index_schema(rules: &IndexRules<Plan>) -> TableSchema {
    let row = rules.of_all.written.ty.row();
    let column = |field: &Field| column_type(&Column { ty: field.ty.clone(), narrow: false });
    let columns: Vec<_> = row.fields().iter().map(column).collect();
    let key_len = if rules.unique { rules.key_parts } else { columns.len() };
    TableSchema { key_len, columns }
}
