//! Bulk loading: rows from outside into stored relations, all or nothing.
//!
//! A [`Source`] knows a format and nothing of the database. It is given a [`Target`] to read its
//! rows as, and is asked where a row came from only after that row has caused an error.

mod admit;
mod blame;
mod conform;
mod load;
mod target;

use arrow_array::ArrayRef;
pub use blame::error_at;
use fql_core::diagnostic::Location;
use fql_core::types::Path;
use fql_core::value::Value;
pub use target::{Attribute, Target};

use self::load::Load;
use crate::context::Memory;
use crate::database::Database;
use crate::error::Error;
use crate::limits::Limits;
use crate::run::Strategy;
use crate::storage::Version;
use crate::write::Writes;

/// Rows for one relation.
pub trait Source {
    /// What messages call it.
    fn name(&self) -> &str;

    /// The name of the relation that its rows go into, such as `shops` or `eu.shops`.
    fn relation(&self) -> &str;

    /// Its rows, from the first. After a failed import, it is read again to find the row at fault.
    fn read(&self, target: &Target) -> Result<Batches, Error>;

    /// Where a row, counted from 0, or one of its attributes is written.
    fn locate(&self, target: &Target, row: usize, attribute: Option<usize>) -> Option<Location>;
}

pub type Batches = Box<dyn Iterator<Item = Result<Batch, Error>>>;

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

/// What an import added to one relation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Imported {
    pub relation: Path,
    pub rows: usize,
}

impl Database {
    /// Adds the sources' rows in one commit. Constraints are checked once all are in, so the order
    /// of the sources doesn't matter.
    pub fn import(&self, sources: &[&dyn Source]) -> Result<Vec<Imported>, Error> {
        let (writer, version) = self.begin()?;
        let mut loads: Vec<Load<'_>> = Vec::new();
        for &source in sources {
            let path = target::resolve(&version.schema.catalog, source)?;
            match loads.iter_mut().find(|load| load.target.relation == path) {
                Some(load) => load.sources.push(source),
                None => loads.push(Load::new(&version, &path, source)?),
            }
        }
        // Defaults read the state before the import, as those of one statement do.
        let (before, mut memory) = (memory_of(&version), memory_of(&version));
        let mut writes = Writes::default();
        let mut imported = Vec::new();
        for load in &loads {
            let rows = load.run(&before, &mut memory, &mut writes)?;
            imported.push(Imported { relation: load.target.relation.clone(), rows });
        }
        writes
            .settle(&mut memory)
            .map_err(|violation| blame::broken(violation, &loads, &before, &memory))?;
        self.commit(writer, &memory.world.db)?;
        Ok(imported)
    }
}

fn memory_of(version: &Version) -> Memory {
    Memory::new(version.clone(), Limits::default(), Strategy::default())
}
