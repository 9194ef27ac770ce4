//! Mends what needs no grammar: malformed literals and unbalanced brackets.

use super::{Report, foreign};
use crate::ast::Span;
use crate::error::{SyntaxError, excerpt};
use crate::lexer::{Token, TokenKind, brackets, layout};

/// The tokens with a placeholder for each malformed literal, and every bracket paired.
pub fn prepare(text: &str, mut tokens: Vec<Token>, report: &mut Report) -> Vec<Token> {
    for token in &mut tokens {
        let source = token.text(text);
        match token.kind {
            TokenKind::Name if is_sql_not(text, *token) => {
                report.add(foreign::capitals(token.span, "not"));
                token.kind = TokenKind::Not;
                continue;
            }
            TokenKind::BadLiteral => report.add(bad_literal(source, token.span)),
            TokenKind::Unterminated => {
                report.add(unterminated(source, token.span));
                // It took the rest of its line, closing brackets included.
                report.guessing = true;
            }
            _ => continue,
        }

        token.kind = TokenKind::Missing;
    }

    Balancer { text, report, balanced: Vec::with_capacity(tokens.len()), open: Vec::new() }
        .run(&tokens)
}

/// The grammar would read `NOT .a` as an attribute of the name `NOT`, and `NOT (a)` as a call.
fn is_sql_not(text: &str, token: Token) -> bool {
    let (before, from) = text.split_at(token.span.start as usize);
    (from.starts_with("NOT .") || from.starts_with("NOT (")) && !before.ends_with(['.', '$'])
}

fn bad_literal(source: &str, span: Span) -> SyntaxError {
    let shown = excerpt(source);
    let (message, hint) = match source.strip_prefix('@') {
        Some(name) if name.starts_with(char::is_alphabetic) => (
            format!("`{shown}` is not a date"),
            format!("read a parameter as `${}`", excerpt(name)),
        ),
        Some(_) => (
            format!("`{shown}` is not a date or a timestamp"),
            "write `@2024-01-31`, `@2024-01-31T10:30` or `@2024-01-31T10:30:00.5`, with no zone"
                .to_owned(),
        ),
        None if source.starts_with(|c: char| c.is_ascii_digit()) => (
            format!("`{shown}` is not a number"),
            "write `1_000`, `0.5` or `1e9`; a name that starts with a digit needs backticks"
                .to_owned(),
        ),
        None => (
            "curly quotes don't make a string".to_owned(),
            "use straight quotes: \"text\"".to_owned(),
        ),
    };

    SyntaxError::new(span, message, hint)
}

fn unterminated(source: &str, span: Span) -> SyntaxError {
    match &source[..1] {
        "`" => SyntaxError::new(
            span,
            "this name's backtick is never closed",
            "end the name with a backtick on the same line",
        ),
        quote => SyntaxError::new(
            span,
            "this string is never closed",
            format!(r"end it with `{quote}` on the same line, and write a line break as `\n`"),
        ),
    }
}

struct Open {
    token: Token,
    index: usize,
    closer: TokenKind,
    /// Neither has it a partner, nor may it hold a `;`.
    ends_at_semicolon: bool,
    /// It has no partner, and opens the arguments of a pipeline's step.
    ends_at_next_step: bool,
}

struct Balancer<'a> {
    text: &'a str,
    report: &'a mut Report,
    balanced: Vec<Token>,
    open: Vec<Open>,
}

impl Balancer<'_> {
    fn run(mut self, tokens: &[Token]) -> Vec<Token> {
        let partners = brackets::partners(tokens);
        for (index, &(mut token)) in tokens.iter().enumerate() {
            let start = token.span.start;
            if let Some(closer) = token.kind.closer() {
                let unclosed = partners[index].is_none();
                let in_step = index >= 2 && tokens[index - 2].kind == TokenKind::Pipe;
                self.open.push(Open {
                    token,
                    index,
                    closer,
                    ends_at_semicolon: unclosed && !brackets::holds_statements(tokens, index),
                    ends_at_next_step: unclosed && in_step,
                });
            } else if token.kind.is_closer() {
                let Some(opener) = partners[index] else {
                    self.stray(token);
                    continue;
                };
                self.close_while(start, |open| open.index > opener as usize);
                token.kind = self.close_with(token);
            } else if token.kind == TokenKind::Semicolon {
                self.close_while(start, |open| open.ends_at_semicolon);
            } else if token.kind == TokenKind::Pipe && layout::indent(self.text, start).is_some() {
                self.close_while(start, |open| open.ends_at_next_step);
            }

            self.balanced.push(token);
        }

        self.close_while(self.text.len() as u32, |_| true);
        self.balanced
    }

    fn fail(&mut self, span: Span, message: String, hint: String) {
        self.report.add(SyntaxError::new(span, message, hint));
        self.report.guessing = true;
    }

    fn stray(&mut self, closer: Token) {
        let message = format!("this `{}` closes nothing", closer.text(self.text));
        self.fail(closer.span, message, "remove it, or add the opening bracket".to_owned());
    }

    /// Closes the innermost bracket, and gives the kind that its closer should have had.
    fn close_with(&mut self, closer: Token) -> TokenKind {
        let Some(open) = self.open.pop().filter(|open| open.closer != closer.kind) else {
            return closer.kind;
        };
        let opener = open.token.text(self.text);
        let found = closer.text(self.text);
        let hint = format!("close it with `{}`", spelling(open.closer));
        self.fail(open.token.span, format!("this `{opener}` is closed by `{found}`"), hint);
        open.closer
    }

    fn close_while(&mut self, offset: u32, test: impl Fn(&Open) -> bool) {
        while let Some(open) = self.open.pop_if(|open| test(open)) {
            let message = format!("this `{}` is never closed", open.token.text(self.text));
            self.fail(open.token.span, message, format!("add the `{}`", spelling(open.closer)));
            self.balanced
                .push(Token { kind: open.closer, span: Span::empty(offset) });
        }
    }
}

pub fn spelling(closer: TokenKind) -> char {
    match closer {
        TokenKind::RightBracket => ']',
        TokenKind::RightBrace => '}',
        _ => ')',
    }
}
