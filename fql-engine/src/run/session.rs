//! One run of a program.

use std::sync::{Arc, PoisonError};
use std::time::Instant;

use fql_core::Statement;
use fql_core::fault::{Code, Fault};
use fql_core::ir::{Op, Step};
use fql_core::plan::Plan;
use fql_core::types::{Base, GlobalId, Type};
use fql_store::Writer;

use super::lifetimes::Lifetimes;
use super::staged::Rollback;
use super::{Branch, Event, Program, RunOptions, Sink, Strategy, params, streaming};
use crate::context::Memory;
use crate::error::{Error, ExecError, ExecResult};
use crate::held::Held;
use crate::limits::Limits;
use crate::output::Output;
use crate::storage::{Checks, Version};
use crate::write::Writes;

pub(super) struct Session<'a> {
    program: &'a Program,
    options: &'a RunOptions,
    memory: Memory,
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
pub(super) struct Progress {
    pub memory: Memory,
    pub writer: Option<Writer>,
    pub at_begin: Option<Version>,
}

impl Progress {
    pub fn new(db: Version) -> Progress {
        let memory = Memory::new(db, Limits::default(), Strategy::default());
        Progress { memory, writer: None, at_begin: None }
    }
}

impl<'a> Session<'a> {
    pub fn new(program: &'a Program, options: &'a RunOptions, progress: Progress) -> Session<'a> {
        let Progress { mut memory, writer, at_begin } = progress;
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
        Session {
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

    pub fn into_progress(self) -> Progress {
        Progress { memory: self.memory, writer: self.writer, at_begin: self.at_begin }
    }

    fn start(&mut self) -> Result<(), Error> {
        let statements = &self.program.checked.statements;
        let values = params::values(self.program.params(), &self.options.params)
            .map_err(|trouble| self.locate(trouble))?;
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
            let elapsed = started.map(|started| started.elapsed());
            let analysis = self.memory.profile.as_ref().map(|profile| {
                let compiler = self.program.compiler();
                compiler.headed(
                    statement,
                    &compiler.explain_measured(statement, &|step| profile.of(step)),
                )
            });
            if let Some(elapsed) = elapsed {
                let location = self.program.compiler().locate(statement.site);
                sink(Event::Finished { location, elapsed, analysis })?;
            }
        }

        Ok(())
    }

    /// Stores the program's declarations, all or none.
    fn declare(&mut self) -> Result<(), Error> {
        let program = self.program;
        if program.suits(&self.memory.world.db.schema) {
            return Ok(());
        }

        self.require_unchanged()?;
        let is_stored = |definition: &fql_core::ir::Definition| {
            self.memory
                .world
                .db
                .schema
                .entry(&definition.entry.path)
                .is_some_and(|stored| stored.declares_the_same(&definition.entry))
        };

        if !program.checked.definitions.iter().all(is_stored) {
            self.acquire()?;
            self.require_unchanged()?;
            let mut writes = Writes::after(&self.memory.world);
            writes
                .declare(&mut self.memory, &program.checked.definitions)
                .map_err(|trouble| self.locate(trouble))?;
            let first = program
                .checked
                .definitions
                .iter()
                .find(|definition| writes.touches(&definition.entry.path));
            writes.settle(&mut self.memory).map_err(|violation| {
                self.program
                    .blame(violation.error, first.map(|definition| definition.site))
            })?;
            self.commit()?;
        }

        *program.suits.lock().unwrap_or_else(PoisonError::into_inner) =
            Some(self.memory.world.db.schema.clone());
        Ok(())
    }

    /// The plans rely on the entries that they were checked against, other than the program's own.
    fn require_unchanged(&self) -> ExecResult<()> {
        let then = &self.program.schema;
        let now = &self.memory.world.db.schema;
        if Arc::ptr_eq(then, now) {
            return Ok(());
        }

        let own = || {
            self.program
                .checked
                .definitions
                .iter()
                .map(|definition| &definition.entry)
        };
        let relied_on = then
            .catalog
            .entries
            .iter()
            .filter(|entry| own().all(|own| own.path != entry.path));
        let changed = relied_on
            .map(|entry| (entry, true))
            .chain(
                own()
                    .filter(|entry| entry.kind.is_stored())
                    .map(|entry| (entry, false)),
            )
            .find(|(entry, must_exist)| {
                now.entry(&entry.path)
                    .map_or(*must_exist, |stored| !stored.declares_the_same(entry))
            });

        match changed {
            Some((entry, _)) => {
                let message = format!(
                    "`{}` has changed in the database since this program was checked",
                    entry.path
                );
                Err(Fault::new(Code::SchemaChanged, message)
                    .hint("compile the program again")
                    .into())
            }
            None => Ok(()),
        }
    }

