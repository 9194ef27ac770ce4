//! Running a part of a file by itself.
//!
//! The cursor or the selection picks statements (`selection`), the transactions around them widen
//! or refuse that choice (`transactions`), and what they use is added (`dependencies`), as is what
//! a write must obey (`constraints`). The rest of the file is blanked, so that errors keep their
//! lines and columns.

mod constraints;
mod dependencies;
mod effects;
mod selection;
mod transactions;

use std::ops::Range;

use fql_core::FileId;
use fql_core::catalog::Entry;
use fql_core::semantics::DRY_RUN;
use fql_core::types::{Path, Type};
use fql_syntax::ast::{DeclKind, Ident, StatementKind};
use fql_syntax::quote_name;
use serde::Serialize;

use self::transactions::Transactions;
use crate::Analysis;
use crate::statement::Placed;
use crate::substitutes::declared_value;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RunnableStatement {
    pub range: Range<usize>,
    pub kind: RunnableKind,
    /// The transaction that it stands in.
    pub transaction: Option<Range<usize>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum RunnableKind {
    Query,
    /// It changes the database.
    Write,
    /// A `let` or `var`.
    Binding,
    /// A view or an index.
    View,
}

/// A program whose statements are at the same lines and columns as in their file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Runnable {
    pub text: String,
    pub params: Vec<RunnableParam>,
    /// Whether it may store anything. Otherwise the text is a [dry
    /// run](fql_core::Compiler::is_dry_run).
    pub writes: bool,
    /// What runs, in its file.
    pub range: Range<usize>,
    /// What the user may not expect of this run.
    pub note: Option<&'static str>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct RunnableParam {
    pub name: String,
    #[serde(rename = "type")]
    pub ty: String,
    pub required: bool,
}

/// Why there can be no program, as a message for the user.
type Refusal = String;

/// The statements that a run is about, without those that they need.
struct Request<'db> {
    /// What the user picked, in order. A statement that is partly selected is a fragment.
    picked: Vec<Placed<'db>>,
    /// The `begin` and the earlier writes of the transaction that a picked read stands in. They are
    /// run for the read to see, and rolled back after it.
    replayed: Vec<Placed<'db>>,
}

impl<'db> Analysis<'db> {
    /// The statements that have a value or change the database.
    pub fn runnable_statements(self, file: FileId) -> Vec<RunnableStatement> {
        let transactions = Transactions::of(self, file);
        let runnable = |placed: Placed| {
            let kind = match (&placed.ast().kind, placed.changes()) {
                (_, Some(changes)) if changes.database => RunnableKind::Write,
                (StatementKind::Expr(_), None) => RunnableKind::Query,
                (StatementKind::Let { .. }, None) if placed.has_value() => RunnableKind::Binding,
                (StatementKind::Decl(decl), _)
                    if matches!(decl.kind, DeclKind::View(_) | DeclKind::Index(_)) =>
                {
                    RunnableKind::View
                }
                _ => return None,
            };
            let transaction = transactions.around(placed).map(|it| it.range());
            Some(RunnableStatement { range: placed.code_range(), kind, transaction })
        };
        self.statements_of(file).filter_map(runnable).collect()
    }

    /// The whole file. It stores declarations only if it has a write, or one of its own to store.
    pub fn runnable_file(self, file: FileId) -> Runnable {
        let statements: Vec<Placed> = self.statements_of(file).collect();
        let transactions = Transactions::of(self, file);
        let stores =
            |placed: &Placed| transactions.commits(*placed) || placed.declares_something_new();
        let writes = statements.iter().any(stores) && !self.compiler.is_dry_run(file);

        let source = self.compiler.text(file);
        Runnable {
            text: if writes { source.to_string() } else { as_dry_run(source) },
            params: self.params_of(file, &statements),
            writes,
            range: 0..source.len(),
            note: None,
        }
    }

    /// The program for the statement at the offset, or why there can be none. For a `let` or a
    /// view it prints the value, and for a write in a transaction it is the whole transaction.
    pub fn runnable(self, file: FileId, offset: usize) -> Option<Result<Runnable, Refusal>> {
        let transactions = Transactions::of(self, file);
        let target = self.statement_near(file, offset).filter(|it| it.is_worth_running())?;
        let request = target.require_end().and_then(|()| transactions.for_cursor(target));
        Some(request.and_then(|request| self.program_for(file, &request, &transactions)))
    }

    /// The program for exactly the selected text, or why there can be none.
    pub fn runnable_selection(
        self,
        file: FileId,
        ranges: &[Range<usize>],
    ) -> Result<Runnable, Refusal> {
        let transactions = Transactions::of(self, file);
        let request = transactions.for_selection(self.selected(file, ranges)?)?;
        self.program_for(file, &request, &transactions)
    }

