//! A value that outlives the expression that made it.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use fql_core::value::Value;

use crate::error::ExecResult;
use crate::vector::data::{Data, Selection, Vector};

/// Up to this many items in its lists, a value is quicker to work on as it is than in columns.
const FEW_ITEMS: u64 = 128;

#[derive(Clone)]
pub(crate) enum Held {
    Small(Value),
    Large(Arc<Forms>),
}

/// One of them is there from the start, and the other is made when it is first needed.
#[derive(Default)]
pub(crate) struct Forms {
    value: OnceLock<ExecResult<Value>>,
    /// It has one row.
    vector: OnceLock<ExecResult<Vector>>,
    /// Whether it is known to refer to no stored column.
    is_detached: bool,
}

impl Held {
    pub fn of(value: Value) -> Held {
        match items_left(&value, FEW_ITEMS) {
            Some(_) => Held::Small(value),
            None => Held::Large(Arc::new(Forms { value: Ok(value).into(), ..Forms::default() })),
        }
    }

    pub fn of_vector(vector: Vector) -> ExecResult<Held> {
        Ok(match vector_items_left(&vector, FEW_ITEMS)? {
            Some(_) => Held::Small(vector.value(0)?),
            None => Held::Large(Arc::new(Forms { vector: Ok(vector).into(), ..Forms::default() })),
        })
    }

    pub fn is_large(&self) -> bool {
        matches!(self, Held::Large(_))
    }

    pub fn value(&self) -> ExecResult<Value> {
        match self {
            Held::Small(value) => Ok(value.clone()),
            Held::Large(forms) => forms.value.get_or_init(|| self.vector()?.value(0)).clone(),
        }
    }

    pub fn vector(&self) -> ExecResult<Vector> {
        match self {
            Held::Small(value) => Vector::of_value(value),
            Held::Large(forms) => {
                forms.vector.get_or_init(|| Vector::of_value(&self.value()?)).clone()
            }
        }
    }

    /// Its columns, unless it is at hand as a value.
    pub fn columns(&self) -> Option<&Vector> {
        let Held::Large(forms) = self else { return None };
        forms
            .vector
            .get()
            .filter(|_| forms.value.get().is_none())?
            .as_ref()
            .ok()
    }

    /// The same value, holding on to nothing of the store.
    pub fn detached(&self) -> ExecResult<Held> {
        if !matches!(self, Held::Large(forms) if !forms.is_detached) {
            return Ok(self.clone());
        }
        let forms = match self.columns() {
            Some(vector) => Forms { vector: Ok(vector.detached()?).into(), ..Forms::default() },
            None => Forms { value: Ok(self.value()?).into(), ..Forms::default() },
        };
        Ok(Held::Large(Arc::new(Forms { is_detached: true, ..forms })))
    }

    pub fn is_absent(&self) -> bool {
        matches!(self, Held::Small(Value::Absent))
    }

    pub fn field(&self, position: usize) -> ExecResult<Held> {
        match self.columns() {
            Some(vector) => Held::of_vector(vector.attr(position)?),
            None => {
                Ok(Held::of(self.value()?.fields().get(position).cloned().unwrap_or(Value::Absent)))
            }
        }
    }

    pub fn row_count(&self) -> ExecResult<usize> {
        match self.columns() {
            Some(vector) => Ok(vector.as_lists()?.total() as usize),
            None => Ok(self.value()?.items().len()),
        }
    }

    pub fn rows(&self, range: Range<usize>) -> ExecResult<Vec<Value>> {
        let count = self.row_count()?;
        let range = range.start.min(count)..range.end.min(count);
        match self.columns() {
            Some(vector) => vector
                .as_lists()?
                .items_of(0)
                .pick(&Selection::range(range.start, range.len()))
                .values(),
            None => Ok(self.value()?.items()[range].to_vec()),
        }
    }
}

/// What remains of `allowed` after the items of the value's lists.
fn items_left(value: &Value, allowed: u64) -> Option<u64> {
    let allowed = allowed.checked_sub(value.items().len() as u64)?;
    value
        .fields()
        .iter()
        .chain(value.items())
        .try_fold(allowed, |allowed, inner| match inner {
            Value::Tuple(_) | Value::List(_) => fql_core::grow(|| items_left(inner, allowed)),
            _ => Some(allowed),
        })
}

fn vector_items_left(vector: &Vector, allowed: u64) -> ExecResult<Option<u64>> {
    fql_core::grow(|| match vector.flat()? {
        Data::Optional { .. } => vector_items_left(&vector.present()?.1, allowed),
        Data::Tuple(fields) => fields.iter().try_fold(Some(allowed), |left, field| {
            left.map_or(Ok(None), |left| vector_items_left(field, left))
        }),
        Data::Lists(lists) => allowed
            .checked_sub(lists.total())
            .map_or(Ok(None), |left| vector_items_left(&lists.flattened(), left)),
        _ => Ok(Some(allowed)),
    })
}
