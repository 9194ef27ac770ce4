//! From a source's batches to the store's columns: with defaults and generated keys filled in, and
//! every value within its declared bounds.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Decimal128Type, Int64Type};
use arrow_array::{Array, ArrayRef, Int64Array};
use fql_core::fault::{Code, Fault};
use fql_core::types::{Base, MAX_DIGITS, Type};
use fql_core::value::Value;
use fql_source::Column;
use fql_source::import::{Batch, Mode};
use fql_store::{ColumnType, Datum, array_of, datum_at};

use super::load::Load;
use crate::context::{Context, Memory};
use crate::error::{Error, ExecError, ExecResult};
use crate::source::check::{first_absent, stored_form};
use crate::storage::codec::to_datum;

pub(super) enum Misfit {
    /// A value of this row of the batch.
    Value(usize, Fault),
    Other(Error),
}

impl<E: Into<Error>> From<E> for Misfit {
    fn from(error: E) -> Misfit {
        Misfit::Other(error.into())
    }
}

pub(super) struct Conformer<'a> {
    load: &'a Load<'a>,
    memory: &'a Memory,
    /// The highest key so far, where keys can be generated.
    highest_key: i64,
    /// For each optional attribute, how many empty values have got its default.
    pub filled: Vec<usize>,
}

impl<'a> Conformer<'a> {
    pub fn new(load: &'a Load<'a>, memory: &'a Memory) -> Conformer<'a> {
        // New contents are numbered as those of a new relation would be.
        let highest = load.before.highest_key().filter(|_| load.mode != Mode::Replace);
        let filled = vec![0; load.target.attributes.len()];
        Conformer { load, memory, highest_key: highest.unwrap_or(0).max(0), filled }
    }

    /// An error comes with its attribute.
    pub fn batch(
        &mut self,
        batch: Batch,
        has_nulls: bool,
    ) -> Result<Vec<ArrayRef>, (usize, Misfit)> {
        let mut given = batch.columns.into_iter();
        let count = self.load.target.attributes.len();
        let column = |position: usize| {
            let column = self.column(position, given.next().flatten(), batch.rows, has_nulls);
            column.map_err(|misfit| (position, misfit))
        };
        (0..count).map(column).collect()
    }

    fn column(
        &mut self,
        at: usize,
        given: Option<Column>,
        rows: usize,
        has_nulls: bool,
    ) -> Result<ArrayRef, Misfit> {
        let attribute = &self.load.target.attributes[at];
        let rule = self.load.rules.columns.get(at);
        let stored = self.load.before.schema().columns[at];
        let may_stay_absent = given.is_some() && attribute.ty.is_optional();
        let array = match given {
            None => array_of(stored, std::iter::repeat_n(&Datum::Absent, rows))?,
            Some(Column::Nested(values)) => {
                let datums = values.iter().map(|value| datum(value, stored));
                array_of(stored, datums.collect::<ExecResult<Vec<_>>>()?.iter())?
            }
            Some(Column::Array(array)) => {
                let digits = rule.and_then(|rule| rule.precision).unwrap_or(MAX_DIGITS);
                scalars(array, &attribute.ty, digits, stored)?
            }
        };

        if rule.is_some_and(|rule| rule.generated) {
            return self.with_keys(array.as_primitive());
        }

        let Some(first) = first_absent(&array) else {
            return Ok(array);
        };

        match rule.and_then(|rule| rule.default.as_ref()) {
            Some(_) if may_stay_absent && has_nulls => Ok(array),
            Some(plan) => {
                let value = Context::for_rules(self.memory, Base::Db, None).run(plan);
                let value = value.map_err(|trouble| self.memory.world.db.schema.locate(trouble))?;
                let default = datum(&value.value()?, stored)?;
                if may_stay_absent && default != Datum::Absent {
                    self.filled[at] += array.null_count();
                }

                let datums: Vec<Datum> = (0..rows).map(|row| datum_at(&array, row)).collect();
                let filled = datums
                    .iter()
                    .map(|it| if *it == Datum::Absent { &default } else { it });
                Ok(array_of(stored, filled)?)
            }
            None if attribute.is_required => {
                let name = &attribute.name;
                let relation = &self.load.target.relation;
                let message =
                    format!("the value is absent, but `{name}` is not optional in `{relation}`");
                let hint = match attribute.ty.bare() {
                    _ if at < self.load.target.key_parts => "give every row a whole key",
                    Type::String => "write \"\" for empty text, or declare the attribute optional",
                    _ => "give a value, or declare the attribute optional or with a default",
                };
                Err(Misfit::Value(first, Fault::new(Code::Constraint, message).hint(hint)))
            }
            None => Ok(array),
        }
    }

    fn with_keys(&mut self, given: &Int64Array) -> Result<ArrayRef, Misfit> {
        let mut keys = Vec::with_capacity(given.len());
        for (row, key) in given.iter().enumerate() {
            let Some(key) = key.or_else(|| self.highest_key.checked_add(1)) else {
                let fault = Fault::new(Code::Overflow, "there is no int after the highest key");
                return Err(Misfit::Value(row, fault.hint("give the key")));
            };
            self.highest_key = self.highest_key.max(key);
            keys.push(key);
        }
        Ok(Arc::new(Int64Array::from(keys)))
    }
}

fn datum(value: &Value, stored: ColumnType) -> ExecResult<Datum> {
    to_datum(value, stored).ok_or_else(|| ExecError::internal("a value doesn't fit its column"))
}

fn scalars(array: ArrayRef, ty: &Type, digits: u8, stored: ColumnType) -> Result<ArrayRef, Misfit> {
    let Some(scalar) = ty.bare().scalar() else {
        return Ok(array);
    };
    let array = stored_form(array, scalar, digits).map_err(|invalid| match invalid.row {
        Some(row) => Misfit::Value(row, invalid.fault),
        None => invalid.fault.into(),
    })?;

    // A decimal of few digits is stored in 64 bits.
    Ok(match (array.as_primitive_opt::<Decimal128Type>(), stored) {
        (Some(decimals), ColumnType::Int) => {
            Arc::new(decimals.unary::<_, Int64Type>(|units| units as i64))
        }
        _ => array,
    })
}
