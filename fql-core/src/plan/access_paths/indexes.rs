//! The indexes that a statement can use.

use crate::catalog::EntryKind;
use crate::check::{IndexParts, environment_at, index_parts};
use crate::ir::{Expr, Local, Table};
use crate::plan::Planner;
use crate::source::{DeclaredKind, SourceFile, lookup};
use crate::types::{Base, Path, State};

/// An index, as expressions of a given row.
pub(super) struct Index {
    pub path: Path,
    pub unique: bool,
    pub keys: Vec<Expr>,
    /// What a row must satisfy to be in it.
    pub conditions: Vec<Expr>,
}

#[salsa::tracked]
fn definition(db: &dyn salsa::Database, file: SourceFile, path: Path) -> Option<IndexParts> {
    index_parts(db, file, &path)
}

/// The declared indexes, and those stored ones that name this relation.
#[salsa::tracked(returns(deref))]
fn candidates(db: &dyn salsa::Database, file: SourceFile, relation: Path) -> Vec<Path> {
    let declared = lookup::declarations(db, file)
        .iter()
        .filter(|(_, kind)| *kind == DeclaredKind::Entry(EntryKind::Index));
    let mut paths: Vec<Path> = declared.map(|(path, _)| path.clone()).collect();

    if let Some(catalog) = lookup::catalog_of(db, file) {
        let names_it = |path: &Path| {
            lookup::stored_entry(db, catalog, path.clone()).is_some_and(|file| {
                file.entry(db).iter().any(|entry| entry.uses.contains(&relation))
            })
        };
        let stored = lookup::stored_entries(db, catalog)
            .iter()
            .filter(|(path, kind)| *kind == EntryKind::Index && names_it(path));
        paths.extend(stored.map(|(path, _)| path.clone()));
    }

    paths.sort();
    paths.dedup();
    paths
}

impl Planner<'_> {
    /// The indexes of a table that are current where the statement runs, as expressions of `row`.
    pub(super) fn indexes(&self, table: &Table, row: Local) -> Vec<Index> {
        // In a REPL, an index may be younger than a state.
        let may_lack = self.file.is_open(self.db) && table.state != State::default();
        if !self.uses_indexes || may_lack || matches!(table.state.base, Base::Frozen(_)) {
            return Vec::new();
        }

        candidates(self.db, self.file, table.path.clone())
            .iter()
            .filter_map(|path| self.index(path, table, row))
            .collect()
    }

    fn index(&self, path: &Path, table: &Table, row: Local) -> Option<Index> {
        if self.is_redefined(path) {
            return None;
        }

        let parts = definition(self.db, self.file, path.clone()).as_ref()?;
        // The program may have replaced a view that the keys are made from.
        if parts.relation != table.path || parts.inputs.iter().any(|it| self.is_redefined(it)) {
            return None;
        }

        let of_row = |expr: &Expr| self.simplify(&self.ir.rename(expr, parts.row, row));
        Some(Index {
            path: path.clone(),
            unique: parts.unique,
            keys: parts.keys.iter().map(of_row).collect(),
            conditions: of_row(&parts.condition).conjuncts(),
        })
    }

    /// Whether an earlier statement has added, replaced or dropped this entry, in `db` or a branch.
    fn is_redefined(&self, path: &Path) -> bool {
        self.item
            .is_some_and(|item| environment_at(self.db, item).has_changed(path))
    }
}
