//! The earlier states that dynamic views keep.

use fql_core::catalog::{Catalog, Entry, EntryKind};
use fql_core::ir::KeptState;
use fql_core::types::Base;
use fql_store::Snapshot;

use crate::context::Memory;
use crate::error::{ExecError, ExecResult};
use crate::storage::{Version, table_of};

/// Adds a state that `view` reads to the catalog, and gives its number.
pub(super) fn keep(
    memory: &mut Memory,
    catalog: &mut Catalog,
    view: &Entry,
    kept: &KeptState,
) -> ExecResult<u64> {
    if let Base::Frozen(number) = kept.state.base {
        let holder = memory.holder_of_frozen(number).cloned();
        let holder = holder.ok_or_else(|| ExecError::internal("a frozen state is missing"))?;
        adopt(&mut memory.world.db.snapshot, catalog, &holder, number)?;
        return Ok(number);
    }

    let earlier = memory.version(kept.state)?.clone();
    let is_read = |entry: &Entry| kept.read.as_ref().is_none_or(|read| read.contains(&entry.path));
    let named = view.names.iter().flatten().chain(kept.read.iter().flatten());

    let mut entries = Vec::new();
    for entry in earlier.schema.catalog.reachable(named) {
        // The declarations of the others are needed for the types of references.
        if is_read(entry) || entry.kind != EntryKind::View {
            let table = entry.table.filter(|_| entry.has_rows() && is_read(entry));
            entries.push(Entry { table, ..entry.clone() });
        }
    }

    if kept.read.as_ref().is_some_and(Vec::is_empty) && !names_database(view, &earlier) {
        entries.clear();
    }

    // A rolled-back transaction may have used numbers that `let`s still read.
    let used = memory.versions().map(|version| version.schema.catalog.next_frozen);
    let number = used.fold(catalog.next_frozen, u64::max);
    catalog.next_frozen = number + 1;

    insert(&mut memory.world.db.snapshot, catalog, &earlier, number, entries)?;
    Ok(number)
}

/// Whether the view may depend on which names there were, even if it reads no entry.
fn names_database(view: &Entry, state: &Version) -> bool {
    view.uses.iter().chain(view.named_entries()).any(|path| {
        path.is_root()
            || state
                .schema
                .entry(path)
                .is_some_and(|it| it.kind == EntryKind::Database)
    })
}

/// Takes over a frozen state of another version, unless the catalog has it already.
fn adopt(
    snapshot: &mut Snapshot,
    catalog: &mut Catalog,
    holder: &Version,
    number: u64,
) -> ExecResult<()> {
    match holder.schema.catalog.frozen.get(&number) {
        Some(entries) if !catalog.frozen.contains_key(&number) => {
            catalog.next_frozen = catalog.next_frozen.max(number + 1);
            insert(snapshot, catalog, holder, number, entries.clone())
        }
        _ => Ok(()),
    }
}

/// Adds a state whose tables are those of `holder`, with the states that its own views keep.
fn insert(
    snapshot: &mut Snapshot,
    catalog: &mut Catalog,
    holder: &Version,
    number: u64,
    mut entries: Vec<Entry>,
) -> ExecResult<()> {
    for entry in &mut entries {
        if let Some(table) = table_of(entry) {
            entry.table = Some(snapshot.adopt_table(&holder.snapshot.table(table)?)?.0);
        }
        for (_, older) in &entry.frozen {
            fql_core::grow(|| adopt(snapshot, catalog, holder, *older))?;
        }
    }
    catalog.frozen.insert(number, entries);
    Ok(())
}

/// Removes the frozen states that no view reads any more.
pub(super) fn remove_unread(snapshot: &mut Snapshot, catalog: &mut Catalog) {
    let read = catalog.frozen_read_by(&catalog.entries);
    for (_, entries) in catalog.frozen.extract_if(.., |number, _| !read.contains(number)) {
        for table in entries.iter().filter_map(table_of) {
            snapshot.drop_table(table);
        }
    }
}
