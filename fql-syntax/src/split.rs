//! Cuts a file into statements without parsing it.
//!
//! In a correct file the cuts are the `;` outside brackets. In a broken one, layout decides where
//! an unfinished statement stops, so that it doesn't swallow those below it.

use crate::SyntaxError;
use crate::ast::Span;
use crate::lexer::{Token, TokenKind, brackets, code_tokens, layout};
use crate::parser::foreign;

/// The text of one statement.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Piece {
    /// From the comments directly above the statement to its `;`, or without one up to the next
    /// piece or the end of the file.
    pub span: Span,
    /// A missing `;`, in the file's offsets.
    pub error: Option<SyntaxError>,
}

pub fn split(text: &str) -> Vec<Piece> {
    let tokens = code_tokens(text);
    let file = File { text, partners: brackets::partners(&tokens), tokens: &tokens };
    let piece_start = |index: usize| match tokens.get(index) {
        Some(token) => layout::doc_start(text, token.span.start),
        None => text.len() as u32,
    };

    let mut pieces = Vec::new();
    let mut first = 0;
    while first < tokens.len() {
        if tokens[first].kind == TokenKind::Semicolon {
            first += 1;
            continue;
        }

        let (next, error) = Scan::new(&file, first).run();
        let last = tokens[next - 1];
        let end = if last.kind == TokenKind::Semicolon {
            last.span.end
        } else {
            piece_start(next)
        };

        let start = piece_start(first);
        pieces.push(Piece { span: Span { start, end: end.max(last.span.end) }, error });
        first = next;
    }

    pieces
}

/// Whether a REPL should run the text rather than read on: it has no open bracket, and doesn't
/// end inside a string. A mistake that no further line could mend counts as complete.
pub fn is_complete(text: &str) -> bool {
    let mut open = Vec::new();
    for (kind, span) in crate::tokens(text) {
        if kind == TokenKind::Unterminated {
            return (span.end as usize) < text.len();
        } else if kind.is_closer() && open.pop() != Some(kind) {
            return true;
        }
        open.extend(kind.closer());
    }
    open.is_empty()
}

struct File<'a> {
    text: &'a str,
    tokens: &'a [Token],
    partners: Vec<Option<u32>>,
}

impl File<'_> {
    fn kind(&self, index: usize) -> Option<TokenKind> {
        self.tokens.get(index).map(|token| token.kind)
    }

    fn indent(&self, index: usize) -> Option<usize> {
        layout::indent(self.text, self.tokens.get(index)?.span.start)
    }

    /// Whether a keyword here can only be the start of a statement.
    fn has_statement_keyword(&self, index: usize) -> bool {
        let next = self.kind(index + 1);
        match self.tokens[index].kind {
            TokenKind::Import => next == Some(TokenKind::String),
            kind if kind.is_transaction() => matches!(next, None | Some(TokenKind::Semicolon)),
            kind => kind.starts_definition() && next == Some(TokenKind::Name),
        }
    }
}

/// An open bracket. Its flags also cover the brackets around it.
#[derive(Clone, Copy, Default)]
struct Open {
    index: usize,
    /// A closer comes somewhere.
    closed: bool,
    /// A closer comes for a bracket in which `;` is legal.
    closed_holder: bool,
    /// The innermost bracket in which `;` is legal.
    holder: Option<TokenKind>,
}

/// The search for one statement's end.
struct Scan<'a> {
    file: &'a File<'a>,
    /// The first token that is no comment.
    first: usize,
    margin: usize,
    /// Another language's statement, whose lines mean nothing to us.
    foreign: bool,
    open: Vec<Open>,
    /// Whether a `let` has come since the last `;`.
    in_binding: bool,
}

impl<'a> Scan<'a> {
    fn new(file: &'a File<'a>, mut first: usize) -> Self {
        while file.kind(first) == Some(TokenKind::ForeignComment) {
            first += 1;
        }
        let margin = file.indent(first).unwrap_or(0);
        let foreign = foreign::statement(file.text, &file.tokens[first..]).is_some();
        Scan { file, first, margin, foreign, open: Vec::new(), in_binding: false }
    }

