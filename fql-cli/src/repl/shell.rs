//! What the REPL does with an input.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use fql_core::catalog::Catalog;
use fql_core::diagnostic::Diagnostic;
use fql_core::fault::{Code, Fault};
use fql_core::{Compiler, Draft, FileId, Program, Transcript};
use fql_engine::{Conversation, Database, Event, RunOptions};
use fql_project::Workspace;

use super::input::{self, Unit};
use super::pipeline::{self, Doubt, LastQuery};
use super::tally::Tally;
use crate::args::ReplArgs;
use crate::failure::{Failure, Outcome, through_engine};
use crate::output::Printer;
use crate::session::{self, STDIN};
use crate::{console, interrupt};

const ROWS_ON_A_TERMINAL: usize = 100;
const POLL: Duration = Duration::from_millis(50);

#[derive(PartialEq, Eq)]
pub enum Next {
    Read,
    Quit,
}

pub struct Shell {
    /// `None` for a temporary database, which stays open.
    pub folder: Option<PathBuf>,
    lock_timeout: Duration,
    pub(super) workspace: Workspace,
    pub(super) file: FileId,
    transcript: Transcript,
    conversation: Conversation,
    pub(super) most_rows: usize,
    last_query: Option<LastQuery>,
}

impl Shell {
    pub fn new(args: &ReplArgs) -> Outcome<Shell> {
        let is_typed = io::stdin().is_terminal();
        let mut workspace =
            Workspace::new(args.database.db.as_deref()).with_strict(args.checking.strict);
        let file =
            workspace.load_transcript(if is_typed { "<input>" } else { STDIN }, Path::new("."));
        let mistakes = workspace.project_diagnostics(file);
        if !mistakes.is_empty() {
            return Err(Failure::Errors(mistakes));
        }

        Ok(Shell {
            folder: workspace.database(file).map(Path::to_owned),
            lock_timeout: args.database.lock_timeout,
            workspace,
            file,
            transcript: Transcript::new(file),
            conversation: Conversation::default(),
            most_rows: if is_typed && io::stdout().is_terminal() {
                ROWS_ON_A_TERMINAL
            } else {
                usize::MAX
            },
            last_query: None,
        })
    }

    pub fn is_in_transaction(&self) -> bool {
        self.conversation.is_in_transaction()
    }

    /// Catches up with the schema files and the database's description.
    pub fn refresh(&mut self) {
        self.workspace.refresh();
    }

    /// The compiler with a text after the statements so far, and where in the file that begins.
    pub fn with_text(&mut self, text: &str) -> (&Compiler, FileId, usize) {
        let start = self.draft(text, 1).start;
        (self.workspace.compiler(), self.file, start)
    }

    /// The same, with the last query before a text that goes on from it.
    pub fn with_pipeline(&mut self, text: &str) -> (&Compiler, FileId, usize) {
        let last = self.last_query.as_ref().filter(|_| input::is_continuation(text));
        let whole = last.map_or_else(|| text.to_owned(), |last| last.followed_by(text));
        let (compiler, file, start) = self.with_text(&whole);
        (compiler, file, start + whole.len() - text.len())
    }

    /// Runs a command, or statements until one fails.
    pub fn take(&mut self, text: &str, first_line: usize) -> Outcome<Next> {
        let mut printer = Printer::stdout(None).with_most_rows(self.most_rows);
        let options = RunOptions { cancel: interrupt::arm(), ..RunOptions::default() };
        self.refresh();

        let outcome = match input::command(text) {
            Some((name, argument)) => self.command(name, argument, &mut printer),
            None => self.run_all(text, first_line, &options, &mut printer),
        };
        if outcome.is_err() {
            self.lose_step();
        }

        if !matches!(outcome, Ok(Next::Quit)) {
            self.release();
        }
        outcome
    }

    /// Notes that an input came to nothing, which may have been meant as a step of the last query.
    pub fn lose_step(&mut self) {
        if let Some(last) = &mut self.last_query {
            last.doubt = Some(Doubt::LostStep);
        }
    }

    pub fn finish(&self) -> Outcome {
        if !self.is_in_transaction() {
            return Ok(());
        }
        Err(Fault::new(Code::Cancelled, "the open transaction was rolled back").into())
    }

    fn run_all(
        &mut self,
        text: &str,
        first_line: usize,
        options: &RunOptions,
        printer: &mut Printer,
    ) -> Outcome<Next> {
        for Unit { text, lines_above } in input::units(text) {
            interrupt::check()?;
            let line = first_line + lines_above;

            if let Some(alias) = self.alias(&text) {
                if self.command(alias.command, alias.argument, printer)? == Next::Quit {
                    return Ok(Next::Quit);
                }
            } else if input::is_continuation(&text) {
                self.go_on(&text, line, options, printer)?;
            } else {
                self.last_query = None;
                let (draft, program) = self.check(&text, line)?;
                self.last_query = self.run(&draft, program, options, printer)?;
            }
        }

        Ok(Next::Read)
    }

