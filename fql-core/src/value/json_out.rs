//! Values as JSON.

use std::fmt::Write;

use super::Value;
use super::notation::Notation;
use crate::types::{JsonKind, Type};

/// Appends `value` as one line of JSON.
pub fn write_json(out: &mut String, value: &Value, ty: &Type) {
    Json::write(out, value, ty);
}

struct Json;

impl Notation for Json {
    const SKIPS_ABSENT_ATTRIBUTES: bool = true;

    fn write_name(out: &mut String, name: &str) {
        write_string(out, name);
    }

    fn write_scalar(out: &mut String, value: &Value) {
        match value {
            Value::Absent => out.push_str("null"),
            Value::String(text) => write_string(out, text),
            // The text of no other scalar has anything to escape.
            _ if is_json_string(value) => _ = write!(out, "\"{value}\""),
            _ => _ = write!(out, "{value}"),
        }
    }
}

fn is_json_string(value: &Value) -> bool {
    value
        .scalar_type()
        .is_some_and(|scalar| scalar.facts().json == JsonKind::String)
}

/// Escapes DEL and the C1 controls too, which JSON allows but a terminal would act on.
fn write_string(out: &mut String, text: &str) {
    out.push('"');
    let mut written = 0;
    let needs_escape = |c: char| c == '"' || c == '\\' || c.is_control();
    for (at, c) in text.char_indices().filter(|&(_, c)| needs_escape(c)) {
        out.push_str(&text[written..at]);
        written = at + c.len_utf8();
        match c {
            '"' | '\\' => out.extend(['\\', c]),
            '\n' => out.push_str("\\n"),
            '\r' => out.push_str("\\r"),
            '\t' => out.push_str("\\t"),
            _ => _ = write!(out, "\\u{:04x}", u32::from(c)),
        }
    }

    out.push_str(&text[written..]);
    out.push('"');
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::types::Entries;
    use crate::value::test_types::{group, list, optional, relation, tuple};

    fn json(value: &Value, ty: &Type) -> String {
        let mut out = String::new();
        write_json(&mut out, value, ty);
        out
    }

    #[test]
    fn absent_is_null_except_as_an_attribute() {
        let ty = tuple([("a", optional(Type::Int)), ("b", list(optional(Type::Date)))]);
        let value = Value::tuple([Value::Absent, Value::list(vec![Value::Date(0), Value::Absent])]);
        assert_eq!(json(&value, &ty), r#"{"b": ["1970-01-01", null]}"#);
        assert_eq!(json(&Value::Absent, &optional(ty)), "null");
    }

    #[test]
    fn control_characters_are_escaped() {
        let text = Value::string("\"\\\n\u{1b}\u{7f}\u{9b}é😀");
        assert_eq!(json(&text, &Type::String), r#""\"\\\n\u001b\u007f\u009bé😀""#);
    }

    #[test]
    fn a_value_that_is_no_tuple_stands_beside_its_key() {
        let row = |key, value| Value::tuple([Value::Int(key), value]);
        let rows = Value::list(vec![row(1, Value::Bool(true)), row(2, Value::Absent)]);
        let ty =
            |key| relation(tuple([(key, Type::Int), ("", optional(Type::Bool))]), Entries::Values);
        assert_eq!(json(&rows, &ty("k")), r#"[{"k": 1, "value": true}, {"k": 2}]"#);
        assert_eq!(json(&rows, &ty("value")), r#"[{"value": 1, "value_": true}, {"value": 2}]"#);
    }

    #[test]
    fn a_group_shows_its_key_only_as_a_row() {
        let ty = group([("k", Type::Int), ("members", list(Type::Int))]);
        let value = Value::tuple([Value::Int(1), Value::list(vec![Value::Int(7)])]);
        assert_eq!(json(&value, &ty), "[7]");
        let groups = Value::list(vec![value]);
        assert_eq!(json(&groups, &list(ty.clone())), "[[7]]");
        assert_eq!(json(&groups, &relation(ty, Entries::Rows)), r#"[{"k": 1, "value": [7]}]"#);
    }
}
