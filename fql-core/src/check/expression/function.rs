//! Computed functions, which are checked anew with the arguments of each call.

use std::cell::Cell;
use std::rc::Rc;

use fql_syntax::ast::{self, DeclKind, Ident};

use super::call::{Argument, Undefined};
use super::within;
use crate::builtins::Builtin;
use crate::check::builtin::Implicit;
use crate::check::declared::admit::{Admission, Manner};
use crate::check::report::{Message, counted, listed};
use crate::check::scope::{Code, IT, Operand, Scope};
use crate::check::{Checker, Checks, Expansion, all, unknown};
use crate::fault::Code as ErrorCode;
use crate::ir::{Expr, Local, Op};
use crate::source::Site;
use crate::source::lookup::Declared;
use crate::types::{Name, State, Type};

#[derive(Clone)]
pub(in crate::check) enum Function<'db> {
    Lambda {
        params: &'db [Ident],
        body: Code<'db>,
    },
    /// The body of a function of `it`.
    OfIt(Code<'db>),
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
    Either {
        condition: Expr,
        then: Rc<Function<'db>>,
        otherwise: Rc<Function<'db>>,
    },
    /// One that reads these locals.
    Within {
        lets: Vec<(Local, Expr)>,
        inner: Rc<Function<'db>>,
    },
}

/// A `fn` that is being expanded, which a call inside it may turn out to repeat.
pub(in crate::check) struct Instance<'db> {
    declared: Declared<'db>,
    state: State,
    params: Vec<Operand<'db>>,
    name: Local,
    result: Option<Type>,
    recurs: Cell<bool>,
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
            | Function::Within { inner, .. }
            | Function::Either { then: inner, .. } => inner.parameters(),
            Function::OfIt(_) | Function::Builtin(..) => Vec::new(),
        }
    }

    pub fn arity(&self) -> usize {
        self.parameters().len().max(1)
    }

    pub fn scope(&self) -> &Scope<'db> {
        match self {
            Function::Lambda { body: code, .. } | Function::OfIt(code) => &code.scope,
            Function::Declared(_, scope) | Function::Builtin(_, scope) => scope,
            Function::Derived { inner, .. }
            | Function::Within { inner, .. }
            | Function::Either { then: inner, .. } => inner.scope(),
        }
    }

    /// The same function as a further ƒ, in which aggregates get no input from outside.
    pub fn further(&self) -> Function<'db> {
        self.with_implicit(None)
    }

    /// The same function, in whose own text aggregates get this input.
    pub fn with_implicit(&self, implicit: Option<Rc<Implicit>>) -> Function<'db> {
        let moved = |code: &Code<'db>| Code {
            expr: code.expr,
            scope: code.scope.with_implicit(implicit.clone()),
        };
        match self {
            Function::Lambda { params, body } => Function::Lambda { params, body: moved(body) },
            Function::OfIt(code) => Function::OfIt(moved(code)),
            other => other.clone(),
        }
    }
}

