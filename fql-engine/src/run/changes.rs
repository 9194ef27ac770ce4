//! What differs between two states of the database, as counts.
//!
//! Counts come from comparing the states, not from the write path. So a row that is written back
//! unchanged counts as nothing, and a run that asks for no counts pays nothing.

use std::cmp::Ordering;

use fql_core::catalog::{Entry, EntryKind};
use fql_core::types::Path;
use fql_store::{Datum, Table};

use super::Branch;
use crate::error::{Error, ExecResult};
use crate::limits::Cancel;
use crate::storage::{Version, table_of};

/// What has happened to one entry of `db`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Change {
    pub path: Path,
    pub kind: EntryKind,
    pub declaration: Option<DeclarationChange>,
    pub rows: RowCounts,
    /// Whether `add` now generates higher keys, though no row was added.
    pub reserves_keys: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DeclarationChange {
    Created,
    Replaced,
    Dropped,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RowCounts {
    pub added: u64,
    pub changed: u64,
    pub removed: u64,
}

impl Branch {
    /// The entries that differ from those of an earlier state, with the dropped ones last.
    pub fn changes_since(&self, earlier: &Branch, cancel: &Cancel) -> Result<Vec<Change>, Error> {
        let before = &earlier.0;
        let after = &self.0;

        let present = after.schema.catalog.entries.iter();
        let dropped = (before.schema.catalog.entries.iter())
            .filter(|entry| after.schema.entry(&entry.path).is_none());

        let mut changes = Vec::new();
        for entry in present.chain(dropped) {
            changes.extend(change_of(entry, before, after, cancel)?);
        }
        Ok(changes)
    }
}

fn change_of(
    entry: &Entry,
    before: &Version,
    after: &Version,
    cancel: &Cancel,
) -> ExecResult<Option<Change>> {
    let old = before.schema.entry(&entry.path);
    let new = after.schema.entry(&entry.path);
    let declaration = match (old, new) {
        (None, _) => Some(DeclarationChange::Created),
        (_, None) => Some(DeclarationChange::Dropped),
        (Some(old), Some(new)) if old.declares_the_same(new) => None,
        _ => Some(DeclarationChange::Replaced),
    };

    let old_table = stored_rows(before, old)?;
    let new_table = stored_rows(after, new)?;
    let rows = match (&old_table, &new_table) {
        (Some(old), Some(new)) if old.schema() == new.schema() => compare(old, new, cancel)?,
        (old, new) => RowCounts {
            added: new.as_ref().map_or(0, row_count),
            changed: 0,
            removed: old.as_ref().map_or(0, row_count),
        },
    };

    let highest_key = |table: &Option<Table>| table.as_ref().and_then(Table::highest_key);
    let reserves_keys = rows.added == 0 && highest_key(&new_table) > highest_key(&old_table);

    let differs = declaration.is_some() || rows != RowCounts::default() || reserves_keys;
    Ok(differs.then(|| Change {
        path: entry.path.clone(),
        kind: entry.kind,
        declaration,
        rows,
        reserves_keys,
    }))
}

/// An index has a table too, but its rows only follow those of its relation.
fn stored_rows(state: &Version, entry: Option<&Entry>) -> ExecResult<Option<Table>> {
    let id = entry.filter(|entry| entry.kind.is_stored()).and_then(table_of);
    Ok(id.map(|id| state.snapshot.table(id)).transpose()?)
}

fn row_count(table: &Table) -> u64 {
    table.stats().rows
}

fn compare(old: &Table, new: &Table, cancel: &Cancel) -> ExecResult<RowCounts> {
    // Tables that share their chunks differ only in their deltas.
    if let Some(keys) = new.changed_keys(old)? {
        return compare_keys(old, new, &keys, cancel);
    }
    merge_join(old, new, cancel)
}

fn compare_keys(
    old: &Table,
    new: &Table,
    keys: &[Vec<Datum>],
    cancel: &Cancel,
) -> ExecResult<RowCounts> {
    let mut counts = RowCounts::default();
    for key in keys {
        cancel.check()?;
        match (old.get(key)?, new.get(key)?) {
            (None, Some(_)) => counts.added += 1,
            (Some(_), None) => counts.removed += 1,
            (before, after) => counts.changed += u64::from(before != after),
        }
    }
    Ok(counts)
}

/// Finds the keys that both tables have. The rest of each follows from its number of rows.
fn merge_join(old: &Table, new: &Table, cancel: &Cancel) -> ExecResult<RowCounts> {
    let key_len = old.schema().key_len;
    let mut old_rows = old.rows(&[]);
    let mut new_rows = new.rows(&[]);
    let mut old_row = old_rows.next().transpose()?;
    let mut new_row = new_rows.next().transpose()?;

    let mut shared = 0;
    let mut changed = 0;
    while let (Some(before), Some(after)) = (&old_row, &new_row) {
        cancel.check()?;
        let order = before[..key_len].cmp(&after[..key_len]);
        if order == Ordering::Equal {
            shared += 1;
            changed += u64::from(before != after);
        }

        if order != Ordering::Greater {
            old_row = old_rows.next().transpose()?;
        }
        if order != Ordering::Less {
            new_row = new_rows.next().transpose()?;
        }
    }

    Ok(RowCounts { added: row_count(new) - shared, changed, removed: row_count(old) - shared })
}
