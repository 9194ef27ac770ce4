//! A result as JSON that describes itself, with only its first rows, for an editor's tables.
//!
//! Numbers go as text, since most readers of JSON would round them.

use fql::Output;
use fql::dynamic::{Column, Kind, Type, ValueRef};
use serde_json::{Value as Json, json};

use super::cell::{Cell, is_numeric, members_of};
use super::document::Layout;

/// A nested table may always have this many rows, and one column's have as many times the limit.
const NESTED_ROWS: usize = 10;

/// `limit` is the most rows of a table. The others are never decoded.
pub fn preview(output: &Output, limit: usize) -> fql::Result<Json> {
    let ty = output.ty();
    fql_core::grow(|| match Layout::of(output) {
        Layout::Group { members } => preview(&output.field(members)?, limit),
        Layout::Table => {
            let first = output.slice(0..limit as u64)?;
            Ok(table(first.items(), output.row_count()? as usize, &ty, limit))
        }
        Layout::Attributes => {
            let mut fields = Vec::new();
            for (position, (name, _)) in ty.fields().enumerate() {
                fields.push(json!([name, preview(&output.field(position)?, limit)?]));
            }
            Ok(json!({"fields": fields}))
        }
        Layout::Line => Ok(nested(output.value()?.get(), &ty, limit)),
    })
}

fn nested(value: ValueRef<'_>, ty: &Type, limit: usize) -> Json {
    fql_core::grow(|| match (value, ty.kind()) {
        (ValueRef::Absent, _) => Json::Null,
        (ValueRef::String(text), _) => json!(text),
        (ValueRef::List(rows), _) => table(rows.iter().take(limit), rows.iter().len(), ty, limit),
        (ValueRef::Tuple(parts), Kind::Group) => {
            members_of(parts, ty).map_or(Json::Null, |(members, ty)| nested(members, &ty, limit))
        }
        (ValueRef::Tuple(parts), Kind::Tuple) => {
            let fields = (ty.fields().zip(parts.iter()))
                .map(|((name, ty), value)| json!([name, nested(value, &ty, limit)]));
            json!({"fields": Json::from_iter(fields)})
        }
        _ => {
            let mut cell = Cell::new(None);
            cell.set(value, ty);
            json!({if is_numeric(ty) { "number" } else { "literal" }: cell.text})
        }
    })
}

/// `count` is the number of all the rows, of which these are the first.
fn table<'a>(
    rows: impl ExactSizeIterator<Item = ValueRef<'a>>,
    count: usize,
    ty: &Type,
    limit: usize,
) -> Json {
    let columns = ty.columns();
    let share = limit.saturating_mul(NESTED_ROWS) / rows.len().max(1);
    let nested_limit = share.max(NESTED_ROWS).min(limit);
    let cells = |row| {
        let cell = |column: &Column| nested(column.of(row), column.ty(), nested_limit);
        Json::from_iter(columns.iter().map(cell))
    };

    let mut table =
        json!({"columns": Json::from_iter(columns.iter().map(heading)), "count": count});
    table["rows"] = rows.map(cells).collect();
    table
}

fn heading(column: &Column) -> Json {
    json!({
        "name": column.name(),
        "type": column.ty().to_string(),
        "key": column.is_key(),
        "numeric": is_numeric(column.ty()),
    })
}
