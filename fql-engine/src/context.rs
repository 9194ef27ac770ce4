//! What an expression can read while it runs, and the choice of the engine that runs it.
//!
//! A [`World`] is one state of all that can be written. [`Memory`] lasts for a run, and has the
//! present world, the earlier ones that `let`s still read, and the run's settings. A [`Context`]
//! lends it to one plan.

use std::sync::{Arc, OnceLock};
use std::time::{SystemTime, UNIX_EPOCH};

use foldhash::HashMap;
use fql_core::ir::{Expr, Op, ROWS, Table as Stored};
use fql_core::plan::Plan;
use fql_core::types::{Base, GlobalId, Path, State, Type};
use fql_store::Table;

use crate::error::{ExecError, ExecResult};
use crate::evaluate::Evaluator;
use crate::held::Held;
use crate::host::Functions;
use crate::limits::Limits;
use crate::profile::Profile;
use crate::run::Strategy;
use crate::source::Sources;
use crate::storage::{Relation, Version, missing, table_of};

/// The database and the `var`s at one moment. Cloning is cheap.
#[derive(Clone)]
pub(crate) struct World {
    pub db: Version,
    /// The `var`s that are private copies of the database.
    pub branches: Arc<HashMap<GlobalId, Version>>,
    /// All other `var`s.
    pub variables: Arc<HashMap<GlobalId, Held>>,
}

/// All that a run has made so far.
pub(crate) struct Memory {
    pub world: World,
    /// The earlier worlds that are still read, by the number of their epoch.
    pub epochs: HashMap<u32, World>,
    /// The values of `let`s, parameters and a statement's temporaries.
    pub globals: HashMap<GlobalId, Held>,
    /// The statement's timestamp, once something has asked for it.
    pub now: OnceLock<i64>,
    pub limits: Limits,
    pub strategy: Strategy,
    pub profile: Option<Profile>,
    pub functions: Functions,
    pub sources: Sources,
}

/// One evaluation of one plan.
pub(crate) struct Context<'a> {
    pub memory: &'a Memory,
    /// What stands in the place of `db`: a branch, while its rules run.
    pub base: Base,
    /// The written rows that a rule's plan reads as [`ROWS`].
    pub rows: Option<&'a Held>,
}

impl World {
    pub fn version(&self, base: Base) -> ExecResult<&Version> {
        match base {
            Base::Var(id) => self
                .branches
                .get(&id)
                .ok_or_else(|| ExecError::internal("a branch is missing")),
            _ => Ok(&self.db),
        }
    }

    pub fn version_mut(&mut self, base: Base) -> ExecResult<&mut Version> {
        match base {
            Base::Var(id) => Arc::make_mut(&mut self.branches)
                .get_mut(&id)
                .ok_or_else(|| ExecError::internal("a branch is missing")),
            _ => Ok(&mut self.db),
        }
    }
}

impl Memory {
    pub fn new(db: Version, limits: Limits, strategy: Strategy) -> Memory {
        let world = World { db, branches: Arc::default(), variables: Arc::default() };
        Memory {
            world,
            epochs: HashMap::default(),
            globals: HashMap::default(),
            now: Default::default(),
            limits,
            strategy,
            profile: None,
            functions: Functions::default(),
            sources: Sources::default(),
        }
    }

    pub fn world_at(&self, epoch: Option<u32>) -> ExecResult<&World> {
        let Some(epoch) = epoch else { return Ok(&self.world) };
        self.epochs
            .get(&epoch)
            .ok_or_else(|| ExecError::internal("an earlier state is missing"))
    }

    pub fn version(&self, state: State) -> ExecResult<&Version> {
        self.world_at(state.epoch)?.version(state.base)
    }

    /// Every state of the database and of its branches that the run still has.
    pub fn versions(&self) -> impl Iterator<Item = &Version> {
        let worlds = std::iter::once(&self.world).chain(self.epochs.values());
        worlds.flat_map(|world| std::iter::once(&world.db).chain(world.branches.values()))
    }

