//! Stored tables as vectors. A row is known by its position in the table's key order.

mod column;
mod keys;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

pub use column::Column;
use fql_core::types::Type;
use fql_core::value::Value;
use fql_store::{Part, Table};

use self::keys::KeyIndex;
pub use self::keys::Spans;
use super::data::{Selection, Vector};
use crate::error::ExecResult;
use crate::storage::codec::from_datum;

pub struct StoredTable {
    pub table: Table,
    layout: Arc<Layout>,
    row: Type,
    columns: Vec<OnceLock<Vector>>,
    keys: OnceLock<Option<KeyIndex>>,
}

/// A table's parts, and where each starts.
struct Layout {
    parts: Arc<[Part]>,
    /// With the table's length at the end.
    starts: Vec<u32>,
}

impl Layout {
    fn len(&self) -> usize {
        self.starts[self.parts.len()] as usize
    }

    fn rows_of(&self, part: usize) -> Range<usize> {
        self.starts[part] as usize..self.starts[part + 1] as usize
    }

    fn part_of(&self, row: usize) -> usize {
        self.starts.partition_point(|&start| start as usize <= row) - 1
    }
}

impl StoredTable {
    pub fn new(table: Table, row: Type) -> ExecResult<StoredTable> {
        let parts = table.parts()?;
        Vector::check_len(parts.iter().map(|part| part.len() as u64).sum())?;
        let mut starts = vec![0];
        for part in parts.iter() {
            starts.push(starts[starts.len() - 1] + part.len() as u32);
        }
        let columns = row.fields().iter().map(|_| OnceLock::new()).collect();
        Ok(StoredTable {
            table,
            layout: Arc::new(Layout { parts, starts }),
            row,
            columns,
            keys: OnceLock::new(),
        })
    }

    pub fn len(&self) -> usize {
        self.layout.len()
    }

    pub fn part_count(&self) -> usize {
        self.layout.parts.len()
    }

    pub fn part_rows(&self, part: usize) -> Selection {
        let rows = self.layout.rows_of(part);
        Selection::range(rows.start, rows.len())
    }

    /// Values that enclose those of a column in one part, absent ones aside.
    pub fn bounds(&self, part: usize, column: usize) -> Option<(Value, Value)> {
        let (low, high) = self.layout.parts[part].bounds(column)?;
        let ty = &self.row.fields()[column].ty;
        Some((from_datum(low, ty).ok()?, from_datum(high, ty).ok()?))
    }

    pub fn column(&self, position: usize) -> &Vector {
        let ty = &self.row.fields()[position].ty;
        self.columns[position].get_or_init(|| {
            Vector::stored(Arc::new(Column::new(self.layout.clone(), position, ty.clone())))
        })
    }

    /// All rows. Where `columns` is given, the others are left unread.
    pub fn rows(&self, columns: Option<&[usize]>) -> Vector {
        let unread = Vector::unread(self.len());
        let mut fields = vec![unread; self.columns.len()];
        let all: Vec<usize> = (0..fields.len()).collect();
        for &column in columns.unwrap_or(&all).iter() {
            fields[column] = self.column(column).clone();
        }
        Vector::tuple(self.len(), fields)
    }
}
