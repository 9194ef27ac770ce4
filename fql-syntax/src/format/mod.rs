//! The formatter.
//!
//! It works on tokens, once the parser has accepted them. It changes only white space, trailing
//! commas and a missing last `;`, so that the meaning is safe and comments stay by their tokens.
//! [`tree`] nests the tokens by brackets, [`layout`] says where lines may break, and [`printer`]
//! chooses among those places.

mod layout;
mod printer;
mod tree;
mod writer;

use crate::{SyntaxError, parse_statement, split};

/// The text in the standard layout, or its syntax errors in the file's offsets.
pub fn format(text: &str) -> Result<String, Vec<SyntaxError>> {
    let errors = syntax_errors(text);
    if !errors.is_empty() {
        return Err(errors);
    }
    let is_crlf = text.find('\n').is_some_and(|at| text[..at].ends_with('\r'));
    let tree = tree::build(text);
    let commands = layout::file(&tree);
    let mut formatted = printer::print(&commands, if is_crlf { "\r\n" } else { "\n" });
    if text.starts_with('\u{feff}') {
        formatted.insert(0, '\u{feff}');
    }
    Ok(formatted)
}

fn syntax_errors(text: &str) -> Vec<SyntaxError> {
    let mut errors = Vec::new();
    for piece in split(text) {
        let inside = parse_statement(&text[piece.span.range()]).errors.into_iter();
        errors.extend(inside.map(|e| SyntaxError { span: e.span.shifted(piece.span.start), ..e }));
        errors.extend(piece.error);
    }
    errors
}
