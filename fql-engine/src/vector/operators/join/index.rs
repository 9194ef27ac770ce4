//! Index nested-loop joins, a batch at a time: by the first parts of a stored relation's key, or
//! through a secondary index. Neither reads a row of the relation, but only finds its position.

use std::slice::from_ref;
use std::sync::Arc;

use fql_core::ir::{Expr, LookupView, Table};
use fql_core::types::{Field, Path, Type};

use super::hash::JoinTable;
use crate::error::{ExecError, ExecResult};
use crate::vector::data::{Lists, Vector};
use crate::vector::frame::Frame;
use crate::vector::stored::{Spans, StoredTable};
use crate::vector::{Engine, StoredRelation};

/// Searching a table for a key that is no integer costs about as much as hashing this many rows.
const SEARCH_COST: usize = 32;

/// The rows of a stored relation by the first part of their key. A memo is known by its type, and
/// this one is kept for the relation's expression rather than for a lookup's.
struct FirstKeyPartTable(Arc<JoinTable>);

impl Engine<'_> {
    /// For each wanted key, the rows of a stored relation whose key starts with it.
    pub(super) fn find_by_key(
        &self,
        table: &Expr,
        wanted: &[Vector],
        frame: &Frame,
    ) -> ExecResult<Lists> {
        let relation = self.relation(table, frame)?;
        let len = wanted.first().map_or(frame.len(), Vector::len);

        let has_integer_key = relation.table.key_bounds().is_some();
        let search_cost = len.saturating_mul(frame.repeats).saturating_mul(SEARCH_COST);
        let spans = if has_integer_key || search_cost < relation.rows.len() || wanted.is_empty() {
            relation.table.find(wanted, len)?
        } else {
            self.find_by_hashed_key(table, &relation, wanted, frame)?
        };
        Ok(lists_of_spans(spans, relation.rows.clone()))
    }

    /// The same table may be asked by more or fewer parts, so only the first is hashed. The others
    /// are searched for among the rows that have it.
    fn find_by_hashed_key(
        &self,
        table: &Expr,
        relation: &StoredRelation,
        wanted: &[Vector],
        frame: &Frame,
    ) -> ExecResult<Spans> {
        let hashed = frame.outermost().memoised(table, || {
            let row = table.ty.row();
            let first_parts = relation.table.columns.column(0);
            let types = [&row.fields()[0].ty];
            let hashed =
                JoinTable::build(self, &types, from_ref(first_parts), relation.rows.clone())?;
            Ok(FirstKeyPartTable(Arc::new(hashed)))
        })?;

        // The rows are in key order, so grouping leaves them where they are in the table.
        let matches = hashed.0.probe(&wanted[..1], wanted[0].len())?.matches();
        let spans = Spans { starts: matches.starts.to_vec(), lens: matches.lens.to_vec() };
        relation.table.narrowed(spans, wanted, 1)
    }

    /// An index is a table of its own key parts, then those of the relation's key. So this finds
    /// the entries by the former, and then the rows by the latter.
    pub(super) fn find_by_index(
        &self,
        expr: &Expr,
        lookup: LookupView,
        index: &Path,
        stored: &Table,
        frame: &Frame,
    ) -> ExecResult<Lists> {
        let index = frame
            .outermost()
            .memoised(expr, || self.open_index(index, stored, lookup))?;
        let spans = index.find(&self.values(lookup.wanted, frame)?, frame.len())?;
        let entries = lists_of_spans(spans, index.rows(None));
        Vector::check_len(entries.total())?;
        let (owners, entries) = entries.expanded();

        let width = index.table.schema().columns.len();
        let relation_keys: Vec<Vector> = (width - stored.key_parts..width)
            .map(|part| entries.attr(part))
            .collect::<ExecResult<_>>()?;
        let relation = self.relation(lookup.input, frame)?;
        let found = relation.table.find(&relation_keys, entries.len())?;
        if found.lens.contains(&0) {
            return Err(ExecError::internal("an index has a key that its relation lacks"));
        }

        // Each row's matches must come in the relation's order, not in the index's.
        let mut matches: Vec<(u32, u32)> =
            owners.positions().iter().copied().zip(found.starts).collect();
        matches.sort_unstable();
        let positions = matches.into_iter().map(|(_owner, position)| position).collect();
        Ok(Lists::of_owners(&owners, frame.len(), relation.rows.pick(&positions)))
    }

    fn open_index(
        &self,
        index: &Path,
        stored: &Table,
        lookup: LookupView,
    ) -> ExecResult<StoredTable> {
        let table = self.context.table(index, stored.state)?;
        let own_parts = table.schema().columns.len() - stored.key_parts;

        // The parts that are not looked for are never read, so their types don't matter.
        let own_part = |part: usize| {
            let ty = lookup.keys.get(part).map_or(Type::Nothing, |key| key.ty.optional());
            Field::new("key", ty)
        };
        let mut fields: Vec<Field> = (0..own_parts).map(own_part).collect();
        fields.extend_from_slice(&lookup.input.ty.row().fields()[..stored.key_parts]);
        StoredTable::new(table, Type::tuple(fields))
    }
}

fn lists_of_spans(spans: Spans, items: Vector) -> Lists {
    Lists { starts: spans.starts.into(), lens: spans.lens.into(), items }
}
