//! Writing to the database, and keeping it valid.
//!
//! A statement's writes go straight into its own copy of the state, and [`Writes`] notes what they
//! changed. When the statement ends, [`Writes::settle`] does the index maintenance and checks the
//! constraints that those changes could have broken. If that fails, the copy is dropped, so nothing
//! is ever undone.
//!
//! | module | its job |
//! |---|---|
//! | `rows`, `replace` | write rows |
//! | `entries`, `frozen` | change the catalog |
//! | `changes` | the write set |
//! | `indexes` | index maintenance |
//! | `constraints` | foreign keys and check constraints |
//! | `verify` | checks a whole database |

mod changes;
mod constraints;
mod entries;
mod frozen;
mod indexes;
mod replace;
mod rows;
mod verify;

use fql_core::catalog::EntryKind;
use fql_core::fault::Code;
use fql_core::plan::Plan;
use fql_core::types::{Base, Name, Path};
use fql_core::value::Value;

use self::changes::WriteSet;
pub(crate) use self::indexes::index_schema;
pub use self::verify::Verified;
pub(crate) use self::verify::broken_rule;
use crate::context::{Context, Memory, World};
use crate::error::{Error, ExecError};
use crate::held::Held;
use crate::storage::{Checks, Version};

/// What a statement has changed so far.
#[derive(Default)]
pub(crate) struct Writes {
    changes: WriteSet,
    /// The relations whose rows were written at an earlier time, so that the clock can't judge
    /// them.
    carried_over: Vec<Path>,
    /// The state before the statement. A condition that a row broke there is not its fault.
    before: Option<World>,
}

/// A broken rule.
pub(crate) struct Violation {
    pub error: Error,
    pub culprit: Option<Box<Culprit>>,
}

/// The row that broke a rule.
pub(crate) struct Culprit {
    pub relation: Path,
    /// The row's key parts.
    pub key: Vec<Value>,
    pub attribute: Option<Name>,
}

impl Writes {
    /// No changes yet, to this state.
    pub fn after(world: &World) -> Writes {
        Writes { before: Some(world.clone()), ..Writes::default() }
    }

    /// Notes that a relation's rows may all have changed. Unless it `removes`, no key has gone.
    pub fn mark_replaced(&mut self, base: Base, path: &Path, removes: bool) {
        self.changes.of_table(base, path).widen_to_all(removes);
    }

    /// Exempts a relation's rows from the conditions that read the clock.
    pub fn mark_carried_over(&mut self, path: &Path) {
        self.carried_over.push(path.clone());
    }

    pub fn touches(&self, path: &Path) -> bool {
        self.changes.tables().any(|(_, changed)| changed == path)
    }

    /// Brings the indexes up to date, checks the constraints, and forgets the changes. Where checks
    /// are deferred, a violation that later writes could mend only marks the state as pending.
    pub fn settle(&mut self, memory: &mut Memory) -> Result<(), Violation> {
        if self.changes.is_empty() {
            return Ok(());
        }
        let checks = &memory.world.db.checks;
        let is_deferred = self.changes.tables().all(|(base, _)| checks.are_deferred(base));

        let outcome = self.enforce_rules(memory);
        self.changes.clear();

        match outcome {
            Err(violation) if is_deferred && violation.can_be_mended() => {
                memory.world.db.checks = Checks::Pending;
                Ok(())
            }
            outcome => outcome,
        }
    }

    /// Indexes come first, since the constraints' plans may use them.
    fn enforce_rules(&mut self, memory: &mut Memory) -> Result<(), Violation> {
        match self.maintain_indexes(memory) {
            Ok(()) => self.check_constraints(memory),
            // An index's key may follow a reference that the statement left dangling, which is the
            // better error.
            Err(violation) if violation.error.code() == Code::Undefined => {
                self.check_constraints(memory)?;
                Err(violation)
            }
            Err(violation) => Err(violation),
        }
    }
}

/// Builds all indexes and checks all rules of a state in which some have failed.
pub(crate) fn settle_deferred(version: Version) -> Result<Version, Error> {
    let schema = version.schema.clone();
    let mut writes = Writes::default();
    for entry in &schema.catalog.entries {
        let is_gone = |path: &&Path| !path.is_root() && schema.entry(path).is_none();
        if let Some(gone) = entry.uses.iter().find(is_gone) {
            return Err(entries::in_use(gone, entry).into());
        }
        if matches!(entry.kind, EntryKind::Relation | EntryKind::Index) {
            writes.mark_replaced(Base::Db, &entry.path, true);
            writes.mark_carried_over(&entry.path);
        }
    }

    let version = Version { checks: Checks::Immediate, ..version };
    let mut memory = Memory::new(version, Default::default(), Default::default());
    writes.settle(&mut memory).map_err(|violation| violation.error)?;
    Ok(memory.world.db)
}

impl Violation {
    /// Whether later writes could put it right.
    fn can_be_mended(&self) -> bool {
        !matches!(self.error.code(), Code::Cancelled | Code::Storage | Code::Io | Code::Limit)
    }
}

impl<E: Into<Error>> From<E> for Violation {
    fn from(error: E) -> Violation {
        Violation { error: error.into(), culprit: None }
    }
}

/// Runs a plan of a constraint or an index in the state `base`, on these rows if it takes any.
fn run_rule(memory: &Memory, base: Base, plan: &Plan, rows: Option<&Held>) -> Result<Held, Error> {
    let locate = |error: ExecError| match memory.world.version(base) {
        Ok(version) => version.schema.locate(error),
        Err(missing) => missing.into(),
    };
    Context::for_rules(memory, base, rows).run(plan).map_err(locate)
}

fn list_of(rows: Vec<Value>) -> Held {
    Held::of(Value::list(rows))
}
