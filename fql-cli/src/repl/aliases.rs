//! What other shells call the REPL's commands: `exit`, `help NAME`, `\q`, `.tables` and their like.

use fql_core::syntax::{self, TokenKind};

/// SQLite's commands that have no counterpart in the REPL.
const FOREIGN: [&str; 9] =
    [".dump", ".headers", ".import", ".mode", ".open", ".output", ".read", ".save", ".timer"];

/// An input that stands for the command `:command argument`.
#[derive(Debug, PartialEq, Eq)]
pub struct Alias<'a> {
    pub command: &'a str,
    pub argument: &'a str,
    /// The word that a program could declare. If it has, the input is FQL.
    pub name: Option<&'a str>,
}

pub fn alias(input: &str) -> Option<Alias<'_>> {
    let code = without_trivia(input).filter(|code| !code.contains('\n'))?;
    let word_end = code.find([' ', '\t', '(']).unwrap_or(code.len());
    let (word, rest) = code.split_at(word_end);

    // Python's `exit()` and `help(take)`.
    let rest = rest.trim();
    let rest = rest
        .strip_prefix('(')
        .and_then(|it| it.strip_suffix(')'))
        .unwrap_or(rest)
        .trim();
    let rest = rest.trim_matches(['"', '\'']);
    let is_one_word = !rest.contains([' ', '\t', '(', '|']);

    let lowercase = word.to_ascii_lowercase();
    let (command, argument) = match (lowercase.as_str(), rest) {
        ("exit" | "quit" | "\\q" | "\\quit" | ".exit" | ".quit" | ".q", "") => ("quit", ""),
        ("help" | "?" | "\\?" | "\\h" | "\\help" | ".help", _) if is_one_word => ("help", rest),
        (".tables" | ".schema" | "\\d" | "\\dt", "") => ("type", "db"),
        ("show", _) if rest.eq_ignore_ascii_case("tables") => ("type", "db"),
        (".schema" | "\\d" | "\\dt" | "describe", _) if is_one_word && !rest.is_empty() => {
            ("help", rest)
        }
        // The answer to a command that doesn't exist lists those that do.
        (other, _) if other.starts_with('\\') || FOREIGN.contains(&other) => (word, rest),
        _ => return None,
    };

    let name = word.starts_with(char::is_alphabetic).then_some(word);
    Some(Alias { command, argument, name })
}

/// From the first token to the last, without comments around them or a last `;`.
fn without_trivia(input: &str) -> Option<&str> {
    let is_code = |kind: TokenKind| !matches!(kind, TokenKind::Comment | TokenKind::Semicolon);
    let mut spans = syntax::tokens(input)
        .filter(|(kind, _)| is_code(*kind))
        .map(|(_, span)| span);
    let first = spans.next()?;
    Some(&input[first.to(spans.last().unwrap_or(first)).range()])
}
