//! Literals of scalars and lists.

use fql_syntax::ast::{self, Literal};

use crate::check::scope::Scope;
use crate::check::{CheckResult, Checker, all};
use crate::fault::Code;
use crate::ir::Expr;
use crate::source::Site;
use crate::types::Type;
use crate::value::{Decimal, Value, parse_scalar};

/// The error for a literal whose text is well-formed, but stands for no value.
struct Invalid {
    code: Code,
    message: &'static str,
    hint: &'static str,
}

const INVALID_INT: Invalid = Invalid {
    code: Code::Overflow,
    message: "this number is too large for an int, which has 64 bits",
    hint: "write it as a decimal, with `.0` after it",
};
const INVALID_DECIMAL: Invalid = Invalid {
    code: Code::Overflow,
    message: "a decimal has at most 38 digits",
    hint: "write it as a float, with `e0` after it",
};
const INVALID_FLOAT: Invalid = Invalid {
    code: Code::Overflow,
    message: "this number is too large for a float",
    hint: "floats reach about 1.8e308",
};
const INVALID_DATE: Invalid = Invalid {
    code: Code::Syntax,
    message: "there is no such date",
    hint: "write year, month and day: `@2024-01-31`",
};
const INVALID_TIMESTAMP: Invalid = Invalid {
    code: Code::Syntax,
    message: "there is no such time",
    hint: "write `@2024-01-31T10:30`, with seconds and up to six digits of a fraction if needed",
};

impl<'db> Checker<'db> {
    pub(super) fn literal(&mut self, literal: &Literal, site: Site) -> CheckResult<Expr> {
        let (constant, invalid) = match literal {
            Literal::Absent => return Ok(Expr::absent(&Type::Nothing)),
            Literal::Bool(truth) => return Ok(Expr::bool(*truth)),
            Literal::String(text) => return Ok(Expr::string(text)),
            Literal::Int(digits) => (parse(digits, Type::Int), INVALID_INT),
            Literal::Decimal(digits) => (parse_decimal(digits), INVALID_DECIMAL),
            Literal::Float(digits) => (parse(digits, Type::Float), INVALID_FLOAT),
            Literal::Date(text) => (parse(text, Type::Date), INVALID_DATE),
            Literal::Timestamp(text) => (parse(text, Type::Timestamp), INVALID_TIMESTAMP),
        };
        self.require_valid(constant, invalid, site)
    }

    /// `-digits` as one literal, since the lowest int has no positive counterpart to negate.
    pub(super) fn negative_int(&mut self, digits: &str, site: Site) -> CheckResult<Expr> {
        self.require_valid(parse(&format!("-{digits}"), Type::Int), INVALID_INT, site)
    }

    fn require_valid(
        &mut self,
        constant: Option<Expr>,
        Invalid { code, message, hint }: Invalid,
        site: Site,
    ) -> CheckResult<Expr> {
        constant.ok_or_else(|| self.error(code, site, message).hint(hint).done())
    }

    pub(super) fn list_literal(
        &mut self,
        items: &'db [ast::Expr],
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        let items = all(items.iter().map(|item| {
            let value = self.expr(item, scope)?;
            Ok((value, self.site(scope, item.span)))
        }))?;
        let (items, ty) = self.unified(items, "a list's items")?;
        Ok(Expr::list(items, ty))
    }
}

fn parse(text: &str, ty: Type) -> Option<Expr> {
    Some(Expr::constant(parse_scalar(text, &ty)?, ty))
}

/// A decimal's scale is the number of digits that are written after its point.
fn parse_decimal(digits: &str) -> Option<Expr> {
    let decimal = Decimal::parse(digits)?;
    Some(Expr::constant(Value::Decimal(decimal), Type::Decimal(decimal.scale)))
}
