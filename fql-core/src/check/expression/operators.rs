//! The prefix and infix operators.

use std::sync::Arc;

use fql_syntax::ast::{self, BinaryOp, ExprKind, Literal, UnaryOp};

use crate::check::builtin::Call;
use crate::check::lints::Compared;
use crate::check::scope::Scope;
use crate::check::{CheckResult, Checker, Reported, all};
use crate::ir::{Comparison, Expr, Op};
use crate::scalar::{Overload, resolve_binary, resolve_neg};
use crate::source::Site;
use crate::types::{Type, unify};

pub(super) type Side = (Expr, Site);

impl<'db> Checker<'db> {
    pub(super) fn unary(
        &mut self,
        op: UnaryOp,
        operand: &'db ast::Expr,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        match (op, &operand.kind) {
            (UnaryOp::Not, _) => Ok(self.condition(operand, "`not`", scope)?.negated()),
            (UnaryOp::Neg, ExprKind::Literal(literal @ Literal::Int(_))) => {
                self.literal(literal, true, site)
            }
            (UnaryOp::Neg, _) => {
                let inner = self.site(scope, operand.span);
                let value = self.expr(operand, scope)?;
                let value = self.require_present(value, inner)?;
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
        checked: CheckResult<Expr>,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        let ExprKind::Binary { op, op_span, left, right } = &expr.kind else {
            return checked;
        };

        let site = self.site(scope, expr.span);
        let left_site = self.site(scope, left.span);
        let right_site = self.site(scope, right.span);
        if let BinaryOp::And | BinaryOp::Or = op {
            let (is_and, user) = if *op == BinaryOp::And {
                (true, "`and`")
            } else {
                (false, "`or`")
            };
            let first =
                checked.and_then(|value| self.require_type(value, &Type::Bool, user, left_site));
            let second = self.condition(right, user, &self.assuming(left, is_and, scope));
            let both = all([first, second])?;
            if is_and {
                self.excuse_absent_pairs(left, right, scope);
            }
            return Ok(if is_and { Expr::all(both) } else { Expr::any(both) });
        }

        if let (BinaryOp::Eq | BinaryOp::Ne | BinaryOp::In | BinaryOp::NotIn, Ok(value)) =
            (op, &checked)
        {
            self.note_allowed_strings(value, *op_span, scope);
        }

        if let BinaryOp::In | BinaryOp::NotIn = op {
            return self.membership_test(expr, checked, scope);
        }

        let second = self.expr(right, scope);
        let first = checked?;
        let second = second?;
        let result = self
            .combine(*op, (first.clone(), left_site), (second.clone(), right_site), site)
            .inspect_err(|_| self.blame_quoted_name(left, site, scope))?;

        let sides = [
            Compared { written: left, value: &first },
            Compared { written: right, value: &second },
        ];
        if comparison_of(*op).is_some() {
            self.lint_comparison(*op, sides, &result, site, scope);
        }

        if *op == BinaryOp::Eq {
            self.lint_absent_pairs(sides, site);
        }
        Ok(result)
    }

    /// `same(a, b)`
    pub(in crate::check) fn same(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_arity(call, 2..=2)?;
        let [left, right] = [&call.args[0], &call.args[1]];
        let [first, second] = [left, right].map(|arg| self.argument(arg, call.scope));
        let first = first?;
        let second = second?;

        // Pairing absent values is what it is for, in `on` too.
        let joining = std::mem::take(&mut self.joining);
        let result = self.comparison(
            Comparison::Eq,
            (first.clone(), left.site),
            (second.clone(), right.site),
            call.site,
        );
        self.joining = joining;
        let result = result?;

        if let (Some(left), Some(right)) = (left.code(), right.code()) {
            let sides = [
                Compared { written: left.expr, value: &first },
                Compared { written: right.expr, value: &second },
            ];
            self.lint_comparison(BinaryOp::Eq, sides, &result, call.site, &left.scope);
        }

        Ok(result)
    }

    pub(in crate::check) fn combine(
        &mut self,
        op: BinaryOp,
        left: Side,
        right: Side,
        site: Site,
    ) -> CheckResult<Expr> {
        match (op, comparison_of(op)) {
            (_, Some(comparison)) => self.comparison(comparison, left, right, site),
            (BinaryOp::Coalesce, _) => self.coalesce(left, right),
            (BinaryOp::Range, _) => self.range(left, right, false),
            (BinaryOp::RangeInclusive, _) => self.range(left, right, true),
            _ => self.arithmetic(op, left, right, site),
        }
    }

    pub(in crate::check) fn comparison(
        &mut self,
        comparison: Comparison,
        left: Side,
        right: Side,
        site: Site,
    ) -> CheckResult<Expr> {
        let right = (named_like(right.0, &left.0.ty), right.1);
        let left = (named_like(left.0, &right.0.ty), left.1);
        let Some(ty) = unify(&left.0.ty, &right.0.ty) else {
            return Err(self.incomparable(&left.0.ty, &right.0.ty, site));
        };

        if !matches!(comparison, Comparison::Eq | Comparison::Ne) {
            all([&left, &right].map(|(value, site)| self.require_present(value.clone(), *site)))?;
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
        } else if self
            .joining
            .iter()
            .any(|members| pairs_absents(&left.0, &right.0, members))
        {
            return Err(self
                .error(
                    crate::fault::Code::MaybeAbsent,
                    site,
                    "both sides may be absent, so this would pair every absent value with \
                     every other",
                )
                .hint("put `defined(…) and` for one side before it, or write `same(a, b)` to pair them")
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

        let decimals = [&left, &right]
            .iter()
            .all(|(side, _)| matches!(side.ty.bare(), Type::Decimal(_)));
        let [left, right] = [left, right].map(|(side, site)| {
            // Decimals compare whatever their scales, so only a constant is worth rescaling.
            let widened = self.canonical(
                self.widen(side.clone(), &ty.present().optional_if(side.ty.is_optional()), site),
                site,
            );
            if decimals && widened.as_const().is_none() {
                side
            } else {
                widened
            }
        });

        Ok(left.compare(comparison, right))
    }

    pub(super) fn incomparable(&mut self, left: &Type, right: &Type, site: Site) -> Reported {
        let either = |test: fn(&Type) -> bool| test(left.bare()) || test(right.bare());
        let is_time = |ty: &Type| matches!(ty, Type::Date | Type::Timestamp);
        let hint = match () {
            // `2024-01-31` is a subtraction.
            _ if either(is_time) && either(|ty| *ty == Type::Int) => {
                Some("write a date as `@2024-01-31`, or compare a part of it, such as `year(…)`")
            }
            _ if !either(|ty| *ty == Type::String) => None,
            _ if either(Type::is_number) => {
                Some("write a number without quotes, or convert with `int(…)` or `string(…)`")
            }
            _ if either(is_time) => {
                Some("write a date as `@2024-01-31`, or convert with `date(…)`")
            }
            _ => None,
        };

        let message = format!("{} can't be compared with {}", left.describe(), right.describe());
        self.mismatch(site, message).maybe_hint(hint).done()
    }

    fn coalesce(&mut self, (value, site): Side, default: Side) -> CheckResult<Expr> {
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

    fn range(&mut self, from: Side, to: Side, inclusive: bool) -> CheckResult<Expr> {
        let site = from.1;
        let bounds =
            all([from, to].map(|(bound, site)| Ok((self.require_present(bound, site)?, site))))?;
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

    fn arithmetic(
        &mut self,
        op: BinaryOp,
        left: Side,
        right: Side,
        site: Site,
    ) -> CheckResult<Expr> {
        let sides = all([left, right].map(|(side, site)| self.require_present(side, site)))?;
        let a = sides[0].ty.base();
        let b = sides[1].ty.base();
        if *a == Type::Nothing || *b == Type::Nothing {
            return Ok(Expr::unread(Type::Nothing));
        }

        match resolve_binary(op, a, b) {
            Ok(overload) => Ok(self.overloaded(overload, sides, site)),
            Err(Some(fault)) => Err(self
                .error(fault.code, site, fault.message)
                .maybe_hint(fault.hint)
                .done()),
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
        let args = args
            .into_iter()
            .zip(&overload.params)
            .map(|(arg, ty)| self.widen(arg, ty, site));
        Expr::scalar(overload.func, args.collect(), site, overload.result)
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

pub(in crate::check) fn comparison_of(op: BinaryOp) -> Option<Comparison> {
    Some(match op {
        BinaryOp::Eq => Comparison::Eq,
        BinaryOp::Ne => Comparison::Ne,
        BinaryOp::Lt => Comparison::Lt,
        BinaryOp::Le => Comparison::Le,
        BinaryOp::Gt => Comparison::Gt,
        BinaryOp::Ge => Comparison::Ge,
        _ => return None,
    })
}

/// Whether it is the type of `(a, b)`, whose attributes have no written names.
pub(in crate::check) fn is_positional(ty: &Type) -> bool {
    matches!(ty, Type::Tuple(_)) && ty.position("0") == Some(0)
}

/// `(a, b)` with the attribute names of a tuple of as many parts, such as a key.
pub(super) fn named_like(value: Expr, other: &Type) -> Expr {
    let own = value.ty.fields();
    let names = other.fields();
    if !is_positional(&value.ty) || own.len() != names.len() {
        return value;
    }
    let fields = names
        .iter()
        .zip(own)
        .map(|(name, own)| name.with_type(own.ty.clone()));
    value.retyped(Type::tuple(fields.collect()))
}

/// Whether two optionals come from different members of a join.
fn pairs_absents(left: &Expr, right: &Expr, members: &[crate::ir::Local]) -> bool {
    let read = |side: &Expr| {
        members
            .iter()
            .filter(|member| side.reads(**member))
            .copied()
            .collect::<Vec<_>>()
    };
    left.ty.is_optional()
        && right.ty.is_optional()
        && !read(left).is_empty()
        && !read(right).is_empty()
}
