//! The write set: which rows of which tables a statement has changed. It lets index maintenance
//! and constraint checks look at those rows alone.

use std::collections::BTreeMap;

use fql_core::catalog::{Entry, EntryKind};
use fql_core::types::{Base, Path};
use fql_core::value::Value;

use crate::context::World;
use crate::error::ExecResult;

/// The tables come in the order in which they were first written, which decides among errors.
#[derive(Default)]
pub struct WriteSet(Vec<TableChange>);

struct TableChange {
    base: Base,
    path: Path,
    change: Change,
    /// Whether the relation's conditions may mean something else now.
    is_redefined: bool,
}

pub enum Change {
    /// The rows that were written, by their keys.
    Rows(BTreeMap<Vec<Value>, RowChange>),
    /// Too much to list. Without `removes`, every key that was there still is.
    All { removes: bool },
}

/// The row of one key before the statement and now. `None` where there is none.
pub struct RowChange {
    pub before: Option<Value>,
    pub now: Option<Value>,
}

/// An entry of the database or of a branch, which a change may affect.
pub struct Affected<'w> {
    pub base: Base,
    pub entry: &'w Entry,
}

impl WriteSet {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// The tables that were written to or redefined, even if no row changed.
    pub fn tables(&self) -> impl Iterator<Item = (Base, &Path)> {
        self.0.iter().map(|table| (table.base, &table.path))
    }

    /// Where a table's changes are recorded.
    pub fn of_table(&mut self, base: Base, path: &Path) -> &mut Change {
        &mut self.find_or_add(base, path).change
    }

    /// A table's changes, if any row has changed.
    pub fn get(&self, base: Base, path: &Path) -> Option<&Change> {
        let change = &self.0[self.position(base, path)?].change;
        (!change.is_empty()).then_some(change)
    }

    pub fn has_changed(&self, base: Base, path: &Path) -> bool {
        self.get(base, path).is_some()
    }

    pub fn mark_redefined(&mut self, base: Base, path: &Path) {
        self.find_or_add(base, path).is_redefined = true;
    }

    pub fn is_redefined(&self, base: Base, path: &Path) -> bool {
        self.position(base, path)
            .is_some_and(|position| self.0[position].is_redefined)
    }

    /// The entries of one kind that are among these tables or depend on one, each once.
    pub fn affected<'w>(&self, world: &'w World, kind: EntryKind) -> ExecResult<Vec<Affected<'w>>> {
        let mut affected: Vec<Affected> = Vec::new();
        for (base, path) in self.tables() {
            let schema = &world.version(base)?.schema;
            for entry in schema.entry(path).into_iter().chain(schema.dependents(path)) {
                let is_same =
                    |known: &Affected| known.base == base && known.entry.path == entry.path;
                if entry.kind == kind && !affected.iter().any(is_same) {
                    affected.push(Affected { base, entry });
                }
            }
        }
        Ok(affected)
    }

    fn position(&self, base: Base, path: &Path) -> Option<usize> {
        self.tables().position(|table| table == (base, path))
    }

    fn find_or_add(&mut self, base: Base, path: &Path) -> &mut TableChange {
        let position = self.position(base, path).unwrap_or(self.0.len());
        if position == self.0.len() {
            let change = Change::Rows(BTreeMap::new());
            self.0
                .push(TableChange { base, path: path.clone(), change, is_redefined: false });
        }
        &mut self.0[position]
    }
}

impl Change {
    /// Notes one write. Of several to one key, the first has the row that was there before.
    pub fn record(&mut self, key: Vec<Value>, before: Option<Value>, now: Option<Value>) {
        match self {
            Change::Rows(rows) => {
                rows.entry(key).or_insert(RowChange { before, now: None }).now = now
            }
            Change::All { removes } => *removes |= now.is_none(),
        }
    }

    /// Stops listing rows.
    pub fn widen_to_all(&mut self, removes: bool) {
        *self = Change::All { removes: removes || self.removes() };
    }

    fn is_empty(&self) -> bool {
        matches!(self, Change::Rows(rows) if rows.is_empty())
    }

    fn removes(&self) -> bool {
        match self {
            Change::Rows(rows) => rows.values().any(RowChange::is_removal),
            Change::All { removes } => *removes,
        }
    }
}

impl RowChange {
    pub fn is_removal(&self) -> bool {
        self.before.is_some() && self.now.is_none()
    }
}
