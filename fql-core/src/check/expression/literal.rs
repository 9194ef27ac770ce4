//! Literals.

use fql_syntax::ast::Literal;

use crate::check::{CheckResult, Checker};
use crate::fault::Code;
use crate::ir::Expr;
use crate::source::Site;
use crate::types::Type;
use crate::value::{Decimal, Value, parse_scalar};

impl Checker<'_> {
    /// The sign is taken here, since the lowest int has no positive counterpart.
    pub(super) fn literal(
        &mut self,
        literal: &Literal,
        negative: bool,
        site: Site,
    ) -> CheckResult<Expr> {
        let signed = |digits: &str| {
            if negative {
                format!("-{digits}")
            } else {
                digits.to_owned()
            }
        };

        let parsed =
            |text: &str, ty: Type| parse_scalar(text, &ty).map(|value| Expr::constant(value, ty));
        let (value, code, message, hint) = match literal {
            Literal::Absent => return Ok(Expr::absent(&Type::Nothing)),
            Literal::Bool(truth) => return Ok(Expr::bool(*truth)),
            Literal::String(text) => return Ok(Expr::string(text)),
            Literal::Int(digits) => (
                parsed(&signed(digits), Type::Int),
                Code::Overflow,
                "this number is too large for an int, which has 64 bits",
                "write it as a decimal, with `.0` after it",
            ),
            Literal::Decimal(digits) => (
                Decimal::parse(&signed(digits))
                    .map(|d| Expr::constant(Value::Decimal(d), Type::Decimal(d.scale))),
                Code::Overflow,
                "a decimal has at most 38 digits",
                "write it as a float, with `e0` after it",
            ),
            Literal::Float(digits) => (
                parsed(&signed(digits), Type::Float),
                Code::Overflow,
                "this number is too large for a float",
                "floats reach about 1.8e308",
            ),
            Literal::Date(text) => (
                parsed(text, Type::Date),
                Code::Syntax,
                "there is no such date",
                "write year, month and day: `@2024-01-31`",
            ),
            Literal::Timestamp(text) => (
                parsed(text, Type::Timestamp),
                Code::Syntax,
                "there is no such time",
                "write `@2024-01-31T10:30`, with seconds and up to six digits of a \
                 fraction if needed",
            ),
        };

        value.ok_or_else(|| self.error(code, site, message).hint(hint).done())
    }
}
