//! Where an input ends, and the statements in it.

use fql_core::syntax::ast::StatementKind;
use fql_core::syntax::{self, TokenKind};

use super::aliases::alias;

/// One statement, or declarations that may refer to each other.
pub struct Unit {
    pub text: String,
    /// How many lines of the input are above it.
    pub lines_above: usize,
}

/// The name and the argument of an input such as `:type 1 + 2`.
pub fn command(input: &str) -> Option<(&str, &str)> {
    let rest = input.trim().strip_prefix(':')?;
    Some(
        rest.split_once(char::is_whitespace)
            .map_or((rest, ""), |(name, rest)| (name, rest.trim())),
    )
}

/// Whether it starts with `|>`, and so goes on from the last query.
pub fn is_continuation(input: &str) -> bool {
    matches!(code(input).next(), Some((TokenKind::Pipe, _)))
}

fn code(text: &str) -> impl Iterator<Item = (TokenKind, usize)> {
    let tokens = syntax::tokens(text).filter(|(kind, _)| *kind != TokenKind::Comment);
    tokens.map(|(kind, span)| (kind, span.range().end))
}

/// Whether there is an open bracket or `if`, or a last word that needs another.
pub fn needs_more(input: &str) -> bool {
    use TokenKind::*;
    if alias(input).is_some() {
        return false;
    }

    let text = command(input).map_or(input, |(name, rest)| if name == "help" { "" } else { rest });
    let kinds: Vec<TokenKind> = code(text).map(|(kind, _)| kind).collect();
    let count = |wanted: TokenKind| kinds.iter().filter(|kind| **kind == wanted).count();
    let may_end = match kinds[..] {
        [] | [.., Semicolon] => true,
        _ if count(If) > count(Else) => false,
        // After these, a keyword is a name.
        [.., Dot | QuestionDot | Dollar, last] if last.is_keyword() => true,
        [.., last] => {
            last.is_number()
                || last.is_closer()
                || matches!(last, Name | String | Date | Timestamp | True | False | Absent)
                || matches!(last, Bang | Question | Begin | Commit | Rollback)
                || matches!(last, Unknown | BadLiteral | Unterminated | ForeignComment)
        }
    };

    !may_end || !syntax::is_complete(text)
}

/// Whether no further line could belong to it.
pub fn is_terminated(input: &str) -> bool {
    let is_closed =
        command(input).is_some() || matches!(code(input).last(), Some((TokenKind::Semicolon, _)));
    is_closed && !needs_more(input)
}

/// Whether an input without its `;` is whole, now that the next line is known.
pub fn ends_before(input: &str, line: &str) -> bool {
    use TokenKind::*;
    let starts_statement = code(line).next().is_some_and(|(kind, _)| {
        kind.is_number()
            || matches!(
                kind,
                Name | String | Date | Timestamp | Dollar | LeftParen | LeftBracket | LeftBrace
            )
            || (kind.is_keyword()
                && !matches!(kind, And | Or | In | Then | Else | Where | References))
    });
    let has_code = code(input).next().is_some();
    // SQLite's `.open` is also an attribute of the line above.
    let goes_on = line.starts_with([' ', '\t'])
        || (has_code && (line.starts_with('.') || line.starts_with("?(")));
    let is_command = command(line).is_some() || (alias(line).is_some() && !goes_on);
    (is_command || (has_code && starts_statement && !goes_on)) && !needs_more(input)
}

/// An input with a syntax error is one unit, so that none of it runs.
pub fn units(input: &str) -> Vec<Unit> {
    let pieces = syntax::split(input);
    let parse = |piece: &syntax::Piece| match &input[piece.span.range()] {
        steps if is_continuation(steps) => syntax::parse_statement(&format!("query\n{steps}")),
        text => syntax::parse_statement(text),
    };
    if pieces
        .iter()
        .any(|piece| piece.error.is_some() || !parse(piece).errors.is_empty())
    {
        return vec![Unit { text: input.trim_end().to_owned(), lines_above: 0 }];
    }

    let declares = |piece: &syntax::Piece| {
        matches!(parse(piece).statement.kind, StatementKind::Decl(_) | StatementKind::Import { .. })
    };

    let unit = |run: &[syntax::Piece]| {
        let start = run[0].span.range().start;
        let end = run[run.len() - 1].span.range().end;
        let (last, length) = code(&input[start..end]).last().unwrap_or((TokenKind::Semicolon, 0));
        let terminator = if last == TokenKind::Semicolon { "" } else { ";" };
        let text = format!("{}{terminator}", &input[start..start + length]);
        Unit { text, lines_above: input[..start].matches('\n').count() }
    };

    pieces.chunk_by(|a, b| declares(a) && declares(b)).map(unit).collect()
}

#[cfg(test)]
mod tests {
    use super::needs_more;

    #[test]
    fn an_input_goes_on_while_it_is_unfinished() {
        for text in ["f(1,", "r |>", "let x =", "1 + # why", "if a then b", ":type [1", "fn f(x) ="]
        {
            assert!(needs_more(text), "{text}");
        }
        for text in ["", "r", "r.type", "f(1))", "begin", "type T = int?", "1 +;", ":help if", ":q"]
        {
            assert!(!needs_more(text), "{text}");
        }
    }
}
