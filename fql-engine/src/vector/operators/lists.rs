//! Making lists, and reading their items.

use fql_core::Site;
use fql_core::ir::{Expr, Local};
use fql_core::types::Type;

use super::pipeline::KeyedRows;
use crate::error::ExecResult;
use crate::evaluate::{range_of, reached_too_many};
use crate::limits::CLOSURE_SIZE;
use crate::vector::Engine;
use crate::vector::data::{Lists, NONE, Selection, Unit, Vector};
use crate::vector::frame::Frame;
use crate::vector::kernels::key_table::KeyTable;

/// A `closure` of this many steps is a long one.
const LONG_CHAIN: usize = 50_000;

impl Engine<'_> {
    pub(super) fn list_of(&self, items: &[Expr], frame: &Frame) -> ExecResult<Vector> {
        let len = frame.len() as u32;
        let width = items.len() as u32;
        let all = Vector::concat(self.values(items, frame)?)?;
        let by_row = (0..len)
            .flat_map(|row| (0..width).map(move |item| item * len + row))
            .collect();
        Ok(Vector::lists(Lists::of_lens(
            vec![width; frame.len()],
            if len == 1 { all } else { all.pick(&by_row) },
        )))
    }

    pub(super) fn item(&self, list: &Expr, position: &Expr, frame: &Frame) -> ExecResult<Vector> {
        let lists = self.lists(list, frame)?;
        let (given, positions) = self.value(position, frame)?.present()?;
        let mut slots = vec![NONE; frame.len()];
        for (&row, &position) in given.positions().iter().zip(positions.as_ints()?.iter()) {
            if (position as u64) < u64::from(lists.lens[row as usize]) {
                slots[row as usize] = lists.starts[row as usize] + position as u32;
            }
        }
        Vector::optional(slots, lists.items)
    }

    /// Ranges that lie close together are spans of one count, which takes no memory.
    pub(super) fn range(
        &self,
        from: &Expr,
        to: &Expr,
        inclusive: bool,
        site: Site,
        frame: &Frame,
    ) -> ExecResult<Lists> {
        let unit = Unit::of(&from.ty).unwrap_or(Unit::Int);
        let from = self.value(from, frame)?.as_ints()?;
        let to = self.value(to, frame)?.as_ints()?;
        let length = |(from, to): (&i64, &i64)| {
            Ok(range_of(&unit.value(*from), &unit.value(*to), inclusive, site)?.1 as u32)
        };
        let lens: Vec<u32> = from.iter().zip(to.iter()).map(length).collect::<ExecResult<_>>()?;
        let low = from.iter().copied().min().unwrap_or(0);
        let ends = from.iter().zip(&lens);
        let span = ends
            .clone()
            .map(|(from, len)| from.abs_diff(low).saturating_add(u64::from(*len)))
            .max()
            .unwrap_or(0);
        if let Ok(span) = Vector::check_len(span) {
            let starts = from.iter().map(|from| from.abs_diff(low) as u32).collect();
            return Ok(Lists {
                starts,
                lens: lens.into(),
                items: Vector::sequence(low, span, unit),
            });
        }

        self.limits.reserve(
            Vector::check_len(lens.iter().map(|&len| u64::from(len)).sum())? * size_of::<i64>(),
        )?;
        let items: Vec<i64> = ends
            .flat_map(|(from, len)| (0..i64::from(*len)).map(move |offset| from + offset))
            .collect();
        Ok(Lists::of_lens(lens, Vector::ints(items, unit)))
    }

    pub(super) fn concat(&self, lists: &[Expr], frame: &Frame) -> ExecResult<Lists> {
        let piece = |list: &Expr| {
            let (owners, items) = self.expanded(&self.lists(list, frame)?)?;
            Ok((0, KeyedRows { owners, items, keys: Vec::new() }))
        };
        let all = KeyedRows::concat(lists.iter().map(piece).collect::<ExecResult<_>>()?, 0)?;
        Ok(Lists::grouped(&all.owners, frame.len(), all.items))
    }

    pub(super) fn numbered(&self, input: &Expr, frame: &Frame) -> ExecResult<Lists> {
        let lists = self.lists(input, frame)?;
        let items = self.expanded(&lists)?.1;
        let positions = match lists.len() {
            1 => Selection::all(items.len()),
            _ => lists.lens.iter().flat_map(|&len| 0..len).collect(),
        };
        Ok(Lists::of_lens(
            lists.lens.to_vec(),
            Vector::tuple(items.len(), vec![Vector::of_positions(&positions), items]),
        ))
    }

    /// Each list's items and their owners, if there is room for them.
    fn expanded(&self, lists: &Lists) -> ExecResult<(Selection, Vector)> {
        self.limits.reserve(Vector::check_len(lists.total())? * 16)?;
        Ok(lists.expanded())
    }

    /// A breadth-first search from all starts at once. It gives up on long, thin chains, whose
    /// steps are quicker value by value.
    pub(super) fn closure(
        &self,
        local: Local,
        start: &Expr,
        step: &Expr,
        site: Site,
        frame: &Frame,
    ) -> ExecResult<Option<Lists>> {
        let mut seen = KeyTable::new([&Type::Int, &step.ty.row()]);
        let mut reached = Vec::new();
        let mut counts = vec![0; frame.len()];
        let mut open = KeyedRows {
            owners: Selection::all(frame.len()),
            items: self.value(start, frame)?,
            keys: Vec::new(),
        };
        while !open.items.is_empty() {
            let (from, items) =
                self.expanded(&self.lists(step, &frame.enter(&open.owners, local, open.items))?)?;
            let owners = open.owners.pick(&from);
            let (_, new) =
                seen.add_new(&[Vector::of_positions(&owners), items.clone()], items.len())?;
            open = KeyedRows { owners, items, keys: Vec::new() }.pick(&new).compacted()?;
            for &owner in open.owners.positions().iter() {
                counts[owner as usize] += 1;
                if counts[owner as usize] > CLOSURE_SIZE {
                    return Err(reached_too_many(site));
                }
            }

            reached.push((0, open.pick(&Selection::all(open.items.len()))));
            if reached.len() > LONG_CHAIN && seen.len() < 8 * reached.len() {
                return Ok(None);
            }
        }

        let mut all = KeyedRows::concat(reached, 0)?;
        all.keys.push(all.items.clone());
        Ok(Some(self.sort_rows(all, &[false])?.lists(frame.len())))
    }
}
