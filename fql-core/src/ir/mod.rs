//! The typed IR. The checker makes it, the planner rewrites it, and the engine runs either form.
//!
//! Every collection is an ordered list of rows here, and every tuple is positional: names, keys and
//! domains live in the types. Functions don't appear, since the checker expands each call.
//!
//! [`Op`] lists the operations, [`View`] names their arguments, and [`validate()`] checks their
//! shape.

mod binders;
mod build;
mod fold;
mod locals;
mod op;
mod risk;
mod step;
mod validate;
mod view;

use std::iter::once;
use std::sync::Arc;

pub use build::{Builder, Lets};
pub use locals::{Local, LocalSet};
pub use op::*;
pub use risk::Risk;
pub use step::*;
pub use validate::{Malformed, validate};
pub use view::*;

use crate::types::Type;
use crate::value::Value;

/// A node of up to this many operations is too shallow to overflow the stack when it is dropped.
const SHALLOW: u32 = 64;
/// A tuple with this many operations is worth a name, however simple its fields are.
const LARGE_TUPLE: u32 = 256;

/// An operation and its arguments. Cloning is cheap.
#[derive(Clone, Debug)]
pub struct Expr(Arc<Node>);

#[derive(Debug)]
pub struct Node {
    pub op: Op,
    /// For going through all arguments alike. [`Expr::view`] says which is which.
    pub args: Vec<Expr>,
    pub ty: Type,
    /// The locals that it reads and doesn't bind.
    pub free: LocalSet,
    /// The highest risk of any operation in it.
    pub risk: Risk,
    /// How many operations it has as a tree.
    pub size: u32,
}

impl std::ops::Deref for Expr {
    type Target = Node;

    fn deref(&self) -> &Node {
        &self.0
    }
}

impl PartialEq for Expr {
    fn eq(&self, other: &Expr) -> bool {
        self.is(other)
            || crate::grow(|| self.op == other.op && self.ty == other.ty && self.args == other.args)
    }
}

impl Eq for Expr {}

impl Drop for Node {
    fn drop(&mut self) {
        if self.size > SHALLOW {
            crate::grow(|| self.args.clear());
        }
    }
}

impl Expr {
    /// The operation, or its result where the arguments already decide it.
    pub fn new(op: Op, args: Vec<Expr>, ty: Type) -> Expr {
        fold::fold(op, args, ty)
    }

    fn unfolded(op: Op, args: Vec<Expr>, ty: Type) -> Expr {
        let mut free = match op {
            Op::Local(local) | Op::Recur(local, _) => LocalSet::of(local),
            _ => LocalSet::default(),
        };
        let mut risk = op.risk(&args);
        let mut size = 1u32;

        for (position, arg) in args.iter().enumerate() {
            free.add(&arg.free, op.binders(position, args.len()));
            risk = risk.max(arg.risk);
            size = size.saturating_add(arg.size);
        }

        Expr(Arc::new(Node { op, args, ty, free, risk, size }))
    }

    /// Whether both are the very same node.
    pub fn is(&self, other: &Expr) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// A number that tells this node from all others that exist now.
    pub fn address(&self) -> usize {
        Arc::as_ptr(&self.0) as usize
    }

    /// The operation and its arguments, for matching.
    pub fn parts(&self) -> (&Op, &[Expr]) {
        (&self.op, &self.args)
    }

    pub fn is_leaf(&self) -> bool {
        self.args.is_empty()
    }

    pub fn as_const(&self) -> Option<&Value> {
        match &self.op {
            Op::Const(value) => Some(value),
            _ => None,
        }
    }

    pub fn as_local(&self) -> Option<Local> {
        match self.op {
            Op::Local(local) => Some(local),
            _ => None,
        }
    }

    /// The relation, if this is one in the store. It has a key, and its rows ascend by it.
    pub fn as_stored(&self) -> Option<&Table> {
        match &self.op {
            Op::Stored(table) => Some(table),
            _ => None,
        }
    }

    /// Whether it reads a table of any kind. That promises no key and no order.
    pub fn is_scan(&self) -> bool {
        matches!(self.op, Op::Stored(_) | Op::Scan(_))
    }

    /// A scan that reads only these columns, or all with `None`. Anything else stays as it is.
    pub fn with_columns(&self, columns: Option<Vec<usize>>) -> Expr {
        let op = match &self.op {
            Op::Stored(table) => Op::Stored(Arc::new(Table { columns, ..(**table).clone() })),
            Op::Scan(scan) => Op::Scan(Arc::new(Scan { columns, ..(**scan).clone() })),
            _ => return self.clone(),
        };
        Expr::new(op, Vec::new(), self.ty.clone())
    }

