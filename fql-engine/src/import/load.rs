//! Adding the rows of some readers to one relation.
//!
//! A *bulk load* builds the relation's table anew, from its old rows and the new ones. Where the
//! new ones are few beside the old, they are written one by one instead, as a statement's are.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::sync::Arc;

use arrow_array::{Array, ArrayRef, BooleanArray};
use arrow_select::filter::filter;
use fql_core::ir::{self, Rules};
use fql_core::plan::Plan;
use fql_core::types::Base;
use fql_core::value::Value;
use fql_source::import::{BatchReader, Mode, Target};
use fql_store::{Datum, Loader, Snapshot, StoreError, Table, TableId, datum_at};

use super::blame::{self, InputRow};
use super::conform::Conformer;
use super::memory_of;
use super::nested_decimals::NestedDecimalCheck;
use crate::context::Memory;
use crate::error::{Error, ExecError, ExecResult};
use crate::held::Held;
use crate::storage::Version;
use crate::storage::codec::from_datum;
use crate::write::Writes;

/// Rows are written one by one while the relation has this many times more already.
const ROWS_KEPT_PER_ROW_ADDED: usize = 32;
/// The most rows that are held in memory for that.
const MOST_ADDED_SINGLY: usize = 50_000;

pub(super) struct Load<'a> {
    pub target: Target,
    pub readers: Vec<&'a dyn BatchReader>,
    pub mode: Mode,
    pub rules: Arc<Rules<Plan>>,
    /// The relation's rows before the import.
    pub before: Table,
    /// For each optional attribute, how many empty values got its default.
    pub filled: Vec<usize>,
    table: TableId,
    nested_decimals: Option<NestedDecimalCheck>,
}

/// A batch of rows, as the store takes them.
pub(super) struct Rows<'a> {
    first: InputRow<'a>,
    pub count: usize,
    pub columns: Vec<ArrayRef>,
}

impl<'a> Rows<'a> {
    pub fn input_row(&self, row: usize) -> InputRow<'a> {
        InputRow { number: self.first.number + row, ..self.first }
    }
}

