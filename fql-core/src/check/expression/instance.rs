//! Calls of a `fn`, which expand its body unless they repeat a call that is being expanded.

use std::cell::Cell;
use std::rc::Rc;

use fql_syntax::ast::{self, DeclKind, Ident};

use super::call::{Argument, OnUndefined};
use super::function::Function;
use super::within;
use crate::check::declared::coerce::{CoercedArgument, Coercion, CoercionMode};
use crate::check::declared::shape::Shape;
use crate::check::report::Message;
use crate::check::scope::{Operand, Scope};
use crate::check::statement::given_type;
use crate::check::{CheckResult, Checker, Expansion, all};
use crate::fault::Code;
use crate::ir::{Expr, Local, Op};
use crate::source::Site;
use crate::source::lookup::Declared;
use crate::types::{State, Type};

/// A `fn` that is being expanded, which a call inside it may turn out to repeat.
pub(in crate::check) struct Instance<'db> {
    declared: Declared<'db>,
    state: State,
    params: Vec<Operand<'db>>,
    name: Local,
    result: Option<Type>,
    recurs: Cell<bool>,
    /// Where its text is, if a call expands it rather than its own declaration.
    called: Option<Site>,
}

impl Instance<'_> {
    /// Whether `site` is in the function's text, and that is being checked for a call.
    pub fn is_call_of(&self, site: Site) -> bool {
        self.called
            .is_some_and(|text| text.item == site.item && text.span.touches(site.span.start))
    }

    /// Whether the local is a parameter whose type is declared.
    pub fn has_typed_parameter(&self, local: Local) -> bool {
        let DeclKind::Fn { params, .. } = &self.declared.ast.kind else {
            return false;
        };
        params.iter().zip(&self.params).any(|(param, operand)| {
            param.ty.is_some()
                && matches!(operand, Operand::Value(it) if it.as_local() == Some(local))
        })
    }
}

impl<'db> Checker<'db> {
    pub(super) fn call_declared(
        &mut self,
        declared: &Declared<'db>,
        scope: &Scope<'db>,
        args: &[Argument<'db>],
        undefined: OnUndefined,
        site: Site,
    ) -> CheckResult<Operand<'db>> {
        let DeclKind::Fn { params, .. } = &declared.ast.kind else {
            return Err(self.already_reported());
        };

        let subject = format!("`{}`", declared.path);
        let names: Vec<&Ident> = params.iter().map(|param| &param.name).collect();
        let args = self.in_order(&names, params.len(), &subject, args, site)?;
        let mut lets = Vec::new();
        let mut present = Vec::new();
        let mut inner_lets = Vec::new();
        let mut domain = Vec::new();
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
            let (Some(ty), Some(Some(shape))) = (&param.ty, shape) else {
                return Ok(operand);
            };

            let value = self.value_of(operand, arg.site, scope)?;
            self.lint_admitted(&value, &shape.stored, arg.site, scope);
            let user = format!("the parameter `{}` of {subject}", param.name.text);
            let CoercedArgument { value, defined_if: accepted } =
                self.coerce_argument(value, ty, &user, arg.site, scope, &mut inner_lets)?;
            domain.extend(accepted.map(|accepted| (accepted, &param.name.text, value.clone())));
            Ok(Operand::Value(value))
        }))?;
        let result = self.expand(Expansion::Call, site, |checker| {
            checker.instantiate(declared, scope, operands, site)
        })?;
        let result = match (undefined, result) {
            (OnUndefined::Absent, result) => {
                let conditions = domain.into_iter().map(|(accepted, ..)| accepted).collect();
                self.only_when(conditions, result, site, scope)?
            }
            (OnUndefined::Fail, Operand::Value(value)) => {
                Operand::Value(domain.into_iter().rev().fold(
                    value,
                    |value, (accepted, name, given)| {
                        let outside =
                            Message::new(format!("{subject} is undefined where `{name}` is "))
                                .value(given);
                        let hint = Some(
                            "call it with `?(…)` to get absent instead, or test with `in` first",
                        );
                        Expr::guard(accepted, value, outside.fail(Code::Undefined, site, hint))
                    },
                ))
            }
            (OnUndefined::Fail, other) => other,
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
    ) -> CheckResult<Operand<'db>> {
        let DeclKind::Fn { params, result, body } = &declared.ast.kind else {
            return Err(self.already_reported());
        };

        let values = |operands: &[Operand<'db>]| -> Vec<Expr> {
            operands
                .iter()
                .filter_map(|operand| {
                    if let Operand::Value(value) = operand {
                        Some(value.clone())
                    } else {
                        None
                    }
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

        let state = values(&args)
            .iter()
            .find_map(|value| crate::check::declared::state_in(&value.ty));
        let result_scope = Scope { state: state.unwrap_or(scope.state), ..scope.clone() };
        let shape = match result {
            Some(ty) => self.parameter_shape(ty, &result_scope)?,
            None => None,
        };
        let declared_type = shape
            .as_ref()
            .map(|shape| self.type_with_computed(shape, site))
            .transpose()?;
        if let Some(shape) = shape
            .as_ref()
            .filter(|_| declared.item.file(self.db).is_host(self.db))
        {
            return self.call_host(declared, shape, args, site, scope).map(Operand::Value);
        }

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
                called: (!self.expanding.is_empty())
                    .then(|| declared.item.site(self.db, declared.ast.span)),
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
                    // Only for the declaration: a call's result depends on its arguments.
                    if self.expanding.is_empty() {
                        self.lint_admitted(&value, &shape.stored, body_site, scope);
                    }
                    let user = format!("the result of `{}`", declared.path);
                    Operand::Value(self.coerce_checked(
                        value,
                        shape,
                        Coercion {
                            mode: CoercionMode::Argument,
                            needed_by: &user,
                            site: body_site,
                        },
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

        Err(self.already_reported())
    }

    /// The host gives its result as a caller gives a parameter.
    fn call_host(
        &mut self,
        declared: &Declared<'db>,
        result: &Shape<'db>,
        args: Vec<Operand<'db>>,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        let args = all(args.into_iter().map(|arg| {
            let value = self.value_of(arg, site, scope)?;
            self.plain(value, site)
        }))?;
        let call = Expr::new(Op::Host(declared.path.name(), site), args, given_type(result));
        let user = format!("the result of `{}`", declared.path);
        self.coerce_checked(
            call,
            result,
            Coercion { mode: CoercionMode::Write, needed_by: &user, site },
        )
    }

    fn needs_result_type(&mut self, declared: &Declared<'db>) -> crate::check::Reported {
        // Functions that call each other are one mistake, whichever is checked first.
        let start = self
            .instances
            .iter()
            .position(|instance| instance.declared.path == declared.path)
            .unwrap_or(0);
        let untyped = self.instances[start..]
            .iter()
            .filter(|instance| instance.result.is_none());
        let declared = untyped
            .map(|instance| &instance.declared)
            .min_by_key(|other| &other.path)
            .unwrap_or(declared)
            .clone();
        let site = declared.item.site(self.db, declared.ast.name.span);
        self.error(
            Code::Cycle,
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
