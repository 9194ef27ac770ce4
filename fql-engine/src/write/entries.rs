//! Changing the catalog (DDL): adding, replacing and dropping entries of `db`.

use fql_core::catalog::{Catalog, Entry, EntryKind};
use fql_core::fault::{Code, Fault};
use fql_core::ir::{Captured, Definition, Layout};
use fql_core::plan::Plan;
use fql_core::types::{Base, Path};
use fql_core::value::to_literal;

use super::{Writes, frozen};
use crate::context::Memory;
use crate::error::ExecResult;
use crate::storage::codec::table_schema;
use crate::storage::{Checks, Schema, Version, missing, table_of};

impl Writes {
    /// Stores those of a program's declarations that the database lacks or has otherwise.
    pub fn declare(&mut self, memory: &mut Memory, definitions: &[Definition]) -> ExecResult<()> {
        let version = &mut memory.world.db;
        let mut catalog = version.schema.catalog.clone();
        for Definition { entry, layout, .. } in definitions {
            let stored = catalog.entry(&entry.path);
            if !stored.is_some_and(|stored| stored.declares_the_same(entry)) {
                put_entry(version, &mut catalog, entry.clone(), layout.as_ref());
            }
        }
        self.store_catalog(version, Base::Db, catalog)
    }

    /// Stores a dynamic view or an empty copy.
    pub fn define(&mut self, memory: &mut Memory, definition: &Definition<Plan>) -> ExecResult<()> {
        let mut catalog = memory.world.db.schema.catalog.clone();
        let mut entry = with_captures(memory, definition)?;
        for kept in &definition.frozen {
            let number = frozen::keep(memory, &mut catalog, &entry, kept)?;
            for (position, capture) in definition.captures.iter().enumerate() {
                if capture.state == Some(kept.state) {
                    entry.frozen.push((position, number));
                }
            }
        }
        check_not_retyped(&catalog, &entry)?;

        let version = &mut memory.world.db;
        put_entry(version, &mut catalog, entry, definition.layout.as_ref());
        self.store_catalog(version, Base::Db, catalog)
    }

    /// Removes an entry and all inside it. One that is `replaced` at once may be in use.
    pub fn drop_entry(
        &mut self,
        version: &mut Version,
        base: Base,
        path: &Path,
        replaced: bool,
    ) -> ExecResult<()> {
        if version.schema.entry(path).is_none() {
            return Err(missing(path));
        }

        let mut catalog = version.schema.catalog.clone();
        let dropped: Vec<Entry> = catalog
            .entries
            .extract_if(.., |entry| entry.path.is_within(path))
            .collect();

        if !replaced && let Some(user) = catalog.user_of(path) {
            if !version.checks.are_deferred(base) {
                return Err(in_use(path, user).into());
            }
            version.checks = Checks::Pending;
        }

        for table in dropped.iter().filter_map(table_of) {
            version.snapshot.drop_table(table);
        }
        self.store_catalog(version, base, catalog)
    }

    /// Makes this the state's catalog. The rules of what reads a new, replaced or dropped entry
    /// may mean something else now, and must hold anew.
    pub fn store_catalog(
        &mut self,
        version: &mut Version,
        base: Base,
        mut catalog: Catalog,
    ) -> ExecResult<()> {
        let before = version.schema.clone();
        frozen::remove_unread(&mut version.snapshot, &mut catalog);
        version.set_catalog(catalog)?;
        self.mark_dependents(base, &before, &version.schema);
        Ok(())
    }

    fn mark_dependents(&mut self, base: Base, before: &Schema, after: &Schema) {
        let is_new = |entry: &&Entry| {
            let old = before.entry(&entry.path);
            !old.is_some_and(|old| old.declares_the_same(entry))
        };
        let is_dropped = |old: &&Entry| after.entry(&old.path).is_none();

        let new = after.catalog.entries.iter().filter(is_new);
        let dropped = before.catalog.entries.iter().filter(is_dropped);
        let changed = new.clone().chain(dropped).map(|entry| &entry.path);

        for entry in after.dependents_of(changed).into_iter().chain(new) {
            match entry.kind {
                EntryKind::Index => self.mark_replaced(base, &entry.path, true),
                // A new relation has no rows to check.
                EntryKind::Relation if before.entry(&entry.path).is_some() => {
                    self.changes.mark_redefined(base, &entry.path);
                }
                _ => {}
            }
        }
    }
}

/// A dump writes a frozen table with the type that its entry has now, so that must stay the same.
fn check_not_retyped(catalog: &Catalog, entry: &Entry) -> Result<(), Fault> {
    let is_retyped = |frozen: &Entry| {
        frozen.table.is_some() && frozen.path == entry.path && !frozen.has_the_type_of(entry)
    };
    if !catalog.frozen.values().flatten().any(is_retyped) {
        return Ok(());
    }

    let path = &entry.path;
    let message = format!(
        "`{path}` can't change its type, since a dynamic view keeps an earlier state of it"
    );
    Err(Fault::new(Code::Constraint, message).hint("drop that view first"))
}

/// A dynamic view's entry, whose source starts with the statements that it keeps.
fn with_captures(memory: &Memory, definition: &Definition<Plan>) -> ExecResult<Entry> {
    let mut source = String::new();
    let mut names = Vec::new();
    for capture in &definition.captures {
        let text = match &capture.value {
            Captured::Value(plan) => to_literal(&memory.run(plan)?.value()?, &plan.written.ty),
            Captured::Source(text) => text.clone(),
        };
        source += &format!("{}{text};\n", capture.head);
        names.push(capture.names.clone());
    }

    let own = &definition.entry;
    names.extend_from_slice(&own.names);
    Ok(Entry { source: source + &own.source, names, ..own.clone() })
}

/// Adds an entry with a new, empty table, in place of any with its path.
fn put_entry(
    version: &mut Version,
    catalog: &mut Catalog,
    mut entry: Entry,
    layout: Option<&Layout>,
) {
    entry.table = layout.map(|layout| version.snapshot.create_table(table_schema(layout)).0);

    let Some(stored) = catalog.entries.iter_mut().find(|stored| stored.path == entry.path) else {
        catalog.entries.push(entry);
        return;
    };

    if let Some(old) = table_of(stored) {
        version.snapshot.drop_table(old);
    }
    *stored = entry;
}

pub(super) fn in_use(path: &Path, user: &Entry) -> Fault {
    let message = format!(
        "`{path}` can't be dropped, since the {} `{}` depends on it",
        user.kind.noun(),
        user.path
    );
    Fault::new(Code::Constraint, message)
        .hint(format!("drop that first, with `drop(db.{})`", user.path))
}
