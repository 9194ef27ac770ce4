//! The rules for `Let`s inside an expression: inlining them, and floating the others outwards.
//!
//! ```text
//! before  (let x = f(row); {a: x, b: x + 1}).a
//! after   f(row)
//! ```

use crate::ir::{Expr, Lets, Local, View};
use crate::plan::Planner;

impl Planner<'_> {
    pub(super) fn inline_let(&self, local: Local, value: &Expr, body: &Expr) -> Option<Expr> {
        if value.is_trivial() || count_reads(body, local, 2) < 2 {
            return Some(self.ir.substitute(body, local, value));
        }

        match value.view() {
            // With a name for each field, those that are read once can be inlined in turn.
            View::Tuple { .. } => {
                let mut lets = Lets::new(&self.ir);
                let tuple = value.map_args(|_, field| {
                    if field.is_trivial() {
                        field.clone()
                    } else {
                        lets.name(field.clone())
                    }
                });
                Some(lets.around(self.ir.substitute(body, local, &tuple)))
            }
            // `let x = (let y = a; b); c` is `let y = a; let x = b; c`.
            View::Let { local: inner, value: inner_value, body: inner_body }
                if !body.reads(inner) || inner == local =>
            {
                let rest = Expr::bind(local, inner_body.clone(), body.clone());
                Some(Expr::bind(inner, inner_value.clone(), rest))
            }
            _ => None,
        }
    }

    /// Moves a `Let` from an operation's input to around the operation, which then sees its body.
    pub(super) fn float_let_out(&self, expr: &Expr) -> Option<Expr> {
        let input = match expr.view() {
            View::Attr { tuple, .. } => tuple,
            View::Defined { value } => value,
            View::Exists { input }
            | View::Take { input, .. }
            | View::Skip { input, .. }
            | View::Numbered { input } => input,
            _ => expr.row_local().and(expr.input())?,
        };
        let View::Let { local, value, body } = input.view() else {
            return None;
        };

        let own = self.unread_by(expr, local);
        let body = self.ir.rename(body, local, own);
        Some(Expr::bind(own, value.clone(), expr.with_input(body)))
    }
}

/// How often `expr` reads `local`, counting no further than `enough`.
fn count_reads(expr: &Expr, local: Local, enough: usize) -> usize {
    if !expr.reads(local) {
        return 0;
    }
    if expr.is_leaf() {
        return 1;
    }

    let mut count = 0;
    for (position, arg) in expr.args.iter().enumerate() {
        if count < enough && !expr.binders(position).contains(&local) {
            count += crate::grow(|| count_reads(arg, local, enough - count));
        }
    }
    count
}
