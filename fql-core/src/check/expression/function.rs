//! Computed functions, which are checked anew with the arguments of each call.

use std::rc::Rc;

use fql_syntax::ast::{DeclKind, Ident};

use super::call::{Argument, OnUndefined};
use super::within;
use crate::builtins::Builtin;
use crate::check::builtin::ImplicitInput;
use crate::check::report::{Message, counted, listed};
use crate::check::scope::{Deferred, IT, Operand, Scope};
use crate::check::{CheckResult, Checker, Expansion, all, unknown};
use crate::fault::Code as ErrorCode;
use crate::ir::{Expr, Local};
use crate::source::Site;
use crate::source::lookup::Declared;
use crate::types::{Name, Type};

#[derive(Clone)]
pub(in crate::check) enum Function<'db> {
    Lambda {
        params: &'db [Ident],
        body: Deferred<'db>,
    },
    /// The body of a function of `it`.
    ImplicitLambda(Deferred<'db>),
    /// A `fn`, with the scope of its body.
    Declared(Declared<'db>, Scope<'db>),
    /// With the scope in which it was named.
    Builtin(&'static Builtin, Scope<'db>),
    /// A `filter` or `map` of a function.
    Derived {
        inner: Rc<Function<'db>>,
        step: Rc<Function<'db>>,
        filters: bool,
    },
    Conditional {
        condition: Expr,
        then: Rc<Function<'db>>,
        otherwise: Rc<Function<'db>>,
    },
    /// One that reads these locals.
    WithLets {
        lets: Vec<(Local, Expr)>,
        inner: Rc<Function<'db>>,
    },
}

impl<'db> From<Function<'db>> for Operand<'db> {
    fn from(function: Function<'db>) -> Operand<'db> {
        Operand::Function(Rc::new(function))
    }
}

