//! One run of a program, with other than the usual settings.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use fql_core::Param;
use fql_core::fault::Code;
use fql_core::value::{Misfit, Value};
use fql_engine::{Argument, Branch, RunOptions, Setting};
use serde::Serialize;

use crate::compile::{Compiled, given_type};
use crate::dynamic::{self, Input};
use crate::error::with_own_errors;
use crate::program::arguments;
use crate::{Cancel, Error, Output, Program, Result, Snapshot, Staged, Transaction};

type Sink<'s> = &'s mut dyn FnMut(fql_engine::Event<'_>) -> Result<(), fql_engine::Error>;

/// A run that is being set up, from [`Program::start`]. Nothing runs before
/// [`outputs`](Self::outputs), [`stream`](Self::stream) or [`stage`](Self::stage).
#[must_use]
pub struct Run<'a> {
    program: &'a Program,
    /// The program whose parameters the values were converted for.
    compiled: Arc<Compiled>,
    options: RunOptions,
    state: State<'a>,
    branches: &'a mut [Snapshot],
}

/// Which state a run reads, and where its writes go.
enum State<'a> {
    Latest,
    Transaction(&'a mut Transaction),
    Snapshot(&'a Snapshot),
}

/// What a run reports while it goes on.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// The value of an expression statement.
    Output(&'a Output),
    /// The end of a statement, if the run has [`timing`](Run::timing) or [`analyze`](Run::analyze).
    Finished(&'a Finished),
}

/// A statement that has ended, and outside a transaction is committed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finished {
    /// Where it starts, if it has a text of its own.
    pub place: Option<Place>,
    /// The time that it took, with that of the caller's work on its result.
    pub elapsed: Duration,
    /// With [`analyze`](Run::analyze), its plan with each step's rows and time, for people to read.
    pub analysis: Option<String>,
}

/// A place in a program.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// What messages call the file.
    pub file: String,
    /// From 1.
    pub line: usize,
}

impl Program {
    /// Sets up a run that can be cancelled, timed or rehearsed, or that reads a [`Snapshot`].
    pub fn start(&self) -> Run<'_> {
        let compiled = self.compiled();
        let options = self.options(&compiled);
        Run { program: self, compiled, options, state: State::Latest, branches: &mut [] }
    }
}

impl<'a> Run<'a> {
    /// Gives all the parameters, as [`Program::run`] takes them.
    pub fn params(mut self, params: impl Serialize) -> Result<Self> {
        self.options.params.extend(arguments(&self.compiled, &params)?);
        Ok(self)
    }

    /// Gives one parameter as `fql run --param` takes it: a scalar as plain text, and anything
    /// else as JSON.
    pub fn text_param(mut self, name: &str, text: &str) -> Self {
        self.options
            .params
            .push((name.into(), Argument::Text(text.to_owned())));
        self
    }

    /// Gives one parameter as a value of a dynamically typed language.
    pub fn input_param(self, name: &str, input: &impl Input) -> Result<Self> {
        // The run reports a name that the program lacks.
        let Some(param) = self.declared(name) else {
            return Ok(self.text_param(name, ""));
        };
        let value = dynamic::from_input(input, &given_type(param));
        self.value_param(name, value)
    }

    /// Gives a result as one parameter. If it has the parameter's type, it stays in its columns.
    /// Otherwise attributes are matched by name, and values are converted where that is exact.
    pub fn output_param(mut self, name: &str, output: &Output) -> Result<Self> {
        let Some(Param { ty: wanted, .. }) = self.declared(name) else {
            return Ok(self.text_param(name, ""));
        };

        // A relation of the same layout may have another key, which only its text shows.
        let ty = output.0.ty();
        if ty.fits(wanted) && ty.widened().source() == wanted.source() {
            self.options
                .params
                .push((name.into(), Argument::Output(output.0.clone())));
            return Ok(self);
        }

        let value = dynamic::conform(&output.0.value().map_err(Error)?, ty, wanted);
        self.value_param(name, value)
    }

    /// Gives the body of a function that the program's [`Text`](dynamic::Text) declares. It gets
    /// many calls at once, on any thread, and must [answer](dynamic::Calls::answer) each in turn.
    ///
    /// Needs the feature `unstable`, and may change in any release.
    #[cfg(feature = "unstable")]
    pub fn function(
        mut self,
        name: &str,
        body: impl Fn(&mut dynamic::Calls<'_>) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        let each = move |calls: &fql_engine::Calls<'_>| dynamic::Calls::answer_all(calls, &body);
        self.options.functions.insert(name.into(), Arc::new(each));
        self
    }

    /// Runs inside a transaction. If a statement fails, the transaction is as it was before the run.
    pub fn within(self, transaction: &'a mut Transaction) -> Self {
        Run { state: State::Transaction(transaction), ..self }
    }

    /// Reads a snapshot in the place of the last committed state. The program must not write to
    /// `db`, and may declare only what the snapshot has already.
    pub fn reading(self, snapshot: &'a Snapshot) -> Self {
        Run { state: State::Snapshot(snapshot), ..self }
    }

    /// Starts the program's first `var`s of `db`, as in `var draft = db`, from these snapshots. If
    /// the run succeeds, each snapshot is replaced by what its `var` has become.
    ///
    /// Needs the feature `unstable`, and may change in any release.
    #[cfg(feature = "unstable")]
    pub fn branches(self, branches: &'a mut [Snapshot]) -> Self {
        Run { branches, ..self }
    }

    /// Lets another thread end the run.
    pub fn cancel(mut self, cancel: &Cancel) -> Self {
        self.options.cancel = cancel.0.clone();
        self
    }

    /// Stores nothing. Later statements see the writes and declarations, and no one else does.
    pub fn dry_run(mut self, dry_run: bool) -> Self {
        self.options.dry_run |= dry_run;
        self
    }

    /// Reports each statement's end and time, as [`Event::Finished`].
    pub fn timing(mut self, timing: bool) -> Self {
        self.options.timing = timing;
        self
    }

    /// Measures each step of each plan, for [`Finished::analysis`], and stores nothing.
    pub fn analyze(mut self, analyze: bool) -> Self {
        self.options.analyze = analyze;
        self
    }

    /// Runs it, and gives the value of each expression statement.
    pub fn outputs(self) -> Result<Vec<Output>> {
        let mut outputs = Vec::new();
        let keep = &mut |event: fql_engine::Event<'_>| {
            if let fql_engine::Event::Output(output) = event {
                outputs.push(Output(output.clone()));
            }
            Ok(())
        };
        self.execute(keep).map_err(Error)?;
        Ok(outputs)
    }

