//! Numbering the rows of a source through all its parts.

use std::ops::Range;

use fql_source::Source;

use crate::error::ExecResult;
use crate::vector::data::Vector;

pub(super) struct Layout {
    /// The position of each part's first row, and then the table's length.
    starts: Vec<u32>,
}

impl Layout {
    /// Fails for more rows than a selection can name.
    pub fn of(source: &dyn Source) -> ExecResult<Layout> {
        let mut starts = Vec::with_capacity(source.part_count() + 1);
        let mut end = 0;
        starts.push(0);
        for part in 0..source.part_count() {
            end += source.part_len(part) as u64;
            starts.push(end as u32);
        }

        Vector::check_len(end)?;
        Ok(Layout { starts })
    }

    pub fn len(&self) -> usize {
        self.starts[self.part_count()] as usize
    }

    pub fn part_count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn rows_of(&self, part: usize) -> Range<usize> {
        self.starts[part] as usize..self.starts[part + 1] as usize
    }

    pub fn part_of(&self, row: usize) -> usize {
        self.starts.partition_point(|&start| start as usize <= row) - 1
    }
}
