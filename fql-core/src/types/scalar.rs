//! The one table of scalar types.
//!
//! Code that works on any scalar asks the table, and names no type. Code that moves, sorts or
//! stores values knows only their [`Representation`]. What is left needs a decision for each type,
//! such as its Arrow type, and matches exhaustively, so that the compiler lists those places.

use std::borrow::Cow;

use super::{MAX_DIGITS, Type};

/// A type whose values have no parts. All of them have a total order, and can be keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum ScalarType {
    Bool,
    // Ints compare with decimals, so no other type may sort between these two.
    Int,
    /// A decimal with this scale.
    Decimal(u8),
    Float,
    String,
    Date,
    Timestamp,
    Duration,
}

/// The physical type that holds a scalar. Values sort, and are equal, as their representations do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Representation {
    Bool,
    /// A signed integer of 64 bits, within [`ScalarType::int_range`].
    Int,
    /// A signed integer of 128 bits, which counts units of the type's scale.
    Decimal,
    Float,
    /// UTF-8.
    Text,
}

/// What kind of token a value's text is, in JSON and in other formats that quote text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum JsonKind {
    Bool,
    /// Tables also align these to the right.
    Number,
    String,
}

/// How a program writes a value, given its text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LiteralForm {
    /// `12`
    Plain,
    /// `"text"`
    Quoted,
    /// Between a prefix and a suffix: `@2024-01-31`, `seconds(1.5)`.
    Between(&'static str, &'static str),
}

/// One entry of the table.
#[derive(Debug)]
pub struct ScalarFacts {
    /// What declarations call it. Catalogs store this name.
    pub name: &'static str,
    /// The type as part of a sentence.
    pub description: &'static str,
    /// What the editor says of it, in Markdown.
    pub doc: &'static str,
    pub representation: Representation,
    pub json: JsonKind,
    pub literal: LiteralForm,
    /// An expression of this type, for a quick fix to fill in.
    pub placeholder: &'static str,
    /// See [`ScalarType::expected`].
    expected: &'static str,
    /// See [`ScalarType::how_to_write`].
    how_to_write: &'static str,
}

impl ScalarType {
    /// One type for each name, in the order in which the editor offers them.
    pub const ALL: &[ScalarType] = &[
        ScalarType::Int,
        ScalarType::String,
        ScalarType::Bool,
        ScalarType::Float,
        ScalarType::Decimal(0),
        ScalarType::Date,
        ScalarType::Timestamp,
        ScalarType::Duration,
    ];

