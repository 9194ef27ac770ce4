//! A run whose writes wait for the host's decision.

use fql_store::Writer;

use super::execution::{Execution, RunState};
use super::{Branch, Change, Program, RunOptions, Sink};
use crate::database::Database;
use crate::error::Error;
use crate::limits::Cancel;

/// All that a run has written, not yet committed. It keeps the right to write, so nothing can come
/// between counting the changes and committing them. Dropping it rolls back.
pub struct Staged {
    database: Database,
    /// `None` if the run never asked for the right to write.
    writer: Option<Writer>,
    state: Branch,
    rollbacks: Vec<Rollback>,
}

/// A transaction that ended in `rollback`.
pub(super) struct Rollback {
    pub at_begin: Branch,
    pub at_end: Branch,
}

impl Program {
    /// Runs the statements as [`Program::run`] does, but commits nothing, declarations included.
    pub fn stage(&self, options: &RunOptions, sink: Sink<'_>) -> Result<Staged, Error> {
        let options = RunOptions { dry_run: true, ..options.clone() };
        let mut execution = Execution::new(self, &options, RunState::new(self.database.latest()?));
        execution.rollbacks = Some(Vec::new());
        execution.run(sink)?;

        let rollbacks = execution.rollbacks.take().unwrap_or_default();
        let RunState { memory, writer, .. } = execution.into_state();
        let state = Branch(memory.world.db);
        Ok(Staged { database: self.database.clone(), writer, state, rollbacks })
    }
}

impl Staged {
    /// What [`Self::commit`] would change.
    pub fn changes(&self, cancel: &Cancel) -> Result<Vec<Change>, Error> {
        if self.writer.is_none() {
            return Ok(Vec::new());
        }
        self.state.changes_since(&self.database.branch()?, cancel)
    }

    /// What the program's transactions had changed when they reached their `rollback`.
    pub fn rolled_back(&self, cancel: &Cancel) -> Result<Vec<Change>, Error> {
        let mut changes = Vec::new();
        for Rollback { at_begin, at_end } in &self.rollbacks {
            changes.extend(at_end.changes_since(at_begin, cancel)?);
        }
        Ok(changes)
    }

    pub fn commit(self) -> Result<(), Error> {
        let Some(writer) = self.writer else { return Ok(()) };
        self.database.commit(writer, &self.state.0)
    }
}