impl<'db> Function<'db> {
    /// The names of its parameters, where it declares them.
    pub fn parameters(&self) -> Vec<&'db Ident> {
        match self {
            Function::Lambda { params, .. } => params.iter().collect(),
            Function::Declared(declared, _) => match &declared.ast.kind {
                DeclKind::Fn { params, .. } => params.iter().map(|param| &param.name).collect(),
                _ => Vec::new(),
            },
            Function::Derived { inner, .. }
            | Function::WithLets { inner, .. }
            | Function::Conditional { then: inner, .. } => inner.parameters(),
            Function::ImplicitLambda(_) | Function::Builtin(..) => Vec::new(),
        }
    }

    pub fn arity(&self) -> usize {
        self.parameters().len().max(1)
    }

    pub fn scope(&self) -> &Scope<'db> {
        match self {
            Function::Lambda { body: code, .. } | Function::ImplicitLambda(code) => &code.scope,
            Function::Declared(_, scope) | Function::Builtin(_, scope) => scope,
            Function::Derived { inner, .. }
            | Function::WithLets { inner, .. }
            | Function::Conditional { then: inner, .. } => inner.scope(),
        }
    }

    /// The same function as a further ƒ, in which aggregates get no input from outside.
    pub fn further(&self) -> Function<'db> {
        self.with_implicit(None)
    }

    /// The same function, in whose own text aggregates get this input.
    pub fn with_implicit(&self, implicit: Option<Rc<ImplicitInput>>) -> Function<'db> {
        let moved = |code: &Deferred<'db>| Deferred {
            expr: code.expr,
            scope: code.scope.with_implicit(implicit.clone()),
        };
        match self {
            Function::Lambda { params, body } => Function::Lambda { params, body: moved(body) },
            Function::ImplicitLambda(code) => Function::ImplicitLambda(moved(code)),
            other => other.clone(),
        }
    }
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
                Ok(within(lets.clone(), self.call_function(inner, args, undefined, site)?))
            }
            Function::ImplicitLambda(code) if args.len() != 1 => {
                match self.operand(code.expr, &code.scope)? {
                    Operand::Function(inner) => self.call_function(&inner, args, undefined, site),
                    _ => Err(self
                        .mismatch(
                            site,
                            format!(
                                "this function takes 1 argument, but the call gives {}",
                                args.len()
                            ),
                        )
                        .done()),
                }
            }
            _ => {
                let mut lets = Vec::new();
                let mut present = Vec::new();
                let mut operands = Vec::new();
                for arg in self.in_order(
                    &function.parameters(),
                    function.arity(),
                    "this function",
                    args,
                    site,
                )? {
                    let operand = self.argument_operand(arg)?;
                    operands.push(Argument::checked(
                        self.passed(operand, undefined, &mut lets, &mut present),
                        arg.site,
                    ));
                }

                let result = self.expand(Expansion::Call, site, |checker| {
                    checker.apply_inline(function, &operands, undefined, site)
                })?;
                Ok(within(lets, self.only_when(present, result, site, function.scope())?))
            }
        }
    }

    fn apply_inline(
        &mut self,
        function: &Function<'db>,
        args: &[Argument<'db>],
        undefined: OnUndefined,
        site: Site,
    ) -> CheckResult<Operand<'db>> {
        let operands = args.iter().map(|arg| match &arg.source {
            super::call::Source::Checked(operand) => operand.clone(),
            super::call::Source::Written(_) => Operand::Value(unknown()),
        });

        let scope = function.scope();
        match function {
            Function::Lambda { body, .. } | Function::ImplicitLambda(body) => {
                let inside = self.inside(function, operands.collect());
                match self.operand(body.expr, &inside)? {
                    Operand::Function(inner) if matches!(function, Function::ImplicitLambda(_)) => {
                        self.call_function(&inner, args, undefined, site)
                    }
                    result => Ok(result),
                }
            }
            Function::Conditional { condition, then, otherwise } => {
                let branches = all([then, otherwise].map(|branch| {
                    let result = self.call_function(branch, args, undefined, site)?;
                    Ok((self.value_of(result, site, scope)?, site))
                }))?;
                self.either(condition.clone(), branches).map(Operand::Value)
            }
            Function::Derived { inner, step, filters } => {
                let result = self.call_function(inner, args, undefined, site)?;
                let result = self.value_of(result, site, scope)?;
                let key = all(args.iter().map(|arg| self.argument(arg, scope)))?;
                let derive = |checker: &mut Self, value: Expr| {
                    checker.with_value(value, |checker, value| {
                        let outcome = checker.apply_to_entry(step, &key, value.clone(), site)?;
                        if !filters {
                            return Ok(outcome);
                        }

                        let kept = checker.require_type(outcome, &Type::Bool, "`filter`", site)?;
                        let outside = Message::new("this filtered function is undefined at ")
                            .arguments(key.clone());
                        Ok(match undefined {
                            OnUndefined::Absent => Expr::when(kept, value),
                            OnUndefined::Fail => Expr::guard(
                                kept,
                                value,
                                outside.fail(ErrorCode::Undefined, site, None),
                            ),
                        })
                    })
                };

                self.if_present(result, derive).map(Operand::Value)
            }
            _ => self.call_function(function, args, undefined, site),
        }
    }

    /// The scope of a lambda's or ƒ's body for these arguments.
    pub(in crate::check) fn inside(
        &self,
        function: &Function<'db>,
        args: Vec<Operand<'db>>,
    ) -> Scope<'db> {
        let scope = function.scope();
        let mut names: Vec<(Name, Option<Site>)> = function
            .parameters()
            .iter()
            .map(|param| (param.text.clone(), Some(self.site(scope, param.span))))
            .collect();
        if names.is_empty() {
            names.push((IT, None));
        }
        names
            .into_iter()
            .zip(args)
            .fold(scope.clone(), |scope, ((name, site), arg)| scope.bind(name, arg, site))
    }

    /// Applies a ƒ to one entry. One with more parameters gets the key as well.
    pub(in crate::check) fn apply_to_entry(
        &mut self,
        function: &Function<'db>,
        key: &[Expr],
        value: Expr,
        site: Site,
    ) -> CheckResult<Expr> {
        let key = match function.arity() - 1 {
            0 => Vec::new(),
            parts if parts == key.len() => key.to_vec(),
            _ => {
                let message = format!(
                    "this function has {}, but it is given an entry, or {} and an entry",
                    counted(function.arity(), "parameter"),
                    counted(key.len(), "key part")
                );
                return Err(self.mismatch(site, message).done());
            }
        };

        let args: Vec<_> = key
            .into_iter()
            .chain([value])
            .map(|value| Argument::value(value, site))
            .collect();
        let result = match function {
            // These are written where they are used, so they are no expansion to count or to blame.
            Function::Lambda { .. } | Function::ImplicitLambda(_)
                if args.iter().all(|arg| self.is_named(arg)) =>
            {
                self.apply_inline(function, &args, OnUndefined::Fail, site)?
            }
            _ => self.call_function(function, &args, OnUndefined::Fail, site)?,
        };

        self.value_of(result, site, function.scope())
    }

    fn is_named(&self, arg: &Argument<'db>) -> bool {
        matches!(&arg.source, super::call::Source::Checked(Operand::Value(value)) if value.is_trivial())
    }

    pub(in crate::check) fn check_uncalled_lambda(&mut self, function: &Function<'db>) {
        if let Function::Lambda { body, .. } = function {
            let scope = self.inside(function, vec![Operand::Value(unknown()); function.arity()]);
            let _ = self.operand(body.expr, &scope);
        }
    }

    /// Names an argument. In an optional call, one that may be absent adds a condition.
    pub(super) fn passed(
        &mut self,
        operand: Operand<'db>,
        undefined: OnUndefined,
        lets: &mut Vec<(Local, Expr)>,
        present: &mut Vec<Expr>,
    ) -> Operand<'db> {
        match self.named(operand, lets) {
            Operand::Value(value) if undefined == OnUndefined::Absent && value.ty.is_optional() => {
                present.push(value.defined());
                Operand::Value(value.narrow())
            }
            other => other,
        }
    }

    pub(super) fn only_when(
        &mut self,
        conditions: Vec<Expr>,
        result: Operand<'db>,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        if conditions.is_empty() {
            return Ok(result);
        }
        Ok(Operand::Value(Expr::when(Expr::all(conditions), self.value_of(result, site, scope)?)))
    }

    /// Matches arguments to parameters, by position or by name.
    pub(super) fn in_order<'a>(
        &mut self,
        names: &[&Ident],
        count: usize,
        subject: &str,
        args: &'a [Argument<'db>],
        site: Site,
    ) -> CheckResult<Vec<&'a Argument<'db>>> {
        let names: Vec<&str> = names.iter().map(|name| name.text.as_str()).collect();
        let slots = self.slots(&names, count, subject, args)?;
        if args.len() != count {
            let takes = if names.is_empty() {
                String::new()
            } else {
                format!(" ({})", listed(names.iter().copied()))
            };
            let message = format!(
                "{subject} takes {}{takes}, but the call gives {}",
                counted(count, "argument"),
                args.len()
            );
            return Err(self.mismatch(site, message).done());
        }

        Ok(slots.into_iter().flatten().collect())
    }

    /// For each parameter, the argument with its name, or else the next one without a name.
    pub(in crate::check) fn slots<'a>(
        &mut self,
        names: &[&str],
        count: usize,
        subject: &str,
        args: &'a [Argument<'db>],
    ) -> CheckResult<Vec<Option<&'a Argument<'db>>>> {
        let mut slots = vec![None; count.max(args.len()).max(names.len())];
        for (arg, name) in args.iter().filter_map(|arg| Some((arg, arg.name?))) {
            let site = Site { span: name.span, ..arg.site };
            match names.iter().position(|known| *known == name.text) {
                Some(position) if slots[position].is_none() => slots[position] = Some(arg),
                Some(_) => return Err(self.duplicate_name(&name.text, site)),
                None => {
                    let report =
                        self.mismatch(site, format!("{subject} has no parameter `{}`", name.text));
                    return Err(report.suggest(&name.text, names.iter().copied()).done());
                }
            }
        }

        let mut unnamed = args.iter().filter(|arg| arg.name.is_none());
        for slot in slots.iter_mut().filter(|slot| slot.is_none()) {
            *slot = unnamed.next();
        }
        Ok(slots)
    }
}
