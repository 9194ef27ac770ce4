//! Changes to a run of rows, by position, so that applying them compares no keys.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Decimal128Type, Float64Type, Int64Type, UInt32Type};
use arrow_array::{Array, ArrayRef, ArrowPrimitiveType, PrimitiveArray, make_array};
use arrow_buffer::{BooleanBufferBuilder, NullBuffer};
use arrow_data::transform::MutableArrayData;
use arrow_schema::DataType;

use super::packed::Packed;
use super::search::Slot;
use crate::data::wire::{Reader, Sink};
use crate::error::{Result, intact};
use crate::limits::MAX_CHUNK_ROWS;

/// Removes some of the rows under it and puts added rows among the rest.
#[derive(Clone, Debug, Default)]
pub struct Splice {
    pub under_len: usize,
    /// Ascending positions in the rows under the splice.
    pub removed: Vec<u32>,
    /// Ascending positions in the result, one for each added row.
    pub inserted: Vec<u32>,
}

/// Where a row of the result, or a run of them, comes from.
#[derive(Clone, Copy)]
pub enum Origin<T> {
    Under(T),
    Added(T),
}

fn count_below(positions: &[u32], limit: usize) -> usize {
    positions.partition_point(|&position| (position as usize) < limit)
}

impl Splice {
    pub fn identity(under_len: usize) -> Self {
        Self { under_len, ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.under_len - self.removed.len() + self.inserted.len()
    }

    pub fn changes(&self) -> usize {
        self.removed.len() + self.inserted.len()
    }

    pub fn origin(&self, row: usize) -> Origin<usize> {
        match self.inserted.binary_search(&(row as u32)) {
            Ok(added) => Origin::Added(added),
            Err(added_before) => {
                // `removed[i] - i` rows survive before the `i`th removed one.
                let survivor = row - added_before;
                let mut low = 0;
                let mut high = self.removed.len();
                while low < high {
                    let middle = low.midpoint(high);
                    match self.removed[middle] as usize - middle <= survivor {
                        true => low = middle + 1,
                        false => high = middle,
                    }
                }
                Origin::Under(survivor + low)
            }
        }
    }

    /// A key's slot in the result, from its slots under the splice and among the added rows.
    pub fn slot(&self, under: Slot, added: Slot) -> Slot {
        let removed_before = count_below(&self.removed, under.row);
        let is_removed = self.removed.get(removed_before) == Some(&(under.row as u32));
        let found = added.found || (under.found && !is_removed);
        Slot { row: under.row - removed_before + added.row, found }
    }

    /// Visits the result from first row to last.
    pub fn for_each_run(&self, mut visit: impl FnMut(Origin<Range<usize>>)) {
        let position = |list: &[u32], at: usize| list.get(at).map_or(usize::MAX, |&p| p as usize);
        let mut row = 0;
        let mut under = 0;
        let mut added = 0;
        let mut removed = 0;
        while row < self.len() {
            let first_added = added;
            while position(&self.inserted, added) == row {
                (row, added) = (row + 1, added + 1);
            }

            if added > first_added {
                visit(Origin::Added(first_added..added));
            }

            while position(&self.removed, removed) == under {
                (under, removed) = (under + 1, removed + 1);
            }

            let until_removed = position(&self.removed, removed).min(self.under_len) - under;
            let len = until_removed.min(position(&self.inserted, added) - row);
            if len > 0 {
                visit(Origin::Under(under..under + len));
            }
            (row, under) = (row + len, under + len);
        }
    }

    /// One splice that does what this one and then `upper` do, and the splice that makes its
    /// added rows from this one's and `upper`'s.
    pub fn then(&self, upper: &Self) -> (Self, Self) {
        let mut both = Self { inserted: Vec::new(), ..self.clone() };
        let mut added = Self::identity(self.inserted.len());
        for &row in &upper.removed {
            match self.origin(row as usize) {
                Origin::Under(row) => both.removed.push(row as u32),
                Origin::Added(row) => added.removed.push(row as u32),
            }
        }

        both.removed.sort_unstable();
        let mut row = 0;
        upper.for_each_run(|run| match run {
            Origin::Under(rows) => {
                let kept = &self.inserted[count_below(&self.inserted, rows.start)..];
                let kept = &kept[..count_below(kept, rows.end)];
                both.inserted
                    .extend(kept.iter().map(|old| old - rows.start as u32 + row));
                row += rows.len() as u32;
            }
            Origin::Added(rows) => {
                for _ in rows {
                    added.inserted.push(both.inserted.len() as u32);
                    both.inserted.push(row);
                    row += 1;
                }
            }
        });

        (both, added)
    }

    /// The arrays are of one type, which is not a dictionary.
    pub fn apply(&self, under: ArrayRef, added: &ArrayRef) -> Result<ArrayRef> {
        Ok(match under.data_type() {
            _ if self.changes() == 0 => under,
            DataType::Int64 => self.apply_primitive::<Int64Type>(under, added),
            DataType::UInt32 => self.apply_primitive::<UInt32Type>(under, added),
            DataType::Float64 => self.apply_primitive::<Float64Type>(under, added),
            DataType::Decimal128(..) => self.apply_primitive::<Decimal128Type>(under, added),
            _ => {
                let under = under.to_data();
                let added = added.to_data();
                let mut result = MutableArrayData::new(vec![&under, &added], false, self.len());
                let mut outcome = Ok(());
                self.for_each_run(|run| {
                    let (source, rows) = match run {
                        Origin::Under(rows) => (0, rows),
                        Origin::Added(rows) => (1, rows),
                    };
                    if outcome.is_ok() {
                        outcome = result.try_extend(source, rows.start, rows.end);
                    }
                });

                outcome?;
                make_array(result.freeze())
            }
        })
    }

    fn apply_primitive<T: ArrowPrimitiveType>(
        &self,
        under: ArrayRef,
        added: &ArrayRef,
    ) -> ArrayRef {
        let nulls = self.apply_nulls(under.nulls(), added.nulls());
        let added = added.as_primitive::<T>().values();
        let values = under.as_primitive::<T>().values().clone();

        // Without this reference, freshly decoded values can be changed where they are.
        drop(under);
        let values = if self.removed == self.inserted {
            let mut values = Vec::from(values);
            for (&row, &new) in self.inserted.iter().zip(added) {
                values[row as usize] = new;
            }
            values
        } else {
            let mut result = Vec::with_capacity(self.len());
            self.for_each_run(|run| match run {
                Origin::Under(rows) => result.extend_from_slice(&values[rows]),
                Origin::Added(rows) => result.extend_from_slice(&added[rows]),
            });
            result
        };

        Arc::new(PrimitiveArray::<T>::new(values.into(), nulls))
    }

    fn apply_nulls(
        &self,
        under: Option<&NullBuffer>,
        added: Option<&NullBuffer>,
    ) -> Option<NullBuffer> {
        under.or(added)?;
        let mut present = BooleanBufferBuilder::new(self.len());
        self.for_each_run(|run| match (run, under, added) {
            (Origin::Under(rows), Some(nulls), _) | (Origin::Added(rows), _, Some(nulls)) => {
                let bits = nulls.offset() + rows.start..nulls.offset() + rows.end;
                present.append_packed_range(bits, nulls.validity());
            }
            (Origin::Under(rows) | Origin::Added(rows), ..) => present.append_n(rows.len(), true),
        });
        Some(present.finish().into())
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        for positions in [&self.removed, &self.inserted] {
            out.put_size(positions.len());
            Packed::write(&positions.iter().map(|&row| row.into()).collect::<Vec<i64>>(), out);
        }
    }

    pub fn read(reader: &mut Reader, under_len: usize) -> Result<Self> {
        let mut positions = || -> Result<Vec<u32>> {
            let len = reader.size_up_to(MAX_CHUNK_ROWS)?;
            Ok(Packed::read(reader, len)?.unpack())
        };
        let splice = Self { under_len, removed: positions()?, inserted: positions()? };
        let fits = |positions: &[u32], len: usize| {
            positions.is_sorted_by(|a, b| a < b) && count_below(positions, len) == positions.len()
        };
        let valid = fits(&splice.removed, under_len) && fits(&splice.inserted, splice.len());
        intact(valid, "the positions of a patch are out of order")?;
        Ok(splice)
    }
}
