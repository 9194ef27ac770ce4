//! Checking an expression and lowering it to the IR, in one pass.
//!
//! An expression gives an `Operand`: a value, a database or a computed function. Only values are
//! in the IR. Use `operand` where any of the three will do, and `expr` where it must be a value.
//!
//! | modules | job |
//! |---|---|
//! | `literal`, `tuple`, `control` | literals, `{…}`, `if` and `(let …; …)` |
//! | `operators`, `comparison`, `membership` | the prefix, infix and postfix operators |
//! | `attribute` | `.name`, also through a reference |
//! | `call`, `pipe`, `parameters` | a call's syntax, and its arguments |
//! | `data_call`, `keys` | calls of tuples, lists and relations |
//! | `function`, `inline`, `instance` | computed functions, and inlining their calls |
//! | `narrowing` | flow narrowing of optionals |
//! | `lets` | naming a value so that it is evaluated once |

mod attribute;
pub(super) mod call;
pub(super) mod comparison;
mod control;
mod data_call;
pub(super) mod function;
mod inline;
pub(super) mod instance;
pub(super) mod keys;
mod lets;
mod literal;
mod membership;
pub(super) mod narrowing;
mod operators;
mod parameters;
mod pipe;
pub(super) mod tuple;

use fql_syntax::ast::{self, ExprKind};

use self::call::CallSyntax;
use self::function::Function;
pub(super) use self::lets::{Lets, wrap_in_lets};
use super::scope::{Operand, Scope};
use super::{CheckResult, Checker, all, unknown};
use crate::fault::Code;
use crate::ir::Expr;
use crate::source::Site;
use crate::types::Type;

/// A checked value, with the place that an error about it points at.
#[derive(Clone)]
pub(super) struct Spanned {
    pub value: Expr,
    pub site: Site,
}

impl Spanned {
    pub fn new(value: Expr, site: Site) -> Spanned {
        Spanned { value, site }
    }
}

impl<'db> Checker<'db> {
    /// Checks an expression that must be a value.
    pub(super) fn expr(&mut self, expr: &'db ast::Expr, scope: &Scope<'db>) -> CheckResult<Expr> {
        let operand = self.operand(expr, scope)?;
        self.value_of(operand, self.site(scope, expr.span), scope)
    }

    /// Checks any expression, and notes the result for the editor.
    pub(super) fn operand(
        &mut self,
        expr: &'db ast::Expr,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        let operand = self.narrowed_operand(expr, scope);
        self.noted(expr, scope, operand)
    }

