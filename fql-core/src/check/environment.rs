//! What earlier statements did to the entries of `db` and to the types of `var`s.
//!
//! Declarations hold for a whole file, but `db.name := …` and `drop` hold only from their statement
//! on. Each statement that may do such a thing hands an [`Environment`] on to the later ones.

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
    /// What assignments made of the `var`s' types, in order.
    versions: Arc<Vec<Version>>,
}

/// A `var` as an assignment left it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Version {
    id: GlobalId,
    /// That of the assignment.
    pub epoch: u32,
    pub variable: Variable,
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
    /// A dynamic view: the right side of this assignment.
    View(ItemKey),
    Copy(Type),
    Database,
    Dropped,
}

/// What is known of a `var`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Variable {
    /// The type of its value, or for a branch of the tuple of the entries that it has gained.
    pub ty: Type,
    pub branch: Option<Branch>,
    /// The state that its value came from.
    pub origin: State,
    /// The parts of its value that came from stored relations, and keep their rules.
    pub sources: Vec<Source>,
}

/// What a `var` holds if its value is `db`, or a database inside it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Branch {
    /// The database that it was taken from.
    pub path: Path,
    pub changes: Changes,
}

/// A part of a `var`'s value that came from a stored relation.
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
    match lookup::last_redefining(db, item) {
        Some(previous) => crate::grow(|| environment_after(db, previous).clone()),
        None => Environment::default(),
    }
}

/// The environment that a statement leaves to the next.
pub(crate) fn environment_after<'db>(
    db: &'db dyn salsa::Database,
    item: Item<'db>,
) -> &'db Environment {
    match &check_item(db, item).environment {
        Some(changed) => changed,
        None => environment_at(db, item),
    }
}

impl Environment {
    /// A `var` as the last assignment left it, if any has changed its type.
    pub fn variable(&self, id: GlobalId) -> Option<&Variable> {
        Some(&self.versions(id).next_back()?.variable)
    }

    /// From the oldest on.
    pub(super) fn versions(&self, id: GlobalId) -> impl DoubleEndedIterator<Item = &Version> {
        self.versions.iter().filter(move |version| version.id == id)
    }

    pub(super) fn set_variable(&mut self, id: GlobalId, epoch: u32, variable: Variable) {
        Arc::make_mut(&mut self.versions).push(Version { id, epoch, variable });
    }

    /// Whether a statement has replaced or dropped this entry, in `db` or in any branch.
    pub fn has_changed(&self, path: &Path) -> bool {
        let mut branches = self.versions.iter().filter_map(|it| it.variable.branch.as_ref());
        self.changes.of(path).is_some() || branches.any(|it| it.changes.of(path).is_some())
    }
}

impl Variable {
    /// The part of its value that began as the whole of this relation.
    pub(super) fn whole_relation(&self, path: &Path) -> Option<&Source> {
        self.sources
            .iter()
            .find(|source| source.whole && source.relation == *path)
    }
}

impl Changes {
    /// The entries of a state that a dynamic view keeps.
    pub(super) fn of_frozen(number: u64) -> Changes {
        Changes { frozen: Some(number), ..Changes::default() }
    }

    /// The last change to an entry. Dropping or replacing a database drops what was in it.
    pub fn of(&self, path: &Path) -> Option<&Change> {
        let (changed, change) =
            self.changed.iter().rfind(|(changed, _)| path.is_within(changed))?;
        Some(if changed == path { change } else { &Change::Dropped })
    }

    pub(super) fn paths(&self) -> impl Iterator<Item = &Path> {
        self.changed.iter().map(|(path, _)| path)
    }

    pub(super) fn record(&mut self, path: Path, change: Change) {
        let changes = Arc::make_mut(&mut self.changed);

        // What was done inside a database goes with it.
        changes.retain(|(other, _)| *other == path || !other.is_within(&path));

        // An entry keeps its place in the order, in which `db` lists it.
        match changes.iter_mut().find(|(other, _)| *other == path) {
            Some((_, earlier)) => *earlier = change,
            None => changes.push((path, change)),
        }
    }
}

impl Change {
    /// What the entry is after it.
    pub fn kind(&self) -> Option<EntryKind> {
        match self {
            Change::View(_) => Some(EntryKind::View),
            Change::Copy(_) => Some(EntryKind::Copy),
            Change::Database => Some(EntryKind::Database),
            Change::Dropped => None,
        }
    }
}
