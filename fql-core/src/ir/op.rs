//! The operations. Each one's comment lists its arguments; `row ⇒` marks those that are evaluated
//! for each row of the input, with the operation's local bound to it. [`View`](super::View) gives
//! the arguments by name.

use std::cmp::Ordering;
use std::sync::Arc;

use super::Local;
pub use crate::aggregate::AggregateKind;
use crate::fault::Code;
use crate::scalar::Func;
use crate::site::Site;
use crate::types::{GlobalId, Name, Path, State, Type};
use crate::value::Value;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Op {
    Const(Value),
    /// Stands where the planner found that nothing reads a value.
    Unread,
    Local(Local),
    /// A `let`, a parameter or a statement's temporary.
    Global(GlobalId),
    /// A `var`, now or at an epoch.
    Var(GlobalId, Option<u32>),
    /// The statement's timestamp.
    Now,
    /// The rows of a relation in the store, in the order of its key.
    Stored(Arc<Table>),
    /// The rows of a table outside the store. They have no key, and are sorted by nothing.
    Scan(Arc<Scan>),
    /// `value, body`
    Let(Local),
    /// `field…`
    Tuple,
    /// `tuple`
    Attr(usize),
    /// `item…`
    List,
    /// `list, position`: the item, or absent.
    Item,
    /// `condition, then, otherwise`
    If,
    /// `condition…`, each evaluated only if those before it leave the result open.
    And,
    /// `condition…`, likewise.
    Or,
    /// `condition`
    Not,
    /// `a, b` of one type, though decimals may differ in scale. Only `==` and `!=` see absent values.
    Compare(Comparison),
    /// `value, list`
    In,
    /// `optional`: whether it is present.
    Defined,
    /// `optional`, which a condition has shown to be present.
    Narrow,
    /// `argument…`. A lenient one is absent where it would be undefined.
    Scalar {
        func: Func,
        site: Site,
        lenient: bool,
    },
    /// `argument…` for a function of the host program.
    Host(Name, Site),
    /// `value…` for the message.
    Fail(Arc<Failure>),
    /// `strings, separator`
    JoinStrings,
    /// `from, to`
    Range {
        inclusive: bool,
        site: Site,
    },

    /// `input, row ⇒ condition`
    Filter(Local),
    /// `input, row ⇒ value`
    Map(Local),
    /// `input, row ⇒ list`
    FlatMap(Local),
    /// `input, row ⇒ key…, wanted…`: the rows whose keys equal the wanted values.
    Lookup(Lookup),
    /// `input, row ⇒ key…`. Stable, with absent values last in both directions.
    Sort {
        row: Local,
        descending: Arc<[bool]>,
    },
    /// `input, count`
    Take,
    /// `input, count`
    Skip,
    /// `input, row ⇒ key`: the input, unless two neighbours have one key.
    Unique(Local, Arc<Failure>),
    /// `input, row ⇒ key…, row ⇒ value…`: a tuple of keys and aggregates for each distinct key.
    Group {
        row: Local,
        aggregates: Arc<[Aggregate]>,
        ordered: bool,
    },
    /// `input, row ⇒ value…`: a tuple of the aggregates.
    Aggregate {
        row: Local,
        aggregates: Arc<[Aggregate]>,
    },
    /// `input`: whether it has a row.
    Exists,
    /// `input`: pairs of a position and a row.
    Numbered,
    /// `input…`
    Concat,
    /// `input, distance…, row ⇒ value…`: for each row, a tuple of it and the functions' results.
    Window {
        row: Local,
        functions: Arc<[WindowFunction]>,
    },
    /// `start, value ⇒ list`: the transitive closure, as an ascending list of what is reached.
    Closure(Local, Site),
    /// `member…, rows ⇒ condition`: tuples of the members' rows.
    Join(Arc<[Local]>),
    /// `member…, rows ⇒ condition`: for each member, its rows in the join and those outside it.
    Reduce(Arc<[Local]>),
    /// `argument…, body`. The first local names the function, and the rest are its parameters.
    Recursive(Arc<[Local]>),
    /// `argument…` for the enclosing `Recursive` of that name.
    Recur(Local, Site),

    /// `value`, which the planner found to be the same for many rows. It is evaluated when it is
    /// first needed, and again only when the locals that it reads change.
    Shared,
    /// `input, summary…`: a tuple of the summaries, made in one pass over the input. Each is a
    /// `Group` or an `Aggregate` of the local, which names the whole input.
    MultiAggregate(Local),
    /// `table, key, row ⇒ value`: the value for the row with that key, which is there. The engine may
    /// compute it once for each row of the table.
    ForeignKeyMap(Local),
    /// `table, other`: those rows of the table, and maybe more, that the same relation in another
    /// state lacks or has with other values.
    Differing,
}

