//! What the notes say.

use std::mem::{Discriminant, discriminant};
use std::sync::Arc;

use crate::catalog::EntryKind;
use crate::source::Site;
use crate::types::{Field, Name, Path, Type};

/// All that was noted while one statement was checked.
#[derive(Debug, Default)]
pub struct Notes {
    pub facts: Vec<(Site, Fact)>,
    /// Attributes that must have the same name, since values of the first become the second's.
    pub links: Vec<(Site, Site)>,
}

/// Something that is known about a site. Generic text can have several facts of one kind.
#[derive(Debug)]
pub enum Fact {
    /// An expression.
    Expr {
        sort: Sort,
        /// The innermost local in its scope.
        locals: Option<Arc<Local>>,
        /// Whether this is its one type, and owes nothing to a guess.
        is_exact: bool,
    },
    /// A name, or a string that serves as one, and what it refers to.
    Name { name: Name, symbol: Symbol, sort: Sort },
    /// One of the fields of these tuples and groups belongs here, or an entry of the database.
    Members { owners: Vec<Type>, database: Option<(Path, ChangedEntries)>, maybe_absent: bool },
    /// A pipeline's step, with its input.
    Step(Sort),
    /// A call of a built-in operator, whose input may be left out in `aggregate` and `window`.
    Operator { input: Sort, is_implicit: bool },
    /// The names that a call's arguments can have.
    Arguments(Vec<Label>),
    /// The attributes of the tuples that are written here, and whether their key is considered.
    Attributes { labels: Vec<Label>, knows_key: bool },
    /// An operator whose left side can only be one of these strings.
    AllowedStrings(Vec<Name>),
    /// The name here also names the attribute that its expression makes.
    Shorthand,
}

/// The entries of `db` that statements have added or replaced, and with no kind those dropped.
pub type ChangedEntries = Vec<(Path, Option<EntryKind>)>;

/// What an expression is. Only values have a [`Type`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Sort {
    Value(Type),
    Database(Path),
    /// With the names of its parameters.
    Function(Vec<Name>),
}

/// What a name refers to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Symbol {
    /// By the name at this site.
    Defined(Site),
    Builtin,
    BuiltinType,
    Db,
    It,
    /// An attribute that an operator makes, such as `before` in a difference.
    MadeAttribute,
    BuiltinParameter,
}

/// A parameter, `it` or the `let` of a block.
#[derive(Debug)]
pub struct Local {
    pub name: Name,
    pub site: Option<Site>,
    pub sort: Sort,
    pub outer: Option<Arc<Local>>,
}

/// A name that can stand before a `:`.
#[derive(Clone, Debug)]
pub struct Label {
    pub field: Field,
    pub is_required: bool,
    /// The attributes of the tuples in its value.
    pub inner: Vec<Label>,
}

/// How many of the innermost locals count towards an expression's outcome. Looking at all would
/// take quadratic time in deeply nested text.
const LOCALS_COMPARED: usize = 8;

/// What tells the facts at one site apart. Of those with the same outcome, only the first is kept.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Outcome {
    kind: Discriminant<Fact>,
    /// The definition that it leads to.
    target: Option<Site>,
    /// Whether it tells what it is meant to, such as a type.
    is_known: bool,
    are_locals_known: bool,
}

impl Fact {
    pub(super) fn outcome(&self) -> Outcome {
        let kind = discriminant(self);
        let bare = Outcome { kind, target: None, is_known: false, are_locals_known: false };

        match self {
            Fact::Expr { sort, locals, .. } => {
                let mut nearest = Local::chain(locals).take(LOCALS_COMPARED);
                let are_locals_known = nearest.all(|local| local.sort.is_known());
                Outcome { is_known: sort.is_known(), are_locals_known, ..bare }
            }
            Fact::Name { symbol, sort, .. } => {
                Outcome { target: symbol.site(), is_known: sort.is_known(), ..bare }
            }
            Fact::Members { owners, .. } => match owners.iter().flat_map(Type::fields).next() {
                Some(first) => Outcome { target: first.origin, is_known: true, ..bare },
                None => bare,
            },
            Fact::Step(input) | Fact::Operator { input, .. } => {
                Outcome { is_known: input.is_known(), ..bare }
            }
            Fact::Attributes { knows_key, .. } => Outcome { is_known: *knows_key, ..bare },
            Fact::Arguments(_) | Fact::AllowedStrings(_) | Fact::Shorthand => bare,
        }
    }
}

impl Sort {
    pub const UNKNOWN: Sort = Sort::Value(Type::Unknown);

    pub fn is_known(&self) -> bool {
        !matches!(self, Sort::Value(Type::Unknown))
    }

    pub fn ty(&self) -> Option<&Type> {
        match self {
            Sort::Value(ty) if self.is_known() => Some(ty),
            _ => None,
        }
    }
}

impl Symbol {
    pub fn site(self) -> Option<Site> {
        match self {
            Symbol::Defined(site) => Some(site),
            _ => None,
        }
    }
}

impl Local {
    /// The locals in scope, innermost first.
    pub fn chain(innermost: &Option<Arc<Local>>) -> impl Iterator<Item = &Local> {
        std::iter::successors(innermost.as_deref(), |local| local.outer.as_deref())
    }
}

/// The attributes that a dot can read: a group hides its members.
pub fn visible_fields(ty: &Type) -> &[Field] {
    match (ty.bare(), ty.fields()) {
        (Type::Group(_), [key @ .., _members]) => key,
        (_, fields) => fields,
    }
}
