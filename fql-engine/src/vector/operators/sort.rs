//! Sorting, which is a pipeline breaker, and the check that sorted keys are unique.
//!
//! The lists of all rows of a frame are sorted together, with the owner as the first key.

use fql_core::ir::{Expr, Failure, Local, SortView};

use super::pipeline::KeyedRows;
use crate::error::ExecResult;
use crate::evaluate::raise;
use crate::vector::Engine;
use crate::vector::data::{Lists, Selection, Vector};
use crate::vector::frame::Frame;
use crate::vector::kernels::compare;
use crate::vector::kernels::sort::{self, SortKey};

/// For the memory limit: a row's position, and its entry while it is sorted.
const BYTES_PER_ROW: usize = 20;
/// For the memory limit: one normalised key.
const BYTES_PER_KEY: usize = 8;

pub(super) fn sort_keys(rows: &KeyedRows, descending: &[bool]) -> Vec<SortKey> {
    let keys = rows.keys.iter().cloned().zip(descending);
    keys.map(|(values, &descending)| SortKey { values, descending })
        .collect()
}

impl Engine<'_> {
    pub(super) fn sort(&self, sort: SortView, frame: &Frame) -> ExecResult<Lists> {
        let rows = self.collect_keyed(sort.input, sort.row, sort.keys, frame)?;
        Ok(self.sort_rows(rows, sort.descending)?.lists(frame.len()))
    }

    /// The rows by their owners, and then by as many of their keys as there are directions.
    pub(super) fn sort_rows(&self, rows: KeyedRows, descending: &[bool]) -> ExecResult<KeyedRows> {
        let len = rows.items.len();
        if len < 2 {
            return Ok(rows);
        }
        self.limits
            .reserve(len * (BYTES_PER_ROW + BYTES_PER_KEY * descending.len()))?;

        let mut keys = sort_keys(&rows, descending);
        if !matches!(rows.owners, Selection::Same { .. }) {
            keys.insert(0, SortKey::ascending(Vector::of_positions(&rows.owners)));
        }
        Ok(rows.pick(&sort::order(&keys, len, self.limits.threads())?))
    }

    /// The input, unless two neighbours in one list have the same key.
    pub(super) fn unique(
        &self,
        input: &Expr,
        row: Local,
        key: &Expr,
        failure: &Failure,
        frame: &Frame,
    ) -> ExecResult<Lists> {
        let key = std::slice::from_ref(key);
        let rows = self.collect_keyed(input, row, key, frame)?;
        let keys = &rows.keys[0];

        for &repeat in compare::equal_to_previous(keys)?.positions().iter() {
            let repeat = repeat as usize;
            if rows.owners.get(repeat) == rows.owners.get(repeat - 1) {
                return Err(raise(failure, &[keys.value(repeat)?], key));
            }
        }
        Ok(rows.lists(frame.len()))
    }
}
