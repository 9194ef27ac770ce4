//! What the notes say.

use std::sync::Arc;

use crate::catalog::EntryKind;
use crate::source::Site;
use crate::types::{Field, Name, Path, Type};

#[derive(Debug, Default)]
pub struct Notes {
    pub facts: Vec<(Site, Fact)>,
    /// Attributes that must have the same name, since values of the first become the second's.
    pub links: Vec<(Site, Site)>,
}

#[derive(Debug)]
pub enum Fact {
    Expr {
        sort: Sort,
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

/// What tells apart the facts of one kind at one site.
pub(super) type Variant = (Option<Site>, bool, bool);

impl Fact {
    pub(super) fn variant(&self) -> Variant {
        match self {
            Fact::Expr { sort, locals, .. } => {
                (None, sort.is_known(), Local::chain(locals).take(8).all(|it| it.sort.is_known()))
            }
            Fact::Name { symbol, sort, .. } => (symbol.site(), sort.is_known(), false),
            Fact::Members { owners, .. } => {
                let first = owners.iter().flat_map(Type::fields).next();
                (first.and_then(|field| field.origin), first.is_some(), false)
            }
            Fact::Step(input) | Fact::Operator { input, .. } => (None, input.is_known(), false),
            Fact::Attributes { knows_key, .. } => (None, *knows_key, false),
            Fact::Arguments(_) | Fact::AllowedStrings(_) | Fact::Shorthand => (None, false, false),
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
        if let Symbol::Defined(site) = self {
            Some(site)
        } else {
            None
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
    let fields = ty.fields();
    &fields[..fields.len() - usize::from(matches!(ty.bare(), Type::Group(_)))]
}
