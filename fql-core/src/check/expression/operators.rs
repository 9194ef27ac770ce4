//! The prefix, infix and postfix operators. Comparisons and `in` have modules of their own.
//!
//! | form | is lowered to |
//! |---|---|
//! | `a + b` | the scalar function that overload resolution picks, of the widened operands |
//! | `a ?? b` | `if defined(a) then a else b` |
//! | `a!` | `if defined(a) then a else` a failure |
//! | `a..b` | the tuple of its bounds, under a range type |

use std::sync::Arc;

use fql_syntax::ast::{self, BinaryOp, ExprKind, Literal, UnaryOp};

use super::comparison::comparison_of;
use super::{Spanned, quotable};
use crate::check::lints::Compared;
use crate::check::report::Message;
use crate::check::scope::Scope;
use crate::check::{CheckResult, Checker, Reported, all};
use crate::fault::Code;
use crate::ir::{Expr, Op};
use crate::scalar::{Overload, resolve_binary, resolve_neg};
use crate::source::Site;
use crate::types::Type;

/// The longest operand of `!` that its failure quotes.
const MAX_QUOTED_OPERAND: usize = 60;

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
            (UnaryOp::Neg, ExprKind::Literal(Literal::Int(digits))) => {
                self.negative_int(digits, site)
            }
            (UnaryOp::Neg, _) => {
                let operand_site = self.site(scope, operand.span);
                let value = self.expr(operand, scope)?;
                let value = self.require_present(value, operand_site)?;
                let Some(overload) = resolve_neg(value.ty.base()) else {
                    return Err(self.expected(
                        operand_site,
                        "`-`",
                        "a number or a duration",
                        &value.ty,
                    ));
                };
                Ok(self.call_overload(overload, vec![value], site))
            }
        }
    }

    /// `value!`
    pub(super) fn unwrap_operator(&mut self, value: Expr, site: Site, scope: &Scope<'db>) -> Expr {
        if !value.ty.is_optional() {
            self.never_absent(site, "!");
            return value;
        }

        let text = scope.item.snippet(self.db, site.span).trim_end_matches('!');
        let message = match quotable(text, MAX_QUOTED_OPERAND) {
            Some(text) => format!("`{text}` is absent"),
            None => "this value is absent".into(),
        };
        let hint = "give a default with `?? …` instead of `!`";
        self.ir
            .or_fail(value, Message::new(message).fail(Code::Undefined, site, Some(hint)))
    }

    /// A binary expression. The caller checks the left side, since a pipe may have its input for
    /// it. The right side is checked even if the left has failed, for its own mistakes.
    pub(super) fn binary(
        &mut self,
        expr: &'db ast::Expr,
        left_value: CheckResult<Expr>,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        let &ExprKind::Binary { op, op_span, ref left, ref right } = &expr.kind else {
            return left_value;
        };
        if let BinaryOp::And | BinaryOp::Or = op {
            return self.connective(op, left, left_value, right, scope);
        }

        if let BinaryOp::Eq | BinaryOp::Ne | BinaryOp::In | BinaryOp::NotIn = op
            && let Ok(value) = &left_value
        {
            self.note_allowed_strings(value, op_span, scope);
        }
        if let BinaryOp::In | BinaryOp::NotIn = op {
            return self.membership_test(expr, left_value, scope);
        }

        let right_value = self.expr(right, scope);
        let first = Spanned::new(left_value?, self.site(scope, left.span));
        let second = Spanned::new(right_value?, self.site(scope, right.span));
        let site = self.site(scope, expr.span);
        let result = self
            .binary_operation(op, first.clone(), second.clone(), site)
            .inspect_err(|_| self.blame_quoted_name(left, site, scope))?;

        let sides = [
            Compared { written: left, value: &first.value },
            Compared { written: right, value: &second.value },
        ];
        if comparison_of(op).is_some() {
            self.lint_comparison(op, sides, &result, site, scope);
        }
        if op == BinaryOp::Eq {
            self.lint_absent_pairs(sides, site);
        }
        Ok(result)
    }

    /// `and` or `or`. The right side is evaluated only where the left leaves the result open, and
    /// so is narrowed by that.
    fn connective(
        &mut self,
        op: BinaryOp,
        left: &'db ast::Expr,
        left_value: CheckResult<Expr>,
        right: &'db ast::Expr,
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        let is_and = op == BinaryOp::And;
        let needed_by = if is_and { "`and`" } else { "`or`" };

        let left_site = self.site(scope, left.span);
        let first = left_value
            .and_then(|value| self.require_type(value, &Type::Bool, needed_by, left_site));
        let second = self.condition(right, needed_by, &self.assuming(left, is_and, scope));
        let both = [first?, second?];

        if !is_and {
            return Ok(Expr::any(both));
        }
        self.withdraw_absent_pairs(left, right, scope);
        Ok(Expr::all(both))
    }

    /// An operator other than `and`, `or` and `in`, on checked operands.
    pub(in crate::check) fn binary_operation(
        &mut self,
        op: BinaryOp,
        left: Spanned,
        right: Spanned,
        site: Site,
    ) -> CheckResult<Expr> {
        if let Some(comparison) = comparison_of(op) {
            return self.comparison(comparison, left, right, site);
        }
        match op {
            BinaryOp::Coalesce => self.coalesce(left, right),
            BinaryOp::Range | BinaryOp::RangeInclusive => self.range(op, left, right),
            _ => self.arithmetic(op, left, right, site),
        }
    }

    fn coalesce(
        &mut self,
        Spanned { value, site }: Spanned,
        default: Spanned,
    ) -> CheckResult<Expr> {
        // The left side is widened only where it is present, so a placeholder gives its type.
        let placeholder = Expr::unread(value.ty.present().clone());
        let sides = vec![(placeholder, site), (default.value, default.site)];
        let (mut sides, ty) = self.unified(sides, "both sides of `??`")?;
        let default = sides.remove(1);

        if !value.ty.is_optional() {
            self.never_absent(site, "??");
            return Ok(self.widen(value, &ty, site));
        }
        Ok(self.ir.bind(value, |value| {
            let present = self.widen(value.narrow(), &ty, site);
            Expr::choose(value.defined(), present, default, ty)
        }))
    }

    fn range(&mut self, op: BinaryOp, from: Spanned, to: Spanned) -> CheckResult<Expr> {
        let site = from.site;
        let bounds = all([from, to].map(|Spanned { value, site }| {
            let value = self.require_present(value, site)?;
            Ok((value, site))
        }))?;
        let (bounds, ty) = self.unified(bounds, "a range's bounds")?;
        if !ty.is_scalar() {
            return Err(self.expected(site, "a range", "numbers, times or strings", &ty));
        }

        let inclusive = op == BinaryOp::RangeInclusive;
        let ty = Type::Range { bound: Arc::new(ty.base().clone()), inclusive };
        Ok(Expr::new(Op::Tuple, bounds, ty))
    }

    fn arithmetic(
        &mut self,
        op: BinaryOp,
        left: Spanned,
        right: Spanned,
        site: Site,
    ) -> CheckResult<Expr> {
        let sides = all([left, right].map(|side| self.require_present(side.value, side.site)))?;
        let left = sides[0].ty.base();
        let right = sides[1].ty.base();
        // An item of `[]` has no value, so this is never evaluated.
        if *left == Type::Nothing || *right == Type::Nothing {
            return Ok(Expr::unread(Type::Nothing));
        }

        match resolve_binary(op, left, right) {
            Ok(overload) => Ok(self.call_overload(overload, sides, site)),
            Err(Some(fault)) => Err(self
                .error(fault.code, site, fault.message)
                .maybe_hint(fault.hint)
                .done()),
            Err(None) => Err(self.no_overload(op, left, right, site)),
        }
    }

    fn no_overload(&mut self, op: BinaryOp, left: &Type, right: &Type, site: Site) -> Reported {
        let symbol = match op {
            BinaryOp::Add => "+",
            BinaryOp::Sub => "-",
            BinaryOp::Mul => "*",
            BinaryOp::Div => "/",
            BinaryOp::FloorDiv => "//",
            _ => "%",
        };
        let hint = match (left, right) {
            _ if left.is_collection() && right.is_collection() => {
                Some("collections are combined by `concat`, `union` and `minus`")
            }
            (Type::String, _) | (_, Type::String) if op == BinaryOp::Add => {
                Some("convert with `string(…)` to join texts")
            }
            (Type::Timestamp, Type::Int) => Some("add a duration, such as `days(1)`"),
            _ => None,
        };

        let message =
            format!("`{symbol}` doesn't work on {} and {}", left.describe(), right.describe());
        self.mismatch(site, message).maybe_hint(hint).done()
    }

    fn call_overload(&self, overload: Overload, args: Vec<Expr>, site: Site) -> Expr {
        let args = self.widened_arguments(&overload, args, site);
        Expr::scalar(overload.func, args, site, overload.result)
    }

    /// The arguments, each widened to the type of its parameter.
    pub(in crate::check) fn widened_arguments(
        &self,
        overload: &Overload,
        args: Vec<Expr>,
        site: Site,
    ) -> Vec<Expr> {
        let pairs = args.into_iter().zip(&overload.params);
        pairs.map(|(arg, ty)| self.widen(arg, ty, site)).collect()
    }
}
