//! Writing so many rows that making the table anew is quicker than changing them one by one.

use std::sync::mpsc::sync_channel;

use fql_core::ir::Mode;
use fql_core::types::Type;
use fql_store::{Snapshot, StoreError, TableId};

use super::data::{BATCH, NONE, Selection, Vector};
use super::kernels::{compare, sort};
use super::stored::StoredTable;
use crate::error::{ExecError, ExecResult};
use crate::limits::Limits;

/// Applies a write to a table, and gives how many rows it wrote. It gives `None`, and changes
/// nothing, for a write that needs a look at each row: one with keys that repeat, are taken or are
/// yet to be generated.
pub(crate) fn rewrite(
    snapshot: &mut Snapshot,
    id: TableId,
    row: &Type,
    mode: Mode,
    rows: &Vector,
    limits: &Limits,
) -> ExecResult<Option<usize>> {
    let table = StoredTable::new(snapshot.table(id)?, row.clone())?;
    limits.reserve(rows.len() * 48 + table.len() * 8)?;
    let keys: Vec<Vector> = (0..table.table.schema().key_len)
        .map(|part| rows.attr(part)?.materialised())
        .collect::<ExecResult<_>>()?;
    let order = sort::order(
        &keys.iter().map(|key| (key.clone(), false)).collect::<Vec<_>>(),
        rows.len(),
        limits.threads(),
    )?;
    let rows = rows.pick(&order);
    let keys = keys.iter().map(|key| key.pick(&order)).collect::<Vec<_>>();
    let lacks_keys = keys
        .first()
        .map_or(Ok(true), |first| first.present().map(|(present, _)| present.len() < rows.len()))?;
    if lacks_keys
        || !compare::equal_to_previous(&Vector::tuple(rows.len(), keys.clone()))?.is_empty()
    {
        return Ok(None);
    }

    // For each old row, the new one with its key.
    let found = table.find(&keys, rows.len())?;
    let mut replacements = vec![NONE; table.len()];
    let known = Selection::of_mask(found.lens.iter().map(|len| *len > 0));
    for &new in known.positions().iter() {
        replacements[found.starts[new as usize] as usize] = new;
    }

    if matches!(mode, Mode::Add { .. }) && !known.is_empty() {
        return Ok(None);
    }

    let old = table.rows(None);
    let part = |part: usize| {
        let own = table.part_rows(part);
        let slots = own.gather_from(&replacements);
        let kept = Selection::of_mask(slots.iter().map(|slot| *slot == NONE));
        let untouched = old.pick(&own.pick(&kept));
        let replaced = kept.complement(own.len());
        match mode {
            Mode::Delete => Ok(untouched),
            _ => Vector::scattered(
                vec![
                    (kept, untouched),
                    (replaced.clone(), rows.pick(&replaced.gather_from(&slots).into())),
                ],
                own.len(),
            ),
        }
    };

    let added = rows.pick(&if mode == Mode::Delete {
        Selection::all(0)
    } else {
        known.complement(rows.len())
    });
    let batches = (0..table.part_count()).map(part).chain(batches(&added).map(Ok));
    load(snapshot, id, batches, limits)??;
    Ok(Some(if mode == Mode::Delete { known.len() } else { rows.len() }))
}

pub(crate) fn batches(rows: &Vector) -> impl Iterator<Item = Vector> + Send {
    (0..rows.len())
        .step_by(BATCH)
        .map(|start| rows.pick(&Selection::range(start, BATCH.min(rows.len() - start))))
}

/// Makes these rows the table's contents. One thread reads them while another encodes. The inner
/// error is the store's, which says when a key repeats.
pub(crate) fn load(
    snapshot: &mut Snapshot,
    id: TableId,
    batches: impl Iterator<Item = ExecResult<Vector>> + Send,
    limits: &Limits,
) -> ExecResult<Result<(), StoreError>> {
    let columns = snapshot.table(id)?.schema().columns.clone();
    let mut loader = snapshot.loader(id)?;
    let arrays = |rows: ExecResult<Vector>| {
        let rows = rows?;
        limits.reserve(rows.len() * 32 * columns.len())?;
        columns
            .iter()
            .enumerate()
            .map(|(position, column)| rows.attr(position)?.array(*column))
            .collect::<ExecResult<Vec<_>>>()
    };

    let pushed = std::thread::scope(|scope| {
        let (sender, receiver) = sync_channel(2);
        scope.spawn(move || batches.map(arrays).try_for_each(|arrays| sender.send(arrays).ok()));
        for arrays in receiver {
            if let Err(error) = loader.push(arrays?) {
                return Ok(Err(error));
            }
        }
        Ok::<_, ExecError>(Ok(()))
    })?;

    Ok(pushed.and_then(|()| snapshot.finish_load(loader)))
}