    /// Runs the last query again, with more steps.
    fn go_on(
        &mut self,
        steps: &str,
        line: usize,
        options: &RunOptions,
        printer: &mut Printer,
    ) -> Outcome {
        let last = self.last_query.as_ref().ok_or_else(pipeline::nothing_to_go_on_from)?;
        let first_line = line.saturating_sub(last.text.lines().count()).max(1);
        let (draft, program) = self.check(&last.followed_by(steps), first_line)?;

        // Opening the database for the check may have raised a doubt.
        let last = self.last_query.as_ref().ok_or_else(pipeline::nothing_to_go_on_from)?;
        let is_query = self.as_query(&draft, &program).is_some();
        if !is_query {
            last.require_as_shown(&self.sources())?;
        }

        let has_lost_step = last.doubt == Some(Doubt::LostStep);

        self.last_query = self.run(&draft, program, options, printer)?;
        if has_lost_step {
            self.lose_step();
        }
        Ok(())
    }

    /// Runs a checked unit, and gives it back if it is a query.
    fn run(
        &mut self,
        draft: &Draft,
        program: Program,
        options: &RunOptions,
        printer: &mut Printer,
    ) -> Outcome<Option<LastQuery>> {
        let query = self.as_query(draft, &program);
        let tally = Tally::start(&self.conversation, &program)?;

        let compiler = self.workspace.compiler();
        let conversation = &mut self.conversation;
        let ran = through_engine(|stop| {
            conversation.run(compiler, program, options, &mut |event| match event {
                Event::Output(output) => printer.result(output).map_err(&mut *stop),
                Event::Finished { .. } => Ok(()),
            })
        });
        tally.report(&self.conversation, ran.is_ok(), &options.cancel);
        match ran {
            Err(Failure::Errors(found)) => return Err(self.failure(draft, found)),
            ran => ran?,
        }

        let catalog = self.conversation.description()?.catalog.unwrap_or_default();
        self.transcript.accept(self.workspace.compiler(), draft, &catalog);
        Ok(query)
    }

    fn as_query(&self, draft: &Draft, program: &Program) -> Option<LastQuery> {
        let statement = program
            .statements
            .last()
            .filter(|it| it.site.item.file == self.file)?;
        LastQuery::of(&draft.text[draft.start..], statement, self.sources())
    }

    /// The texts of the schema files and the imports.
    fn sources(&self) -> Vec<Arc<str>> {
        let compiler = self.workspace.compiler();
        let others = compiler
            .visible_files(self.file)
            .into_iter()
            .filter(|it| *it != self.file);
        others.map(|file| compiler.text(file).clone()).collect()
    }

    /// Opens the database, and checks a text against it.
    pub(super) fn check(&mut self, text: &str, first_line: usize) -> Outcome<(Draft, Program)> {
        if !self.conversation.has_database() {
            let database = self.open()?;
            let has_changed = self.conversation.attach(database, &mut self.transcript)?;
            if let Some(last) = self.last_query.as_mut().filter(|_| has_changed) {
                last.doubt.get_or_insert(Doubt::Changed);
            }
        }
        let catalog = self.describe()?;
        let draft = self.draft(text, first_line);
        let checked = self.transcript.program(self.workspace.compiler(), &draft, &catalog);
        let mut program = checked.map_err(|found| self.failure(&draft, found))?;
        for warning in &mut program.warnings {
            self.transcript.relocate(&draft, warning);
            console::show(warning);
        }
        Ok((draft, program))
    }

    fn draft(&mut self, text: &str, first_line: usize) -> Draft {
        let draft = self.transcript.draft(text, first_line);
        self.workspace.set_text(self.file, &draft.text);
        draft
    }

    fn describe(&mut self) -> Outcome<Catalog> {
        let description = self.conversation.description()?;
        self.workspace.describe(Some(&description));
        Ok(description.catalog.unwrap_or_default())
    }

    fn failure(&self, draft: &Draft, mut found: Vec<Diagnostic>) -> Failure {
        for it in found.iter_mut() {
            self.transcript.relocate(draft, it);
        }
        Failure::Errors(found)
    }

    /// The wait for the lock is on another thread, so that Ctrl-C can end it.
    fn open(&self) -> Outcome<Database> {
        let Some(folder) = self.folder.clone() else {
            return Ok(Database::temporary()?);
        };

        let (sender, receiver) = mpsc::channel();
        let timeout = self.lock_timeout;
        std::thread::spawn(move || {
            drop(
                sender.send(
                    session::open(&folder, timeout).map(|it| fql::internal::engine(&it).clone()),
                ),
            )
        });

        loop {
            match receiver.recv_timeout(POLL) {
                Ok(opened) => return opened,
                Err(RecvTimeoutError::Timeout) => interrupt::check()?,
                Err(RecvTimeoutError::Disconnected) => return Err(Failure::Reported),
            }
        }
    }

    /// Frees the lock if it can, and leaves the compiler with the database as it now is.
    fn release(&mut self) {
        if self.folder.is_some()
            && let Err(error) = self.conversation.release(&self.transcript)
        {
            error.diagnostics.iter().for_each(console::show);
            console::say("note: the database stays locked, since a `let` or `var` still reads it");
        }
        if self.describe().is_err() {
            self.workspace.describe(None);
        }
    }
}
