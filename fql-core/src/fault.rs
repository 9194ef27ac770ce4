//! Error codes, and errors that have no place yet.

use std::fmt;

macro_rules! codes {
    ($($variant:ident = $text:literal,)*) => {
        /// The kind of an error or warning, as in `error[unknown-name]`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Code { $(#[doc = concat!("`", $text, "`")] $variant,)* }

        impl Code {
            #[doc(hidden)]
            pub const ALL: &[Code] = &[$(Code::$variant,)*];

            pub fn as_str(self) -> &'static str {
                match self { $(Code::$variant => $text,)* }
            }
        }
    };
}

codes! {
    Syntax = "syntax",
    UnknownName = "unknown-name",
    UnknownAttribute = "unknown-attribute",
    DuplicateName = "duplicate-name",
    TypeMismatch = "type-mismatch",
    MaybeAbsent = "maybe-absent",
    NotEnumerable = "not-enumerable",
    AmbiguousJoin = "ambiguous-join",
    KeyChanged = "key-changed",
    Undefined = "undefined",
    DuplicateKey = "duplicate-key",
    Constraint = "constraint",
    Conflict = "conflict",
    Overflow = "overflow",
    DivisionByZero = "division-by-zero",
    Assertion = "assertion",
    Param = "param",
    SchemaChanged = "schema-changed",
    Cycle = "cycle",
    Limit = "limit",
    Function = "function",
    Import = "import",
    Config = "config",
    Data = "data",
    Io = "io",
    Locked = "locked",
    Storage = "storage",
    Cancelled = "cancelled",
    Unused = "unused",
    NeverAbsent = "never-absent",
    WrongDomain = "wrong-domain",
    JoinCycle = "join-cycle",
    Constant = "constant",
    AbsentPairs = "absent-pairs",
}

impl Code {
    /// Whether it warns of what is legal but almost never meant, which strict mode refuses.
    #[doc(hidden)]
    pub fn is_doubt(self) -> bool {
        matches!(self, Code::WrongDomain | Code::JoinCycle | Code::Constant | Code::AbsentPairs)
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

/// What went wrong with a value. Whoever knows the place adds it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    pub code: Code,
    pub message: String,
    pub hint: Option<String>,
}

impl Fault {
    pub fn new(code: Code, message: impl Into<String>) -> Fault {
        Fault { code, message: message.into(), hint: None }
    }

    pub fn hint(mut self, hint: impl Into<String>) -> Fault {
        self.hint = Some(hint.into());
        self
    }
}
