//! Adding, replacing and dropping entries of `db`.

use std::fmt::Write;

use fql_core::catalog::{Catalog, Entry, EntryKind};
use fql_core::fault::{Code, Fault};
use fql_core::ir::{Captured, Column, Definition, Layout};
use fql_core::plan::Plan;
use fql_core::types::{Base, Field, Path};
use fql_core::value::to_literal;
use fql_store::TableSchema;

use super::Writes;
use crate::context::Memory;
use crate::error::Runs;
use crate::storage::codec::{column_type, table_schema};
use crate::storage::{Schema, Version, missing, table_of};

impl Writes {
    /// Stores those of a program's declarations that the database lacks or has otherwise.
    pub fn declare(&mut self, memory: &mut Memory, definitions: &[Definition]) -> Runs<()> {
        let version = &mut memory.world.db;
        let mut catalog = version.schema.catalog.clone();
        for definition in definitions {
            if catalog
                .entry(&definition.entry.path)
                .is_none_or(|stored| !stored.declares_the_same(&definition.entry))
            {
                self.put_entry(
                    version,
                    &mut catalog,
                    definition.entry.clone(),
                    definition.layout.as_ref(),
                );
            }
        }
        self.finish_replacing(version, catalog)
    }

    /// Stores a dynamic view or an empty copy.
    pub fn define(&mut self, memory: &mut Memory, definition: &Definition<Plan>) -> Runs<()> {
        let mut catalog = memory.world.db.schema.catalog.clone();
        let mut entry = definition.entry.clone();
        let mut captured = String::new();
        for capture in &definition.captures {
            let text = match &capture.value {
                Captured::Value(plan) => to_literal(&memory.run(plan)?.value()?, &plan.written.ty),
                Captured::Source(text) => text.clone(),
            };
            let _ = writeln!(captured, "{}{text};", capture.head);
        }
        entry.source.insert_str(0, &captured);
        for (state, paths) in &definition.frozen {
            let (earlier, number) = (
                memory.version(*state)?.clone(),
                catalog.frozen.last_key_value().map_or(0, |(last, _)| last + 1),
            );
            let copies = paths.iter().filter_map(|path| earlier.schema.entry(path)).map(|entry| {
                let copy = memory.world.db.snapshot.adopt_table(&earlier.table(&entry.path)?)?;
                Ok(Entry { table: Some(copy.0), ..entry.clone() })
            });
            catalog.frozen.insert(number, copies.collect::<Runs<_>>()?);
            let captures = definition.captures.iter().enumerate();
            let readers = captures.filter(|(_, capture)| capture.state == Some(*state));
            entry.frozen.extend(readers.map(|(position, _)| (position, number)));
        }
        // A frozen table is read with the type that its entry has now.
        if catalog
            .frozen
            .values()
            .flatten()
            .any(|kept| kept.path == entry.path && !kept.declares_the_same(&entry))
        {
            let message = format!(
                "`{}` can't change its type, since a dynamic view keeps an earlier state of it",
                entry.path
            );
            return Err(Fault::new(Code::Constraint, message).hint("drop that view first").into());
        }
        let version = &mut memory.world.db;
        self.put_entry(version, &mut catalog, entry, definition.layout.as_ref());
        self.finish_replacing(version, catalog)
    }

