//! Values from JSON, for parameters.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::notation::row_fields;
use super::{Misfit, Numeral, TupleBuilder, Value, abbreviate, parse_scalar, relation_of};
use crate::types::{Field, JsonKind, RelationType, ScalarType, Type};

/// Reads what [`write_json`](super::write_json) writes. An error names its place in the value.
pub fn from_json(json: &str, ty: &Type) -> Result<Value, String> {
    let raw = serde_json::from_str(json).map_err(|error| format!("this is not JSON: {error}"))?;
    read(raw, ty).map_err(|misfit| misfit.to_string())
}

fn expected(what: &str, found: &RawValue) -> Misfit {
    // JSON's only raw control characters are white space, DEL and C1.
    let found = abbreviate(found.get()).replace(char::is_control, " ");
    Misfit::new(format!("expected {what}, found {found}"))
}

fn read(raw: &RawValue, ty: &Type) -> Result<Value, Misfit> {
    if matches!(ty, Type::Optional(_)) && raw.get() == "null" {
        return Ok(Value::Absent);
    }
    match ty.bare() {
        Type::Tuple(tuple) => read_tuple(raw, &tuple.fields),
        Type::List(list) => {
            read_array(raw, list.non_empty, |item| read(item, &list.item)).map(Value::list)
        }
        Type::Relation(relation) => read_relation(raw, relation),
        other => match other.scalar() {
            Some(scalar) => {
                read_scalar(raw.get(), scalar).ok_or_else(|| expected(&scalar.expected(), raw))
            }
            None => Err(expected("no value, since JSON can't give one of this type", raw)),
        },
    }
}

fn read_scalar(json: &str, scalar: ScalarType) -> Option<Value> {
    // JSON has one kind of number, and some writers give a whole one as `1.0` or `1e3`.
    if scalar == ScalarType::Int {
        return Numeral::parse(json)?.exact_units(0)?.try_into().ok().map(Value::Int);
    }

    match scalar.facts().json {
        JsonKind::String => parse_scalar(&serde_json::from_str::<String>(json).ok()?, &scalar.ty()),
        JsonKind::Bool | JsonKind::Number => parse_scalar(json, &scalar.ty()),
    }
}

fn read_array(
    raw: &RawValue,
    non_empty: bool,
    read_item: impl Fn(&RawValue) -> Result<Value, Misfit>,
) -> Result<Vec<Value>, Misfit> {
    let items: Vec<&RawValue> =
        serde_json::from_str(raw.get()).map_err(|_| expected("an array", raw))?;
    if non_empty && items.is_empty() {
        return Err(expected("at least one item", raw));
    }

    items
        .into_iter()
        .enumerate()
        .map(|(at, item)| read_item(item).map_err(|misfit| misfit.in_item(at)))
        .collect()
}

fn read_tuple(raw: &RawValue, fields: &[Field]) -> Result<Value, Misfit> {
    let Members(members) =
        serde_json::from_str(raw.get()).map_err(|_| expected("an object", raw))?;

    let mut tuple = TupleBuilder::new(fields);
    for (name, member) in &members {
        tuple.set(name, |ty| read(member, ty))?;
    }
    tuple.finish()
}

fn read_relation(raw: &RawValue, relation: &RelationType) -> Result<Value, Misfit> {
    let fields = row_fields(relation);
    let rows = read_array(raw, relation.non_empty, |row| read_tuple(row, &fields))?;
    relation_of(rows, relation)
}

/// An object's members as written. A map would drop a repeated name silently.
pub struct Members<'a>(pub Vec<(Cow<'a, str>, &'a RawValue)>);

/// Borrowed where it has no escapes.
#[derive(serde::Deserialize)]
struct MemberName<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((MemberName(name), raw)) = map.next_entry()? {
            self.0.push((name, raw));
        }
        Ok(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::types::Entries;
    use crate::value::test_types::{list, optional, relation, tuple};
    use crate::value::write_json;

    fn rewritten(json: &str, ty: &Type) -> String {
        let mut out = String::new();
        write_json(&mut out, &from_json(json, ty).unwrap(), ty);
        out
    }

    fn people() -> Type {
        relation(tuple([("id", Type::Int), ("tags", optional(list(Type::String)))]), Entries::Rows)
    }

    #[test]
    fn numbers_are_exact() {
        let decimals = rewritten(" [12345678901234567890.12 , 1e2] ", &list(Type::Decimal(2)));
        assert_eq!(decimals, "[12345678901234567890.12, 100.00]");
        assert_eq!(rewritten("[9007199254740993, 2.0]", &list(Type::Int)), "[9007199254740993, 2]");
        assert_eq!(rewritten("[1.5, null]", &list(optional(Type::Duration))), "[1.5, null]");
    }

    #[test]
    fn relations_come_back_in_key_order() {
        let json = r#"[{"id": 3}, {"tags": ["\u00e9"], "id": 1}, {"id": 2, "tags": null}]"#;
        assert_eq!(
            rewritten(json, &people()),
            r#"[{"id": 1, "tags": ["é"]}, {"id": 2}, {"id": 3}]"#
        );
        let ty = relation(tuple([("day", Type::Date), ("n", Type::Float)]), Entries::Values);
        let json = r#"[{"day": "2024-01-31", "value": 0.5}]"#;
        assert_eq!(rewritten(json, &ty), json);
    }

    #[test]
    fn errors_name_their_place() {
        for (json, message) in [
            (r#"[{"id": 1, "tags": ["a", 2]}]"#, "at [0].tags[1]: expected a string, found 2"),
            (r#"[{"id": "1"}]"#, r#"at [0].id: expected a whole number of 64 bits, found "1""#),
            (r#"[{"id": null}]"#, "at [0].id: expected a whole number of 64 bits, found null"),
            (r#"[{"id": 1}, {}]"#, r#"at [1]: the attribute "id" is missing"#),
            (r#"[{"id": 1, "id": 2}]"#, r#"at [0]: the attribute "id" is given twice"#),
            (r#"[{"x": 1}]"#, r#"at [0]: unknown attribute "x"; the type has ["id", "tags"]"#),
            (r#"[{"id": 2}, {"id": 1}, {"id": 2}]"#, "at [2]: the key (2) is also that of item 0"),
            ("{}", "expected an array, found {}"),
            ("[] x", "this is not JSON: trailing characters at line 1 column 4"),
        ] {
            assert_eq!(from_json(json, &people()).unwrap_err(), message);
        }
    }

    #[test]
    fn deep_nesting_is_an_error_like_any_other() {
        let json = "[".repeat(100_000) + &"]".repeat(100_000);
        let message = from_json(&json, &list(Type::Int)).unwrap_err();
        assert!(message.starts_with("at [0]: expected a whole number") && message.len() < 200);
    }
}
