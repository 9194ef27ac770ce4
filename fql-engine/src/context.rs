//! What an expression can read while it runs.

use std::sync::Arc;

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
    pub branches: Arc<HashMap<GlobalId, Version>>,
    pub variables: Arc<HashMap<GlobalId, Held>>,
}

/// All that a run has made so far.
pub(crate) struct Memory {
    pub world: World,
    pub epochs: HashMap<u32, World>,
    pub globals: HashMap<GlobalId, Held>,
    /// The statement's timestamp, once something has asked for it.
    pub now: std::sync::OnceLock<i64>,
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
        epoch.map_or(Ok(&self.world), |epoch| {
            self.epochs
                .get(&epoch)
                .ok_or_else(|| ExecError::internal("an earlier state is missing"))
        })
    }

    pub fn version(&self, state: State) -> ExecResult<&Version> {
        self.world_at(state.epoch)?.version(state.base)
    }

    /// Every state of the database and of its branches that the run still has.
    pub fn versions(&self) -> impl Iterator<Item = &Version> {
        let worlds = std::iter::once(&self.world).chain(self.epochs.values());
        worlds.flat_map(|world| std::iter::once(&world.db).chain(world.branches.values()))
    }

    /// A state that has the tables of this frozen one.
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
        let run = |expr| match in_vectors {
            true => Held::of_vector(crate::vector::run(self, expr)?),
            false => Evaluator::new(self).value(expr).map(Held::of),
        };
        if self.memory.strategy == Strategy::Definition {
            return run(&plan.written);
        }
        match (run(&plan.fast), &plan.fallback) {
            (Err(trouble), Some(fallback)) if trouble.is_about_values() => run(fallback),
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

    pub fn now(&self) -> i64 {
        let since_1970 = || {
            std::time::SystemTime::now()
                .duration_since(std::time::UNIX_EPOCH)
                .unwrap_or_default()
        };
        *self.memory.now.get_or_init(|| since_1970().as_micros() as i64)
    }

    pub fn table(&self, path: &Path, state: State) -> ExecResult<Table> {
        let Base::Frozen(number) = state.base else {
            let base = if state == State::default() {
                self.base
            } else {
                state.base
            };
            return self.memory.version(State { base, ..state })?.table(path);
        };
        let found = self.memory.holder_of_frozen(number).and_then(|holder| {
            let entries = holder.schema.catalog.frozen.get(&number)?;
            let entry = entries.iter().find(|entry| entry.path == *path)?;
            Some(holder.snapshot.table(table_of(entry)?))
        });
        Ok(found.ok_or_else(|| missing(path))??)
    }

    pub fn relation(&self, stored: &Stored, ty: &Type) -> ExecResult<Relation> {
        let table = self.table(&stored.path, stored.state)?;
        let row = ty.row();
        if table.schema().columns.len() != row.fields().len() {
            return Err(missing(&stored.path));
        }
        Ok(Relation { table, row })
    }
}
