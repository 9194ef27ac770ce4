//! One run of a program.

use std::sync::Arc;
use std::time::{Duration, Instant};

use fql_core::fault::Code;
use fql_core::ir::{Op, Step};
use fql_core::plan::Plan;
use fql_core::types::{Base, GlobalId, Type};
use fql_core::{Site, Statement};
use fql_store::Writer;

use super::lifetimes::Lifetimes;
use super::staged::Rollback;
use super::{Branch, Event, Program, RunOptions, Sink, Strategy, needs_writer, params, streaming};
use crate::context::Memory;
use crate::error::{Error, ExecError, ExecResult};
use crate::held::Held;
use crate::limits::Limits;
use crate::output::Output;
use crate::storage::{Checks, Version};
use crate::write::Writes;

pub(super) struct Execution<'a> {
    pub program: &'a Program,
    options: &'a RunOptions,
    pub memory: Memory,
    /// The right to write. Dropping it rolls back.
    writer: Option<Writer>,
    /// The database at `begin`, while a transaction is open.
    at_begin: Option<Version>,
    /// The `var`s of `db` that start as a state of the host's.
    pub given: Vec<(GlobalId, Version)>,
    /// The transactions that were rolled back, if the host wants them kept.
    pub rollbacks: Option<Vec<Rollback>>,
    /// Whether a later run goes on with this one's values, as in a REPL.
    pub is_continued: bool,
}

/// What a run starts from, and what it leaves for one that goes on from there.
pub(super) struct RunState {
    pub memory: Memory,
    pub writer: Option<Writer>,
    pub at_begin: Option<Version>,
}

impl RunState {
    pub fn new(db: Version) -> RunState {
        let memory = Memory::new(db, Limits::default(), Strategy::default());
        RunState { memory, writer: None, at_begin: None }
    }
}

impl<'a> Execution<'a> {
    pub fn new(program: &'a Program, options: &'a RunOptions, state: RunState) -> Execution<'a> {
        let RunState { mut memory, writer, at_begin } = state;
        memory.limits = Limits {
            cancel: options.cancel.clone(),
            threads: options.threads,
            memory: options.memory_limit,
            ..Limits::default()
        };

