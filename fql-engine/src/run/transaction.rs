//! States of the database that a host keeps from one program to the next.

use std::sync::Arc;

use fql_core::catalog::{Description, Entry};
use fql_core::fault::{Code, Fault};
use fql_core::ir::Step;
use fql_core::{Compiler, FileId, Statement};
use fql_store::Writer;

use super::execution::{Execution, RunState};
use super::{Program, RunOptions, Sink, needs_writer};
use crate::database::{Database, describe};
use crate::error::{Error, ExecResult};
use crate::storage::Version;

/// It has the right to write. Dropping it rolls back.
pub struct Transaction {
    database: Database,
    /// Lent to each run.
    writer: Option<Writer>,
    state: Branch,
}

/// A private copy of the database. Cloning is cheap, and a clone is independent.
#[derive(Clone)]
pub struct Branch(pub(crate) Version);

/// Where a program runs.
#[derive(Default)]
pub struct Setting<'a> {
    pub transaction: Option<&'a mut Transaction>,
    /// Outside a transaction, a state to read in the place of the last committed one.
    pub snapshot: Option<&'a Branch>,
    /// What the program's first `var`s of `db` start as. They get what is written to those.
    pub branches: &'a mut [Branch],
}

impl Database {
    /// Waits, up to the lock timeout, for other threads' transactions.
    pub fn transaction(&self) -> Result<Transaction, Error> {
        let (writer, version) = self.begin()?;
        Ok(Transaction { database: self.clone(), writer: Some(writer), state: Branch(version) })
    }

    /// The last committed state.
    pub fn branch(&self) -> Result<Branch, Error> {
        Ok(Branch(self.latest()?))
    }

    /// Checks and plans a file against the entries of one state.
    pub fn compile_for(
        &self,
        state: &Branch,
        mut compiler: Compiler,
        file: FileId,
    ) -> Result<Program, Error> {
        let catalog = compiler.add_catalog(&state.description()?);
        compiler.use_catalog(file, catalog);
        let checked = compiler.program(file).map_err(|diagnostics| Error { diagnostics })?;
        Ok(Program::new(self.clone(), state.0.schema.clone(), compiler, checked))
    }
}

impl Transaction {
    pub fn state(&self) -> &Branch {
        &self.state
    }

    /// As [`Writer::pin_to_thread`].
    pub fn pin_to_thread(&self) {
        if let Some(writer) = &self.writer {
            writer.pin_to_thread();
        }
    }

    pub fn commit(self) -> Result<(), Error> {
        self.database.commit(self.writer.ok_or_else(ended)?, &self.state.0)
    }
}

impl Branch {
    pub fn description(&self) -> Result<Description, Error> {
        Ok(describe(&self.0)?)
    }

    /// The text of its catalog, which changes exactly when its entries do.
    pub fn catalog_text(&self) -> &Arc<str> {
        &self.0.schema.json
    }
}

impl Program {
    /// Whether the state has the entries that the program was checked against, or last ran with.
    pub fn is_current(&self, state: &Branch) -> bool {
        let schema = &state.0.schema;
        Arc::ptr_eq(schema, &self.schema)
            || self.is_declared_in(schema)
            || schema.json == self.schema.json
    }

    /// Whether it has a write, a `begin`, or a declaration that the state lacks.
    pub fn would_write(&self, state: &Branch) -> bool {
        self.steps().any(needs_writer) || !self.is_stored_in(&state.0.schema)
    }

    /// Runs the statements in order. If one fails, the transaction and the branches are as they were.
    pub fn run_in(
        &self,
        setting: Setting<'_>,
        options: &RunOptions,
        sink: Sink<'_>,
    ) -> Result<(), Error> {
        let Setting { mut transaction, snapshot, branches } = setting;
        for branch in &*branches {
            self.require_alike(branch)?;
        }
        let start = self.starting_state(transaction.as_deref_mut(), snapshot)?;

        let variables = self.steps().filter_map(|step| match step {
            Step::Branch(id, _) => Some(*id),
            _ => None,
        });
        let given: Vec<_> = branches.iter_mut().zip(variables).collect();

        let mut execution = Execution::new(self, options, start);
        execution.given = given.iter().map(|(branch, id)| (*id, branch.0.clone())).collect();
        let outcome = execution.run(sink);
        let RunState { memory, writer, .. } = execution.into_state();

        if outcome.is_ok() {
            for (branch, id) in given {
                branch.0 = memory.world.branches[&id].clone();
            }
        }
        if let Some(transaction) = transaction {
            transaction.writer = writer;
            if outcome.is_ok() && options.commits() {
                transaction.state = Branch(memory.world.db);
            }
        }

        outcome
    }

    fn starting_state(
        &self,
        transaction: Option<&mut Transaction>,
        snapshot: Option<&Branch>,
    ) -> Result<RunState, Error> {
        if let Some(transaction) = transaction {
            self.require_inside(transaction)?;
            let version = transaction.state.0.clone();
            let at_begin = Some(version.clone());
            return Ok(RunState {
                writer: transaction.writer.take(),
                at_begin,
                ..RunState::new(version)
            });
        }

        let Some(snapshot) = snapshot else {
            return Ok(RunState::new(self.database.latest()?));
        };
        if self.would_write(snapshot) {
            let fault = Fault::new(Code::Config, "a run that reads a snapshot can't write").hint(
                "leave out its writes, its `begin` and the declarations that the snapshot lacks",
            );
            return Err(fault.into());
        }
        Ok(RunState::new(snapshot.0.clone()))
    }

    fn require_inside(&self, transaction: &Transaction) -> Result<(), Error> {
        if !transaction.database.is(&self.database) {
            let fault = Fault::new(Code::Config, "this program was prepared for another database");
            return Err(fault.hint("prepare it with the transaction's database").into());
        }
        if transaction.writer.is_none() {
            return Err(ended().into());
        }

        let is_begin = |it: &&Statement| it.steps.first() == Some(&Step::Begin);
        let Some(statement) = self.checked.statements.iter().find(is_begin) else {
            return Ok(());
        };
        let fault = Fault::new(Code::Syntax, "a transaction is already open")
            .hint("leave out `begin` and `commit` here");
        Err(self.compiler().at(fault, statement.site).into())
    }

    /// A branch is read with the types and views that `db` has.
    fn require_alike(&self, branch: &Branch) -> ExecResult<()> {
        let differs = |old: &&Entry| {
            let is_read = old.table.is_some() || self.checked.branch_reads.contains(&old.path);
            is_read
                && self
                    .schema
                    .entry(&old.path)
                    .is_some_and(|new| !new.declares_the_same(old))
        };
        let Some(entry) = branch.0.schema.catalog.entries.iter().find(differs) else {
            return Ok(());
        };

        let message = format!("`{}` has been declared anew since this copy was made", entry.path);
        Err(Fault::new(Code::SchemaChanged, message)
            .hint("copy the database again")
            .into())
    }
}

fn ended() -> Fault {
    Fault::new(Code::Cancelled, "a panic has ended this transaction")
}
