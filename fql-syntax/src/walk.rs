//! Traversal of the syntax tree.

use crate::ast::{Expr, ExprKind, TupleItem};

impl Expr {
    /// Calls `f` with each direct child, in source order.
    pub fn for_each_child<'a>(&'a self, f: &mut dyn FnMut(&'a Expr)) {
        match &self.kind {
            ExprKind::Literal(_)
            | ExprKind::Name(_)
            | ExprKind::Param(_)
            | ExprKind::Dot(_)
            | ExprKind::Error => {}
            ExprKind::Attr { receiver: child, .. }
            | ExprKind::Unwrap(child)
            | ExprKind::Unary { operand: child, .. }
            | ExprKind::Lambda { body: child, .. } => f(child),
            ExprKind::Call { callee, args, .. } => {
                f(callee);
                args.iter().for_each(|arg| f(&arg.value));
            }
            ExprKind::Binary { left, right, .. } | ExprKind::Pipe { input: left, step: right } => {
                f(left);
                f(right);
            }
            ExprKind::If { condition, then, otherwise } => {
                f(condition);
                f(then);
                f(otherwise);
            }
            ExprKind::Paren(items) | ExprKind::List(items) => items.iter().for_each(f),
            ExprKind::Tuple(items) => items.iter().for_each(|item| match item {
                TupleItem::Entry(arg) => f(&arg.value),
                TupleItem::Spread(value) => f(value),
            }),
            ExprKind::Block { bindings, body } => {
                bindings.iter().for_each(|(_, value)| f(value));
                f(body);
            }
        }
    }
}
