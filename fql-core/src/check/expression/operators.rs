//! The prefix and infix operators.

use std::sync::Arc;

use fql_syntax::ast::{self, BinaryOp, ExprKind, Literal, UnaryOp};

use super::call::{Argument, Undefined};
use crate::check::coerce::range_bound;
use crate::check::scope::{Operand, Scope, unbracketed};
use crate::check::{Checker, Checks, Reported, all};
use crate::ir::{Comparison, Expr, Op};
use crate::scalar::{Overload, resolve_binary, resolve_neg};
use crate::source::Site;
use crate::types::{Type, unify};

type Side = (Expr, Site);

impl<'db> Checker<'db> {
    pub(super) fn unary(
        &mut self,
        op: UnaryOp,
        operand: &'db ast::Expr,
        site: Site,
        scope: &Scope<'db>,
    ) -> Checks<Expr> {
        match (op, &operand.kind) {
            (UnaryOp::Not, _) => Ok(self.condition(operand, "`not`", scope)?.negated()),
            (UnaryOp::Neg, ExprKind::Literal(literal @ Literal::Int(_))) => {
                self.literal(literal, true, site)
            }
            (UnaryOp::Neg, _) => {
                let inner = self.site(scope, operand.span);
                let value = self.expr(operand, scope)?;
                let value = self.required(value, inner)?;
                match resolve_neg(value.ty.base()) {
                    Some(overload) => Ok(self.overloaded(overload, vec![value], site)),
                    None => Err(self.expected(inner, "`-`", "a number or a duration", &value.ty)),
                }
            }
        }
    }

    /// A binary expression whose left side is already checked, since a pipe may have fed it.
    pub(super) fn binary(
        &mut self,
        expr: &'db ast::Expr,
        checked: Checks<Expr>,
        scope: &Scope<'db>,
    ) -> Checks<Expr> {
        let ExprKind::Binary { op, left, right, .. } = &expr.kind else { return checked };
        let (site, left_site, right_site) = (
            self.site(scope, expr.span),
            self.site(scope, left.span),
            self.site(scope, right.span),
        );
        if let BinaryOp::And | BinaryOp::Or = op {
            let (is_and, user) =
                if *op == BinaryOp::And { (true, "`and`") } else { (false, "`or`") };
            let first = checked.and_then(|value| self.typed(value, &Type::Bool, user, left_site));
            let second = self.condition(right, user, &self.assuming(left, is_and, scope));
            let both = all([first, second])?;
            return Ok(if is_and { Expr::all(both) } else { Expr::any(both) });
        }
        if let BinaryOp::In | BinaryOp::NotIn = op {
            let container = self.operand(right, scope);
            let several = matches!(&unbracketed(left).kind, ExprKind::Paren(_));
            let found =
                self.membership((checked?, left_site), several, container?, right_site, scope)?;
            return Ok(if *op == BinaryOp::In { found } else { found.negated() });
        }
        let second = self.expr(right, scope);
        self.combine(*op, (checked?, left_site), (second?, right_site), site)
    }

    pub(in crate::check) fn combine(
        &mut self,
        op: BinaryOp,
        left: Side,
        right: Side,
        site: Site,
    ) -> Checks<Expr> {
        let comparison = match op {
            BinaryOp::Eq => Comparison::Eq,
            BinaryOp::Ne => Comparison::Ne,
            BinaryOp::Lt => Comparison::Lt,
            BinaryOp::Le => Comparison::Le,
            BinaryOp::Gt => Comparison::Gt,
            BinaryOp::Ge => Comparison::Ge,
            BinaryOp::Coalesce => return self.coalesce(left, right),
            BinaryOp::Range | BinaryOp::RangeInclusive => {
                return self.range(left, right, op == BinaryOp::RangeInclusive);
            }
            _ => return self.arithmetic(op, left, right, site),
        };
        self.comparison(comparison, left, right, site)
    }

