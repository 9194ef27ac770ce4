//! Finding the values that a new type can't hold exactly, at any depth.

use fql_core::types::{Entries, Type};
use fql_core::value::{Decimal, Value};

/// Whether a value of type `from` may lose anything by being written as a `to`.
pub(super) fn may_lose(from: &Type, to: &Type) -> bool {
    fql_core::grow(|| match (from.bare(), to.bare()) {
        (Type::Int | Type::Decimal(_), Type::Float) => true,
        (from, to) if loses_keys(from, to) => true,
        (from, to) if from.is_collection() => may_lose(&from.row(), &to.row()),
        (from, to) => attributes(from, to).any(|(_, from, to)| may_lose(from, to)),
    })
}

/// How many numbers in the value would be rounded, and how many keys dropped.
pub(super) fn losses(value: &Value, from: &Type, to: &Type) -> usize {
    fql_core::grow(|| match (value, from.bare(), to.bare()) {
        (Value::Int(number), _, Type::Float) => {
            usize::from((*number as f64) as i128 != i128::from(*number))
        }
        (Value::Decimal(number), _, Type::Float) => usize::from(!survives_as_float(number)),
        (Value::List(items), from, to) if loses_keys(from, to) => items.len(),
        (Value::List(items), from, to) => {
            let from = from.row();
            let to = to.row();
            items.iter().map(|item| losses(item, &from, &to)).sum()
        }
        (Value::Tuple(values), from, to) => attributes(from, to)
            .map(|(at, from, to)| losses(&values[at], from, to))
            .sum(),
        _ => 0,
    })
}

/// A list takes only the values of a relation whose keys are not among those.
fn loses_keys(from: &Type, to: &Type) -> bool {
    matches!(to, Type::List(_))
        && from.as_relation().is_some_and(|it| it.entries == Entries::Values)
}

/// The attributes that two tuple types share, each with its position in the first.
fn attributes<'a>(
    from: &'a Type,
    to: &'a Type,
) -> impl Iterator<Item = (usize, &'a Type, &'a Type)> {
    from.fields().iter().enumerate().filter_map(move |(at, field)| {
        Some((at, &field.ty, &to.fields()[to.position(&field.name)?].ty))
    })
}

/// Whether the nearest float still shows the same digits.
fn survives_as_float(number: &Decimal) -> bool {
    let text = number.to_string();
    let Ok(float) = text.parse::<f64>() else { return false };

    let shortest = if text.contains('.') {
        text.trim_end_matches('0').trim_end_matches('.')
    } else {
        &text
    };
    float.to_string() == shortest || format!("{float:.*}", usize::from(number.scale)) == text
}
