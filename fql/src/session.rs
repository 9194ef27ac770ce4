//! Statements that are given one at a time, as in a REPL.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use fql_core::catalog::Catalog;
use fql_core::fault::Code;
use fql_core::ir::{Expr, Op, Step};
use fql_core::plan::Plan;
use fql_core::syntax::ast::StatementKind;
use fql_core::syntax::{self, Piece, TokenKind};
use fql_core::{Draft, FileId, Transcript, diagnostic};
use fql_engine::{Branch, Conversation, Event, RunOptions};
use fql_project::Workspace;

use crate::dynamic::Type;
use crate::error::with_own_errors;
use crate::script::require_sound_project;
use crate::{Cancel, Change, Database, Diagnostic, Error, Loader, Output, Result};

/// Runs statements one at a time, as a REPL or a notebook does. Its `let`s, `var`s, functions,
/// imports and open transaction live on from each to the next.
///
/// It runs them on the database that it is [attached](Self::attach) to. Between statements it can
/// [release](Self::release) that, so that other processes get their turn. Its statements
/// can't call the functions that are [registered](Database::register) with the database, and
/// their strictness comes from the [`Loader`].
///
/// Needs the feature `unstable`, and may change in any release.
pub struct Session {
    workspace: Workspace,
    file: FileId,
    transcript: Transcript,
    conversation: Conversation,
    /// The attached database's limits.
    options: RunOptions,
    /// The state before the last statement, if that could store anything.
    before: Option<Branch>,
}

/// A session's next statement, which is checked and planned. Dropping it leaves no trace.
///
/// Needs the feature `unstable`, and may change in any release.
pub struct Statement<'s> {
    session: &'s mut Session,
    draft: Draft,
    program: fql_core::Program,
}

impl Loader {
    /// Starts a session. `name` is what messages call its statements' file.
    pub fn session(self, name: &str) -> Result<Session> {
        let mut workspace = self.workspace();
        let file = workspace.load_transcript(name, self.folder.as_deref());
        require_sound_project(&workspace, file)?;

        Ok(Session {
            workspace,
            file,
            transcript: Transcript::new(file),
            conversation: Conversation::default(),
            options: RunOptions::default(),
            before: None,
        })
    }
}

impl Session {
    /// The folder of its project's embedded database, which may not exist yet.
    pub fn database(&self) -> Option<&Path> {
        self.workspace.database(self.file)
    }

    /// Gives it its database, at first or after [`release`](Self::release). Says whether that may
    /// have changed since the session last had it.
    pub fn attach(&mut self, database: &Database) -> Result<bool> {
        if self.is_attached() {
            return Err(Error::new(Code::Config, "this session has a database already")
                .with_hint("release that first"));
        }

        self.options.threads = database.threads;
        self.options.memory_limit = database.memory_limit;
        let attached = self
            .conversation
            .attach(database.engine.clone(), &mut self.transcript);
        attached.map_err(Error)
    }

    /// Lets go of the database, unless a transaction is open. What its `let`s and `var`s can still
    /// read of it is copied first. If that fails, the session keeps the database.
    pub fn release(&mut self) -> Result<()> {
        self.before = None;
        self.conversation.release(&self.transcript).map_err(Error)
    }

    /// Whether it has a database.
    pub fn is_attached(&self) -> bool {
        self.conversation.has_database()
    }

    /// Whether a `begin` has run, and no `commit` or `rollback` since. Dropping the session rolls back.
    pub fn is_in_transaction(&self) -> bool {
        self.conversation.is_in_transaction()
    }

    /// Checks and plans the next statement, with the source files as they are now. Messages count
    /// its lines from `first_line`.
    pub fn prepare(&mut self, text: &str, first_line: usize) -> Result<Statement<'_>> {
        if !self.is_attached() {
            return Err(Error::new(Code::Config, "this session has no database")
                .with_hint("attach one first"));
        }

        self.before = None;
        self.workspace.refresh();
        let catalog = self.describe()?;
        let draft = self.transcript.draft(text, first_line);
        self.workspace.set_text(self.file, &draft.text);

        let checked = self.transcript.program(self.workspace.compiler(), &draft, &catalog);
        let mut program = checked.map_err(|found| self.relocated(&draft, found))?;
        for warning in &mut program.warnings {
            self.transcript.relocate(&draft, warning);
        }
        Ok(Statement { session: self, draft, program })
    }

    /// What the statement that has just run has changed. One that failed has changed no rows, but
    /// its declarations may have been stored. Counting reads the rows, so it can be cancelled.
    pub fn changes(&self, cancel: &Cancel) -> Result<Vec<Change>> {
        let Some(before) = &self.before else {
            return Ok(Vec::new());
        };
        let after = self.conversation.state_after_run().map_err(Error)?;
        Change::all_of(after.changes_since(before, &cancel.0))
    }

    /// For an editor's help with an input: a text that, when put before it, declares the names
    /// that the input can use. It is not meant to be run.
    pub fn preamble(&self, input: &str) -> String {
        let Draft { mut text, start, .. } = self.transcript.draft(input, 1);
        text.truncate(start);
        text
    }

    /// For the same purpose: the attached database as the next statement will see it, in the form
    /// of the `catalog.json` in a database's folder.
    pub fn catalog_json(&self) -> Option<String> {
        serde_json::to_string(&self.conversation.description().ok()?).ok()
    }

    /// Shows the compiler the database as the next statement will see it.
    fn describe(&mut self) -> Result<Catalog> {
        let description = self.conversation.description().map_err(Error)?;
        self.workspace.describe(Some(&description));
        Ok(description.catalog.unwrap_or_default())
    }

    /// The errors with their places in the inputs, rather than in the text that joins those.
    fn relocated(&self, draft: &Draft, mut found: Vec<diagnostic::Diagnostic>) -> Error {
        for diagnostic in &mut found {
            self.transcript.relocate(draft, diagnostic);
        }
        Error::of_diagnostics(found)
    }
}

