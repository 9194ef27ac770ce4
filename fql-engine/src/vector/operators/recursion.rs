//! `closure`: transitive closure by semi-naive evaluation.
//!
//! It is a breadth-first search from all rows' starts at once. Each round applies the step only to
//! the *frontier*, which is what the round before reached for the first time.

use fql_core::Site;
use fql_core::ir::{Expr, Local};
use fql_core::types::Type;

use super::pipeline::KeyedRows;
use crate::error::ExecResult;
use crate::evaluate::reached_too_many;
use crate::limits::CLOSURE_SIZE;
use crate::vector::Engine;
use crate::vector::data::{Lists, Selection, Vector};
use crate::vector::frame::Frame;
use crate::vector::kernels::key_table::KeyTable;

/// A search of more rounds than this is a long one.
const MANY_ROUNDS: usize = 50_000;
/// With fewer values than this in the average round, the evaluator is quicker.
const THIN_FRONTIER: usize = 8;

impl Engine<'_> {
    /// For each row, the ascending list of what its start reaches. It gives up on long, thin
    /// chains.
    pub(super) fn transitive_closure(
        &self,
        start: &Expr,
        local: Local,
        step: &Expr,
        site: Site,
        frame: &Frame,
    ) -> ExecResult<Option<Lists>> {
        // Its keys are pairs of a frame's row and a value that this has reached.
        let mut seen = KeyTable::new([&Type::Int, &step.ty.row()]);
        let mut reached_by_row = vec![0; frame.len()];
        let mut rounds = Vec::new();
        let mut frontier =
            KeyedRows::without_keys(Selection::all(frame.len()), self.value(start, frame)?);

        while !frontier.items.is_empty() {
            let successors =
                self.lists(step, &frame.enter(&frontier.owners, local, frontier.items))?;
            let mut reached = self.unnest(&successors)?;
            reached.owners = frontier.owners.pick(&reached.owners);

            let keys = [Vector::of_positions(&reached.owners), reached.items.clone()];
            let (_, new) = seen.add_new(&keys, reached.items.len())?;
            frontier = reached.pick(&new).compacted()?;

            for &row in frontier.owners.positions().iter() {
                reached_by_row[row as usize] += 1;
                if reached_by_row[row as usize] > CLOSURE_SIZE {
                    return Err(reached_too_many(site));
                }
            }

            rounds.push(frontier.clone());
            if rounds.len() > MANY_ROUNDS && seen.len() < THIN_FRONTIER * rounds.len() {
                return Ok(None);
            }
        }

        let mut all = KeyedRows::concat(rounds, 0)?;
        all.keys.push(all.items.clone());
        Ok(Some(self.sort_rows(all, &[false])?.lists(frame.len())))
    }
}
