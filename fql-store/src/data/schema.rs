use serde::{Deserialize, Serialize};

use super::Datum;
use super::wire::{Reader, Sink};
use crate::error::{Result, StoreError, intact};

/// What a column holds. Any column, in the key or not, may also hold `Absent`.
// The discriminants are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum ColumnType {
    Bool = 0,
    Int = 1,
    Wide = 2,
    Float = 3,
    Text = 4,
    Bytes = 5,
}

impl ColumnType {
    pub(crate) const ALL: [Self; 6] =
        [Self::Bool, Self::Int, Self::Wide, Self::Float, Self::Text, Self::Bytes];

    pub(crate) fn check(self, value: &Datum) -> Result<()> {
        match value.column_type() {
            Some(found) if found != self => {
                Err(StoreError::misuse(format!("a column of {self:?} was given a {found:?}")))
            }
            _ => Ok(()),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct TableId(pub u64);

/// The first `key_len` columns are the key. With none, the table has at most one row.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TableSchema {
    pub columns: Vec<ColumnType>,
    pub key_len: usize,
}

impl TableSchema {
    pub(crate) fn key(&self) -> &[ColumnType] {
        &self.columns[..self.key_len]
    }

    pub(crate) fn column(&self, column: usize) -> Result<ColumnType> {
        let missing = || StoreError::misuse(format!("the table has no column {column}"));
        self.columns.get(column).copied().ok_or_else(missing)
    }

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        out.put_sized(&self.columns.iter().map(|&ty| ty as u8).collect::<Vec<u8>>());
        out.put_size(self.key_len);
    }

    pub(crate) fn read(reader: &mut Reader) -> Result<Self> {
        let tags = reader.sized()?;
        let known = tags
            .iter()
            .filter_map(|&tag| ColumnType::ALL.get(usize::from(tag)).copied());
        let schema = Self { columns: known.collect(), key_len: reader.size()? };
        let valid = schema.columns.len() == tags.len() && schema.key_len <= tags.len();
        intact(valid, "a table's schema is not valid")?;
        Ok(schema)
    }
}

pub(crate) fn check_count(found: usize, expected: usize) -> Result<()> {
    if found == expected {
        return Ok(());
    }
    Err(StoreError::misuse(format!("{found} columns were given where {expected} belong")))
}

pub(crate) fn check_tuple(types: &[ColumnType], values: &[Datum]) -> Result<()> {
    check_count(values.len(), types.len())?;
    types.iter().zip(values).try_for_each(|(ty, value)| ty.check(value))
}
