//! Migrations that are refused because something which stays as it is would break, or would
//! silently come to mean something else.

use fql_core::catalog::{Catalog, Entry, EntryKind};
use fql_core::fault::{Code, Fault};
use fql_core::syntax::{self, quote_name};
use fql_core::types::{Name, Path};

use super::Migration;
use super::matching::Matching;
use crate::error::Error;
use crate::storage::Schema;

const DECLARE_OR_PRUNE: &str = "declare it there as it should be, or drop it with `--prune`";

/// A relation, or an attribute of one, that is renamed while another takes its name.
pub(super) struct ReusedName {
    pub relation: Path,
    pub attribute: Option<Name>,
}

impl Migration {
    /// Notes a reason why the steps can't be taken. Planning goes on, so that all of them are shown.
    pub(super) fn obstruct(&mut self, code: Code, message: String, hint: impl Into<String>) {
        self.obstacles.push(Fault::new(code, message).hint(hint).into());
    }

    /// Fails if an undeclared entry checks against the stored declarations, but not the new ones.
    pub(super) fn check_undeclared(&self, target: &Schema) -> Result<(), Error> {
        for path in &self.undeclared {
            let uses_others = target
                .entry(path)
                .is_some_and(|it| it.dependencies().next().is_some());
            if uses_others
                && let Err(mut error) = target.check(path)
                && self.before.schema.check(path).is_ok()
            {
                error.diagnostics.insert(0, left_behind(path).into());
                return Err(error);
            }
        }
        Ok(())
    }

    /// A dump writes a table that a dynamic view keeps with the type that its entry has now, so
    /// that type must not change.
    pub(super) fn check_frozen(&mut self) {
        let catalog = &self.after.schema.catalog;
        let states = catalog.frozen_read_by(&catalog.entries);
        let mut frozen = states
            .iter()
            .filter_map(|number| catalog.frozen.get(number))
            .flatten();

        let changes = |kept: &&Entry| kept.table.is_some() && self.changed.contains(&kept.path);
        if let Some(Entry { path, .. }) = frozen.find(changes) {
            let message =
                format!("`{path}` can't change, since a dynamic view keeps an earlier state of it");
            self.obstruct(Code::SchemaChanged, message, "drop that view first");
        }
    }

    /// An undeclared entry that reads a reused name would go on checking, but read something else.
    pub(super) fn check_reused_names(&mut self) {
        let schema = self.before.schema.clone();
        let catalog = &schema.catalog;
        let staying: Vec<&Entry> =
            self.undeclared.iter().filter_map(|it| catalog.entry(it)).collect();

        for entry in staying {
            let Some(reused) = self.reused.iter().find(|it| it.is_read_by(entry, catalog)) else {
                continue;
            };

            let name = match &reused.attribute {
                Some(attribute) => format!("{}.{}", reused.relation, quote_name(attribute)),
                None => reused.relation.to_string(),
            };
            let message = format!(
                "`{}` isn't in the schema files, and would read the new `{name}` in the place of \
                 the one that is renamed",
                entry.path
            );
            self.obstruct(Code::SchemaChanged, message, DECLARE_OR_PRUNE);
        }
    }

    /// A reference that stays as it is would lead to another row once the keys mean something else.
    pub(super) fn check_referrers(&mut self, matching: &Matching<'_>) -> Result<(), Error> {
        let schema = self.after.schema.clone();
        for target in self.rekeyed.clone() {
            for referrer in schema.dependents(&target).filter(|it| it.kind == EntryKind::Relation) {
                self.check_referrer(referrer, &target, matching)?;
            }
        }
        Ok(())
    }

    fn check_referrer(
        &mut self,
        referrer: &Entry,
        target: &Path,
        matching: &Matching<'_>,
    ) -> Result<(), Error> {
        let Some(stored) = matching.source(referrer) else {
            return Ok(());
        };
        if self.before.table(&stored.path)?.stats().rows == 0 {
            return Ok(());
        }

        let path = &referrer.path;
        let rules = self.after.schema.rules(path)?;
        let mut references = rules
            .conditions
            .iter()
            .filter(|it| it.target.as_ref() == Some(target));
        let Some(stale) = references.find(|it| !matching.sets(path, it.attribute.as_deref()))
        else {
            return Ok(());
        };

        let attribute = stale.attribute.as_deref().unwrap_or("ATTRIBUTE");
        let message = format!("the keys of `{target}` change, and `{path}` refers to the old ones");
        let hint = format!("give the new ones with `--set '{path}.{attribute}=EXPRESSION'`");
        self.obstruct(Code::SchemaChanged, message, hint);
        Ok(())
    }
}

impl ReusedName {
    /// The catalog doesn't record which attributes an entry reads, so one counts as read if the
    /// entry can reach its relation and has its name anywhere in its text.
    fn is_read_by(&self, entry: &Entry, catalog: &Catalog) -> bool {
        let Some(attribute) = &self.attribute else {
            return entry.named_entries().any(|path| *path == self.relation);
        };

        let spellings = [quote_name(attribute).into_owned(), syntax::quote_string(attribute)];
        let mut tokens = syntax::tokens(&entry.source).map(|(_, span)| &entry.source[span.range()]);
        tokens.any(|token| spellings.iter().any(|name| name == token))
            && catalog
                .reachable(entry.dependencies())
                .iter()
                .any(|it| it.path == self.relation)
    }
}

pub(super) fn left_behind(path: &Path) -> Fault {
    let message =
        format!("`{path}` is in the database but not in the schema files, and doesn't fit them");
    Fault::new(Code::SchemaChanged, message).hint(DECLARE_OR_PRUNE)
}
