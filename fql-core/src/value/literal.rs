//! Values as FQL source text.

use fql_syntax::{quote_name, quote_string};

use super::Value;
use super::notation::Notation;
use crate::types::Type;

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

struct Readable;

impl Notation for Readable {
    const SKIPS_ABSENT_ATTRIBUTES: bool = true;

    fn write_name(out: &mut String, name: &str) {
        Literal::write_name(out, name);
    }

    fn write_scalar(out: &mut String, value: &Value) {
        match value {
            Value::Int(_) | Value::Float(_) | Value::Decimal(_) => out.push_str(&value.to_string()),
            _ => Literal::write_scalar(out, value),
        }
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
            Value::String(text) => quote_string(text),
            Value::Date(_) | Value::Timestamp(_) => format!("@{value}"),
            Value::Duration(_) => format!("seconds({value})"),
            _ => value.to_string(),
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
