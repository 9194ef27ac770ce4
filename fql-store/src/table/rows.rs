//! Row by row through a range of keys.

use std::ops::Bound;

use byteview::ByteView;

use super::Table;
use super::delta::Edit;
use crate::base::reader::ChunkReader;
use crate::data::schema::check_tuple;
use crate::data::{Datum, tuple};
use crate::error::Result;

pub struct Rows {
    table: Table,
    prefix: Vec<Datum>,
    progress: Progress,
}

enum Progress {
    Unstarted,
    Running(Cursor),
    Done,
}

struct Cursor {
    /// The next row of the base.
    chunk: usize,
    row: usize,
    edit: Option<NextEdit>,
}

struct NextEdit {
    key: ByteView,
    chunk: usize,
    edit: Edit,
}

impl Rows {
    pub fn new(table: Table, prefix: &[Datum]) -> Self {
        Self { table, prefix: prefix.to_vec(), progress: Progress::Unstarted }
    }

    fn start(&self) -> Result<Cursor> {
        let key_types = self.table.schema().key();
        check_tuple(&key_types[..self.prefix.len().min(key_types.len())], &self.prefix)?;
        let encoded = tuple::encode_key(&self.prefix);
        Ok(Cursor {
            chunk: self.table.base().chunk_for(&encoded)?,
            row: self.table.search_base(&self.prefix, &encoded)?.0.row,
            edit: next_edit(&self.table, Bound::Included(&encoded))?,
        })
    }

    fn step(&mut self) -> Result<Option<Vec<Datum>>> {
        if let Progress::Unstarted = self.progress {
            self.progress = Progress::Running(self.start()?);
        }
        let Progress::Running(cursor) = &mut self.progress else {
            return Ok(None);
        };
        cursor.step(&self.table, &self.prefix)
    }
}

impl Cursor {
    fn step(&mut self, table: &Table, prefix: &[Datum]) -> Result<Option<Vec<Datum>>> {
        let base = table.base();
        let types = &table.schema().columns;
        loop {
            let place = (self.chunk, self.row);
            let due = self.edit.take_if(|next| (next.chunk, next.edit.slot.row) <= place);
            if let Some(NextEdit { key, edit, .. }) = due {
                self.edit = next_edit(table, Bound::Excluded(&key))?;
                self.row += usize::from(edit.slot.found);
                // A deletion past the range ends it too, since many more may follow.
                let values = match &edit.row {
                    Some(row) => tuple::decode(types, row)?,
                    None => tuple::decode(table.schema().key(), &key)?,
                };
                match (values.starts_with(prefix), edit.row) {
                    (false, _) => return Ok(None),
                    (true, Some(_)) => return Ok(Some(values)),
                    (true, None) => continue,
                }
            }

            let Some(chunk) = base.chunks()?.get(self.chunk) else {
                return Ok(None);
            };
            if self.row >= chunk.len {
                (self.chunk, self.row) = (self.chunk + 1, 0);
                continue;
            }

            self.row += 1;
            let row = ChunkReader::new(base, chunk)?.row(self.row - 1, 0..types.len())?;
            return Ok(row.starts_with(prefix).then_some(row));
        }
    }
}

fn next_edit(table: &Table, start: Bound<&[u8]>) -> Result<Option<NextEdit>> {
    let Some((key, edit)) = table.delta().first_from(start) else {
        return Ok(None);
    };
    Ok(Some(NextEdit { key: key.clone(), chunk: table.base().chunk_for(key)?, edit: edit.clone() }))
}

impl Iterator for Rows {
    type Item = Result<Vec<Datum>>;

    fn next(&mut self) -> Option<Self::Item> {
        let item = self.step().transpose();
        if !matches!(item, Some(Ok(_))) {
            self.progress = Progress::Done;
        }
        item
    }
}
