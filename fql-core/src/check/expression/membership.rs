//! `in`, for each kind of container.

use fql_syntax::ast::{self, BinaryOp, ExprKind};
use fql_syntax::quote_name;

use super::call::{Argument, OnUndefined};
use super::operators::{Side, is_positional, named_like};
use crate::check::lints::Compared;
use crate::check::scope::{Operand, Scope, unbracketed};
use crate::check::widen::range_bound;
use crate::check::{CheckResult, Checker, Reported};
use crate::ir::{Comparison, Expr, Op};
use crate::source::Site;
use crate::types::{Field, Type, unify};

impl<'db> Checker<'db> {
    /// `in` or `not in`, whose left side is already checked.
    pub(super) fn membership_test(
        &mut self,
        test: &'db ast::Expr,
        value: CheckResult<Expr>,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        let ExprKind::Binary { op, left, right, .. } = &test.kind else {
            return value;
        };

        let container = self.operand(right, scope);
        let value = value?;
        let sought = Compared { written: left, value: &value };
        let container = match container? {
            Operand::Value(container) => {
                Operand::Value(self.bracketed_values(container, right, sought, scope)?)
            }
            other => other,
        };

        let several = matches!(&unbracketed(left).kind, ExprKind::Paren(_));
        let found = self.membership(
            (value.clone(), self.site(scope, left.span)),
            several,
            container.clone(),
            self.site(scope, right.span),
            scope,
        )?;
        let result = if *op == BinaryOp::In { found } else { found.negated() };

        if let Operand::Value(container) = &container {
            let sides = [sought, Compared { written: right, value: container }];
            let site = self.site(scope, test.span);
            self.lint_membership(sides, &result, site, scope);
            if *op == BinaryOp::In {
                self.lint_absent_items(sides, site);
            }
        }

        Ok(result)
    }

    /// After `in`, `(a, b)` is the list of its values, and so is `(a)` unless `a` is a container.
    fn bracketed_values(
        &mut self,
        container: Expr,
        written: &ast::Expr,
        sought: Compared,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        let is_one_value = match container.ty.bare() {
            Type::Tuple(_) => matches!(sought.value.ty.bare(), Type::Tuple(_)),
            ty => ty.is_scalar() || *ty == Type::Nothing,
        };
        if is_one_value && matches!(&written.kind, ExprKind::Paren(inner) if inner.len() == 1) {
            let ty = container.ty.clone();
            return Ok(Expr::list(vec![container], ty));
        }

        // The tuple ``{`0`: a}`` has a name that was written, and `in` looks for that.
        let has_names = container.ty.fields().iter().any(|field| field.origin.is_some());
        if has_names || !is_positional(container.ty.present()) {
            return Ok(container);
        }

        let items = match &unbracketed(written).kind {
            ExprKind::Paren(items) => items.as_slice(),
            _ => &[],
        };
        if items.is_empty() {
            // Text that can't be one of the values can still be one of the names.
            let is_text = |field: &Field| unify(&field.ty, &Type::String).is_some();
            let tuple = container.ty.present();
            let tests_names =
                *sought.value.ty.bare() == Type::String && !tuple.fields().iter().all(is_text);

            let site = self.site(scope, written.span);
            self.lint_position_test(sought.written, tuple, tests_names, site);
            if tests_names {
                return Ok(container);
            }
        }

        let listed = |checker: &mut Self, tuple: Expr| {
            let values = tuple.entries().into_iter().enumerate().map(|(position, (_, value))| {
                (value, checker.site(scope, items.get(position).unwrap_or(written).span))
            });
            let (values, ty) = checker.unified(values.collect(), "the values after `in`")?;
            Ok(Expr::list(values, ty))
        };
        match container.op {
            Op::Tuple => listed(self, container),
            _ => self.if_present(container, |checker, tuple| checker.with_value(tuple, listed)),
        }
    }

