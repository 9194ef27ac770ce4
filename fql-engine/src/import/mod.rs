//! Bulk loading: rows from outside into stored relations, all or nothing.
//!
//! A [`Source`] knows a format and nothing of the database. It is given a [`Target`] to read its
//! rows as, and is asked where a row came from only after that row has caused an error.

mod admit;
mod blame;
mod conform;
mod load;
pub(crate) mod target;

use arrow_array::ArrayRef;
pub use blame::error_at;
use fql_core::diagnostic::Location;
use fql_core::ir::Definition;
use fql_core::types::{Name, Path};
use fql_core::value::Value;
use fql_store::Writer;
pub use target::{Attribute, Target, find_name, listed};

use self::load::Load;
use crate::context::Memory;
use crate::database::Database;
use crate::error::Error;
use crate::limits::Limits;
use crate::run::{Program, Strategy};
use crate::storage::Version;
use crate::write::Writes;

/// Rows for one relation.
pub trait Source {
    /// What messages call it.
    fn name(&self) -> &str;

    /// What its locations count: "line" or "row".
    fn unit(&self) -> &str;

    /// Whether its format tells a null from a value that is left out, as Parquet and SQLite do. A
    /// null then stays absent in an optional attribute, where an empty field gets the default.
    fn has_nulls(&self) -> bool {
        false
    }

    /// Its rows, from the first. After a failed import, it is read again to find the row at fault.
    fn read(&self, target: &Target) -> Result<Batches<'_>, Error>;

    /// Where a row, counted from 0, or one of its attributes is written.
    fn locate(&self, target: &Target, row: usize, attribute: Option<usize>) -> Option<Location>;
}

pub type Batches<'a> = Box<dyn Iterator<Item = Result<Batch, Error>> + 'a>;

pub struct Batch {
    pub rows: usize,
    /// One for each of the target's attributes. A missing column is absent in every row.
    pub columns: Vec<Option<Column>>,
}

pub enum Column {
    /// Scalars, as `Boolean`, `Int64`, `Float64`, `Utf8`, `Date32`, `Decimal128` with the
    /// attribute's scale, or `Timestamp` or `Duration` in microseconds. Null is absent.
    Array(ArrayRef),
    /// Tuples, lists or relations of the attribute's type.
    Nested(Vec<Value>),
}

/// What becomes of the rows that a relation has already.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    /// They stay, and a new row with the key of one is an error.
    #[default]
    Add,
    /// They stay, unless a new row has their key.
    Upsert,
    /// They are removed.
    Replace,
}

/// Declarations and rows that make one commit. Dropping it changes nothing.
pub struct Import<'a> {
    database: &'a Database,
    writer: Writer,
    memory: Memory,
    /// The state before any rows came, which defaults read as those of one statement do.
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
        self.define(&target::compile_shown(&self.memory.world.db.schema.catalog, text)?.definitions)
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
        Target::new(self.catalog(), relation, &rules)
    }

    /// Loads all the sources of one relation, and gives their number of rows. A source's error
    /// leaves the import as it was.
    pub fn load(
        &mut self,
        relation: &Path,
        sources: Vec<&'a dyn Source>,
        mode: Mode,
    ) -> Result<usize, Error> {
        let mut load = Load::new(&self.memory.world.db, self.target(relation)?, sources, mode)?;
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

    /// Checks likewise, and commits.
    pub fn commit(mut self) -> Result<(), Error> {
        self.settle()?;
        self.database.commit(self.writer, &self.memory.world.db)
    }

    fn settle(&mut self) -> Result<(), Error> {
        let settled = self.writes.settle(&mut self.memory);
        settled.map_err(|found| blame::broken(found, &self.loads, &self.before, &self.memory))
    }
}

fn memory_of(version: &Version) -> Memory {
    Memory::new(version.clone(), Limits::default(), Strategy::default())
}
