//! Storing a program's declarations, and finding that those it relies on have changed.

use std::sync::{Arc, PoisonError};

use fql_core::catalog::Entry;
use fql_core::fault::{Code, Fault};

use super::Program;
use super::execution::Execution;
use crate::error::{Error, ExecResult};
use crate::storage::Schema;
use crate::write::Writes;

impl Execution<'_> {
    /// Stores the program's declarations, all or none.
    pub(super) fn declare(&mut self) -> Result<(), Error> {
        let program = self.program;
        let schema = &self.memory.world.db.schema;
        if program.is_declared_in(schema) {
            return Ok(());
        }

        // A program whose declarations are all stored must not wait for the right to write.
        program.require_unchanged(schema)?;
        if !program.is_stored_in(schema) {
            self.store_declarations()?;
        }

        let schema = self.memory.world.db.schema.clone();
        *program.declared_in.lock().unwrap_or_else(PoisonError::into_inner) = Some(schema);
        Ok(())
    }

    fn store_declarations(&mut self) -> Result<(), Error> {
        let program = self.program;
        let definitions = &program.checked.definitions;
        self.acquire_writer()?;
        program.require_unchanged(&self.memory.world.db.schema)?;

        let mut writes = Writes::after(&self.memory.world);
        writes
            .declare(&mut self.memory, definitions)
            .map_err(|error| program.locate(error))?;

        let first_new = definitions.iter().find(|it| writes.touches(&it.entry.path));
        let site = first_new.map(|definition| definition.site);
        self.settle(&mut writes, site)?;
        self.commit()
    }
}

impl Program {
    /// The plans rely on the entries that they were checked against, other than the program's own.
    /// Of its own, those with rows may be missing, but must not have been declared otherwise since.
    pub(super) fn require_unchanged(&self, now: &Arc<Schema>) -> ExecResult<()> {
        if Arc::ptr_eq(&self.schema, now) {
            return Ok(());
        }

        let is_own = |entry: &Entry| self.own_entries().any(|own| own.path == entry.path);
        let others = self.schema.catalog.entries.iter().filter(|entry| !is_own(entry));
        let own_stored = (self.own_entries())
            .filter(|entry| entry.kind.is_stored() && now.entry(&entry.path).is_some());

        let Some(changed) = others.chain(own_stored).find(|entry| !has_the_same(now, entry)) else {
            return Ok(());
        };
        let path = &changed.path;
        let message =
            format!("`{path}` has changed in the database since this program was checked");
        Err(Fault::new(Code::SchemaChanged, message)
            .hint("compile the program again")
            .into())
    }

    /// Whether the catalog has all its declarations already.
    pub(super) fn is_stored_in(&self, schema: &Schema) -> bool {
        self.own_entries().all(|entry| has_the_same(schema, entry))
    }

    fn own_entries(&self) -> impl Iterator<Item = &Entry> {
        self.checked.definitions.iter().map(|definition| &definition.entry)
    }
}

fn has_the_same(schema: &Schema, entry: &Entry) -> bool {
    schema
        .entry(&entry.path)
        .is_some_and(|stored| stored.declares_the_same(entry))
}
