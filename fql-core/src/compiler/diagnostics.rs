//! A file's diagnostics: those of its statements, and those that take the whole file to see.

mod strict;

use foldhash::{HashMap, HashSet};
use fql_syntax::SyntaxError;
use fql_syntax::ast::StatementKind;

use super::Compiler;
use crate::catalog::EntryKind;
use crate::check::{Problem, check_item};
use crate::diagnostic::{Diagnostic, Severity};
use crate::fault::{Code, Fault};
use crate::source::lookup::{self, Declared};
use crate::source::{DeclaredKind, FileId, Item, Site, SourceFile, file_index, outline, parse};
use crate::types::Path;

impl Compiler {
    /// The errors and warnings in one file, in order. Those of its imports are theirs.
    pub fn diagnostics(&self, file: FileId) -> Vec<Diagnostic> {
        let mut found = self.statement_diagnostics(file, file, |_| true);
        if !self.file(file).is_open(&self.db) {
            found.extend(self.transaction_errors(self.file(file)));
            found.extend(self.unread_variables(self.file(file)));
        }
        found.sort_by_key(|diagnostic| {
            diagnostic
                .labels
                .first()
                .map(|label| (label.location.file != Some(file), label.location.range.start))
        });
        found
    }

    /// The diagnostics that keep a file from running, with those of the declarations that it imports.
    pub fn program_diagnostics(&self, file: FileId) -> Vec<Diagnostic> {
        let imported = self.visible_files(file).into_iter().filter(|other| *other != file);
        let is_imported = |kind: &StatementKind| {
            matches!(
                kind,
                StatementKind::Decl(_)
                    | StatementKind::Import { .. }
                    | StatementKind::Param { .. }
                    | StatementKind::Let { .. }
                    | StatementKind::Error
            )
        };
        let errors = imported
            .flat_map(|other| self.statement_diagnostics(other, file, is_imported))
            .filter(Diagnostic::is_error);
        errors.chain(self.diagnostics(file)).collect()
    }

    /// `program` is the file itself, or one that imports it.
    fn statement_diagnostics(
        &self,
        id: FileId,
        program: FileId,
        wanted: impl Fn(&StatementKind) -> bool,
    ) -> Vec<Diagnostic> {
        let db = &self.db;
        let file = self.file(id);
        let outline = outline(db, file);
        let has_failed_import =
            |file: &SourceFile| file.links(db).imports.iter().any(|(_, found)| found.is_err());

        // A name that is missing may well be in what could not be imported.
        let lacks_names = lookup::visible_files(db, file).iter().any(has_failed_import);
        let mut found = self.clashes(file);
        let mut unterminated = outline.errors.iter().peekable();
        for (position, &item) in outline.items.iter().enumerate() {
            let parsed = parse(db, item);
            let start = outline.spans[position].start;
            let missing_semicolon = unterminated.next_if(|(at, _)| *at == position);
            if !parsed.errors.is_empty() {
                found.extend(parsed.errors.iter().map(|error| self.syntax_error(id, error, start)));
                continue;
            }

            found.extend(missing_semicolon.map(|(_, error)| self.syntax_error(id, error, 0)));
            if !wanted(&parsed.statement.kind) {
                continue;
            }

            if let StatementKind::Import { path, path_span } = &parsed.statement.kind {
                let reason =
                    match file.links(db).imports.iter().find(|(written, _)| written == path) {
                        Some((_, Ok(_))) => continue,
                        Some((_, Err(reason))) => reason.as_str(),
                        None => "this text has no folder to import from",
                    };
                let fault =
                    Fault::new(Code::Import, format!("`{path}` can't be imported: {reason}"))
                        .hint("the path is relative to this file");
                found.push(self.at(fault, item.site(db, *path_span)));
            }

            let problems = check_item(db, item)
                .problems
                .iter()
                .filter(|problem| !(lacks_names && problem.code == Code::UnknownName));
            for problem in problems.filter(|problem| !self.is_reported_elsewhere(problem, item)) {
                if let Some(severity) = self.severity(problem, item, program) {
                    found.push(Diagnostic { severity, ..self.problem(problem) });
                }
            }
        }

        found
    }

    /// Whether the statement in whose text a problem is has that problem itself.
    fn is_reported_elsewhere(&self, problem: &Problem, item: Item<'_>) -> bool {
        if problem.site.item == item.key(&self.db) {
            return false;
        }
        let file = self.file(problem.site.item.file);
        let owner = lookup::item_with_hash(&self.db, file, problem.site.item.hash)
            .filter(|_| file.entry(&self.db).is_none());
        // A warning there doesn't stand for an error that only this use has.
        let is_same = |own: &Problem| own.site == problem.site && own.severity == problem.severity;
        owner.is_some_and(|owner| check_item(&self.db, owner).problems.iter().any(is_same))
    }

    pub(super) fn problem(&self, problem: &Problem) -> Diagnostic {
        let fault = Fault {
            code: problem.code,
            message: problem.message.clone(),
            hint: problem.hint.clone(),
        };
        let mut diagnostic = Diagnostic {
            severity: problem.severity,
            ..self.at(fault, problem.used_at.unwrap_or(problem.site))
        };
        match self.locate(problem.site).filter(|_| problem.used_at.is_some()) {
            Some(origin) => diagnostic = diagnostic.at(origin, "which leads here"),
            None => diagnostic.replacement = problem.replacement.clone(),
        }
        diagnostic
    }

