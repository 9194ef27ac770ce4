//! Hash join. The build side's keys go into a [`KeyTable`], and its rows are grouped by key id. A
//! probe gives each row a key id, and so a span of those rows.
//!
//! The table is built once in its home frame, and all batches of the probe side share it. Where the
//! build side is correlated, so that it differs among the home's rows, there is still one table:
//! the home's row is one more part of the key.

use std::slice::from_ref;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use arrow_buffer::ScalarBuffer;
use fql_core::ir::{Expr, LookupView};
use fql_core::types::Type;

use crate::error::ExecResult;
use crate::vector::Engine;
use crate::vector::data::{Lists, Selection, Vector, gather_or_zero};
use crate::vector::frame::Frame;
use crate::vector::kernels::key_table::KeyTable;
use crate::vector::operators::pipeline::KeyedRows;

/// How many batches of keys are added at a time, between two checks of the limits.
const BATCHES_PER_INSERT: usize = 4;
/// For the memory limit: about what one part of a key takes in the table.
const BYTES_PER_KEY_PART: usize = 32;

/// The build side of a hash join: rows by their keys.
pub(super) struct JoinTable {
    keys: KeyTable,
    /// The key id of each row.
    key_ids: Selection,
    rows: Vector,
    /// These two have an entry for each key id, and are made when they are first needed. A join
    /// needs the groups, a count only their sizes, and `in` neither.
    groups: OnceLock<Lists>,
    group_sizes: OnceLock<ScalarBuffer<u32>>,
}

/// The outcome of probing a table with a frame's rows.
pub(super) struct Probed {
    table: Arc<JoinTable>,
    /// For each row, the id of the key that it asked for, or `NONE`.
    key_ids: Vec<u32>,
}

/// Set by the first probe of a lookup.
#[derive(Default)]
struct WasProbed(AtomicBool);

impl JoinTable {
    /// `keys` has a vector for each of the types.
    pub fn build(
        engine: &Engine,
        types: &[&Type],
        keys: &[Vector],
        rows: Vector,
    ) -> ExecResult<JoinTable> {
        let mut key_table = KeyTable::new(types.iter().copied());
        let mut key_ids = Vec::with_capacity(rows.len());
        for chunk in Selection::chunks(rows.len(), engine.batch * BATCHES_PER_INSERT) {
            engine.limits.reserve(chunk.len() * keys.len() * BYTES_PER_KEY_PART)?;
            let chunk_keys: Vec<Vector> = keys.iter().map(|key| key.pick(&chunk)).collect();
            key_ids.extend(key_table.add(&chunk_keys, chunk.len())?);
        }
        key_table.finish();

        Ok(JoinTable {
            keys: key_table,
            key_ids: key_ids.into(),
            rows,
            groups: OnceLock::new(),
            group_sizes: OnceLock::new(),
        })
    }

    /// Looks for `len` keys, given a vector for each part.
    pub fn probe(self: &Arc<Self>, wanted: &[Vector], len: usize) -> ExecResult<Probed> {
        Ok(Probed { table: self.clone(), key_ids: self.keys.find(wanted, len)? })
    }
}

impl Probed {
    /// For each row, the build side's rows with its key, in their order.
    pub fn matches(&self) -> Lists {
        let JoinTable { keys, key_ids, rows, groups, .. } = &*self.table;
        let groups = groups.get_or_init(|| Lists::grouped(key_ids, keys.len(), rows.clone()));
        groups.pick_or_empty(&self.key_ids)
    }

    pub fn match_counts(&self) -> ScalarBuffer<u32> {
        let JoinTable { keys, key_ids, group_sizes, .. } = &*self.table;
        let sizes = group_sizes
            .get_or_init(|| Lists::of_owners(key_ids, keys.len(), Vector::unread(0)).lens);
        gather_or_zero(sizes, &self.key_ids)
    }
}

/// Whether equal values of these types get one key id, which decimals of two scales don't.
fn hash_alike(a: &Type, b: &Type) -> bool {
    a.present().fits(&b.optional()) || b.present().fits(&a.optional())
}

impl Engine<'_> {
    /// Builds the lookup's table unless it is there, and probes it with the frame's rows. It gives
    /// `None` if the types of the two sides rule a hash table out.
    pub(super) fn hash_join(
        &self,
        expr: &Expr,
        lookup: LookupView,
        frame: &Frame,
    ) -> ExecResult<Option<Probed>> {
        let LookupView { input, row, keys, wanted, .. } = lookup;
        if !keys
            .iter()
            .zip(wanted)
            .all(|(key, wanted)| hash_alike(&key.ty, &wanted.ty))
        {
            return Ok(None);
        }

        let build_side_reads =
            |local| input.reads(local) || (local != row && keys.iter().any(|key| key.reads(local)));
        let home = frame.home(build_side_reads);
        // A home of one row has one build side, even if that reads the row.
        let is_correlated = home.len() > 1;
        let mut probe_keys = self.values(wanted, frame)?;

        // A reduced table is of no use to a second probe. If one comes after all, it builds the
        // whole table for all later ones.
        let expects_one_probe = !is_correlated && frame.repeats == 1;
        if expects_one_probe && is_first_probe(expr, home)? {
            let rows = self.semijoin_reduced_build_side(expr, lookup, &probe_keys, home)?;
            let table = Arc::new(self.build_table(keys, rows, false)?);
            return table.probe(&probe_keys, frame.len()).map(Some);
        }

        let table = frame.hoisted(expr, build_side_reads, |home| {
            self.build_table(keys, self.collect_keyed(input, row, keys, home)?, is_correlated)
        })?;
        if is_correlated {
            probe_keys.push(Vector::of_positions(&table.rows));
        }
        table.result.probe(&probe_keys, frame.len()).map(Some)
    }

    fn build_table(
        &self,
        keys: &[Expr],
        mut rows: KeyedRows,
        is_correlated: bool,
    ) -> ExecResult<JoinTable> {
        let mut types: Vec<&Type> = keys.iter().map(|key| &key.ty).collect();
        if is_correlated {
            types.push(&Type::Int);
            rows.keys.push(Vector::of_positions(&rows.owners));
        }
        JoinTable::build(self, &types, &rows.keys, rows.items)
    }

    /// The rows whose value is in a list, if the list is the same for all and is asked often enough
    /// to be worth a table. `expr` is the `in`.
    pub(in crate::vector::operators) fn hash_semijoin(
        &self,
        expr: &Expr,
        values: &Vector,
        value_type: &Type,
        list: &Expr,
        frame: &Frame,
    ) -> ExecResult<Option<Selection>> {
        let item_type = list.ty.row();
        let home = frame.home(|local| list.reads(local));
        if home.len() > 1 || frame.expected_rows() == 1 || !hash_alike(value_type, &item_type) {
            return Ok(None);
        }

        let table = home.memoised(expr, || {
            let items = self.lists(list, home)?.items_of(0);
            JoinTable::build(self, &[&item_type], from_ref(&items), items.clone())
        })?;
        table.keys.select_members(values).map(Some)
    }
}

fn is_first_probe(lookup: &Expr, home: &Frame) -> ExecResult<bool> {
    let was_probed = home.memoised(lookup, || Ok(WasProbed::default()))?;
    Ok(!was_probed.0.swap(true, Ordering::Relaxed))
}
