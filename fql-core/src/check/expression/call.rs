//! Calls and pipes.

use std::cell::Cell;
use std::rc::Rc;

use fql_syntax::ast::{self, ExprKind, Ident};

use super::function::Function;
use crate::check::builtin::ImplicitInput;
use crate::check::names::Resolution;
use crate::check::scope::{Deferred, Operand, Scope, unbracketed};
use crate::check::{CheckResult, Checker, unknown};
use crate::ir::Expr;
use crate::source::Site;

/// An argument. What it means depends on the callee, so it is checked only when that asks.
#[derive(Clone)]
pub(in crate::check) struct Argument<'db> {
    pub name: Option<&'db Ident>,
    pub site: Site,
    pub source: Source<'db>,
    /// Shared with its copies.
    visited: Rc<Cell<bool>>,
}

#[derive(Clone)]
pub(in crate::check) enum Source<'db> {
    Written(Deferred<'db>),
    Checked(Operand<'db>),
}

/// What a call gives where its function is undefined.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::check) enum OnUndefined {
    Fail,
    Absent,
}

impl<'db> Argument<'db> {
    pub fn checked(operand: Operand<'db>, site: Site) -> Argument<'db> {
        Argument {
            name: None,
            site,
            source: Source::Checked(operand),
            visited: Rc::new(Cell::new(true)),
        }
    }

    pub fn value(value: Expr, site: Site) -> Argument<'db> {
        Argument::checked(Operand::Value(value), site)
    }

    pub fn code(&self) -> Option<&Deferred<'db>> {
        match &self.source {
            Source::Written(code) => Some(code),
            Source::Checked(_) => None,
        }
    }
}

