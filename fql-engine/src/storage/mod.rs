//! FQL's values and entries, in the store's terms.

pub(crate) mod codec;
mod relation;
mod schema;

use std::sync::Arc;

use fql_core::catalog::{Catalog, Entry};
use fql_core::fault::{Code, Fault};
use fql_core::types::{Base, Path};
use fql_store::{Snapshot, Table, TableId};
pub(crate) use relation::Relation;
pub(crate) use schema::Schema;

use crate::error::{ExecError, ExecResult};

/// One state of the database. Cloning is cheap, and a clone is independent.
#[derive(Clone)]
pub(crate) struct Version {
    pub snapshot: Snapshot,
    pub schema: Arc<Schema>,
    pub checks: Checks,
}

/// When a broken rule is an error. `restore` puts that off until the transaction is committed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Checks {
    Immediate,
    /// Put off, though all rules hold so far.
    Deferred,
    /// A rule has failed, so all of them are checked at the commit.
    Pending,
}

impl Checks {
    /// A branch is never committed, so its checks can't wait.
    pub fn are_deferred(self, base: Base) -> bool {
        self != Checks::Immediate && base == Base::Db
    }
}

impl Version {
    pub fn table_id(&self, path: &Path) -> ExecResult<TableId> {
        self.schema
            .entry(path)
            .and_then(table_of)
            .ok_or_else(|| missing(path))
    }

    pub fn table(&self, path: &Path) -> ExecResult<Table> {
        Ok(self.snapshot.table(self.table_id(path)?)?)
    }

    pub fn set_catalog(&mut self, catalog: Catalog) -> ExecResult<()> {
        let json: Arc<str> = serde_json::to_string(&catalog)
            .map_err(|error| ExecError::internal(&error.to_string()))?
            .into();
        self.snapshot.set_catalog(json.clone());
        self.schema = Arc::new(Schema::new(json, catalog));
        Ok(())
    }
}

pub(crate) fn table_of(entry: &Entry) -> Option<TableId> {
    entry.table.map(TableId)
}

pub(crate) fn missing(path: &Path) -> ExecError {
    Fault::new(
        Code::SchemaChanged,
        format!("`{path}` is not in the state of the database that this reads"),
    )
    .hint("it has been dropped, or was declared after that state was kept")
    .into()
}
