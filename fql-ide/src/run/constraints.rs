//! The declarations that a write must obey, though it doesn't name them.

use std::collections::{BTreeMap, BTreeSet};

use fql_core::catalog::{Entry, EntryKind};
use fql_core::ir::Step;
use fql_core::types::{Base, Path};
use fql_syntax::ast::{Decl, DeclKind, StatementKind};

use crate::statement::Placed;

impl<'db> Placed<'db> {
    /// The indexes, and the relations with conditions or references, that depend on what it writes.
    pub(super) fn constraints(self) -> Vec<Placed<'db>> {
        let written = self.written_paths();
        if written.is_empty() {
            return Vec::new();
        }

        let files = self.analysis.compiler.visible_files(self.key().file);
        let statements: Vec<Placed> = files
            .into_iter()
            .flat_map(|file| self.analysis.statements_of(file))
            .collect();
        let entries = statements.iter().flat_map(|placed| placed.declared_entries());
        let declared: BTreeMap<&Path, &Entry> = entries.map(|it| (&it.path, it)).collect();
        let dropped = self.dropped_before();

        let constrains = |entry: &'db Entry| {
            matches!(entry.kind, EntryKind::Index | EntryKind::Relation)
                && !dropped.iter().any(|path| entry.path.is_within(path))
                && self.depends_on(entry, &written, &declared)
        };
        let is_needed = |placed: &Placed<'db>| {
            placed.declared_entries().any(&constrains) || placed.is_broken_index_on(&written)
        };
        statements.into_iter().filter(is_needed).collect()
    }

    fn written_paths(self) -> Vec<&'db Path> {
        let written = |step: &'db Step| match step {
            Step::Write(write) if write.base == Base::Db => Some(&write.path),
            Step::Define(definition) => Some(&definition.entry.path),
            _ => None,
        };
        if !self.writes_database() {
            return Vec::new();
        }
        self.checked().steps.iter().filter_map(written).collect()
    }

    /// What a run of the whole file would have dropped by now.
    fn dropped_before(self) -> Vec<&'db Path> {
        let dropped = |step: &'db Step| match step {
            Step::Drop { base: Base::Db, path, replaced: false, .. } => Some(path),
            _ => None,
        };
        let transactions = super::Transactions::of(self.analysis, self.key().file);
        let is_in_force = |placed: &Placed| {
            let is_open = transactions.around(*placed).is_some_and(|it| it.holds(self));
            placed.start < self.start && (is_open || transactions.commits(*placed))
        };

        let earlier = self.analysis.statements_of(self.key().file).filter(is_in_force);
        earlier
            .flat_map(|it| &it.checked().steps)
            .filter_map(dropped)
            .collect()
    }

    fn declared_entries(self) -> impl Iterator<Item = &'db Entry> {
        let is_declaration = matches!(self.ast().kind, StatementKind::Decl(_));
        let checked = is_declaration.then(|| self.checked());
        checked
            .into_iter()
            .flat_map(|it| &it.definitions)
            .map(|definition| &definition.entry)
    }

    /// Whether `entry` reads one of `written`, directly or through views and computed attributes.
    fn depends_on(
        self,
        entry: &'db Entry,
        written: &[&Path],
        declared: &BTreeMap<&Path, &'db Entry>,
    ) -> bool {
        let mut seen = BTreeSet::new();
        let mut open: Vec<&Path> = entry.uses.iter().collect();
        while let Some(path) = open.pop() {
            if written.iter().any(|it| it.is_within(path) || path.is_within(it)) {
                return true;
            }
            if !seen.insert(path) {
                continue;
            }

            let used = declared.get(path).copied().or_else(|| self.stored_entry(path));
            let is_derived =
                |it: &&Entry| it.kind != EntryKind::Relation || it.source.contains(":=");
            open.extend(used.filter(is_derived).into_iter().flat_map(|it| &it.uses));
        }

        false
    }

    /// With a mistake, an index declares nothing, but the rows may well break what it is meant to
    /// say.
    fn is_broken_index_on(self, written: &[&Path]) -> bool {
        matches!(self.ast().kind, StatementKind::Decl(Decl { kind: DeclKind::Index(_), .. }))
            && self.has_mistake()
            && written.iter().any(|path| self.names().free.contains(&path.name()))
    }
}
