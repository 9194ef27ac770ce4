//! Frozen states: the snapshots of the database that dynamic views keep.
//!
//! A view may capture a `let` that reads the database as it was. That state is then stored in the
//! catalog under a number, as the entries that the view can reach, with tables of their own.

use fql_core::catalog::{Catalog, Entry, EntryKind};
use fql_core::ir::KeptState;
use fql_core::types::{Base, Path};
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
        let Some(holder) = memory.holder_of_frozen(number).cloned() else {
            return Err(ExecError::internal("a frozen state is missing"));
        };
        adopt(&mut memory.world.db.snapshot, catalog, &holder, number)?;
        return Ok(number);
    }

    let earlier = memory.version(kept.state)?.clone();
    let entries = entries_to_keep(&earlier, view, kept);

    // A rolled-back transaction may have used numbers that `let`s still read.
    let used = memory.versions().map(|version| version.schema.catalog.next_frozen);
    let number = used.fold(catalog.next_frozen, u64::max);
    catalog.next_frozen = number + 1;

    insert(&mut memory.world.db.snapshot, catalog, &earlier, number, entries)?;
    Ok(number)
}

/// The entries of the earlier state that the view can reach. Only those that it reads keep their
/// rows.
fn entries_to_keep(earlier: &Version, view: &Entry, kept: &KeptState) -> Vec<Entry> {
    let reads_nothing = kept.read.as_ref().is_some_and(Vec::is_empty);
    if reads_nothing && !names_database(view, earlier) {
        return Vec::new();
    }

    let named = view.names.iter().flatten().chain(kept.read.iter().flatten());
    let mut entries = Vec::new();
    for entry in earlier.schema.catalog.reachable(named) {
        let is_read = kept.read.as_ref().is_none_or(|read| read.contains(&entry.path));
        // The declarations of the others are needed for the types of references.
        if is_read || entry.kind != EntryKind::View {
            let table = if is_read && entry.has_rows() { entry.table } else { None };
            entries.push(Entry { table, ..entry.clone() });
        }
    }
    entries
}

/// Whether the view may depend on which names there were, even if it reads no entry.
fn names_database(view: &Entry, state: &Version) -> bool {
    let is_database = |path: &Path| {
        let entry = state.schema.entry(path);
        path.is_root() || entry.is_some_and(|entry| entry.kind == EntryKind::Database)
    };
    view.uses.iter().chain(view.named_entries()).any(is_database)
}

/// Takes over a frozen state of another version, unless the catalog has it already.
fn adopt(
    snapshot: &mut Snapshot,
    catalog: &mut Catalog,
    holder: &Version,
    number: u64,
) -> ExecResult<()> {
    if catalog.frozen.contains_key(&number) {
        return Ok(());
    }
    let Some(entries) = holder.schema.catalog.frozen.get(&number) else {
        return Ok(());
    };

    catalog.next_frozen = catalog.next_frozen.max(number + 1);
    insert(snapshot, catalog, holder, number, entries.clone())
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
