//! `==`, `!=`, the orderings, and `same`.
//!
//! The IR compares two values of one type structurally. So both sides are widened to their common
//! type, and put in canonical form, in which a relation's entries are in key order.

use fql_syntax::ast::BinaryOp;

use super::Spanned;
use super::tuple::with_names_of;
use crate::check::builtin::Call;
use crate::check::lints::Compared;
use crate::check::{CheckResult, Checker, Reported, all};
use crate::fault::Code;
use crate::ir::{Comparison, Expr, Local, View};
use crate::source::Site;
use crate::types::{Type, unify};

/// An int has up to 19 digits, and a decimal has 38. At this scale or a larger one, not every int
/// fits.
const SCALE_TOO_LARGE_FOR_INTS: u8 = 20;

impl<'db> Checker<'db> {
    pub(super) fn comparison(
        &mut self,
        comparison: Comparison,
        mut left: Spanned,
        mut right: Spanned,
        site: Site,
    ) -> CheckResult<Expr> {
        right.value = with_names_of(right.value, &left.value.ty);
        left.value = with_names_of(left.value, &right.value.ty);
        let Some(ty) = unify(&left.value.ty, &right.value.ty) else {
            return Err(self.incomparable(&left.value.ty, &right.value.ty, site));
        };

        if let Comparison::Eq | Comparison::Ne = comparison {
            self.forbid_joining_absents(&left.value, &right.value, site)?;
        } else {
            all([&left, &right].map(|side| self.require_present(side.value.clone(), side.site)))?;
            if ty.contains(&is_unordered) {
                let needed_by = format!("`{}`", comparison.symbol());
                return Err(self.expected(left.site, &needed_by, "ordered values", &ty));
            }
        }

        let [left, right] = self.comparable_sides([left, right], &ty);
        Ok(left.compare(comparison, right))
    }

    /// A comparison that the program doesn't spell out, so that its sides have no sites of their
    /// own.
    pub(in crate::check) fn compare_at(
        &mut self,
        comparison: Comparison,
        left: Expr,
        right: Expr,
        site: Site,
    ) -> CheckResult<Expr> {
        self.comparison(comparison, Spanned::new(left, site), Spanned::new(right, site), site)
    }

    /// `same(a, b)`: an `==` that is meant to match absent values.
    pub(in crate::check) fn same(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_arity(call, 2..=2)?;
        let left = &call.args[0];
        let right = &call.args[1];
        let first = self.argument(left, call.scope);
        let second = self.argument(right, call.scope);
        let first = Spanned::new(first?, left.site);
        let second = Spanned::new(second?, right.site);

        // It may pair absent values in a join's `on` too, so hide the joins from it.
        let joining = std::mem::take(&mut self.joining);
        let result = self.comparison(Comparison::Eq, first.clone(), second.clone(), call.site);
        self.joining = joining;
        let result = result?;

        if let (Some(left), Some(right)) = (left.code(), right.code()) {
            let sides = [
                Compared { written: left.expr, value: &first.value },
                Compared { written: right.expr, value: &second.value },
            ];
            self.lint_comparison(BinaryOp::Eq, sides, &result, call.site, &left.scope);
        }
        Ok(result)
    }

    /// In a join's `on`, it is an error to equate two optional values of its members.
    fn forbid_joining_absents(&mut self, left: &Expr, right: &Expr, site: Site) -> CheckResult<()> {
        let is_optional_of = |side: &Expr, members: &[Local]| {
            side.ty.is_optional() && members.iter().any(|member| side.reads(*member))
        };
        let mut joins = self.joining.iter();
        if !joins.any(|members| is_optional_of(left, members) && is_optional_of(right, members)) {
            return Ok(());
        }

        let message =
            "both sides may be absent, so this would pair every absent value with every other";
        let hint =
            "put `defined(…) and` for one side before it, or write `same(a, b)` to pair them";
        Err(self.error(Code::MaybeAbsent, site, message).hint(hint).done())
    }

    /// Both sides in a form that the IR can compare, given their common type.
    fn comparable_sides(&self, mut sides: [Spanned; 2], ty: &Type) -> [Expr; 2] {
        // Such an int becomes a decimal of scale 0, which can't overflow.
        if let Type::Decimal(SCALE_TOO_LARGE_FOR_INTS..) = ty.bare() {
            for Spanned { value, site } in &mut sides {
                if *value.ty.bare() == Type::Int {
                    let whole = Type::Decimal(0).optional_if(value.ty.is_optional());
                    *value = self.widen(value.clone(), &whole, *site);
                }
            }
        }

        // Decimals compare whatever their scales, so only a constant is worth rescaling.
        let are_decimals = sides
            .iter()
            .all(|side| matches!(side.value.ty.bare(), Type::Decimal(_)));
        sides.map(|Spanned { value, site }| {
            let widened = self.comparable_as(value.clone(), ty, site);
            if are_decimals && widened.as_const().is_none() {
                return value;
            }
            widened
        })
    }

    /// The value as a `ty` in canonical form. It is optional just if it was before.
    pub(super) fn comparable_as(&self, value: Expr, ty: &Type, site: Site) -> Expr {
        let ty = ty.present().optional_if(value.ty.is_optional());
        self.canonical(self.widen(value, &ty, site), site)
    }

    pub(super) fn incomparable(&mut self, left: &Type, right: &Type, site: Site) -> Reported {
        let either = |test: fn(&Type) -> bool| test(left.bare()) || test(right.bare());
        let has_time = either(|ty| matches!(ty, Type::Date | Type::Timestamp));
        let has_string = either(|ty| *ty == Type::String);

        // Without its `@`, `2024-01-31` is a subtraction of ints.
        let hint = if has_time && either(|ty| *ty == Type::Int) {
            Some("write a date as `@2024-01-31`, or compare a part of it, such as `year(…)`")
        } else if has_string && either(Type::is_number) {
            Some("write a number without quotes, or convert with `int(…)` or `string(…)`")
        } else if has_string && has_time {
            Some("write a date as `@2024-01-31`, or convert with `date(…)`")
        } else {
            None
        };

        let message = format!("{} can't be compared with {}", left.describe(), right.describe());
        self.mismatch(site, message).maybe_hint(hint).done()
    }

    /// `condition ?? false`
    pub(in crate::check) fn or_false(&self, condition: Expr) -> Expr {
        if !condition.ty.is_optional() {
            return condition;
        }
        match condition.view() {
            // `if a then b else absent` becomes `a and b`, whose parts the planner can move.
            View::If { condition, then, otherwise }
                if otherwise.as_const().is_some() && !then.ty.is_optional() =>
            {
                Expr::all([condition.clone(), then.clone()])
            }
            _ => condition.equals(Expr::bool(true)),
        }
    }
}

pub(in crate::check) fn comparison_of(op: BinaryOp) -> Option<Comparison> {
    match op {
        BinaryOp::Eq => Some(Comparison::Eq),
        BinaryOp::Ne => Some(Comparison::Ne),
        BinaryOp::Lt => Some(Comparison::Lt),
        BinaryOp::Le => Some(Comparison::Le),
        BinaryOp::Gt => Some(Comparison::Gt),
        BinaryOp::Ge => Some(Comparison::Ge),
        _ => None,
    }
}

fn is_unordered(ty: &Type) -> bool {
    matches!(ty, Type::Relation(_) | Type::Group(_) | Type::Range { .. })
}
