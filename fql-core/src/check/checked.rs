//! The query that checks a statement, and its result.

use super::environment::{Environment, Variable};
use super::{Checker, Problem};
use crate::diagnostic::Severity;
use crate::ir::{Definition, Expr, Step};
use crate::source::{Item, ItemKey, Site};
use crate::types::{GlobalId, Name, Path, Type};

#[salsa::tracked]
pub(crate) fn check_item<'db>(db: &'db dyn salsa::Database, item: Item<'db>) -> Checked {
    crate::grow(|| Checker::new(db, item.file(db), Some(item)).statement(item))
}

/// A checked statement.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Checked {
    /// What running it does.
    pub steps: Vec<Step>,
    /// How many locals the steps use.
    pub(crate) locals: u32,
    /// The type of its value, or of the name that it binds.
    pub ty: Option<Type>,
    pub(crate) problems: Vec<Problem>,
    /// Whether a mistake, here or in something that it uses, keeps it from running.
    pub failed: bool,
    pub(crate) bound: Bound,
    /// The environment after it, where it changes that.
    pub(crate) environment: Option<Environment>,
    /// What a declaration adds to the database.
    pub definitions: Vec<Definition>,
    pub param: Option<Param>,
    /// The `let`s, `var`s and parameters that it reads.
    pub reads: Vec<ItemKey>,
    /// The entries that it reads in a `var` of `db`, at any depth.
    pub(crate) branch_reads: Vec<Path>,
    /// The `var`s that it writes.
    pub writes: Vec<ItemKey>,
}

impl Checked {
    /// The message of its first error, if it has one of its own.
    pub fn first_error(&self) -> Option<&str> {
        let error = self.problems.iter().find(|it| it.severity == Severity::Error)?;
        Some(&error.message)
    }
}

/// What later statements get for the name of a `let`, `var` or `param`. An epoch is that of the
/// state in which it was bound.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) enum Bound {
    /// It has a mistake, or binds no name.
    #[default]
    Broken,
    /// A read of the global that holds the value. Constants and stored relations stand in it as
    /// they are, so that folding and the planner still see them.
    Value {
        value: Expr,
        epoch: u32,
    },
    /// A function or a database: its text is expanded at each use.
    Expanded {
        epoch: u32,
    },
    Variable(Variable),
}

/// A parameter that the caller supplies.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Param {
    pub name: Name,
    /// The type in which the caller gives it.
    pub ty: Type,
    /// Receives the caller's value, or absent.
    pub input: GlobalId,
    pub required: bool,
    pub site: Site,
}
