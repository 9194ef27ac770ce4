//! Runs that go on from one another, with the database closed in between.

use std::sync::Arc;

use foldhash::HashMap;
use fql_core::catalog::Description;
use fql_core::fault::{Code, Fault};
use fql_core::ir::Step;
use fql_core::{Compiler, Transcript};
use fql_store::{Stamp, TableId};

use super::execution::{Execution, RunState};
use super::{Branch, Event, Program, RunOptions};
use crate::context::World;
use crate::database::{Database, describe};
use crate::error::{Error, ExecError};
use crate::storage::{Version, table_of};

/// The values and the transaction of a [`Transcript`]'s statements.
#[derive(Default)]
pub struct Conversation {
    database: Option<Database>,
    state: Option<RunState>,
    /// The database as it was released.
    stamp: Option<Stamp>,
    /// The copies that were made of earlier states, by epoch.
    copies: HashMap<u32, Version>,
}

impl Conversation {
    pub fn has_database(&self) -> bool {
        self.database.is_some()
    }

    pub fn is_in_transaction(&self) -> bool {
        self.state.as_ref().is_some_and(|state| state.at_begin.is_some())
    }

    /// Takes the database, at first or after [`Self::release`]. Says whether it may have changed.
    pub fn attach(
        &mut self,
        database: Database,
        transcript: &mut Transcript,
    ) -> Result<bool, Error> {
        let latest = database.latest()?;
        match &mut self.state {
            Some(state) => state.memory.world.db = latest,
            None => self.state = Some(RunState::new(latest)),
        }

        let has_changed = self.stamp.take() != Some(database.store.stamp());
        if has_changed {
            transcript.mark_change();
        }

        self.database = Some(database);
        Ok(has_changed)
    }

    /// The database as the next statement will see it.
    pub fn description(&self) -> Result<Description, Error> {
        Ok(describe(&self.state_after_run()?.0)?)
    }

    /// The state that the next write will start from.
    pub fn state_before_run(&self) -> Result<Branch, Error> {
        match &self.database {
            Some(database) if !self.is_in_transaction() => database.branch(),
            _ => self.state_after_run(),
        }
    }

    /// The state that the last run left. It has the committed rows, but no checkpoint has
    /// rewritten its chunks, so it is quick to compare with the state before the run.
    pub fn state_after_run(&self) -> Result<Branch, Error> {
        match (&self.database, &self.state) {
            (Some(_), Some(state)) => Ok(Branch(state.memory.world.db.clone())),
            _ => Err(closed().into()),
        }
    }

    /// Runs a program that was checked against [`Self::description`]. If it fails, the `var`s
    /// and an open transaction are as they were before it.
    pub fn run(
        &mut self,
        compiler: &Compiler,
        checked: fql_core::Program,
        options: &RunOptions,
        sink: &mut dyn FnMut(Event<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.require_order(compiler, &checked)?;
        let database = self.database.as_ref().ok_or_else(closed)?;
        let state = self.state.take().ok_or_else(closed)?;

        // What a failure goes back to.
        let world = state.memory.world.clone();
        let at_begin = state.at_begin.clone();

        let program =
            Program::new(database.clone(), world.db.schema.clone(), compiler.clone(), checked);
        let mut execution = Execution::new(&program, options, state);
        execution.is_continued = true;
        let outcome = execution.run(sink);
        let state = self.state.insert(execution.into_state());

        if outcome.is_err() {
            state.memory.world = world;
            // A commit that fails takes the right to write with it.
            state.at_begin = at_begin.filter(|_| state.writer.is_some());
            if state.at_begin.is_none() {
                state.writer = None;
                state.memory.world.db = database.latest()?;
            }
        }

        outcome
    }

    /// Closes the database, unless a transaction is open. What the transcript's `let`s and `var`s
    /// can still read of it is copied first, since its next holder may delete that.
    pub fn release(&mut self, transcript: &Transcript) -> Result<(), Error> {
        let (Some(Database { store, .. }), Some(RunState { memory, at_begin: None, .. })) =
            (&self.database, &mut self.state)
        else {
            return Ok(());
        };

        for held in memory.globals.values_mut() {
            *held = held.detached()?;
        }

        // The work is done on clones, so that a failure leaves every state whole.
        // The present has no epoch.
        let mut worlds: Vec<(Option<u32>, World)> = vec![(None, memory.world.clone())];
        let attached = memory
            .epochs
            .iter()
            .filter(|(_, world)| store.holds(&world.db.snapshot));
        worlds.extend(attached.map(|(epoch, world)| (Some(*epoch), world.clone())));

        let mut snapshots = Vec::new();
        for (epoch, World { db, branches, variables }) in &mut worlds {
            for held in Arc::make_mut(variables).values_mut() {
                *held = held.detached()?;
            }

            // An earlier release may have copied all that is still read of this state.
            let tables = epoch.map_or(Vec::new(), |epoch| tables_read(db, transcript, epoch));
            let has_all = |copy: &&Version| {
                copy.schema.json == db.schema.json
                    && tables.iter().all(|id| copy.snapshot.table(*id).is_ok())
            };
            match epoch.and_then(|epoch| self.copies.get(&epoch)).filter(has_all) {
                Some(copy) => *db = copy.clone(),
                None => db.snapshot.retain_tables(&tables),
            }

            let versions = Arc::make_mut(branches).values_mut().chain([db]);
            snapshots.extend(versions.map(|version| &mut version.snapshot));
        }

        store.detach(snapshots)?;

        for (epoch, world) in worlds {
            let Some(epoch) = epoch else {
                memory.world = world;
                continue;
            };
            self.copies.insert(epoch, world.db.clone());
            memory.epochs.insert(epoch, world);
        }

        self.stamp = Some(store.stamp());
        self.database = None;
        Ok(())
    }

    /// Fails unless `begin` and its end alternate. In a whole program, the checker sees to this.
    fn require_order(&self, compiler: &Compiler, checked: &fql_core::Program) -> Result<(), Error> {
        for statement in &checked.statements {
            let (message, hint) = match (statement.steps.first(), self.is_in_transaction()) {
                (Some(Step::Begin), true) => {
                    ("a transaction is already open", "end it with `commit` or `rollback` first")
                }
                (Some(Step::Commit | Step::Rollback), false) => {
                    ("there is no transaction to end", "start one with `begin`")
                }
                _ => continue,
            };
            return Err(compiler
                .at(Fault::new(Code::Syntax, message).hint(hint), statement.site)
                .into());
        }
        Ok(())
    }
}

/// The tables of an earlier state that can still be read, with those that its views keep.
fn tables_read(state: &Version, transcript: &Transcript, epoch: u32) -> Vec<TableId> {
    let catalog = &state.schema.catalog;
    let entries = || {
        transcript
            .entries_read_at(epoch)
            .filter_map(|path| state.schema.entry(path))
    };
    let numbers = catalog.frozen_read_by(entries());
    let frozen = numbers
        .iter()
        .filter_map(|number| catalog.frozen.get(number))
        .flatten();
    entries().chain(frozen).filter_map(table_of).collect()
}

fn closed() -> ExecError {
    ExecError::internal("the database is not open")
}