        memory.strategy = options.strategy;
        memory.profile = options.analyze.then(Default::default);
        memory.functions = options.functions.clone();
        memory.sources = options.sources.clone();
        Execution {
            program,
            options,
            memory,
            writer,
            at_begin,
            given: Vec::new(),
            rollbacks: None,
            is_continued: false,
        }
    }

    pub fn into_state(self) -> RunState {
        RunState { memory: self.memory, writer: self.writer, at_begin: self.at_begin }
    }

    /// Binds the parameters, and stores the declarations.
    fn start(&mut self) -> Result<(), Error> {
        let statements = &self.program.checked.statements;
        let values = params::values(self.program.params(), &self.options.params)
            .map_err(|error| self.program.locate(error))?;
        self.memory.globals.extend(values);

        // A wrong parameter should stop the program before anything is written.
        for statement in statements.iter().filter(|statement| is_standalone_param(statement)) {
            self.statement(statement, &mut |_| Ok(()))?;
        }
        self.declare()
    }

    pub fn run(&mut self, sink: Sink<'_>) -> Result<(), Error> {
        self.start()?;
        let statements = &self.program.checked.statements;
        for (position, statement) in statements.iter().enumerate() {
            if is_standalone_param(statement) {
                continue;
            }

            if !self.is_continued && statement.steps.iter().any(Step::writes_database) {
                let lifetimes = self.program.lifetimes.get_or_init(|| Lifetimes::of(statements));
                lifetimes.release(&mut self.memory, position);
            }

            let started = (self.options.timing || self.options.analyze).then(Instant::now);
            self.statement(statement, sink)?;
            if let Some(started) = started {
                self.report_end(statement, started.elapsed(), sink)?;
            }
        }

        Ok(())
    }

    fn report_end(
        &self,
        statement: &Statement,
        elapsed: Duration,
        sink: Sink<'_>,
    ) -> Result<(), Error> {
        let compiler = self.program.compiler();
        let location = compiler.locate(statement.site);
        let analysis = self.memory.profile.as_ref().map(|profile| {
            let plan = compiler.explain_measured(statement, &|step| profile.of(step));
            compiler.headed(statement, &plan)
        });

        // The host may ask the program for something that needs the compiler.
        drop(compiler);
        sink(Event::Finished { location, elapsed, analysis })
    }

    fn statement(&mut self, statement: &Statement, sink: Sink<'_>) -> Result<(), Error> {
        // Each statement reads the clock anew.
        self.memory.now.take();

        if let Err(mut error) = self.steps(statement, sink) {
            // Whichever of a parameter's conditions fails, the mistake is the caller's.
            if statement.param.is_some() {
                for diagnostic in &mut error.diagnostics {
                    diagnostic.code = Code::Param;
                }
            }
            return Err(error);
        }

        self.drop_temporaries(statement);
        Ok(())
    }

    /// Of the values that a statement's steps bind, only its own outlives it.
    fn drop_temporaries(&mut self, statement: &Statement) {
        for step in statement.steps.iter() {
            let temporary = match step {
                Step::Bind(id, _) if *id != statement.site.item.global() => Some(*id),
                Step::Write(write) => write.outcome,
                _ => None,
            };
            if let Some(id) = temporary {
                self.memory.globals.remove(&id);
            }
        }
    }

    fn steps(&mut self, statement: &Statement, sink: Sink<'_>) -> Result<(), Error> {
        let program = self.program;
        let site = Some(statement.site);
        let blame = |error: Error| program.blame(error, site);

        if statement.steps.iter().any(needs_writer) {
            self.acquire_writer().map_err(|error| blame(error.into()))?;
        }

        let mut writes = Writes::after(&self.memory.world);
        for step in statement.steps.iter() {
            // A state that is kept for later must have its indexes, and meet its constraints.
            if let Step::Remember(_) = step {
                self.settle(&mut writes, site)?;
            }
            match step {
                Step::Print(plan) => self.print(plan, statement, sink)?,
                _ => self.step(step, &mut writes).map_err(blame)?,
            }
        }

        self.settle(&mut writes, site)?;
        self.commit().map_err(blame)
    }

    /// Updates the indexes and checks the constraints. A violation is blamed on `site`.
    pub fn settle(&mut self, writes: &mut Writes, site: Option<Site>) -> Result<(), Error> {
        let settled = writes.settle(&mut self.memory);
        settled.map_err(|violation| self.program.blame(violation.error, site))
    }

    fn print(&self, plan: &Plan, statement: &Statement, sink: Sink<'_>) -> Result<(), Error> {
        let program = self.program;
        let locate = |error: ExecError| program.blame(program.locate(error), Some(statement.site));
        let ty = statement.ty.clone().unwrap_or(Type::Unknown);

        if self.options.streams && streaming::can_stream(&self.memory, plan) {
            let print = &mut |output: &Output| sink(Event::Output(output));
            return streaming::stream(&self.memory, plan, ty, &locate, print);
        }

        let value = self.memory.run(plan).map_err(locate)?;
        sink(Event::Output(&Output::new(value, ty)))
    }

    fn step(&mut self, step: &Step<Plan>, writes: &mut Writes) -> Result<(), Error> {
        let program = self.program;
        let locate = |error: ExecError| program.locate(error);
        let memory = &mut self.memory;

        match step {
            Step::Print(plan) | Step::Check(plan) => {
                memory.run(plan).map_err(locate)?;
            }
            // Its readers have its plan in their own.
            Step::Bind(_, plan) if plan.is_inlined && memory.strategy != Strategy::Definition => {}
            Step::Bind(id, plan) => {
                let value = memory.run(plan).map_err(locate)?;
                memory.globals.insert(*id, value);
            }
            Step::SetVar(id, plan) => {
                let value = memory.run(plan).map_err(locate)?;
                Arc::make_mut(&mut memory.world.variables).insert(*id, value);
            }
            Step::Branch(id, state) => {
                let version = match self.given.iter().find(|(given, _)| given == id) {
                    Some((_, given)) => given.clone(),
                    None => memory.version(*state)?.clone(),
                };
                Arc::make_mut(&mut memory.world.branches).insert(*id, version);
            }
            Step::Remember(epoch) => {
                memory.epochs.insert(*epoch, memory.world.clone());
            }
            Step::Write(write) => {
                let rows = memory.run(&write.rows).map_err(locate)?;
                let outcome = writes.write(memory, write.base, &write.path, write.mode, &rows)?;
                memory.globals.extend(write.outcome.map(|id| (id, Held::of(outcome))));
            }
            Step::Define(definition) => {
                writes.define(memory, definition).map_err(locate)?;
                memory.world.db.schema.check(&definition.entry.path)?;
            }
            Step::Drop { base, path, replaced, .. } => {
                writes.drop_entry(memory.world.version_mut(*base)?, *base, path, *replaced)?
            }
            Step::DeferChecks if memory.world.db.checks == Checks::Pending => {}
            Step::DeferChecks => memory.world.db.checks = Checks::Deferred,
            Step::Begin => self.at_begin = Some(memory.world.db.clone()),
            Step::Commit => self.at_begin = None,
            Step::Rollback => self.roll_back()?,
        }

        Ok(())
    }

    fn roll_back(&mut self) -> ExecResult<()> {
        if let Some(version) = self.at_begin.take() {
            let undone = std::mem::replace(self.memory.world.version_mut(Base::Db)?, version);
            if let Some(rollbacks) = &mut self.rollbacks {
                let at_begin = Branch(self.memory.world.db.clone());
                rollbacks.push(Rollback { at_begin, at_end: Branch(undone) });
            }
        }

        // A run that commits nothing keeps the right to write, since taking that anew would go
        // back to the committed state, and lose the writes from before the transaction.
        if self.options.commits() {
            self.writer = None;
        }
        Ok(())
    }

    /// Gets the right to write, and with it the latest state.
    pub fn acquire_writer(&mut self) -> ExecResult<()> {
        if self.writer.is_some() {
            return Ok(());
        }

        let (writer, version) = self.program.database.begin()?;
        let before = std::mem::replace(&mut self.memory.world.db, version);
        self.writer = Some(writer);

        let schema = &self.memory.world.db.schema;
        if !Arc::ptr_eq(&before.schema, schema) {
            self.program.require_unchanged(schema)?;
        }
        Ok(())
    }

    /// Commits what was written, unless a transaction is open or the run commits nothing.
    pub fn commit(&mut self) -> Result<(), Error> {
        if self.at_begin.is_some() || !self.options.commits() {
            return Ok(());
        }
        match self.writer.take() {
            Some(writer) => self.program.database.commit(writer, &self.memory.world.db),
            None => Ok(()),
        }
    }
}

/// Whether it is a parameter whose checks read nothing but the caller's value.
fn is_standalone_param(statement: &Statement) -> bool {
    let Some(param) = &statement.param else { return false };

    let reads_more = |step: &Step<Plan>| match step {
        Step::Bind(_, plan) => plan.written.contains(&mut |expr| match expr.op {
            Op::Global(id) => id != param.input,
            _ => matches!(expr.op, Op::Stored(_) | Op::Var(..)),
        }),
        _ => false,
    };
    let has_reference = |ty: &Type| ty.contains(&|ty| matches!(ty, Type::Domain(_)));

    !statement.steps.iter().any(reads_more) && !statement.ty.as_ref().is_some_and(has_reference)
}