    fn statement(&mut self, statement: &Statement, sink: Sink<'_>) -> Result<(), Error> {
        self.memory.now.take();
        self.steps(statement, sink).map_err(|mut error| {
            if statement.param.is_some() {
                for diagnostic in error.diagnostics.iter_mut() {
                    diagnostic.code = Code::Param;
                }
            }
            error
        })?;

        for step in statement.steps.iter() {
            match step {
                Step::Bind(id, _) if *id != statement.site.item.global() => {
                    drop(self.memory.globals.remove(id))
                }
                Step::Write(write) => {
                    drop(write.outcome.and_then(|id| self.memory.globals.remove(&id)))
                }
                _ => {}
            }
        }

        Ok(())
    }

    fn steps(&mut self, statement: &Statement, sink: Sink<'_>) -> Result<(), Error> {
        let site = Some(statement.site);
        if statement
            .steps
            .iter()
            .any(|step| step.writes_database() || *step == Step::Begin)
        {
            self.acquire()
                .map_err(|trouble| self.program.blame(trouble.into(), site))?;
        }

        let mut writes = Writes::after(&self.memory.world);
        for step in statement.steps.iter() {
            if let Step::Remember(_) = step {
                writes
                    .settle(&mut self.memory)
                    .map_err(|violation| self.program.blame(violation.error, site))?;
            }
            match step {
                Step::Print(plan) => self.print(plan, statement, sink)?,
                _ => self
                    .step(step, &mut writes)
                    .map_err(|error| self.program.blame(error, site))?,
            }
        }

        writes
            .settle(&mut self.memory)
            .map_err(|violation| self.program.blame(violation.error, site))?;
        self.commit().map_err(|error| self.program.blame(error, site))
    }

    fn print(&self, plan: &Plan, statement: &Statement, sink: Sink<'_>) -> Result<(), Error> {
        let program = self.program;
        let locate = |trouble: ExecError| {
            let error = trouble.located(&program.compiler());
            program.blame(error, Some(statement.site))
        };
        let ty = statement.ty.clone().unwrap_or(Type::Unknown);
        if self.options.streams && streaming::can_stream(&self.memory, plan) {
            let print = &mut |output: &Output| sink(Event::Output(output));
            return streaming::stream(&self.memory, plan, ty, &locate, print);
        }
        sink(Event::Output(&Output::new(self.memory.run(plan).map_err(locate)?, ty)))
    }

    fn step(&mut self, step: &Step<Plan>, writes: &mut Writes) -> Result<(), Error> {
        let program = self.program;
        let locate = |trouble: ExecError| trouble.located(&program.compiler());
        let memory = &mut self.memory;
        match step {
            Step::Print(plan) | Step::Check(plan) => drop(memory.run(plan).map_err(locate)?),
            Step::Bind(_, plan) if plan.is_inlined && memory.strategy != Strategy::Definition => {}
            Step::Bind(id, plan) => {
                drop(memory.globals.insert(*id, memory.run(plan).map_err(locate)?))
            }
            Step::SetVar(id, plan) => {
                let value = memory.run(plan).map_err(locate)?;
                Arc::make_mut(&mut memory.world.variables).insert(*id, value);
            }
            Step::Branch(id, state) => {
                let given = self.given.iter().find(|(given, _)| given == id);
                let version = given
                    .map_or_else(|| memory.version(*state), |(_, given)| Ok(given))?
                    .clone();
                Arc::make_mut(&mut memory.world.branches).insert(*id, version);
            }
            Step::Remember(epoch) => drop(memory.epochs.insert(*epoch, memory.world.clone())),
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
            Step::Rollback => {
                if let Some(version) = self.at_begin.take() {
                    let undone = std::mem::replace(memory.world.version_mut(Base::Db)?, version);
                    if let Some(rollbacks) = &mut self.rollbacks {
                        let at_begin = Branch(memory.world.db.clone());
                        rollbacks.push(Rollback { at_begin, at_end: Branch(undone) });
                    }
                }
                self.writer.take_if(|_| self.options.commits());
            }
        }

        Ok(())
    }

    /// Gets the right to write, and with it the latest state.
    fn acquire(&mut self) -> ExecResult<()> {
        if self.writer.is_none() {
            let (writer, version) = self.program.database.begin()?;
            let before = std::mem::replace(&mut self.memory.world.db, version);
            self.writer = Some(writer);
            if !Arc::ptr_eq(&before.schema, &self.memory.world.db.schema) {
                self.require_unchanged()?;
            }
        }
        Ok(())
    }

    /// Commits what was written, unless a transaction is open or the run commits nothing.
    fn commit(&mut self) -> Result<(), Error> {
        if let Some(writer) = self
            .writer
            .take_if(|_| self.at_begin.is_none() && self.options.commits())
        {
            self.program.database.commit(writer, &self.memory.world.db)?;
        }
        Ok(())
    }

    fn locate(&self, trouble: ExecError) -> Error {
        trouble.located(&self.program.compiler())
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
    !statement.steps.iter().any(reads_more)
        && !statement
            .ty
            .iter()
            .any(|ty| ty.contains(&|ty| matches!(ty, Type::Domain(_))))
}
