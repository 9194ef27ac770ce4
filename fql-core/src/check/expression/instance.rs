//! Calls of a declared `fn`. Each call *instantiates* it: the body is checked for the types of that
//! call's arguments, and inlined.
//!
//! Inlining a function that calls itself would never end. So a call inside an instance that has the
//! same argument types becomes a `Recur`, and that instance becomes a `Recursive`:
//!
//! ```text
//! fn down(n: int) -> int = if n == 0 then 0 else down(n - 1);
//! down(5)    Recursive(f, n = 5): if n == 0 then 0 else Recur(f, n - 1)
//! ```

use std::cell::Cell;
use std::rc::Rc;

use fql_syntax::ast::{self, DeclKind, Ident};

use super::call::{Argument, OnUndefined};
use super::function::Function;
use super::inline::Prologue;
use super::lets::{Lets, wrap_operand_in_lets};
use crate::check::declared::coerce::{CoercedArgument, Coercion, CoercionMode};
use crate::check::declared::shape::Shape;
use crate::check::declared::state_in;
use crate::check::report::Message;
use crate::check::scope::{Operand, Scope};
use crate::check::statement::given_type;
use crate::check::{CheckResult, Checker, Expansion, Reported, all};
use crate::fault::Code;
use crate::ir::{Expr, Local, Op};
use crate::source::Site;
use crate::source::lookup::Declared;
use crate::types::{Name, State, Type, unify};

/// A `fn` whose body is being checked.
pub(in crate::check) struct Instance<'db> {
    declared: Declared<'db>,
    state: State,
    /// What its parameters are bound to.
    params: Vec<Operand<'db>>,
    /// What a `Recur` calls it by.
    name: Local,
    /// Its declared result type.
    result: Option<Type>,
    /// Whether a call in its body has turned out to repeat it.
    recurs: Cell<bool>,
    /// Where its text is, if it is checked for a call and not for its own declaration.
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
                && matches!(operand, Operand::Value(value) if value.as_local() == Some(local))
        })
    }
}

/// A call of a `fn` whose arguments are being checked.
struct DeclaredCall<'a, 'db> {
    /// The function, as messages name it.
    subject: String,
    /// The scope of its body.
    scope: &'a Scope<'db>,
    undefined: OnUndefined,
    site: Site,
    prologue: Prologue,
    /// The arguments, coerced to their parameters' types. These go inside the prologue.
    coerced: Lets,
    preconditions: Vec<Precondition>,
}

/// What a parameter's `where` or domain asks of its argument. Where it fails, the call is
/// undefined.
struct Precondition {
    holds: Expr,
    parameter: Name,
    argument: Expr,
}

/// What is the same each time that one instance's body is checked.
struct Body<'a, 'db> {
    declared: &'a Declared<'db>,
    params: &'db [ast::Param],
    expr: &'db ast::Expr,
    scope: &'a Scope<'db>,
    name: Local,
    result_shape: Option<Rc<Shape<'db>>>,
    result_type: Option<Type>,
}