impl<'db> Checker<'db> {
    pub(in crate::check) fn call_function(
        &mut self,
        function: &Function<'db>,
        args: &[Argument<'db>],
        undefined: Undefined,
        site: Site,
    ) -> Checks<Operand<'db>> {
        match function {
            Function::Builtin(builtin, scope) => {
                self.call_builtin(builtin, args, undefined, site, scope)
            }
            Function::Declared(declared, scope) => {
                self.call_declared(declared, scope, args, undefined, site)
            }
            Function::Within { lets, inner } => {
                Ok(within(lets.clone(), self.call_function(inner, args, undefined, site)?))
            }
            Function::OfIt(code) if args.len() != 1 => {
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
                let (mut lets, mut present) = (Vec::new(), Vec::new());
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
        undefined: Undefined,
        site: Site,
    ) -> Checks<Operand<'db>> {
        let operands = args.iter().map(|arg| match &arg.source {
            super::call::Source::Checked(operand) => operand.clone(),
            super::call::Source::Written(_) => Operand::Value(unknown()),
        });
        let scope = function.scope();
        match function {
            Function::Lambda { body, .. } | Function::OfIt(body) => {
                let inside = self.inside(function, operands.collect());
                match self.operand(body.expr, &inside)? {
                    Operand::Function(inner) if matches!(function, Function::OfIt(_)) => {
                        self.call_function(&inner, args, undefined, site)
                    }
                    result => Ok(result),
                }
            }
            Function::Either { condition, then, otherwise } => {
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
                        let outcome = checker.apply_to(step, &key, value.clone(), site)?;
                        if !filters {
                            return Ok(outcome);
                        }
                        let kept = checker.typed(outcome, &Type::Bool, "`filter`", site)?;
                        let outside = Message::new("this filtered function is undefined at ")
                            .arguments(key.clone());
                        Ok(match undefined {
                            Undefined::Absent => Expr::when(kept, value),
                            Undefined::Fails => Expr::guard(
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
    pub(in crate::check) fn apply_to(
        &mut self,
        function: &Function<'db>,
        key: &[Expr],
        value: Expr,
        site: Site,
    ) -> Checks<Expr> {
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
        let args: Vec<_> =
            key.into_iter().chain([value]).map(|value| Argument::value(value, site)).collect();
        let result = match function {
            // These are written where they are used, so they are no expansion to count or to blame.
            Function::Lambda { .. } | Function::OfIt(_)
                if args.iter().all(|arg| self.is_named(arg)) =>
            {
                self.apply_inline(function, &args, Undefined::Fails, site)?
            }
            _ => self.call_function(function, &args, Undefined::Fails, site)?,
        };
        self.value_of(result, site, function.scope())
    }

    fn is_named(&self, arg: &Argument<'db>) -> bool {
        matches!(&arg.source, super::call::Source::Checked(Operand::Value(value)) if value.is_trivial())
    }

    pub(in crate::check) fn explore_function(&mut self, function: &Function<'db>) {
        if let Function::Lambda { body, .. } = function {
            let scope = self.inside(function, vec![Operand::Value(unknown()); function.arity()]);
            let _ = self.operand(body.expr, &scope);
        }
    }

    /// Names an argument. In an optional call, one that may be absent adds a condition.
    fn passed(
        &mut self,
        operand: Operand<'db>,
        undefined: Undefined,
        lets: &mut Vec<(Local, Expr)>,
        present: &mut Vec<Expr>,
    ) -> Operand<'db> {
        match self.named(operand, lets) {
            Operand::Value(value) if undefined == Undefined::Absent && value.ty.is_optional() => {
                present.push(value.defined());
                Operand::Value(value.narrow())
            }
            other => other,
        }
    }

    fn only_when(
        &mut self,
        conditions: Vec<Expr>,
        result: Operand<'db>,
        site: Site,
        scope: &Scope<'db>,
    ) -> Checks<Operand<'db>> {
        if conditions.is_empty() {
            return Ok(result);
        }
        Ok(Operand::Value(Expr::when(Expr::all(conditions), self.value_of(result, site, scope)?)))
    }

    /// Matches arguments to parameters, by position or by name.
    fn in_order<'a>(
        &mut self,
        names: &[&Ident],
        count: usize,
        subject: &str,
        args: &'a [Argument<'db>],
        site: Site,
    ) -> Checks<Vec<&'a Argument<'db>>> {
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
    ) -> Checks<Vec<Option<&'a Argument<'db>>>> {
        let mut slots = vec![None; count.max(args.len()).max(names.len())];
        for (arg, name) in args.iter().filter_map(|arg| Some((arg, arg.name?))) {
            let site = Site { span: name.span, ..arg.site };
            match names.iter().position(|known| *known == name.text) {
                Some(position) if slots[position].is_none() => slots[position] = Some(arg),
                Some(_) => return Err(self.repeated(&name.text, site)),
                None => {
                    let report =
                        self.mismatch(site, format!("{subject} has no parameter `{}`", name.text));
                    return Err(report.suggest(&name.text, names.iter().copied()).done());
                }
            }
        }
        let mut unnamed = args.iter().filter(|arg| arg.name.is_none());
        slots.iter_mut().filter(|slot| slot.is_none()).for_each(|slot| *slot = unnamed.next());
        Ok(slots)
    }

    fn call_declared(
        &mut self,
        declared: &Declared<'db>,
        scope: &Scope<'db>,
        args: &[Argument<'db>],
        undefined: Undefined,
        site: Site,
    ) -> Checks<Operand<'db>> {
        let DeclKind::Fn { params, .. } = &declared.ast.kind else { return Err(self.silent()) };
        let subject = format!("`{}`", declared.path);
        let names: Vec<&Ident> = params.iter().map(|param| &param.name).collect();
        let args = self.in_order(&names, params.len(), &subject, args, site)?;
        let (mut lets, mut present, mut inner_lets, mut domain) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let operands = all(params.iter().zip(&args).map(|(param, arg)| {
            let shape =
                match &param.ty {
                    Some(ty) => Some(self.expand(Expansion::Call, site, |checker| {
                        checker.parameter_shape(ty, scope)
                    })?),
                    None => None,
                };
            if let Some(None) = shape {
                return Ok(Operand::Function(self.argument_function(arg)?));
            }
            let operand = self.argument_operand(arg)?;
            let operand = self.passed(operand, undefined, &mut lets, &mut present);
            let (Some(ty), Some(_)) = (&param.ty, shape) else { return Ok(operand) };
            let value = self.value_of(operand, arg.site, scope)?;
            let user = format!("the parameter `{}` of {subject}", param.name.text);
            let (value, accepted) =
                self.accept(value, ty, &user, arg.site, scope, &mut inner_lets)?;
            domain.extend(accepted.map(|accepted| (accepted, &param.name.text, value.clone())));
            Ok(Operand::Value(value))
        }))?;
        let result = self.expand(Expansion::Call, site, |checker| {
            checker.instantiate(declared, scope, operands, site)
        })?;
        let result = match (undefined, result) {
            (Undefined::Absent, result) => {
                let conditions = domain.into_iter().map(|(accepted, ..)| accepted).collect();
                self.only_when(conditions, result, site, scope)?
            }
            (Undefined::Fails, Operand::Value(value)) => Operand::Value(
                domain.into_iter().rev().fold(value, |value, (accepted, name, given)| {
                    let outside =
                        Message::new(format!("{subject} is undefined where `{name}` is "))
                            .value(given);
                    let hint =
                        Some("call it with `?(…)` to get absent instead, or test with `in` first");
                    Expr::guard(accepted, value, outside.fail(ErrorCode::Undefined, site, hint))
                }),
            ),
            (Undefined::Fails, other) => other,
        };
        let result = self.only_when(present, within(inner_lets, result), site, scope)?;
        Ok(within(lets, result))
    }

    /// Checks a `fn`'s body for these arguments, unless it is being checked for such ones already.
    pub(in crate::check) fn instantiate(
        &mut self,
        declared: &Declared<'db>,
        scope: &Scope<'db>,
        args: Vec<Operand<'db>>,
        site: Site,
    ) -> Checks<Operand<'db>> {
        let DeclKind::Fn { params, result, body } = &declared.ast.kind else {
            return Err(self.silent());
        };
        let values = |operands: &[Operand<'db>]| -> Vec<Expr> {
            operands
                .iter()
                .filter_map(|operand| {
                    if let Operand::Value(value) = operand { Some(value.clone()) } else { None }
                })
                .collect()
        };
        let is_same = |instance: &&Instance<'db>| {
            instance.declared.item == declared.item && instance.declared.path == declared.path
        };
        let repeated = |instance: &&Instance<'db>| {
            instance.state == scope.state
                && instance.params.iter().zip(&args).all(|(a, b)| can_repeat(a, b))
        };
        if let Some(instance) = self.instances.iter().filter(is_same).find(repeated) {
            instance.recurs.set(true);
            let Some(ty) = instance.result.clone() else {
                return Err(self.needs_result_type(declared));
            };
            return Ok(Operand::Value(Expr::new(
                Op::Recur(instance.name, site),
                values(&args),
                ty,
            )));
        }
        let state =
            values(&args).iter().find_map(|value| crate::check::declared::state_in(&value.ty));
        let result_scope = Scope { state: state.unwrap_or(scope.state), ..scope.clone() };
        let shape = match result {
            Some(ty) => self.parameter_shape(ty, &result_scope)?,
            None => None,
        };
        let declared_type = shape.as_ref().map(|shape| self.read_type(shape, site)).transpose()?;
        // The first expansion shows whether it recurs. If so, it needs parameters that can change.
        let mut formals = args.clone();
        let name = self.ir.fresh();
        for recursive in [false, true] {
            let instance = Instance {
                declared: declared.clone(),
                state: scope.state,
                params: formals.clone(),
                name,
                result: declared_type.clone(),
                recurs: Cell::new(false),
            };
            let bind = |scope: Scope<'db>, (param, operand): (&ast::Param, &Operand<'db>)| {
                scope.bind(
                    param.name.text.clone(),
                    operand.clone(),
                    Some(self.site(&scope, param.name.span)),
                )
            };
            let inside = params.iter().zip(&formals).fold(scope.clone(), bind);
            self.instances.push(instance);
            let checked = self
                .mentioning(declared.item.text(self.db), |checker| checker.operand(body, &inside));
            let recurs = self.instances.pop().is_some_and(|instance| instance.recurs.get());
            let checked = match &shape {
                Some(shape) => {
                    let body_site = self.site(scope, body.span);
                    let value = self.value_of(checked?, body_site, scope)?;
                    let user = format!("the result of `{}`", declared.path);
                    Operand::Value(self.conform(
                        value,
                        shape,
                        Admission { manner: Manner::Pass, user: &user, site: body_site },
                    )?)
                }
                None => checked?,
            };
            match checked {
                Operand::Value(body) if recursive => {
                    let locals = std::iter::once(name).chain(
                        values(&formals).iter().filter_map(Expr::as_local).collect::<Vec<_>>(),
                    );
                    let ty = body.ty.clone();
                    let parts = values(&args).into_iter().chain([body]).collect();
                    return Ok(Operand::Value(Expr::new(
                        Op::Recursive(locals.collect()),
                        parts,
                        ty,
                    )));
                }
                done if !recurs => return Ok(done),
                _ => {}
            }
            for formal in &mut formals {
                if let Operand::Value(value) = formal {
                    *value = self.ir.variable(value.ty.clone()).1;
                }
            }
        }
        Err(self.silent())
    }

    fn needs_result_type(&mut self, declared: &Declared<'db>) -> crate::check::Reported {
        // Functions that call each other are one mistake, whichever is checked first.
        let start = self
            .instances
            .iter()
            .position(|instance| instance.declared.path == declared.path)
            .unwrap_or(0);
        let untyped = self.instances[start..].iter().filter(|instance| instance.result.is_none());
        let declared = untyped
            .map(|instance| &instance.declared)
            .min_by_key(|other| &other.path)
            .unwrap_or(declared)
            .clone();
        let site = declared.item.site(self.db, declared.ast.name.span);
        self.error(
            ErrorCode::Cycle,
            site,
            format!("`{}` calls itself, so it must declare its result type", declared.path),
        )
        .hint("write it after the parameters, as in `fn f(n: int) -> int = …`")
        .done()
    }
}

/// Whether a call with `next` can reuse the body that was checked for `first`.
fn can_repeat<'db>(first: &Operand<'db>, next: &Operand<'db>) -> bool {
    match (first, next) {
        (Operand::Value(first), Operand::Value(next)) => {
            first.ty == Type::Unknown
                || (next.ty.fits(&first.ty)
                    && crate::types::unify(&first.ty, &next.ty).as_ref() == Some(&first.ty))
        }
        (Operand::Database(first), Operand::Database(next)) => first == next,
        (Operand::Function(first), Operand::Function(next)) => match (&**first, &**next) {
            (Function::Declared(a, _), Function::Declared(b, _)) => {
                a.item == b.item && a.path == b.path
            }
            (Function::Builtin(a, _), Function::Builtin(b, _)) => a.name == b.name,
            _ => Rc::ptr_eq(first, next),
        },
        (Operand::Value(first), _) => first.ty == Type::Unknown,
        _ => false,
    }
}
