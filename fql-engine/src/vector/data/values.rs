//! Between vectors and the evaluator's values.

use fql_core::grow;
use fql_core::types::Type;
use fql_core::value::{Decimal, Value};

use super::{Data, Lists, Selection, Vector, as_str};
use crate::error::ExecResult;

/// What a 64-bit integer stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    Bool,
    Int,
    Date,
    Timestamp,
    Duration,
    Decimal(u8),
}

impl Unit {
    pub fn of(ty: &Type) -> Option<Unit> {
        Some(match ty.bare() {
            Type::Bool => Unit::Bool,
            Type::Int => Unit::Int,
            Type::Date => Unit::Date,
            Type::Timestamp => Unit::Timestamp,
            Type::Duration => Unit::Duration,
            Type::Decimal(scale) => Unit::Decimal(*scale),
            _ => return None,
        })
    }

    #[inline]
    pub fn value(self, number: i64) -> Value {
        match self {
            Unit::Bool => Value::Bool(number != 0),
            Unit::Int => Value::Int(number),
            Unit::Date => Value::Date(number as i32),
            Unit::Timestamp => Value::Timestamp(number),
            Unit::Duration => Value::Duration(number),
            Unit::Decimal(scale) => Value::Decimal(Decimal { units: number.into(), scale }),
        }
    }

    /// The value as an integer, and what that stands for.
    pub fn split(value: &Value) -> Option<(i64, Unit)> {
        Some(match *value {
            Value::Bool(truth) => (truth.into(), Unit::Bool),
            Value::Int(number) => (number, Unit::Int),
            Value::Date(days) => (days.into(), Unit::Date),
            Value::Timestamp(micros) => (micros, Unit::Timestamp),
            Value::Duration(micros) => (micros, Unit::Duration),
            Value::Decimal(decimal) => {
                (decimal.units.try_into().ok()?, Unit::Decimal(decimal.scale))
            }
            _ => return None,
        })
    }
}

impl Vector {
    pub fn of_value(value: &Value) -> ExecResult<Vector> {
        Vector::of_references(&[value])
    }

    /// The values must have one type.
    pub fn of_values(values: &[Value]) -> ExecResult<Vector> {
        Vector::of_references(&values.iter().collect::<Vec<_>>())
    }

    fn of_references(values: &[&Value]) -> ExecResult<Vector> {
        let len = Vector::check_len(values.len() as u64)?;
        let present = Selection::of_mask(values.iter().map(|value| !value.is_absent()));
        if present.len() < len {
            return Vector::optional(
                present.inverse(len),
                Vector::of_references(&present.gather_from(values))?,
            );
        }

        Ok(match values.first() {
            None => Vector::unread(0),
            Some(Value::Float(_)) => {
                let float =
                    |value: &&Value| if let Value::Float(number) = value { *number } else { 0.0 };
                Vector::floats(values.iter().map(float).collect::<Vec<_>>())
            }
            Some(Value::Decimal(first)) => {
                let units = |value: &&Value| {
                    if let Value::Decimal(decimal) = value {
                        decimal.units
                    } else {
                        0
                    }
                };
                Vector::decimals(&values.iter().map(units).collect::<Vec<_>>(), first.scale)
            }
            Some(Value::String(_)) => Vector::text(
                values
                    .iter()
                    .map(|value| value.as_str().unwrap_or_default().as_bytes())
                    .collect(),
            ),
            Some(Value::Tuple(first)) => {
                let field = |position: usize| {
                    let own = values
                        .iter()
                        .map(|value| value.fields().get(position).unwrap_or(&Value::Absent));
                    grow(|| Vector::of_references(&own.collect::<Vec<_>>()))
                };
                Vector::tuple(len, (0..first.len()).map(field).collect::<ExecResult<_>>()?)
            }
            Some(Value::List(_)) => {
                let items: Vec<&Value> = values.iter().flat_map(|value| value.items()).collect();
                let items = grow(|| Vector::of_references(&items))?;
                Vector::lists(Lists::of_lens(
                    values.iter().map(|value| value.items().len() as u32).collect(),
                    items,
                ))
            }
            Some(first) => {
                let number = |value: &&Value| Unit::split(value).map_or(0, |(number, _)| number);
                Vector::ints(
                    values.iter().map(number).collect::<Vec<_>>(),
                    Unit::split(first).map_or(Unit::Int, |(_, unit)| unit),
                )
            }
        })
    }

    pub fn value(&self, row: usize) -> ExecResult<Value> {
        Ok(self.pick(&Selection::range(row, 1)).values()?.swap_remove(0))
    }

    /// A value that nothing reads is absent.
    pub fn values(&self) -> ExecResult<Vec<Value>> {
        if let Some(one) = self.constant().filter(|_| self.len() > 1) {
            return Ok(vec![one.value(0)?; self.len()]);
        }

        Ok(match self.flat()? {
            Data::Unread => vec![Value::Absent; self.len()],
            Data::Ints(numbers, unit) => numbers.iter().map(|&number| unit.value(number)).collect(),
            Data::Wide(units, scale) => units
                .iter()
                .map(|&units| Value::Decimal(Decimal { units, scale: *scale }))
                .collect(),
            Data::Floats(numbers) => numbers.iter().copied().map(Value::Float).collect(),
            Data::Text(text) => text.iter().map(|bytes| Value::string(as_str(bytes))).collect(),
            Data::Optional { .. } => {
                let (rows, present) = self.present()?;
                let mut values = vec![Value::Absent; self.len()];
                for (&row, value) in rows.positions().iter().zip(present.values()?) {
                    values[row as usize] = value;
                }
                values
            }
            Data::Tuple(fields) => {
                let column = |field: &Vector| Ok(grow(|| field.values())?.into_iter());
                let mut columns = fields.iter().map(column).collect::<ExecResult<Vec<_>>>()?;
                let mut row = || {
                    Value::tuple(
                        columns
                            .iter_mut()
                            .map(|column| column.next().unwrap_or(Value::Absent)),
                    )
                };
                (0..self.len()).map(|_| row()).collect()
            }
            Data::Lists(lists) => list_values(lists)?,
        })
    }
}

/// Rows that have the same span share one list.
fn list_values(lists: &Lists) -> ExecResult<Vec<Value>> {
    let mut places = foldhash::HashMap::default();
    let mut distinct = Vec::new();
    let mut place = |(span, row): ((u32, u32), u32)| {
        *places
            .entry(span)
            .or_insert_with(|| (distinct.len(), distinct.push(row)).0)
    };
    let places: Vec<usize> = lists.spans().zip(0..).map(&mut place).collect();
    let distinct = lists.pick(&distinct.into());
    Vector::check_len(distinct.total())?;
    let mut items = grow(|| distinct.flattened().values())?.into_iter();
    let list = |&len: &u32| Value::list(items.by_ref().take(len as usize).collect());
    let values: Vec<Value> = distinct.lens.iter().map(list).collect();
    Ok(places.into_iter().map(|place| values[place].clone()).collect())
}
