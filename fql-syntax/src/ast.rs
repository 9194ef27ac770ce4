//! The syntax tree of one statement.
//!
//! Spans count bytes from the start of the statement's own text, so an edit elsewhere in the file
//! leaves the tree equal.

use smol_str::SmolStr;

/// A half-open range of bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Span {
        Span { start: start as u32, end: end as u32 }
    }

    /// The place between two bytes.
    pub fn empty(offset: u32) -> Span {
        Span { start: offset, end: offset }
    }

    /// The smallest span that covers both.
    pub fn to(self, other: Span) -> Span {
        Span { start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    pub fn shifted(self, by: u32) -> Span {
        Span { start: self.start + by, end: self.end + by }
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }

    /// Whether a cursor at `offset` is in the span or at either end of it.
    pub fn touches(self, offset: u32) -> bool {
        self.start <= offset && offset <= self.end
    }
}

/// A name without its backticks. The text is empty where a syntax error left the name out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ident {
    pub text: SmolStr,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Statement {
    pub kind: StatementKind,
    /// From the first token to the last, without the `;`.
    pub span: Span,
    /// The comments directly above, without their `#`.
    pub doc: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum StatementKind {
    Decl(Decl),
    Import {
        path: String,
        path_span: Span,
    },
    Param {
        name: Ident,
        ty: Type,
        default: Option<Expr>,
    },
    /// `let`, or `var` where it is mutable.
    Let {
        mutable: bool,
        name: Ident,
        ty: Option<Type>,
        value: Expr,
    },
    Begin,
    Commit,
    Rollback,
    /// `place := value`, or with an operator `place += value` and its like.
    Assign {
        place: Expr,
        op: Option<BinaryOp>,
        value: Expr,
    },
    Expr(Expr),
    /// Nothing could be recovered.
    Error,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Decl {
    pub name: Ident,
    pub kind: DeclKind,
    pub span: Span,
    pub doc: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DeclKind {
    Type(Type),
    Index(Expr),
    View(Expr),
    Relation {
        key: Vec<KeyPart>,
        value: Option<Type>,
        references: Vec<References>,
    },
    Fn {
        params: Vec<Param>,
        result: Option<Type>,
        body: Expr,
    },
    Database(Vec<Decl>),
    /// The keyword and name were read, and the rest was lost to a syntax error.
    Error,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct KeyPart {
    pub name: Ident,
    pub ty: Type,
    pub doc: Option<String>,
}

/// `references target(attributes…)`. The target is a dotted path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct References {
    pub target: Vec<Ident>,
    pub attributes: Vec<Ident>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Param {
    pub name: Ident,
    pub ty: Option<Type>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Type {
    pub kind: TypeKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TypeKind {
    /// `int`, `eu.shops`, `decimal(10, 2)`. An argument too large for `u32` is `u32::MAX`.
    Named {
        path: Vec<Ident>,
        args: Vec<u32>,
    },
    List(Box<Type>),
    Tuple(Vec<Attribute>),
    /// `(key…) -> value`, or `(key…)` for a relation of keys only.
    Relation {
        key: Vec<KeyPart>,
        value: Option<Box<Type>>,
    },
    Optional(Box<Type>),
    /// `T? where c` is `Where` around `Optional`.
    Where {
        base: Box<Type>,
        condition: Box<Expr>,
    },
    Fn,
    Error,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Attribute {
    pub name: Ident,
    pub kind: AttributeKind,
    pub doc: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum AttributeKind {
    Stored { ty: Type, default: Option<Expr> },
    Computed(Expr),
}

#[derive(Debug, PartialEq, Eq)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ExprKind {
    Literal(Literal),
    /// Any name, `it`, `db` and `_` included.
    Name(Ident),
    /// `$name`. The name's span leaves out the `$`.
    Param(Ident),
    /// `.name`, short for `it.name`.
    Dot(Ident),
    /// `receiver.name` or `receiver?.name`.
    Attr {
        receiver: Box<Expr>,
        name: Ident,
        optional: bool,
    },
    /// `callee(args…)` or `callee?(args…)`.
    Call {
        callee: Box<Expr>,
        args: Vec<Arg>,
        optional: bool,
    },
    /// `value!`
    Unwrap(Box<Expr>),
    Unary {
        op: UnaryOp,
        operand: Box<Expr>,
    },
    Binary {
        op: BinaryOp,
        op_span: Span,
        left: Box<Expr>,
        right: Box<Expr>,
    },
    /// `input |> step`, as written: the checker finds the name that `step` starts with.
    Pipe {
        input: Box<Expr>,
        step: Box<Expr>,
    },
    If {
        condition: Box<Expr>,
        then: Box<Expr>,
        otherwise: Box<Expr>,
    },
    Lambda {
        params: Vec<Ident>,
        body: Box<Expr>,
    },
    /// `(a)`, or the key of several parts `(a, b)`.
    Paren(Vec<Expr>),
    List(Vec<Expr>),
    Tuple(Vec<TupleItem>),
    /// `(let a = …; let b = …; body)`
    Block {
        bindings: Vec<(Ident, Expr)>,
        body: Box<Expr>,
    },
    Error,
}

/// Numbers and times keep their text, without `_` or `@`: the checker gives them their values.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Literal {
    Absent,
    Bool(bool),
    Int(SmolStr),
    Decimal(SmolStr),
    Float(SmolStr),
    /// With its escapes resolved.
    String(String),
    Date(SmolStr),
    Timestamp(SmolStr),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Arg {
    pub name: Option<Ident>,
    pub value: Expr,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TupleItem {
    Entry(Arg),
    Spread(Expr),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    Neg,
    Not,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    Or,
    And,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    In,
    NotIn,
    Coalesce,
    Range,
    RangeInclusive,
    Add,
    Sub,
    Mul,
    Div,
    FloorDiv,
    Rem,
}