impl Statement<'_> {
    /// The checker's warnings.
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        Diagnostic::all_of(&self.program.warnings)
    }

    /// The type of its value, or of the name that it binds.
    pub fn ty(&self) -> Option<Type> {
        self.last()?.ty.clone().map(Type)
    }

    /// Its type and plan, for people to read.
    pub fn explain(&self) -> String {
        let compiler = self.session.workspace.compiler();
        let own = self.program.statements.iter().filter(|it| self.is_own(it));
        own.map(|it| compiler.explain_statement(it).to_string()).collect()
    }

    /// Whether running it gives a result.
    pub fn has_result(&self) -> bool {
        self.result_plan().is_some()
    }

    /// Whether its result depends on the present time.
    pub fn reads_clock(&self) -> bool {
        let is_clock = &mut |expr: &Expr| expr.op == Op::Now;
        self.result_plan().is_some_and(|plan| plan.written.contains(is_clock))
    }

    /// Whether it writes to the database. A declaration doesn't count.
    pub fn is_write(&self) -> bool {
        self.steps().any(Step::writes_database)
    }

    /// Whether it is `rollback`.
    pub fn is_rollback(&self) -> bool {
        self.steps().any(|step| *step == Step::Rollback)
    }

    /// The texts of the schema files and the imports that it was checked with.
    pub fn sources(&self) -> Vec<Arc<str>> {
        let Session { workspace, file, .. } = &*self.session;
        let compiler = workspace.compiler();
        let others = compiler.visible_files(*file).into_iter().filter(|it| it != file);
        others.map(|it| compiler.text(it).clone()).collect()
    }

    /// Runs it, and hands its result to `take`. If either fails, the session's `var`s and its open
    /// transaction are as they were.
    ///
    /// The text must end with `;`, and be one statement or else only declarations and imports.
    pub fn run<E: From<Error>>(
        self,
        cancel: &Cancel,
        mut take: impl FnMut(&Output) -> Result<(), E>,
    ) -> Result<(), E> {
        with_own_errors(|stop| {
            let ran = self.execute(cancel, &mut |output| take(output).map_err(&mut *stop));
            ran.map_err(|error| error.0)
        })
    }

    fn execute(
        self,
        cancel: &Cancel,
        take: &mut dyn FnMut(&Output) -> Result<(), fql_engine::Error>,
    ) -> Result<()> {
        require_one_statement(&self.draft.text[self.draft.start..])?;
        if self.may_store() {
            let before = self.session.conversation.state_before_run();
            self.session.before = Some(before.map_err(Error)?);
        }

        let Statement { session, draft, program } = self;
        let options = RunOptions { cancel: cancel.0.clone(), ..session.options.clone() };
        let sink = &mut |event: Event<'_>| match event {
            Event::Output(output) => take(&Output(output.clone())),
            Event::Finished { .. } => Ok(()),
        };
        let ran = session
            .conversation
            .run(session.workspace.compiler(), program, &options, sink);
        ran.map_err(|error| session.relocated(&draft, error.diagnostics))?;

        let description = session.conversation.description().map_err(Error)?;
        let catalog = description.catalog.unwrap_or_default();
        session
            .transcript
            .accept(session.workspace.compiler(), &draft, &catalog);
        Ok(())
    }

    /// The schema files' declarations come with every statement. With `commit` or `rollback` they
    /// are stored already, and the states around those differ by what was counted before.
    fn may_store(&self) -> bool {
        let ends_transaction =
            self.steps().any(|step| matches!(step, Step::Commit | Step::Rollback));
        self.is_write() || !(self.program.definitions.is_empty() || ends_transaction)
    }

    fn steps(&self) -> impl Iterator<Item = &Step<Plan>> {
        self.program
            .statements
            .iter()
            .flat_map(|statement| statement.steps.iter())
    }

    /// The program also has the parameters of the files that it imports.
    fn is_own(&self, statement: &fql_core::Statement) -> bool {
        statement.site.item.file == self.session.file
    }

    fn last(&self) -> Option<&fql_core::Statement> {
        self.program.statements.last().filter(|it| self.is_own(it))
    }

    fn result_plan(&self) -> Option<&Plan> {
        self.last()?.steps.iter().find_map(|step| match step {
            Step::Print(plan) => Some(plan),
            _ => None,
        })
    }
}

/// A failure undoes a whole input, so it must not have committed a part of itself before. And the
/// next input is put after this one, so it must be ended.
fn require_one_statement(text: &str) -> Result<()> {
    let declares = |piece: &Piece| {
        let kind = syntax::parse_statement(&text[piece.span.range()]).statement.kind;
        matches!(kind, StatementKind::Decl(_) | StatementKind::Import { .. })
    };
    let pieces = syntax::split(text);
    let is_one = pieces.len() <= 1 || pieces.iter().all(declares);

    let code = syntax::tokens(text).filter(|(kind, _)| *kind != TokenKind::Comment);
    let is_ended = code.last().is_none_or(|(kind, _)| kind == TokenKind::Semicolon);

    if is_one && is_ended {
        return Ok(());
    }
    Err(Error::new(Code::Syntax, "a session runs one statement at a time, which ends with `;`"))
}

impl fmt::Debug for Session {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Session").finish_non_exhaustive()
    }
}

impl fmt::Debug for Statement<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Statement")
            .field(&&self.draft.text[self.draft.start..])
            .finish()
    }
}
