//! Calls, and their arguments.
//!
//! An argument stays unchecked until its callee asks for it, since only the callee knows what it
//! means: `.age > 40` is a function of `it` to `filter`, and a value to `f(x: bool)`.

use std::cell::Cell;
use std::rc::Rc;

use fql_syntax::ast::{self, ExprKind, Ident};

use super::function::Function;
use super::quotable;
use crate::check::builtin::ImplicitInput;
use crate::check::names::Resolution;
use crate::check::scope::{Deferred, IT, Operand, Scope, unbracketed};
use crate::check::{CheckResult, Checker, unknown};
use crate::ir::Expr;
use crate::source::Site;
use crate::types::Type;

/// The longest callee that a message quotes.
const MAX_QUOTED_CALLEE: usize = 40;

#[derive(Clone)]
pub(in crate::check) struct Argument<'db> {
    pub name: Option<&'db Ident>,
    pub site: Site,
    pub source: Source<'db>,
    /// Whether the callee has asked for it. Its clones share this.
    visited: Rc<Cell<bool>>,
}

#[derive(Clone)]
pub(in crate::check) enum Source<'db> {
    Written(Deferred<'db>),
    /// The input of a pipe, or what the checker itself passes.
    Checked(Operand<'db>),
}

/// What a call gives outside its function's domain.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::check) enum OnUndefined {
    /// `f(x)`
    Fail,
    /// `f?(x)`
    Absent,
}

/// `callee(args)`, or if it is `optional`, `callee?(args)`.
#[derive(Clone, Copy)]
pub(super) struct CallSyntax<'db> {
    pub callee: &'db ast::Expr,
    pub args: &'db [ast::Arg],
    pub optional: bool,
    pub site: Site,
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

    /// Its syntax, if it is written in the call.
    pub fn code(&self) -> Option<&Deferred<'db>> {
        match &self.source {
            Source::Written(code) => Some(code),
            Source::Checked(_) => None,
        }
    }

    /// Where its name is written, given that name.
    pub fn site_of(&self, name: &Ident) -> Site {
        Site { span: name.span, ..self.site }
    }
}

impl<'db> Checker<'db> {
    /// Checks a call whose callee is already checked. A `piped` input is its first argument.
    pub(super) fn call(
        &mut self,
        callee: CheckResult<Operand<'db>>,
        piped: Option<Argument<'db>>,
        syntax: CallSyntax<'db>,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        let mut args = Vec::from_iter(piped);
        args.extend(self.written_arguments(syntax.args, scope));
        self.note_call(&callee, &args, syntax.site, scope);

        let result = callee.and_then(|callee| self.call_operand(callee, &args, syntax, scope));
        if result.is_err() {
            for arg in &args {
                self.check_skipped_argument(arg);
            }
        }
        result
    }

    fn call_operand(
        &mut self,
        callee: Operand<'db>,
        args: &[Argument<'db>],
        syntax: CallSyntax<'db>,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        let site = syntax.site;
        let undefined = if syntax.optional {
            OnUndefined::Absent
        } else {
            OnUndefined::Fail
        };
        let text = scope.item.snippet(self.db, syntax.callee.span);
        let subject = match quotable(text, MAX_QUOTED_CALLEE) {
            Some(text) => format!("`{text}`"),
            None => "this".into(),
        };

        match callee {
            Operand::Function(function) => self.call_function(&function, args, undefined, site),
            Operand::Database(database) => {
                self.call_database(&database, &subject, args, undefined, site, scope)
            }
            Operand::Value(mut value) => {
                if undefined == OnUndefined::Fail {
                    value = self.require_present(value, self.site(scope, syntax.callee.span))?;
                }
                let result = self.if_present(value, |checker, value| {
                    checker.call_data(value, &subject, args, undefined, site, scope)
                });
                result.map(Operand::Value)
            }
        }
    }

    pub(in crate::check) fn written_argument(
        &self,
        name: Option<&'db Ident>,
        value: &'db ast::Expr,
        scope: &Scope<'db>,
    ) -> Argument<'db> {
        let source = Source::Written(scope.defer(value));
        Argument { name, site: self.site(scope, value.span), source, visited: Rc::default() }
    }

    pub(in crate::check) fn written_arguments(
        &self,
        args: &'db [ast::Arg],
        scope: &Scope<'db>,
    ) -> Vec<Argument<'db>> {
        args.iter()
            .map(|arg| self.written_argument(arg.name.as_ref(), &arg.value, scope))
            .collect()
    }

    /// Checks an argument that must be a value.
    pub(in crate::check) fn argument(
        &mut self,
        arg: &Argument<'db>,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        let operand = self.argument_operand(arg)?;
        self.value_of(operand, arg.site, scope)
    }

    pub(in crate::check) fn argument_operand(
        &mut self,
        arg: &Argument<'db>,
    ) -> CheckResult<Operand<'db>> {
        arg.visited.set(true);
        match &arg.source {
            Source::Written(code) => self.operand(code.expr, &code.scope),
            Source::Checked(Operand::Value(value)) if value.ty == Type::Unknown => {
                Err(self.already_reported())
            }
            Source::Checked(operand) => Ok(operand.clone()),
        }
    }

    /// The argument as an entry function, the manual's ƒ: a lambda, a function's name, or else the
    /// body of a function of `it`.
    ///
    /// One that is written here starts afresh: an enclosing `aggregate` or `window` supplies no
    /// input to the aggregates in it.
    pub(in crate::check) fn argument_function(
        &mut self,
        arg: &Argument<'db>,
    ) -> CheckResult<Rc<Function<'db>>> {
        if let Some(code) = arg.code()
            && !self.denotes_function(code)
        {
            arg.visited.set(true);
            return Ok(Rc::new(Function::ImplicitLambda(code.clone()).with_implicit(None)));
        }

        let Operand::Function(function) = self.argument_operand(arg)? else {
            return Err(self.mismatch(arg.site, "this must be a function").done());
        };
        if arg
            .code()
            .is_some_and(|code| matches!(code.expr.kind, ExprKind::Lambda { .. }))
        {
            return Ok(Rc::new(function.with_implicit(None)));
        }
        Ok(function)
    }

    /// Whether the code is a lambda, or the name of a function.
    fn denotes_function(&mut self, code: &Deferred<'db>) -> bool {
        let name = match &unbracketed(code.expr).kind {
            ExprKind::Lambda { .. } => return true,
            ExprKind::Name(name) if name.text != IT => name,
            _ => return false,
        };

        match self.resolve(&name.text, &code.scope) {
            Some(Resolution::Local(binding)) => matches!(binding.operand, Operand::Function(_)),
            Some(Resolution::Builtin(_) | Resolution::Helper(_)) => true,
            Some(Resolution::Global(_)) => {
                let operand = self.speculate(|checker| checker.name_operand(name, &code.scope));
                matches!(operand, Some(Operand::Function(_)))
            }
            _ => false,
        }
    }

    /// Error recovery: looks for mistakes in an argument that its failed call never asked for.
    ///
    /// It might have been an entry function, so `it` and an aggregate's input are there, with
    /// unknown types.
    pub(in crate::check) fn check_skipped_argument(&mut self, arg: &Argument<'db>) {
        let Some(code) = arg.code() else { return };
        if arg.visited.replace(true) {
            return;
        }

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
