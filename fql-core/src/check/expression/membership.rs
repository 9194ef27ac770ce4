//! `x in container`, which is never absent.
//!
//! | container | is lowered to |
//! |---|---|
//! | a list, or `(a, b)` | `In` |
//! | a range | `x >= from and x < to` |
//! | a relation | a lookup of the key `x` |
//! | a tuple or a database | `In` the list of its names |
//! | a computed function | `defined(f?(x))` |

use fql_syntax::ast::{self, BinaryOp, ExprKind};
use fql_syntax::quote_name;

use super::call::{Argument, OnUndefined};
use super::function::Function;
use super::tuple::{is_positional, with_names_of};
use super::{Spanned, singleton};
use crate::check::lints::Compared;
use crate::check::scope::{Operand, Scope, unbracketed};
use crate::check::widen::range_bound;
use crate::check::{CheckResult, Checker, Reported};
use crate::ir::{Comparison, Expr, Op, View};
use crate::source::Site;
use crate::types::{Field, Type, unify};

impl<'db> Checker<'db> {
    /// `in` or `not in`, whose left side is already checked.
    pub(super) fn membership_test(
        &mut self,
        test: &'db ast::Expr,
        left_value: CheckResult<Expr>,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        let ExprKind::Binary { op, left, right, .. } = &test.kind else {
            return left_value;
        };

        let container = self.operand(right, scope);
        let value = left_value?;
        let mut container = container?;
        let left = Compared { written: left, value: &value };
        if let Operand::Value(container) = &mut container {
            *container = self.brackets_as_list(container.clone(), right, left, scope)?;
        }

        let sought = Spanned::new(value.clone(), self.site(scope, left.written.span));
        let site = self.site(scope, right.span);
        let found = match &container {
            Operand::Value(container) => {
                let found = self.if_present(container.clone(), |checker, container| {
                    checker.is_in(sought, container, site, scope)
                })?;
                self.or_false(found)
            }
            Operand::Database(database) => {
                let names = self.entry_names(database);
                let names = names.iter().map(|name| Expr::string(name)).collect();
                self.is_in(sought, Expr::list(names, Type::String), site, scope)?
            }
            Operand::Function(function) => {
                self.is_in_domain(sought, left.written, function, site, scope)?
            }
        };
        let result = if *op == BinaryOp::In { found } else { found.negated() };

        if let Operand::Value(container) = &container {
            let sides = [left, Compared { written: right, value: container }];
            let site = self.site(scope, test.span);
            self.lint_membership(sides, &result, site, scope);
            if *op == BinaryOp::In {
                self.lint_absent_items(sides, site);
            }
        }
        Ok(result)
    }

    /// Reads round brackets after `in` as SQL does: `(a, b)` is the list `[a, b]`, and `(a)` is
    /// `[a]` unless `a` is itself a container. Any other container stays as it is.
    fn brackets_as_list(
        &mut self,
        container: Expr,
        written: &ast::Expr,
        sought: Compared,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        let is_item = match container.ty.bare() {
            Type::Tuple(_) => matches!(sought.value.ty.bare(), Type::Tuple(_)),
            ty => ty.is_scalar() || *ty == Type::Nothing,
        };
        if is_item && matches!(&written.kind, ExprKind::Paren(inner) if inner.len() == 1) {
            return Ok(singleton(container));
        }

        // ``{`0`: a}`` looks positional, but its name was written, and `in` looks for that.
        let has_names = container.ty.fields().iter().any(|field| field.origin.is_some());
        if has_names || !is_positional(container.ty.present()) {
            return Ok(container);
        }

        let written_items = match &unbracketed(written).kind {
            ExprKind::Paren(items) => items.as_slice(),
            _ => &[],
        };
        // The brackets stand elsewhere, in a `let` or an argument.
        if written_items.is_empty() {
            // Text that can't be one of the values can still be one of the names.
            let tuple = container.ty.present();
            let is_text = |field: &Field| unify(&field.ty, &Type::String).is_some();
            let tests_names =
                *sought.value.ty.bare() == Type::String && !tuple.fields().iter().all(is_text);

            let site = self.site(scope, written.span);
            self.lint_position_test(sought.written, tuple, tests_names, site);
            if tests_names {
                return Ok(container);
            }
        }

        let as_list = |checker: &mut Self, tuple: Expr| {
            let value = |position: usize| {
                let written = written_items.get(position).unwrap_or(written);
                (tuple.attr(position), checker.site(scope, written.span))
            };
            let values = (0..tuple.ty.fields().len()).map(value).collect();
            let (values, ty) = checker.unified(values, "the values after `in`")?;
            Ok(Expr::list(values, ty))
        };
        if container.op == Op::Tuple {
            return as_list(self, container);
        }
        self.if_present(container, |checker, tuple| checker.with_value(tuple, as_list))
    }

