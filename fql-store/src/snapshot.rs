use std::sync::Arc;

use imbl::OrdMap;

use crate::base::Base;
use crate::base::output::Output;
use crate::base::storage::Storage;
use crate::data::{ColumnType, Datum, TableId, TableSchema};
use crate::error::{Result, StoreError};
use crate::load::Loader;
use crate::table::Table;

/// A whole database as a value. Cloning is O(1), and a change affects only this copy, so
/// savepoints and branches are clones. It stays readable whatever is committed later.
#[derive(Clone)]
pub struct Snapshot {
    pub(crate) storage: Arc<Storage>,
    pub(crate) catalog: Arc<str>,
    pub(crate) tables: OrdMap<TableId, Table>,
    pub(crate) next_table: u64,
}

impl Snapshot {
    pub(crate) fn empty(storage: Arc<Storage>) -> Self {
        Self { storage, catalog: "null".into(), tables: OrdMap::new(), next_table: 1 }
    }

    /// JSON text that the store does not look into; `null` in a new database.
    pub fn catalog(&self) -> &Arc<str> {
        &self.catalog
    }

    pub fn set_catalog(&mut self, json: Arc<str>) {
        self.catalog = json;
    }

    /// # Panics
    /// If the key is longer than the list of columns.
    pub fn create_table(&mut self, schema: TableSchema) -> TableId {
        assert!(
            schema.key_len <= schema.columns.len(),
            "a key must be made of the table's columns"
        );
        self.add(Table::new(Base::empty(&self.storage, Arc::new(schema)), None))
    }

    pub fn drop_table(&mut self, id: TableId) {
        self.tables.remove(&id);
    }

    pub fn retain_tables(&mut self, kept: &[TableId]) {
        self.tables = kept
            .iter()
            .filter_map(|id| Some((*id, self.tables.get(id)?.clone())))
            .collect();
    }

    /// Like `copy_table`, but a table of another store is copied too, row by row.
    pub fn adopt_table(&mut self, source: &Table) -> Result<TableId> {
        self.copy_table(source).or_else(|_| {
            let id = self.create_table(source.schema().clone());
            source.rows(&[]).try_for_each(|row| self.put(id, row?)).map(|()| id)
        })
    }

    /// A new table that shares everything with `source`, from any snapshot of this store. O(1).
    pub fn copy_table(&mut self, source: &Table) -> Result<TableId> {
        self.check_same_store(&source.base().storage)?;
        Ok(self.add(source.clone()))
    }

    pub fn table(&self, id: TableId) -> Result<Table> {
        self.tables.get(&id).cloned().ok_or(StoreError::NoTable { id })
    }

    /// Inserts a row, or replaces the one with its key.
    pub fn put(&mut self, id: TableId, row: Vec<Datum>) -> Result<()> {
        self.table_mut(id)?.put(&row)
    }

    /// Does nothing if there is no such row.
    pub fn delete(&mut self, id: TableId, key: &[Datum]) -> Result<()> {
        self.table_mut(id)?.delete(key)
    }

    /// Removes every row in O(1), and keeps the highest key.
    pub fn clear(&mut self, id: TableId) -> Result<()> {
        let table = self.table_mut(id)?;
        let empty = Base::empty(&table.base().storage, table.base().schema.clone());
        *table = Table::new(empty, table.highest_key());
        Ok(())
    }

    /// Makes the table's highest key at least this, as if it had held such a row.
    pub fn raise_highest_key(&mut self, id: TableId, key: i64) -> Result<()> {
        let table = self.table_mut(id)?;
        table.set_highest_key(table.highest_key().max(Some(key)));
        Ok(())
    }

    /// Starts a bulk load that will replace the table's rows.
    pub fn loader(&self, id: TableId) -> Result<Loader> {
        Ok(Loader::new(id, self.table(id)?.base()))
    }

    /// Replaces the table's rows in this snapshot, unless two of the new ones share a key.
    pub fn finish_load(&mut self, loader: Loader) -> Result<()> {
        let id = loader.table;
        let base = loader.finish()?;
        self.check_same_store(&base.storage)?;
        let table = self.table_mut(id)?;
        if *table.schema() != *base.schema {
            return Err(StoreError::misuse("a load was finished into a table of another schema"));
        }
        let mut highest_key = table.highest_key();
        if base.schema.key().first() == Some(&ColumnType::Int) {
            for chunk in base.chunks()? {
                if let Datum::Int(high) = chunk.bounds(ColumnType::Int, 0)?.high {
                    highest_key = highest_key.max(Some(high));
                }
            }
        }
        *table = Table::new(base, highest_key);
        Ok(())
    }

    fn add(&mut self, table: Table) -> TableId {
        let id = TableId(self.next_table);
        self.next_table += 1;
        self.tables.insert(id, table);
        id
    }

    pub(crate) fn table_mut(&mut self, id: TableId) -> Result<&mut Table> {
        self.tables.get_mut(&id).ok_or(StoreError::NoTable { id })
    }

    pub(crate) fn check_same_store(&self, storage: &Arc<Storage>) -> Result<()> {
        if Arc::ptr_eq(&self.storage, storage) {
            return Ok(());
        }
        Err(StoreError::misuse("data of one store was given to another"))
    }

    /// The same contents with every delta folded into durable chunks.
    pub(crate) fn folded(&self) -> Result<Self> {
        let mut folded = self.clone();
        let mut output = Output::new(&self.storage);
        for (&id, table) in self.tables.iter().filter(|(_, table)| !table.delta().is_empty()) {
            folded.tables.insert(id, table.folded(&mut output)?);
        }
        output.finish()?;
        Ok(folded)
    }
}