    pub(in crate::check) fn comparison(
        &mut self,
        comparison: Comparison,
        left: Side,
        right: Side,
        site: Site,
    ) -> Checks<Expr> {
        let right = (named_like(right.0, &left.0.ty), right.1);
        let left = (named_like(left.0, &right.0.ty), left.1);
        let Some(ty) = unify(&left.0.ty, &right.0.ty) else {
            return Err(self.incomparable(&left.0.ty, &right.0.ty, site));
        };
        if !matches!(comparison, Comparison::Eq | Comparison::Ne) {
            all([&left, &right].map(|(value, site)| self.required(value.clone(), *site)))?;
            if ty.contains(&|ty| {
                matches!(ty, Type::Relation(_) | Type::Group(_) | Type::Range { .. })
            }) {
                return Err(self.expected(
                    left.1,
                    &format!("`{}`", comparison.symbol()),
                    "ordered values",
                    &ty,
                ));
            }
        } else if self.joining.iter().any(|members| pairs_absents(&left.0, &right.0, members)) {
            return Err(self
                .error(
                    crate::fault::Code::MaybeAbsent,
                    site,
                    "both sides may be absent, so this would pair every absent value with \
                     every other",
                )
                .hint("put `defined(…) and` for one side before it")
                .done());
        }
        // At a large scale an int could overflow.
        let [left, right] = [left, right].map(|(side, site)| match (side.ty.bare(), ty.bare()) {
            (Type::Int, Type::Decimal(20..)) => {
                let whole = Type::Decimal(0).optional_if(side.ty.is_optional());
                (self.widen(side, &whole, site), site)
            }
            _ => (side, site),
        });
        let decimals =
            [&left, &right].iter().all(|(side, _)| matches!(side.ty.bare(), Type::Decimal(_)));
        let [left, right] = [left, right].map(|(side, site)| {
            // Decimals compare whatever their scales, so only a constant is worth rescaling.
            let widened = self.canonical(
                self.widen(side.clone(), &ty.present().optional_if(side.ty.is_optional()), site),
                site,
            );
            if decimals && widened.as_const().is_none() { side } else { widened }
        });
        Ok(left.compare(comparison, right))
    }

    fn incomparable(&mut self, left: &Type, right: &Type, site: Site) -> Reported {
        let either = |test: fn(&Type) -> bool| test(left.bare()) || test(right.bare());
        let hint = match () {
            _ if !either(|ty| *ty == Type::String) => None,
            _ if either(Type::is_number) => {
                Some("write a number without quotes, or convert with `int(…)` or `string(…)`")
            }
            _ if either(|ty| matches!(ty, Type::Date | Type::Timestamp)) => {
                Some("write a date as `@2024-01-31`, or convert with `date(…)`")
            }
            _ => None,
        };
        let message = format!("{} can't be compared with {}", left.describe(), right.describe());
        self.mismatch(site, message).maybe_hint(hint).done()
    }

    fn coalesce(&mut self, (value, site): Side, default: Side) -> Checks<Expr> {
        let sides = vec![(Expr::unread(value.ty.present().clone()), site), default];
        let (mut sides, ty) = self.unified(sides, "both sides of `??`")?;
        if !value.ty.is_optional() {
            self.never_absent(site, "??");
            return Ok(self.widen(value, &ty, site));
        }
        let otherwise = sides.remove(1);
        Ok(self.ir.bind(value, |v| {
            Expr::choose(v.defined(), self.widen(v.narrow(), &ty, site), otherwise, ty.clone())
        }))
    }

    fn range(&mut self, from: Side, to: Side, inclusive: bool) -> Checks<Expr> {
        let site = from.1;
        let bounds = all([from, to].map(|(bound, site)| Ok((self.required(bound, site)?, site))))?;
        let (bounds, ty) = self.unified(bounds, "a range's bounds")?;
        if !ty.is_scalar() {
            return Err(self.expected(site, "a range", "numbers, times or strings", &ty));
        }
        Ok(Expr::new(
            Op::Tuple,
            bounds,
            Type::Range { bound: Arc::new(ty.base().clone()), inclusive },
        ))
    }

