//! Pipes. The input becomes the first argument of the name that the step starts with:
//!
//! ```text
//! x |> f(a)          f(x, a)
//! x |> first!.name   first(x)!.name
//! x |> sum(.a) / 2   sum(x, .a) / 2
//! ```

use fql_syntax::ast::{self, ExprKind};

use super::call::{Argument, CallSyntax};
use crate::check::scope::{Operand, Scope, unbracketed};
use crate::check::{CheckResult, Checker};
use crate::ir::Expr;

const NOT_A_STEP: &str = "what follows `|>` must start with a function's name";

impl<'db> Checker<'db> {
    pub(super) fn pipe(
        &mut self,
        input: &'db ast::Expr,
        step: &'db ast::Expr,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        let operand = self.operand_or_unknown(input, scope);
        self.note_step(&operand, step, scope);

        // An error about the input points at its last step, not at the whole pipeline.
        let span = match &input.kind {
            ExprKind::Pipe { step: last, .. } => last.span,
            _ => input.span,
        };
        self.pipe_into(Argument::checked(operand, self.site(scope, span)), step, scope)
    }

    /// Checks `step`, and hands the input down its left edge until that reaches a callee.
    fn pipe_into(
        &mut self,
        input: Argument<'db>,
        step: &'db ast::Expr,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        let site = self.site(scope, step.span);
        if self.is_pipe_target(step, scope) {
            let callee = self.operand(step, scope);
            let syntax = CallSyntax { callee: step, args: &[], optional: false, site };
            return self.call(callee, Some(input), syntax, scope);
        }

        crate::grow(|| match &step.kind {
            ExprKind::Call { callee, args, optional } => {
                let syntax = CallSyntax { callee, args, optional: *optional, site };
                if self.is_pipe_target(callee, scope) {
                    let callee = self.operand(callee, scope);
                    self.call(callee, Some(input), syntax, scope)
                } else {
                    let callee = self.pipe_into(input, callee, scope);
                    self.call(callee, None, syntax, scope)
                }
            }
            ExprKind::Attr { receiver, name, optional } => {
                let operand = self.pipe_into(input, receiver, scope)?;
                self.attribute(operand, self.site(scope, receiver.span), name, *optional, scope)
            }
            ExprKind::Unwrap(inner) => {
                let value = self.pipe_into_value(input, inner, scope)?;
                Ok(Operand::Value(self.unwrap_operator(value, site, scope)))
            }
            ExprKind::Binary { left, .. } => {
                let left = self.pipe_into_value(input, left, scope);
                self.binary(step, left, scope).map(Operand::Value)
            }
            ExprKind::Paren(inner) if inner.len() == 1 => self.pipe_into(input, &inner[0], scope),
            ExprKind::Error => Err(self.already_reported()),
            ExprKind::Dot(name) => {
                let name = &name.text;
                let hint = format!(
                    "write `values(.{name})` for a collection, or `(…).{name}` for a tuple"
                );
                Err(self.mismatch(site, NOT_A_STEP).hint(hint).done())
            }
            _ => Err(self.mismatch(site, NOT_A_STEP).done()),
        })
    }

    fn pipe_into_value(
        &mut self,
        input: Argument<'db>,
        step: &'db ast::Expr,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        let operand = self.pipe_into(input, step, scope)?;
        self.value_of(operand, self.site(scope, step.span), scope)
    }

    /// Whether the input goes to this callee: a lambda, or a whole name such as `f` or `eu.f`.
    fn is_pipe_target(&mut self, expr: &'db ast::Expr, scope: &Scope<'db>) -> bool {
        match &unbracketed(expr).kind {
            ExprKind::Name(_) | ExprKind::Lambda { .. } => true,
            // `eu.f` is one name if `eu` is a database. In `first.name`, the target is `first`.
            ExprKind::Attr { receiver, .. } if self.is_pipe_target(receiver, scope) => {
                let receiver = self.speculate(|checker| checker.operand(receiver, scope));
                matches!(receiver, Some(Operand::Database(_)))
            }
            _ => false,
        }
    }
}
