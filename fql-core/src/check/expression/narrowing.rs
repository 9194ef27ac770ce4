//! Flow narrowing: where `defined(a)` must be true, `a` has the type `T` and no longer `T?`.
//!
//! ```text
//! if defined(.boss) then .boss.name else "nobody"
//! ```
//!
//! It works on syntax. A scope lists the access paths that the conditions around it have proved
//! present, and an expression that is such a path is wrapped in `Narrow`. What a `filter` proves
//! outlives any scope, so that goes into the type of its rows: see `narrowed`.

use std::sync::Arc;

use fql_syntax::ast::{self, BinaryOp, ExprKind, Literal, UnaryOp};

use super::tuple::only_string_argument;
use crate::builtins::{self, Builtin, Implementation, Operator};
use crate::check::Checker;
use crate::check::names::Resolution;
use crate::check::scope::{IT, Scope, unbracketed};
use crate::ir::{Expr, Op};
use crate::source::{TopLevelCall, top_level_call};
use crate::types::{Domain, Name, Type};

/// What can be narrowed: a name, `it` or a parameter, followed by any attributes.
#[derive(Clone, PartialEq, Eq)]
pub(in crate::check) struct AccessPath {
    root: Root,
    pub names: Vec<Name>,
}

#[derive(Clone, PartialEq, Eq)]
enum Root {
    /// A local by its depth, where the outermost is 1. Its name won't do, since an inner local may
    /// shadow it.
    Local(usize),
    Global(Name),
    Param(Name),
}

impl AccessPath {
    /// The path that an expression is, if it is one.
    fn of(expr: &ast::Expr, scope: &Scope) -> Option<AccessPath> {
        match &unbracketed(expr).kind {
            ExprKind::Name(name) => Some(AccessPath::of_name(&name.text, scope)),
            ExprKind::Param(name) => {
                Some(AccessPath { root: Root::Param(name.text.clone()), names: Vec::new() })
            }
            ExprKind::Unwrap(inner) => AccessPath::of(inner, scope),
            ExprKind::Dot(name) => Some(AccessPath::of_name(&IT, scope).then(name.text.clone())),
            ExprKind::Attr { receiver, name, .. } => {
                Some(AccessPath::of(receiver, scope)?.then(name.text.clone()))
            }
            // `t("a")` is `t.a`.
            ExprKind::Call { callee, args, optional: false } => {
                let (name, _) = only_string_argument(args)?;
                Some(AccessPath::of(callee, scope)?.then(name))
            }
            _ => None,
        }
    }

    fn of_name(name: &Name, scope: &Scope) -> AccessPath {
        let root = match scope.bindings().skip_while(|binding| binding.name != *name).count() {
            0 => Root::Global(name.clone()),
            depth => Root::Local(depth),
        };
        AccessPath { root, names: Vec::new() }
    }

    fn then(mut self, name: Name) -> AccessPath {
        self.names.push(name);
        self
    }

    /// Whether it starts with the scope's innermost local.
    pub fn starts_innermost(&self, scope: &Scope) -> bool {
        self.root == Root::Local(scope.bindings().count())
    }

    /// If `a?.b` is present then so is `a`: a path proves its prefixes too.
    fn is_proved(&self, scope: &Scope) -> bool {
        let proves =
            |known: &AccessPath| known.root == self.root && known.names.starts_with(&self.names);
        scope.present.iter().any(proves)
    }
}

/// Whether the conditions around an expression prove it present.
pub(in crate::check) fn is_present(expr: &ast::Expr, scope: &Scope) -> bool {
    !scope.present.is_empty()
        && AccessPath::of(expr, scope).is_some_and(|path| path.is_proved(scope))
}

pub(super) fn it_is_present(scope: &Scope) -> bool {
    !scope.present.is_empty() && AccessPath::of_name(&IT, scope).is_proved(scope)
}

