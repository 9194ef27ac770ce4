//! One statement's text to its tree.
//!
//! The grammar knows only correct statements. Where it stops, [`mistakes`] says what is wrong and
//! the tokens are repaired, by the known fix or by a guess, and parsed again.

mod builder;
mod failure;
pub mod foreign;
mod mistakes;
mod prepare;
mod repair;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, unused_imports)]
    grammar,
    "/parser/grammar.rs"
);

use lalrpop_util::ParseError;

use crate::SyntaxError;
use crate::ast::{Span, Statement, StatementKind};
use crate::lexer::{Token, TokenKind, Tokens, layout};
use builder::Builder;
use failure::Failure;

/// The most levels that a tree may have. Each step of a pipeline or a chain of operators is one.
pub const MAX_DEPTH: usize = 1200;

/// Each repair costs a parse, so their number is bounded to keep the time linear.
const MAX_REPAIRS: usize = 24;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Parsed {
    pub statement: Statement,
    /// In source order. With any, the tree is a best guess at what was meant.
    pub errors: Vec<SyntaxError>,
    pub comments: Vec<Span>,
}

/// Parses the text of one [`crate::Piece`]. Spans count from the start of that text.
pub fn parse_statement(piece_text: &str) -> Parsed {
    let mut report = Report::default();
    let mut comments = Vec::new();
    let mut tokens = Vec::new();
    for token in Tokens::new(piece_text) {
        match token.kind {
            TokenKind::Comment => comments.push(token.span),
            TokenKind::ForeignComment => report.add(foreign::comment(piece_text, token)),
            _ => tokens.push(token),
        }
    }
    let semicolon = tokens.pop_if(|last| last.kind == TokenKind::Semicolon);
    let text = semicolon.map_or(piece_text, |last| &piece_text[..last.span.start as usize]);

    let kind = if let Some(error) = foreign::statement(text, &tokens) {
        report.add(error);
        StatementKind::Error
    } else if tokens.is_empty() && !report.errors.is_empty() {
        StatementKind::Error
    } else {
        tokens = prepare::prepare(text, tokens, &mut report);
        parse_with_repairs(text, &mut tokens.clone(), &mut report)
    };
    let span = match (tokens.first(), tokens.last()) {
        (Some(first), Some(last)) if report.errors.is_empty() => first.span.to(last.span),
        // What was left out may stand anywhere up to the end.
        (Some(first), _) => first.span.to(Span::empty(text.len() as u32)),
        _ => Span::default(),
    };
    report.errors.sort_by_key(|error| error.span);
    let statement = Statement { kind, span, doc: layout::doc(text, span.start) };
    Parsed { statement, errors: report.errors, comments }
}

fn parse_with_repairs(text: &str, tokens: &mut Vec<Token>, report: &mut Report) -> StatementKind {
    for _ in 0..=MAX_REPAIRS {
        let mut builder = Builder::new(text);
        let mut read = 0;
        let input = tokens.iter().inspect(|_| read += 1);
        let result = grammar::StatementParser::new()
            .parse(&mut builder, input.map(|&token| (token.span.start, token, token.span.end)));
        if let Some(span) = builder.too_deep {
            report.errors = vec![too_deep(span)];
            return StatementKind::Error;
        }
        builder.errors.into_iter().for_each(|error| report.add(error));
        let (at, expected) = match result {
            Ok(kind) => return kind,
            Err(ParseError::UnrecognizedEof { expected, .. }) => (tokens.len(), expected),
            Err(ParseError::UnrecognizedToken { expected, .. }) => (read - 1, expected),
            Err(_) => (read - 1, Vec::new()),
        };
        let failure = Failure { text, tokens, at, expected };
        let mistake = mistakes::diagnose(&failure);
        report.add(mistake.error);
        report.guessing |= mistake.fix.is_none();
        let Some(edit) = mistake.fix.or_else(|| repair::guess(&failure)) else { break };
        edit.apply(tokens);
    }
    repair::header_only(text, tokens)
}

fn too_deep(span: Span) -> SyntaxError {
    let message = format!("this is nested or chained more than {MAX_DEPTH} levels deep");
    let hint = "name parts of it with `let`, or put many values in a list";
    SyntaxError { too_deep: true, ..SyntaxError::new(span, message, hint) }
}

/// A statement's errors, with one for each mistake.
#[derive(Default)]
struct Report {
    errors: Vec<SyntaxError>,
    /// After a guessed repair, a further error may be of our own making.
    guessing: bool,
}

impl Report {
    fn add(&mut self, error: SyntaxError) {
        let is_new = !self.errors.iter().any(|known| known.message == error.message);
        if is_new && !self.guessing && self.errors.len() < MAX_REPAIRS {
            self.errors.push(error);
        }
    }
}