    /// An error at a site.
    pub fn at(&self, fault: Fault, site: Site) -> Diagnostic {
        self.locate(site)
            .into_iter()
            .fold(Diagnostic::from(fault), |diagnostic, location| diagnostic.at(location, ""))
    }

    fn syntax_error(&self, file: FileId, error: &SyntaxError, start: u32) -> Diagnostic {
        let code = if error.too_deep { Code::Limit } else { Code::Syntax };
        let fault = Fault { code, message: error.message.clone(), hint: error.hint.clone() };
        Diagnostic::from(fault).at(self.location(file, error.span.shifted(start).range()), "")
    }

    /// Names that a file declares twice, and entries of `db` that it and its imports declare differently.
    fn clashes(&self, file: SourceFile) -> Vec<Diagnostic> {
        let db = &self.db;
        let mut first: HashMap<&Path, (SourceFile, DeclaredKind, usize)> = HashMap::default();
        let mut found = Vec::new();
        for &other in lookup::visible_files(db, file) {
            for (path, kind, position) in &file_index(db, other).declarations {
                let Some(&(earlier, earlier_kind, earlier_position)) = first.get(path) else {
                    first.insert(path, (other, *kind, *position));
                    continue;
                };

                let is_entry = |kind: DeclaredKind| matches!(kind, DeclaredKind::Entry(_));
                let reopens =
                    [*kind, earlier_kind] == [DeclaredKind::Entry(EntryKind::Database); 2];
                let shadows = earlier != other && !is_entry(*kind) && !is_entry(earlier_kind);
                if reopens
                    || shadows
                    || (other != file && lookup::visible_files(db, other).contains(&earlier))
                {
                    first.insert(path, (other, *kind, *position));
                    continue;
                }

                let find = |file: SourceFile, position: usize| {
                    Declared::find(db, outline(db, file).items[position], path)
                };
                let (Some(old), Some(new)) =
                    (find(earlier, earlier_position), find(other, *position))
                else {
                    continue;
                };

                let print = |declared: &Declared| {
                    fql_syntax::fingerprint(declared.item.snippet(db, declared.ast.span))
                };
                if old.item == new.item
                    || (print(&old) != print(&new) && !old.is_damaged(db) && !new.is_damaged(db))
                {
                    let fault =
                        Fault::new(Code::DuplicateName, format!("`{path}` is declared twice"))
                            .hint("remove or rename one of them");
                    let diagnostic = self.at(fault, new.item.site(db, new.ast.name.span));
                    let earlier = self.locate(old.item.site(db, old.ast.name.span));
                    found.push(earlier.into_iter().fold(diagnostic, |diagnostic, location| {
                        diagnostic.at(location, "the first declaration")
                    }));
                }
            }
        }

        found
    }

    fn transaction_errors(&self, file: SourceFile) -> Vec<Diagnostic> {
        let db = &self.db;
        let error = |item: Item<'_>, message: &str, hint: &str| {
            self.at(
                Fault::new(Code::Syntax, message).hint(hint),
                item.site(db, item.statement(db).span),
            )
        };

        let mut open = None;
        let mut found = Vec::new();
        for &item in &outline(db, file).items {
            match item.statement(db).kind {
                StatementKind::Begin if open.replace(item).is_some() => {
                    found.push(error(
                        item,
                        "a transaction is already open here",
                        "end it with `commit;` first: transactions don't nest",
                    ));
                }
                StatementKind::Commit | StatementKind::Rollback if open.take().is_none() => {
                    found.push(error(
                        item,
                        "there is no transaction to end here",
                        "start one with `begin;`",
                    ));
                }
                _ => {}
            }
        }

        found.extend(open.map(|item| {
            error(item, "this transaction is never ended", "end it with `commit;` or `rollback;`")
        }));
        found
    }

    fn unread_variables(&self, file: SourceFile) -> Vec<Diagnostic> {
        let db = &self.db;
        let items = &outline(db, file).items;
        let mut unread: HashSet<&crate::source::ItemKey> = HashSet::default();
        let checked = || items.iter().map(|&item| check_item(db, item));
        unread.extend(checked().flat_map(|checked| &checked.writes));
        if unread.is_empty() || checked().any(|checked| checked.failed) {
            return Vec::new();
        }

        checked().for_each(|checked| {
            checked
                .reads
                .iter()
                .filter(|read| !checked.writes.contains(read))
                .for_each(|read| _ = unread.remove(read))
        });

        let warning = |item: &Item<'_>| match &item.statement(db).kind {
            StatementKind::Let { name, .. } if unread.contains(&item.key(db)) => {
                let fault =
                    Fault::new(Code::Unused, format!("`{}` is written but never read", name.text));
                let fault =
                    fault.hint("writes to a `var` change only that `var`, never the database");
                Some(Diagnostic {
                    severity: Severity::Warning,
                    ..self.at(fault, item.site(db, name.span))
                })
            }
            _ => None,
        };

        items.iter().filter_map(warning).collect()
    }
}
