use crate::lexer::quoting::{quote_name, quote_string, unquote_name, unquote_string};
use crate::lexer::{TokenKind, code_tokens};

/// A canonical spelling, equal for two texts that differ only in white space, comments, quote
/// style, needless backticks, `_` in numbers, trailing commas and a last `;`.
pub fn fingerprint(text: &str) -> String {
    let tokens = code_tokens(text);
    let mut canonical = String::with_capacity(text.len());
    for (index, token) in tokens.iter().enumerate() {
        let next = tokens.get(index + 1).map(|next| next.kind);
        let optional = match token.kind {
            TokenKind::Comma => next.is_some_and(TokenKind::is_closer),
            TokenKind::Semicolon => {
                canonical.is_empty()
                    || matches!(next, None | Some(TokenKind::RightBrace | TokenKind::Semicolon))
            }
            _ => false,
        };

        if optional {
            continue;
        }

        if !canonical.is_empty() {
            canonical.push(' ');
        }

        let source = token.text(text);
        match token.kind {
            TokenKind::Name => canonical.push_str(&quote_name(&unquote_name(source))),
            TokenKind::String => match unquote_string(source) {
                Ok(value) => canonical.push_str(&quote_string(&value)),
                Err(_) => canonical.push_str(source),
            },
            kind if kind.is_number() => canonical.extend(source.chars().filter(|&c| c != '_')),
            _ => canonical.push_str(source),
        }
    }

    canonical
}