    /// Stores the catalog. The types of other entries' columns may come from one that was replaced:
    /// an index then gets a new table, but a relation's rows must keep their meaning.
    fn finish_replacing(&self, version: &mut Version, catalog: Catalog) -> Runs<()> {
        let before = version.schema.clone();
        finish(version, catalog)?;
        let (mut catalog, mut has_changed) = (version.schema.catalog.clone(), false);
        for entry in catalog.entries.iter_mut().filter(|entry| self.touches(&entry.path)) {
            let is_kept = before.entry(&entry.path).is_some_and(|old| old.table == entry.table);
            let Some(table) = table_of(entry).filter(|_| is_kept) else { continue };
            // One that no longer checks is reported when its rules are run.
            let row_type = |schema: &Schema| match entry.kind {
                EntryKind::Index => {
                    Some(schema.index_rules(&entry.path).ok()?.of_all.written.ty.row())
                }
                _ => Some(schema.rules(&entry.path).ok()?.row.clone()),
            };
            let Some((old, new)) = row_type(&before).zip(row_type(&version.schema)) else {
                continue;
            };
            if old.fits(&new) && new.fits(&old) {
                continue;
            }
            if entry.kind != EntryKind::Index {
                let message = format!("this would change the type of what `{}` stores", entry.path);
                let hint = "keep the type of the key that it refers to, or drop it first";
                return Err(Fault::new(Code::SchemaChanged, message).hint(hint).into());
            }
            let column =
                |field: &Field| column_type(&Column { ty: field.ty.clone(), narrow: false });
            let schema = TableSchema {
                columns: new.fields().iter().map(column).collect(),
                key_len: version.snapshot.table(table)?.schema().key_len,
            };
            version.snapshot.drop_table(table);
            (entry.table, has_changed) = (Some(version.snapshot.create_table(schema).0), true);
        }
        if has_changed { version.set_catalog(catalog) } else { Ok(()) }
    }

    fn put_entry(
        &mut self,
        version: &mut Version,
        catalog: &mut Catalog,
        mut entry: Entry,
        layout: Option<&Layout>,
    ) {
        entry.table = layout.map(|layout| version.snapshot.create_table(table_schema(layout)).0);
        match catalog.entries.iter_mut().find(|stored| stored.path == entry.path) {
            Some(stored) => {
                table_of(stored).into_iter().for_each(|old| version.snapshot.drop_table(old));
                // What read the old entry must hold for the new one too.
                for dependent in version.schema.dependents(&entry.path).chain([&entry]) {
                    self.mark_replaced(
                        Base::Db,
                        &dependent.path,
                        dependent.kind != EntryKind::Relation,
                    );
                }
                *stored = entry;
            }
            None => {
                if entry.kind == EntryKind::Index {
                    self.mark_replaced(Base::Db, &entry.path, false);
                }
                catalog.entries.push(entry);
            }
        }
    }

    /// Removes an entry and all inside it. One that is `replaced` at once may be in use.
    pub fn drop_entry(
        &mut self,
        version: &mut Version,
        base: Base,
        path: &Path,
        replaced: bool,
    ) -> Runs<()> {
        version.schema.entry(path).ok_or_else(|| missing(path))?;
        let mut catalog = version.schema.catalog.clone();
        let dropped: Vec<Entry> =
            catalog.entries.extract_if(.., |entry| entry.path.is_within(path)).collect();
        let user = catalog
            .entries
            .iter()
            .find(|entry| !replaced && entry.uses.iter().any(|used| used.is_within(path)));
        if let Some(user) = user {
            let message = format!(
                "`{path}` can't be dropped, since the {} `{}` depends on it",
                user.kind.noun(),
                user.path
            );
            return Err(Fault::new(Code::Constraint, message)
                .hint(format!("drop that first, with `drop(db.{})`", user.path))
                .into());
        }
        dropped.iter().filter_map(table_of).for_each(|table| version.snapshot.drop_table(table));
        // The names of the database around it are a domain, which has lost one.
        self.mark_replaced(base, &path.parent().unwrap_or_default(), true);
        finish(version, catalog)
    }
}

/// Stores the catalog, without the frozen states that no view reads any more.
pub(crate) fn finish(version: &mut Version, mut catalog: Catalog) -> Runs<()> {
    let is_read = |number: &u64| {
        catalog.entries.iter().any(|entry| entry.frozen.iter().any(|(_, read)| read == number))
    };
    for (_, entries) in catalog.frozen.extract_if(.., |number, _| !is_read(number)) {
        entries.iter().filter_map(table_of).for_each(|table| version.snapshot.drop_table(table));
    }
    version.set_catalog(catalog)
}
