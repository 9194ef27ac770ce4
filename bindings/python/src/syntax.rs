//! What Python needs to know of FQL's text.

use fql::{Code, Error};
use fql_core::syntax::ast::StatementKind;
use fql_core::syntax::{TokenKind, parse_statement, tokens};
use pyo3::prelude::*;

use crate::error::plain;

#[pyfunction]
pub fn quote_name(name: &str) -> PyResult<String> {
    match name {
        "" => Err(plain(Error::new(Code::UnknownName, "a name can't be empty"))),
        name => Ok(fql_core::syntax::quote_name(name).into_owned()),
    }
}

#[pyfunction]
pub fn builtin_names() -> Vec<&'static str> {
    fql_core::builtins::all().map(|builtin| builtin.name).collect()
}

/// The tokens of a text that is one expression and nothing else, without its comments.
#[pyfunction]
pub fn expression_tokens(text: &str) -> PyResult<Vec<&str>> {
    let parsed = parse_statement(text);
    let words = tokens(text).filter(|(kind, _)| *kind != TokenKind::Comment);
    let words: Vec<&str> = words.map(|(_, span)| &text[span.range()]).collect();
    let cause = match (parsed.errors.first(), parsed.statement.kind) {
        (None, StatementKind::Expr(_)) if words.last() != Some(&";") => return Ok(words),
        (Some(error), _) => &error.message,
        _ => "it is a statement",
    };
    Err(plain(Error::new(Code::Syntax, format!("{text:?} is not one expression: {cause}"))))
}
