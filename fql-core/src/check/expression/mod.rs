//! Expressions.

pub(super) mod access;
pub(super) mod call;
pub(super) mod function;
pub(super) mod instance;
pub(super) mod keys;
mod literal;
mod membership;
pub(super) mod narrowing;
pub(super) mod operators;
pub(super) mod tuple;

use fql_syntax::ast::{self, ExprKind, Ident};

use self::function::Function;
use super::scope::{IT, Operand, Scope};
use super::{CheckResult, Checker, all, unknown};
use crate::fault::Code;
use crate::ir::{Expr, Local};
use crate::source::Site;
use crate::types::Type;

impl<'db> Checker<'db> {
    pub(super) fn operand(
        &mut self,
        expr: &'db ast::Expr,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        let operand = self.narrowed_operand(expr, scope);
        self.noted(expr, scope, operand)
    }

    fn narrowed_operand(
        &mut self,
        expr: &'db ast::Expr,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        let operand = crate::grow(|| self.unnarrowed(expr, scope))?;
        match operand {
            Operand::Value(value) if value.ty == Type::Unknown => Err(self.already_reported()),
            Operand::Value(value)
                if value.ty.is_optional() && narrowing::is_present(expr, scope) =>
            {
                Ok(Operand::Value(value.narrow()))
            }
            Operand::Value(value) => {
                self.bounded(value, self.site(scope, expr.span)).map(Operand::Value)
            }
            other => Ok(other),
        }
    }

    fn unnarrowed(
        &mut self,
        expr: &'db ast::Expr,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        let site = self.site(scope, expr.span);
        let value = match &expr.kind {
            ExprKind::Name(name) => return self.name_operand(name, scope),
            ExprKind::Param(name) => return self.param_operand(name, scope),
            ExprKind::Dot(name) => {
                let it = scope
                    .local(&IT)
                    .ok_or_else(|| self.no_it(Some(&name.text), site, scope))?;
                it.read.set(true);
                let receiver = match &it.operand {
                    Operand::Value(value) if narrowing::it_is_present(scope) => {
                        Operand::Value(value.narrow())
                    }
                    operand => operand.clone(),
                };
                return self.attribute(receiver, site, name, false, scope);
            }
            ExprKind::Attr { receiver, name, optional } => {
                let operand = self.operand(receiver, scope)?;
                return self.attribute(
                    operand,
                    self.site(scope, receiver.span),
                    name,
                    *optional,
                    scope,
                );
            }
            ExprKind::Call { callee, args, optional } => {
                let operand = self.operand(callee, scope);
                return self.call_syntax(operand, callee, None, args, *optional, site, scope);
            }
            ExprKind::Pipe { input, step } => return self.pipe(input, step, scope),
            ExprKind::Lambda { params, body } => {
                return Ok(Function::Lambda { params, body: scope.defer(body) }.into());
            }
            ExprKind::Paren(inner) if inner.len() == 1 => return self.operand(&inner[0], scope),
            ExprKind::Block { bindings, body } => return self.block(bindings, body, scope),
            ExprKind::If { condition, then, otherwise } => {
                return self.conditional(condition, then, otherwise, scope);
            }
            ExprKind::Paren(parts) => {
                Expr::positional(all(parts.iter().map(|part| self.expr(part, scope)))?)
            }
            ExprKind::Literal(literal) => self.literal(literal, false, site)?,
            ExprKind::Unwrap(inner) => {
                let value = self.expr(inner, scope)?;
                self.insist(value, site, scope)
            }
            ExprKind::Unary { op, operand } => self.unary(*op, operand, site, scope)?,
            ExprKind::Binary { left, .. } => {
                let operand = self.expr(left, scope);
                self.binary(expr, operand, scope)?
            }
            ExprKind::List(items) => {
                let items = all(items
                    .iter()
                    .map(|item| Ok((self.expr(item, scope)?, self.site(scope, item.span)))))?;
                let (items, ty) = self.unified(items, "a list's items")?;
                Expr::list(items, ty)
            }
            ExprKind::Tuple(items) => self.tuple(items, scope)?,
            ExprKind::Error => return Err(self.already_reported()),
        };

        Ok(Operand::Value(value))
    }

    pub(super) fn expr(&mut self, expr: &'db ast::Expr, scope: &Scope<'db>) -> CheckResult<Expr> {
        let operand = self.operand(expr, scope)?;
        self.value_of(operand, self.site(scope, expr.span), scope)
    }

