//! What `defined(…)` proves about optionals.

use std::rc::Rc;
use std::sync::Arc;

use fql_syntax::ast::{self, BinaryOp, ExprKind, Literal, UnaryOp};

use crate::builtins::{Implementation, Operator};
use crate::check::Checker;
use crate::check::names::Resolution;
use crate::check::scope::{IT, Scope, unbracketed};
use crate::ir::{Expr, Op};
use crate::source::{TopLevelCall, top_level_call};
use crate::types::{Domain, Name, Type};

/// A name, `it` or a parameter, followed by any dots.
#[derive(Clone, PartialEq, Eq)]
pub(in crate::check) struct AccessPath {
    root: Root,
    pub names: Vec<Name>,
}

#[derive(Clone, PartialEq, Eq)]
enum Root {
    /// A local, by how many others are outside it.
    Local(usize),
    Name(Name),
    Param(Name),
}

impl Root {
    fn of(name: &Name, scope: &Scope) -> Root {
        match scope.bindings().skip_while(|binding| binding.name != *name).count() {
            0 => Root::Name(name.clone()),
            depth => Root::Local(depth),
        }
    }
}

impl AccessPath {
    fn of(expr: &ast::Expr, scope: &Scope) -> Option<AccessPath> {
        let (mut access, name) = match &unbracketed(expr).kind {
            ExprKind::Name(name) => {
                return Some(AccessPath { root: Root::of(&name.text, scope), names: Vec::new() });
            }
            ExprKind::Param(name) => {
                return Some(AccessPath {
                    root: Root::Param(name.text.clone()),
                    names: Vec::new(),
                });
            }
            ExprKind::Unwrap(inner) => return AccessPath::of(inner, scope),
            ExprKind::Dot(name) => {
                (AccessPath { root: Root::of(&IT, scope), names: Vec::new() }, name.text.clone())
            }
            ExprKind::Attr { receiver, name, .. } => {
                (AccessPath::of(receiver, scope)?, name.text.clone())
            }
            ExprKind::Call { callee, args, optional: false } => match args.as_slice() {
                [
                    ast::Arg {
                        name: None,
                        value: ast::Expr { kind: ExprKind::Literal(Literal::String(text)), .. },
                    },
                ] => (AccessPath::of(callee, scope)?, text.into()),
                _ => return None,
            },
            _ => return None,
        };

        access.names.push(name);
        Some(access)
    }

    /// Whether it starts with the scope's innermost local.
    pub fn starts_innermost(&self, scope: &Scope) -> bool {
        self.root == Root::Local(scope.bindings().count())
    }

    fn is_proved(&self, scope: &Scope) -> bool {
        scope
            .present
            .iter()
            .any(|known| known.root == self.root && known.names.starts_with(&self.names))
    }
}

pub(in crate::check) fn is_present(expr: &ast::Expr, scope: &Scope) -> bool {
    !scope.present.is_empty()
        && AccessPath::of(expr, scope).is_some_and(|access| access.is_proved(scope))
}

pub(super) fn it_is_present(scope: &Scope) -> bool {
    !scope.present.is_empty()
        && AccessPath { root: Root::of(&IT, scope), names: Vec::new() }.is_proved(scope)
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
        Scope {
            present: scope.present.iter().cloned().chain(proved).collect::<Rc<_>>(),
            ..scope.clone()
        }
    }

    /// What is present where `condition` is `truth`.
    pub(in crate::check) fn proved_by(
        &self,
        condition: &ast::Expr,
        truth: bool,
        scope: &Scope<'db>,
    ) -> Vec<AccessPath> {
        let mut proved = Vec::new();
        let mut open = vec![(condition, truth)];
        let is_absent = |expr: &ast::Expr| expr.kind == ExprKind::Literal(Literal::Absent);
        while let Some((condition, truth)) = open.pop() {
            let condition = unbracketed(condition);
            match &condition.kind {
                ExprKind::Unary { op: UnaryOp::Not, operand } => open.push((operand, !truth)),
                ExprKind::Binary { op, left, right, .. } => match (op, truth) {
                    (BinaryOp::And, true) | (BinaryOp::Or, false) => {
                        open.extend([(&**left, truth), (&**right, truth)])
                    }
                    (BinaryOp::Ne, true) | (BinaryOp::Eq, false) if is_absent(right) => {
                        proved.extend(AccessPath::of(left, scope));
                    }
                    _ => {}
                },
                _ if truth => {
                    let tested = self.call_of(Operator::Defined, condition, scope);
                    proved.extend(tested.and_then(|tested| AccessPath::of(tested, scope)));
                }
                _ => {}
            }
        }

        proved
    }

    /// The argument, if `expr` calls this built-in with just one.
    pub(in crate::check) fn call_of<'e>(
        &self,
        operator: Operator,
        expr: &'e ast::Expr,
        scope: &Scope<'db>,
    ) -> Option<&'e ast::Expr> {
        let TopLevelCall { name, piped: input, args } = top_level_call(expr)
            .filter(|call| crate::builtins::unqualified(&call.name.text) == operator.name())?;
        match (self.operator_named(&name.text, scope), input, args) {
            (Some(_), Some(input), []) => Some(input),
            (Some(_), None, [ast::Arg { name: None, value }]) => Some(value),
            _ => None,
        }
    }

    /// The built-in operator that a name stands for, unless the program shadows it.
    pub(in crate::check) fn operator_named(
        &self,
        name: &Name,
        scope: &Scope<'db>,
    ) -> Option<Operator> {
        crate::builtins::find(name)?;
        match self.resolve(name, scope)? {
            Resolution::Builtin(crate::builtins::Builtin {
                implementation: Implementation::Operator(op),
                ..
            }) => Some(*op),
            _ => None,
        }
    }
}

/// The value with a type that says that it, and the attribute at `names`, are present.
pub(in crate::check) fn narrowed(value: &Expr, names: &[Name]) -> Expr {
    let value = value.narrow();
    let Some((name, rest)) = names.split_first() else {
        return value;
    };

    match (&value.ty, value.ty.position(name)) {
        (Type::Domain(domain), _) => {
            let present = domain.present.iter().cloned().chain([names.to_vec()]).collect();
            value.retyped(Type::Domain(Arc::new(Domain { present, ..(**domain).clone() })))
        }
        (Type::Tuple(_) | Type::Group(_), Some(position)) => {
            let mut entries = value.entries();
            entries[position].1 = narrowed(&entries[position].1, rest);
            let ty = value.ty.with_fields(
                entries
                    .iter()
                    .map(|(field, value)| field.with_type(value.ty.clone()))
                    .collect(),
            );
            if ty == value.ty {
                return value;
            }
            Expr::new(Op::Tuple, entries.into_iter().map(|(_, value)| value).collect(), ty)
        }
        _ => value,
    }
}
