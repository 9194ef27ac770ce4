//! Strict mode, in which the warnings for doubtful code are errors.
//!
//! The checker knows nothing of it, so stored declarations and views check the same in both modes.

use std::collections::BTreeSet;

use fql_syntax::ast::{Decl, DeclKind, StatementKind};
use fql_syntax::fingerprint;
use salsa::Setter;

use crate::check::{Problem, check_item};
use crate::compiler::Compiler;
use crate::diagnostic::Severity;
use crate::source::lookup::{self, Declared};
use crate::source::{FileId, Item};
use crate::types::Path;

/// How the text of `fql dump` starts.
const DUMP_HEADING: &str = "# An FQL database. To restore it:";

#[salsa::input(singleton)]
struct StrictFiles {
    files: BTreeSet<FileId>,
}

impl Compiler {
    /// Makes the warnings for doubtful code errors, in a file and the declarations that it imports.
    pub fn set_strict(&mut self, file: FileId, strict: bool) {
        if self.is_strict(file) == strict {
            return;
        }

        let input = StrictFiles::try_get(&self.db)
            .unwrap_or_else(|| StrictFiles::new(&self.db, BTreeSet::new()));
        let mut files = input.files(&self.db).clone();
        if strict {
            files.insert(file);
        } else {
            files.remove(&file);
        }
        input.set_files(&mut self.db).to(files);
    }

    fn is_strict(&self, file: FileId) -> bool {
        StrictFiles::try_get(&self.db).is_some_and(|input| input.files(&self.db).contains(&file))
    }

    /// How a problem of `item` counts in the file `program`, or `None` if it is not shown.
    pub(super) fn severity(
        &self,
        problem: &Problem,
        item: Item<'_>,
        program: FileId,
    ) -> Option<Severity> {
        if !problem.code.is_doubt() {
            return Some(problem.severity);
        }

        // Nobody can act on a warning about text that FQL wrote, and a dump must always restore.
        let file = item.file(&self.db);
        if file.is_generated(&self.db) || file.text(&self.db).starts_with(DUMP_HEADING) {
            return None;
        }

        let is_error = self.is_strict(program) && !self.is_stored(problem, item, program);
        Some(if is_error { Severity::Error } else { Severity::Warning })
    }

    /// Whether the database already has the declaration that a problem is in. Refusing that would
    /// stop every program that imports the schema.
    fn is_stored(&self, problem: &Problem, item: Item<'_>, program: FileId) -> bool {
        let db = &self.db;
        let StatementKind::Decl(outermost) = &item.statement(db).kind else {
            return false;
        };
        let program = self.file(program);
        let (path, decl) = innermost(outermost, problem.site.span.start);

        // A type or function is stored in the text of the entries that use it.
        if let DeclKind::Fn { .. } | DeclKind::Type(_) = decl.kind {
            let kept = lookup::catalog_of(db, program)
                .and_then(|catalog| lookup::stored_helper(db, catalog, path.clone()))
                .and_then(|keeper| Declared::visible(db, keeper, &path));
            let written = fingerprint(item.snippet(db, decl.span));
            return kept.is_some_and(|kept| fingerprint(kept.text(db)) == written);
        }

        let Some(stored) = lookup::catalog_entry(db, program, &path) else {
            return false;
        };
        let mut entries = check_item(db, item).definitions.iter().map(|made| &made.entry);
        entries.any(|entry| entry.path == path && stored.declares_the_same(entry))
    }
}

/// The declaration at `offset`, inside any databases, with its path.
fn innermost(mut decl: &Decl, offset: u32) -> (Path, &Decl) {
    let mut path = Path::default().child(&decl.name.text);
    while let DeclKind::Database(members) = &decl.kind
        && let Some(member) = members.iter().find(|member| member.span.touches(offset))
    {
        path = path.child(&member.name.text);
        decl = member;
    }
    (path, decl)
}
