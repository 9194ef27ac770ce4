//! Checks what no checksum can: that a table's directory, chunks and delta agree.

use rayon::prelude::*;

use super::{Part, Table};
use crate::base::Base;
use crate::data::arrays::datum_at;
use crate::data::batch::KeyOrder;
use crate::error::{Result, intact};
use crate::process::in_parallel;

impl Table {
    pub(crate) fn verify(&self) -> Result<()> {
        // A new base has cached neither the directory nor the patches.
        let base = self.base();
        let base = Base::new(&base.storage, base.schema.clone(), base.summary.clone());
        base.sketches()?;
        let mut table = Self::new(base, None);
        *table.delta_mut() = self.delta().clone();

        let parts = table.parts()?;
        let key_len = self.schema().key_len;
        in_parallel(|| parts.par_iter().try_for_each(|part| verify_part(part, key_len)))?;
        let ascend = parts.windows(2).all(|pair| pair[0].last_key() < pair[1].first_key());
        intact(ascend, "chunks are out of order")?;
        let rows: u64 = parts.iter().map(|part| part.len() as u64).sum();
        intact(rows == self.stats().rows, "the count of rows is wrong")
    }
}

fn verify_part(part: &Part, key_len: usize) -> Result<()> {
    let batch = part.batch()?;
    intact(KeyOrder::default().first_break(&batch, key_len)?.is_none(), "keys are out of order")?;
    let first = batch.key(0, key_len);
    let last = batch.key(batch.len - 1, key_len);
    let ends_agree = first == part.first_key() && last == part.last_key();
    intact(ends_agree, "a chunk's keys differ from its directory's")?;
    for (column, array) in batch.columns.iter().enumerate() {
        let Some((low, high)) = part.bounds(column) else {
            continue;
        };
        let mut values = (0..batch.len).map(|row| datum_at(array, row));
        let enclosed = values.all(|value| value.is_absent() || (low <= value && value <= high));
        intact(enclosed, "a value lies outside its chunk's bounds")?;
    }
    Ok(())
}
