//! Telling what a statement has changed, on standard error.

use fql_core::Program;
use fql_core::ir::Step;
use fql_engine::{Branch, Cancel, Conversation, RowCounts};

use crate::failure::Outcome;
use crate::{changes, console};

pub struct Tally {
    /// `None` if the statement can store nothing.
    before: Option<Branch>,
    is_write: bool,
    is_rollback: bool,
}

impl Tally {
    pub fn start(conversation: &Conversation, program: &Program) -> Outcome<Tally> {
        let steps = || program.statements.iter().flat_map(|statement| statement.steps.iter());
        let is_write = steps().any(Step::writes_database);
        let is_rollback = steps().any(|step| *step == Step::Rollback);
        let is_commit = steps().any(|step| *step == Step::Commit);

        let may_store = is_write || !(program.definitions.is_empty() || is_rollback || is_commit);
        let before = may_store.then(|| conversation.state_before_run()).transpose()?;
        Ok(Tally { before, is_write, is_rollback })
    }

    /// A statement that failed has changed no rows, but its declarations may have been stored.
    pub fn report(self, conversation: &Conversation, has_succeeded: bool, cancel: &Cancel) {
        if self.is_rollback && has_succeeded {
            console::say("the transaction's writes are undone");
        }

        let Some(before) = self.before else { return };

        let after = conversation.state_after_run();
        let Ok(found) = after.and_then(|after| after.changes_since(&before, cancel)) else {
            if has_succeeded {
                console::say("the statement has run, but its changes were not counted");
            }
            return;
        };

        let mut lines: Vec<String> = found.iter().map(changes::describe).collect();
        if lines.is_empty() && self.is_write && has_succeeded {
            lines.push(changes::counts(RowCounts::default()));
        }

        let suffix = if conversation.is_in_transaction() {
            " (not yet committed)"
        } else {
            ""
        };
        for line in lines {
            console::say(format_args!("{line}{suffix}"));
        }
    }
}