struct CheckedBody<'db> {
    result: Operand<'db>,
    recurs: bool,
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
        let mut call = DeclaredCall {
            subject: format!("`{}`", declared.path),
            scope,
            undefined,
            site,
            prologue: Prologue::default(),
            coerced: Vec::new(),
            preconditions: Vec::new(),
        };

        let names: Vec<&Ident> = params.iter().map(|param| &param.name).collect();
        let args = self.in_parameter_order(&names, params.len(), &call.subject, args, site)?;
        let pairs = params.iter().zip(args);
        let operands = all(pairs.map(|(param, arg)| self.pass_parameter(param, arg, &mut call)))?;

        let result = self.expand(Expansion::Call, site, |checker| {
            checker.instantiate(declared, scope, operands, site)
        })?;

        let result = match undefined {
            OnUndefined::Absent => {
                let conditions = call.preconditions.into_iter().map(|it| it.holds).collect();
                self.after_prologue(
                    Prologue { lets: call.coerced, conditions },
                    result,
                    site,
                    scope,
                )?
            }
            OnUndefined::Fail => {
                let guarded = guard_result(result, call.preconditions, &call.subject, site);
                wrap_operand_in_lets(call.coerced, guarded)
            }
        };
        self.after_prologue(call.prologue, result, site, scope)
    }

    /// What a parameter is bound to for this argument.
    fn pass_parameter(
        &mut self,
        param: &'db ast::Param,
        arg: &Argument<'db>,
        call: &mut DeclaredCall<'_, 'db>,
    ) -> CheckResult<Operand<'db>> {
        let Some(ty) = &param.ty else {
            return self.pass_argument(arg, call.undefined, &mut call.prologue);
        };
        let scope = call.scope;
        let shape =
            self.expand(Expansion::Call, call.site, |checker| checker.parameter_shape(ty, scope))?;
        // Only the type `fn` has no shape.
        let Some(shape) = shape else {
            return self.argument_function(arg).map(Operand::Function);
        };

        let operand = self.pass_argument(arg, call.undefined, &mut call.prologue)?;
        let value = self.value_of(operand, arg.site, scope)?;
        self.lint_admitted(&value, &shape.stored, arg.site, scope);

        let parameter = param.name.text.clone();
        let needed_by = format!("the parameter `{parameter}` of {}", call.subject);
        let CoercedArgument { value, defined_if } =
            self.coerce_argument(value, ty, &needed_by, arg.site, scope, &mut call.coerced)?;
        if let Some(holds) = defined_if {
            call.preconditions
                .push(Precondition { holds, parameter, argument: value.clone() });
        }
        Ok(Operand::Value(value))
    }

    /// The result of a `fn` for these arguments, which have its parameters' types.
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

        if let Some(instance) = self.repeated_instance(declared, scope.state, &args) {
            instance.recurs.set(true);
            let Some(ty) = instance.result.clone() else {
                return Err(self.missing_result_type(declared));
            };
            let call = Expr::new(Op::Recur(instance.name, site), values_among(&args), ty);
            return Ok(Operand::Value(call));
        }

        // Keys in the result are followed in the state that the arguments' keys come from.
        let state = values_among(&args).iter().find_map(|value| state_in(&value.ty));
        let result_scope = Scope { state: state.unwrap_or(scope.state), ..scope.clone() };
        let result_shape = match result {
            Some(ty) => self.parameter_shape(ty, &result_scope)?,
            None => None,
        };
        let result_type = match &result_shape {
            Some(shape) => Some(self.type_with_computed(shape, site)?),
            None => None,
        };

        if let Some(shape) = &result_shape
            && declared.item.file(self.db).is_host(self.db)
        {
            return self.call_host(declared, shape, args, site, scope).map(Operand::Value);
        }

        let name = self.ir.fresh();
        let body = Body { declared, params, expr: body, scope, name, result_shape, result_type };
        let inlined = self.check_body(&body, &args)?;
        if inlined.recurs {
            return self.recursive_instance(&body, &args);
        }
        Ok(inlined.result)
    }

    /// The enclosing instance that a call with these arguments repeats.
    fn repeated_instance(
        &self,
        declared: &Declared<'db>,
        state: State,
        args: &[Operand<'db>],
    ) -> Option<&Instance<'db>> {
        self.instances.iter().find(|instance| {
            is_same_declaration(&instance.declared, declared)
                && instance.state == state
                && instance
                    .params
                    .iter()
                    .zip(args)
                    .all(|(first, next)| can_repeat(first, next))
        })
    }

    /// Checks the body of a function that recurs a second time. The first time had the arguments
    /// folded into it, but now the parameters must be locals, which each `Recur` binds anew.
    fn recursive_instance(
        &mut self,
        body: &Body<'_, 'db>,
        args: &[Operand<'db>],
    ) -> CheckResult<Operand<'db>> {
        let mut locals = Vec::new();
        let mut params = args.to_vec();
        for param in &mut params {
            if let Operand::Value(value) = param {
                let (local, name) = self.ir.variable(value.ty.clone());
                locals.push(local);
                *value = name;
            }
        }

        let checked = self.check_body(body, &params)?;
        match checked.result {
            Operand::Value(result) => {
                let call = Expr::recursive(body.name, &locals, values_among(args), result);
                Ok(Operand::Value(call))
            }
            // It has no declared result type, which the recursive call has reported.
            _ if checked.recurs => Err(self.already_reported()),
            other => Ok(other),
        }
    }

    fn check_body(
        &mut self,
        body: &Body<'_, 'db>,
        params: &[Operand<'db>],
    ) -> CheckResult<CheckedBody<'db>> {
        let Body { declared, scope, .. } = *body;
        let is_call = !self.expanding.is_empty();

        let mut inside = scope.clone();
        for (param, operand) in body.params.iter().zip(params) {
            let site = self.site(scope, param.name.span);
            inside = inside.bind(param.name.text.clone(), operand.clone(), Some(site));
        }

        self.instances.push(Instance {
            declared: declared.clone(),
            state: scope.state,
            params: params.to_vec(),
            name: body.name,
            result: body.result_type.clone(),
            recurs: Cell::new(false),
            called: is_call.then(|| declared.item.site(self.db, declared.ast.span)),
        });
        let text = declared.item.text(self.db);
        let result = self.mentioning(text, |checker| checker.operand(body.expr, &inside));
        let recurs = self.instances.pop().is_some_and(|instance| instance.recurs.get());
        let result = result?;

        let Some(shape) = &body.result_shape else {
            return Ok(CheckedBody { result, recurs });
        };
        let site = self.site(scope, body.expr.span);
        let value = self.value_of(result, site, scope)?;
        // A `fn` is linted for its declaration, not for the arguments of one call.
        if !is_call {
            self.lint_admitted(&value, &shape.stored, site, scope);
        }

        let needed_by = &format!("the result of `{}`", declared.path);
        let to = Coercion { mode: CoercionMode::Argument, needed_by, site };
        let value = self.coerce_checked(value, shape, to)?;
        Ok(CheckedBody { result: Operand::Value(value), recurs })
    }

    /// A call of a Rust or Python function. Its result comes from outside, so it is coerced and
    /// checked just as the value of a `param` is.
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

        let needed_by = &format!("the result of `{}`", declared.path);
        self.coerce_checked(call, result, Coercion { mode: CoercionMode::Write, needed_by, site })
    }

    /// Reports recursion without a declared result type. Functions that call each other are one
    /// mistake, so it blames the first of them by name, whichever one the cycle was entered by.
    fn missing_result_type(&mut self, declared: &Declared<'db>) -> Reported {
        let start = self.instances.iter().position(|it| it.declared.path == declared.path);
        let blamed = self.instances[start.unwrap_or(0)..]
            .iter()
            .filter(|instance| instance.result.is_none())
            .map(|instance| &instance.declared)
            .min_by_key(|untyped| &untyped.path)
            .unwrap_or(declared);

        let site = blamed.item.site(self.db, blamed.ast.name.span);
        let message = format!("`{}` calls itself, so it must declare its result type", blamed.path);
        let hint = "write it after the parameters, as in `fn f(n: int) -> int = …`";
        self.error(Code::Cycle, site, message).hint(hint).done()
    }
}

