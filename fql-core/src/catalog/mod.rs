//! What a database knows of its entries.
//!
//! Each is kept as FQL text, with what every name in that text meant and with the type of its
//! rows. So nothing that is declared or released later can change its meaning.

pub(crate) mod free_names;
mod source;
mod stored_type;

use std::collections::BTreeMap;

use foldhash::HashSet;
use serde::{Deserialize, Serialize};

pub use self::free_names::{FreeName, Role};
pub use self::source::{Kind as StatementKind, Referent, Source, Statement};
pub use self::stored_type::{StoredType, TypeNode, Values};
use crate::types::Path;

/// The version of FQL in which entries are written. A release that reads some text differently
/// must raise it, and go on reading the entries of earlier versions as they were meant.
pub const LANGUAGE_VERSION: u32 = 1;

/// The entries of a database. Its JSON is part of the file format.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Catalog {
    /// In the order in which they were first declared.
    pub entries: Vec<Entry>,
    /// The earlier states that dynamic views read, by number. Each has the entries that can be
    /// reached in it, as they were declared then, and a table for those whose rows can be read.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub frozen: BTreeMap<u64, Vec<Entry>>,
    /// No number is used twice, since a running program may still read a state that has gone.
    #[serde(default)]
    pub next_frozen: u64,
}

/// One name in `db`. The types and functions that it uses are its *helpers*.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Entry {
    pub path: Path,
    pub kind: EntryKind,
    /// Its declaration, followed by the types and functions that it uses. A copy is declared as a
    /// `type` of its name.
    pub source: String,
    /// The version of FQL that `source` is written in, or 0 before [`Catalog::upgraded`].
    #[serde(default)]
    pub language: u32,
    /// For each statement of `source`, the entries, types and functions that its names meant.
    /// Any other name in it is a built-in, or is bound in `source` itself.
    #[serde(default)]
    pub names: Vec<Vec<Path>>,
    /// The type of a relation or copy.
    #[serde(default, rename = "type", skip_serializing_if = "Option::is_none")]
    pub ty: Option<StoredType>,
    /// The other entries that it reads, by name or by following a reference.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub uses: Vec<Path>,
    /// The types and functions in `source`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub helpers: Vec<Path>,
    /// For each `let` that reads an earlier state, its position in `source` and that state's
    /// number.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub frozen: Vec<(usize, u64)>,
    /// Whether an assignment made this view, so that its names are `db`'s wherever it stands.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub assigned: bool,
    /// The store's number for the table with its rows.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub table: Option<u64>,
    /// Whether it is an index that may have missed changes under format 1. No query uses it
    /// until it has been built anew.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub may_be_stale: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum EntryKind {
    Relation,
    Index,
    View,
    /// A value that was stored with `copy(…)`.
    Copy,
    /// A namespace of other entries.
    Database,
}

/// Estimates for one table.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Statistics {
    pub rows: u64,
    /// The number of different values in each column.
    #[serde(default)]
    pub distinct: Vec<u64>,
}

/// A database as the compiler sees it. It is also the form of the file `catalog.json`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Description {
    pub catalog: Option<Catalog>,
    #[serde(default)]
    pub tables: BTreeMap<u64, Statistics>,
}

impl Catalog {
    /// Whether it is of format 1, and can be used only after [`Catalog::upgraded`].
    pub fn needs_upgrade(&self) -> bool {
        self.entries.iter().any(|entry| entry.language == 0)
    }