    /// `value in container`. With `several`, the value is the parts of a key.
    fn membership(
        &mut self,
        value: Side,
        several: bool,
        container: Operand<'db>,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        let container = match container {
            Operand::Value(container) => container,
            Operand::Database(database) => {
                let names = self
                    .entry_names(&database)
                    .iter()
                    .map(|name| Expr::string(name))
                    .collect();
                Expr::list(names, Type::String)
            }
            Operand::Function(function) => {
                let (value, value_site) = value;
                return self.with_value(value, |checker, value| {
                    let parts = if several {
                        value.entries().into_iter().map(|(_, part)| part).collect()
                    } else {
                        vec![value]
                    };
                    let args: Vec<_> = parts
                        .into_iter()
                        .map(|part| Argument::value(part, value_site))
                        .collect();
                    let result =
                        checker.call_function(&function, &args, OnUndefined::Absent, site)?;
                    Ok(definedness(&checker.value_of(result, site, scope)?))
                });
            }
        };

        let found = self.if_present(container, |checker, container| {
            checker.contains(value, container, site, scope)
        })?;
        Ok(self.or_false(found))
    }

    /// SQL's `IN (SELECT a …)` takes rows of one column for values.
    fn not_an_item(&mut self, value: &Type, item: &Type, site: Site) -> Reported {
        let reported = self.incomparable(value, item, site);
        if let [only] = item.fields()
            && unify(value, &only.ty).is_some()
            && let Some(error) = self.problems.last_mut()
        {
            let name = quote_name(&only.name);
            error.hint = Some(format!("`select` gives tuples: write `values(…, .{name})` instead"));
        }
        reported
    }

    fn contains(
        &mut self,
        (value, value_site): Side,
        container: Expr,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        match container.ty.base() {
            Type::Range { inclusive, .. } => {
                let upper = if *inclusive { Comparison::Le } else { Comparison::Lt };
                let within = self.if_present(value, |checker, value| {
                    checker.with_values([value, container.clone()], |checker, [value, range]| {
                        let mut bounded = |comparison, side| {
                            checker.comparison(
                                comparison,
                                (value.clone(), value_site),
                                (range_bound(&range, side), site),
                                value_site,
                            )
                        };
                        Ok(Expr::all([bounded(Comparison::Ge, 0)?, bounded(upper, 1)?]))
                    })
                })?;

                Ok(self.or_false(within))
            }
            Type::Group(_) => {
                self.contains((value, value_site), self.members(container, site), site, scope)
            }
            Type::Relation(_) => self.has_key(container, (value, value_site), site, scope),
            Type::Tuple(_) => {
                let names = self.keys_of_tuple(container);
                self.contains((value, value_site), names, site, scope)
            }
            Type::List(list) => {
                let value = named_like(value, &list.item);
                let item = named_like(Expr::unread(list.item.clone()), &value.ty).ty.clone();
                let container = match container.op {
                    Op::List => container.map_args(|_, it| named_like(it.clone(), &value.ty)),
                    _ => container.clone(),
                };
                let container = container.retyped(container.ty.with_row(item.clone()));

                let Some(ty) = unify(&value.ty, &item) else {
                    return Err(self.not_an_item(&value.ty, &item, value_site));
                };

                let value = self.canonical(self.widen(value, &ty, site), site);
                let list = match container.op {
                    Op::List => container
                        .map_args(|_, item| self.widen(item.clone(), &ty, site))
                        .retyped(Type::list(ty)),
                    _ => self.widen(container, &Type::list(ty), site),
                };
                Ok(Expr::new(Op::In, vec![value, self.canonical(list, site)], Type::Bool))
            }
            Type::String => Err(self
                .mismatch(site, "`in` doesn't search text")
                .hint("write `contains(text, part)`")
                .done()),
            other => Err(self.expected(site, "`in`", "a list, a range or a function", other)),
        }
    }
}

/// Whether an optional call has a result, without computing more of it than that takes.
fn definedness(result: &Expr) -> Expr {
    match result.parts() {
        _ if !result.ty.is_optional() => Expr::bool(true),
        (Op::Let(local), [value, body]) => Expr::bind(*local, value.clone(), definedness(body)),
        (Op::If, [condition, then, otherwise]) => {
            Expr::choose(condition.clone(), definedness(then), definedness(otherwise), Type::Bool)
        }
        _ => result.defined(),
    }
}