impl<'db> Checker<'db> {
    pub(in crate::check) fn written_argument(
        &self,
        name: Option<&'db Ident>,
        value: &'db ast::Expr,
        scope: &Scope<'db>,
    ) -> Argument<'db> {
        let source = Source::Written(scope.defer(value));
        Argument { name, site: self.site(scope, value.span), source, visited: Rc::default() }
    }

    pub(in crate::check) fn argument_operand(
        &mut self,
        arg: &Argument<'db>,
    ) -> CheckResult<Operand<'db>> {
        arg.visited.set(true);
        match &arg.source {
            Source::Written(code) => self.operand(code.expr, &code.scope),
            Source::Checked(Operand::Value(value)) if value.ty == crate::types::Type::Unknown => {
                Err(self.already_reported())
            }
            Source::Checked(operand) => Ok(operand.clone()),
        }
    }

    pub(in crate::check) fn argument(
        &mut self,
        arg: &Argument<'db>,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        let operand = self.argument_operand(arg)?;
        self.value_of(operand, arg.site, scope)
    }

    /// The argument as a ƒ: a lambda, a function's name, or else the body of a function of `it`.
    pub(in crate::check) fn argument_function(
        &mut self,
        arg: &Argument<'db>,
    ) -> CheckResult<Rc<Function<'db>>> {
        let is_function = |checker: &mut Self, code: &Deferred<'db>| match &unbracketed(code.expr)
            .kind
        {
            ExprKind::Lambda { .. } => true,
            ExprKind::Name(name) if name.text != "it" => match checker
                .resolve(&name.text, &code.scope)
            {
                Some(Resolution::Local(binding)) => matches!(binding.operand, Operand::Function(_)),
                Some(Resolution::Builtin(_) | Resolution::Helper(_)) => true,
                Some(Resolution::Global(_)) => {
                    matches!(
                        checker.speculate(|checker| checker.name_operand(name, &code.scope)),
                        Some(Operand::Function(_))
                    )
                }
                _ => false,
            },
            _ => false,
        };

        if let Some(code) = arg.code().filter(|code| !is_function(self, code)) {
            arg.visited.set(true);
            return Ok(Rc::new(Function::ImplicitLambda(code.clone()).further()));
        }

        match self.argument_operand(arg)? {
            Operand::Function(function)
                if matches!(
                    arg.code().map(|code| &code.expr.kind),
                    Some(ExprKind::Lambda { .. })
                ) =>
            {
                Ok(Rc::new(function.further()))
            }
            Operand::Function(function) => Ok(function),
            _ => Err(self.mismatch(arg.site, "this must be a function").done()),
        }
    }

    #[expect(clippy::too_many_arguments, reason = "they are the parts of a call's syntax")]
    pub(super) fn call_syntax(
        &mut self,
        operand: CheckResult<Operand<'db>>,
        callee: &'db ast::Expr,
        piped: Option<Argument<'db>>,
        args: &'db [ast::Arg],
        optional: bool,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        let written = args
            .iter()
            .map(|arg| self.written_argument(arg.name.as_ref(), &arg.value, scope));
        let args: Vec<Argument<'db>> = piped.into_iter().chain(written).collect();
        self.note_call(&operand, &args, site, scope);
        let undefined = if optional {
            OnUndefined::Absent
        } else {
            OnUndefined::Fail
        };
        let result =
            operand.and_then(|operand| self.call(operand, callee, &args, undefined, site, scope));
        if result.is_err() {
            for arg in args.iter() {
                self.check_skipped_argument(arg);
            }
        }
        result
    }

    /// Looks for mistakes in an argument that its call, having one itself, didn't get to.
    pub(in crate::check) fn check_skipped_argument(&mut self, arg: &Argument<'db>) {
        if let Some(code) = arg.code().filter(|_| !arg.visited.replace(true)) {
            let scope = code
                .scope
                .with_it(unknown())
                .with_implicit(Some(Rc::new(ImplicitInput::Unknown)));
            self.generic_depth += 1;
            if let Ok(Operand::Function(function)) = self.operand(code.expr, &scope) {
                self.check_uncalled_lambda(&function);
            }
            self.generic_depth -= 1;
        }
    }

    fn call(
        &mut self,
        operand: Operand<'db>,
        callee: &'db ast::Expr,
        args: &[Argument<'db>],
        undefined: OnUndefined,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        let text = scope.item.snippet(self.db, callee.span);
        let subject = if text.len() <= 40 && !text.contains('\n') {
            format!("`{text}`")
        } else {
            "this".into()
        };
        match operand {
            Operand::Function(function) => self.call_function(&function, args, undefined, site),
            Operand::Database(database) => {
                self.call_database(&database, &subject, args, undefined, site, scope)
            }
            Operand::Value(value) => {
                let value = match undefined {
                    OnUndefined::Fail => {
                        self.require_present(value, self.site(scope, callee.span))?
                    }
                    OnUndefined::Absent => value,
                };
                let call = |checker: &mut Self, value| {
                    checker.call_data(value, &subject, args, undefined, site, scope)
                };
                self.if_present(value, call).map(Operand::Value)
            }
        }
    }

    pub(super) fn pipe(
        &mut self,
        input: &'db ast::Expr,
        step: &'db ast::Expr,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        let operand = self
            .operand(input, scope)
            .unwrap_or_else(|_| Operand::Value(unknown()));
        self.note_step(&operand, step, scope);
        // An error about the input points at its last step, not at the whole pipeline.
        let last = if let ExprKind::Pipe { step, .. } = &input.kind {
            step
        } else {
            input
        };
        self.feed(Argument::checked(operand, self.site(scope, last.span)), step, scope)
    }

    /// Checks `step` with the input as the first argument of the name that it starts with.
    fn feed(
        &mut self,
        input: Argument<'db>,
        step: &'db ast::Expr,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        let site = self.site(scope, step.span);
        let feed =
            |checker: &mut Self, inner| crate::grow(|| checker.feed(input.clone(), inner, scope));
        let feed_value = |checker: &mut Self, inner: &'db ast::Expr| {
            let operand = feed(checker, inner)?;
            checker.value_of(operand, checker.site(scope, inner.span), scope)
        };
        match &step.kind {
            _ if self.is_callee(step, scope) => {
                let operand = self.operand(step, scope);
                self.call_syntax(operand, step, Some(input), &[], false, site, scope)
            }
            ExprKind::Call { callee, args, optional } => {
                let (operand, piped) = match self.is_callee(callee, scope) {
                    true => (self.operand(callee, scope), Some(input)),
                    false => (feed(self, callee), None),
                };
                self.call_syntax(operand, callee, piped, args, *optional, site, scope)
            }
            ExprKind::Attr { receiver, name, optional } => {
                let operand = feed(self, receiver)?;
                self.attribute(operand, self.site(scope, receiver.span), name, *optional, scope)
            }
            ExprKind::Unwrap(inner) => {
                feed_value(self, inner).map(|value| Operand::Value(self.insist(value, site, scope)))
            }
            ExprKind::Binary { left, .. } => {
                let left = feed_value(self, left);
                self.binary(step, left, scope).map(Operand::Value)
            }
            ExprKind::Paren(inner) if inner.len() == 1 => feed(self, &inner[0]),
            ExprKind::Error => Err(self.already_reported()),
            ExprKind::Dot(name) => {
                let hint = format!(
                    "write `values(.{0})` for a collection, or `(…).{0}` for a tuple",
                    name.text
                );
                Err(self
                    .mismatch(site, "what follows `|>` must start with a function's name")
                    .hint(hint)
                    .done())
            }
            _ => Err(self
                .mismatch(site, "what follows `|>` must start with a function's name")
                .done()),
        }
    }

    /// Whether this is a whole name, such as `f` or `eu.f`, or a lambda.
    fn is_callee(&mut self, expr: &'db ast::Expr, scope: &Scope<'db>) -> bool {
        match &unbracketed(expr).kind {
            ExprKind::Name(_) | ExprKind::Lambda { .. } => true,
            ExprKind::Attr { receiver, .. } if self.is_callee(receiver, scope) => {
                matches!(
                    self.speculate(|checker| checker.operand(receiver, scope)),
                    Some(Operand::Database(_))
                )
            }
            _ => false,
        }
    }
}
