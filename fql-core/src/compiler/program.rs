//! A whole file, checked and planned.

use std::sync::Arc;

use fql_syntax::ast::StatementKind;

use super::Compiler;
use crate::catalog::EntryKind;
use crate::check::{Param, check_item};
use crate::diagnostic::Diagnostic;
use crate::fault::{Code, Fault};
use crate::ir::{Definition, Step};
use crate::plan::{Plan, plan_item};
use crate::source::{DeclaredKind, FileId, Item, Site, lookup, outline};
use crate::types::{Path, Type};

#[derive(Clone, Debug, Default)]
pub struct Program {
    /// What the database must have before the first statement runs.
    pub definitions: Vec<Definition>,
    pub statements: Vec<Statement>,
    /// The entries that it reads in a `var` of `db`.
    pub branch_reads: Vec<Path>,
    pub warnings: Vec<Diagnostic>,
}

#[derive(Clone, Debug)]
pub struct Statement {
    pub site: Site,
    /// The type of its value, or of the name that it binds.
    pub ty: Option<Type>,
    pub param: Option<Param>,
    pub steps: Arc<[Step<Plan>]>,
}

impl Compiler {
    /// The file as a program, or all its diagnostics if one is an error.
    pub fn program(&self, file: FileId) -> Result<Program, Vec<Diagnostic>> {
        self.program_from(file, 0, self.program_diagnostics(file))
    }

    /// The type of a file's last statement, without planning anything.
    pub fn last_type(&self, file: FileId) -> Result<Option<Type>, Vec<Diagnostic>> {
        let diagnostics = self.program_diagnostics(file);
        if diagnostics.iter().any(Diagnostic::is_error) {
            return Err(diagnostics);
        }
        Ok(self
            .items_from(file, 0)
            .last()
            .and_then(|item| check_item(&self.db, item).ty.clone()))
    }

    /// The entries of `db` that a file and its imports declare.
    pub fn declared_entries(&self, file: FileId) -> Vec<(Path, EntryKind)> {
        let entry = |(path, kind): &(Path, DeclaredKind)| match kind {
            DeclaredKind::Entry(kind) => Some((path.clone(), *kind)),
            _ => None,
        };
        lookup::declarations(&self.db, self.file(file))
            .iter()
            .filter_map(entry)
            .collect()
    }

    /// The program without the file's own statements before the offset `start`.
    pub(super) fn program_from(
        &self,
        file: FileId,
        start: usize,
        warnings: Vec<Diagnostic>,
    ) -> Result<Program, Vec<Diagnostic>> {
        if warnings.iter().any(Diagnostic::is_error) {
            return Err(warnings);
        }

        let db = &self.db;
        let mut program = Program { warnings, ..Program::default() };
        for &source in lookup::visible_files(db, self.file(file)) {
            for item in
                self.items_from(source.id(db), if source.id(db) == file { start } else { 0 })
            {
                let kind = &item.statement(db).kind;
                if source.id(db) != file
                    && !matches!(kind, StatementKind::Decl(_) | StatementKind::Param { .. })
                {
                    continue;
                }

                let checked = check_item(db, item);
                if checked.failed {
                    let fault = Fault::new(
                        Code::TypeMismatch,
                        "this statement uses something that has a mistake",
                    );
                    let fault = fault.hint("`fql check` on the files that it imports shows it");
                    return Err(vec![self.at(fault, item.site(db, item.statement(db).span))]);
                }

                program.definitions.extend(checked.definitions.iter().cloned());
                program.branch_reads.extend(checked.branch_reads.iter().cloned());
                program.statements.extend(
                    Some(self.statement(item)).filter(|statement| !statement.steps.is_empty()),
                );
            }
        }

        Ok(program)
    }

    pub(super) fn items_from(&self, file: FileId, start: usize) -> impl Iterator<Item = Item<'_>> {
        let outline = outline(&self.db, self.file(file));
        let skipped = outline.spans.partition_point(|span| span.range().end <= start);
        outline.items[skipped..].iter().copied()
    }

    pub(crate) fn statement(&self, item: Item<'_>) -> Statement {
        let checked = check_item(&self.db, item);
        let site = item.site(&self.db, item.statement(&self.db).span);
        Statement {
            site,
            ty: checked.ty.clone(),
            param: checked.param.clone(),
            steps: plan_item(&self.db, item).clone(),
        }
    }
}