    /// The operand as data. A database becomes the tuple of what it stores.
    pub(super) fn value_of(
        &mut self,
        operand: Operand<'db>,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        match operand {
            Operand::Value(value) if value.ty == Type::Unknown => Err(self.already_reported()),
            Operand::Value(value) => Ok(value),
            Operand::Database(database) => self.database_tuple(&database, site, scope),
            Operand::Function(_) => Err(self
                .mismatch(
                    site,
                    "this is a computed function, which can be called or passed on, but \
                     not held as data",
                )
                .hint("call it, or list its values with `tabulate(f, inputs)`")
                .done()),
        }
    }

    /// The operand as data whose entries will be listed.
    pub(super) fn enumerable(
        &mut self,
        operand: Operand<'db>,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        if let Operand::Function(_) = operand {
            return Err(self
                .error(
                    Code::NotEnumerable,
                    site,
                    "the entries of a computed function can't be listed",
                )
                .hint("call it, or choose its inputs with `tabulate(f, 1..=10)`")
                .done());
        }
        self.value_of(operand, site, scope)
    }

    /// The value, which must not be optional.
    pub(super) fn require_present(&mut self, value: Expr, site: Site) -> CheckResult<Expr> {
        if value.ty.is_optional() {
            Err(self.maybe_absent(site, &value.ty))
        } else {
            Ok(value)
        }
    }

    /// The value, which `user` needs to be of a scalar type.
    pub(super) fn require_type(
        &mut self,
        value: Expr,
        ty: &Type,
        user: &str,
        site: Site,
    ) -> CheckResult<Expr> {
        match value.ty.bare() {
            found if found == ty || *found == Type::Nothing => self.require_present(value, site),
            _ if *ty == Type::Bool && value.ty.is_optional() => {
                let message = format!("{user} needs a bool, but this is {}", value.ty.describe());
                Err(self
                    .mismatch(site, message)
                    .hint("to test for a value, write `defined(…)`")
                    .done())
            }
            _ => Err(self.expected(site, user, &ty.describe(), &value.ty)),
        }
    }

    pub(super) fn condition(
        &mut self,
        expr: &'db ast::Expr,
        user: &str,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        let value = self.expr(expr, scope)?;
        self.require_type(value, &Type::Bool, user, self.site(scope, expr.span))
    }

    /// `value!`
    fn insist(&mut self, value: Expr, site: Site, scope: &Scope<'db>) -> Expr {
        if !value.ty.is_optional() {
            self.never_absent(site, "!");
            return value;
        }
        let text = scope.item.snippet(self.db, site.span).trim_end_matches('!');
        let subject = if text.len() <= 60 && !text.contains('\n') {
            format!("`{text}`")
        } else {
            "this value".into()
        };
        let hint = Some("give a default with `?? …` instead of `!`");
        self.ir.or_fail(
            value,
            super::report::Message::new(subject + " is absent").fail(Code::Undefined, site, hint),
        )
    }

    fn conditional(
        &mut self,
        condition: &'db ast::Expr,
        then: &'db ast::Expr,
        otherwise: &'db ast::Expr,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        let test = self.condition(condition, "`if`", scope);
        let branches = [(then, true), (otherwise, false)].map(|(branch, truth)| {
            (
                self.operand(branch, &self.assuming(condition, truth, scope)),
                self.site(scope, branch.span),
            )
        });
        let [(yes, yes_site), (no, no_site)] = branches;
        let test = test?;
        let yes = yes?;
        let no = no?;
        if let (Operand::Function(yes), Operand::Function(no)) = (&yes, &no) {
            return Ok(Function::Conditional {
                condition: test,
                then: yes.clone(),
                otherwise: no.clone(),
            }
            .into());
        }

        let branches = vec![
            (self.value_of(yes, yes_site, scope)?, yes_site),
            (self.value_of(no, no_site, scope)?, no_site),
        ];
        self.either(test, branches).map(Operand::Value)
    }

    fn either(&mut self, condition: Expr, branches: Vec<(Expr, Site)>) -> CheckResult<Expr> {
        let (branches, ty) = self.unified(branches, "the branches of `if`")?;
        Ok(Expr::new(crate::ir::Op::If, std::iter::once(condition).chain(branches).collect(), ty))
    }

    fn block(
        &mut self,
        bindings: &'db [(Ident, ast::Expr)],
        body: &'db ast::Expr,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        let mut scope = scope.clone();
        let mut lets = Vec::new();
        for (name, value) in bindings {
            let operand = self
                .operand(value, &scope)
                .unwrap_or_else(|_| Operand::Value(unknown()));
            let operand = self.named(operand, &mut lets);
            scope = scope.bind(name.text.clone(), operand, Some(self.site(&scope, name.span)));
        }
        let result = self.operand(body, &scope)?;
        Ok(within(lets, result))
    }

    /// The operand in a form that can be used many times, given the `lets` around its uses.
    pub(super) fn named(
        &mut self,
        operand: Operand<'db>,
        lets: &mut Vec<(Local, Expr)>,
    ) -> Operand<'db> {
        match operand {
            Operand::Value(value) => Operand::Value(self.let_bound(value, lets)),
            other => other,
        }
    }

    pub(super) fn let_bound(&mut self, value: Expr, lets: &mut Vec<(Local, Expr)>) -> Expr {
        if value.is_trivial() {
            return value;
        }
        // A tuple's fields are named one by one, so that its constants stay constants.
        if value.op == crate::ir::Op::Tuple && value.args.len() < 64 {
            return value.map_args(|_, field| self.let_bound(field.clone(), lets));
        }
        let (local, name) = self.ir.variable(value.ty.clone());
        self.definitions.insert(local, value.clone());
        lets.push((local, value));
        name
    }
}

/// The result with the `lets` around it.
pub(super) fn within<'db>(lets: Vec<(Local, Expr)>, result: Operand<'db>) -> Operand<'db> {
    match result {
        Operand::Value(value) => Operand::Value(wrap_in_lets(lets, value)),
        Operand::Function(inner) if !lets.is_empty() => Function::WithLets { lets, inner }.into(),
        other => other,
    }
}

pub(super) fn wrap_in_lets(lets: Vec<(Local, Expr)>, body: Expr) -> Expr {
    lets.into_iter()
        .rev()
        .fold(body, |body, (local, value)| Expr::bind(local, value, body))
}
