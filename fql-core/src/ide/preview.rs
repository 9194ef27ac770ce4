//! The plan of the statement at the cursor.

use std::ops::Range;

use super::statement::Placed;
use crate::check::check_item;
use crate::diagnostic::Severity;
use crate::plan::Explanation;
use crate::source::parse;
use crate::{Compiler, FileId};

#[derive(Clone, Debug, PartialEq)]
pub struct Preview {
    /// The statement.
    pub range: Range<usize>,
    /// Or the mistake that leaves it without one.
    pub plan: Result<Explanation, String>,
}

impl Compiler {
    pub fn preview(&self, file: FileId, offset: usize) -> Option<Preview> {
        let placed = self.statement_near(file, offset)?;
        let plan = placed.require_correct().and_then(|()| {
            // A declaration runs nothing, so its plan is that of reading it.
            let run = placed.as_query();
            run.require_correct()
                .map(|()| self.explain_statement(&self.statement(run.item)))
        });
        Some(Preview { range: placed.code_range(), plan })
    }
}

impl Placed<'_> {
    pub(super) fn require_correct(self) -> Result<(), String> {
        if let Some(error) = parse(self.db(), self.item).errors.first() {
            return Err(error.message.clone());
        }
        let checked = check_item(self.db(), self.item);
        match checked
            .problems
            .iter()
            .find(|problem| problem.severity == Severity::Error)
        {
            Some(problem) => Err(problem.message.clone()),
            None if checked.failed => Err("this uses something that has a mistake".to_owned()),
            None => Ok(()),
        }
    }
}
