//! Noting each step's time and rows, for `explain --analyze`. In other runs these do nothing more.

use fql_core::ir::Expr;

use crate::error::ExecResult;
use crate::vector::Engine;
use crate::vector::data::{Data, Vector};
use crate::vector::frame::Frame;

impl Engine<'_> {
    /// Runs a step, and notes its time and the rows that it gives.
    pub(super) fn measured(
        &self,
        step: &Expr,
        frame: &Frame,
        work: impl FnOnce() -> ExecResult<Vector>,
    ) -> ExecResult<Vector> {
        let Some(profile) = &self.context.memory.profile else {
            return work();
        };

        let result = profile.time(step, work)?;
        profile.count(step, rows_given(step, &result, frame)?);
        Ok(result)
    }

    /// Counts the time of `work` towards a step.
    pub(super) fn timed<T>(&self, step: &Expr, work: impl FnOnce() -> T) -> T {
        match &self.context.memory.profile {
            Some(profile) => profile.time(step, work),
            None => work(),
        }
    }

    /// Counts rows that a step has given.
    pub(super) fn count_rows(&self, step: &Expr, rows: usize) {
        if let Some(profile) = &self.context.memory.profile {
            profile.count(step, rows as u64);
        }
    }
}

/// The items of a step's lists, or else its values that are present.
fn rows_given(step: &Expr, result: &Vector, frame: &Frame) -> ExecResult<u64> {
    if let Data::Lists(lists) = result.flat()? {
        return Ok(lists.total());
    }
    if step.ty.is_optional() {
        let (present, _) = result.present()?;
        return Ok(present.len() as u64);
    }
    Ok(frame.len() as u64)
}
