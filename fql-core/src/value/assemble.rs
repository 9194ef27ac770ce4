//! Putting together values that come from outside, and saying where one doesn't fit its type.

use std::fmt;

use super::time::midnight;
use super::{Decimal, Physical, Value, abbreviate};
use crate::types::{Field, RelationType, Type};

/// Why a value from outside doesn't fit its type, and where in the value.
#[derive(Debug)]
pub struct Misfit {
    /// Such as `[2].name`. It grows at the front on the way out.
    path: String,
    problem: String,
}

/// A tuple whose attributes come by name, in any order.
pub struct TupleBuilder<'t> {
    fields: &'t [Field],
    values: Vec<Option<Value>>,
    /// The position after that of the last attribute, where the search for a name starts.
    next: usize,
}

impl Misfit {
    pub fn new(problem: impl Into<String>) -> Misfit {
        Misfit { path: String::new(), problem: problem.into() }
    }

    pub fn expected(ty: &Type, found: impl fmt::Display) -> Misfit {
        let wanted = match ty.bare() {
            Type::Decimal(scale) => format!("a decimal with up to {scale} digits after the point"),
            other => other.describe(),
        };
        Misfit::new(format!("expected {wanted}, found {}", abbreviate(&found.to_string())))
    }

    pub fn in_item(mut self, position: usize) -> Misfit {
        self.path = format!("[{position}]{}", self.path);
        self
    }

    pub fn in_attribute(mut self, name: &str) -> Misfit {
        self.path = format!(".{name}{}", self.path);
        self
    }
}

impl fmt::Display for Misfit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.path.is_empty() {
            write!(f, "at {}: ", self.path)?;
        }
        f.write_str(&self.problem)
    }
}

impl<'t> TupleBuilder<'t> {
    pub fn new(fields: &'t [Field]) -> TupleBuilder<'t> {
        TupleBuilder { fields, values: vec![None; fields.len()], next: 0 }
    }

    /// `make` gets the attribute's type.
    pub fn set(
        &mut self,
        name: &str,
        make: impl FnOnce(&'t Type) -> Result<Value, Misfit>,
    ) -> Result<(), Misfit> {
        // Attributes most often come in the type's order.
        let mut positions = (self.next..self.fields.len()).chain(0..self.next);
        let Some(at) = positions.find(|&at| self.fields[at].name == name) else {
            let known: Vec<&str> = self.fields.iter().map(|field| field.name.as_str()).collect();
            let name = abbreviate(name);
            return Err(Misfit::new(format!("unknown attribute {name:?}; the type has {known:?}")));
        };

        self.next = at + 1;
        let value =
            crate::grow(|| make(&self.fields[at].ty)).map_err(|it| it.in_attribute(name))?;
        match self.values[at].replace(value) {
            Some(_) => Err(Misfit::new(format!("the attribute {name:?} is given twice"))),
            None => Ok(()),
        }
    }

    pub fn finish(self) -> Result<Value, Misfit> {
        let values = self.values.into_iter().zip(self.fields).map(|(value, field)| {
            value
                .or_else(|| field.ty.is_optional().then_some(Value::Absent))
                .ok_or_else(|| Misfit::new(format!("the attribute {:?} is missing", field.name)))
        });
        values.collect::<Result<_, _>>().map(Value::Tuple)
    }
}

/// The relation of these rows, which come in any order.
pub fn relation_of(rows: Vec<Value>, relation: &RelationType) -> Result<Value, Misfit> {
    let key = |at: usize| {
        let row = rows[at].fields();
        relation.key.iter().map(move |&part| &row[part])
    };
    let mut order: Vec<usize> = (0..rows.len()).collect();
    order.sort_by(|&a, &b| key(a).cmp(key(b)));
    if let Some(&[first, again]) = order.array_windows().find(|&&[a, b]| key(a).eq(key(b))) {
        let key = Value::tuple(key(first).cloned()).to_string();
        let problem = format!("the key {} is also that of item {first}", abbreviate(&key));
        return Err(Misfit::new(problem).in_item(again));
    }
    Ok(Value::list(order.into_iter().map(|at| rows[at].clone()).collect()))
}

/// A scalar or absent as a value of this type, if it widens to that and is within its range.
pub fn scalar_as(value: Value, ty: &Type) -> Result<Value, Misfit> {
    if value.is_absent() && ty.is_optional() {
        return Ok(value);
    }

    let exactly = |decimal: Decimal, scale| decimal.rescale(scale).ok().filter(|it| *it == decimal);
    let converted = match (&value, ty.bare()) {
        _ if !is_in_range(&value) => None,
        (Value::Date(days), Type::Timestamp) => Some(Value::Timestamp(midnight(*days))),
        (Value::Int(number), Type::Float) => Some(Value::Float(*number as f64)),
        (Value::Decimal(decimal), Type::Float) => Some(Value::Float(decimal.to_f64())),
        (Value::Int(number), Type::Decimal(scale)) => {
            exactly((*number).into(), *scale).map(Value::Decimal)
        }
        (Value::Decimal(decimal), Type::Decimal(scale)) => {
            exactly(*decimal, *scale).map(Value::Decimal)
        }
        // A float stands for the shortest digits that give it.
        (Value::Float(number), Type::Decimal(_)) => super::parse_scalar(&format!("{number:?}"), ty),
        (_, ty) if ty.is_scalar() && value.scalar_type() == ty.scalar() => return Ok(value),
        _ => None,
    };

    converted.ok_or_else(|| match &value {
        Value::String(text) => Misfit::expected(ty, format_args!("{text:?}")),
        Value::Date(_) | Value::Timestamp(_)
            if ty.bare() == &Type::Timestamp || ty.bare() == &Type::Date =>
        {
            Misfit::expected(ty, "a time that doesn't fit it")
        }
        other => Misfit::expected(ty, other),
    })
}

/// Whether FQL has this value. One from outside may be a NaN, or a date after the year 9999.
fn is_in_range(value: &Value) -> bool {
    match (value.physical(), value.scalar_type()) {
        (Physical::Int(number), Some(scalar)) => scalar.int_range().contains(&number),
        (Physical::Float(number), _) => number.is_finite(),
        _ => true,
    }
}
