//! An open database.

use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use fql_core::catalog::{Description, Statistics};
use fql_core::{Compiler, FileId};
use fql_store::{OpenOptions, Snapshot, Store, Writer};

use crate::error::{Error, ExecResult};
use crate::run::Program;
use crate::storage::{Checks, Schema, Version, table_of};
use crate::write::settle_deferred;

/// Clones share one open database, and may be used from many threads.
#[derive(Clone)]
pub struct Database {
    pub(crate) store: Store,
    /// The last catalog that was seen, with the rules compiled from it so far.
    schema: Arc<Mutex<Option<Arc<Schema>>>>,
}

impl Database {
    /// Opens the database in a folder, or creates one in a folder that is missing or empty.
    pub fn open(dir: &Path, options: &OpenOptions) -> Result<Database, Error> {
        Ok(Database { store: Store::open(dir, options)?, schema: Arc::default() })
    }

    /// A database that is gone when its last clone is dropped.
    pub fn temporary() -> Result<Database, Error> {
        Ok(Database { store: Store::temporary()?, schema: Arc::default() })
    }

    pub fn exists(dir: &Path) -> bool {
        Store::exists(dir)
    }

    /// Checks and plans a file against this database. No clone of `compiler` may be alive.
    pub fn compile(&self, compiler: Compiler, file: FileId) -> Result<Program, Error> {
        self.compile_for(&self.branch()?, compiler, file)
    }

    /// The entries and their statistics, as the compiler takes them.
    pub fn description(&self) -> Result<Description, Error> {
        Ok(describe(&self.latest()?)?)
    }

    /// Folds recent small writes into the column chunks now, rather than when they have added up.
    pub fn checkpoint(&self) -> Result<(), Error> {
        Ok(self.store.checkpoint()?)
    }

    /// Copies the last committed state into a folder that is missing or empty.
    pub fn backup(&self, dir: &Path) -> Result<(), Error> {
        Ok(self.store.backup(dir)?)
    }

    /// Whether the two are clones of one handle.
    pub fn is(&self, other: &Database) -> bool {
        Arc::ptr_eq(&self.schema, &other.schema)
    }

    pub(crate) fn latest(&self) -> ExecResult<Version> {
        self.store.check_process()?;
        self.version(self.store.snapshot())
    }

    /// Waits for the right to write, and gives the state to start from.
    pub(crate) fn begin(&self) -> ExecResult<(Writer, Version)> {
        let writer = self.store.writer()?;
        let version = self.version(writer.snapshot())?;
        Ok((writer, version))
    }

    pub(crate) fn commit(&self, writer: Writer, version: &Version) -> Result<(), Error> {
        let mut version = version.clone();
        if version.checks == Checks::Pending {
            version = settle_deferred(version)?;
        }
        // The first write of this release moves a database on from format 1.
        if version.schema.is_upgraded {
            version.set_catalog(version.schema.catalog.clone())?;
        }

        writer.commit(version.snapshot)?;
        *self.schema.lock().unwrap_or_else(PoisonError::into_inner) = Some(version.schema);
        Ok(())
    }

    fn version(&self, snapshot: Snapshot) -> ExecResult<Version> {
        let mut last = self.schema.lock().unwrap_or_else(PoisonError::into_inner);
        let json = snapshot.catalog();
        let schema = match &*last {
            Some(schema) if Arc::ptr_eq(&schema.json, json) || schema.json == *json => {
                schema.clone()
            }
            _ => last.insert(Arc::new(Schema::parse(json)?)).clone(),
        };
        Ok(Version { snapshot, schema, checks: Checks::Immediate })
    }
}

pub(crate) fn describe(version: &Version) -> ExecResult<Description> {
    let tables = version.schema.catalog.entries.iter().filter_map(table_of).map(|id| {
        let stats = version.snapshot.table(id)?.stats();
        Ok((id.0, Statistics { rows: stats.rows, distinct: stats.distinct }))
    });
    Ok(Description {
        tables: tables.collect::<ExecResult<_>>()?,
        catalog: Some(version.schema.catalog.clone()),
    })
}
