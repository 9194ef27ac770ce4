//! A program that is run while it is written, as in a REPL.
//!
//! Its file holds the statements that later ones can refer to, followed by the new input. What
//! went into the database is read from the catalog instead, since others may change it there.

mod binding;

use fql_syntax::ast::{Decl, DeclKind, StatementKind};

use self::binding::Binding;
use super::{Compiler, Program};
use crate::catalog::Catalog;
use crate::check::check_item;
use crate::diagnostic::Diagnostic;
use crate::fault::{Code, Fault};
use crate::ir::Step;
use crate::source::{FileId, Item, lookup};
use crate::types::{Name, Path};

/// Stands for a change of the database: to the checker, it starts another state and no more.
const CHANGE: &str = "rollback;";

/// The inputs so far, as far as later ones need them.
pub struct Transcript {
    file: FileId,
    kept: Vec<Kept>,
}

/// A statement that stays in the file.
struct Kept {
    text: String,
    /// The name of a `fn` or `type`, which a later declaration replaces.
    declares: Option<Name>,
    /// What it relies on, if it made a value.
    binding: Option<Binding>,
}

/// The file's text with a new input.
pub struct Draft {
    pub text: String,
    /// Where the input begins.
    pub start: usize,
    /// The number that the input's first line has in diagnostics.
    first_line: usize,
    /// The names that the input declares.
    declares: Vec<Name>,
}

impl Transcript {
    /// `file` must have been [left open](Compiler::leave_open).
    pub fn new(file: FileId) -> Transcript {
        let mut transcript = Transcript { file, kept: Vec::new() };
        // The first state is left to the parameters of imported files.
        transcript.mark_change();
        transcript
    }

    /// Notes that the database is no longer as the statements so far saw it.
    pub fn mark_change(&mut self) {
        if self.kept.last().is_none_or(|last| last.text != CHANGE) {
            self.kept
                .push(Kept { text: CHANGE.into(), declares: None, binding: None });
        }
    }

    /// The text that the file must have for the other methods. To be run, `input` is one
    /// statement or several declarations, and ends with `;`.
    pub fn draft(&self, input: &str, first_line: usize) -> Draft {
        let mut declares = Vec::new();
        for piece in fql_syntax::split(input) {
            let parsed = fql_syntax::parse_statement(&input[piece.span.range()]);
            if let StatementKind::Decl(decl) = &parsed.statement.kind {
                declares.push(decl.name.text.clone());
            }
        }

        let kept = self.kept.iter().filter(|kept| !kept.is_replaced_by(&declares));
        let earlier: String = kept.flat_map(|kept| [&kept.text, "\n"]).collect();
        Draft { start: earlier.len(), text: earlier + input, first_line, declares }
    }

    /// The input as a program, which needs the values that the earlier ones left.
    pub fn program(
        &self,
        compiler: &Compiler,
        draft: &Draft,
        catalog: &Catalog,
    ) -> Result<Program, Vec<Diagnostic>> {
        let mut items = compiler.items_from(self.file, draft.start);
        if let Some(error) = items.find_map(|item| self.lost_value(compiler, item, catalog)) {
            return Err(vec![error]);
        }

        let is_earlier = |found: &Diagnostic| {
            let place = found.labels.first().map(|label| &label.location);
            place.is_some_and(|it| it.file == Some(self.file) && it.range.start < draft.start)
        };
        let (earlier, own): (Vec<_>, Vec<_>) = compiler
            .program_diagnostics(self.file)
            .into_iter()
            .partition(is_earlier);
        let has_own_error = own.iter().any(Diagnostic::is_error);

        let mut program = match compiler.program_from(self.file, draft.start, own) {
            Ok(program) => program,
            Err(found) if has_own_error => return Err(found),
            Err(found) => return Err(self.with_earlier_causes(compiler, found, earlier)),
        };

        // Each file numbers its own states, so an imported parameter must not replace one of ours.
        for statement in &mut program.statements {
            if statement.site.item.file != self.file {
                let steps = statement.steps.iter().filter(|it| !matches!(it, Step::Remember(1..)));
                statement.steps = steps.cloned().collect();
            }
        }

        Ok(program)
    }