    #[inline]
    pub const fn facts(self) -> &'static ScalarFacts {
        match self {
            ScalarType::Bool => &ScalarFacts {
                name: "bool",
                description: "a bool",
                doc: "`true` or `false`.",
                representation: Representation::Bool,
                json: JsonKind::Bool,
                literal: LiteralForm::Plain,
                placeholder: "false",
                expected: "true or false",
                how_to_write: "`true` or `false`",
            },
            ScalarType::Int => &ScalarFacts {
                name: "int",
                description: "an int",
                doc: "A whole number of 64 bits.",
                representation: Representation::Int,
                json: JsonKind::Number,
                literal: LiteralForm::Plain,
                placeholder: "0",
                expected: "a whole number of 64 bits",
                how_to_write: "just the number",
            },
            ScalarType::Decimal(_) => &ScalarFacts {
                name: "decimal",
                description: "a decimal",
                doc: "An exact number. `decimal(10, 2)` has ten digits, two of them after the \
                      point.",
                representation: Representation::Decimal,
                json: JsonKind::Number,
                literal: LiteralForm::Plain,
                placeholder: "0",
                expected: "a number",
                how_to_write: "a number",
            },
            ScalarType::Float => &ScalarFacts {
                name: "float",
                description: "a float",
                doc: "A floating-point number of 64 bits. It is never NaN or infinite.",
                representation: Representation::Float,
                json: JsonKind::Number,
                literal: LiteralForm::Plain,
                placeholder: "0",
                expected: "a number that fits a float",
                how_to_write: "just the number",
            },
            ScalarType::String => &ScalarFacts {
                name: "string",
                description: "a string",
                doc: "Unicode text.",
                representation: Representation::Text,
                json: JsonKind::String,
                literal: LiteralForm::Quoted,
                placeholder: "\"\"",
                expected: "a string",
                how_to_write: "the text as it is",
            },
            ScalarType::Date => &ScalarFacts {
                name: "date",
                description: "a date",
                doc: "A day, such as `@2024-01-31`.",
                representation: Representation::Int,
                json: JsonKind::String,
                literal: LiteralForm::Between("@", ""),
                placeholder: "today()",
                expected: "a date such as \"2024-01-31\"",
                how_to_write: "as `2024-01-31`",
            },
            ScalarType::Timestamp => &ScalarFacts {
                name: "timestamp",
                description: "a timestamp",
                doc: "A time to the microsecond, with no zone, such as `@2024-01-31T10:30`.",
                representation: Representation::Int,
                json: JsonKind::String,
                literal: LiteralForm::Between("@", ""),
                placeholder: "now()",
                expected: "a timestamp such as \"2024-01-31T10:30:00\"",
                how_to_write: "as `2024-01-31T10:30:00`",
            },
            ScalarType::Duration => &ScalarFacts {
                name: "duration",
                description: "a duration",
                doc: "A length of time, such as `hours(2)`.",
                representation: Representation::Int,
                json: JsonKind::Number,
                literal: LiteralForm::Between("seconds(", ")"),
                placeholder: "seconds(0)",
                expected: "a number of seconds, in whole microseconds",
                how_to_write: "a number of seconds",
            },
        }
    }

    /// The type with this name. A decimal gets the scale 0.
    pub fn named(name: &str) -> Option<ScalarType> {
        ScalarType::ALL.iter().copied().find(|scalar| scalar.name() == name)
    }

    pub const fn name(self) -> &'static str {
        self.facts().name
    }

    #[inline]
    pub const fn representation(self) -> Representation {
        self.facts().representation
    }

    /// What a text or a JSON value should have been. It completes "expected …".
    pub fn expected(self) -> Cow<'static, str> {
        let expected = self.facts().expected;
        match self {
            ScalarType::Decimal(scale) => Cow::Owned(format!(
                "{expected} of up to {MAX_DIGITS} digits, at most {scale} of them after the point"
            )),
            _ => Cow::Borrowed(expected),
        }
    }

    /// The hint for a text that doesn't parse. It completes "write …".
    pub fn how_to_write(self) -> Cow<'static, str> {
        let how = self.facts().how_to_write;
        match self {
            ScalarType::Decimal(scale) => {
                Cow::Owned(format!("{how} with at most {scale} digits after the point"))
            }
            _ => Cow::Borrowed(how),
        }
    }

    pub const fn ty(self) -> Type {
        match self {
            ScalarType::Bool => Type::Bool,
            ScalarType::Int => Type::Int,
            ScalarType::Decimal(scale) => Type::Decimal(scale),
            ScalarType::Float => Type::Float,
            ScalarType::String => Type::String,
            ScalarType::Date => Type::Date,
            ScalarType::Timestamp => Type::Timestamp,
            ScalarType::Duration => Type::Duration,
        }
    }
}

/// The one built-in type with a name that is no scalar.
const NOTHING: &str = "nothing";

impl Type {
    /// The scalar type that this is. Call [`Type::bare`] first to look through `?` and domains.
    #[inline]
    pub fn scalar(&self) -> Option<ScalarType> {
        Some(match *self {
            Type::Bool => ScalarType::Bool,
            Type::Int => ScalarType::Int,
            Type::Decimal(scale) => ScalarType::Decimal(scale),
            Type::Float => ScalarType::Float,
            Type::String => ScalarType::String,
            Type::Date => ScalarType::Date,
            Type::Timestamp => ScalarType::Timestamp,
            Type::Duration => ScalarType::Duration,
            Type::Unknown
            | Type::Nothing
            | Type::Optional(_)
            | Type::Domain(_)
            | Type::Tuple(_)
            | Type::List(_)
            | Type::Relation(_)
            | Type::Group(_)
            | Type::Range { .. } => return None,
        })
    }

    /// The built-in type with this name. A decimal gets the scale 0.
    pub fn builtin(name: &str) -> Option<Type> {
        match name {
            NOTHING => Some(Type::Nothing),
            _ => ScalarType::named(name).map(ScalarType::ty),
        }
    }

    pub fn builtin_names<'a>() -> impl Iterator<Item = &'a str> {
        ScalarType::ALL.iter().map(|scalar| scalar.name()).chain([NOTHING])
    }

    pub fn is_builtin_name(name: &str) -> bool {
        Type::builtin(name).is_some()
    }

    /// Whether its present values are written as numbers, as durations are too.
    pub fn is_written_as_number(&self) -> bool {
        self.bare()
            .scalar()
            .is_some_and(|scalar| scalar.facts().json == JsonKind::Number)
    }
}
