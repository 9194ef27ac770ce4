//! Adding the rows of some sources to one relation.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::sync::Arc;

use arrow_array::{Array, ArrayRef};
use fql_core::ir::{Mode, Rules};
use fql_core::plan::Plan;
use fql_core::types::{Base, Path};
use fql_core::value::Value;
use fql_store::{Datum, Loader, Snapshot, StoreError, Table, TableId, datum_at};

use super::admit::Admission;
use super::conform::{Conformer, Misfit};
use super::{Source, Target, blame, memory_of};
use crate::context::Memory;
use crate::error::{Error, Runs};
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
    pub sources: Vec<&'a dyn Source>,
    pub rules: Arc<Rules<Plan>>,
    /// The relation's rows before the import.
    pub before: Table,
    table: TableId,
    admission: Option<Admission>,
}

/// Some rows of a source, as the store takes them.
pub(super) struct Rows<'a> {
    pub source: &'a dyn Source,
    /// The number of the first one in its source.
    pub first: usize,
    pub count: usize,
    pub columns: Vec<ArrayRef>,
}

impl<'a> Load<'a> {
    pub fn new(version: &Version, path: &Path, source: &'a dyn Source) -> Result<Load<'a>, Error> {
        let rules = version.schema.rules(path)?;
        let target = Target::new(&version.schema.catalog, path, &rules)?;
        Ok(Load {
            admission: Admission::new(&version.schema.catalog, &target)?,
            target,
            sources: vec![source],
            rules,
            before: version.table(path)?,
            table: version.table_id(path)?,
        })
    }

    /// Reads all the sources. With the same `before`, it gives the same rows each time.
    pub fn read(
        &self,
        before: &Memory,
        mut take: impl FnMut(Rows<'a>) -> Result<ControlFlow<()>, Error>,
    ) -> Result<(), Error> {
        let mut conformer = Conformer::new(self, before);
        for &source in &self.sources {
            let mut first = 0;
            for batch in source.read(&self.target)? {
                let batch = batch?;
                let count = batch.rows;
                let columns =
                    conformer.batch(batch).map_err(|(attribute, misfit)| match misfit {
                        Misfit::Value(row, fault) => {
                            blame::at_row(fault, &self.target, source, first + row, Some(attribute))
                                .into()
                        }
                        Misfit::Other(error) => error,
                    })?;
                if take(Rows { source, first, count, columns })?.is_break() {
                    return Ok(());
                }
                first += count;
            }
        }
        Ok(())
    }

    /// Gives the number of rows added.
    pub fn run(
        &self,
        before: &Memory,
        memory: &mut Memory,
        writes: &mut Writes,
    ) -> Result<usize, Error> {
        let few =
            (self.before.stats().rows as usize / ROWS_KEPT_PER_ROW_ADDED).min(MOST_ADDED_SINGLY);
        let (mut count, mut waiting, mut loader) = (0, Vec::new(), None);
        let stored = |error: StoreError| match error {
            StoreError::DuplicateKey { key } => blame::repeated(self, &key, before),
            StoreError::Limit { .. } => blame::on_sources(error.into(), &self.sources),
            other => other.into(),
        };
        self.read(before, |rows| {
            self.admit(&rows, before)?;
            count += rows.count;
            waiting.push(rows.columns);
            if count > few {
                let loader = match &mut loader {
                    Some(loader) => loader,
                    none => none.insert(self.start_bulk(&memory.world.db.snapshot)?),
                };
                waiting.drain(..).try_for_each(|columns| loader.push(columns)).map_err(stored)?;
            }
            Ok(ControlFlow::Continue(()))
        })?;

        if let Some(loader) = loader {
            memory.world.db.snapshot.finish_load(loader).map_err(stored)?;
            writes.mark_replaced(Base::Db, &self.target.relation, false);
        } else if count > 0 {
            let rows = self.new_rows(&waiting).map_err(stored)?;
            let rows = rows.into_iter().map(|row| self.value_of(row)).collect::<Runs<_>>()?;
            let (rows, mode) = (Held::of(Value::list(rows)), Mode::Add { generates_keys: false });
            writes.write(memory, Base::Db, &self.target.relation, mode, &rows)?;
        }
        Ok(count)
    }

    fn admit(&self, rows: &Rows<'_>, before: &Memory) -> Result<(), Error> {
        let Some(admission) = &self.admission else { return Ok(()) };
        let mut scratch = memory_of(&before.world.db);
        (0..rows.count).try_for_each(|row| {
            let value = self.value_of(row_at(&rows.columns, row))?;
            admission.check(&value, &mut scratch).map_err(|trouble| {
                blame::at_row(trouble.0.0, &self.target, rows.source, rows.first + row, None).into()
            })
        })
    }

    fn value_of(&self, row: Vec<Datum>) -> Runs<Value> {
        let values = row.into_iter().zip(&self.target.attributes);
        values.map(|(datum, it)| from_datum(datum, &it.ty)).collect::<Runs<_>>().map(Value::Tuple)
    }

    /// A loader that has the rows which are there already.
    fn start_bulk(&self, snapshot: &Snapshot) -> Result<Loader, StoreError> {
        let mut loader = snapshot.loader(self.table)?;
        for part in self.before.parts()?.iter() {
            let columns = (0..self.target.attributes.len()).map(|at| part.column(at)?.decode());
            loader.push(columns.collect::<Result<_, _>>()?)?;
        }
        Ok(loader)
    }

    /// The batches as rows, unless one's key is taken.
    fn new_rows(&self, batches: &[Vec<ArrayRef>]) -> Result<Vec<Vec<Datum>>, StoreError> {
        let (mut rows, mut keys) = (Vec::new(), BTreeSet::new());
        for columns in batches {
            for row in 0..columns.first().map_or(0, Array::len) {
                let row = row_at(columns, row);
                let key = &row[..self.target.key_parts];
                if self.before.contains(key)? || !keys.insert(key.to_vec()) {
                    return Err(StoreError::DuplicateKey { key: key.to_vec() });
                }
                rows.push(row);
            }
        }
        Ok(rows)
    }
}

fn row_at(columns: &[ArrayRef], row: usize) -> Vec<Datum> {
    columns.iter().map(|column| datum_at(column, row)).collect()
}