/// Makes a result that is a value fail where a precondition does, the first parameter's first.
fn guard_result<'db>(
    result: Operand<'db>,
    preconditions: Vec<Precondition>,
    subject: &str,
    site: Site,
) -> Operand<'db> {
    let Operand::Value(mut value) = result else {
        return result;
    };

    let hint = "call it with `?(…)` to get absent instead, or test with `in` first";
    for Precondition { holds, parameter, argument } in preconditions.into_iter().rev() {
        let failure = Message::new(format!("{subject} is undefined where `{parameter}` is "))
            .value(argument)
            .fail(Code::Undefined, site, Some(hint));
        value = Expr::guard(holds, value, failure);
    }
    Operand::Value(value)
}

/// The operands that exist at run time. Functions and databases are part of the instance itself.
fn values_among(operands: &[Operand]) -> Vec<Expr> {
    let value = |operand: &Operand| match operand {
        Operand::Value(value) => Some(value.clone()),
        Operand::Database(_) | Operand::Function(_) => None,
    };
    operands.iter().filter_map(value).collect()
}

fn is_same_declaration<'db>(a: &Declared<'db>, b: &Declared<'db>) -> bool {
    a.item == b.item && a.path == b.path
}

/// Whether a call with the argument `next` can reuse the body that was checked for `first`.
fn can_repeat<'db>(first: &Operand<'db>, next: &Operand<'db>) -> bool {
    match (first, next) {
        // A declaration is checked with unknown types for its untyped parameters.
        (Operand::Value(first), _) if first.ty == Type::Unknown => true,
        (Operand::Value(first), Operand::Value(next)) => {
            next.ty.fits(&first.ty) && unify(&first.ty, &next.ty).as_ref() == Some(&first.ty)
        }
        (Operand::Database(first), Operand::Database(next)) => first == next,
        (Operand::Function(first), Operand::Function(next)) => match (&**first, &**next) {
            (Function::Declared(a, _), Function::Declared(b, _)) => is_same_declaration(a, b),
            (Function::Builtin(a, _), Function::Builtin(b, _)) => a.name == b.name,
            _ => Rc::ptr_eq(first, next),
        },
        _ => false,
    }
}
