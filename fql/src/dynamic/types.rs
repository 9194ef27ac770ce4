//! Types to be taken apart.

use std::borrow::Cow;
use std::fmt;

use fql_core::types::{self as core, Base};
use fql_core::value::row_fields;

use super::{Kind, ValueRef};

/// The type of a value. It is cheap to clone, and it displays as messages show it.
///
/// An optional or a reference answers as its value's type does, except to
/// [`is_optional`](Self::is_optional) and [`target`](Self::target).
#[derive(Clone)]
pub struct Type(pub(crate) core::Type);

/// Where a reference leads.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Target {
    /// The names that lead from `db` to the relation.
    pub path: Vec<String>,
    is_in_copy: bool,
}

/// What a relation gives for a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Entries {
    /// The whole row.
    Rows,
    /// Whether it has that key, since its rows hold nothing else.
    Keys,
    /// The row's last field, which follows the key parts.
    Values,
}

/// One column of a collection, as a table shows it.
pub struct Column {
    column: fql_engine::Column,
    ty: Type,
}

impl Type {
    /// What it is.
    #[inline]
    pub fn kind(&self) -> Kind {
        Kind::of(&self.0)
    }

    /// Whether its value may be absent.
    pub fn is_optional(&self) -> bool {
        self.0.is_optional()
    }

    /// For a reference, the relation whose keys its values are.
    pub fn target(&self) -> Option<Target> {
        let core::Type::Domain(domain) = self.0.present() else {
            return None;
        };
        let path = domain.target.0.iter().map(ToString::to_string).collect();
        Some(Target { path, is_in_copy: domain.state.base != Base::Db })
    }

    /// The names and types of a tuple's attributes, or of a group's key parts and its members.
    /// Other types have none.
    pub fn fields(&self) -> impl ExactSizeIterator<Item = (&str, Type)> + DoubleEndedIterator {
        self.0
            .fields()
            .iter()
            .map(|field| (field.name.as_str(), Type(field.ty.clone())))
    }

    /// The type of the items in the value of a list or a relation. A relation's is a tuple with
    /// the key parts in it, in which an entry that is no tuple is called `value`.
    pub fn row(&self) -> Type {
        let core::Type::Relation(relation) = self.0.bare() else {
            return Type(self.0.bare().row());
        };
        match row_fields(relation) {
            Cow::Borrowed(_) => Type(relation.row.clone()),
            Cow::Owned(fields) => Type(core::Type::tuple(fields)),
        }
    }

    /// What operators such as `filter` see of each entry of a collection or a range.
    pub fn entry(&self) -> Type {
        Type(self.0.bare().entry())
    }

    /// The positions of a relation's key parts among the fields of its [`row`](Self::row).
    pub fn key(&self) -> &[usize] {
        self.0.bare().as_relation().map_or(&[], |relation| &relation.key)
    }

    /// For a relation, what it gives for a key.
    pub fn entries(&self) -> Option<Entries> {
        Some(match self.0.bare().as_relation()?.entries {
            core::Entries::Rows => Entries::Rows,
            core::Entries::KeysOnly => Entries::Keys,
            core::Entries::Values => Entries::Values,
        })
    }

    /// The columns of a list or a relation, key parts first. Rows that are no tuples have the one
    /// column `value`.
    pub fn columns(&self) -> Vec<Column> {
        let columns = fql_engine::Column::all_of(self.0.bare()).into_iter();
        columns
            .map(|column| Column { ty: Type(column.ty.clone()), column })
            .collect()
    }

    /// Whether it is a relation or a list of tuples, or a tuple with one of those inside it. In a
    /// database, each such attribute is shown and exported as tables of its own.
    ///
    /// Needs the feature `unstable`, and may change in any release.
    #[cfg(all(feature = "files", feature = "unstable"))]
    pub fn holds_table(&self) -> bool {
        fql_io::export::holds_table(&self.0)
    }

    /// FQL that declares a `param` for its values.
    ///
    /// Needs the feature `unstable`, and may change in any release.
    #[cfg(feature = "unstable")]
    pub fn source(&self) -> String {
        self.0.widened().source()
    }
}

impl Target {
    /// Whether its path starts from a copy of `db`, such as a `var`, instead.
    pub fn is_in_copy(&self) -> bool {
        self.is_in_copy
    }
}

impl Column {
    /// Its heading.
    pub fn name(&self) -> &str {
        &self.column.name
    }

    /// The type of its values.
    #[inline]
    pub fn ty(&self) -> &Type {
        &self.ty
    }

    /// Whether it is a part of the key.
    pub fn is_key(&self) -> bool {
        self.column.is_key
    }

    /// Its value in a row of its collection. It may panic for any other row.
    #[inline]
    pub fn of<'a>(&self, row: ValueRef<'a>) -> ValueRef<'a> {
        match row {
            ValueRef::Tuple(parts) => ValueRef::of(self.column.value(parts.whole)),
            single => single,
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Debug for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Debug for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.name(), self.ty)
    }
}
