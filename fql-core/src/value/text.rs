//! Scalars as plain text, in both directions.

use std::borrow::Cow;
use std::fmt;

use super::order::unsign_zero;
use super::{Decimal, Numeral, Value, time};
use crate::types::{ScalarType, Type};

/// A duration's text is a number of seconds with up to this many digits after the point.
const DURATION_SCALE: u8 = 6;
/// How much of a text a message quotes.
const QUOTED_CHARS: usize = 60;

/// Reads the text that `ty`'s conversion parses. Nothing is rounded but a float.
pub fn parse_scalar(text: &str, ty: &Type) -> Option<Value> {
    match ty.bare().scalar()? {
        ScalarType::Bool => text.parse().ok().map(Value::Bool),
        ScalarType::Int => text.parse().ok().map(Value::Int),
        ScalarType::Float => text.parse().ok().filter(|x: &f64| x.is_finite()).map(Value::Float),
        ScalarType::Decimal(scale) => {
            let units = Numeral::parse(text)?.exact_units(scale)?;
            Decimal::new(units, scale).ok().map(Value::Decimal)
        }
        ScalarType::String => Some(Value::string(text)),
        ScalarType::Date => time::parse_date(text).map(Value::Date),
        ScalarType::Timestamp => time::parse_instant(text).map(Value::Timestamp),
        ScalarType::Duration => {
            let micros = Numeral::parse(text)?.exact_units(DURATION_SCALE)?;
            micros.try_into().ok().map(Value::Duration)
        }
    }
}

/// The start of a text that may be too long for a message.
pub(crate) fn abbreviate(text: &str) -> Cow<'_, str> {
    match text.char_indices().nth(QUOTED_CHARS) {
        Some((end, _)) => format!("{}…", &text[..end]).into(),
        None => text.into(),
    }
}

/// What `string(x)` gives for a scalar. Tuples and lists print by position, for messages.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Absent => f.write_str("absent"),
            Value::Bool(value) => write!(f, "{value}"),
            Value::Int(value) => write!(f, "{value}"),
            Value::Float(value) => write!(f, "{:?}", unsign_zero(*value)),
            Value::Decimal(value) => write!(f, "{value}"),
            Value::String(text) => f.write_str(text),
            Value::Date(days) => time::write_date(f, *days),
            Value::Timestamp(micros) => time::write_timestamp(f, *micros),
            &Value::Duration(micros) => {
                write!(f, "{}", Decimal { units: micros.into(), scale: DURATION_SCALE }.trimmed())
            }
            Value::Tuple(fields) => write_sequence(f, "(", fields, ")"),
            Value::List(items) => write_sequence(f, "[", items, "]"),
        }
    }
}

fn write_sequence(
    f: &mut fmt::Formatter<'_>,
    open: &str,
    values: &[Value],
    close: &str,
) -> fmt::Result {
    f.write_str(open)?;
    for (position, value) in values.iter().enumerate() {
        let separator = if position == 0 { "" } else { ", " };
        match value {
            Value::String(text) => write!(f, "{separator}{text:?}")?,
            _ => write!(f, "{separator}{value}")?,
        }
    }
    f.write_str(close)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::types::Representation;
    use crate::value::{from_json, write_json};

    #[test]
    fn scalars_print_as_they_parse() {
        for (ty, texts) in [
            (Type::Bool, &["true", "false"][..]),
            (Type::Int, &["-9223372036854775808", "0"]),
            (Type::Float, &["2.0", "0.1", "0.30000000000000004", "1e300", "5e-324"]),
            (Type::Decimal(2), &["-0.50", "12.00"]),
            (Type::Date, &["0001-01-01", "1969-12-31"]),
            (Type::Timestamp, &["2024-01-31T10:30:00", "1969-12-31T23:59:59.00005"]),
            (Type::Duration, &["0", "3600", "-0.5", "-9223372036854.775808"]),
        ] {
            for text in texts {
                assert_eq!(parse_scalar(text, &ty).unwrap().to_string(), *text);
            }
        }
    }

    /// It holds a new type's entry in the table to its value, text and JSON.
    #[test]
    fn every_scalar_type_agrees_with_its_values() {
        for &scalar in ScalarType::ALL {
            let ty = scalar.ty();
            assert_eq!(ty.scalar(), Some(scalar));
            assert_eq!(Type::builtin(scalar.name()).as_ref(), Some(&ty));

            let value = match scalar.representation() {
                Representation::Bool | Representation::Int | Representation::Decimal => {
                    let value = scalar.value_of_int(1);
                    assert_eq!(value.to_int(), Some(1), "{ty}");
                    assert!(scalar.value_of_int(0) < value, "{ty}");
                    value
                }
                Representation::Float => Value::Float(0.5),
                Representation::Text => Value::string("a"),
            };
            assert_eq!(value.scalar_type(), Some(scalar));
            assert_eq!(parse_scalar(&value.to_string(), &ty).as_ref(), Some(&value));

            let mut json = String::new();
            write_json(&mut json, &value, &ty);
            assert!(serde_json::from_str::<serde_json::Value>(&json).is_ok(), "{json}");
            assert_eq!(from_json(&json, &ty), Ok(value));
        }
    }

    #[test]
    fn text_must_fit_its_type_exactly() {
        assert_eq!(parse_scalar("1.500", &Type::Decimal(2)).unwrap().to_string(), "1.50");
        for (text, ty) in [
            ("1.005", Type::Decimal(2)),
            ("1.5", Type::Int),
            ("9223372036854775808", Type::Int),
            ("NaN", Type::Float),
            ("inf", Type::Float),
            ("1e999", Type::Float),
            ("0.0000001", Type::Duration),
            ("1e13", Type::Duration),
            ("yes", Type::Bool),
        ] {
            assert_eq!(parse_scalar(text, &ty), None, "{text}");
        }
    }

    #[test]
    fn equal_floats_print_alike() {
        assert_eq!(Value::Float(-0.0).to_string(), "0.0");
    }

    #[test]
    fn nested_strings_are_quoted() {
        let key = Value::tuple([Value::string("a, b"), Value::list(vec![Value::Absent])]);
        assert_eq!(key.to_string(), r#"("a, b", [absent])"#);
    }
}
