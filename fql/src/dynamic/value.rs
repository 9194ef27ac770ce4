//! Values to be taken apart, and the kinds of their types. Both enums list every scalar type.

use std::fmt;

use fql_core::types::{MAX_DIGITS, ScalarType, Type};
use fql_core::value::{self as core, Decimal};

/// What a [`Type`](super::Type) is, whether or not it is optional or a reference.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// The type without values: `absent` is an optional of it, and `[]` a list of it.
    Nothing,
    /// `bool`
    Bool,
    /// `int`
    Int,
    /// `float`
    Float,
    /// `decimal`
    Decimal,
    /// `string`
    String,
    /// `date`
    Date,
    /// `timestamp`
    Timestamp,
    /// `duration`
    Duration,
    /// A tuple, which may be a database.
    Tuple,
    /// A list.
    List,
    /// A relation. Its value is the list of its rows, each of which holds its own key.
    Relation,
    /// An entry of what `group` gives. Its value is a tuple of its key parts, then its members.
    Group,
    /// A range. Its value is a tuple of its two bounds.
    Range {
        /// Whether the upper bound is in it.
        inclusive: bool,
    },
}

/// A value in memory. It has no names: its [`Type`](super::Type) has those.
#[derive(Clone, Debug)]
pub struct Value(pub(super) core::Value);

/// A [`Value`], or a part of one. A scalar displays as `string(…)` converts it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum ValueRef<'a> {
    /// No value.
    Absent,
    /// A `bool`.
    Bool(bool),
    /// An `int`.
    Int(i64),
    /// A `float`, which is finite.
    Float(f64),
    /// A `decimal`, which is `units / 10^scale`.
    Decimal {
        /// At most 38 digits.
        units: i128,
        /// How many of them are after the point.
        scale: u8,
    },
    /// A `string`.
    String(&'a str),
    /// A `date`, in days since 1970-01-01.
    Date(i32),
    /// A `timestamp`, in microseconds since 1970-01-01T00:00.
    Timestamp(i64),
    /// A `duration`, in microseconds.
    Duration(i64),
    /// A tuple's attributes, in the order of its type's fields.
    Tuple(Parts<'a>),
    /// A list's items, or a relation's rows.
    List(Parts<'a>),
}

/// The attributes of a tuple, or the items of a list.
#[derive(Clone, Copy, Debug)]
pub struct Parts<'a> {
    pub(super) whole: &'a core::Value,
}

impl Kind {
    /// Its name in lower case, which for a scalar is the one that programs use.
    pub fn name(self) -> &'static str {
        match self {
            Kind::Nothing => "nothing",
            Kind::Bool => "bool",
            Kind::Int => "int",
            Kind::Float => "float",
            Kind::Decimal => "decimal",
            Kind::String => "string",
            Kind::Date => "date",
            Kind::Timestamp => "timestamp",
            Kind::Duration => "duration",
            Kind::Tuple => "tuple",
            Kind::List => "list",
            Kind::Relation => "relation",
            Kind::Group => "group",
            Kind::Range { .. } => "range",
        }
    }

    /// Whether it has values, and those have no parts.
    pub fn is_scalar(self) -> bool {
        ScalarType::named(self.name()).is_some()
    }

    pub(super) fn of(ty: &Type) -> Kind {
        match ty {
            Type::Optional(_) | Type::Domain(_) => Kind::of(ty.bare()),
            Type::Unknown | Type::Nothing => Kind::Nothing,
            Type::Bool => Kind::Bool,
            Type::Int => Kind::Int,
            Type::Float => Kind::Float,
            Type::Decimal(_) => Kind::Decimal,
            Type::String => Kind::String,
            Type::Date => Kind::Date,
            Type::Timestamp => Kind::Timestamp,
            Type::Duration => Kind::Duration,
            Type::Tuple(_) => Kind::Tuple,
            Type::List(_) => Kind::List,
            Type::Relation(_) => Kind::Relation,
            Type::Group(_) => Kind::Group,
            &Type::Range { inclusive, .. } => Kind::Range { inclusive },
        }
    }
}

impl Value {
    /// The value, to be matched.
    #[inline]
    pub fn get(&self) -> ValueRef<'_> {
        ValueRef::of(&self.0)
    }

    /// A list's items or a relation's rows. Other values have none.
    pub fn items(&self) -> impl ExactSizeIterator<Item = ValueRef<'_>> {
        self.0.items().iter().map(ValueRef::of)
    }

    pub(super) fn of_rows(rows: Vec<core::Value>) -> Value {
        Value(core::Value::list(rows))
    }
}

impl<'a> ValueRef<'a> {
    #[inline]
    pub(super) fn of(value: &'a core::Value) -> ValueRef<'a> {
        match value {
            core::Value::Absent => ValueRef::Absent,
            &core::Value::Bool(truth) => ValueRef::Bool(truth),
            &core::Value::Int(number) => ValueRef::Int(number),
            &core::Value::Float(number) => ValueRef::Float(number),
            &core::Value::Decimal(Decimal { units, scale }) => ValueRef::Decimal { units, scale },
            core::Value::String(text) => ValueRef::String(text),
            &core::Value::Date(days) => ValueRef::Date(days),
            &core::Value::Timestamp(micros) => ValueRef::Timestamp(micros),
            &core::Value::Duration(micros) => ValueRef::Duration(micros),
            core::Value::Tuple(_) => ValueRef::Tuple(Parts { whole: value }),
            core::Value::List(_) => ValueRef::List(Parts { whole: value }),
        }
    }

    /// `None` for a decimal with too many digits, which a caller can make.
    #[inline]
    pub(super) fn to_value(self) -> Option<core::Value> {
        Some(match self {
            ValueRef::Absent => core::Value::Absent,
            ValueRef::Bool(truth) => core::Value::Bool(truth),
            ValueRef::Int(number) => core::Value::Int(number),
            ValueRef::Float(number) => core::Value::Float(number),
            ValueRef::Decimal { scale, .. } if scale > MAX_DIGITS => return None,
            ValueRef::Decimal { units, scale } => {
                core::Value::Decimal(Decimal::new(units, scale).ok()?)
            }
            ValueRef::String(text) => core::Value::string(text),
            ValueRef::Date(days) => core::Value::Date(days),
            ValueRef::Timestamp(micros) => core::Value::Timestamp(micros),
            ValueRef::Duration(micros) => core::Value::Duration(micros),
            ValueRef::Tuple(parts) | ValueRef::List(parts) => parts.whole.clone(),
        })
    }
}

impl<'a> Parts<'a> {
    /// Each part, in order.
    #[inline]
    pub fn iter(
        self,
    ) -> impl ExactSizeIterator<Item = ValueRef<'a>> + DoubleEndedIterator + use<'a> {
        let parts = match self.whole {
            core::Value::Tuple(fields) => fields,
            list => list.items(),
        };
        parts.iter().map(ValueRef::of)
    }
}

impl fmt::Display for ValueRef<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.to_value() {
            Some(value) => value.fmt(f),
            None => write!(f, "{self:?}"),
        }
    }
}
