//! The last query, from which an input that starts with `|>` goes on.

use std::sync::Arc;

use fql::Statement;
use fql_core::fault::{Code, Fault};
use fql_core::syntax;
use fql_core::syntax::ast::{ExprKind, StatementKind};

/// A query is run again with the new steps, so it is kept as text. A write is never kept.
pub struct LastQuery {
    /// An expression that a `|>` can follow.
    pub text: String,
    /// The schema files and imports that it was run with.
    pub sources: Vec<Arc<str>>,
    /// Why running it again may pick other entries than the user means.
    pub doubt: Option<Doubt>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Doubt {
    /// It may lack a step, such as the `filter` before a `delete`. Later steps don't mend that.
    LostStep,
    Changed,
    Clock,
}

impl LastQuery {
    /// `None` unless the text is a query, which has been checked as `statement`.
    pub fn of(text: &str, statement: &Statement<'_>) -> Option<LastQuery> {
        if !statement.has_result() {
            return None;
        }
        let StatementKind::Expr(expr) = syntax::parse_statement(text).statement.kind else {
            return None;
        };

        let code = &text[expr.span.range()];
        let text = match expr.kind {
            ExprKind::Pipe { .. } | ExprKind::Name(_) | ExprKind::Call { .. } => code.to_owned(),
            _ => format!("({code})"),
        };
        let doubt = statement.reads_clock().then_some(Doubt::Clock);
        Some(LastQuery { text, sources: statement.sources(), doubt })
    }

    /// The query with more steps, which begin on a line of their own.
    pub fn followed_by(&self, steps: &str) -> String {
        format!("{}\n{steps}", self.text)
    }

    /// Fails unless a write that goes on from here would get the entries that were shown.
    pub fn require_as_shown(&self, sources: &[Arc<str>]) -> Result<(), Fault> {
        let reason = match self.doubt.or((self.sources != sources).then_some(Doubt::Changed)) {
            None => return Ok(()),
            Some(Doubt::LostStep) => "a line of its pipeline failed, was cancelled or was not run",
            Some(Doubt::Changed) => "the database or a source file has changed since it was shown",
            Some(Doubt::Clock) => "it reads the clock, and may now pick other entries",
        };
        let message = format!("a write can't go on from the last query, since {reason}");
        let hint = format!("nothing was written: enter the whole statement\n{} |> …", self.text);
        Err(Fault::new(Code::Syntax, message).hint(hint))
    }
}

pub fn nothing_to_go_on_from() -> Fault {
    Fault::new(Code::Syntax, "`|>` goes on from a query, but the last statement showed no result")
        .hint("start with a relation or a value, as in `people |> count`")
}