    /// A state that still has the tables of a frozen one, which is an earlier state that a dynamic
    /// view keeps.
    pub fn holder_of_frozen(&self, number: u64) -> Option<&Version> {
        self.versions().find(|version| {
            version.schema.catalog.frozen.get(&number).is_some_and(|entries| {
                entries
                    .iter()
                    .filter_map(table_of)
                    .all(|id| version.snapshot.table(id).is_ok())
            })
        })
    }

    pub fn run(&self, plan: &Plan) -> ExecResult<Held> {
        Context::for_rules(self, Base::Db, None).run(plan)
    }
}

impl<'a> Context<'a> {
    pub fn for_rules(memory: &'a Memory, base: Base, rows: Option<&'a Held>) -> Context<'a> {
        Context { memory, base, rows }
    }

    /// Whether the vectorised engine runs a plan, rather than the evaluator.
    pub fn is_in_vectors(&self, plan: &Plan) -> bool {
        match self.memory.strategy {
            Strategy::Planned => {
                plan.vectorised || plan.inputs.iter().any(|input| self.is_large(input))
            }
            Strategy::Vectors | Strategy::SmallVectors => true,
            Strategy::Values | Strategy::Definition => false,
        }
    }

    pub fn run(&self, plan: &Plan) -> ExecResult<Held> {
        let in_vectors = self.is_in_vectors(plan);
        let run = |expr| {
            if in_vectors {
                Held::of_vector(crate::vector::run(self, expr)?)
            } else {
                Evaluator::new(self).value(expr).map(Held::of)
            }
        };
        if self.memory.strategy == Strategy::Definition {
            return run(&plan.written);
        }

        // The fast plan may fail on values that the program as written never evaluates.
        match (run(&plan.fast), &plan.fallback) {
            (Err(error), Some(fallback)) if error.is_about_values() => run(fallback),
            (result, _) => result,
        }
    }

    fn is_large(&self, input: &Expr) -> bool {
        match input.op {
            Op::Global(id) => self.global(id).is_ok_and(Held::is_large),
            Op::Var(id, epoch) => self.variable(id, epoch).is_ok_and(Held::is_large),
            _ => false,
        }
    }

    pub fn global(&self, id: GlobalId) -> ExecResult<&Held> {
        self.rows
            .filter(|_| id == ROWS)
            .or_else(|| self.memory.globals.get(&id))
            .ok_or_else(|| ExecError::internal("a name has no value"))
    }

    pub fn variable(&self, id: GlobalId, epoch: Option<u32>) -> ExecResult<&Held> {
        self.memory
            .world_at(epoch)?
            .variables
            .get(&id)
            .ok_or_else(|| ExecError::internal("a `var` has no value"))
    }

    /// In microseconds. It is the same throughout a statement.
    pub fn now(&self) -> i64 {
        let since_1970 = || SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
        *self.memory.now.get_or_init(|| since_1970().as_micros() as i64)
    }

    pub fn table(&self, path: &Path, state: State) -> ExecResult<Table> {
        if let Base::Frozen(number) = state.base {
            return self.frozen_table(path, number);
        }

        // A rule is compiled for the present `db`, and also runs on branches.
        let state = if state == State::default() {
            State { base: self.base, ..state }
        } else {
            state
        };
        self.memory.version(state)?.table(path)
    }

    fn frozen_table(&self, path: &Path, number: u64) -> ExecResult<Table> {
        let holder = self.memory.holder_of_frozen(number).ok_or_else(|| missing(path))?;
        let mut entries = holder.schema.catalog.frozen.get(&number).into_iter().flatten();
        let id = entries.find(|entry| entry.path == *path).and_then(table_of);
        Ok(holder.snapshot.table(id.ok_or_else(|| missing(path))?)?)
    }

    /// A stored relation, to be read row by row.
    pub fn relation(&self, stored: &Stored, ty: &Type) -> ExecResult<Relation> {
        let table = self.table(&stored.path, stored.state)?;
        let row = ty.row();
        if table.schema().columns.len() != row.fields().len() {
            return Err(missing(&stored.path));
        }
        Ok(Relation { table, row })
    }
}
