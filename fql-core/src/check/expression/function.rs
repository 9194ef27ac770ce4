//! Computed functions as the checker holds them.
//!
//! They are closures over syntax, and never reach the IR: `inline` checks a function's body anew
//! for each call.

use std::rc::Rc;

use fql_syntax::ast::{DeclKind, Ident};

use super::Lets;
use crate::builtins::Builtin;
use crate::check::builtin::ImplicitInput;
use crate::check::scope::{Deferred, Operand, Scope};
use crate::ir::Expr;
use crate::source::lookup::Declared;

#[derive(Clone)]
pub(in crate::check) enum Function<'db> {
    /// `p => p.age > 40`
    Lambda { params: &'db [Ident], body: Deferred<'db> },
    /// `.age > 40`, where an entry function is expected. Its parameter is `it`.
    ImplicitLambda(Deferred<'db>),
    /// A `fn`, with the scope of its body.
    Declared(Declared<'db>, Scope<'db>),
    /// A built-in, with the scope in which it was named.
    Builtin(&'static Builtin, Scope<'db>),
    /// `inner |> filter(step)` if it `filters`, and else `inner |> map(step)`.
    Derived { inner: Rc<Function<'db>>, step: Rc<Function<'db>>, filters: bool },
    /// `if condition then f else g`
    Conditional { condition: Expr, then: Rc<Function<'db>>, otherwise: Rc<Function<'db>> },
    /// One that has captured these locals, such as `(let n = …; x => x + n)`.
    WithLets { lets: Lets, inner: Rc<Function<'db>> },
}

impl<'db> From<Function<'db>> for Operand<'db> {
    fn from(function: Function<'db>) -> Operand<'db> {
        Operand::Function(Rc::new(function))
    }
}

impl<'db> Function<'db> {
    /// The names of its parameters, where it declares them.
    pub fn parameters(&self) -> Vec<&'db Ident> {
        match self {
            Function::Lambda { params, .. } => params.iter().collect(),
            Function::Declared(declared, _) => match &declared.ast.kind {
                DeclKind::Fn { params, .. } => params.iter().map(|param| &param.name).collect(),
                _ => Vec::new(),
            },
            Function::Derived { inner, .. }
            | Function::WithLets { inner, .. }
            | Function::Conditional { then: inner, .. } => inner.parameters(),
            Function::ImplicitLambda(_) | Function::Builtin(..) => Vec::new(),
        }
    }

    /// How many arguments it takes as an entry function. One that names none takes just the entry.
    pub fn arity(&self) -> usize {
        self.parameters().len().max(1)
    }

    pub fn scope(&self) -> &Scope<'db> {
        match self {
            Function::Lambda { body, .. } | Function::ImplicitLambda(body) => &body.scope,
            Function::Declared(_, scope) | Function::Builtin(_, scope) => scope,
            Function::Derived { inner, .. }
            | Function::WithLets { inner, .. }
            | Function::Conditional { then: inner, .. } => inner.scope(),
        }
    }

    /// Its body, if it is a lambda of either kind.
    pub fn lambda_body(&self) -> Option<&Deferred<'db>> {
        match self {
            Function::Lambda { body, .. } | Function::ImplicitLambda(body) => Some(body),
            _ => None,
        }
    }

    /// The same function, where the aggregates that are written in its body get this input. Only a
    /// lambda changes: a `fn` means the same wherever it is used.
    pub fn with_implicit(&self, implicit: Option<Rc<ImplicitInput>>) -> Function<'db> {
        let rescoped = |body: &Deferred<'db>| body.scope.with_implicit(implicit).defer(body.expr);
        match self {
            Function::Lambda { params, body } => Function::Lambda { params, body: rescoped(body) },
            Function::ImplicitLambda(body) => Function::ImplicitLambda(rescoped(body)),
            other => other.clone(),
        }
    }
}
