//! How values look from outside, which JSON and literals share.

use std::borrow::Cow;

use super::Value;
use crate::types::{Entries, Field, Name, RelationType, Type};

/// The attributes of a relation's written rows. A value that is no tuple is called `value`, with
/// underscores added while a key part has that name.
pub fn row_fields(relation: &RelationType) -> Cow<'_, [Field]> {
    let row = match (&relation.row, relation.entries) {
        (Type::Tuple(row), Entries::Values) | (Type::Group(row), _) => row,
        (Type::Tuple(row), _) => return Cow::Borrowed(&row.fields),
        _ => return Cow::Borrowed(&[]),
    };
    let mut fields = row.fields.clone();
    if let Some((value, key)) = fields.split_last_mut() {
        let mut name = String::from("value");
        while key.iter().any(|part| part.name == name) {
            name.push('_');
        }
        value.name = Name::from(name);
    }
    Cow::Owned(fields)
}

/// Writes the brackets, commas and colons that JSON and FQL have in common.
pub(super) trait Notation {
    const SKIPS_ABSENT_ATTRIBUTES: bool;

    fn write_name(out: &mut String, name: &str);

    /// Writes absent, or a value that is neither a tuple nor a list.
    fn write_scalar(out: &mut String, value: &Value);

    fn write(out: &mut String, value: &Value, ty: &Type) {
        match (value, ty.bare()) {
            (Value::Tuple(values), Type::Tuple(tuple)) => {
                Self::write_tuple(out, values, &tuple.fields);
            }
            (Value::Tuple(values), Type::Group(group)) => {
                if let Some((members, field)) = values.last().zip(group.fields.last()) {
                    Self::write(out, members, &field.ty);
                }
            }
            // Only a literal has one: JSON lists a range's items.
            (Value::Tuple(bounds), Type::Range { bound, inclusive }) if bounds.len() == 2 => {
                out.push('(');
                Self::write(out, &bounds[0], bound);
                out.push_str(if *inclusive { " ..= " } else { " .. " });
                Self::write(out, &bounds[1], bound);
                out.push(')');
            }
            (Value::List(rows), Type::Relation(relation)) => {
                let fields = row_fields(relation);
                write_list(out, rows, |out, row| Self::write_tuple(out, row.fields(), &fields));
            }
            (Value::List(items), Type::List(list)) => {
                write_list(out, items, |out, item| Self::write(out, item, &list.item));
            }
            // Without a type that names the parts, they are still all shown.
            (Value::List(items), _) => {
                write_list(out, items, |out, item| Self::write(out, item, &Type::Unknown));
            }
            (Value::Tuple(values), _) => {
                write_list(out, values, |out, item| Self::write(out, item, &Type::Unknown));
            }
            _ => Self::write_scalar(out, value),
        }
    }

    fn write_tuple(out: &mut String, values: &[Value], fields: &[Field]) {
        let shown = values
            .iter()
            .zip(fields)
            .filter(|(value, _)| !(Self::SKIPS_ABSENT_ATTRIBUTES && value.is_absent()));
        out.push('{');
        write_separated(out, shown, |out, (value, field)| {
            Self::write_name(out, &field.name);
            out.push_str(": ");
            Self::write(out, value, &field.ty);
        });
        out.push('}');
    }
}

fn write_list(out: &mut String, items: &[Value], write: impl Fn(&mut String, &Value)) {
    out.push('[');
    write_separated(out, items.iter(), write);
    out.push(']');
}

fn write_separated<T>(
    out: &mut String,
    items: impl Iterator<Item = T>,
    write: impl Fn(&mut String, T),
) {
    for (position, item) in items.enumerate() {
        if position > 0 {
            out.push_str(", ");
        }
        write(out, item);
    }
}