    fn arithmetic(&mut self, op: BinaryOp, left: Side, right: Side, site: Site) -> Checks<Expr> {
        let sides = all([left, right].map(|(side, site)| self.required(side, site)))?;
        let (a, b) = (sides[0].ty.base(), sides[1].ty.base());
        if *a == Type::Nothing || *b == Type::Nothing {
            return Ok(Expr::unread(Type::Nothing));
        }
        match resolve_binary(op, a, b) {
            Ok(overload) => Ok(self.overloaded(overload, sides, site)),
            Err(Some(fault)) => {
                Err(self.error(fault.code, site, fault.message).maybe_hint(fault.hint).done())
            }
            Err(None) => {
                let symbol = match op {
                    BinaryOp::Add => "+",
                    BinaryOp::Sub => "-",
                    BinaryOp::Mul => "*",
                    BinaryOp::Div => "/",
                    BinaryOp::FloorDiv => "//",
                    _ => "%",
                };
                let hint = match (a, b) {
                    _ if a.is_collection() && b.is_collection() => {
                        Some("collections are combined by `concat`, `union` and `minus`")
                    }
                    (Type::String, _) | (_, Type::String) if symbol == "+" => {
                        Some("convert with `string(…)` to join texts")
                    }
                    (Type::Timestamp, Type::Int) => Some("add a duration, such as `days(1)`"),
                    _ => None,
                };
                let message =
                    format!("`{symbol}` doesn't work on {} and {}", a.describe(), b.describe());
                Err(self.mismatch(site, message).maybe_hint(hint).done())
            }
        }
    }

    pub(in crate::check) fn overloaded(
        &self,
        overload: Overload,
        args: Vec<Expr>,
        site: Site,
    ) -> Expr {
        let args =
            args.into_iter().zip(&overload.params).map(|(arg, ty)| self.widen(arg, ty, site));
        Expr::scalar(overload.func, args.collect(), site, overload.result)
    }

    /// `value in container`. With `several`, the value is the parts of a key.
    fn membership(
        &mut self,
        value: Side,
        several: bool,
        container: Operand<'db>,
        site: Site,
        scope: &Scope<'db>,
    ) -> Checks<Expr> {
        let container = match container {
            Operand::Value(container) => container,
            Operand::Database(database) => {
                let names =
                    self.entry_names(&database).iter().map(|name| Expr::string(name)).collect();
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
                    let args: Vec<_> =
                        parts.into_iter().map(|part| Argument::value(part, value_site)).collect();
                    let result =
                        checker.call_function(&function, &args, Undefined::Absent, site)?;
                    Ok(definedness(&checker.value_of(result, site, scope)?))
                });
            }
        };
        let found = self.if_present(container, |checker, container| {
            checker.contains(value, container, site, scope)
        })?;
        Ok(self.or_false(found))
    }

    fn contains(
        &mut self,
        (value, value_site): Side,
        container: Expr,
        site: Site,
        scope: &Scope<'db>,
    ) -> Checks<Expr> {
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
                let Some(ty) = unify(&value.ty, &list.item) else {
                    return Err(self.incomparable(&value.ty, &list.item, value_site));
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

    pub(in crate::check) fn or_false(&self, condition: Expr) -> Expr {
        match condition.parts() {
            _ if !condition.ty.is_optional() => condition,
            (Op::If, [test, then, absent])
                if absent.as_const().is_some() && !then.ty.is_optional() =>
            {
                Expr::all([test.clone(), then.clone()])
            }
            _ => condition.equals(Expr::bool(true)),
        }
    }
}

/// `(a, b)` with the attribute names of a tuple of as many parts, such as a key.
fn named_like(value: Expr, other: &Type) -> Expr {
    let (own, names) = (value.ty.fields(), other.fields());
    let is_positional = matches!(value.ty, Type::Tuple(_)) && value.ty.position("0") == Some(0);
    if !is_positional || own.len() != names.len() {
        return value;
    }
    let fields = names.iter().zip(own).map(|(name, own)| name.with_type(own.ty.clone()));
    value.retyped(Type::tuple(fields.collect()))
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

/// Whether two optionals come from different members of a join.
fn pairs_absents(left: &Expr, right: &Expr, members: &[crate::ir::Local]) -> bool {
    let read = |side: &Expr| {
        members.iter().filter(|member| side.reads(**member)).copied().collect::<Vec<_>>()
    };
    left.ty.is_optional()
        && right.ty.is_optional()
        && !read(left).is_empty()
        && !read(right).is_empty()
}
