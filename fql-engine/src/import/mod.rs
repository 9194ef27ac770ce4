//! Bulk loading: rows from outside into stored relations, all or nothing.
//!
//! `target` describes a relation to its [readers](BatchReader). `conform` turns their batches into
//! the store's columns, `load` puts those into the table, and `blame` finds the row behind an error.

mod blame;
mod conform;
mod load;
mod nested_decimals;
mod target;

use fql_core::ir::Definition;
use fql_core::types::{Name, Path};
use fql_source::import::{BatchReader, Mode, Target};
use fql_store::Writer;

use self::load::Load;
use crate::context::Memory;
use crate::database::Database;
use crate::error::Error;
use crate::generated::compile_shown;
use crate::limits::Limits;
use crate::run::{Program, Strategy};
use crate::storage::Version;
use crate::write::Writes;

/// Declarations and rows that make one commit. Dropping it changes nothing.
pub struct Import<'a> {
    database: &'a Database,
    writer: Writer,
    memory: Memory,
    /// The state before any rows came. Defaults read it, as they do in a statement that adds rows.
    before: Memory,
    writes: Writes,
    loads: Vec<Load<'a>>,
}

impl Database {
    /// Starts an import, which has the right to write until it ends.
    pub fn import(&self) -> Result<Import<'_>, Error> {
        let (writer, version) = self.begin()?;
        let memory = memory_of(&version);
        let before = memory_of(&version);
        let writes = Writes::after(&memory.world);
        let loads = Vec::new();
        Ok(Import { database: self, writer, memory, before, writes, loads })
    }
}

impl<'a> Import<'a> {
    /// Stores a program's declarations, and runs none of its statements.
    pub fn declare(&mut self, program: &Program) -> Result<(), Error> {
        self.define(program.definitions_for(&self.memory.world.db.schema)?)
    }

    /// The same for declarations as text.
    pub fn declare_text(&mut self, text: &str) -> Result<(), Error> {
        let program = compile_shown(self.catalog(), text)?;
        self.define(&program.definitions)
    }

    fn define(&mut self, definitions: &[Definition]) -> Result<(), Error> {
        if definitions.is_empty() {
            return Ok(());
        }
        assert!(self.loads.is_empty(), "an import's declarations come before its rows");

        self.writes.declare(&mut self.memory, definitions)?;
        self.writes
            .settle(&mut self.memory)
            .map_err(|violation| violation.error)?;
        self.before = memory_of(&self.memory.world.db);
        Ok(())
    }

    /// The entries, with those that were declared here.
    pub fn catalog(&self) -> &fql_core::catalog::Catalog {
        &self.memory.world.db.schema.catalog
    }

    pub fn target(&self, relation: &Path) -> Result<Target, Error> {
        let rules = self.memory.world.db.schema.rules(relation)?;
        target::describe(self.catalog(), relation, &rules)
    }

    /// Loads all the readers of one relation, and gives their number of rows. A reader's error
    /// leaves the import as it was.
    pub fn load(
        &mut self,
        relation: &Path,
        readers: Vec<&'a dyn BatchReader>,
        mode: Mode,
    ) -> Result<usize, Error> {
        let mut load = Load::new(&self.memory.world.db, self.target(relation)?, readers, mode)?;
        let rows = load.run(&self.before, &mut self.memory, &mut self.writes)?;
        self.loads.push(load);
        Ok(rows)
    }

    /// The optional attributes of the last load that got their default in the place of empty
    /// values, each with how many those were.
    pub fn filled_defaults(&self) -> Vec<(&Name, usize)> {
        let Some(load) = self.loads.last() else {
            return Vec::new();
        };
        let names = load.target.attributes.iter().map(|attribute| &attribute.name);
        names
            .zip(load.filled.iter().copied())
            .filter(|(_, count)| *count > 0)
            .collect()
    }

    /// How many rows a relation has by now.
    pub fn row_count(&self, relation: &Path) -> Result<usize, Error> {
        Ok(self.memory.world.db.table(relation)?.stats().rows as usize)
    }

    /// Builds the indexes and checks the constraints, and commits nothing. As that waits until all
    /// rows are in, the order of the loads doesn't matter.
    pub fn check(mut self) -> Result<(), Error> {
        self.settle()
    }

    /// Builds the indexes, checks the constraints, and commits.
    pub fn commit(mut self) -> Result<(), Error> {
        self.settle()?;
        self.database.commit(self.writer, &self.memory.world.db)
    }

    fn settle(&mut self) -> Result<(), Error> {
        let settled = self.writes.settle(&mut self.memory);
        settled.map_err(|violation| {
            blame::violation(violation, &self.loads, &self.before, &self.memory)
        })
    }
}

fn memory_of(version: &Version) -> Memory {
    Memory::new(version.clone(), Limits::default(), Strategy::default())
}