    /// Whether a computed function is defined at a value. One that is `written` as `(a, b)` gives
    /// several arguments.
    fn is_in_domain(
        &mut self,
        sought: Spanned,
        written: &ast::Expr,
        function: &Function<'db>,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        self.with_value(sought.value, |checker, value| {
            let values = match unbracketed(written).kind {
                ExprKind::Paren(_) => value.entries().into_iter().map(|(_, part)| part).collect(),
                _ => vec![value],
            };
            let args: Vec<_> = values
                .into_iter()
                .map(|value| Argument::value(value, sought.site))
                .collect();

            let result = checker.call_function(function, &args, OnUndefined::Absent, site)?;
            Ok(definedness(&checker.value_of(result, site, scope)?))
        })
    }

    /// `sought in container`, for a container that is present, and is written at `site`.
    fn is_in(
        &mut self,
        sought: Spanned,
        container: Expr,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        match container.ty.base() {
            Type::List(list) => self.is_in_list(sought, &container, &list.item, site),
            Type::Range { inclusive, .. } => {
                let upper = if *inclusive { Comparison::Le } else { Comparison::Lt };
                self.is_in_range(sought, container, upper, site)
            }
            Type::Relation(_) => self.has_key(container, sought, site, scope),
            Type::Group(_) => self.is_in(sought, self.members(container, site), site, scope),
            Type::Tuple(_) => self.is_in(sought, self.keys_of_tuple(container), site, scope),
            Type::String => {
                let hint = "write `contains(text, part)`";
                Err(self.mismatch(site, "`in` doesn't search text").hint(hint).done())
            }
            other => Err(self.expected(site, "`in`", "a list, a range or a function", other)),
        }
    }

    /// `upper` is how the value must compare with the upper bound.
    fn is_in_range(
        &mut self,
        sought: Spanned,
        range: Expr,
        upper: Comparison,
        site: Site,
    ) -> CheckResult<Expr> {
        let is_within = self.if_present(sought.value, |checker, value| {
            checker.with_values([value, range], |checker, [value, range]| {
                let value = Spanned::new(value, sought.site);
                let from = Spanned::new(range_bound(&range, 0), site);
                let to = Spanned::new(range_bound(&range, 1), site);

                let above = checker.comparison(Comparison::Ge, value.clone(), from, sought.site)?;
                let below = checker.comparison(upper, value, to, sought.site)?;
                Ok(Expr::all([above, below]))
            })
        })?;
        Ok(self.or_false(is_within))
    }

    fn is_in_list(
        &mut self,
        sought: Spanned,
        list: &Expr,
        item: &Type,
        site: Site,
    ) -> CheckResult<Expr> {
        // A tuple such as `(a, b)`, on either side, takes the other side's attribute names.
        let value = with_names_of(sought.value, item);
        let item = with_names_of(Expr::unread(item.clone()), &value.ty).ty.clone();
        let list = match list.op {
            Op::List => list.map_args(|_, item| with_names_of(item.clone(), &value.ty)),
            _ => list.clone(),
        };
        let list = list.retyped(list.ty.with_row(item.clone()));

        let Some(ty) = unify(&value.ty, &item) else {
            return Err(self.not_an_item(&value.ty, &item, sought.site));
        };
        let value = self.canonical(self.widen(value, &ty, site), site);

        // A list literal is widened item by item, so that it stays one.
        let list_type = Type::list(ty.clone());
        let list = match list.op {
            Op::List => list
                .map_args(|_, item| self.widen(item.clone(), &ty, site))
                .retyped(list_type),
            _ => self.widen(list, &list_type, site),
        };
        Ok(Expr::new(Op::In, vec![value, self.canonical(list, site)], Type::Bool))
    }

    fn not_an_item(&mut self, value: &Type, item: &Type, site: Site) -> Reported {
        let reported = self.incomparable(value, item, site);

        // SQL's `IN (SELECT a …)` takes rows of one column for values.
        if let [only] = item.fields()
            && unify(value, &only.ty).is_some()
            && let Some(error) = self.problems.last_mut()
        {
            let name = quote_name(&only.name);
            error.hint = Some(format!("`select` gives tuples: write `values(…, .{name})` instead"));
        }
        reported
    }
}

/// Whether an optional call has a result, without computing more of it than that takes.
fn definedness(result: &Expr) -> Expr {
    if !result.ty.is_optional() {
        return Expr::bool(true);
    }
    match result.view() {
        View::Let { local, value, body } => Expr::bind(local, value.clone(), definedness(body)),
        View::If { condition, then, otherwise } => {
            Expr::choose(condition.clone(), definedness(then), definedness(otherwise), Type::Bool)
        }
        _ => result.defined(),
    }
}
