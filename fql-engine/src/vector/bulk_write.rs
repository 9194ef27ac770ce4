//! Bulk writes: so many rows that making the table anew is quicker than changing them one by one.
//!
//! The written rows are sorted by key and looked up in the table. Each part of the table is then
//! copied with its replaced rows swapped in, or its deleted ones left out, and the new rows follow.

use std::sync::mpsc::sync_channel;

use arrow_array::ArrayRef;
use fql_core::ir::Mode;
use fql_core::types::Type;
use fql_store::{ColumnType, Snapshot, StoreError, TableId};

use super::data::{BATCH, NONE, Selection, Vector};
use super::kernels::compare;
use super::kernels::sort::{self, SortKey};
use super::stored::StoredTable;
use crate::error::{ExecError, ExecResult};
use crate::limits::Limits;

/// For the memory limit: about what sorting and finding a written row takes.
const BYTES_PER_WRITTEN_ROW: usize = 48;
/// For the memory limit: about what noting the fate of a stored row takes.
const BYTES_PER_STORED_ROW: usize = 8;
/// For the memory limit: about what a value takes on its way into the store.
const BYTES_PER_VALUE: usize = 32;
/// How many batches the reading thread may be ahead of the encoding one.
const BATCHES_AHEAD: usize = 2;

/// Applies a write to a table, and gives how many rows it wrote. It gives `None`, and changes
/// nothing, for a write that needs a look at each row: one with keys that repeat, are taken or are
/// yet to be generated.
pub(crate) fn rewrite_table(
    snapshot: &mut Snapshot,
    id: TableId,
    row: &Type,
    mode: Mode,
    rows: &Vector,
    limits: &Limits,
) -> ExecResult<Option<usize>> {
    let table = StoredTable::new(snapshot.table(id)?, row.clone())?;
    limits.reserve(rows.len() * BYTES_PER_WRITTEN_ROW + table.len() * BYTES_PER_STORED_ROW)?;

    let keys: Vec<Vector> = (0..table.table.schema().key_len)
        .map(|part| rows.attr(part)?.materialised())
        .collect::<ExecResult<_>>()?;
    let sort_keys: Vec<SortKey> = keys.iter().cloned().map(SortKey::ascending).collect();
    let order = sort::order(&sort_keys, rows.len(), limits.threads())?;
    let rows = rows.pick(&order);
    let keys: Vec<Vector> = keys.iter().map(|key| key.pick(&order)).collect();
    if !are_given_and_distinct(&keys)? {
        return Ok(None);
    }

    let found = table.find(&keys, rows.len())?;
    let matched = Selection::of_mask(found.lens.iter().map(|len| *len > 0));
    if matches!(mode, Mode::Add { .. }) && !matched.is_empty() {
        return Ok(None);
    }

    // For each stored row, the written one with its key.
    let mut replacements = vec![NONE; table.len()];
    for &written in matched.positions().iter() {
        replacements[found.starts[written as usize] as usize] = written;
    }

    let stored = table.rows(None);
    let rewrite_part = |part: usize| {
        let part_rows = table.part_rows(part);
        let replacements = part_rows.gather_from(&replacements);
        let kept = Selection::of_mask(replacements.iter().map(|written| *written == NONE));
        let kept_rows = stored.pick(&part_rows.pick(&kept));
        if mode == Mode::Delete {
            return Ok(kept_rows);
        }

        let replaced = kept.complement(part_rows.len());
        let new_rows = rows.pick(&replaced.gather_from(&replacements).into());
        Vector::scattered(vec![(kept, kept_rows), (replaced, new_rows)], part_rows.len())
    };

    let (added, written) = match mode {
        Mode::Delete => (Vector::unread(0), matched.len()),
        _ => (rows.pick(&matched.complement(rows.len())), rows.len()),
    };
    let contents = (0..table.part_count())
        .map(rewrite_part)
        .chain(batches(&added).map(Ok));
    load(snapshot, id, contents, limits)??;
    Ok(Some(written))
}

/// Whether each row has a key, and one of its own. The keys are sorted.
fn are_given_and_distinct(keys: &[Vector]) -> ExecResult<bool> {
    let Some(first_part) = keys.first() else {
        return Ok(false);
    };
    let (given, _) = first_part.present()?;
    if given.len() < first_part.len() {
        return Ok(false);
    }

    let keys = Vector::tuple(first_part.len(), keys.to_vec());
    Ok(compare::equal_to_previous(&keys)?.is_empty())
}

pub(crate) fn batches(rows: &Vector) -> impl Iterator<Item = Vector> + Send {
    Selection::chunks(rows.len(), BATCH).map(|batch| rows.pick(&batch))
}

/// Makes these rows the table's contents. One thread reads them while another encodes. The inner
/// error is the store's, which says when a key repeats.
pub(crate) fn load(
    snapshot: &mut Snapshot,
    id: TableId,
    batches: impl Iterator<Item = ExecResult<Vector>> + Send,
    limits: &Limits,
) -> ExecResult<Result<(), StoreError>> {
    let columns = &snapshot.table(id)?.schema().columns.clone();
    let mut loader = snapshot.loader(id)?;

    let pushed = std::thread::scope(|scope| {
        let (sender, receiver) = sync_channel(BATCHES_AHEAD);
        scope.spawn(move || {
            for batch in batches {
                let arrays = batch.and_then(|rows| to_arrays(&rows, columns, limits));
                if sender.send(arrays).is_err() {
                    return;
                }
            }
        });

        for arrays in receiver {
            if let Err(error) = loader.push(arrays?) {
                return Ok(Err(error));
            }
        }
        Ok::<_, ExecError>(Ok(()))
    })?;

    Ok(pushed.and_then(|()| snapshot.finish_load(loader)))
}

fn to_arrays(rows: &Vector, columns: &[ColumnType], limits: &Limits) -> ExecResult<Vec<ArrayRef>> {
    limits.reserve(rows.len() * columns.len() * BYTES_PER_VALUE)?;
    columns
        .iter()
        .enumerate()
        .map(|(position, column)| rows.attr(position)?.array(*column))
        .collect()
}
