//! Adding the rows of some sources to one relation.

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

use super::admit::Admission;
use super::conform::{Conformer, Misfit};
use super::{blame, memory_of};
use crate::context::Memory;
use crate::error::{Error, ExecError, ExecResult};
use crate::held::Held;
use crate::storage::Version;
use crate::storage::codec::from_datum;
use crate::write::Writes;

/// A bulk load rewrites the whole relation, so rows are written one by one while there are this
/// many times more in the relation already.
const ROWS_KEPT_PER_ROW_ADDED: usize = 32;
/// The most rows that are held in memory for that.
const MOST_ADDED_SINGLY: usize = 50_000;

pub(super) struct Load<'a> {
    pub target: Target,
    pub sources: Vec<&'a dyn BatchReader>,
    pub mode: Mode,
    pub rules: Arc<Rules<Plan>>,
    /// The relation's rows before the import.
    pub before: Table,
    /// For each optional attribute, how many empty values got its default.
    pub filled: Vec<usize>,
    table: TableId,
    admission: Option<Admission>,
}

/// Some rows of a source, as the store takes them.
pub(super) struct Rows<'a> {
    pub source: &'a dyn BatchReader,
    /// The number of the first one in its source.
    pub first: usize,
    pub count: usize,
    pub columns: Vec<ArrayRef>,
}

impl<'a> Load<'a> {
    pub fn new(
        version: &Version,
        target: Target,
        sources: Vec<&'a dyn BatchReader>,
        mode: Mode,
    ) -> Result<Load<'a>, Error> {
        Ok(Load {
            admission: Admission::new(&version.schema.catalog, &target)?,
            rules: version.schema.rules(&target.relation)?,
            before: version.table(&target.relation)?,
            table: version.table_id(&target.relation)?,
            filled: Vec::new(),
            target,
            sources,
            mode,
        })
    }

    /// Reads all the sources. With the same `before`, it gives the same rows each time.
    /// The result is what [`Self::filled`] counts.
    pub fn read(
        &self,
        before: &Memory,
        mut take: impl FnMut(Rows<'a>) -> Result<ControlFlow<()>, Error>,
    ) -> Result<Vec<usize>, Error> {
        let mut conformer = Conformer::new(self, before);
        for &source in &self.sources {
            let mut first = 0;
            for batch in source.read(&self.target)? {
                let batch = batch?;
                let count = batch.rows;
                let columns =
                    conformer
                        .batch(batch, source.has_nulls())
                        .map_err(|(attribute, misfit)| match misfit {
                            Misfit::Value(row, fault) => blame::at_row(
                                fault,
                                &self.target,
                                source,
                                first + row,
                                Some(attribute),
                            )
                            .into(),
                            Misfit::Other(error) => error,
                        })?;

                if take(Rows { source, first, count, columns })?.is_break() {
                    return Ok(conformer.filled);
                }
                first += count;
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
        let kept = if self.mode == Mode::Replace {
            0
        } else {
            self.before.stats().rows as usize
        };
        let few = (kept / ROWS_KEPT_PER_ROW_ADDED).min(MOST_ADDED_SINGLY);
        let snapshot = &mut memory.world.db.snapshot;
        let mut count = 0;
        let mut waiting = Vec::new();
        let mut loader = snapshot.loader(self.table)?;
        let stored = |error: StoreError| match error {
            StoreError::DuplicateKey { key } => blame::repeated(self, &key, before),
            StoreError::Limit { .. } => blame::on_sources(error.into(), &self.sources),
            other => other.into(),
        };
        let filled = self.read(before, |rows| {
            self.admit(&rows, before)?;
            if self.mode == Mode::Add && count <= few && count + rows.count > few {
                copy_rows(&self.before, None, &mut loader)?;
            }
            count += rows.count;
            waiting.push(rows.columns);
            if count > few {
                waiting
                    .drain(..)
                    .try_for_each(|columns| loader.push(columns))
                    .map_err(stored)?;
            }
            Ok(ControlFlow::Continue(()))
        })?;

        let relation = &self.target.relation;
        if count > few || self.mode == Mode::Replace {
            snapshot.finish_load(loader).map_err(stored)?;
            if self.mode == Mode::Upsert && kept > 0 {
                self.keep_other_rows(snapshot)?;
            }
            writes.mark_replaced(Base::Db, relation, self.mode == Mode::Replace);
        } else if count > 0 {
            let rows = self.new_rows(&waiting).map_err(stored)?;
            let rows = rows
                .into_iter()
                .map(|row| self.value_of(row))
                .collect::<ExecResult<_>>()?;
            let rows = Held::of(Value::list(rows));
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

    fn admit(&self, rows: &Rows<'_>, before: &Memory) -> Result<(), Error> {
        let Some(admission) = &self.admission else {
            return Ok(());
        };
        let mut scratch = memory_of(&before.world.db);
        (0..rows.count).try_for_each(|row| {
            let value = self.value_of(row_at(&rows.columns, row))?;
            admission.check(&value, &mut scratch).map_err(|trouble| {
                blame::at_row(
                    trouble.into_fault(),
                    &self.target,
                    rows.source,
                    rows.first + row,
                    None,
                )
                .into()
            })
        })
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
