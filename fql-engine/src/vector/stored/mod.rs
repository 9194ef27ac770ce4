//! Tables as vectors, which read nothing until their values are needed.
//!
//! A [`SourceTable`] gives any [`fql_source::Source`] as columns, in which a row is known by its
//! position. A [`StoredTable`] is one for a table of the store. Its rows are in key order, so it
//! can also find them by key.

mod column;
mod decode;
mod key_index;
mod keys;
mod layout;

use std::sync::{Arc, OnceLock};

pub use column::Column;
use fql_core::types::Type;
use fql_source::{Bounds, Source};
use fql_store::{Part, Table};

use self::key_index::KeyIndex;
pub use self::keys::Spans;
use self::layout::Layout;
use super::data::{Selection, Vector};
use crate::error::ExecResult;
use crate::source::StoredSource;

/// A source, with all that one plan has read of it.
pub struct SourceTable {
    source: Arc<dyn Source>,
    layout: Arc<Layout>,
    columns: Vec<OnceLock<Vector>>,
}

pub struct StoredTable {
    pub table: Table,
    pub columns: Arc<SourceTable>,
    parts: Arc<[Part]>,
    /// `None` inside where the first key part is no integer.
    key_index: OnceLock<Option<KeyIndex>>,
}

impl SourceTable {
    pub fn new(source: Arc<dyn Source>) -> ExecResult<SourceTable> {
        let layout = Arc::new(Layout::of(&*source)?);
        let columns = source.row().fields().iter().map(|_| OnceLock::new()).collect();
        Ok(SourceTable { source, layout, columns })
    }

    pub fn len(&self) -> usize {
        self.layout.len()
    }

    pub fn part_count(&self) -> usize {
        self.layout.part_count()
    }

    pub fn part_rows(&self, part: usize) -> Selection {
        let rows = self.layout.rows_of(part);
        Selection::range(rows.start, rows.len())
    }

    /// A column's zone map entry for a part.
    pub fn bounds(&self, part: usize, column: usize) -> Option<Bounds> {
        self.source.bounds(part, column)
    }

    pub fn column(&self, position: usize) -> &Vector {
        self.columns[position].get_or_init(|| {
            let column = Column::new(self.source.clone(), self.layout.clone(), position);
            Vector::stored(Arc::new(column))
        })
    }

    /// All rows. Where `columns` is given, the others are left unread.
    pub fn rows(&self, columns: Option<&[usize]>) -> Vector {
        let mut fields = vec![Vector::unread(self.len()); self.columns.len()];
        let all = Vec::from_iter(0..fields.len());
        for &position in columns.unwrap_or(&all) {
            fields[position] = self.column(position).clone();
        }
        Vector::tuple(self.len(), fields)
    }
}

impl StoredTable {
    pub fn new(table: Table, row: Type) -> ExecResult<StoredTable> {
        let source = StoredSource::new(&table, row)?;
        let parts = source.parts.clone();
        let columns = Arc::new(SourceTable::new(Arc::new(source))?);
        Ok(StoredTable { table, columns, parts, key_index: OnceLock::new() })
    }

    pub fn len(&self) -> usize {
        self.columns.len()
    }

    pub fn part_count(&self) -> usize {
        self.columns.part_count()
    }

    pub fn part_rows(&self, part: usize) -> Selection {
        self.columns.part_rows(part)
    }

    pub fn column(&self, position: usize) -> &Vector {
        self.columns.column(position)
    }

    /// All rows. Where `columns` is given, the others are left unread.
    pub fn rows(&self, columns: Option<&[usize]>) -> Vector {
        self.columns.rows(columns)
    }
}
