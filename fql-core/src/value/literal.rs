//! Values as FQL source text.

use fql_syntax::{quote_name, quote_string};

use super::Value;
use super::notation::Notation;
use crate::types::{LiteralForm, Type};

/// Source text that evaluates to `value` where it is annotated with `ty`. A relation or a group is
/// written as the list of its rows.
pub fn to_literal(value: &Value, ty: &Type) -> String {
    let mut out = String::new();
    Literal::write(&mut out, value, ty);
    out
}

/// A value in a message: like its literal, but with numbers as they print.
pub fn to_readable(value: &Value, ty: &Type) -> String {
    let mut out = String::new();
    Readable::write(&mut out, value, ty);
    out
}

/// A scalar's text in its type's [`LiteralForm`]. Numbers stay as they print.
pub(crate) fn scalar_literal(value: &Value, quote: fn(&str) -> String) -> String {
    let form = value
        .scalar_type()
        .map_or(LiteralForm::Plain, |scalar| scalar.facts().literal);
    match form {
        LiteralForm::Plain => value.to_string(),
        LiteralForm::Quoted => quote(value.as_str().unwrap_or_default()),
        LiteralForm::Between(prefix, suffix) => format!("{prefix}{value}{suffix}"),
    }
}

struct Readable;

impl Notation for Readable {
    const SKIPS_ABSENT_ATTRIBUTES: bool = true;

    fn write_name(out: &mut String, name: &str) {
        Literal::write_name(out, name);
    }

    fn write_scalar(out: &mut String, value: &Value) {
        out.push_str(&scalar_literal(value, quote_string));
    }
}

struct Literal;

impl Notation for Literal {
    const SKIPS_ABSENT_ATTRIBUTES: bool = false;

    fn write_name(out: &mut String, name: &str) {
        out.push_str(&quote_name(name));
    }

    fn write_scalar(out: &mut String, value: &Value) {
        out.push_str(&match value {
            // A minus sign is an operator, and this int has no positive counterpart.
            Value::Int(i64::MIN) => format!("({} - 1)", i64::MIN + 1),
            Value::Float(x) => format!("{x:e}"),
            // Without a point, the digits would be read as an int.
            Value::Decimal(x) if x.scale == 0 => format!("decimal(\"{x}\", 0)"),
            _ => scalar_literal(value, quote_string),
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::types::Entries;
    use crate::value::from_json;
    use crate::value::test_types::{list, optional, relation, tuple};

    #[test]
    fn literals_keep_their_types() {
        let row = tuple([("Unit Price", Type::Decimal(2)), ("", optional(Type::Date))]);
        for (ty, json, literal) in [
            (list(Type::Int), "[-9223372036854775808, -1]", "[(-9223372036854775807 - 1), -1]"),
            (list(Type::Float), "[2, 0.05]", "[2e0, 5e-2]"),
            (Type::Decimal(0), "1e20", r#"decimal("100000000000000000000", 0)"#),
            (Type::String, r#""a\"; b\n""#, r#""a\"; b\n""#),
            (Type::Timestamp, r#""2024-01-31 10:30:00.5""#, "@2024-01-31T10:30:00.5"),
            (Type::Duration, "-1.5", "seconds(-1.5)"),
            (
                relation(row, Entries::Values),
                r#"[{"Unit Price": 1}, {"Unit Price": 2, "value": "2024-01-31"}]"#,
                "[{`Unit Price`: 1.00, value: absent}, {`Unit Price`: 2.00, value: @2024-01-31}]",
            ),
        ] {
            assert_eq!(to_literal(&from_json(json, &ty).unwrap(), &ty), literal);
        }
    }
}
