//! Bulk loading. Rows that arrive in key order go straight into chunks, and others are sorted.

mod sort;
mod spill;

use std::sync::Arc;

use arrow_array::{Array, ArrayRef};

use self::sort::Sorter;
use crate::base::Base;
use crate::base::output::Output;
use crate::base::storage::Storage;
use crate::base::writer::BaseWriter;
use crate::data::arrays::plain;
use crate::data::batch::{Batch, KeyOrder};
use crate::data::schema::check_count;
use crate::data::{TableId, TableSchema};
use crate::error::{Result, StoreError};
use crate::table::Table;

/// Gathers the new contents of a table, in bounded memory, for
/// [`Snapshot::finish_load`](crate::Snapshot::finish_load).
pub struct Loader {
    pub(crate) table: TableId,
    storage: Arc<Storage>,
    schema: Arc<TableSchema>,
    order: KeyOrder,
    /// Takes the rows until the first batch that is out of order.
    writer: BaseWriter,
    /// Takes all rows from then on.
    sorter: Option<Sorter>,
    output: Output,
    failed: bool,
}

impl Loader {
    pub(crate) fn new(table: TableId, base: &Base) -> Self {
        Self {
            table,
            storage: base.storage.clone(),
            schema: base.schema.clone(),
            order: KeyOrder::default(),
            writer: BaseWriter::new(&base.storage, base.schema.clone()),
            sorter: None,
            output: Output::new(&base.storage),
            failed: false,
        }
    }

    /// Adds any number of rows in any order. After an error the load cannot be finished.
    pub fn push(&mut self, columns: Vec<ArrayRef>) -> Result<()> {
        self.check_usable()?;
        self.push_checked(columns).inspect_err(|_| self.failed = true)
    }

    fn push_checked(&mut self, columns: Vec<ArrayRef>) -> Result<()> {
        check_count(columns.len(), self.schema.columns.len())?;
        let len = columns.first().map_or(0, Array::len);
        if columns.iter().any(|column| column.len() != len) {
            return Err(StoreError::misuse("the columns of a batch differ in length"));
        }

        let columns = self
            .schema
            .columns
            .iter()
            .zip(columns)
            .map(|(&ty, array)| plain(ty, array));
        let batch = Batch { len, columns: columns.collect::<Result<_>>()? };

        if self.sorter.is_none() && self.order.first_break(&batch, self.schema.key_len)?.is_none() {
            return self.writer.push(&batch, &mut self.output);
        }

        let new_sorter = || Sorter::new(self.storage.clone(), self.schema.clone());
        self.sorter.get_or_insert_with(new_sorter).push(&batch)
    }

    fn check_usable(&self) -> Result<()> {
        if self.failed {
            Err(StoreError::misuse("a load went on after an error"))
        } else {
            Ok(())
        }
    }

    pub(crate) fn finish(mut self) -> Result<Arc<Base>> {
        self.check_usable()?;
        let output = &mut self.output;
        if let Some(mut sorter) = self.sorter {
            let fresh = BaseWriter::new(&self.storage, self.schema.clone());
            let mut ordered = std::mem::replace(&mut self.writer, fresh);
            if let Some(batches) = ordered.take_unwritten()? {
                batches.iter().try_for_each(|batch| sorter.push(batch))?;
            } else {
                let parts = Table::new(ordered.finish(output)?, None).parts()?;
                output.finish()?;
                sorter.add_run(Box::new((0..parts.len()).map(move |at| parts[at].batch())));
            }

            let mut order = KeyOrder::default();
            let key_len = self.schema.key_len;
            for batch in sorter.finish()? {
                let batch = batch?;
                if let Some(row) = order.first_break(&batch, key_len)? {
                    return Err(StoreError::DuplicateKey { key: batch.key(row, key_len) });
                }
                self.writer.push(&batch, output)?;
            }
        }

        let base = self.writer.finish(output)?;
        output.finish()?;
        Ok(base)
    }
}
