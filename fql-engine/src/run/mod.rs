//! Running a program's statements, in transactions.
//!
//! An `Execution` is one run. The host chooses where it starts and what becomes of its writes:
//! [`Program::run_in`] runs in a [`Transaction`] or on a [`Branch`], [`Program::stage`] holds the
//! writes back, and a [`Conversation`] keeps the values for the next program.

mod changes;
mod conversation;
mod declare;
mod execution;
mod lifetimes;
mod params;
mod staged;
mod streaming;
mod transaction;

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use fql_core::diagnostic::{Diagnostic, Label, Location};
use fql_core::fault::{Code, Fault};
use fql_core::ir::{Definition, Step};
use fql_core::plan::Plan;
use fql_core::types::{Name, Type};
use fql_core::{Compiler, Param, Site};

pub use self::changes::{Change, DeclarationChange, RowCounts};
pub use self::conversation::Conversation;
use self::execution::{Execution, RunState};
use self::lifetimes::Lifetimes;
pub use self::params::Argument;
pub use self::staged::Staged;
pub use self::transaction::{Branch, Setting, Transaction};
use crate::database::Database;
use crate::error::{Error, ExecError};
use crate::host::Functions;
use crate::limits::Cancel;
use crate::output::Output;
use crate::source::Sources;
use crate::storage::Schema;

/// A checked and planned program, which can be run many times and from many threads.
pub struct Program {
    database: Database,
    /// The catalog that it was checked against.
    schema: Arc<Schema>,
    /// The last catalog that was found to have its declarations, and all that it relies on.
    declared_in: Mutex<Option<Arc<Schema>>>,
    compiler: Mutex<Compiler>,
    checked: fql_core::Program,
    lifetimes: OnceLock<Lifetimes>,
}

type Sink<'s> = &'s mut dyn FnMut(Event<'_>) -> Result<(), Error>;

#[derive(Clone, Default)]
pub struct RunOptions {
    pub params: Vec<(Name, Argument)>,
    /// The bodies of the host functions that the program was checked with.
    pub functions: Functions,
    /// The tables that were declared to the compiler as sources.
    pub sources: Sources,
    pub threads: Option<usize>,
    /// In bytes, for the whole process.
    pub memory_limit: Option<usize>,
    /// Measures each step of each plan, and rolls back every write.
    pub analyze: bool,
    /// Commits nothing: later statements see the writes and declarations, and no one else does.
    pub dry_run: bool,
    /// Reports each statement's end and time.
    pub timing: bool,
    /// Gives a long result to the sink while it is still being computed.
    pub streams: bool,
    pub strategy: Strategy,
    pub cancel: Cancel,
}

impl RunOptions {
    /// Whether what the run writes is kept.
    pub fn commits(&self) -> bool {
        !self.analyze && !self.dry_run
    }
}

/// How expressions are run. All ways give the same results, which is what tests use them to show.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Strategy {
    /// The plan, in vectors where it works on collections.
    #[default]
    Planned,
    /// The plan, always in vectors.
    Vectors,
    /// The same with a few rows in each, so that little data fills many.
    SmallVectors,
    /// The plan, always value by value.
    Values,
    /// The program as it was written, value by value.
    Definition,
}

pub enum Event<'a> {
    Output(&'a Output),
    /// With `timing` or `analyze`: a statement has ended, and outside a transaction is committed.
    Finished {
        location: Option<Location>,
        elapsed: Duration,
        analysis: Option<String>,
    },
}

impl Program {
    pub(crate) fn new(
        database: Database,
        schema: Arc<Schema>,
        compiler: Compiler,
        checked: fql_core::Program,
    ) -> Program {
        Program {
            database,
            schema,
            declared_in: Mutex::default(),
            compiler: Mutex::new(compiler),
            checked,
            lifetimes: OnceLock::new(),
        }
    }

    pub fn warnings(&self) -> &[Diagnostic] {
        &self.checked.warnings
    }

    pub fn params(&self) -> impl Iterator<Item = &Param> + Clone {
        self.checked
            .statements
            .iter()
            .filter_map(|statement| statement.param.as_ref())
    }

    /// Each statement's type and plan.
    pub fn explain(&self) -> String {
        self.compiler().explain(&self.checked)
    }

    /// The types of the results that a run gives, in order.
    pub fn result_types(&self) -> impl Iterator<Item = &Type> {
        let prints = |step: &_| matches!(step, Step::Print(_));
        let printing = self
            .checked
            .statements
            .iter()
            .filter(move |it| it.steps.iter().any(prints));
        printing.filter_map(|statement| statement.ty.as_ref())
    }

    /// Its declarations, which hold only for the catalog that it was checked against.
    pub(crate) fn definitions_for(&self, schema: &Schema) -> Result<&[Definition], Fault> {
        if self.schema.json != schema.json {
            let message = "the database's entries have changed since this program was checked";
            return Err(Fault::new(Code::SchemaChanged, message).hint("compile the program again"));
        }
        Ok(&self.checked.definitions)
    }

    /// Runs the statements in order, and stops at the first error, which rolls back an open transaction.
    pub fn run(
        &self,
        options: &RunOptions,
        sink: &mut dyn FnMut(Event<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        Execution::new(self, options, RunState::new(self.database.latest()?)).run(sink)
    }

    /// Whether it has a declaration, a write or a `begin`, and so needs the right to write.
    pub fn may_write(&self) -> bool {
        !self.checked.definitions.is_empty() || self.steps().any(needs_writer)
    }

    fn steps(&self) -> impl Iterator<Item = &Step<Plan>> {
        self.checked
            .statements
            .iter()
            .flat_map(|statement| statement.steps.iter())
    }

    fn is_declared_in(&self, schema: &Arc<Schema>) -> bool {
        let known = self.declared_in.lock().unwrap_or_else(PoisonError::into_inner);
        known.as_ref().is_some_and(|known| Arc::ptr_eq(known, schema))
    }

    fn compiler(&self) -> MutexGuard<'_, Compiler> {
        self.compiler.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Makes the statement an error's place, unless the error is inside it already.
    fn blame(&self, mut error: Error, site: Option<Site>) -> Error {
        let Some(statement) = site.and_then(|site| self.compiler().locate(site)) else {
            return error;
        };

        let is_inside = |Label { location, .. }: &Label| {
            Arc::ptr_eq(&location.text, &statement.text)
                && statement.range.start <= location.range.start
                && location.range.end <= statement.range.end
        };

        for diagnostic in &mut error.diagnostics {
            if diagnostic.labels.iter().any(is_inside) {
                continue;
            }
            for label in &mut diagnostic.labels {
                label.message = "which leads here".into();
            }
            let first = Label { location: statement.clone(), message: String::new() };
            diagnostic.labels.insert(0, first);
        }

        error
    }

    /// An error with its place in this program's texts.
    fn locate(&self, error: ExecError) -> Error {
        error.located(&self.compiler())
    }
}

fn needs_writer(step: &Step<Plan>) -> bool {
    step.writes_database() || *step == Step::Begin
}
