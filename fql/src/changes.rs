//! What writes have changed, as counts, and writes that wait for the caller's decision.

use std::fmt;

use fql_core::catalog;
use fql_engine::{DeclarationChange, RowCounts};

use crate::{Error, Result};

/// What has happened to one relation, view or index. A row that is written back as it was counts
/// as nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// Its name, as a program writes it.
    pub name: String,
    /// What it is.
    pub kind: EntryKind,
    /// `None` if its declaration is as it was.
    pub declaration: Option<Declaration>,
    /// The rows with a new key.
    pub added: u64,
    /// The rows whose key stays, with another value.
    pub changed: u64,
    /// The rows whose key is gone.
    pub removed: u64,
    /// Whether `add` now generates higher keys, though no row was added.
    pub reserves_keys: bool,
}

/// What a name in a database stands for. It displays as messages call it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EntryKind {
    /// Rows that are stored and written to.
    Relation,
    /// A relation's rows by another key.
    Index,
    /// A query that runs when it is read.
    View,
    /// A value that was stored with `copy(…)`.
    StoredCopy,
    /// A namespace of other entries.
    Database,
}

/// What has happened to a declaration. It displays as its name in lower case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Declaration {
    /// There was none of this name.
    Created,
    /// Another has taken its place.
    Replaced,
    /// It is gone.
    Dropped,
}

/// All that a run has written, from [`Run::stage`](crate::Run::stage). No one else can write until
/// it is committed or dropped, so what is committed is what was counted. Dropping it rolls back.
pub struct Staged {
    pub(crate) engine: fql_engine::Staged,
    pub(crate) cancel: fql_engine::Cancel,
    /// `false` after a dry run, which has nothing to commit.
    pub(crate) stores: bool,
}

impl Staged {
    /// What [`commit`](Self::commit) would change.
    pub fn changes(&self) -> Result<Vec<Change>> {
        if !self.stores {
            return Ok(Vec::new());
        }
        Change::all_of(self.engine.changes(&self.cancel))
    }

    /// What the program's own transactions had changed when they reached their `rollback`.
    ///
    /// Needs the feature `unstable`, and may change in any release.
    #[cfg(feature = "unstable")]
    pub fn rolled_back(&self) -> Result<Vec<Change>> {
        Change::all_of(self.engine.rolled_back(&self.cancel))
    }

    /// Stores all of it, as one commit.
    pub fn commit(self) -> Result<()> {
        if !self.stores {
            return Ok(());
        }
        self.engine.commit().map_err(Error)
    }
}

impl Change {
    pub(crate) fn all_of(
        found: Result<Vec<fql_engine::Change>, fql_engine::Error>,
    ) -> Result<Vec<Change>> {
        Ok(found.map_err(Error)?.into_iter().map(Change::of).collect())
    }

    fn of(change: fql_engine::Change) -> Change {
        let RowCounts { added, changed, removed } = change.rows;
        let declaration = change.declaration.map(|declaration| match declaration {
            DeclarationChange::Created => Declaration::Created,
            DeclarationChange::Replaced => Declaration::Replaced,
            DeclarationChange::Dropped => Declaration::Dropped,
        });

        Change {
            name: change.path.to_string(),
            kind: EntryKind::of(change.kind),
            declaration,
            added,
            changed,
            removed,
            reserves_keys: change.reserves_keys,
        }
    }
}

impl EntryKind {
    fn of(kind: catalog::EntryKind) -> EntryKind {
        match kind {
            catalog::EntryKind::Relation => EntryKind::Relation,
            catalog::EntryKind::Index => EntryKind::Index,
            catalog::EntryKind::View => EntryKind::View,
            catalog::EntryKind::Copy => EntryKind::StoredCopy,
            catalog::EntryKind::Database => EntryKind::Database,
        }
    }
}

impl fmt::Display for EntryKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            EntryKind::Relation => "relation",
            EntryKind::Index => "index",
            EntryKind::View => "view",
            EntryKind::StoredCopy => "stored copy",
            EntryKind::Database => "database",
        })
    }
}

impl fmt::Display for Declaration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Declaration::Created => "created",
            Declaration::Replaced => "replaced",
            Declaration::Dropped => "dropped",
        })
    }
}

impl fmt::Debug for Staged {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Staged").finish_non_exhaustive()
    }
}