    pub fn entry(&self, path: &Path) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.path == *path)
    }

    /// The numbers of the frozen states that these entries read, also through the views in those.
    pub fn frozen_read_by<'a>(&'a self, readers: impl IntoIterator<Item = &'a Entry>) -> Vec<u64> {
        let mut open: Vec<&Entry> = readers.into_iter().collect();
        let mut found = Vec::new();
        while let Some(entry) = open.pop() {
            for (_, number) in &entry.frozen {
                if !found.contains(number) {
                    found.push(*number);
                    open.extend(self.frozen.get(number).into_iter().flatten());
                }
            }
        }
        found
    }

    /// An entry that needs what is at or within this path, or keeps its rows in a frozen state.
    pub fn user_of(&self, path: &Path) -> Option<&Entry> {
        self.entries.iter().find(|entry| {
            let kept = self
                .frozen_read_by([*entry])
                .into_iter()
                .filter_map(|number| self.frozen.get(&number))
                .flatten()
                .filter(|kept| kept.table.is_some())
                .map(|kept| &kept.path);

            let mut needed = entry.uses.iter().chain(entry.named_entries()).chain(kept);
            needed.any(|needed| needed.is_within(path))
        })
    }

    /// The entries at or within these paths, all that those depend on, and the databases around
    /// them, in the catalog's order.
    pub fn reachable<'a>(&'a self, start: impl IntoIterator<Item = &'a Path>) -> Vec<&'a Entry> {
        let mut open: Vec<&Path> = start.into_iter().collect();
        let mut seen: HashSet<&Path> = HashSet::default();
        let mut found: HashSet<&Path> = HashSet::default();

        while let Some(path) = open.pop() {
            if !seen.insert(path) {
                continue;
            }
            for entry in &self.entries {
                if entry.path.is_within(path) {
                    open.extend(entry.dependencies().chain(&entry.helpers));
                }
                if entry.path.is_within(path) || path.is_within(&entry.path) {
                    found.insert(&entry.path);
                }
            }
        }

        self.entries
            .iter()
            .filter(|entry| found.contains(&entry.path))
            .collect()
    }
}

impl Entry {
    /// An entry of one statement, which names nothing.
    pub fn new(path: Path, kind: EntryKind, source: String) -> Entry {
        Entry {
            path,
            kind,
            source,
            language: LANGUAGE_VERSION,
            names: vec![Vec::new()],
            ty: None,
            uses: Vec::new(),
            helpers: Vec::new(),
            frozen: Vec::new(),
            assigned: false,
            table: None,
            may_be_stale: false,
        }
    }

    /// Whether both declare the same, whatever their layout and comments, and however fully they
    /// spell out their names.
    pub fn declares_the_same(&self, other: &Entry) -> bool {
        let means_the_same = self.kind == other.kind
            && self.assigned == other.assigned
            && self.language == other.language
            && self.names == other.names
            && self.frozen == other.frozen;
        let types_differ = self.ty.is_some() && other.ty.is_some() && self.ty != other.ty;
        if !means_the_same || types_differ {
            return false;
        }

        // Equal texts are the usual case, and need no parsing.
        let canonical = |entry: &Entry| Some(Source::of(entry)?.canonical());
        self.source == other.source
            || canonical(self).is_some_and(|text| Some(text) == canonical(other))
    }

    /// Whether the rows of both can be read by one type.
    pub fn has_the_type_of(&self, other: &Entry) -> bool {
        self.kind == other.kind && self.ty == other.ty
    }

    /// Whether a name in the statement at `position` may stand for what has this path.
    pub fn may_mean(&self, position: usize, path: &Path) -> bool {
        let meant = self.names.get(position).map_or(&[][..], Vec::as_slice);
        meant.iter().any(|meant| meant.is_within(path))
    }

    /// The entries that it names, without its own types and functions. A database among them is
    /// named as a whole.
    pub fn named_entries(&self) -> impl Iterator<Item = &Path> {
        self.names
            .iter()
            .flatten()
            .filter(|path| !self.helpers.contains(path))
    }

    /// The entries that it can't do without.
    pub fn dependencies(&self) -> impl Iterator<Item = &Path> {
        // A database is in `uses` also where it only leads to an entry, as in `eu.shops`.
        let leads_on = |database: &Path| {
            self.names
                .iter()
                .flatten()
                .any(|path| path != database && path.is_within(database))
        };
        self.uses
            .iter()
            .filter(move |path| !leads_on(path))
            .chain(self.named_entries())
    }

    /// Whether it has rows that are not derived from another's.
    pub fn has_rows(&self) -> bool {
        matches!(self.kind, EntryKind::Relation | EntryKind::Copy)
    }
}

impl EntryKind {
    /// Whether `db` enumerates entries of this kind.
    pub fn is_stored(self) -> bool {
        !matches!(self, EntryKind::Index | EntryKind::View)
    }

    pub fn noun(self) -> &'static str {
        match self {
            EntryKind::Relation => "relation",
            EntryKind::Index => "index",
            EntryKind::View => "view",
            EntryKind::Copy => "stored copy",
            EntryKind::Database => "database",
        }
    }
}

/// Paths in the form in which an entry keeps them.
pub(crate) fn sorted_paths(paths: impl Iterator<Item = Path>) -> Vec<Path> {
    let mut paths: Vec<Path> = paths.collect();
    paths.sort();
    paths.dedup();
    paths
}
