//! The catalog's entry for a declaration, and comparing it with the one that is stored.

use fql_syntax::{fingerprint, quote_name};

use super::meanings::Capture;
use crate::catalog::{Entry, EntryKind};
use crate::check::{CheckResult, Checker};
use crate::fault::Code;
use crate::source::Site;
use crate::source::lookup::Declared;
use crate::types::Path;

impl<'db> Checker<'db> {
    /// The entry for a declaration with this text, with the types and functions that it used.
    /// The meanings of its own names, which come first, are left to the caller.
    pub(in crate::check) fn catalog_entry(
        &mut self,
        path: &Path,
        kind: EntryKind,
        text: &str,
        doc: Option<&str>,
        site: Site,
    ) -> CheckResult<Entry> {
        let helpers = self.helpers_to_store(path, kind, site)?;

        let mut source = nested_source(path, text, doc);
        let mut names = vec![Vec::new()];
        for helper in &helpers {
            source += &nested_source(&helper.path, helper.text(self.db), helper.ast.doc.as_deref());
            names.push(self.resolve_helper_names(helper));
        }

        let mut uses = self.used.entries.clone();
        uses.sort();
        Ok(Entry {
            uses,
            names,
            helpers: helpers.into_iter().map(|helper| helper.path).collect(),
            ..Entry::new(path.clone(), kind, source)
        })
    }

    /// The types and functions that the entry at `path` has used, each once and in order of name.
    fn helpers_to_store(
        &mut self,
        path: &Path,
        kind: EntryKind,
        site: Site,
    ) -> CheckResult<Vec<Declared<'db>>> {
        let mut helpers = self.used.helpers.clone();
        if let Some(host) = helpers.iter().find(|it| it.item.file(self.db).is_host(self.db)) {
            let message = format!(
                "the {} `{path}` can't call `{}`, since only this process has that function",
                kind.noun(),
                host.path
            );
            return Err(self
                .mismatch(site, message)
                .hint("store the value with `copy(…)`")
                .done());
        }

        // The same declaration may have come from a file and from the database.
        helpers.sort_by(|a, b| a.path.cmp(&b.path));
        helpers.dedup_by(|a, b| {
            a.path == b.path && fingerprint(a.text(self.db)) == fingerprint(b.text(self.db))
        });

        if let Some([twice, _]) = helpers.array_windows().find(|[a, b]| a.path == b.path) {
            let message = format!(
                "`{path}` uses two different things called `{}`, and the database \
                 keeps them by name",
                twice.path
            );
            let hint = "rename one of them";
            return Err(self.error(Code::DuplicateName, site, message).hint(hint).done());
        }
        Ok(helpers)
    }

    /// Only a migration may change the declaration of something that has rows.
    pub(super) fn require_same_as_stored(&mut self, entry: &Entry, site: Site) -> CheckResult<()> {
        let file = self.stored_file(&entry.path);
        let Some(stored) = file.and_then(|file| file.entry(self.db).as_deref()) else {
            return Ok(());
        };

        let are_derived = !stored.kind.is_stored() && !entry.kind.is_stored();
        if are_derived || stored.declares_the_same(entry) {
            return Ok(());
        }

        if let Some(capture) = Capture::between(stored, entry) {
            let report = self.error(Code::SchemaChanged, site, capture.message(&stored.path));
            return Err(report.hint(capture.hint()).done());
        }

        let message = if stored.kind == entry.kind {
            format!("the database has another declaration of `{}`", entry.path)
        } else {
            format!("`{}` is a {} in the database", entry.path, stored.kind.noun())
        };
        let hint = format!(
            "`fql migrate` changes the database to match the schema files. It now has:\n{}",
            stored.source.trim_end()
        );
        Err(self.error(Code::SchemaChanged, site, message).hint(hint).done())
    }
}

/// A declaration as a statement, inside the databases that its path leads through.
pub(in crate::check) fn nested_source(path: &Path, text: &str, doc: Option<&str>) -> String {
    let databases = path.parent().unwrap_or_default();
    let mut source = String::new();
    for name in databases.0.iter() {
        source += &format!("database {} {{\n", quote_name(name));
    }

    for line in doc.into_iter().flat_map(str::lines) {
        source += &format!("# {line}\n");
    }
    source += text;
    source += ";\n";

    source + &"};\n".repeat(databases.0.len())
}
