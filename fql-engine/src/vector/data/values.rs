//! Between vectors and the evaluator's values.
//!
//! A scalar type's [`Representation`] alone decides its layout, so no type is named here.

use foldhash::HashMap;
use fql_core::grow;
use fql_core::types::{Representation, ScalarType, Type};
use fql_core::value::{Decimal, Physical, Value};

use super::{Data, Lists, Selection, Vector, as_str};
use crate::error::ExecResult;

/// The scalar type of these values, if vectors hold them as [`Data::Ints`]. Decimals that don't
/// fit there are [`Data::Wide`].
pub fn int_type(ty: &Type) -> Option<ScalarType> {
    let scalar = ty.bare().scalar()?;
    match scalar.representation() {
        Representation::Bool | Representation::Int | Representation::Decimal => Some(scalar),
        Representation::Float | Representation::Text => None,
    }
}

impl Vector {
    pub fn of_value(value: &Value) -> ExecResult<Vector> {
        Vector::of_borrowed(&[value])
    }

    /// The values must have one type.
    pub fn of_values(values: &[Value]) -> ExecResult<Vector> {
        Vector::of_borrowed(&values.iter().collect::<Vec<_>>())
    }

    fn of_borrowed(values: &[&Value]) -> ExecResult<Vector> {
        let len = Vector::check_len(values.len() as u64)?;
        let present = Selection::of_mask(values.iter().map(|value| !value.is_absent()));
        if present.len() < len {
            let present_values = Vector::of_borrowed(&present.gather_from(values))?;
            return Vector::optional(present.inverse(len), present_values);
        }

        let Some(first) = values.first() else {
            return Ok(Vector::unread(0));
        };
        match first.physical() {
            Physical::Absent => Ok(Vector::unread(len)),
            Physical::Bool(_) | Physical::Int(_) => {
                Ok(of_ints(values, first.scalar_type().unwrap_or(ScalarType::Int)))
            }
            Physical::Decimal(decimal) => Ok(of_decimals(values, decimal.scale)),
            Physical::Float(_) => Ok(of_floats(values)),
            Physical::Text(_) => Ok(of_texts(values)),
            Physical::Tuple(fields) => of_tuples(values, fields.len()),
            Physical::List(_) => of_lists(values),
        }
    }

    pub fn value(&self, row: usize) -> ExecResult<Value> {
        Ok(self.pick(&Selection::range(row, 1)).values()?.swap_remove(0))
    }

    /// A value that nothing reads is absent.
    pub fn values(&self) -> ExecResult<Vec<Value>> {
        if self.len() > 1
            && let Some(constant) = self.constant()
        {
            return Ok(vec![constant.value(0)?; self.len()]);
        }

        Ok(match self.flat()? {
            Data::Unread => vec![Value::Absent; self.len()],
            Data::Ints(numbers, ty) => {
                numbers.iter().map(|&number| ty.value_of_int(number)).collect()
            }
            Data::Wide(units, scale) => {
                let decimal = |&units: &i128| Value::Decimal(Decimal { units, scale: *scale });
                units.iter().map(decimal).collect()
            }
            Data::Floats(numbers) => numbers.iter().copied().map(Value::Float).collect(),
            Data::Text(text) => text.iter().map(|bytes| Value::string(as_str(bytes))).collect(),
            Data::Optional { .. } => optional_values(self)?,
            Data::Tuple(fields) => tuple_values(fields, self.len())?,
            Data::Lists(lists) => list_values(lists)?,
        })
    }
}

fn of_ints(values: &[&Value], ty: ScalarType) -> Vector {
    let numbers: Vec<i64> = values.iter().map(|value| value.to_int().unwrap_or(0)).collect();
    Vector::ints(numbers, ty)
}

fn of_decimals(values: &[&Value], scale: u8) -> Vector {
    let units = |value: &&Value| match value.physical() {
        Physical::Decimal(decimal) => decimal.units,
        _ => 0,
    };
    Vector::decimals(&values.iter().map(units).collect::<Vec<_>>(), scale)
}

fn of_floats(values: &[&Value]) -> Vector {
    let float = |value: &&Value| match value.physical() {
        Physical::Float(number) => number,
        _ => 0.0,
    };
    Vector::floats(values.iter().map(float).collect::<Vec<_>>())
}

fn of_texts(values: &[&Value]) -> Vector {
    let strings = values.iter().map(|value| value.as_str().unwrap_or_default());
    Vector::text(strings.map(str::as_bytes).collect())
}

fn of_tuples(values: &[&Value], width: usize) -> ExecResult<Vector> {
    let mut fields = Vec::with_capacity(width);
    for position in 0..width {
        let column: Vec<&Value> = values
            .iter()
            .map(|value| value.fields().get(position).unwrap_or(&Value::Absent))
            .collect();
        fields.push(grow(|| Vector::of_borrowed(&column))?);
    }
    Ok(Vector::tuple(values.len(), fields))
}

fn of_lists(values: &[&Value]) -> ExecResult<Vector> {
    let items: Vec<&Value> = values.iter().flat_map(|value| value.items()).collect();
    let items = grow(|| Vector::of_borrowed(&items))?;
    let lens = values.iter().map(|value| value.items().len() as u32).collect();
    Ok(Vector::lists(Lists::of_lens(lens, items)))
}

fn optional_values(vector: &Vector) -> ExecResult<Vec<Value>> {
    let (rows, present) = vector.present()?;
    let mut values = vec![Value::Absent; vector.len()];
    for (&row, value) in rows.positions().iter().zip(present.values()?) {
        values[row as usize] = value;
    }
    Ok(values)
}

fn tuple_values(fields: &[Vector], len: usize) -> ExecResult<Vec<Value>> {
    let mut columns = Vec::with_capacity(fields.len());
    for field in fields {
        columns.push(grow(|| field.values())?.into_iter());
    }

    let mut next_row = || {
        let fields = columns
            .iter_mut()
            .map(|column| column.next().unwrap_or(Value::Absent));
        Value::tuple(fields)
    };
    Ok((0..len).map(|_| next_row()).collect())
}

/// Rows that have the same span share one list.
fn list_values(lists: &Lists) -> ExecResult<Vec<Value>> {
    let mut id_of_span = HashMap::default();
    let mut first_rows = Vec::new();
    let mut span_ids = Vec::with_capacity(lists.len());
    for (span, row) in lists.spans().zip(0..) {
        let id = id_of_span.entry(span).or_insert_with(|| {
            first_rows.push(row);
            first_rows.len() - 1
        });
        span_ids.push(*id);
    }

    let distinct = lists.pick(&first_rows.into());
    Vector::check_len(distinct.total())?;
    let mut items = grow(|| distinct.flattened().values())?.into_iter();
    let next_list = |&len: &u32| Value::list(items.by_ref().take(len as usize).collect());
    let distinct_values: Vec<Value> = distinct.lens.iter().map(next_list).collect();

    Ok(span_ids.into_iter().map(|id| distinct_values[id].clone()).collect())
}
