//! What depends only on the row that a reference leads to, such as `.customer.country == "NO"`.
//!
//! For few referring rows, each reference is followed. For many, the expression is evaluated once
//! for each row of the target instead: a condition into a bitmap filter, and anything else into a
//! vector that the references pick from.

use std::slice::from_ref;

use fql_core::ir::{Expr, Local, View};

use super::only_matches;
use crate::error::ExecResult;
use crate::vector::Engine;
use crate::vector::data::{Data, Selection, Vector};
use crate::vector::frame::Frame;

/// Following a reference costs about as much as testing this many rows of the target in a scan.
const FOLLOWING_COST: usize = 6;

/// A `ForeignKeyMap`: `value` for the `row` of `table` that has `key`.
#[derive(Clone, Copy)]
pub struct ForeignKey<'e> {
    /// The whole operation.
    pub expr: &'e Expr,
    pub table: &'e Expr,
    pub key: &'e Expr,
    pub row: Local,
    pub value: &'e Expr,
}

impl<'e> ForeignKey<'e> {
    pub fn of(expr: &'e Expr) -> Option<ForeignKey<'e>> {
        let View::ForeignKeyMap { table, key, row, value } = expr.view() else {
            return None;
        };
        Some(ForeignKey { expr, table, key, row, value })
    }
}

/// The result of speculative work on all rows of a target. The program may never reach the rows
/// that fail, so their errors only rule out the short cut.
pub(super) fn unless_rows_fail<T>(result: ExecResult<T>) -> ExecResult<Option<T>> {
    match result {
        Ok(result) => Ok(Some(result)),
        Err(error) if error.is_about_values() => Ok(None),
        Err(error) => Err(error),
    }
}

impl Engine<'_> {
    pub(in crate::vector::operators) fn map_foreign_key(
        &self,
        reference: ForeignKey,
        frame: &Frame,
    ) -> ExecResult<Vector> {
        let ForeignKey { expr, table, key, row, value } = reference;
        let target = self.relation(table, frame)?;
        let positions = self.follow(table, &self.value(key, frame)?, frame)?;

        if frame.expected_rows() >= target.rows.len() {
            let root = frame.outermost();
            let for_all_rows = root.memoised(expr, || {
                unless_rows_fail(self.collect_keyed(table, row, from_ref(value), root))
            })?;
            if let Some(rows) = &*for_all_rows {
                return Ok(rows.keys[0].pick(&positions));
            }
        }
        self.value(value, &frame.bind(row, target.rows.pick(&positions)))
    }

    /// The same where the value is a condition.
    pub(in crate::vector::operators) fn select_by_foreign_key(
        &self,
        reference: ForeignKey,
        frame: &Frame,
    ) -> ExecResult<Selection> {
        let ForeignKey { table, key, row, value: condition, .. } = reference;
        let target = self.relation(table, frame)?;
        let keys = self.value(key, frame)?;

        if frame.expected_rows().saturating_mul(FOLLOWING_COST) >= target.rows.len()
            && let Some(filter) = self.bitmap_filter(reference, frame)?
            && let Data::Ints(keys, _) = keys.flat()?
        {
            return Ok(filter.select(keys));
        }

        let positions = self.follow(table, &keys, frame)?;
        self.select(condition, &frame.bind(row, target.rows.pick(&positions)))
    }

    /// The position in the target of each key's row.
    fn follow(&self, table: &Expr, keys: &Vector, frame: &Frame) -> ExecResult<Selection> {
        only_matches(&self.find_by_key(table, from_ref(keys), frame)?)
    }
}
