//! What earlier statements did to the entries of `db` and to the types of `var`s.

use std::sync::Arc;

use super::check_item;
use crate::catalog::EntryKind;
use crate::source::{Item, ItemKey, lookup};
use crate::types::{GlobalId, Path, State, Type};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Environment {
    pub changes: Changes,
    /// What `rollback` goes back to.
    pub at_begin: Changes,
    /// What assignments made of the `var`s' types, in order, each with its statement's epoch.
    pub variables: Arc<Vec<(GlobalId, u32, Variable)>>,
}

/// Entries of `db` that statements added, replaced or dropped.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Changes {
    changed: Arc<Vec<(Path, Change)>>,
    /// The frozen state whose entries stand in the place of the declared and stored ones.
    pub frozen: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Change {
    /// The right side of this assignment.
    View(ItemKey),
    Copy(Type),
    Database,
    Dropped,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Variable {
    /// The type of its value, or for a branch of the tuple of the entries that it has gained.
    pub ty: Type,
    /// For a branch, its database's path and entries.
    pub branch: Option<(Path, Changes)>,
    /// The state that its value came from.
    pub origin: State,
    /// The parts of its value that came from stored relations, and keep their rules.
    pub sources: Vec<Source>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Source {
    /// The positions that lead to it through tuples.
    pub positions: Vec<usize>,
    pub relation: Path,
    /// Whether it began as the whole relation, and so stands for it when references are followed.
    pub whole: bool,
}

/// The environment in which a statement is checked.
#[salsa::tracked]
pub(crate) fn environment_at<'db>(db: &'db dyn salsa::Database, item: Item<'db>) -> Environment {
    let Some(previous) = lookup::last_redefining(db, item) else {
        return Environment::default();
    };
    crate::grow(|| {
        check_item(db, previous)
            .environment
            .as_ref()
            .unwrap_or_else(|| environment_at(db, previous))
            .clone()
    })
}

impl Environment {
    pub(super) fn variable(&self, id: GlobalId) -> Option<&Variable> {
        self.versions(id).next_back().map(|(_, variable)| variable)
    }

    pub(super) fn versions(
        &self,
        id: GlobalId,
    ) -> impl DoubleEndedIterator<Item = (u32, &Variable)> {
        let own = self.variables.iter().filter(move |(other, ..)| *other == id);
        own.map(|(_, epoch, variable)| (*epoch, variable))
    }

    pub(super) fn set_variable(&mut self, id: GlobalId, epoch: u32, variable: Variable) {
        Arc::make_mut(&mut self.variables).push((id, epoch, variable));
    }
}

impl Changes {
    /// The entries of a state that a dynamic view keeps.
    pub(super) fn of_frozen(number: u64) -> Changes {
        Changes { frozen: Some(number), ..Changes::default() }
    }

    /// The last change to an entry. Dropping or replacing a database drops what was in it.
    pub fn of(&self, path: &Path) -> Option<&Change> {
        let (changed, change) = self
            .changed
            .iter()
            .rev()
            .find(|(changed, _)| path.is_within(changed))?;
        Some(if changed == path { change } else { &Change::Dropped })
    }

    pub(super) fn paths(&self) -> impl Iterator<Item = &Path> {
        self.changed.iter().map(|(path, _)| path)
    }

    pub(super) fn record(&mut self, path: Path, change: Change) {
        let changes = Arc::make_mut(&mut self.changed);
        changes.retain(|(other, _)| *other == path || !other.is_within(&path));
        match changes.iter_mut().find(|(other, _)| *other == path) {
            Some((_, earlier)) => *earlier = change,
            None => changes.push((path, change)),
        }
    }
}

impl Change {
    pub fn kind(&self) -> Option<EntryKind> {
        match self {
            Change::View(_) => Some(EntryKind::View),
            Change::Copy(_) => Some(EntryKind::Copy),
            Change::Database => Some(EntryKind::Database),
            Change::Dropped => None,
        }
    }
}
