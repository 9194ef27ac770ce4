//! Text to tokens. This file has the rules that depend on a token's neighbours.

pub mod brackets;
pub mod layout;
pub mod quoting;
mod token;

use logos::Logos;

use crate::ast::Span;
pub use token::{KEYWORDS, Token, TokenKind, keyword};
use token::{line_length, starts_name, word_length};

/// Every token, comments included. A keyword that stands as a name is a [`TokenKind::Name`].
pub fn tokens(text: &str) -> impl Iterator<Item = (TokenKind, Span)> {
    Tokens::new(text).map(|token| (token.kind, token.span))
}

/// The tokens without `#` comments.
pub fn code_tokens(text: &str) -> Vec<Token> {
    Tokens::new(text)
        .filter(|token| token.kind != TokenKind::Comment)
        .collect()
}

pub struct Tokens<'a> {
    lexer: logos::Lexer<'a, TokenKind>,
    /// The last token that was not a comment.
    previous: Option<Token>,
    /// Cleared once a search has failed, so that many unclosed `/*` don't each read to the end.
    may_close_block_comment: bool,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Self {
        Tokens { lexer: TokenKind::lexer(text), previous: None, may_close_block_comment: true }
    }

    fn follows(&self, test: impl Fn(TokenKind) -> bool) -> bool {
        self.previous.is_some_and(|token| test(token.kind))
    }

    fn follows_directly(&self, test: impl Fn(TokenKind) -> bool) -> bool {
        let start = self.lexer.span().start;
        self.previous
            .is_some_and(|token| test(token.kind) && token.span.end as usize == start)
    }

    fn in_context(&mut self, kind: TokenKind) -> TokenKind {
        use TokenKind::*;
        let rest = self.lexer.remainder();
        match kind {
            // `1...n` is `1 .. .n`.
            Spread if !self.follows(|kind| matches!(kind, LeftBrace | Comma)) => {
                self.shorten_by_one();
                Range
            }
            Minus if !self.follows_directly(|kind| kind == Minus) && is_dash_comment(rest) => {
                self.extend(line_length(rest), ForeignComment)
            }
            SlashSlash if !self.follows(TokenKind::ends_operand) || is_prose(rest) => {
                self.extend(line_length(rest), ForeignComment)
            }
            ForeignComment => {
                let end = self.may_close_block_comment.then(|| rest.find("*/")).flatten();
                self.may_close_block_comment = end.is_some();
                self.extend(end.map_or_else(|| line_length(rest), |end| end + 2), ForeignComment)
            }
            Int | Decimal | Float if word_length(rest) > 0 => {
                self.extend(word_length(rest), BadLiteral)
            }
            Date | Timestamp if word_length(rest) == 0 => kind,
            Date | Timestamp | BadLiteral if self.lexer.slice().starts_with('@') => {
                let end = rest.find(|c: char| !c.is_alphanumeric() && !"-:/_".contains(c));
                self.extend(end.unwrap_or(rest.len()), BadLiteral)
            }
            _ if kind.is_keyword()
                && (self.follows_directly(|kind| kind.is_dot() || kind == Dollar)
                    || rest.trim_start().starts_with(':')) =>
            {
                Name
            }
            _ => kind,
        }
    }

    fn extend(&mut self, length: usize, kind: TokenKind) -> TokenKind {
        self.lexer.bump(length);
        kind
    }

    /// Gives the token's last byte back. Logos only moves forward, so it starts afresh there.
    fn shorten_by_one(&mut self) {
        let end = self.lexer.span().end - 1;
        self.lexer = TokenKind::lexer(self.lexer.source());
        self.lexer.bump(end);
    }
}

impl Iterator for Tokens<'_> {
    type Item = Token;

    fn next(&mut self) -> Option<Token> {
        let kind = self.lexer.next()?.unwrap_or(TokenKind::Unknown);
        let start = self.lexer.span().start;
        let kind = self.in_context(kind);
        let token = Token { kind, span: Span::new(start, self.lexer.span().end) };
        if !matches!(kind, TokenKind::Comment | TokenKind::ForeignComment) {
            self.previous = Some(token);
        }
        Some(token)
    }
}

/// Whether the text after a `-` makes it SQL's comment. `a--b` and `--a` stay arithmetic.
fn is_dash_comment(rest: &str) -> bool {
    let words = rest.trim_start_matches('-');
    words.len() < rest.len()
        && (words.is_empty() || words.starts_with(char::is_whitespace) || is_prose(words))
}

/// Whether the text starts with a word and goes on as no expression could.
fn is_prose(text: &str) -> bool {
    let text = text.trim_start_matches(' ');
    if !text.starts_with(starts_name) {
        return false;
    }
    let rest = text[word_length(text)..].trim_start_matches(' ');
    let second = &rest[..word_length(rest)];
    match second {
        "" => rest.starts_with('\'') || rest.starts_with(": "),
        _ => keyword(second).is_none(),
    }
}
