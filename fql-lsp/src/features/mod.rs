//! The compiler's answers in the protocol's forms.

pub mod completion;
pub mod diagnostics;
pub mod editing;
pub mod explaining;
pub mod navigation;
pub mod running;
pub mod structure;
pub mod tokens;

use tower_lsp::jsonrpc::{Error, ErrorCode};
use tower_lsp::lsp_types::{Documentation, MarkupContent, MarkupKind, TextEdit};

use crate::lines::Lines;

/// The protocol's `RequestFailed`, whose message a client shows to the user.
fn refusal(message: String) -> Error {
    Error { code: ErrorCode::ServerError(-32803), message: message.into(), data: None }
}

fn markdown(value: String) -> MarkupContent {
    MarkupContent { kind: MarkupKind::Markdown, value }
}

fn documentation(text: String, is_plain: bool) -> Documentation {
    if is_plain {
        Documentation::String(text)
    } else {
        Documentation::MarkupContent(markdown(text))
    }
}

fn text_edit(lines: &Lines, edit: fql_ide::TextEdit) -> TextEdit {
    TextEdit::new(lines.range(&edit.range), edit.text)
}
