//! Keeping indexes current. An index is a table of its key parts, then those of the row's own key.

use fql_core::catalog::EntryKind;
use fql_core::fault::{Code, Fault};
use fql_core::ir::{Column, IndexRules};
use fql_core::plan::Plan;
use fql_core::types::{Base, Field, Path};
use fql_core::value::Value;
use fql_store::{TableId, TableSchema};

use super::rows::{Replacing, key_values, replace_all};
use super::{Change, Culprit, Violation, Writes, list_of, run_rule};
use crate::context::Memory;
use crate::error::{ExecError, ExecResult};
use crate::evaluate::shown_key;
use crate::storage::Version;
use crate::storage::codec::{column_type, to_datums};

impl Writes {
    pub(super) fn update_indexes(&mut self, memory: &mut Memory) -> Result<(), Violation> {
        let mut indexes: Vec<(Base, Path)> = Vec::new();
        for (base, path, _) in &self.changes {
            let schema = &memory.world.version(*base)?.schema;
            for entry in schema
                .entry(path)
                .into_iter()
                .chain(schema.dependents(path))
                .filter(|entry| entry.kind == EntryKind::Index)
            {
                if !indexes
                    .iter()
                    .any(|(other, known)| other == base && *known == entry.path)
                {
                    indexes.push((*base, entry.path.clone()));
                }
            }
        }

        for (base, index) in indexes {
            let schema = &memory.world.version(base)?.schema;
            let rules = schema.index_rules(&index)?;
            let may_be_stale = schema.entry(&index).is_some_and(|entry| entry.may_be_stale);
            let is_stale = [&index]
                .into_iter()
                .chain(&rules.reads)
                .any(|path| self.change_of(base, path).is_some());
            match self.change_of(base, &rules.relation) {
                Some(Change::Rows(rows)) if !is_stale && !may_be_stale => {
                    let (before, now): (Vec<_>, Vec<_>) = rows.values().cloned().unzip();
                    let [before, now] =
                        [before, now].map(|rows| rows.into_iter().flatten().collect());
                    self.amend(memory, base, &index, &rules, before, now)?;
                }
                None if !is_stale => {}
                _ => self.rebuild(memory, base, &index, &rules)?,
            }
        }

        Ok(())
    }

    fn amend(
        &mut self,
        memory: &mut Memory,
        base: Base,
        index: &Path,
        rules: &IndexRules<Plan>,
        before: Vec<Value>,
        now: Vec<Value>,
    ) -> Result<(), Violation> {
        let entries = |rows: Vec<Value>| -> Result<Value, Violation> {
            Ok(if rows.is_empty() {
                Value::list(rows)
            } else {
                run_rule(memory, base, &rules.of_rows, Some(&list_of(rows)))?.value()?
            })
        };
        let before = entries(before)?;
        let now = entries(now)?;
        if before == now {
            return Ok(());
        }

        let version = memory.world.version_mut(base)?;
        let id = version.table_id(index)?;
        let change = self.change(base, index);
        let schema = version.snapshot.table(id)?.schema().clone();
        let datums = |entry: &Value| {
            to_datums(entry.fields(), &schema.columns)
                .ok_or_else(|| ExecError::internal("a key doesn't fit its index"))
        };
        for entry in before.items() {
            version.snapshot.delete(id, &datums(entry)?[..schema.key_len])?;
            change.record(entry.fields()[..schema.key_len].to_vec(), Some(entry.clone()), None);
        }

        for entry in now.items() {
            let datums = datums(entry)?;
            if rules.unique && version.snapshot.table(id)?.contains(&datums[..schema.key_len])? {
                let (key, own) = entry.fields().split_at(rules.key_parts);
                return Err(not_unique(index, rules, key, own));
            }
            version.snapshot.put(id, datums)?;
            change.record(entry.fields()[..schema.key_len].to_vec(), None, Some(entry.clone()));
        }

        Ok(())
    }

    fn rebuild(
        &mut self,
        memory: &mut Memory,
        base: Base,
        index: &Path,
        rules: &IndexRules<Plan>,
    ) -> Result<(), Violation> {
        let entries = run_rule(memory, base, &rules.of_all, None)?;
        self.mark_replaced(base, index, true);
        let version = memory.world.version_mut(base)?;
        let id = table_for(version, index, rules)?;
        let key = match replace_all(&mut version.snapshot, id, &entries, &memory.limits) {
            Ok(()) => return Ok(()),
            Err(Replacing::Fails(trouble)) => return Err(trouble.into()),
            Err(Replacing::Repeats(key)) => key_values(key, &rules.of_all.written.ty.row()),
        };

        let mut own = Vec::new();
        for start in (0..entries.row_count()?).step_by(crate::output::ROWS_AT_ONCE) {
            if let Some(entry) = entries
                .rows(start..start + crate::output::ROWS_AT_ONCE)?
                .iter()
                .rfind(|entry| entry.fields().starts_with(&key))
            {
                own = entry.fields()[rules.key_parts..].to_vec();
            }
        }

        Err(not_unique(index, rules, &key, &own))
    }
}

/// The table that an index is built in. The types of its keys may come from a view that has been
/// replaced, and it then gets a new one.
fn table_for(version: &mut Version, index: &Path, rules: &IndexRules<Plan>) -> ExecResult<TableId> {
    let mut id = version.table_id(index)?;
    let wanted = index_schema(rules);
    let fits = *version.snapshot.table(id)?.schema() == wanted;
    if fits && version.schema.entry(index).is_some_and(|entry| !entry.may_be_stale) {
        return Ok(id);
    }

    if !fits {
        version.snapshot.drop_table(id);
        id = version.snapshot.create_table(wanted);
    }

    let mut catalog = version.schema.catalog.clone();
    for entry in catalog.entries.iter_mut().filter(|entry| entry.path == *index) {
        entry.table = Some(id.0);
        entry.may_be_stale = false;
    }

    version.set_catalog(catalog)?;
    Ok(id)
}

pub(crate) fn index_schema(rules: &IndexRules<Plan>) -> TableSchema {
    let row = rules.of_all.written.ty.row();
    let column = |field: &Field| column_type(&Column { ty: field.ty.clone(), narrow: false });
    let columns: Vec<_> = row.fields().iter().map(column).collect();
    TableSchema { key_len: if rules.unique { rules.key_parts } else { columns.len() }, columns }
}

fn not_unique(index: &Path, rules: &IndexRules<Plan>, key: &[Value], own: &[Value]) -> Violation {
    let hint = match key.iter().zip(&rules.key_texts).find(|(part, _)| part.is_absent()) {
        Some((_, text)) => format!(
            "unlike NULL in SQL, absent equals absent. To let it repeat, put \
             `filter(defined({text}))` before the index's `key_by`"
        ),
        None => "an index made with `group` allows repeats".to_owned(),
    };

    let key = shown_key(key, &rules.of_all.written.ty.row());
    let message = format!(
        "two entries of `{}` would have the key {key} in the unique index `{index}`",
        rules.relation
    );
    let fault = Fault::new(Code::Constraint, message).hint(hint);
    Violation {
        error: fault.into(),
        culprit: Some(Box::new(Culprit {
            relation: rules.relation.clone(),
            key: own.to_vec(),
            attribute: None,
        })),
    }
}
