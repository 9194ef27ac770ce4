//! The plan of the statement at the cursor.

use std::ops::Range;

use fql_core::FileId;
use fql_core::plan::Explanation;

use crate::Analysis;
use crate::statement::Placed;

#[derive(Clone, Debug, PartialEq)]
pub struct Preview {
    /// The statement.
    pub range: Range<usize>,
    /// Or the mistake that leaves it without one.
    pub plan: Result<Explanation, String>,
}

impl Analysis<'_> {
    pub fn preview(self, file: FileId, offset: usize) -> Option<Preview> {
        let placed = self.statement_near(file, offset)?;
        let plan = placed.require_correct().and_then(|()| {
            // A declaration runs nothing, so its plan is that of reading it.
            let run = placed.as_query();
            run.require_correct().map(|()| self.semantics().explain(run.item))
        });
        Some(Preview { range: placed.code_range(), plan })
    }
}

impl Placed<'_> {
    pub(crate) fn require_correct(self) -> Result<(), String> {
        if let Some(error) = self.item.syntax_errors(self.db()).first() {
            return Err(error.message.clone());
        }
        let checked = self.checked();
        match checked.first_error() {
            Some(message) => Err(message.to_owned()),
            None if checked.failed => Err("this uses something that has a mistake".to_owned()),
            None => Ok(()),
        }
    }
}
