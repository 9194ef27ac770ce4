//! A value that outlives the expression that made it: a `let`, a `var`, a parameter or a result.
//!
//! One engine may make it and the other read it. The evaluator wants a [`Value`] and the vectorised
//! engine a [`Vector`], so a large one is converted at most once, when the other form is first
//! needed.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use fql_core::grow;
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

impl Forms {
    fn of_value(value: Value) -> Forms {
        Forms { value: Ok(value).into(), ..Forms::default() }
    }

    fn of_vector(vector: Vector) -> Forms {
        Forms { vector: Ok(vector).into(), ..Forms::default() }
    }
}

impl Held {
    pub fn of(value: Value) -> Held {
        if ItemBudget(FEW_ITEMS).covers_value(&value) {
            return Held::Small(value);
        }
        Held::Large(Arc::new(Forms::of_value(value)))
    }

    /// The value of a vector of one row.
    pub fn of_vector(vector: Vector) -> ExecResult<Held> {
        if ItemBudget(FEW_ITEMS).covers_vector(&vector)? {
            return Ok(Held::Small(vector.value(0)?));
        }
        Ok(Held::Large(Arc::new(Forms::of_vector(vector))))
    }

    pub fn is_large(&self) -> bool {
        matches!(self, Held::Large(_))
    }

    pub fn is_absent(&self) -> bool {
        matches!(self, Held::Small(Value::Absent))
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

    /// Its vector, unless it is at hand as a value.
    pub fn columns(&self) -> Option<&Vector> {
        match self {
            Held::Large(forms) if forms.value.get().is_none() => forms.vector.get()?.as_ref().ok(),
            _ => None,
        }
    }

    /// The same value, holding on to nothing of the store.
    pub fn detached(&self) -> ExecResult<Held> {
        let may_refer_to_store = matches!(self, Held::Large(forms) if !forms.is_detached);
        if !may_refer_to_store {
            return Ok(self.clone());
        }

        let forms = match self.columns() {
            Some(vector) => Forms::of_vector(vector.detached()?),
            None => Forms::of_value(self.value()?),
        };
        Ok(Held::Large(Arc::new(Forms { is_detached: true, ..forms })))
    }

    /// One field of a tuple.
    pub fn field(&self, position: usize) -> ExecResult<Held> {
        if let Some(vector) = self.columns() {
            return Held::of_vector(vector.attr(position)?);
        }
        let field = self.value()?.fields().get(position).cloned();
        Ok(Held::of(field.unwrap_or(Value::Absent)))
    }

    /// The length of a list.
    pub fn row_count(&self) -> ExecResult<usize> {
        match self.columns() {
            Some(vector) => Ok(vector.as_lists()?.total() as usize),
            None => Ok(self.value()?.items().len()),
        }
    }

    /// Those rows of a list that it has. The others are not converted.
    pub fn rows(&self, range: Range<usize>) -> ExecResult<Vec<Value>> {
        let count = self.row_count()?;
        let range = range.start.min(count)..range.end.min(count);
        let Some(vector) = self.columns() else {
            return Ok(self.value()?.items()[range].to_vec());
        };

        let all = vector.as_lists()?.items_of(0);
        all.pick(&Selection::range(range.start, range.len())).values()
    }
}

/// How many more items a value's lists may have, at any depth. Counting stops when it runs out.
struct ItemBudget(u64);

impl ItemBudget {
    /// Gives whether there were that many left.
    fn spend(&mut self, items: u64) -> bool {
        let Some(left) = self.0.checked_sub(items) else {
            return false;
        };
        self.0 = left;
        true
    }

    fn covers_value(&mut self, value: &Value) -> bool {
        if !self.spend(value.items().len() as u64) {
            return false;
        }
        value.fields().iter().chain(value.items()).all(|inner| match inner {
            Value::Tuple(_) | Value::List(_) => grow(|| self.covers_value(inner)),
            _ => true,
        })
    }

    fn covers_vector(&mut self, vector: &Vector) -> ExecResult<bool> {
        grow(|| match vector.flat()? {
            Data::Optional { .. } => {
                let (_, present) = vector.present()?;
                self.covers_vector(&present)
            }
            Data::Tuple(fields) => {
                for field in fields {
                    if !self.covers_vector(field)? {
                        return Ok(false);
                    }
                }
                Ok(true)
            }
            Data::Lists(lists) => {
                Ok(self.spend(lists.total()) && self.covers_vector(&lists.flattened())?)
            }
            Data::Unread | Data::Ints(..) | Data::Wide(..) | Data::Floats(_) | Data::Text(_) => {
                Ok(true)
            }
        })
    }
}
