//! Traversal of the syntax tree.

use crate::ast::{Decl, Expr, ExprKind, TupleItem, Type};

/// Runs one level of a recursion over a tree, on a new stack if this one is nearly full.
pub fn with_stack<T>(level: impl FnOnce() -> T) -> T {
    const RED_ZONE: usize = 64 * 1024;
    const NEW_STACK: usize = 1024 * 1024;
    stacker::maybe_grow(RED_ZONE, NEW_STACK, level)
}

// In a debug build, a derived `clone` of the deepest tree needs more than a thread's 2 MB.

impl Clone for Expr {
    fn clone(&self) -> Self {
        with_stack(|| Expr { kind: self.kind.clone(), span: self.span })
    }
}

impl Clone for Type {
    fn clone(&self) -> Self {
        with_stack(|| Type { kind: self.kind.clone(), span: self.span })
    }
}

impl Clone for Decl {
    fn clone(&self) -> Self {
        let Decl { name, kind, span, doc } = self;
        with_stack(|| Decl {
            name: name.clone(),
            kind: kind.clone(),
            span: *span,
            doc: doc.clone(),
        })
    }
}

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
                for arg in args.iter() {
                    f(&arg.value);
                }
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
            ExprKind::Tuple(items) => {
                for item in items.iter() {
                    match item {
                        TupleItem::Entry(arg) => f(&arg.value),
                        TupleItem::Spread(value) => f(value),
                    }
                }
            }
            ExprKind::Block { bindings, body } => {
                for (_, value) in bindings.iter() {
                    f(value);
                }
                f(body);
            }
        }
    }
}
