//! Writing to the database, and keeping it valid.
//!
//! A statement's writes go straight into its own copy of the state. When it ends, [`Writes::settle`]
//! brings the indexes up to date and checks the conditions that the changes could have broken. If
//! that fails, the copy is dropped.

mod conditions;
mod entries;
mod frozen;
mod indexes;
mod rows;
mod verify;

use std::collections::BTreeMap;

use fql_core::catalog::EntryKind;
use fql_core::fault::Code;
use fql_core::types::{Base, Name, Path};
use fql_core::value::Value;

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
    changes: Vec<(Base, Path, Change)>,
    /// The relations whose conditions may mean something else now.
    redefined: Vec<(Base, Path)>,
    /// The relations whose rows were written at an earlier time, so that the clock can't judge them.
    carried_over: Vec<Path>,
    /// The state before the statement. A condition that a row broke there is not its fault.
    before: Option<World>,
}

pub(crate) enum Change {
    /// For each key, its row before and now.
    Rows(BTreeMap<Vec<Value>, (Option<Value>, Option<Value>)>),
    /// Too much to list. Without `removes`, every key that was there still is.
    All { removes: bool },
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
    pub fn after(world: &World) -> Writes {
        Writes { before: Some(world.clone()), ..Writes::default() }
    }

    /// Notes that a relation's rows may all have changed.
    pub fn mark_replaced(&mut self, base: Base, path: &Path, removes: bool) {
        let change = self.change(base, path);
        *change = Change::All { removes: removes || change.removes() };
    }

    fn mark_redefined(&mut self, base: Base, path: &Path) {
        self.change(base, path);
        self.redefined.push((base, path.clone()));
    }

    pub fn mark_carried_over(&mut self, path: &Path) {
        self.carried_over.push(path.clone());
    }

    pub fn touches(&self, path: &Path) -> bool {
        self.changes.iter().any(|(_, changed, _)| changed == path)
    }

    pub fn settle(&mut self, memory: &mut Memory) -> Result<(), Violation> {
        if self.changes.is_empty() {
            return Ok(());
        }

        let is_deferred = self
            .changes
            .iter()
            .all(|(base, ..)| memory.world.db.checks.are_deferred(*base));

        let indexed = self.update_indexes(memory);
        // An index's key may follow a reference that the statement left dangling, which is the better error.
        let follows = |violation: &Violation| violation.error.code() == Code::Undefined;
        let checked = if indexed.as_ref().err().is_none_or(follows) {
            self.check_conditions(memory)
        } else {
            Ok(())
        };

        self.changes.clear();
        self.redefined.clear();

        match checked.and(indexed) {
            Err(violation) if is_deferred && violation.can_be_mended() => {
                memory.world.db.checks = Checks::Pending;
                Ok(())
            }
            outcome => outcome,
        }
    }

    fn change(&mut self, base: Base, path: &Path) -> &mut Change {
        let known = self
            .changes
            .iter()
            .position(|(other, changed, _)| (*other, changed) == (base, path));
        let position = known.unwrap_or_else(|| {
            self.changes.push((base, path.clone(), Change::Rows(BTreeMap::new())));
            self.changes.len() - 1
        });
        &mut self.changes[position].2
    }

    fn change_of(&self, base: Base, path: &Path) -> Option<&Change> {
        self.changes
            .iter()
            .find(|(other, changed, _)| (*other, changed) == (base, path))
            .map(|(.., change)| change)
            .filter(|change| !change.is_empty())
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

impl Change {
    fn is_empty(&self) -> bool {
        matches!(self, Change::Rows(rows) if rows.is_empty())
    }

    fn record(&mut self, key: Vec<Value>, before: Option<Value>, now: Option<Value>) {
        match self {
            Change::Rows(rows) => rows.entry(key).or_insert((before, None)).1 = now,
            Change::All { removes } => *removes |= now.is_none(),
        }
    }

    fn removes(&self) -> bool {
        match self {
            Change::Rows(rows) => {
                rows.values().any(|(before, now)| before.is_some() && now.is_none())
            }
            Change::All { removes } => *removes,
        }
    }
}

impl<E: Into<Error>> From<E> for Violation {
    fn from(error: E) -> Violation {
        Violation { error: error.into(), culprit: None }
    }
}

/// Runs a rule of the state `base` on these rows.
fn run_rule(
    memory: &Memory,
    base: Base,
    plan: &fql_core::plan::Plan,
    rows: Option<&Held>,
) -> Result<Held, Error> {
    let locate = |trouble: ExecError| {
        memory
            .world
            .version(base)
            .map_or_else(Error::from, |version| version.schema.locate(trouble))
    };
    Context::for_rules(memory, base, rows).run(plan).map_err(locate)
}

fn list_of(rows: Vec<Value>) -> Held {
    Held::of(Value::list(rows))
}
