//! A file's diagnostics: those of its statements, and those that take the whole file to see.

mod strict;
mod whole_file;

use fql_syntax::SyntaxError;
use fql_syntax::ast::StatementKind;

use super::Compiler;
use crate::check::{Problem, check_item};
use crate::diagnostic::Diagnostic;
use crate::fault::{Code, Fault};
use crate::source::{FileId, Item, Site, SourceFile, lookup, outline};

impl Compiler {
    /// The errors and warnings in one file, in order. Those of its imports are theirs.
    pub fn diagnostics(&self, file: FileId) -> Vec<Diagnostic> {
        let mut found = self.statement_diagnostics(file, file);

        // In an open file, the `commit` or the read may be yet to come.
        let source = self.file(file);
        if !source.is_open(&self.db) {
            found.extend(self.transaction_errors(source));
            found.extend(self.unread_variables(source));
        }

        found.sort_by_key(|diagnostic| {
            let place = &diagnostic.labels.first()?.location;
            let is_elsewhere = place.file != Some(file);
            Some((is_elsewhere, place.range.start))
        });
        found
    }

    /// The diagnostics that keep a file from running, with those of the declarations that it
    /// imports.
    pub fn program_diagnostics(&self, file: FileId) -> Vec<Diagnostic> {
        let mut found = Vec::new();
        for other in self.visible_files(file).into_iter().filter(|other| *other != file) {
            found.extend(self.statement_diagnostics(other, file));
        }
        found.retain(Diagnostic::is_error);

        found.extend(self.diagnostics(file));
        found
    }

    /// `program` is the file itself, or one that imports it.
    fn statement_diagnostics(&self, id: FileId, program: FileId) -> Vec<Diagnostic> {
        let db = &self.db;
        let file = self.file(id);
        let outline = outline(db, file);

        // A name that is missing may well be in what could not be imported.
        let has_failed_import =
            |file: &SourceFile| file.links(db).imports.iter().any(|(_, found)| found.is_err());
        let lacks_names = lookup::visible_files(db, file).iter().any(has_failed_import);

        let mut found = self.clashes(file);
        let mut unterminated = outline.errors.iter().peekable();
        for (position, &item) in outline.items.iter().enumerate() {
            let missing_semicolon = unterminated.next_if(|(at, _)| *at == position);

            // Whatever else is wrong with a statement may just follow from a syntax error.
            let syntax_errors = item.syntax_errors(db);
            if !syntax_errors.is_empty() {
                let start = outline.spans[position].start;
                found.extend(syntax_errors.iter().map(|error| self.syntax_error(id, error, start)));
                continue;
            }

            if let Some((_, error)) = missing_semicolon {
                found.push(self.syntax_error(id, error, 0));
            }
            if id != program && !concerns_importers(&item.statement(db).kind) {
                continue;
            }

            found.extend(self.import_error(item));
            for problem in &check_item(db, item).problems {
                let may_be_imported = lacks_names && problem.code == Code::UnknownName;
                if !may_be_imported
                    && !self.is_reported_elsewhere(problem, item)
                    && let Some(severity) = self.severity(problem, item, program)
                {
                    found.push(Diagnostic { severity, ..self.problem(problem) });
                }
            }
        }

        found
    }

    /// The error of an `import` that leads to no file.
    fn import_error(&self, item: Item<'_>) -> Option<Diagnostic> {
        let db = &self.db;
        let StatementKind::Import { path, path_span } = &item.statement(db).kind else {
            return None;
        };

        let imports = &item.file(db).links(db).imports;
        let reason = match imports.iter().find(|(written, _)| written == path) {
            Some((_, Ok(_))) => return None,
            Some((_, Err(reason))) => reason.as_str(),
            None => "this text has no folder to import from",
        };
        let fault = Fault::new(Code::Import, format!("`{path}` can't be imported: {reason}"))
            .hint("the path is relative to this file");
        Some(self.at(fault, item.site(db, *path_span)))
    }

    /// Whether the statement in whose text a problem is has that problem itself.
    fn is_reported_elsewhere(&self, problem: &Problem, item: Item<'_>) -> bool {
        let db = &self.db;
        let key = problem.site.item;
        if key == item.key(db) {
            return false;
        }

        // Stored text gets no diagnostics of its own.
        let owner = lookup::item_with_hash(db, self.file(key.file), key.hash);
        let Some(owner) = owner.filter(|owner| !owner.is_stored(db)) else {
            return false;
        };

        // A warning there doesn't stand for an error that only this use has.
        let is_same = |own: &Problem| own.site == problem.site && own.severity == problem.severity;
        check_item(db, owner).problems.iter().any(is_same)
    }

    /// A problem at its place. One in expanded text is shown at the use, with a label at its cause.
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
        let diagnostic = Diagnostic::from(fault);
        match self.locate(site) {
            Some(location) => diagnostic.at(location, ""),
            None => diagnostic,
        }
    }

    /// The error's span counts from the offset `start`.
    fn syntax_error(&self, file: FileId, error: &SyntaxError, start: u32) -> Diagnostic {
        let code = if error.too_deep { Code::Limit } else { Code::Syntax };
        let fault = Fault { code, message: error.message.clone(), hint: error.hint.clone() };
        Diagnostic::from(fault).at(self.location(file, error.span.shifted(start).range()), "")
    }
}

/// Whether a mistake in a statement can affect the files that import it.
fn concerns_importers(kind: &StatementKind) -> bool {
    match kind {
        StatementKind::Decl(_)
        | StatementKind::Import { .. }
        | StatementKind::Param { .. }
        | StatementKind::Let { .. }
        | StatementKind::Error => true,
        StatementKind::Expr(_)
        | StatementKind::Assign { .. }
        | StatementKind::Begin
        | StatementKind::Commit
        | StatementKind::Rollback => false,
    }
}
