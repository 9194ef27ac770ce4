//! Calls of computed functions, which are inlined: the body is checked with its parameters bound to
//! this call's arguments.
//!
//! ```text
//! (x => x * x)(f(1))    let v = f(1) in v * v
//! (x => x * x)?(a)      if defined(a) then a * a else absent
//! ```
//!
//! A declared `fn` has types and may recur, which `instance` deals with.

use super::call::{Argument, OnUndefined, Source};
use super::function::Function;
use super::lets::wrap_operand_in_lets;
use super::{Lets, when_all};
use crate::check::report::{Message, counted};
use crate::check::scope::{Deferred, IT, Operand, Scope};
use crate::check::{CheckResult, Checker, Expansion, all, unknown};
use crate::fault::Code;
use crate::ir::Expr;
use crate::source::Site;
use crate::types::Type;

/// What has to be evaluated before an inlined body.
#[derive(Default)]
pub(super) struct Prologue {
    pub lets: Lets,
    /// The call is absent unless all of these hold.
    pub conditions: Vec<Expr>,
}

impl<'db> Checker<'db> {
    pub(in crate::check) fn call_function(
        &mut self,
        function: &Function<'db>,
        args: &[Argument<'db>],
        undefined: OnUndefined,
        site: Site,
    ) -> CheckResult<Operand<'db>> {
        match function {
            Function::Builtin(builtin, scope) => {
                self.call_builtin(builtin, args, undefined, site, scope)
            }
            Function::Declared(declared, scope) => {
                self.call_declared(declared, scope, args, undefined, site)
            }
            Function::WithLets { lets, inner } => {
                let result = self.call_function(inner, args, undefined, site)?;
                Ok(wrap_operand_in_lets(lets.clone(), result))
            }
            Function::ImplicitLambda(body) if args.len() != 1 => {
                self.call_function_valued(body, args, undefined, site)
            }
            Function::Lambda { .. }
            | Function::ImplicitLambda(_)
            | Function::Derived { .. }
            | Function::Conditional { .. } => self.inline_call(function, args, undefined, site),
        }
    }

    /// An implicit lambda takes one argument. It can be called with more if it was no lambda after
    /// all, but an expression whose value is a function.
    fn call_function_valued(
        &mut self,
        body: &Deferred<'db>,
        args: &[Argument<'db>],
        undefined: OnUndefined,
        site: Site,
    ) -> CheckResult<Operand<'db>> {
        let Operand::Function(function) = self.operand(body.expr, &body.scope)? else {
            let message =
                format!("this function takes 1 argument, but the call gives {}", args.len());
            return Err(self.mismatch(site, message).done());
        };
        self.call_function(&function, args, undefined, site)
    }

    fn inline_call(
        &mut self,
        function: &Function<'db>,
        args: &[Argument<'db>],
        undefined: OnUndefined,
        site: Site,
    ) -> CheckResult<Operand<'db>> {
        let names = function.parameters();
        let args =
            self.in_parameter_order(&names, function.arity(), "this function", args, site)?;

        let mut prologue = Prologue::default();
        let mut passed = Vec::new();
        for arg in args {
            let operand = self.pass_argument(arg, undefined, &mut prologue)?;
            passed.push(Argument::checked(operand, arg.site));
        }

        let result = self.expand(Expansion::Call, site, |checker| {
            checker.inline_body(function, &passed, undefined, site)
        })?;
        self.after_prologue(prologue, result, site, function.scope())
    }

    /// The function's result for arguments that are checked, and cheap to repeat.
    fn inline_body(
        &mut self,
        function: &Function<'db>,
        args: &[Argument<'db>],
        undefined: OnUndefined,
        site: Site,
    ) -> CheckResult<Operand<'db>> {
        let scope = function.scope();
        match function {
            Function::Lambda { body, .. } | Function::ImplicitLambda(body) => {
                let inside = self.body_scope(function, args.iter().map(checked_operand));
                match self.operand(body.expr, &inside)? {
                    // What was taken for a body, such as `eu.is_open`, is itself the function.
                    Operand::Function(inner) if matches!(function, Function::ImplicitLambda(_)) => {
                        self.call_function(&inner, args, undefined, site)
                    }
                    result => Ok(result),
                }
            }
            Function::Conditional { condition, then, otherwise } => {
                let [then, otherwise] = [then, otherwise].map(|branch| {
                    let result = self.call_function(branch, args, undefined, site)?;
                    self.value_of(result, site, scope)
                });
                let branches = [(then?, site), (otherwise?, site)];
                let result = self.unified_if(condition.clone(), branches, "the branches of `if`");
                result.map(Operand::Value)
            }
            Function::Derived { inner, step, filters } => {
                let result = self.call_function(inner, args, undefined, site)?;
                let result = self.value_of(result, site, scope)?;
                let key = all(args.iter().map(|arg| self.argument(arg, scope)))?;

                let derived = self.if_present(result, |checker, value| {
                    checker.with_value(value, |checker, value| {
                        let outcome = checker.apply_to_entry(step, &key, value.clone(), site)?;
                        if *filters {
                            return checker.filtered_result(value, outcome, key, undefined, site);
                        }
                        Ok(outcome)
                    })
                });
                derived.map(Operand::Value)
            }
            Function::Builtin(..) | Function::Declared(..) | Function::WithLets { .. } => {
                self.call_function(function, args, undefined, site)
            }
        }
    }

