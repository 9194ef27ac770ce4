//! Values from elsewhere as values of a wanted type.

use fql_core::types::{Field, Name, Type};
use fql_core::value::time::MICROS_PER_DAY;
use fql_core::value::{Misfit, TupleBuilder, Value, relation_of, row_fields, scalar_as};

use super::ValueRef;

/// Beyond this, a float may stand for more than one integer.
const EXACT_INTEGERS: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

/// A value of a dynamically typed language. The FQL type that is wanted decides which of these
/// methods is asked, and nothing is rounded: an int may become a decimal, but no string a date.
pub trait Input: Sized {
    /// Whether it stands for `absent`.
    fn is_absent(&self) -> bool;

    /// If it is a scalar, hands that to `take`.
    fn scalar<R>(&self, take: impl FnOnce(ValueRef<'_>) -> R) -> Option<R>;

    /// If it can be a list or a relation, its items or its rows. An error says why one is missing.
    fn items(&self) -> Option<impl Iterator<Item = Result<Self, String>>>;

    /// If it can be a tuple, the name and the value of each attribute, in any order.
    fn attributes(&self) -> Option<Vec<(Self, Self)>>;

    /// What a message calls it when it doesn't fit.
    fn describe(&self) -> String;
}

pub(crate) fn from_input(given: &impl Input, ty: &Type) -> Result<Value, Misfit> {
    if given.is_absent() {
        return scalar_as(Value::Absent, ty).map_err(|_| refused(given, ty));
    }

    match ty.bare() {
        Type::Tuple(tuple) => tuple_from(given, ty, &tuple.fields),
        Type::List(list) => {
            items_from(given, ty, &|item| from_input(item, &list.item)).map(Value::list)
        }
        Type::Relation(relation) => {
            let fields = row_fields(relation);
            let rows = items_from(given, ty, &|row| tuple_from(row, &relation.row, &fields))?;
            relation_of(rows, relation)
        }
        _ => {
            let converted = given.scalar(|scalar| scalar_as(scalar.to_value()?, ty).ok());
            converted.flatten().ok_or_else(|| refused(given, ty))
        }
    }
}

fn tuple_from(given: &impl Input, ty: &Type, fields: &[Field]) -> Result<Value, Misfit> {
    let mut tuple = TupleBuilder::new(fields);
    for (key, value) in given.attributes().ok_or_else(|| refused(given, ty))? {
        let name = name_from(&key).ok_or_else(|| refused(&key, &Type::String))?;

        // An attribute that is never there has no type.
        if !value.is_absent() || fields.iter().any(|field| field.name == name) {
            tuple.set(&name, |ty| from_input(&value, ty))?;
        }
    }
    tuple.finish()
}

fn name_from(key: &impl Input) -> Option<Name> {
    key.scalar(|scalar| match scalar {
        ValueRef::String(name) => Some(Name::new(name)),
        _ => None,
    })?
}

fn items_from<I: Input>(
    given: &I,
    ty: &Type,
    convert: &dyn Fn(&I) -> Result<Value, Misfit>,
) -> Result<Vec<Value>, Misfit> {
    let mut values = Vec::new();
    for (position, item) in given.items().ok_or_else(|| refused(given, ty))?.enumerate() {
        let item = item.map_err(Misfit::new)?;
        let value = fql_core::grow(|| convert(&item));
        values.push(value.map_err(|misfit| misfit.in_item(position))?);
    }
    Ok(values)
}

fn refused(given: &impl Input, ty: &Type) -> Misfit {
    Misfit::expected(ty, given.describe())
}

/// A value as one of another type, whose tuples may have their attributes in another order.
pub(crate) fn conform(value: &Value, from: &Type, to: &Type) -> Result<Value, Misfit> {
    fql_core::grow(|| match (value, to.bare()) {
        (Value::Tuple(_), Type::Tuple(wanted)) => by_name(value, from.fields(), &wanted.fields),
        // Under its own key, a relation also keeps its order.
        (Value::List(rows), Type::Relation(relation)) if key_names(from) != key_names(to) => {
            relation_of(conform_rows(rows, from, to)?, relation)
        }
        (Value::List(rows), Type::List(_) | Type::Relation(_)) => {
            conform_rows(rows, from, to).map(Value::list)
        }

        // Data frames keep ints with some missing as floats, and dates as times at midnight.
        (Value::Float(number), Type::Int)
            if number.fract() == 0.0 && number.abs() < EXACT_INTEGERS =>
        {
            Ok(Value::Int(*number as i64))
        }
        (Value::Timestamp(micros), Type::Date) if micros % MICROS_PER_DAY == 0 => {
            Ok(Value::Date((micros / MICROS_PER_DAY) as i32))
        }

        _ => scalar_as(value.clone(), to),
    })
}

fn conform_rows(rows: &[Value], from: &Type, to: &Type) -> Result<Vec<Value>, Misfit> {
    let own_row = from.bare().row();
    let wanted_row = to.bare().row();
    let own_fields = from.bare().as_relation().map(row_fields);
    let wanted_fields = to.bare().as_relation().map(row_fields);

    let convert = |row: &Value| match (&own_fields, &wanted_fields, wanted_row.bare()) {
        (Some(own), Some(wanted), _) => by_name(row, own, wanted),
        (None, Some(wanted), _) => by_name(row, own_row.fields(), wanted),
        (Some(own), None, Type::Tuple(wanted)) => by_name(row, own, &wanted.fields),
        (_, None, _) => conform(row, &own_row, &wanted_row),
    };

    let rows = rows.iter().enumerate();
    rows.map(|(position, row)| convert(row).map_err(|misfit| misfit.in_item(position)))
        .collect()
}

fn by_name(value: &Value, own: &[Field], wanted: &[Field]) -> Result<Value, Misfit> {
    let mut tuple = TupleBuilder::new(wanted);
    for (field, part) in own.iter().zip(value.fields()) {
        if !part.is_absent() {
            tuple.set(&field.name, |ty| conform(part, &field.ty, ty))?;
        }
    }
    tuple.finish()
}

fn key_names(ty: &Type) -> Option<Vec<&Name>> {
    Some(
        ty.bare()
            .as_relation()?
            .key_fields()
            .map(|field| &field.name)
            .collect(),
    )
}
