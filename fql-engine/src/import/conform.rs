//! From a reader's batches to the store's columns: with defaults and generated keys filled in, and
//! every value within its declared bounds.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Decimal128Type, Int64Type};
use arrow_array::{Array, ArrayRef, Int64Array};
use fql_core::fault::{Code, Fault};
use fql_core::plan::Plan;
use fql_core::types::{Base, MAX_DIGITS, Type};
use fql_core::value::Value;
use fql_source::Column;
use fql_source::import::{Batch, Mode, Target};
use fql_store::{ColumnType, Datum, array_of, datum_at};

use super::blame::InputRow;
use super::load::Load;
use crate::context::{Context, Memory};
use crate::error::{Error, ExecError, ExecResult};
use crate::source::check::{first_absent, stored_form};
use crate::storage::codec::to_datum;

/// Why a column can't be stored.
enum Misfit {
    Value { row: usize, fault: Fault },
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

    /// A column for each attribute. `first` is the batch's first row, for errors.
    pub fn batch(&mut self, batch: Batch, first: InputRow<'_>) -> Result<Vec<ArrayRef>, Error> {
        let target = &self.load.target;
        let has_nulls = first.reader.has_nulls();
        let mut given = batch.columns.into_iter();

        let mut columns = Vec::with_capacity(target.attributes.len());
        for at in 0..target.attributes.len() {
            match self.column(at, given.next().flatten(), batch.rows, has_nulls) {
                Ok(column) => columns.push(column),
                Err(Misfit::Value { row, fault }) => {
                    let row = InputRow { number: first.number + row, ..first };
                    return Err(row.error(fault, target, Some(at)).into());
                }
                Err(Misfit::Other(error)) => return Err(error),
            }
        }
        Ok(columns)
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

        if attribute.is_generated {
            return self.with_keys(array.as_primitive());
        }
        let Some(row) = first_absent(&array) else {
            return Ok(array);
        };
        if attribute.is_required {
            return Err(Misfit::Value { row, fault: self.absent_but_required(at) });
        }

        // A null that a format states is a value, and an empty field is not.
        let keeps_nulls = may_stay_absent && has_nulls;
        let Some(plan) = rule.and_then(|rule| rule.default.as_ref()).filter(|_| !keeps_nulls)
        else {
            return Ok(array);
        };

        let default = self.default_value(plan, stored)?;
        if may_stay_absent && default != Datum::Absent {
            self.filled[at] += array.null_count();
        }

        let datums: Vec<Datum> = (0..rows).map(|row| datum_at(&array, row)).collect();
        let filled = datums
            .iter()
            .map(|it| if *it == Datum::Absent { &default } else { it });
        Ok(array_of(stored, filled)?)
    }

    fn default_value(&self, plan: &Plan, stored: ColumnType) -> Result<Datum, Error> {
        let value = Context::for_rules(self.memory, Base::Db, None)
            .run(plan)
            .map_err(|error| self.memory.world.db.schema.locate(error))?;
        Ok(datum(&value.value()?, stored)?)
    }

    fn absent_but_required(&self, at: usize) -> Fault {
        let Target { relation, attributes, key_parts, .. } = &self.load.target;
        let name = &attributes[at].name;
        let message = format!("the value is absent, but `{name}` is not optional in `{relation}`");
        let hint = match attributes[at].ty.bare() {
            _ if at < *key_parts => "give every row a whole key",
            Type::String => "write \"\" for empty text, or declare the attribute optional",
            _ => "give a value, or declare the attribute optional or with a default",
        };
        Fault::new(Code::Constraint, message).hint(hint)
    }

    /// Gives each row without a key the one after the highest so far.
    fn with_keys(&mut self, given: &Int64Array) -> Result<ArrayRef, Misfit> {
        let mut keys = Vec::with_capacity(given.len());
        for (row, key) in given.iter().enumerate() {
            let Some(key) = key.or_else(|| self.highest_key.checked_add(1)) else {
                let fault = Fault::new(Code::Overflow, "there is no int after the highest key");
                return Err(Misfit::Value { row, fault: fault.hint("give the key") });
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
        Some(row) => Misfit::Value { row, fault: invalid.fault },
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
