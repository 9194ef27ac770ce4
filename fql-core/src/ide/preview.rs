//! The plan of the statement at the cursor.

use std::ops::Range;

use super::statement::Placed;
use crate::check::check_item;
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
        let explain = || Ok(self.explain_statement(&self.statement(placed.item)));
        Some(Preview {
            range: placed.code_range(),
            plan: placed.mistake().map_or_else(explain, Err),
        })
    }
}

impl Placed<'_> {
    fn mistake(self) -> Option<String> {
        if let Some(error) = parse(self.db(), self.item).errors.first() {
            return Some(error.message.clone());
        }
        let checked = check_item(self.db(), self.item);
        let mut found =
            checked.problems.iter().filter(|it| it.severity == crate::diagnostic::Severity::Error);
        let elsewhere = || "this statement uses something that has a mistake".to_owned();
        checked.failed.then(|| found.next().map_or_else(elsewhere, |it| it.message.clone()))
    }
}
