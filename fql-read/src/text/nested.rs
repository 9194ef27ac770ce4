//! Tuples, lists and relations from JSON.

use fql_core::fault::{Code, Fault};
use fql_core::types::{Field as Attribute, Type};
use fql_core::value::{Members, Value, from_json};
use fql_source::find_name;
use serde_json::value::RawValue;

use super::scalar::Habits;
use super::shown;
use crate::read::grid::{Cell, Field, Kind};

pub(crate) fn kind_of(json: &str) -> Kind {
    match json.as_bytes().first() {
        Some(b'{' | b'[') => Kind::Json,
        Some(b'"') => Kind::JsonText,
        Some(b't' | b'f') => Kind::Plain,
        Some(b'n') | None => Kind::Absent,
        _ => Kind::Number,
    }
}

pub(crate) fn field_of(raw: &RawValue) -> Option<Field<'_>> {
    Cell::new(0..raw.get().len(), kind_of(raw.get())).field(raw.get())
}

/// A value of a type that is no scalar. It is absent where the cell is.
pub(crate) fn read(field: Option<Field<'_>>, ty: &Type, habits: &Habits) -> Result<Value, Fault> {
    let Some(field) = field else { return Ok(Value::Absent) };
    value(Some(&field), &ty.optional(), habits).map_err(|(path, problem)| {
        let place = if path.is_empty() { path } else { format!("at {path}, ") };
        Fault::new(
            Code::Data,
            format!("{} doesn't fit: {place}{problem}", shown(field.text.trim())),
        )
        .hint(format!("write {} as JSON", ty.describe()))
    })
}

/// The way to a part, such as `[2].name`, and what is wrong there.
type Misfit = (String, String);

fn misfit(problem: impl Into<String>) -> Misfit {
    (String::new(), problem.into())
}

fn value(field: Option<&Field<'_>>, ty: &Type, habits: &Habits) -> Result<Value, Misfit> {
    let value = match (field, ty.bare()) {
        (None, _) => Value::Absent,
        (Some(field), scalar) if scalar.is_scalar() => {
            habits.read(field, scalar).map_err(|it| misfit(it.message))?
        }
        (Some(field), _) if habits.is_absent(field) => Value::Absent,
        (Some(field), Type::Tuple(tuple)) => {
            fql_core::grow(|| attributes(&field.text, &tuple.fields, habits))?
        }
        (Some(field), Type::List(list)) => {
            let items: Vec<&RawValue> =
                serde_json::from_str(&field.text).map_err(|_| misfit("expected an array"))?;
            let item = |(at, raw): (usize, &RawValue)| {
                let item = fql_core::grow(|| value(field_of(raw).as_ref(), &list.item, habits));
                item.map_err(|(path, problem)| (format!("[{at}]{path}"), problem))
            };
            Value::list(items.into_iter().enumerate().map(item).collect::<Result<_, _>>()?)
        }
        (Some(field), other) => from_json(&field.text, other).map_err(misfit)?,
    };

    if value.is_absent() && !ty.is_optional() {
        Err(misfit("a value is missing"))
    } else {
        Ok(value)
    }
}

fn attributes(json: &str, fields: &[Attribute], habits: &Habits) -> Result<Value, Misfit> {
    let Members(members) = serde_json::from_str(json).map_err(|_| misfit("expected an object"))?;
    let names: Vec<&str> = fields.iter().map(|field| &*field.name).collect();
    let mut given = vec![None; fields.len()];
    for (name, raw) in members {
        let at = find_name(&name, &names)
            .ok_or_else(|| misfit(format!("there is no attribute {}", shown(&name))))?;
        if given[at].replace(raw).is_some() {
            return Err(misfit(format!(
                "{} is given twice; `--last-wins` keeps the last in a JSON file",
                shown(&name)
            )));
        }
    }

    let attribute = |(raw, field): (Option<&RawValue>, &Attribute)| {
        let attribute = value(raw.and_then(field_of).as_ref(), &field.ty, habits);
        attribute.map_err(|(path, problem)| (format!(".{}{path}", field.name), problem))
    };
    given
        .into_iter()
        .zip(fields)
        .map(attribute)
        .collect::<Result<_, _>>()
        .map(Value::Tuple)
}
