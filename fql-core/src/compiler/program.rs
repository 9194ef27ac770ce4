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
use crate::source::{FileId, Item, Site, lookup, outline};
use crate::types::{Path, Type};

/// All that the engine needs to run a file.
#[derive(Clone, Debug, Default)]
pub struct Program {
    /// What the database must have before the first statement runs.
    pub definitions: Vec<Definition>,
    pub statements: Vec<Statement>,
    /// The entries that it reads in a `var` of `db`.
    pub branch_reads: Vec<Path>,
    pub warnings: Vec<Diagnostic>,
}

/// A statement that has something to run.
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

        let last = self.items_from(file, 0).last();
        Ok(last.and_then(|item| check_item(&self.db, item).ty.clone()))
    }

    /// The entries of `db` that a file and its imports declare.
    pub fn declared_entries(&self, file: FileId) -> Vec<(Path, EntryKind)> {
        lookup::declarations(&self.db, self.file(file))
            .iter()
            .filter_map(|(path, kind)| Some((path.clone(), kind.as_entry()?)))
            .collect()
    }

    /// The program without the file's own statements before the offset `start`.
    pub(super) fn program_from(
        &self,
        file: FileId,
        start: usize,
        diagnostics: Vec<Diagnostic>,
    ) -> Result<Program, Vec<Diagnostic>> {
        if diagnostics.iter().any(Diagnostic::is_error) {
            return Err(diagnostics);
        }

        let mut program = Program { warnings: diagnostics, ..Program::default() };
        for item in self.program_items(file, start) {
            let checked = check_item(&self.db, item);
            if checked.failed {
                return Err(vec![self.failed_elsewhere(item)]);
            }
            program.definitions.extend_from_slice(&checked.definitions);
            program.branch_reads.extend_from_slice(&checked.branch_reads);

            let statement = self.statement(item);
            if !statement.steps.is_empty() {
                program.statements.push(statement);
            }
        }

        Ok(program)
    }

    /// The declarations and parameters that a file imports, and then its own statements.
    fn program_items(&self, file: FileId, start: usize) -> impl Iterator<Item = Item<'_>> {
        let is_imported = |item: &Item<'_>| {
            matches!(
                item.statement(&self.db).kind,
                StatementKind::Decl(_) | StatementKind::Param { .. }
            )
        };

        self.visible_files(file)
            .into_iter()
            .filter(move |&other| other != file)
            .flat_map(|other| self.items_from(other, 0))
            .filter(is_imported)
            .chain(self.items_from(file, start))
    }

    /// The error for a statement that can't run, though none of the diagnostics says why.
    fn failed_elsewhere(&self, item: Item<'_>) -> Diagnostic {
        let fault =
            Fault::new(Code::TypeMismatch, "this statement uses something that has a mistake")
                .hint("`fql check` on the files that it imports shows it");
        self.at(fault, item.whole_site(&self.db))
    }

    /// The statements of a file that end after the offset `start`.
    pub(super) fn items_from(&self, file: FileId, start: usize) -> impl Iterator<Item = Item<'_>> {
        let outline = outline(&self.db, self.file(file));
        let skipped = outline.spans.partition_point(|span| span.range().end <= start);
        outline.items[skipped..].iter().copied()
    }

    pub(crate) fn statement(&self, item: Item<'_>) -> Statement {
        let checked = check_item(&self.db, item);
        Statement {
            site: item.whole_site(&self.db),
            ty: checked.ty.clone(),
            param: checked.param.clone(),
            steps: plan_item(&self.db, item).clone(),
        }
    }
}
