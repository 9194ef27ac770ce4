//! What a database knows of its entries. Each is kept as FQL text, so that it stays valid for as
//! long as programs do.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::types::Path;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Catalog {
    /// In the order in which they were first declared.
    pub entries: Vec<Entry>,
    /// Copies of earlier states that dynamic views read, by number.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub frozen: BTreeMap<u64, Vec<Entry>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Entry {
    pub path: Path,
    pub kind: EntryKind,
    /// Its declaration, followed by the types and functions that it uses. A copy is declared as a
    /// `type` of its name.
    pub source: String,
    /// The other entries that it names.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub uses: Vec<Path>,
    /// The types and functions in `source`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub helpers: Vec<Path>,
    /// For each `let` that reads an earlier state, its position in `source` and that state's number.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub frozen: Vec<(usize, u64)>,
    /// Whether an assignment made this view, so that its names are `db`'s wherever it stands.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub assigned: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub table: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum EntryKind {
    Relation,
    Index,
    View,
    Copy,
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
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
pub struct Description {
    pub catalog: Option<Catalog>,
    #[serde(default)]
    pub tables: BTreeMap<u64, Statistics>,
}

impl Catalog {
    pub fn entry(&self, path: &Path) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.path == *path)
    }
}

impl Entry {
    pub fn new(path: Path, kind: EntryKind, source: String) -> Entry {
        Entry {
            path,
            kind,
            source,
            uses: Vec::new(),
            helpers: Vec::new(),
            frozen: Vec::new(),
            assigned: false,
            table: None,
        }
    }

    /// Whether both declare the same, whatever their layout and comments.
    pub fn declares_the_same(&self, other: &Entry) -> bool {
        self.kind == other.kind
            && self.assigned == other.assigned
            && (self.source == other.source
                || fql_syntax::fingerprint(&self.source) == fql_syntax::fingerprint(&other.source))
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
