//! The mistakes that no single statement shows.

use foldhash::{HashMap, HashSet};
use fql_syntax::ast::StatementKind;
use fql_syntax::fingerprint;

use crate::catalog::EntryKind;
use crate::check::{Checked, check_item};
use crate::compiler::Compiler;
use crate::diagnostic::{Diagnostic, Severity};
use crate::fault::{Code, Fault};
use crate::source::lookup::{self, Declared};
use crate::source::{DeclaredKind, Item, ItemKey, SourceFile, file_index, outline};
use crate::types::Path;

/// One of the declarations of a path.
#[derive(Clone, Copy)]
struct Occurrence {
    file: SourceFile,
    kind: DeclaredKind,
    /// That of its statement.
    position: usize,
}

impl Compiler {
    /// Names that a file declares twice, and entries of `db` that it and its imports declare
    /// differently.
    pub(super) fn clashes(&self, file: SourceFile) -> Vec<Diagnostic> {
        let db = &self.db;
        let mut in_force: HashMap<&Path, Occurrence> = HashMap::default();
        let mut found = Vec::new();

        for &other in lookup::visible_files(db, file) {
            for declaration in &file_index(db, other).declarations {
                let path = &declaration.path;
                let new = Occurrence {
                    file: other,
                    kind: declaration.kind,
                    position: declaration.position,
                };
                match in_force.get(path) {
                    Some(&old) if !self.may_replace(old, new, file) => {
                        found.extend(self.clash(path, old, new));
                    }
                    _ => _ = in_force.insert(path, new),
                }
            }
        }

        found
    }

    /// Whether a second declaration of a path is nothing for the file `checked` to report.
    fn may_replace(&self, old: Occurrence, new: Occurrence, checked: SourceFile) -> bool {
        let database = DeclaredKind::Entry(EntryKind::Database);
        let reopens = old.kind == database && new.kind == database;

        let are_helpers = old.kind.as_entry().is_none() && new.kind.as_entry().is_none();
        let shadows = are_helpers && old.file != new.file;

        // An imported file that sees both reports them itself.
        reopens
            || shadows
            || (new.file != checked
                && lookup::visible_files(&self.db, new.file).contains(&old.file))
    }

    /// There is no error where two statements may well say the same.
    fn clash(&self, path: &Path, old: Occurrence, new: Occurrence) -> Option<Diagnostic> {
        let db = &self.db;
        let find =
            |it: Occurrence| Declared::find(db, outline(db, it.file).items[it.position], path);
        let old = find(old)?;
        let new = find(new)?;

        let may_be_same = fingerprint(old.text(db)) == fingerprint(new.text(db))
            || old.is_damaged(db)
            || new.is_damaged(db);
        if old.item != new.item && may_be_same {
            return None;
        }

        let fault = Fault::new(Code::DuplicateName, format!("`{path}` is declared twice"))
            .hint("remove or rename one of them");
        let diagnostic = self.at(fault, new.name_site(db));
        Some(match self.locate(old.name_site(db)) {
            Some(first) => diagnostic.at(first, "the first declaration"),
            None => diagnostic,
        })
    }

    /// Each `begin` needs one `commit` or `rollback`.
    pub(super) fn transaction_errors(&self, file: SourceFile) -> Vec<Diagnostic> {
        let db = &self.db;
        let mut found = Vec::new();
        let mut report = |item: Item<'_>, message: &str, hint: &str| {
            found.push(self.at(Fault::new(Code::Syntax, message).hint(hint), item.whole_site(db)));
        };

        let mut begin = None;
        for &item in &outline(db, file).items {
            match item.statement(db).kind {
                StatementKind::Begin => {
                    if begin.is_some() {
                        let hint = "end it with `commit;` first: transactions don't nest";
                        report(item, "a transaction is already open here", hint);
                    }
                    begin = Some(item);
                }
                StatementKind::Commit | StatementKind::Rollback => {
                    if begin.is_none() {
                        let hint = "start one with `begin;`";
                        report(item, "there is no transaction to end here", hint);
                    }
                    begin = None;
                }
                _ => {}
            }
        }

        if let Some(item) = begin {
            report(item, "this transaction is never ended", "end it with `commit;` or `rollback;`");
        }
        found
    }

    /// A `var` that is written but never read suggests that its writes were meant for the database.
    pub(super) fn unread_variables(&self, file: SourceFile) -> Vec<Diagnostic> {
        let db = &self.db;
        let items = &outline(db, file).items;
        let statements: Vec<&Checked> = items.iter().map(|&item| check_item(db, item)).collect();

        // A mistake may hide a read.
        let mut unread: HashSet<&ItemKey> = statements.iter().flat_map(|it| &it.writes).collect();
        if unread.is_empty() || statements.iter().any(|checked| checked.failed) {
            return Vec::new();
        }

        // Reading a `var` in order to write it doesn't count.
        for checked in statements {
            for read in checked.reads.iter().filter(|read| !checked.writes.contains(read)) {
                unread.remove(read);
            }
        }

        let mut found = Vec::new();
        for item in items.iter().filter(|item| unread.contains(&item.key(db))) {
            if let StatementKind::Let { name, .. } = &item.statement(db).kind {
                let message = format!("`{}` is written but never read", name.text);
                let fault = Fault::new(Code::Unused, message)
                    .hint("writes to a `var` change only that `var`, never the database");
                let error = self.at(fault, item.site(db, name.span));
                found.push(Diagnostic { severity: Severity::Warning, ..error });
            }
        }
        found
    }
}
