//! What statements do, as short sequences of steps. A step's expressions are of type `E`: the
//! checker's IR, or later their plans.

use super::Expr;
use crate::catalog::Entry;
use crate::site::Site;
use crate::types::{Base, GlobalId, Name, Path, State, Type};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step<E = Expr> {
    Print(E),
    /// Evaluates it for its errors.
    Check(E),
    Bind(GlobalId, E),
    SetVar(GlobalId, E),
    /// Starts a `var` as a private copy of a state.
    Branch(GlobalId, State),
    /// Keeps the present state under this epoch, for later statements.
    Remember(u32),
    Write(Write<E>),
    /// Adds or replaces an entry of `db`.
    Define(Box<Definition<E>>),
    Drop {
        base: Base,
        path: Path,
        site: Site,
        replaced: bool,
    },
    /// For the rest of the transaction, a broken rule is an error only at its end.
    DeferChecks,
    Begin,
    Commit,
    Rollback,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Write<E = Expr> {
    pub path: Path,
    pub base: Base,
    pub mode: Mode,
    /// Rows as they are stored. `Delete` reads only their key parts, and skips missing ones.
    pub rows: E,
    /// Receives a tuple of the count and the last row.
    pub outcome: Option<GlobalId>,
    pub site: Site,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Where it generates keys, an absent key becomes the next one.
    Add {
        generates_keys: bool,
    },
    Upsert,
    Delete,
    Replace,
    /// Counts the rows' keys as used, and stores nothing.
    Reserve,
}

/// An entry for the catalog.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Definition<E = Expr> {
    pub entry: Entry,
    /// The table that it needs.
    pub layout: Option<Layout>,
    /// The statements that a dynamic view keeps before its own.
    pub captures: Vec<Capture<E>>,
    /// The earlier states that a dynamic view reads.
    pub frozen: Vec<KeptState>,
    pub site: Site,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct KeptState {
    pub state: State,
    /// The entries that can be read in it, or `None` for all that the view's names lead to.
    pub read: Option<Vec<Path>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    pub columns: Vec<Column>,
    pub key_parts: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Column {
    pub ty: Type,
    /// Whether it is a decimal whose precision fits 64 bits.
    pub narrow: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Capture<E = Expr> {
    /// The statement up to its value.
    pub head: String,
    pub value: Captured<E>,
    /// The state in which the statement is read.
    pub state: Option<State>,
    /// What the statement's names mean.
    pub names: Vec<Path>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Captured<E = Expr> {
    Value(E),
    Source(String),
}

impl<E> Step<E> {
    /// The same step with each expression converted.
    pub fn map<T>(&self, convert: &mut impl FnMut(&E) -> T) -> Step<T> {
        match self {
            Step::Print(expr) => Step::Print(convert(expr)),
            Step::Check(expr) => Step::Check(convert(expr)),
            Step::Bind(id, expr) => Step::Bind(*id, convert(expr)),
            Step::SetVar(id, expr) => Step::SetVar(*id, convert(expr)),
            Step::Branch(id, state) => Step::Branch(*id, *state),
            Step::Remember(epoch) => Step::Remember(*epoch),
            Step::Write(Write { path, base, mode, rows, outcome, site }) => Step::Write(Write {
                path: path.clone(),
                base: *base,
                mode: *mode,
                rows: convert(rows),
                outcome: *outcome,
                site: *site,
            }),
            Step::Define(definition) => Step::Define(Box::new(definition.map(convert))),
            Step::Drop { base, path, site, replaced } => {
                Step::Drop { base: *base, path: path.clone(), site: *site, replaced: *replaced }
            }
            Step::DeferChecks => Step::DeferChecks,
            Step::Begin => Step::Begin,
            Step::Commit => Step::Commit,
            Step::Rollback => Step::Rollback,
        }
    }

    /// The expressions that it evaluates.
    pub fn exprs(&self) -> Vec<&E> {
        match self {
            Step::Print(expr) | Step::Check(expr) | Step::Bind(_, expr) | Step::SetVar(_, expr) => {
                vec![expr]
            }
            Step::Write(write) => vec![&write.rows],
            Step::Define(definition) => definition
                .captures
                .iter()
                .filter_map(|capture| match &capture.value {
                    Captured::Value(expr) => Some(expr),
                    Captured::Source(_) => None,
                })
                .collect(),
            Step::Branch(..)
            | Step::Remember(_)
            | Step::Drop { .. }
            | Step::DeferChecks
            | Step::Begin
            | Step::Commit
            | Step::Rollback => Vec::new(),
        }
    }

    pub fn writes_database(&self) -> bool {
        matches!(
            self,
            Step::Write(Write { base: Base::Db, .. })
                | Step::Define(_)
                | Step::DeferChecks
                | Step::Drop { base: Base::Db, .. }
        )
    }
}

impl<E> Definition<E> {
    pub fn map<T>(&self, convert: &mut impl FnMut(&E) -> T) -> Definition<T> {
        let captures = self.captures.iter().map(|capture| Capture {
            head: capture.head.clone(),
            value: match &capture.value {
                Captured::Value(expr) => Captured::Value(convert(expr)),
                Captured::Source(text) => Captured::Source(text.clone()),
            },
            state: capture.state,
            names: capture.names.clone(),
        });
        Definition {
            entry: self.entry.clone(),
            layout: self.layout.clone(),
            captures: captures.collect(),
            frozen: self.frozen.clone(),
            site: self.site,
        }
    }
}

/// What the engine needs to keep one stored relation valid and its indexes current.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rules<E = Expr> {
    /// The type of a row as it is stored.
    pub row: Type,
    pub key_parts: usize,
    /// One for each field of the row.
    pub columns: Vec<ColumnRule<E>>,
    pub conditions: Vec<Condition<E>>,
}

/// What a bulk load needs to know of a stored attribute.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ColumnRule<E = Expr> {
    pub default: Option<E>,
    /// The digits that a decimal may have.
    pub precision: Option<u8>,
    /// Whether it is a key that is generated where it is left out.
    pub generated: bool,
}

/// The rows that a rule's expressions are applied to, as a list.
pub const ROWS: GlobalId = GlobalId(0);

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Condition<E = Expr> {
    /// The first of `ROWS` that breaks it, or absent.
    pub among_rows: E,
    /// The same for the whole relation.
    pub among_all: E,
    /// All rows of the relation that break it.
    pub breaking: E,
    /// Whether it may stop holding without any write.
    pub reads_clock: bool,
    /// For a reference: the first row that refers to the one key in `ROWS`, or absent.
    pub referrer: Option<E>,
    /// Raises the error for the first of `ROWS`.
    pub failure: E,
    /// The stored relation or database that it refers to. Only a removal there can break it.
    pub target: Option<Path>,
    /// The relations of which any change can break it.
    pub reads: Vec<Path>,
    /// The attribute that it is about.
    pub attribute: Option<Name>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct IndexRules<E = Expr> {
    pub relation: Path,
    pub unique: bool,
    pub key_parts: usize,
    /// Each key part as it is written.
    pub key_texts: Vec<String>,
    /// The index's rows for `ROWS`: its key parts, then the relation's.
    pub of_rows: E,
    pub of_all: E,
    /// The relations of which any change can change a row's key.
    pub reads: Vec<Path>,
}
