//! Scans, which skip the parts of a table that its zone maps rule out.
//!
//! Only the filter right above a scan is used for that. It still runs on the rows that are read.

use std::sync::{Arc, PoisonError};

use fql_core::ir::{Comparison, Expr, Local, Op, Scan};
use fql_core::value::Value;
use fql_source::Bounds;

use super::predicates::conjuncts;
use crate::error::ExecResult;
use crate::storage::codec::from_datum;
use crate::vector::data::{Lists, Selection, Vector};
use crate::vector::frame::Frame;
use crate::vector::stored::SourceTable;
use crate::vector::{Engine, StoredRelation};

/// With the usual batch, this makes a morsel of each part of a stored table.
const BATCHES_PER_MORSEL: usize = 2;

/// What one conjunct of a filter asks of a column's zone map.
///
/// Bounds say nothing of absent values, so only a condition that those never meet can have one.
struct ZoneMapFilter {
    column: usize,
    /// Whether a part with these bounds may have a row that meets the condition.
    may_match: Box<dyn Fn(&Bounds) -> bool>,
}

/// A table as one leaf of a plan reads it.
pub(super) struct Leaf {
    table: Arc<SourceTable>,
    /// All its rows, with the columns that the leaf reads.
    pub rows: Vector,
}

impl Engine<'_> {
    /// A table's rows, and the morsels of them in which the first stage may keep any.
    pub(super) fn scan(
        &self,
        table: &Expr,
        stage: Option<&Expr>,
        frame: &Frame,
    ) -> ExecResult<(Vector, Vec<Selection>)> {
        let leaf = self.timed(table, || self.leaf(table, frame))?;
        let morsel_len = self.batch * BATCHES_PER_MORSEL;

        let mut morsels = Vec::new();
        for part in self.parts_to_read(&leaf.table, stage, frame) {
            let rows = leaf.table.part_rows(part);
            for start in (0..rows.len()).step_by(morsel_len) {
                let len = morsel_len.min(rows.len() - start);
                morsels.push(rows.pick(&Selection::range(start, len)));
            }
        }

        self.count_rows(table, morsels.iter().map(Selection::len).sum());
        Ok((leaf.rows, morsels))
    }

    /// Opens a table of either kind, and reads none of it yet.
    pub(super) fn leaf(&self, expr: &Expr, frame: &Frame) -> ExecResult<Leaf> {
        if let Op::Scan(scan) = &expr.op {
            let table = self.source_table(scan)?;
            let rows = table.rows(scan.columns.as_deref());
            return Ok(Leaf { table, rows });
        }

        let relation = self.relation(expr, frame)?;
        Ok(Leaf { table: relation.table.columns.clone(), rows: relation.rows.clone() })
    }

    /// All scans of a source share one table, and so what has been read of it.
    fn source_table(&self, scan: &Scan) -> ExecResult<Arc<SourceTable>> {
        let mut tables = self.sources.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(table) = tables.get(&scan.source) {
            return Ok(table.clone());
        }

        let table = Arc::new(SourceTable::new(self.context.memory.sources.open(scan)?)?);
        tables.insert(scan.source.clone(), table.clone());
        Ok(table)
    }

    fn parts_to_read(
        &self,
        table: &SourceTable,
        stage: Option<&Expr>,
        frame: &Frame,
    ) -> Vec<usize> {
        let mut parts: Vec<usize> = (0..table.part_count()).collect();
        let Some((Op::Filter(row), [_, condition])) = stage.map(Expr::parts) else {
            return parts;
        };

        for conjunct in conjuncts(condition) {
            if parts.is_empty() {
                break;
            }
            let rows_left = parts.len() * self.batch;
            let Some(filter) = self.zone_map_filter(conjunct, *row, rows_left, frame) else {
                continue;
            };
            parts.retain(|&part| {
                let bounds = table.bounds(part, filter.column);
                bounds.is_none_or(|bounds| (filter.may_match)(&bounds))
            });
        }
        parts
    }

    /// `rows_left` is roughly how many rows the scan would read without it.
    fn zone_map_filter(
        &self,
        condition: &Expr,
        row: Local,
        rows_left: usize,
        frame: &Frame,
    ) -> Option<ZoneMapFilter> {
        match condition.parts() {
            (Op::Compare(comparison), [left, right]) if left.reads(row) => {
                self.comparison_filter(left, *comparison, right, row, frame)
            }
            (Op::Compare(comparison), [left, right]) => {
                self.comparison_filter(right, comparison.flipped(), left, row, frame)
            }
            (Op::In, [value, list]) => self.membership_filter(value, list, row, frame),
            // A semijoin: the keys of the referenced rows that meet their own condition.
            (Op::ForeignKeyMap(_), [_, key, _]) => {
                let column = key.field_of(row)?;
                let keys = self.bitmap_filter_for_scan(condition, rows_left, frame)?;
                let may_match = move |Bounds { low, high }: &Bounds| {
                    let bounds = low.to_int().zip(high.to_int());
                    bounds.is_none_or(|(low, high)| keys.may_contain_between(low, high))
                };
                Some(ZoneMapFilter { column, may_match: Box::new(may_match) })
            }
            _ => None,
        }
    }

    /// For a condition such as `.price < 10`.
    fn comparison_filter(
        &self,
        value: &Expr,
        comparison: Comparison,
        operand: &Expr,
        row: Local,
        frame: &Frame,
    ) -> Option<ZoneMapFilter> {
        let column = column_of(value, row)?;
        if operand.reads(row) {
            return None;
        }

        let operand = self.constant(operand, frame)?;
        let absent_matches =
            value.ty.is_optional() && comparison.holds(Value::Absent.cmp(&operand));
        if absent_matches {
            return None;
        }

        let may_match = move |Bounds { low, high }: &Bounds| match comparison {
            Comparison::Eq => *low <= operand && operand <= *high,
            // If any value between the bounds meets one of the others, so does one of the bounds.
            _ => comparison.holds(low.cmp(&operand)) || comparison.holds(high.cmp(&operand)),
        };
        Some(ZoneMapFilter { column, may_match: Box::new(may_match) })
    }

    /// For a condition such as `.id in [1, 5]`, where the list is short and costs nothing more.
    fn membership_filter(
        &self,
        value: &Expr,
        list: &Expr,
        row: Local,
        frame: &Frame,
    ) -> Option<ZoneMapFilter> {
        let column = column_of(value, row)?;
        let is_at_hand = !list.reads(row) && (list.op == Op::Shared || list.is_trivial());
        if !is_at_hand {
            return None;
        }

        let lists = self.lists(list, frame).ok()?;
        if lists.total() > self.batch as u64 {
            return None;
        }

        let mut wanted = lists.items_of(0).values().ok()?;
        wanted.sort_unstable();
        let absent_matches = wanted.last().is_some_and(Value::is_absent);
        if absent_matches {
            return None;
        }

        let may_match = move |Bounds { low, high }: &Bounds| {
            let next = wanted.get(wanted.partition_point(|value| value < low));
            next.is_some_and(|value| value <= high)
        };
        Some(ZoneMapFilter { column, may_match: Box::new(may_match) })
    }

    /// The rows of `table` that may differ from those of `other`. Two states of a relation that
    /// share their chunks differ only in their deltas, so nothing else has to be scanned.
    pub(super) fn differing(&self, table: &Expr, other: &Expr, frame: &Frame) -> ExecResult<Lists> {
        let (Op::Stored(own), Op::Stored(theirs)) = (&table.op, &other.op) else {
            return self.lists(table, frame);
        };

        let relation = self.relation(table, frame)?;
        let StoredRelation { table: stored, rows } = &*relation;
        let other_state = self.context.table(&theirs.path, theirs.state)?;
        let Some(keys) = stored.table.changed_keys(&other_state)? else {
            return self.lists(table, frame);
        };

        let row = table.ty.row();
        let mut key_columns = Vec::with_capacity(own.key_parts);
        for (part, field) in row.fields()[..own.key_parts].iter().enumerate() {
            let values = keys.iter().map(|key| from_datum(key[part].clone(), &field.ty));
            key_columns.push(Vector::of_values(&values.collect::<ExecResult<Vec<_>>>()?)?);
        }

        // A key that only the other state has finds no row.
        let found = stored.find(&key_columns, keys.len())?;
        let positions = found
            .starts
            .iter()
            .zip(&found.lens)
            .filter(|(_, len)| **len > 0)
            .map(|(start, _)| *start)
            .collect();
        Ok(Lists::one(rows.pick(&positions)).pick(&Selection::same(0, frame.len())))
    }
}

/// The column that an expression reads, if that is all it does.
fn column_of(value: &Expr, row: Local) -> Option<usize> {
    match value.parts() {
        (Op::Narrow, [optional]) => optional.field_of(row),
        _ => value.field_of(row),
    }
}