    /// The diagnostics of an input that has no error itself, but uses an earlier one that now has.
    fn with_earlier_causes(
        &self,
        compiler: &Compiler,
        mut found: Vec<Diagnostic>,
        earlier: Vec<Diagnostic>,
    ) -> Vec<Diagnostic> {
        // The hint would send the user to the imported files.
        for diagnostic in &mut found {
            diagnostic.hint = None;
        }

        for error in earlier.into_iter().filter(Diagnostic::is_error) {
            let start = error.labels.first().map_or(0, |label| label.location.range.start);
            let item = compiler.items_from(self.file, start).next();
            let key = item.map(|item| item.key(&compiler.db));

            // A statement that made a value has run, whatever is wrong with it now.
            if self.bindings().all(|binding| Some(binding.key) != key) {
                found.push(error);
            }
        }
        found
    }

    /// Keeps an input that has run. `catalog` is the database's after it.
    pub fn accept(&mut self, compiler: &Compiler, draft: &Draft, catalog: &Catalog) {
        self.kept.retain(|kept| !kept.is_replaced_by(&draft.declares));

        let db = &compiler.db;
        for item in compiler.items_from(self.file, draft.start) {
            let checked = check_item(db, item);
            let kept = Kept { text: item.text(db).to_owned(), declares: None, binding: None };
            let bound = |kept| Kept { binding: Some(Binding::new(db, item, catalog)), ..kept };
            let changes = |step: &Step| step.writes_database() || *step == Step::Rollback;

            match &item.statement(db).kind {
                StatementKind::Decl(Decl {
                    name,
                    kind: DeclKind::Fn { .. } | DeclKind::Type(_),
                    ..
                }) => self.kept.push(Kept { declares: Some(name.text.clone()), ..kept }),
                StatementKind::Import { .. } => self.kept.push(kept),
                StatementKind::Let { .. } | StatementKind::Param { .. } => {
                    self.kept.push(bound(kept));
                }
                _ if checked.steps.iter().any(changes) => self.mark_change(),
                _ if !checked.writes.is_empty() => self.kept.push(bound(kept)),
                _ => {}
            }
        }
    }

    /// The entries that later statements may read in the state with this epoch.
    pub fn entries_read_at(&self, epoch: u32) -> impl Iterator<Item = &Path> {
        let bindings = self.bindings().filter(move |binding| binding.epochs.contains(&epoch));
        bindings.flat_map(|binding| &binding.entries).map(|entry| &entry.path)
    }

    /// Makes a diagnostic's places those in the inputs, as they were typed.
    pub fn relocate(&self, draft: &Draft, diagnostic: &mut Diagnostic) {
        let places = diagnostic.labels.iter_mut().map(|label| &mut label.location);
        for place in places.filter(|place| place.file == Some(self.file)) {
            let mut start = draft.start;
            place.first_line = draft.first_line;
            if place.range.start < start {
                start = statement_start(&draft.text, place.range.start);
                place.name = "an earlier statement".into();
                place.first_line = 1;
            }

            place.file = None;
            place.text = draft.text[start..].into();
            place.range = place.range.start - start..place.range.end - start;
        }
    }

    fn bindings(&self) -> impl Iterator<Item = &Binding> {
        self.kept.iter().filter_map(|kept| kept.binding.as_ref())
    }

    /// The error for a statement that uses a value which would no longer be read as it was made.
    fn lost_value(
        &self,
        compiler: &Compiler,
        item: Item<'_>,
        catalog: &Catalog,
    ) -> Option<Diagnostic> {
        let db = &compiler.db;
        let checked = check_item(db, item);
        checked.reads.iter().chain(&checked.writes).find_map(|key| {
            let mut makers = self.bindings().filter(|binding| binding.makes.contains(key));
            let reason = makers.find_map(|binding| binding.why_lost(db, item.file(db), catalog))?;

            let maker = lookup::item_with_hash(db, item.file(db), key.hash)?;
            let (StatementKind::Let { name, .. } | StatementKind::Param { name, .. }) =
                &maker.statement(db).kind
            else {
                return None;
            };

            let message = format!("`{}` has lost its value, since {reason}", name.text);
            let fault = Fault::new(Code::SchemaChanged, message)
                .hint("give it a new one with `let` or `var`");
            Some(compiler.at(fault, item.whole_site(db)))
        })
    }
}

impl Kept {
    fn is_replaced_by(&self, names: &[Name]) -> bool {
        self.declares.as_ref().is_some_and(|name| names.contains(name))
    }
}

/// Where the statement starts that has this offset.
fn statement_start(text: &str, offset: usize) -> usize {
    fql_syntax::split(text)
        .into_iter()
        .map(|piece| piece.span.range().start)
        .take_while(|start| *start <= offset)
        .last()
        .unwrap_or(0)
}