    /// The same, with a value of unknown type in place of an error, so that checking goes on.
    fn operand_or_unknown(&mut self, expr: &'db ast::Expr, scope: &Scope<'db>) -> Operand<'db> {
        self.operand(expr, scope)
            .unwrap_or_else(|_| Operand::Value(unknown()))
    }

    fn narrowed_operand(
        &mut self,
        expr: &'db ast::Expr,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        let value = match crate::grow(|| self.lower(expr, scope))? {
            Operand::Value(value) => value,
            other => return Ok(other),
        };

        if value.ty == Type::Unknown {
            return Err(self.already_reported());
        }
        if value.ty.is_optional() && narrowing::is_present(expr, scope) {
            return Ok(Operand::Value(value.narrow()));
        }
        self.bounded(value, self.site(scope, expr.span)).map(Operand::Value)
    }

    /// Hands each form of syntax to its rule.
    fn lower(&mut self, expr: &'db ast::Expr, scope: &Scope<'db>) -> CheckResult<Operand<'db>> {
        let site = self.site(scope, expr.span);
        let value = match &expr.kind {
            // These may give any kind of operand.
            ExprKind::Name(name) => return self.name_operand(name, scope),
            ExprKind::Param(name) => return self.param_operand(name, scope),
            ExprKind::Dot(name) => return self.attribute_of_it(name, site, scope),
            ExprKind::Attr { receiver, name, optional } => {
                let operand = self.operand(receiver, scope)?;
                let receiver_site = self.site(scope, receiver.span);
                return self.attribute(operand, receiver_site, name, *optional, scope);
            }
            ExprKind::Call { callee, args, optional } => {
                let operand = self.operand(callee, scope);
                let syntax = CallSyntax { callee, args, optional: *optional, site };
                return self.call(operand, None, syntax, scope);
            }
            ExprKind::Pipe { input, step } => return self.pipe(input, step, scope),
            ExprKind::Lambda { params, body } => {
                return Ok(Function::Lambda { params, body: scope.defer(body) }.into());
            }
            ExprKind::Block { bindings, body } => return self.block(bindings, body, scope),
            ExprKind::If { condition, then, otherwise } => {
                return self.conditional(condition, then, otherwise, scope);
            }
            ExprKind::Paren(inner) if inner.len() == 1 => return self.operand(&inner[0], scope),

            // These give a value.
            ExprKind::Paren(parts) => {
                Expr::positional(all(parts.iter().map(|part| self.expr(part, scope)))?)
            }
            ExprKind::Literal(literal) => self.literal(literal, site)?,
            ExprKind::List(items) => self.list_literal(items, scope)?,
            ExprKind::Tuple(items) => self.tuple_literal(items, scope)?,
            ExprKind::Unwrap(inner) => {
                let value = self.expr(inner, scope)?;
                self.unwrap_operator(value, site, scope)
            }
            ExprKind::Unary { op, operand } => self.unary(*op, operand, site, scope)?,
            ExprKind::Binary { left, .. } => {
                let left = self.expr(left, scope);
                self.binary(expr, left, scope)?
            }
            ExprKind::Error => return Err(self.already_reported()),
        };

        Ok(Operand::Value(value))
    }

    /// The operand as a value. A database becomes the tuple of what it stores.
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
            Operand::Function(_) => {
                let message = "this is a computed function, which can be called or passed on, but \
                               not held as data";
                let hint = "call it, or list its values with `tabulate(f, inputs)`";
                Err(self.mismatch(site, message).hint(hint).done())
            }
        }
    }

    /// The operand as a value whose entries will be listed.
    pub(super) fn enumerable(
        &mut self,
        operand: Operand<'db>,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        if let Operand::Function(_) = operand {
            let message = "the entries of a computed function can't be listed";
            let hint = "call it, or choose its inputs with `tabulate(f, 1..=10)`";
            return Err(self.error(Code::NotEnumerable, site, message).hint(hint).done());
        }
        self.value_of(operand, site, scope)
    }

    /// The value, or an error if it is optional.
    pub(super) fn require_present(&mut self, value: Expr, site: Site) -> CheckResult<Expr> {
        if value.ty.is_optional() {
            return Err(self.maybe_absent(site, &value.ty));
        }
        Ok(value)
    }

    /// The value, or an error unless it is present and of this scalar type.
    pub(super) fn require_type(
        &mut self,
        value: Expr,
        ty: &Type,
        needed_by: &str,
        site: Site,
    ) -> CheckResult<Expr> {
        let found = value.ty.bare();
        if found == ty || *found == Type::Nothing {
            return self.require_present(value, site);
        }

        // In other languages, `if x` tests whether `x` has a value.
        if *ty == Type::Bool && value.ty.is_optional() {
            let message = format!("{needed_by} needs a bool, but this is {}", value.ty.describe());
            let hint = "to test for a value, write `defined(…)`";
            return Err(self.mismatch(site, message).hint(hint).done());
        }
        Err(self.expected(site, needed_by, &ty.describe(), &value.ty))
    }

    /// Checks an expression that must be a `bool`.
    fn condition(
        &mut self,
        expr: &'db ast::Expr,
        needed_by: &str,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        let value = self.expr(expr, scope)?;
        self.require_type(value, &Type::Bool, needed_by, self.site(scope, expr.span))
    }
}

/// The value where all conditions hold, and absent elsewhere. Without any, it isn't optional.
pub(super) fn when_all(conditions: Vec<Expr>, value: Expr) -> Expr {
    if conditions.is_empty() {
        return value;
    }
    Expr::when(Expr::all(conditions), value)
}

/// The source text, if it is short enough to be quoted in a message.
fn quotable(text: &str, max_bytes: usize) -> Option<&str> {
    (text.len() <= max_bytes && !text.contains('\n')).then_some(text)
}

/// The list of just this item.
pub(super) fn singleton(item: Expr) -> Expr {
    let ty = item.ty.clone();
    Expr::list(vec![item], ty)
}
