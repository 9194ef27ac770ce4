use crate::ast::Span;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SyntaxError {
    pub span: Span,
    pub message: String,
    /// What to write instead.
    pub hint: Option<String>,
    /// The statement is well formed as far as it was read, but passes [`crate::MAX_DEPTH`].
    pub too_deep: bool,
}

impl SyntaxError {
    pub(crate) fn new(span: Span, message: impl Into<String>, hint: impl Into<String>) -> Self {
        SyntaxError { span, message: message.into(), hint: Some(hint.into()), too_deep: false }
    }

    pub(crate) fn missing_semicolon(statement_end: u32) -> Self {
        SyntaxError::new(
            Span::empty(statement_end),
            "missing `;` after this statement",
            "end each statement with `;`",
        )
    }
}

/// Source text as a message shows it: short, and without control characters.
pub(crate) fn excerpt(source: &str) -> String {
    const MAX_CHARS: usize = 40;
    let mut shown = String::new();
    for (count, c) in source.chars().enumerate() {
        if count == MAX_CHARS {
            shown.push('…');
            break;
        } else if c.is_control() {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}
