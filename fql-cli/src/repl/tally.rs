//! Telling what a statement has changed, on standard error.

use fql::{Cancel, Session, Statement};

use crate::{changes, console};

/// What has to be known of a statement before running it uses it up.
pub struct Tally {
    is_write: bool,
    is_rollback: bool,
}

impl Tally {
    pub fn of(statement: &Statement<'_>) -> Tally {
        Tally { is_write: statement.is_write(), is_rollback: statement.is_rollback() }
    }

    pub fn report(self, session: &Session, has_succeeded: bool, cancel: &Cancel) {
        if self.is_rollback && has_succeeded {
            console::say("the transaction's writes are undone");
        }

        let Ok(found) = session.changes(cancel) else {
            if has_succeeded {
                console::say("the statement has run, but its changes were not counted");
            }
            return;
        };

        let mut lines: Vec<String> = found.iter().map(changes::describe).collect();
        if lines.is_empty() && self.is_write && has_succeeded {
            lines.push(changes::counts(0, 0, 0));
        }

        let suffix = if session.is_in_transaction() {
            " (not yet committed)"
        } else {
            ""
        };
        for line in lines {
            console::say(format_args!("{line}{suffix}"));
        }
    }
}