    /// The statement at the offset, or else the one that ends on its line.
    pub(super) fn statement_near(self, file: FileId, offset: usize) -> Option<Placed<'db>> {
        let last = self.statements_of(file).rfind(|it| it.start as usize <= offset);
        let next = || self.statements_of(file).find(|it| it.start as usize > offset);
        let on_one_line = |range: Range<usize>| {
            self.compiler
                .text(file)
                .get(range)
                .is_none_or(|it| !it.contains('\n'))
        };
        last.filter(|last| on_one_line(last.end()..offset))
            .or_else(|| next().filter(|next| on_one_line(offset..next.start as usize)))
    }

    fn program_for(
        self,
        file: FileId,
        request: &Request<'db>,
        transactions: &Transactions<'db>,
    ) -> Result<Runnable, Refusal> {
        let Request { picked, replayed } = request;
        let kept = dependencies::closure(self, file, request, transactions)?;
        let writes = picked.iter().any(|&placed| transactions.commits(placed));

        let mut text = blanked_except(self.compiler.text(file), &kept);
        // A declaration may need later ones, so its name comes after them all.
        if let Some(name) = request.shown_name() {
            text += &format!("\n;{};", quote_name(&name.text));
        }

        if !replayed.is_empty() {
            text += "\n;rollback;";
        }

        let starts = picked.iter().map(|placed| placed.code_range().start);
        let ends = picked.iter().map(|placed| placed.code_range().end);
        Ok(Runnable {
            text: if writes { text } else { as_dry_run(&text) },
            params: self.params_of(file, &kept),
            writes,
            range: starts.min().unwrap_or_default()..ends.max().unwrap_or_default(),
            note: request.note(writes),
        })
    }

    /// The parameters among these statements, and those of the files that they still see.
    fn params_of(self, file: FileId, kept: &[Placed]) -> Vec<RunnableParam> {
        let mut seen = dependencies::schema_files(self, file);
        seen.extend(kept.iter().flat_map(|placed| placed.imported_files()));

        let others = self.compiler.visible_files(file).into_iter();
        let others = others.filter(|other| *other != file && seen.contains(other));
        let imported = others.flat_map(|other| self.statements_of(other));
        imported
            .chain(kept.iter().copied())
            .filter_map(Placed::as_param)
            .collect()
    }
}

impl<'db> Request<'db> {
    /// What to print after statements that print nothing themselves: the last `let` or view.
    fn shown_name(&self) -> Option<&'db Ident> {
        let is_query = |placed: &Placed| {
            matches!(placed.ast().kind, StatementKind::Expr(_)) && placed.changes().is_none()
        };
        if self.picked.iter().any(is_query) {
            return None;
        }

        match &self.picked.last()?.ast().kind {
            StatementKind::Let { name, .. } => Some(name),
            kind => declared_value(kind),
        }
    }

    fn note(&self, writes: bool) -> Option<&'static str> {
        if !self.replayed.is_empty() {
            return Some(
                "This sees the earlier writes of its transaction, which were rolled back.",
            );
        }
        let has_draft = self.picked.iter().any(|placed| placed.declares_something_new());
        (has_draft && !writes)
            .then_some("The declaration was not stored. Run the whole file to store it.")
    }
}

impl<'db> Placed<'db> {
    /// From its first token to its `;`.
    pub(super) fn code_range(self) -> Range<usize> {
        let start = self.range(self.ast().span).start;
        let end = self.tokens().last().map_or(start, |(_, span)| self.range(*span).end);
        start..end.max(start)
    }

    fn line(self) -> usize {
        self.analysis.compiler.text(self.key().file)[..self.code_range().start]
            .matches('\n')
            .count()
            + 1
    }

    /// The code after a write without its `;` may be its `filter`, with the `|>` forgotten.
    fn require_end(self) -> Result<(), Refusal> {
        let mut unterminated = self.semantics().missing_semicolons(self.key().file);
        let lacks_end = unterminated.any(|(item, _)| item == self.item);
        if !lacks_end || !self.writes_database() {
            return Ok(());
        }
        Err(format!(
            "the write on line {} has no `;` before the code after it: add one, or a `|>`",
            self.line()
        ))
    }

    /// Whether a run of it alone could show or change anything.
    fn is_worth_running(self) -> bool {
        match &self.ast().kind {
            StatementKind::Import { .. } | StatementKind::Param { .. } | StatementKind::Error => {
                false
            }
            kind @ StatementKind::Decl(_) => declared_value(kind).is_some(),
            _ => true,
        }
    }

    /// Whether it declares an entry that the database lacks, or has otherwise.
    fn declares_something_new(self) -> bool {
        self.checked().definitions.iter().any(|definition| {
            let stored = self.stored_entry(&definition.entry.path);
            stored.is_none_or(|stored| !stored.declares_the_same(&definition.entry))
        })
    }

    /// What its file's database has at this path.
    fn stored_entry(self, path: &Path) -> Option<&'db Entry> {
        self.semantics().stored_entry(self.key().file, path)
    }

    fn as_param(self) -> Option<RunnableParam> {
        let StatementKind::Param { name, ty, .. } = &self.ast().kind else {
            return None;
        };
        let checked = self.checked().param.as_ref()?;
        // A decimal's digits are only in the text.
        let ty = match checked.ty.bare() {
            Type::Decimal(_) => self.snippet(ty.span).to_owned(),
            _ => checked.ty.to_string(),
        };
        Some(RunnableParam { name: name.text.to_string(), ty, required: checked.required })
    }
}

fn as_dry_run(text: &str) -> String {
    format!("{text}\n{DRY_RUN}\n")
}

/// The source up to the last of these statements, with white space in place of all else.
fn blanked_except(source: &str, kept: &[Placed]) -> String {
    let blank = |character: char| if "\n\r\t".contains(character) { character } else { ' ' };
    let mut text = String::new();
    let mut done = 0;
    let mut is_unterminated = false;

    for placed in kept {
        let range = placed.own_range();
        let mut gap = &source[done..range.start];
        if is_unterminated {
            // The `;` takes the place of a space, so that later columns stay as they are.
            text.push(';');
            gap = gap.strip_prefix(|next| blank(next) == ' ').unwrap_or(gap);
        }
        text.extend(gap.chars().map(blank));
        text += &source[range.clone()];

        done = range.end;
        is_unterminated = placed.is_fragment();
    }

    text
}
