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

    let extent = tokens
        .first()
        .zip(tokens.last())
        .map(|(first, last)| first.span.to(last.span));
    let kind = if let Some(error) = foreign::statement(text, &tokens) {
        report.add(error);
        StatementKind::Error
    } else if tokens.is_empty() && !report.errors.is_empty() {
        StatementKind::Error
    } else {
        parse_with_repairs(text, prepare::prepare(text, tokens, &mut report), &mut report)
    };

    let mut span = extent.unwrap_or_default();
    if !report.errors.is_empty() {
        // What was left out may stand anywhere up to the end.
        span.end = text.len() as u32;
    }

    report.errors.sort_by_key(|error| error.span);
    let statement = Statement { kind, span, doc: layout::doc(text, span.start) };
    Parsed { statement, errors: report.errors, comments }
}

fn parse_with_repairs(text: &str, mut tokens: Vec<Token>, report: &mut Report) -> StatementKind {
    for repairs in 0..=MAX_REPAIRS {
        let mut builder = Builder::new(text);
        let result = run_grammar(&mut builder, &tokens);
        if let Some(span) = builder.too_deep {
            report.errors = vec![too_deep(span)];
            return StatementKind::Error;
        }

        for error in builder.errors.into_iter() {
            report.add(error);
        }

        let at = match result {
            Ok(kind) => return kind,
            Err((at, _)) => at,
        };
        let failure =
            Failure { text, tokens: &tokens, at, expected: expected(text, &tokens[..at]) };
        let mistake = mistakes::diagnose(&failure);

        // Even a certain fix can leave a rest that is the same mistake's, as in `a = b = c`.
        if repairs == 0 || mistake.fix.is_some() {
            report.add(mistake.error);
        }

        report.guessing |= mistake.fix.is_none();
        let Some(edit) = mistake.fix.or_else(|| repair::guess(&failure)) else {
            break;
        };
        edit.apply(&mut tokens);
    }

    repair::header_only(text, &tokens)
}

/// The tree, or the index of the token that doesn't fit with the terminals that would.
fn run_grammar<'t>(
    builder: &mut Builder,
    tokens: impl IntoIterator<Item = &'t Token>,
) -> Result<StatementKind, (usize, Vec<String>)> {
    let mut read = 0;
    let input = tokens.into_iter().inspect(|_| read += 1);
    let result = grammar::StatementParser::new()
        .parse(builder, input.map(|&token| (token.span.start, token, token.span.end)));
    result.map_err(|error| match error {
        ParseError::UnrecognizedEof { expected, .. } => (read, expected),
        ParseError::UnrecognizedToken { expected, .. } => (read - 1, expected),
        _ => (read - 1, Vec::new()),
    })
}

/// Every terminal that can follow the tokens. The parser may reduce on a wrong token before it
/// fails, and then knows only some. It stops at once at a token that the grammar doesn't have.
fn expected(text: &str, tokens: &[Token]) -> Vec<String> {
    let stop = Token { kind: TokenKind::Unknown, span: Span::default() };
    let result = run_grammar(&mut Builder::new(text), tokens.iter().chain([&stop]));
    result.err().map(|(_, expected)| expected).unwrap_or_default()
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
