//! The call that an expression is, by syntax alone.

use fql_syntax::ast::{Arg, Expr, ExprKind, Ident};

/// A call of a plain name: `name(args)`, `piped |> name(args)` or `piped |> name`.
#[derive(Clone, Copy)]
pub struct TopLevelCall<'a> {
    pub name: &'a Ident,
    pub piped: Option<&'a Expr>,
    /// The arguments in brackets.
    pub args: &'a [Arg],
}

impl<'a> TopLevelCall<'a> {
    /// The first argument, whether it is piped or not, and those after it.
    pub fn input_and_rest(&self) -> Option<(&'a Expr, &'a [Arg])> {
        match (self.piped, self.args) {
            (Some(input), rest) => Some((input, rest)),
            (None, [first, rest @ ..]) => Some((&first.value, rest)),
            (None, []) => None,
        }
    }
}

/// The outermost call of an expression, which for a pipeline is its last step.
pub fn top_level_call(expr: &Expr) -> Option<TopLevelCall<'_>> {
    match &expr.kind {
        ExprKind::Call { callee, args, optional: false } => match &callee.kind {
            ExprKind::Name(name) => Some(TopLevelCall { name, piped: None, args }),
            _ => None,
        },
        ExprKind::Pipe { input, step } => {
            let piped = Some(&**input);
            match &step.kind {
                ExprKind::Name(name) => Some(TopLevelCall { name, piped, args: &[] }),
                ExprKind::Call { .. } => Some(TopLevelCall { piped, ..top_level_call(step)? }),
                _ => None,
            }
        }
        ExprKind::Paren(inner) if inner.len() == 1 => top_level_call(&inner[0]),
        _ => None,
    }
}
