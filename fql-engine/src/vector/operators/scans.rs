//! Choosing the rows of a table that have to be read at all.

use fql_core::ir::{Comparison, Expr, Local, Op};
use fql_core::value::Value;

use super::predicates::conjuncts;
use crate::error::ExecResult;
use crate::storage::codec::from_datum;
use crate::vector::Engine;
use crate::vector::data::{Lists, Selection, Unit, Vector};
use crate::vector::frame::Frame;

/// Says whether a part may have a row for a condition, given the bounds of a column there.
type Test<'t> = Box<dyn Fn(&Value, &Value) -> bool + 't>;

impl Engine<'_> {
    /// A table's rows, and the ranges of them that the first stage after it may keep any of.
    pub(super) fn scan(
        &self,
        table: &Expr,
        stage: Option<&Expr>,
        frame: &Frame,
    ) -> ExecResult<(Vector, Vec<Selection>)> {
        let relation = self.timed(table, || self.relation(table, frame))?;
        let (stored, rows) = &*relation;
        let mut parts: Vec<usize> = (0..stored.part_count()).collect();
        if let Some((Op::Filter(row), [_, condition])) = stage.map(Expr::parts) {
            for condition in conjuncts(condition) {
                if parts.is_empty() {
                    break;
                }
                if let Some((column, may_hold)) =
                    self.test_of_bounds(condition, *row, parts.len() * self.batch, frame)
                {
                    parts.retain(|&part| {
                        stored
                            .bounds(part, column)
                            .is_none_or(|(low, high)| may_hold(&low, &high))
                    });
                }
            }
        }

        let cut = |rows: Selection| {
            (0..rows.len()).step_by(self.batch * 2).map(move |start| {
                rows.pick(&Selection::range(start, (rows.len() - start).min(self.batch * 2)))
            })
        };
        let ranges: Vec<Selection> = parts
            .into_iter()
            .flat_map(|part| cut(stored.part_rows(part)))
            .collect();
        self.count_rows(table, ranges.iter().map(Selection::len).sum());
        Ok((rows.clone(), ranges))
    }

    /// Bounds say nothing of absent values, so this takes only conditions that those never meet.
    fn test_of_bounds(
        &self,
        condition: &Expr,
        row: Local,
        rows: usize,
        frame: &Frame,
    ) -> Option<(usize, Test<'_>)> {
        let column = |expr: &Expr| {
            if expr.op == Op::Narrow {
                expr.args[0].field_of(row)
            } else {
                expr.field_of(row)
            }
        };

        let constant =
            |expr: &Expr| (!expr.reads(row)).then(|| self.constant(expr, frame)).flatten();
        match condition.parts() {
            (Op::Compare(comparison), [a, b]) => {
                let (comparison, side, bound) = if a.reads(row) {
                    (*comparison, a, b)
                } else {
                    (comparison.flipped(), b, a)
                };

                let position = column(side)?;
                let bound = constant(bound)?;
                (!side.ty.is_optional() || !comparison.holds(Value::Absent.cmp(&bound)))
                    .then_some(())?;
                Some((
                    position,
                    Box::new(move |low, high| match comparison {
                        Comparison::Eq => *low <= bound && bound <= *high,
                        _ => {
                            comparison.holds(low.cmp(&bound)) || comparison.holds(high.cmp(&bound))
                        }
                    }),
                ))
            }
            (Op::In, [value, list]) => {
                let position = column(value)?;
                let lists = (!list.reads(row) && (list.op == Op::Shared || list.is_trivial()))
                    .then(|| self.lists(list, frame).ok())??;
                let mut wanted = (lists.total() <= self.batch as u64)
                    .then(|| lists.items_of(0).values().ok())??;
                wanted.sort_unstable();
                (!wanted.last().is_some_and(Value::is_absent)).then_some(())?;
                Some((
                    position,
                    Box::new(move |low, high| {
                        wanted
                            .get(wanted.partition_point(|value| value < low))
                            .is_some_and(|value| value <= high)
                    }),
                ))
            }
            (Op::ForeignKeyMap(_), [_, key, _]) => {
                let position = key.field_of(row)?;
                let keys = self.bitmap_filter_for_scan(condition, rows, frame)?;
                Some((
                    position,
                    Box::new(move |low, high| {
                        Unit::split(low)
                            .zip(Unit::split(high))
                            .is_none_or(|((low, _), (high, _))| keys.may_contain_between(low, high))
                    }),
                ))
            }
            _ => None,
        }
    }

    /// Two states of a relation that share their chunks differ only in their deltas.
    pub(super) fn differing(&self, table: &Expr, other: &Expr, frame: &Frame) -> ExecResult<Lists> {
        let (Op::Stored(own), Op::Stored(theirs)) = (&table.op, &other.op) else {
            return self.lists(table, frame);
        };

        let relation = self.relation(table, frame)?;
        let row = table.ty.row();
        let Some(keys) = relation
            .0
            .table
            .changed_keys(&self.context.table(&theirs.path, theirs.state)?)?
        else {
            return self.lists(table, frame);
        };

        let part = |part: usize| {
            let values = keys
                .iter()
                .map(|key| from_datum(key[part].clone(), &row.fields()[part].ty));
            Vector::of_values(&values.collect::<ExecResult<Vec<_>>>()?)
        };
        let found = relation
            .0
            .find(&(0..own.key_parts).map(part).collect::<ExecResult<Vec<_>>>()?, keys.len())?;
        let positions = found
            .starts
            .iter()
            .zip(&found.lens)
            .filter(|(_, len)| **len > 0)
            .map(|(start, _)| *start)
            .collect();
        Ok(Lists::one(relation.1.pick(&positions)).pick(&Selection::same(0, frame.len())))
    }
}
