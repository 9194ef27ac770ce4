//! The place where the grammar stopped, and what surrounds it.

use std::ops::Range;

use crate::ast::Span;
use crate::error::excerpt;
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

    /// Whether an expression has just ended, rather than a type or a definition's header.
    pub fn after_expression(&self) -> bool {
        self.expects("!")
    }

    /// Whether the token before is a name that starts an argument or a tuple's entry.
    pub fn after_item_name(&self) -> bool {
        let Some(opener) = self.opener() else { return false };
        let takes_names = match self.tokens[opener].kind {
            TokenKind::LeftParen => {
                self.tokens[..opener].last().is_some_and(|t| t.kind.ends_operand())
            }
            kind => kind != TokenKind::LeftBracket,
        };
        let starts_item = opener + 2 == self.at || self.is(-2, TokenKind::Comma);
        takes_names && starts_item && self.is(-1, TokenKind::Name)
    }

    /// The keyword of the innermost definition or clause that is being read.
    pub fn construct(&self) -> Option<TokenKind> {
        let is_start = |pair: &&[Token]| {
            let keyword = pair[0].kind;
            (keyword.starts_definition() || keyword == TokenKind::References)
                && pair[1].kind == TokenKind::Name
        };
        self.tokens[..self.at]
            .windows(2)
            .rfind(is_start)
            .map(|pair| pair[0].kind)
    }

    /// Whether the definition being read can't end without `= value`.
    pub fn awaits_value(&self) -> bool {
        matches!(self.construct(), Some(TokenKind::Let | TokenKind::Var | TokenKind::Fn))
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

    /// A token's text, fit for a message.
    pub fn shown(&self, distance: isize) -> String {
        excerpt(self.source(distance))
    }

    /// A token's span. Past the last token, it is the place just after it.
    pub fn span(&self, distance: isize) -> Span {
        let end = || Span::empty(self.tokens.last().map_or(0, |last| last.span.end));
        self.token(distance).map_or_else(end, |token| token.span)
    }

    pub fn starts_line(&self) -> bool {
        self.token(0)
            .is_some_and(|token| layout::indent(self.text, token.span.start).is_some())
    }

    /// The space between the token that doesn't fit and the one before it.
    pub fn gap(&self) -> Span {
        let end = self.token(0).map_or(self.text.len() as u32, |token| token.span.start);
        Span { start: self.token(-1).map_or(end, |token| token.span.end), end }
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
        let span = if kind == TokenKind::Missing {
            gap
        } else {
            Span::empty(gap.start)
        };
        Edit { range: self.at..self.at, tokens: vec![Token { kind, span }] }
    }

    /// Puts a token at the start of the statement.
    pub fn prepend(&self, kind: TokenKind) -> Edit {
        Edit {
            range: 0..0,
            tokens: vec![Token { kind, span: Span::empty(self.tokens[0].span.start) }],
        }
    }

    /// Reads the token at a distance as another kind.
    pub fn replace(&self, distance: isize, kind: TokenKind) -> Edit {
        let index = self.at.saturating_add_signed(distance);
        Edit { range: index..index + 1, tokens: vec![Token { kind, span: self.span(distance) }] }
    }
}