    /// How many key parts this has, if it is a stored relation.
    pub fn stored_key_parts(&self) -> usize {
        self.as_stored().map_or(0, |table| table.key_parts)
    }

    /// Whether this is a stored relation, and `keys` read the first parts of the key of its `row`.
    pub fn has_key_prefix(&self, row: Local, keys: &[Expr]) -> bool {
        self.as_stored().is_some_and(|table| keys.len() <= table.key_parts)
            && keys
                .iter()
                .enumerate()
                .all(|(part, key)| key.field_of(row) == Some(part))
    }

    /// The value inside a `Shared`, or else the expression itself.
    pub fn unshared(&self) -> &Expr {
        match self.parts() {
            (Op::Shared, [value]) => value,
            _ => self,
        }
    }

    /// The optional value inside a `Narrow`, or else the expression itself.
    pub fn unnarrowed(&self) -> &Expr {
        match self.parts() {
            (Op::Narrow, [value]) => value,
            _ => self,
        }
    }

    /// The position of the field of `row` that this reads, if that is all it does.
    pub fn field_of(&self, row: Local) -> Option<usize> {
        match self.parts() {
            (Op::Attr(position), [tuple]) if tuple.as_local() == Some(row) => Some(*position),
            _ => None,
        }
    }

    pub fn is_bool(&self, truth: bool) -> bool {
        self.as_const().and_then(Value::as_bool) == Some(truth)
    }

    pub fn reads(&self, local: Local) -> bool {
        self.free.contains(local)
    }

    /// Whether repeating it costs no more than naming it.
    pub fn is_trivial(&self) -> bool {
        match self.parts() {
            (Op::Attr(_), [tuple]) => tuple.is_trivial(),
            (Op::Tuple, fields) => self.size < LARGE_TUPLE && fields.iter().all(Expr::is_trivial),
            (Op::Const(_) | Op::Unread | Op::Local(_) | Op::Global(_) | Op::Var(..), _) => true,
            _ => self.is_scan(),
        }
    }

    /// The same value under a type with the same layout.
    pub fn retyped(&self, ty: Type) -> Expr {
        if self.ty == ty {
            return self.clone();
        }

        Expr(Arc::new(Node {
            op: self.op.clone(),
            args: self.args.clone(),
            ty,
            free: self.free.clone(),
            risk: self.risk,
            size: self.size,
        }))
    }

    /// The same operation with other arguments, or this very node if they are the same.
    pub fn with_args(&self, args: Vec<Expr>) -> Expr {
        if args.len() == self.args.len() && args.iter().zip(&self.args).all(|(a, b)| a.is(b)) {
            return self.clone();
        }
        Expr::new(self.op.clone(), args, self.ty.clone())
    }

    /// A step's arguments other than its input.
    pub fn after_input(&self) -> &[Expr] {
        self.args.get(1..).unwrap_or_default()
    }

    /// The same step over another input.
    pub fn with_input(&self, input: Expr) -> Expr {
        self.with_args(once(input).chain(self.after_input().iter().cloned()).collect())
    }

    /// A new node with this operation and type, its first argument `input`, and then `rest`.
    pub fn rebuilt(&self, input: Expr, rest: impl IntoIterator<Item = Expr>) -> Expr {
        Expr::step(self.op.clone(), input, rest, self.ty.clone())
    }

    /// The same operation with each argument changed. `change` also gets the argument's position.
    pub fn map_args(&self, mut change: impl FnMut(usize, &Expr) -> Expr) -> Expr {
        crate::grow(|| {
            self.with_args(self.args.iter().enumerate().map(|(i, a)| change(i, a)).collect())
        })
    }

    /// The first expression that passes the test: this one, or one inside it.
    pub fn find(&self, test: &mut impl FnMut(&Expr) -> bool) -> Option<&Expr> {
        if test(self) {
            return Some(self);
        }
        crate::grow(|| self.args.iter().find_map(|arg| arg.find(test)))
    }

    /// Whether this expression or one inside it passes the test.
    pub fn contains(&self, test: &mut impl FnMut(&Expr) -> bool) -> bool {
        self.find(test).is_some()
    }

    /// Shows the visitor this expression, and then each one inside it.
    pub fn visit(&self, visitor: &mut impl FnMut(&Expr)) {
        self.contains(&mut |expr| {
            visitor(expr);
            false
        });
    }

    /// The conditions of which this is the `and`.
    pub fn conjuncts(&self) -> Vec<Expr> {
        match self.op {
            Op::And => self.args.clone(),
            _ if self.is_bool(true) => Vec::new(),
            _ => vec![self.clone()],
        }
    }
}
