mod errors;
mod format;
mod limits;
mod mutation;
mod outline;
mod split;
mod text;
mod trees;

use fql_syntax::ast::Statement;
use fql_syntax::{SyntaxError, parse_statement};

/// A correct program that uses the whole grammar.
const PROGRAM: &str = include_str!("fixtures/program.fql");

/// Every statement, and the errors in the file's offsets.
fn parse_file(text: &str) -> (Vec<Statement>, Vec<SyntaxError>) {
    let mut statements = Vec::new();
    let mut errors = Vec::new();
    for piece in fql_syntax::split(text) {
        let parsed = parse_statement(&text[piece.span.range()]);
        statements.push(parsed.statement);
        let inside = parsed.errors.into_iter();
        errors.extend(inside.map(|e| SyntaxError { span: e.span.shifted(piece.span.start), ..e }));
        errors.extend(piece.error);
    }
    (statements, errors)
}

/// A fixture's cases, which blank lines part.
fn cases(fixture: &str) -> impl Iterator<Item = &str> {
    fixture.trim_end().split("\n\n")
}