impl<'a> Load<'a> {
    pub fn new(
        version: &Version,
        target: Target,
        readers: Vec<&'a dyn BatchReader>,
        mode: Mode,
    ) -> Result<Load<'a>, Error> {
        Ok(Load {
            nested_decimals: NestedDecimalCheck::new(&version.schema.catalog, &target)?,
            rules: version.schema.rules(&target.relation)?,
            before: version.table(&target.relation)?,
            table: version.table_id(&target.relation)?,
            filled: Vec::new(),
            target,
            readers,
            mode,
        })
    }

    /// Gives `take` the rows of all the readers. With the same `before`, they are the same each
    /// time. The result is what [`Self::filled`] counts.
    pub fn read(
        &self,
        before: &Memory,
        take: &mut dyn FnMut(Rows<'a>) -> Result<ControlFlow<()>, Error>,
    ) -> Result<Vec<usize>, Error> {
        let mut conformer = Conformer::new(self, before);
        for &reader in &self.readers {
            let mut first = InputRow { reader, number: 0 };
            for batch in reader.read(&self.target)? {
                let batch = batch?;
                let count = batch.rows;
                let columns = conformer.batch(batch, first)?;

                if take(Rows { first, count, columns })?.is_break() {
                    return Ok(conformer.filled);
                }
                first.number += count;
            }
        }

        Ok(conformer.filled)
    }

    /// Gives the number of rows that were read.
    pub fn run(
        &mut self,
        before: &Memory,
        memory: &mut Memory,
        writes: &mut Writes,
    ) -> Result<usize, Error> {
        let kept = match self.mode {
            Mode::Add | Mode::Upsert => self.before.stats().rows as usize,
            Mode::Replace => 0,
        };
        let most_singly = (kept / ROWS_KEPT_PER_ROW_ADDED).min(MOST_ADDED_SINGLY);
        let store_error = |error: StoreError| match error {
            StoreError::DuplicateKey { key } => blame::duplicate_key(self, &key, before),
            StoreError::Limit { .. } => blame::on_readers(error.into(), &self.readers),
            other => other.into(),
        };

        // How many rows there are shows only as they come, so they are buffered until they are
        // too many to write singly.
        let snapshot = &mut memory.world.db.snapshot;
        let mut loader = snapshot.loader(self.table)?;
        let mut buffered = Vec::new();
        let mut count = 0;
        let filled = self.read(before, &mut |rows| {
            self.check_nested_decimals(&rows, before)?;

            let starts_bulk_load = count <= most_singly && count + rows.count > most_singly;
            if starts_bulk_load && self.mode == Mode::Add {
                copy_rows(&self.before, None, &mut loader)?;
            }

            count += rows.count;
            buffered.push(rows.columns);
            if count > most_singly {
                for columns in buffered.drain(..) {
                    loader.push(columns).map_err(store_error)?;
                }
            }
            Ok(ControlFlow::Continue(()))
        })?;

        let relation = &self.target.relation;
        let is_bulk_load = count > most_singly || self.mode == Mode::Replace;
        if is_bulk_load {
            snapshot.finish_load(loader).map_err(store_error)?;
            if self.mode == Mode::Upsert && kept > 0 {
                self.keep_other_rows(snapshot)?;
            }
            writes.mark_replaced(Base::Db, relation, self.mode == Mode::Replace);
        } else if count > 0 {
            let rows = self.new_rows(&buffered).map_err(store_error)?;
            let values = rows.into_iter().map(|row| self.value_of(row));
            let rows = Held::of(Value::list(values.collect::<ExecResult<_>>()?));
            writes.write(memory, Base::Db, relation, ir::Mode::Upsert, &rows)?;
        }

        self.filled = filled;
        Ok(count)
    }

    /// Gives a table of new rows those old ones whose keys it lacks.
    fn keep_other_rows(&self, snapshot: &mut Snapshot) -> ExecResult<()> {
        let new = snapshot.table(self.table)?;
        let mut loader = snapshot.loader(self.table)?;
        copy_rows(&self.before, Some(&new), &mut loader)?;
        copy_rows(&new, None, &mut loader)?;
        Ok(snapshot.finish_load(loader)?)
    }

    fn check_nested_decimals(&self, rows: &Rows<'_>, before: &Memory) -> Result<(), Error> {
        let Some(nested_decimals) = &self.nested_decimals else {
            return Ok(());
        };

        let mut scratch = memory_of(&before.world.db);
        for row in 0..rows.count {
            let value = self.value_of(row_at(&rows.columns, row))?;
            if let Err(error) = nested_decimals.check(&value, &mut scratch) {
                return Err(rows
                    .input_row(row)
                    .error(error.into_fault(), &self.target, None)
                    .into());
            }
        }
        Ok(())
    }

    fn value_of(&self, row: Vec<Datum>) -> ExecResult<Value> {
        let values = row.into_iter().zip(&self.target.attributes);
        values
            .map(|(datum, it)| from_datum(datum, &it.ty))
            .collect::<ExecResult<_>>()
            .map(Value::Tuple)
    }

    /// The batches as rows, unless one's key is taken.
    fn new_rows(&self, batches: &[Vec<ArrayRef>]) -> Result<Vec<Vec<Datum>>, StoreError> {
        let mut rows = Vec::new();
        let mut keys = BTreeSet::new();
        for columns in batches {
            for row in 0..columns.first().map_or(0, Array::len) {
                let row = row_at(columns, row);
                let key = &row[..self.target.key_parts];
                let is_stored = self.mode == Mode::Add && self.before.contains(key)?;
                if is_stored || !keys.insert(key.to_vec()) {
                    return Err(StoreError::DuplicateKey { key: key.to_vec() });
                }
                rows.push(row);
            }
        }
        Ok(rows)
    }
}

/// Loads a table's rows, other than those whose keys `except` has.
fn copy_rows(table: &Table, except: Option<&Table>, loader: &mut Loader) -> ExecResult<()> {
    let schema = table.schema();
    for part in table.parts()?.iter() {
        let columns = (0..schema.columns.len()).map(|at| part.column(at)?.decode());
        let mut columns: Vec<ArrayRef> = columns.collect::<Result<_, _>>()?;

        if let Some(except) = except {
            let key = |row| row_at(&columns[..schema.key_len], row);
            let stays = (0..part.len()).map(|row| Ok(!except.contains(&key(row))?));
            let stays = BooleanArray::from(stays.collect::<ExecResult<Vec<bool>>>()?);
            for column in &mut columns {
                *column =
                    filter(column, &stays).map_err(|it| ExecError::internal(&it.to_string()))?;
            }
        }

        loader.push(columns)?;
    }
    Ok(())
}

fn row_at(columns: &[ArrayRef], row: usize) -> Vec<Datum> {
    columns.iter().map(|column| datum_at(column, row)).collect()
}
