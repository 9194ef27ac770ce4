//! What the REPL does with an input.

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use fql::{Cancel, Database, Session, Statement};
use fql_core::fault::{Code, Fault};

use super::input::{self, Unit};
use super::mirror::{Mirror, Placed};
use super::pipeline::{self, Doubt, LastQuery};
use super::tally::Tally;
use crate::args::ReplArgs;
use crate::failure::{Failure, Outcome};
use crate::output::Printer;
use crate::sources::STDIN;
use crate::{console, interrupt, open};

const ROWS_ON_A_TERMINAL: usize = 100;
/// How often a wait for the database looks for Ctrl-C.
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
    session: Session,
    mirror: Mirror,
    pub(super) most_rows: usize,
    last_query: Option<LastQuery>,
}

impl Shell {
    pub fn new(args: &ReplArgs) -> Outcome<Shell> {
        let is_typed = io::stdin().is_terminal();
        let loader = open::loader(&args.database).strict(args.checking.strict).folder(".");
        let session = loader.session(if is_typed { "<input>" } else { STDIN })?;

        let is_watched = is_typed && io::stdout().is_terminal();
        Ok(Shell {
            folder: session.database().map(PathBuf::from),
            lock_timeout: args.database.lock_timeout,
            session,
            mirror: Mirror::new(args),
            most_rows: if is_watched { ROWS_ON_A_TERMINAL } else { usize::MAX },
            last_query: None,
        })
    }

    pub fn is_in_transaction(&self) -> bool {
        self.session.is_in_transaction()
    }

    /// Lets completion and help catch up with the schema files and the database's description.
    pub fn refresh(&mut self) {
        self.mirror.refresh();
    }

    /// A text after the statements so far, for the editor's queries.
    pub fn place(&mut self, text: &str) -> Placed<'_> {
        self.mirror.place(&self.session, text)
    }

    /// The same, with the last query before a text that goes on from it.
    pub fn place_in_pipeline(&mut self, text: &str) -> Placed<'_> {
        let last = self.last_query.as_ref().filter(|_| input::is_continuation(text));
        let whole = last.map_or_else(|| text.to_owned(), |last| last.followed_by(text));

        let mut placed = self.place(&whole);
        placed.start += whole.len() - text.len();
        placed
    }

    /// Runs a command, or statements until one fails.
    pub fn take(&mut self, text: &str, first_line: usize) -> Outcome<Next> {
        let mut printer = Printer::stdout(None).with_most_rows(self.most_rows);
        let cancel = interrupt::arm();
        self.refresh();

        let outcome = match input::command(text) {
            Some((name, argument)) => self.command(name, argument, &mut printer),
            None => self.run_all(text, first_line, &cancel, &mut printer),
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

    /// Opens the database, and checks a text against it.
    pub(super) fn check(&mut self, text: &str) -> Outcome<Statement<'_>> {
        self.attach()?;
        prepare(&mut self.session, text, 1)
    }

    fn run_all(
        &mut self,
        text: &str,
        first_line: usize,
        cancel: &Cancel,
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
                self.go_on(&text, line, cancel, printer)?;
            } else {
                self.last_query = None;
                self.run(&text, line, cancel, printer)?;
            }
        }

        Ok(Next::Read)
    }

    /// Runs the last query again, with more steps.
    fn go_on(
        &mut self,
        steps: &str,
        line: usize,
        cancel: &Cancel,
        printer: &mut Printer,
    ) -> Outcome {
        let last = self.last_query.as_ref().ok_or_else(pipeline::nothing_to_go_on_from)?;
        let first_line = line.saturating_sub(last.text.lines().count()).max(1);
        let has_lost_step = last.doubt == Some(Doubt::LostStep);

        self.run(&last.followed_by(steps), first_line, cancel, printer)?;
        if has_lost_step {
            self.lose_step();
        }
        Ok(())
    }

    /// Runs one unit, which goes on from the last query if there is one, and then takes its place.
    fn run(&mut self, text: &str, line: usize, cancel: &Cancel, printer: &mut Printer) -> Outcome {
        self.attach()?;
        let statement = prepare(&mut self.session, text, line)?;

        let query = LastQuery::of(text, &statement);
        if let (Some(last), None) = (&self.last_query, &query) {
            last.require_as_shown(&statement.sources())?;
        }

        let tally = Tally::of(&statement);
        let ran = statement.run(cancel, |output| printer.result(output));
        tally.report(&self.session, ran.is_ok(), cancel);
        ran?;

        self.last_query = query;
        Ok(())
    }

    fn attach(&mut self) -> Outcome {
        if self.session.is_attached() {
            return Ok(());
        }

        let has_changed = self.session.attach(&self.open()?)?;
        if has_changed && let Some(last) = &mut self.last_query {
            last.doubt.get_or_insert(Doubt::Changed);
        }
        Ok(())
    }

    /// The wait for the lock is on another thread, so that Ctrl-C can end it.
    fn open(&self) -> Outcome<Database> {
        let Some(folder) = self.folder.clone() else {
            return Ok(Database::temporary()?);
        };

        let (sender, receiver) = mpsc::channel();
        let timeout = self.lock_timeout;
        std::thread::spawn(move || {
            // After Ctrl-C no one waits for it, and it is closed again.
            let _ = sender.send(open::folder(&folder, timeout, fql::Options::new()));
        });

        loop {
            match receiver.recv_timeout(POLL) {
                Ok(opened) => return Ok(opened?),
                Err(RecvTimeoutError::Timeout) => interrupt::check()?,
                Err(RecvTimeoutError::Disconnected) => return Err(Failure::Reported),
            }
        }
    }

    /// Frees the lock, if it can.
    fn release(&mut self) {
        if self.folder.is_some()
            && let Err(error) = self.session.release()
        {
            console::show_all(&error.diagnostics());
            console::say("note: the database stays locked, since a `let` or `var` still reads it");
        }
    }
}

/// Checks a text, and shows its warnings.
fn prepare<'s>(session: &'s mut Session, text: &str, first_line: usize) -> Outcome<Statement<'s>> {
    let statement = session.prepare(text, first_line)?;
    console::show_all(&statement.diagnostics());
    Ok(statement)
}