    /// Runs it, and hands each event to `take`. Results come as they do from [`Program::stream`].
    pub fn stream<E: From<Error>>(
        mut self,
        mut take: impl FnMut(Event<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.options.streams = true;
        with_own_errors(|stop| {
            self.execute(&mut |event| deliver(event, &mut take).map_err(&mut *stop))
        })
    }

    /// As [`stream`](Self::stream), but all the program's writes and declarations wait for
    /// [`Staged::commit`]. Such a run starts from the last committed state, and has no branches.
    pub fn stage<E: From<Error>>(
        mut self,
        mut take: impl FnMut(Event<'_>) -> Result<(), E>,
    ) -> Result<Staged, E> {
        if !matches!(self.state, State::Latest) || !self.branches.is_empty() {
            let message = "a staged run can't have a transaction, a snapshot or branches";
            return Err(Error::new(Code::Config, message).into());
        }

        self.options.streams = true;
        let compiled = self.current()?;
        let engine = with_own_errors(|stop| {
            let sink =
                &mut |event: fql_engine::Event<'_>| deliver(event, &mut take).map_err(&mut *stop);
            compiled.program.stage(&self.options, sink)
        })?;

        let stores = self.options.commits();
        Ok(Staged { engine, cancel: self.options.cancel, stores })
    }

    fn declared(&self, name: &str) -> Option<&Param> {
        self.compiled.program.params().find(|param| param.name == name)
    }

    fn value_param(mut self, name: &str, value: Result<Value, Misfit>) -> Result<Self> {
        let value = value.map_err(|misfit| {
            // The user has never seen the names in a generated text.
            let subject = if self.program.is_generated() {
                "a value".to_owned()
            } else {
                format!("the value of `${name}`")
            };
            Error::new(Code::Param, format!("{subject} doesn't fit: {misfit}"))
        })?;

        self.options.params.push((name.into(), Argument::Value(value)));
        Ok(self)
    }

    /// The program for the state that this run reads.
    fn current(&self) -> Result<Arc<Compiled>> {
        let program = self.program;
        let current = match &self.state {
            State::Latest => program.compiled_for(&program.database.latest()?)?,
            State::Transaction(transaction) => program.compiled_for(transaction.engine.state())?,
            State::Snapshot(snapshot) => program.compiled_for(&snapshot.state)?,
        };
        if Arc::ptr_eq(&current, &self.compiled) {
            return Ok(current);
        }

        // The run has values for the earlier parameters, and bodies for the earlier functions. If
        // those differ now, the earlier program runs, and fails if what it reads has changed.
        let is_alike = self.compiled.params.source() == current.params.source()
            && Arc::ptr_eq(&self.compiled.registry, &current.registry);
        Ok(if is_alike { current } else { self.compiled.clone() })
    }

    fn execute(self, sink: Sink<'_>) -> Result<(), fql_engine::Error> {
        self.require_own_snapshots().map_err(|error| error.0)?;
        let compiled = self.current().map_err(|error| error.0)?;

        let mut states: Vec<Branch> = self.branches.iter().map(|it| it.state.clone()).collect();
        let mut setting = Setting { branches: &mut states, ..Setting::default() };
        match self.state {
            State::Latest => {}
            State::Transaction(transaction) => setting.transaction = Some(&mut transaction.engine),
            State::Snapshot(snapshot) => setting.snapshot = Some(&snapshot.state),
        }
        compiled.program.run_in(setting, &self.options, sink)?;

        for (branch, state) in self.branches.iter_mut().zip(states) {
            branch.state = state;
        }
        Ok(())
    }

    fn require_own_snapshots(&self) -> Result<()> {
        let read = match self.state {
            State::Snapshot(snapshot) => Some(snapshot),
            State::Latest | State::Transaction(_) => None,
        };
        let mut snapshots = self.branches.iter().chain(read);
        if snapshots.all(|it| it.database.engine.is(&self.program.database.engine)) {
            return Ok(());
        }
        Err(Error::new(Code::Config, "this program was prepared for another database")
            .with_hint("prepare it with the snapshot's database"))
    }
}

fn deliver<E>(
    event: fql_engine::Event<'_>,
    take: &mut dyn FnMut(Event<'_>) -> Result<(), E>,
) -> Result<(), E> {
    match event {
        fql_engine::Event::Output(output) => take(Event::Output(&Output(output.clone()))),
        fql_engine::Event::Finished { location, elapsed, analysis } => {
            let place = location
                .map(|it| Place { file: it.name.to_string(), line: it.line_and_column().0 });
            take(Event::Finished(&Finished { place, elapsed, analysis }))
        }
    }
}

impl fmt::Debug for Run<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Run").field(self.program).finish()
    }
}
