//! A result as JSON that describes itself, with only its first rows, for an editor's tables.
//!
//! Numbers go as text, since most readers of JSON would round them.

use fql_core::types::Type;
use fql_core::value::Value;
use fql_engine::Column;
use fql_engine::{Error, Output};
use serde_json::{Value as Json, json};

use super::cell::Cell;

/// A nested table may always have this many rows, and one column's have as many times the limit.
const NESTED_ROWS: usize = 10;

/// `limit` is the most rows of a table. The others are never decoded.
pub fn preview(output: &Output, limit: usize) -> Result<Json, Error> {
    fql_core::grow(|| match output.ty().present() {
        _ if output.is_absent() => Ok(Json::Null),
        Type::Group(group) => preview(&output.field(group.fields.len() - 1)?, limit),
        ty @ (Type::List(_) | Type::Relation(_)) => {
            Ok(table(&output.rows(0..limit)?, output.row_count()?, ty, limit))
        }
        Type::Tuple(tuple) => {
            let fields = (tuple.fields.iter().enumerate())
                .map(|(at, field)| Ok(json!([field.name, preview(&output.field(at)?, limit)?])));
            Ok(json!({"fields": fields.collect::<Result<Vec<_>, Error>>()?}))
        }
        ty => Ok(nested(&output.value()?, ty, limit)),
    })
}

fn nested(value: &Value, ty: &Type, limit: usize) -> Json {
    fql_core::grow(|| match (value, ty.bare()) {
        (Value::Absent, _) => Json::Null,
        (Value::String(text), _) => json!(text),
        (Value::List(rows), ty) => table(&rows[..rows.len().min(limit)], rows.len(), ty, limit),
        (Value::Tuple(values), Type::Group(group)) => {
            let members = values.last().zip(group.fields.last());
            members.map_or(Json::Null, |(value, field)| nested(value, &field.ty, limit))
        }
        (Value::Tuple(values), Type::Tuple(tuple)) => {
            let fields = (tuple.fields.iter().zip(values.iter()))
                .map(|(field, value)| json!([field.name, nested(value, &field.ty, limit)]));
            json!({"fields": Json::from_iter(fields)})
        }
        _ => {
            let mut cell = Cell::new(None);
            cell.set(value, ty);
            json!({if is_numeric(ty) { "number" } else { "literal" }: cell.text})
        }
    })
}

fn table(rows: &[Value], count: usize, ty: &Type, limit: usize) -> Json {
    let columns = Column::all_of(ty);
    let share = (limit.saturating_mul(NESTED_ROWS) / rows.len().max(1))
        .max(NESTED_ROWS)
        .min(limit);
    let cells =
        |row| Json::from_iter(columns.iter().map(|it| nested(it.value(row), &it.ty, share)));
    let heads = columns.iter().map(|Column { name, ty, is_key, .. }| {
        json!({"name": name, "type": ty.to_string(), "key": is_key, "numeric": is_numeric(ty)})
    });
    let mut table = json!({"columns": Json::from_iter(heads), "count": count});
    table["rows"] = rows.iter().map(cells).collect();
    table
}

fn is_numeric(ty: &Type) -> bool {
    ty.bare().is_number() || *ty.bare() == Type::Duration
}