    /// The index after the statement's last token, and the error if only its `;` is missing.
    fn run(mut self) -> (usize, Option<SyntaxError>) {
        let tokens = self.file.tokens;
        let mut previous: Option<Token> = None;
        for (index, &token) in tokens.iter().enumerate().skip(self.first) {
            if let Some(last) = previous.filter(|&last| self.starts_statement(last, index)) {
                let finished = self.open.is_empty() && !self.foreign && may_end_statement(last);
                return (index, finished.then(|| SyntaxError::missing_semicolon(last.span.end)));
            }

            match token.kind {
                TokenKind::ForeignComment => continue,
                _ if self.has_semicolon(token) && !self.is_inside(index + 1, self.in_binding) => {
                    return (index + 1, None);
                }
                TokenKind::Semicolon => self.in_binding = false,
                TokenKind::Let => self.in_binding = index > self.first,
                kind if kind.is_opener() => self.push(index),
                kind if kind.is_closer() => self.pop(index),
                _ => {}
            }

            previous = Some(token);
        }

        (tokens.len(), None)
    }

    fn push(&mut self, index: usize) {
        let outer = self.open.last().copied().unwrap_or_default();
        let closed = self.file.partners[index].is_some();
        let holds = brackets::holds_statements(self.file.tokens, index);
        self.open.push(Open {
            index,
            closed: outer.closed || closed,
            closed_holder: outer.closed_holder || (closed && holds),
            holder: if holds { self.file.kind(index) } else { outer.holder },
        });
    }

    fn pop(&mut self, closer: usize) {
        let Some(opener) = self.file.partners[closer] else {
            return;
        };
        while self.open.pop_if(|open| open.index >= opener as usize).is_some() {}
    }

    fn at_margin(&self, index: usize) -> bool {
        self.file.indent(index).is_some_and(|indent| indent <= self.margin)
            && !self.file.kind(index).is_some_and(TokenKind::is_closer)
    }

    /// A `;`, or an unclosed string that has taken the one at the end of its line.
    fn has_semicolon(&self, token: Token) -> bool {
        token.kind == TokenKind::Semicolon
            || (token.kind == TokenKind::Unterminated
                && token.text(self.file.text).trim_end().ends_with(';'))
    }

    /// Whether the token, which looks like a statement's first, belongs in the open brackets.
    fn is_inside(&self, index: usize, fits_block: bool) -> bool {
        let Some(open) = self.open.last() else { return false };
        let fits_holder = match open.holder {
            Some(TokenKind::LeftBrace) => {
                self.file.kind(index).is_some_and(TokenKind::starts_declaration)
            }
            Some(_) => fits_block,
            None => false,
        };
        open.closed_holder || ((open.closed || fits_holder) && !self.at_margin(index))
    }

    /// Whether a new statement starts at the token, though no `;` has ended this one.
    fn starts_statement(&self, previous: Token, index: usize) -> bool {
        let file = self.file;
        let kind = file.tokens[index].kind;
        let after_end = may_end_statement(previous) || previous.kind == TokenKind::Unterminated;
        if file.has_statement_keyword(index) {
            return match file.indent(index) {
                Some(_) => !self.is_inside(index, kind == TokenKind::Let),
                None => {
                    after_end && self.open.is_empty() && !self.foreign && index > self.first + 1
                }
            };
        }

        let starts_expression = kind.only_starts_operand()
            || (kind == TokenKind::Not && file.kind(index + 1) != Some(TokenKind::In));
        if !after_end || !starts_expression || self.foreign || file.indent(index).is_none() {
            return false;
        }

        match self.open.last() {
            Some(open) => !open.closed && self.at_margin(index),
            None if kind == TokenKind::LeftBrace => !self.awaits_body(previous, index),
            // An indented `name:` is an item whose opening bracket is missing.
            None if file.kind(index + 1) == Some(TokenKind::Colon) => self.at_margin(index),
            None => !foreign::is_connective(file.tokens[index].text(file.text)),
        }
    }

    /// Whether a `{` on a line of its own belongs to the declaration above it.
    fn awaits_body(&self, previous: Token, index: usize) -> bool {
        let after_header = match self.file.tokens[self.first].kind {
            TokenKind::Relation | TokenKind::Fn => {
                self.file.partners.get(self.first + 2) == Some(&Some(index as u32 - 1))
            }
            _ => previous.kind == TokenKind::Name && index == self.first + 2,
        };
        after_header && self.file.tokens[self.first].kind.starts_declaration()
    }
}

fn may_end_statement(token: Token) -> bool {
    let kind = token.kind;
    (kind.ends_operand() && kind != TokenKind::Unterminated)
        || kind.is_transaction()
        || kind == TokenKind::Question
}
