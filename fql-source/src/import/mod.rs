//! Rows for an import, which reads them once and in order.
//!
//! A [`BatchReader`] knows a format and nothing of the database. It is given a [`Target`] to read
//! its rows as, and is asked where a row came from only after that row has caused an error.

mod target;

use fql_core::diagnostic::Location;
pub use target::{Attribute, Target};

use crate::{Column, Error};

/// Rows for one relation.
pub trait BatchReader {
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
