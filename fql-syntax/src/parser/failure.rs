//! The place where the grammar stopped, and what surrounds it.

use std::ops::Range;

use crate::ast::Span;
use crate::lexer::{Token, TokenKind, layout};

pub struct Failure<'a> {
    pub text: &'a str,
    /// Their brackets are balanced.
    pub tokens: &'a [Token],
    /// The token that doesn't fit, or `tokens.len()` where the statement ended too soon.
    pub at: usize,
    /// The grammar's names of the terminals that would fit.
    pub expected: Vec<String>,
}

/// A replacement of some tokens.
pub struct Edit {
    pub range: Range<usize>,
    pub tokens: Vec<Token>,
}

impl Edit {
    pub fn delete(range: Range<usize>) -> Edit {
        Edit { range, tokens: Vec::new() }
    }

    pub fn apply(self, tokens: &mut Vec<Token>) {
        tokens.splice(self.range, self.tokens);
    }
}

impl Failure<'_> {
    pub fn expects(&self, terminal: &str) -> bool {
        self.expected.iter().any(|name| name.trim_matches('"') == terminal)
    }

    pub fn expects_expression(&self) -> bool {
        self.expects("$")
    }

    pub fn expects_type(&self) -> bool {
        self.expects("[") && !self.expects_expression()
    }

    /// The token at a distance from the one that doesn't fit.
    pub fn token(&self, distance: isize) -> Option<Token> {
        self.tokens.get(self.at.checked_add_signed(distance)?).copied()
    }

    pub fn kind(&self, distance: isize) -> Option<TokenKind> {
        self.token(distance).map(|token| token.kind)
    }

    pub fn is(&self, distance: isize, kind: TokenKind) -> bool {
        self.kind(distance) == Some(kind)
    }

    pub fn source(&self, distance: isize) -> &str {
        self.token(distance).map_or("", |token| token.text(self.text))
    }

    /// A token's span. Past the last token, it is the place just after it.
    pub fn span(&self, distance: isize) -> Span {
        let end = || Span::empty(self.tokens.last().map_or(0, |last| last.span.end));
        self.token(distance).map_or_else(end, |token| token.span)
    }

    pub fn starts_line(&self) -> bool {
        self.token(0).is_some_and(|token| layout::indent(self.text, token.span.start).is_some())
    }

    /// The space between the token that doesn't fit and the one before it.
    pub fn gap(&self) -> Span {
        Span {
            start: self.token(-1).map_or(0, |token| token.span.end),
            end: self.token(0).map_or(self.text.len() as u32, |token| token.span.start),
        }
    }

    /// The index of the innermost bracket that is open here.
    pub fn opener(&self) -> Option<usize> {
        let mut depth = 0_isize;
        self.tokens[..self.at].iter().rposition(|token| {
            depth += isize::from(token.kind.is_closer()) - isize::from(token.kind.is_opener());
            depth < 0
        })
    }

    /// The first index from `start` on, outside further brackets, with a closer or a token that
    /// passes the test. Without one it is the end.
    pub fn find(&self, start: usize, test: impl Fn(TokenKind) -> bool) -> usize {
        let mut depth = 0_isize;
        let found = self.tokens[start..].iter().position(|token| {
            let stops = depth == 0 && (token.kind.is_closer() || test(token.kind));
            depth += isize::from(token.kind.is_opener()) - isize::from(token.kind.is_closer());
            stops
        });
        found.map_or(self.tokens.len(), |distance| start + distance)
    }

    /// Puts a token before the one that doesn't fit.
    pub fn insert(&self, kind: TokenKind) -> Edit {
        let gap = self.gap();
        // A cursor anywhere in the gap is in the missing expression.
        let span = if kind == TokenKind::Missing { gap } else { Span::empty(gap.start) };
        Edit { range: self.at..self.at, tokens: vec![Token { kind, span }] }
    }

    /// Reads the token at a distance as another kind.
    pub fn replace(&self, distance: isize, kind: TokenKind) -> Edit {
        let index = self.at.saturating_add_signed(distance);
        Edit { range: index..index + 1, tokens: vec![Token { kind, span: self.span(distance) }] }
    }
}
