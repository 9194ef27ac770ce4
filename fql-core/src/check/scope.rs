//! What an expression can see, and what it can turn out to be.

use std::cell::Cell;
use std::rc::Rc;

use fql_syntax::ast;

use super::builtin::ImplicitInput;
use super::environment::Changes;
use super::expression::function::Function;
use super::expression::narrowing::AccessPath;
use crate::ir::Expr;
use crate::source::{Item, Site};
use crate::types::{Name, Path, State};

/// What an expression turns out to be. Only a value has a type and reaches the IR.
#[derive(Clone)]
pub(super) enum Operand<'db> {
    Value(Expr),
    Database(Database),
    Function(Rc<Function<'db>>),
}

/// `db` or a database inside it, in one state. With the path of any other entry, it says where
/// that entry is read.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Database {
    pub path: Path,
    pub state: State,
    pub changes: Changes,
    /// The tuple of the entries that a branch has gained.
    pub extras: Option<Expr>,
    /// Whether it came out of a `let`, so that nothing can be written through it.
    pub is_snapshot: bool,
}

/// An expression with the scope in which it stands, like a closure. It is checked later, and maybe
/// many times: the body of a lambda, a default or a condition.
#[derive(Clone)]
pub(super) struct Deferred<'db> {
    pub expr: &'db ast::Expr,
    pub scope: Scope<'db>,
}

/// What names mean at one place in the text. It is persistent: an inner scope is a cheap copy.
#[derive(Clone)]
pub(super) struct Scope<'db> {
    /// The statement that holds the text.
    pub item: Item<'db>,
    /// The `database` that the text stands in.
    pub namespace: Path,
    /// The version of the stored relations that `db` means.
    pub state: State,
    /// The entries that `db` has gained or lost by then.
    pub changes: Changes,
    pub purpose: Purpose,
    /// The innermost local, which leads to the others.
    pub locals: Option<Rc<Binding<'db>>>,
    /// The optionals that a condition has shown to be present.
    pub present: Rc<[AccessPath]>,
    /// What an aggregate gets as its input.
    pub implicit: Option<Rc<ImplicitInput>>,
}

/// On whose behalf text is checked.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Purpose {
    /// For a declaration that the database keeps, which can't read a program's `let`s.
    pub stored: bool,
    /// For another entry than the statement's own, so what it uses is that entry's business.
    pub foreign: bool,
}

/// A local name: a parameter, `it`, or the `let` of a block.
pub(super) struct Binding<'db> {
    pub name: Name,
    pub operand: Operand<'db>,
    /// Where the name is written. `it` never is.
    pub site: Option<Site>,
    /// Whether any text has used it so far.
    pub read: Cell<bool>,
    pub outer: Option<Rc<Binding<'db>>>,
}

pub(super) const IT: Name = Name::new_static("it");

impl<'db> Scope<'db> {
    pub fn new(item: Item<'db>, changes: Changes) -> Scope<'db> {
        Scope {
            item,
            namespace: Path::default(),
            state: State::default(),
            changes,
            purpose: Purpose::default(),
            locals: None,
            present: Rc::new([]),
            implicit: None,
        }
    }

    /// The scope of another statement's text, in the same state of the database.
    pub fn moved_to(&self, item: Item<'db>, namespace: Path) -> Scope<'db> {
        Scope {
            namespace,
            state: self.state,
            purpose: self.purpose,
            ..Scope::new(item, self.changes.clone())
        }
    }

    pub fn bind(&self, name: Name, operand: Operand<'db>, site: Option<Site>) -> Scope<'db> {
        let binding =
            Binding { name, operand, site, read: Cell::new(false), outer: self.locals.clone() };
        Scope { locals: Some(Rc::new(binding)), ..self.clone() }
    }

    pub fn with_it(&self, it: Expr) -> Scope<'db> {
        self.bind(IT, Operand::Value(it), None)
    }

    pub fn with_implicit(&self, implicit: Option<Rc<ImplicitInput>>) -> Scope<'db> {
        Scope { implicit, ..self.clone() }
    }

    /// The locals, innermost first.
    pub fn bindings(&self) -> impl Iterator<Item = &Rc<Binding<'db>>> {
        std::iter::successors(self.locals.as_ref(), |binding| binding.outer.as_ref())
    }

    pub fn local(&self, name: &str) -> Option<&Rc<Binding<'db>>> {
        self.bindings().find(|binding| binding.name == name)
    }

    /// What `db` stands for.
    pub fn database(&self) -> Database {
        Database::new(Path::default(), self.state, self.changes.clone())
    }

    pub fn defer(&self, expr: &'db ast::Expr) -> Deferred<'db> {
        Deferred { expr, scope: self.clone() }
    }
}

impl Database {
    pub fn new(path: Path, state: State, changes: Changes) -> Database {
        Database { path, state, changes, extras: None, is_snapshot: false }
    }

    /// Another path in the same state.
    pub fn at(&self, path: Path) -> Database {
        Database { path, extras: None, ..self.clone() }
    }
}

/// The expression without the brackets around it.
pub(super) fn unbracketed(mut expr: &ast::Expr) -> &ast::Expr {
    while let ast::ExprKind::Paren(inner) = &expr.kind
        && let [only] = inner.as_slice()
    {
        expr = only;
    }
    expr
}
