//! Making lists, and reading their items.

use fql_core::Site;
use fql_core::ir::Expr;
use fql_core::types::ScalarType;

use super::pipeline::KeyedRows;
use crate::error::ExecResult;
use crate::evaluate::range_of;
use crate::vector::Engine;
use crate::vector::data::{Lists, NONE, Selection, Vector, int_type};
use crate::vector::frame::Frame;

/// For the memory limit: about what an item's position and owner take.
const BYTES_PER_UNNESTED_ITEM: usize = 16;

impl Engine<'_> {
    /// `[a, b, …]`
    pub(super) fn list_literal(&self, items: &[Expr], frame: &Frame) -> ExecResult<Lists> {
        let len = frame.len() as u32;
        let width = items.len() as u32;
        let lens = vec![width; frame.len()];

        // This has all rows' first items, then all their second ones, so it needs transposing.
        let by_item = Vector::concat(self.values(items, frame)?)?;
        if len == 1 {
            return Ok(Lists::of_lens(lens, by_item));
        }
        let by_row = (0..len).flat_map(|row| (0..width).map(move |item| item * len + row));
        Ok(Lists::of_lens(lens, by_item.pick(&by_row.collect())))
    }

    /// The item at a position of each row's list, or absent.
    pub(super) fn item(&self, list: &Expr, position: &Expr, frame: &Frame) -> ExecResult<Vector> {
        let lists = self.lists(list, frame)?;
        let (rows, positions) = self.value(position, frame)?.present()?;

        let mut slots = vec![NONE; frame.len()];
        for (&row, &position) in rows.positions().iter().zip(positions.as_ints()?.iter()) {
            let row = row as usize;
            // A negative position becomes too large.
            if (position as u64) < u64::from(lists.lens[row]) {
                slots[row] = lists.starts[row] + position as u32;
            }
        }
        Vector::optional(slots, lists.items)
    }

    pub(super) fn range(
        &self,
        from: &Expr,
        to: &Expr,
        inclusive: bool,
        site: Site,
        frame: &Frame,
    ) -> ExecResult<Lists> {
        let ty = int_type(&from.ty).unwrap_or(ScalarType::Int);
        let firsts = self.value(from, frame)?.as_ints()?;
        let ends = self.value(to, frame)?.as_ints()?;

        let mut lens = Vec::with_capacity(firsts.len());
        for (&first, &end) in firsts.iter().zip(ends.iter()) {
            let (_, len) =
                range_of(&ty.value_of_int(first), &ty.value_of_int(end), inclusive, site)?;
            lens.push(len as u32);
        }
        self.lists_of_ranges(&firsts, lens, ty)
    }

    fn lists_of_ranges(&self, firsts: &[i64], lens: Vec<u32>, ty: ScalarType) -> ExecResult<Lists> {
        let ranges = || firsts.iter().zip(&lens);

        // Ranges that lie close together are spans of one sequence, which takes no memory.
        let low = firsts.iter().copied().min().unwrap_or(0);
        let ends = ranges().map(|(first, len)| first.abs_diff(low).saturating_add(u64::from(*len)));
        if let Ok(extent) = Vector::check_len(ends.max().unwrap_or(0)) {
            let starts = firsts.iter().map(|first| first.abs_diff(low) as u32).collect();
            return Ok(Lists {
                starts,
                lens: lens.into(),
                items: Vector::sequence(low, extent, ty),
            });
        }

        let total = Vector::check_len(lens.iter().map(|&len| u64::from(len)).sum())?;
        self.limits.reserve(total * size_of::<i64>())?;
        let items: Vec<i64> = ranges()
            .flat_map(|(first, len)| (0..i64::from(*len)).map(move |offset| first + offset))
            .collect();
        Ok(Lists::of_lens(lens, Vector::ints(items, ty)))
    }

    /// For each row, its lists one after another.
    pub(super) fn concat(&self, inputs: &[Expr], frame: &Frame) -> ExecResult<Lists> {
        let mut pieces = Vec::with_capacity(inputs.len());
        for input in inputs {
            pieces.push(self.unnest(&self.lists(input, frame)?)?);
        }

        let all = KeyedRows::concat(pieces, 0)?;
        Ok(Lists::grouped(&all.owners, frame.len(), all.items))
    }

    /// Each item with its position in its list.
    pub(super) fn numbered(&self, input: &Expr, frame: &Frame) -> ExecResult<Lists> {
        let lists = self.lists(input, frame)?;
        let items = self.unnest(&lists)?.items;
        let positions = match lists.len() {
            1 => Selection::all(items.len()),
            _ => lists.lens.iter().flat_map(|&len| 0..len).collect(),
        };

        let pairs = Vector::tuple(items.len(), vec![Vector::of_positions(&positions), items]);
        Ok(Lists::of_lens(lists.lens.to_vec(), pairs))
    }

    /// The items of all lists with their owners, if there is room for them.
    pub(super) fn unnest(&self, lists: &Lists) -> ExecResult<KeyedRows> {
        let total = Vector::check_len(lists.total())?;
        self.limits.reserve(total * BYTES_PER_UNNESTED_ITEM)?;

        let (owners, items) = lists.expanded();
        Ok(KeyedRows::without_keys(owners, items))
    }
}