impl<'db> Checker<'db> {
    /// The scope in which `condition` is known to be `truth`.
    pub(in crate::check) fn assuming(
        &self,
        condition: &ast::Expr,
        truth: bool,
        scope: &Scope<'db>,
    ) -> Scope<'db> {
        let proved = self.proved_by(condition, truth, scope);
        if proved.is_empty() {
            return scope.clone();
        }
        let present = scope.present.iter().cloned().chain(proved).collect();
        Scope { present, ..scope.clone() }
    }

    /// The paths that are present where `condition` is `truth`.
    pub(in crate::check) fn proved_by(
        &self,
        condition: &ast::Expr,
        truth: bool,
        scope: &Scope<'db>,
    ) -> Vec<AccessPath> {
        let is_absent = |expr: &ast::Expr| expr.kind == ExprKind::Literal(Literal::Absent);

        let mut proved = Vec::new();
        let mut known = vec![(condition, truth)];
        while let Some((condition, truth)) = known.pop() {
            let condition = unbracketed(condition);
            match &condition.kind {
                ExprKind::Unary { op: UnaryOp::Not, operand } => known.push((operand, !truth)),
                ExprKind::Binary { op, left, right, .. } => match (op, truth) {
                    (BinaryOp::And, true) | (BinaryOp::Or, false) => {
                        known.push((left, truth));
                        known.push((right, truth));
                    }
                    (BinaryOp::Ne, true) | (BinaryOp::Eq, false) if is_absent(right) => {
                        proved.extend(AccessPath::of(left, scope));
                    }
                    _ => {}
                },
                _ if truth => {
                    if let Some(tested) = self.argument_of(Operator::Defined, condition, scope) {
                        proved.extend(AccessPath::of(tested, scope));
                    }
                }
                _ => {}
            }
        }
        proved
    }

    /// The `x` of `operator(x)` or `x |> operator`, if `expr` is such a call of this built-in.
    pub(in crate::check) fn argument_of<'e>(
        &self,
        operator: Operator,
        expr: &'e ast::Expr,
        scope: &Scope<'db>,
    ) -> Option<&'e ast::Expr> {
        let TopLevelCall { name, piped, args } = top_level_call(expr)?;
        if builtins::unqualified(&name.text) != operator.name() {
            return None;
        }
        // The program may shadow the name.
        self.operator_named(&name.text, scope)?;

        match (piped, args) {
            (Some(value), []) | (None, [ast::Arg { name: None, value }]) => Some(value),
            _ => None,
        }
    }

    /// The built-in operator that a name stands for, unless the program shadows it.
    pub(in crate::check) fn operator_named(
        &self,
        name: &Name,
        scope: &Scope<'db>,
    ) -> Option<Operator> {
        // Most names are no built-in's, which is quicker to find out than what they resolve to.
        builtins::find(name)?;
        match self.resolve(name, scope)? {
            Resolution::Builtin(Builtin {
                implementation: Implementation::Operator(op), ..
            }) => Some(*op),
            _ => None,
        }
    }
}

/// The value, with a type that says that it is present, and so is each attribute along `names`.
pub(in crate::check) fn narrowed(value: &Expr, names: &[Name]) -> Expr {
    let value = value.narrow();
    let Some((name, rest)) = names.split_first() else {
        return value;
    };

    match (&value.ty, value.ty.position(name)) {
        // The attribute is in the entry that this key refers to, so the key's type remembers it.
        (Type::Domain(domain), _) => {
            let mut domain = Domain::clone(domain);
            domain.present.push(names.to_vec());
            value.retyped(Type::Domain(Arc::new(domain)))
        }
        (Type::Tuple(_) | Type::Group(_), Some(position)) => {
            let (mut fields, mut values): (Vec<_>, Vec<_>) = value.entries().into_iter().unzip();
            values[position] = narrowed(&values[position], rest);
            for (field, value) in fields.iter_mut().zip(&values) {
                *field = field.with_type(value.ty.clone());
            }

            let ty = value.ty.with_fields(fields);
            if ty == value.ty {
                return value;
            }
            Expr::new(Op::Tuple, values, ty)
        }
        _ => value,
    }
}
