//! The types of FQL values.

mod display;
mod inspect;
mod scalar;
mod unify;

use std::sync::Arc;

pub use scalar::{JsonKind, LiteralForm, Representation, ScalarFacts, ScalarType};
pub use unify::unify;

use crate::site::Site;

pub type Name = smol_str::SmolStr;

/// The most digits that a decimal can have.
pub const MAX_DIGITS: u8 = 38;

/// The scalar types are variants here, for short patterns. [`Type::scalar`] leads to their facts.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// The type of an expression with a mistake in it. It fits everywhere, so that one mistake
    /// gives one error.
    Unknown,
    /// The type without values: `absent` is a `Nothing?` and `[]` a `[Nothing]`.
    Nothing,
    Bool,
    Int,
    Float,
    /// A decimal with this scale. Only declarations have a precision.
    Decimal(u8),
    String,
    Date,
    Timestamp,
    Duration,
    Optional(Arc<Type>),
    Domain(Arc<Domain>),
    Tuple(Arc<TupleType>),
    List(Arc<ListType>),
    Relation(Arc<RelationType>),
    /// A collection that answers for key parts. Its value is a tuple of those, then the members.
    Group(Arc<TupleType>),
    /// Its value is a tuple of the two bounds.
    Range {
        bound: Arc<Type>,
        inclusive: bool,
    },
}

/// The keys of a stored relation or unique index, or the entry names of a database.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Domain {
    pub target: Path,
    /// Where following a key reads.
    pub state: State,
    pub base: Type,
    /// Attributes of the target that a filter has shown to be present.
    pub present: Vec<Vec<Name>>,
}

/// The names that lead from `db` to one of its entries. `db` itself has none.
#[derive(
    Clone,
    Debug,
    Default,
    PartialEq,
    Eq,
    Hash,
    PartialOrd,
    Ord,
    serde::Serialize,
    serde::Deserialize,
)]
pub struct Path(pub Arc<[Name]>);

/// One version of the stored relations.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct State {
    pub base: Base,
    /// How many writing statements had run. `None` is the present.
    pub epoch: Option<u32>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Base {
    #[default]
    Db,
    Var(GlobalId),
    /// The copy that a dynamic view keeps of what its `let`s read.
    Frozen(u64),
}

/// A `let`, `var` or `param` of a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct GlobalId(pub u64);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Field {
    pub name: Name,
    pub ty: Type,
    /// Where the name was introduced.
    pub origin: Option<Site>,
    /// Whether it comes from an optional attribute with a default. There, absent was chosen over
    /// the default, so writing it elsewhere must not bring the default back.
    pub keeps_absent: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct TupleType {
    pub fields: Vec<Field>,
    /// The `references` clauses that hold for these tuples, which `join` follows.
    pub references: Vec<Reference>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Reference {
    pub target: Path,
    pub attributes: Vec<Name>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ListType {
    pub item: Type,
    pub non_empty: bool,
}

/// A relation's value is the list of its rows, each of which holds its own key.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RelationType {
    /// A tuple or a group.
    pub row: Type,
    /// The key parts, as positions in the row.
    pub key: Vec<usize>,
    pub entries: Entries,
    pub non_empty: bool,
    /// The stored relation whose keys these are.
    pub keyed_like: Option<Path>,
    /// The stored relation whose entries these are, for writes through queries.
    pub part_of: Option<(Path, Base)>,
}

/// What operators see of a relation's row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Entries {
    /// The row itself.
    Rows,
    /// The row itself, though a call with a whole key gives a `bool`.
    KeysOnly,
    /// The row's last field, which follows the key parts.
    Values,
}

impl Path {
    pub fn is_root(&self) -> bool {
        self.0.is_empty()
    }

    pub fn child(&self, name: &Name) -> Path {
        Path(self.0.iter().chain([name]).cloned().collect())
    }

    pub fn parent(&self) -> Option<Path> {
        self.0.split_last().map(|(_, rest)| Path(rest.into()))
    }

    /// The paths that a name may stand for inside this database, nearest first.
    pub fn candidates(&self, name: &Name) -> impl Iterator<Item = Path> {
        std::iter::successors(Some(self.clone()), Path::parent).map(|outer| outer.child(name))
    }

    /// The last name, or `db`.
    pub fn name(&self) -> Name {
        self.0.last().cloned().unwrap_or(Name::new_static("db"))
    }

    /// Whether this is `other` or something inside it.
    pub fn is_within(&self, other: &Path) -> bool {
        self.0.starts_with(&other.0)
    }
}

impl Field {
    pub fn new(name: impl Into<Name>, ty: Type) -> Field {
        Field { name: name.into(), ty, origin: None, keeps_absent: false }
    }

    /// A field whose name is written at `origin`, and whose type is yet to be found.
    pub fn at(name: Name, origin: Site) -> Field {
        Field { origin: Some(origin), ..Field::new(name, Type::Unknown) }
    }

    pub fn with_type(&self, ty: Type) -> Field {
        Field { name: self.name.clone(), ty, ..*self }
    }
}
