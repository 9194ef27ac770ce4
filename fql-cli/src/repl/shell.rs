//! What the REPL does with an input.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use fql_core::catalog::Catalog;
use fql_core::diagnostic::Diagnostic;
use fql_core::fault::{Code, Fault};
use fql_core::{Compiler, Draft, FileId, Program, Transcript, builtins};
use fql_engine::{Conversation, Database, Event, RunOptions};
use fql_project::Workspace;

use super::help;
use super::input::{self, Unit};
use crate::args::DatabaseArgs;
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
    workspace: Workspace,
    file: FileId,
    transcript: Transcript,
    conversation: Conversation,
    most_rows: usize,
}

impl Shell {
    pub fn new(args: &DatabaseArgs) -> Outcome<Shell> {
        let is_typed = io::stdin().is_terminal();
        let mut workspace = Workspace::new(args.db.as_deref());
        let file =
            workspace.load_transcript(if is_typed { "<input>" } else { STDIN }, Path::new("."));
        let mistakes = workspace.project_diagnostics(file);
        if !mistakes.is_empty() {
            return Err(Failure::Errors(mistakes));
        }
        Ok(Shell {
            folder: workspace.database(file).map(Path::to_owned),
            lock_timeout: args.lock_timeout,
            workspace,
            file,
            transcript: Transcript::new(file),
            conversation: Conversation::default(),
            most_rows: if is_typed && io::stdout().is_terminal() {
                ROWS_ON_A_TERMINAL
            } else {
                usize::MAX
            },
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

    /// Runs a command, or statements until one fails.
    pub fn take(&mut self, text: &str, first_line: usize) -> Outcome<Next> {
        let options = RunOptions { cancel: interrupt::arm(), ..RunOptions::default() };
        let mut printer = Printer::stdout(None).with_most_rows(self.most_rows);
        self.refresh();
        let outcome = match input::command(text) {
            Some(("quit" | "q" | "exit", _)) => return Ok(Next::Quit),
            Some((name, argument)) => self.command(name, argument).and_then(|it| printer.text(&it)),
            None => {
                let mut units = input::units(text).into_iter();
                units.try_for_each(|unit| self.run(&unit, first_line, &options, &mut printer))
            }
        };
        self.release();
        outcome.map(|()| Next::Read)
    }

    pub fn finish(&self) -> Outcome {
        if !self.is_in_transaction() {
            return Ok(());
        }
        Err(Fault::new(Code::Cancelled, "the open transaction was rolled back").into())
    }

    fn run(
        &mut self,
        unit: &Unit,
        first_line: usize,
        options: &RunOptions,
        printer: &mut Printer,
    ) -> Outcome {
        interrupt::check()?;
        let (draft, program) = self.check(&unit.text, first_line + unit.lines_above)?;
        let (compiler, conversation) = (self.workspace.compiler(), &mut self.conversation);
        let ran = through_engine(|stop| {
            conversation.run(compiler, program, options, &mut |event| match event {
                Event::Output(output) => printer.result(output).map_err(&mut *stop),
                Event::Finished { .. } => Ok(()),
            })
        });
        match ran {
            Err(Failure::Errors(found)) => return Err(self.failure(&draft, found)),
            ran => ran?,
        }
        let catalog = self.conversation.description()?.catalog.unwrap_or_default();
        self.transcript.accept(self.workspace.compiler(), &draft, &catalog);
        Ok(())
    }

    /// Opens the database, and checks a text against it.
    fn check(&mut self, text: &str, first_line: usize) -> Outcome<(Draft, Program)> {
        if !self.conversation.has_database() {
            let database = self.open()?;
            self.conversation.attach(database, &mut self.transcript)?;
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
        found.iter_mut().for_each(|it| self.transcript.relocate(draft, it));
        Failure::Errors(found)
    }

    /// The wait for the lock is on another thread, so that Ctrl-C can end it.
    fn open(&self) -> Outcome<Database> {
        let Some(folder) = self.folder.clone() else { return Ok(Database::temporary()?) };
        let ((sender, receiver), timeout) = (mpsc::channel(), self.lock_timeout);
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

    fn command(&mut self, name: &str, argument: &str) -> Outcome<String> {
        let wrong =
            |message: String, hint: &str| Err(Fault::new(Code::Syntax, message).hint(hint).into());
        match (name, argument) {
            ("help" | "h" | "?", "") => Ok(help::overview(console::width().unwrap_or(100))),
            ("help" | "h" | "?", name) => self.explain_name(name).ok_or_else(|| {
                let fault = Fault::new(Code::UnknownName, format!("there is no `{name}` here"));
                fault.hint("`:help` lists the built-ins, and `:type db` the relations").into()
            }),
            ("type" | "t" | "plan", "") => {
                wrong(format!("`:{name}` needs an expression"), "as in `:type 1 + 2`")
            }
            ("type" | "t", text) => self.type_of(text),
            ("plan", text) => {
                let (_, program) = self.check(text, 1)?;
                let own = program.statements.iter().filter(|it| it.site.item.file == self.file);
                Ok(own
                    .map(|it| self.workspace.compiler().explain_statement(it).to_string())
                    .collect())
            }
            ("rows", count) => {
                let Some(rows) = count.parse().ok().or((count == "all").then_some(usize::MAX))
                else {
                    return wrong("`:rows` needs a number or `all`".into(), "as in `:rows 500`");
                };
                self.most_rows = rows;
                Ok(String::new())
            }
            _ => wrong(
                format!("there is no command `:{name}`"),
                &format!("the commands are {}", help::COMMANDS.join(", ")),
            ),
        }
    }

    fn type_of(&mut self, text: &str) -> Outcome<String> {
        let program = match self.check(text, 1) {
            Ok((_, program)) => program,
            // A function has a signature, though it is no result.
            Err(failure) => return self.hover(text).map(|hover| hover.code).ok_or(failure),
        };
        let last = program.statements.last().filter(|it| it.site.item.file == self.file);
        let no_value = || Fault::new(Code::TypeMismatch, "this has no value, and so no type");
        let ty = last.and_then(|it| it.ty.as_ref()).ok_or_else(no_value)?;
        let is_database =
            !ty.fields().is_empty() && ty.fields().iter().all(|it| it.ty.is_collection());
        let line = |field: &fql_core::types::Field| {
            format!("  {}: {},\n", fql_core::syntax::quote_name(&field.name), field.ty)
        };
        Ok(match is_database && !ty.is_optional() {
            true => format!("{{\n{}}}", ty.fields().iter().map(line).collect::<String>()),
            false => ty.to_string(),
        })
    }

    fn explain_name(&mut self, name: &str) -> Option<String> {
        let (builtin, hover) = (builtins::find(name), self.hover(name));
        match builtin {
            // A program's own name hides a built-in.
            Some(builtin) if hover.as_ref().is_none_or(|it| it.doc.contains(builtin.doc)) => {
                Some(help::builtin(builtin))
            }
            _ => hover.map(|hover| {
                let prose = hover.doc.lines().filter(|line| !line.starts_with("```"));
                format!("{}\n\n{}", hover.code, prose.collect::<Vec<_>>().join("\n"))
            }),
        }
    }

    /// What the editor says of a name, or of names with dots between them.
    fn hover(&mut self, name: &str) -> Option<fql_core::ide::Hover> {
        use fql_core::syntax::{TokenKind, tokens};
        let is_name =
            tokens(name).all(|(kind, _)| matches!(kind, TokenKind::Name | TokenKind::Dot));
        let last = tokens(name).last().filter(|_| is_name)?.1.range().start;
        let (compiler, file, start) = self.with_text(name);
        compiler.hover(file, start + last)
    }
}