/// A stored relation in one state.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Table {
    pub path: Path,
    pub state: State,
    /// The first fields of each row are its key.
    pub key_parts: usize,
    /// The columns that are read, where the planner has worked them out.
    pub columns: Option<Vec<usize>>,
}

/// A table that the host gives to each run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Scan {
    /// The name under which it is given.
    pub source: Name,
    /// The type that its rows must have. The expression's own type may rename their attributes.
    pub row: Type,
    /// How many rows it had when the program was compiled, for estimates.
    pub row_count: u64,
    /// The columns that are read, where the planner has worked them out.
    pub columns: Option<Vec<usize>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lookup {
    pub row: Local,
    pub yields: Yields,
    pub access: Access,
}

/// What a lookup gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Yields {
    /// The matching rows, in the input's order.
    Rows,
    /// The only matching row, or absent.
    Optional,
    /// The only matching row, which a domain guarantees.
    Row,
}

/// A lookup's access path: how it finds its rows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Access {
    /// A hash table, made once for the input.
    Hash,
    /// The input is stored, and the keys are the first parts of its key.
    Key,
    /// The input is stored, and the keys are those of this index.
    Index(Path),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Aggregate {
    pub kind: AggregateKind,
    pub site: Site,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WindowFunction {
    /// Neighbours with one value tie.
    Rank,
    DenseRank,
    Running(Aggregate),
    /// Over `distance` rows that end with this one.
    Moving(Aggregate),
}

/// An error that a program raises. The message has a value between each two pieces.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    pub code: Code,
    pub site: Site,
    pub pieces: Vec<String>,
    pub hint: Option<String>,
}

impl Failure {
    pub fn new(
        code: Code,
        site: Site,
        pieces: impl IntoIterator<Item = impl Into<String>>,
    ) -> Failure {
        Failure { code, site, pieces: pieces.into_iter().map(Into::into).collect(), hint: None }
    }

    pub fn hint(self, hint: impl Into<String>) -> Failure {
        Failure { hint: Some(hint.into()), ..self }
    }
}

impl Comparison {
    pub fn holds(self, ordering: Ordering) -> bool {
        match self {
            Comparison::Eq => ordering.is_eq(),
            Comparison::Ne => ordering.is_ne(),
            Comparison::Lt => ordering.is_lt(),
            Comparison::Le => ordering.is_le(),
            Comparison::Gt => ordering.is_gt(),
            Comparison::Ge => ordering.is_ge(),
        }
    }

    /// The comparison with its sides swapped.
    pub fn flipped(self) -> Comparison {
        match self {
            Comparison::Lt => Comparison::Gt,
            Comparison::Le => Comparison::Ge,
            Comparison::Gt => Comparison::Lt,
            Comparison::Ge => Comparison::Le,
            Comparison::Eq | Comparison::Ne => self,
        }
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Comparison::Eq => "==",
            Comparison::Ne => "!=",
            Comparison::Lt => "<",
            Comparison::Le => "<=",
            Comparison::Gt => ">",
            Comparison::Ge => ">=",
        }
    }
}
