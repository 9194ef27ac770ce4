//! Letting go of what a lazy vector keeps alive.
//!
//! A few rows picked from a batch hold on to all of that batch. So a pipeline breaker *compacts*
//! what it keeps, and a value that outlives the store is *detached* from it.

use fql_core::grow;

use super::lazy::Origin;
use super::{BATCH, Data, Form, Lists, Text, Vector};
use crate::error::ExecResult;

/// The most rows of a batch, which a scan makes twice as long as other sources do. Anything longer
/// was there before the batch that refers to it, and will be after.
const LONGEST_BATCH: usize = 2 * BATCH;

/// A dictionary of up to this many strings is cheap to keep, however few of them are used.
const SMALL_DICTIONARY: usize = 256;

impl Vector {
    fn outlives_batch(&self) -> bool {
        self.len() > LONGEST_BATCH || matches!(self.0.form, Form::Stored(_))
    }

    /// The same values, holding on to nothing of the batch that they were computed in. Stored
    /// values that nothing has read yet stay where they are.
    pub fn compacted(&self) -> ExecResult<Vector> {
        let Origin { source, rows } = self.origin();
        let is_lazy = matches!(self.0.form, Form::Picked(_) | Form::Stored(_));
        if is_lazy && source.outlives_batch() {
            return Ok(source.pick(&rows));
        }

        let data = match self.flat()? {
            Data::Tuple(fields) => Data::Tuple(map_fields(fields, Vector::compacted)?),
            Data::Optional { .. } => return self.map_present(Vector::compacted),
            Data::Text(text) if wastes_dictionary(text) => Data::Text(text.iter().collect()),
            Data::Lists(lists) if !lists.items.outlives_batch() && !share_items(lists) => {
                Data::Lists(map_used_items(lists, Vector::compacted)?)
            }
            data => data.clone(),
        };
        Ok(Vector::of_data(self.len(), data))
    }

    /// The same values, materialised at every level, so that they outlive the store.
    pub fn detached(&self) -> ExecResult<Vector> {
        let data = match self.flat()? {
            Data::Tuple(fields) => Data::Tuple(map_fields(fields, Vector::detached)?),
            Data::Optional { .. } => return self.map_present(Vector::detached),
            Data::Lists(lists) if share_items(lists) => {
                Data::Lists(Lists { items: grow(|| lists.items.detached())?, ..lists.clone() })
            }
            Data::Lists(lists) => Data::Lists(map_used_items(lists, Vector::detached)?),
            data => data.clone(),
        };
        Ok(Vector::of_data(self.len(), data))
    }

    fn map_present(&self, copy: Copier) -> ExecResult<Vector> {
        let (rows, values) = self.present()?;
        Vector::optional(rows.inverse(self.len()), copy(&values)?)
    }
}

/// [`Vector::compacted`] or [`Vector::detached`].
type Copier = fn(&Vector) -> ExecResult<Vector>;

fn map_fields(fields: &[Vector], copy: Copier) -> ExecResult<Vec<Vector>> {
    grow(|| fields.iter().map(copy).collect())
}

/// The lists, without the items that none of them has.
fn map_used_items(lists: &Lists, copy: Copier) -> ExecResult<Lists> {
    let items = grow(|| copy(&lists.flattened()))?;
    Ok(Lists::of_lens(lists.lens.to_vec(), items))
}

/// Whether the lists overlap so much that a copy of each would take more memory.
fn share_items(lists: &Lists) -> bool {
    lists.total() > lists.items.len() as u64
}

/// Whether the dictionary belongs to one batch, and most of its strings are unused.
fn wastes_dictionary(text: &Text) -> bool {
    let strings = text.strings.len();
    strings > SMALL_DICTIONARY.max(2 * text.len()) && strings <= LONGEST_BATCH
}
