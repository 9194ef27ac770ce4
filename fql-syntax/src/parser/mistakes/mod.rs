//! Says what is wrong where the grammar stopped, and what to write instead.

mod clauses;
mod expectation;
mod operators;
mod punctuation;
mod words;

use super::failure::{Edit, Failure};
use crate::SyntaxError;
use crate::ast::Span;

pub struct Mistake {
    pub error: SyntaxError,
    /// The edit that gives what was meant, where that is certain.
    pub fix: Option<Edit>,
}

impl Mistake {
    fn new(span: Span, message: impl Into<String>, hint: impl Into<String>) -> Mistake {
        Mistake { error: SyntaxError::new(span, message, hint), fix: None }
    }

    fn with_fix(self, fix: Edit) -> Mistake {
        Mistake { fix: Some(fix), ..self }
    }
}

/// The most specific rules come first.
const RULES: &[fn(&Failure) -> Option<Mistake>] = &[
    punctuation::after_dot,
    words::keyword_in_capitals,
    words::foreign_prefix,
    clauses::after_expression,
    clauses::after_type,
    clauses::table_constraint,
    clauses::transaction,
    words::keyword_as_name,
    words::conditional,
    operators::foreign_operator,
    punctuation::declaration,
    operators::equals,
    operators::prefix,
    operators::infix,
    punctuation::colon,
    punctuation::brackets,
    punctuation::separator,
];

pub fn diagnose(failure: &Failure) -> Mistake {
    RULES
        .iter()
        .find_map(|rule| rule(failure))
        .unwrap_or_else(|| expectation::describe(failure))
}