    /// The result of a filtered function at `key`: `value`, or undefined unless it `passes`.
    fn filtered_result(
        &mut self,
        value: Expr,
        passes: Expr,
        key: Vec<Expr>,
        undefined: OnUndefined,
        site: Site,
    ) -> CheckResult<Expr> {
        let passes = self.require_type(passes, &Type::Bool, "`filter`", site)?;
        if undefined == OnUndefined::Absent {
            return Ok(Expr::when(passes, value));
        }

        let outside = Message::new("this filtered function is undefined at ").arguments(key);
        Ok(Expr::guard(passes, value, outside.fail(Code::Undefined, site, None)))
    }

    /// Applies an entry function to one entry. One with more parameters gets the key parts first.
    pub(in crate::check) fn apply_to_entry(
        &mut self,
        function: &Function<'db>,
        key: &[Expr],
        value: Expr,
        site: Site,
    ) -> CheckResult<Expr> {
        let arity = function.arity();
        if arity != 1 && arity != key.len() + 1 {
            let message = format!(
                "this function has {}, but it is given an entry, or {} and an entry",
                counted(arity, "parameter"),
                counted(key.len(), "key part")
            );
            return Err(self.mismatch(site, message).done());
        }

        let mut values = key[..arity - 1].to_vec();
        values.push(value);
        let needs_prologue = !values.iter().all(Expr::is_trivial);
        let args: Vec<_> = values.into_iter().map(|value| Argument::value(value, site)).collect();

        // A lambda is written right where it is used. So it doesn't count against the limit on
        // inlining, and an error in it needs no note of a call that led there.
        let result = if function.lambda_body().is_some() && !needs_prologue {
            self.inline_body(function, &args, OnUndefined::Fail, site)?
        } else {
            self.call_function(function, &args, OnUndefined::Fail, site)?
        };
        self.value_of(result, site, function.scope())
    }

    /// Looks for the mistakes in a lambda's body that don't depend on its arguments.
    pub(in crate::check) fn check_uncalled_lambda(&mut self, function: &Function<'db>) {
        if let Function::Lambda { body, .. } = function {
            let scope = self.uncalled_body_scope(function);
            // Any error is reported by now, and there is no use for the value.
            let _ = self.operand(body.expr, &scope);
        }
    }

    /// The scope of a lambda's body, with parameters of unknown type.
    pub(in crate::check) fn uncalled_body_scope(&self, function: &Function<'db>) -> Scope<'db> {
        self.body_scope(function, std::iter::repeat_n(Operand::Value(unknown()), function.arity()))
    }

    /// The scope of a lambda's body, with its parameters or `it` bound to these arguments.
    fn body_scope(
        &self,
        function: &Function<'db>,
        mut args: impl Iterator<Item = Operand<'db>>,
    ) -> Scope<'db> {
        let params = function.parameters();
        let mut scope = function.scope().clone();
        if params.is_empty()
            && let Some(entry) = args.next()
        {
            return scope.bind(IT, entry, None);
        }

        for (param, arg) in params.into_iter().zip(args) {
            scope = scope.bind(param.text.clone(), arg, Some(self.site(&scope, param.span)));
        }
        scope
    }

    /// Checks an argument and names it. In `f?(x)`, an optional one is narrowed, and the call
    /// depends on its presence.
    pub(super) fn pass_argument(
        &mut self,
        arg: &Argument<'db>,
        undefined: OnUndefined,
        prologue: &mut Prologue,
    ) -> CheckResult<Operand<'db>> {
        let operand = self.argument_operand(arg)?;
        match self.let_bound_operand(operand, &mut prologue.lets) {
            Operand::Value(value) if undefined == OnUndefined::Absent && value.ty.is_optional() => {
                prologue.conditions.push(value.defined());
                Ok(Operand::Value(value.narrow()))
            }
            other => Ok(other),
        }
    }

    /// Puts the prologue's conditions around a call's result, and its `lets` around those.
    pub(super) fn after_prologue(
        &mut self,
        Prologue { lets, conditions }: Prologue,
        mut result: Operand<'db>,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        // Only a value can be absent.
        if !conditions.is_empty() {
            let value = self.value_of(result, site, scope)?;
            result = Operand::Value(when_all(conditions, value));
        }
        Ok(wrap_operand_in_lets(lets, result))
    }
}

fn checked_operand<'db>(arg: &Argument<'db>) -> Operand<'db> {
    match &arg.source {
        Source::Checked(operand) => operand.clone(),
        Source::Written(_) => Operand::Value(unknown()),
    }
}
