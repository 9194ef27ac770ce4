//! Statements and comments that were written in another language.

use crate::SyntaxError;
use crate::ast::Span;
use crate::lexer::{Token, TokenKind, layout};

pub const QUERY: &str = "a query is a pipeline: `people |> filter(.age > 40) |> select(.name)`";
const RELATION: &str = "declare `relation people(id: int) -> {name: string};`";
const FUNCTION: &str = "declare `fn twice(x: int) = x * 2;`";

/// The first word, the second where it matters, the language and what FQL has instead.
const STATEMENTS: &[(&str, &str, &str, &str)] = &[
    ("select", "", "SQL", QUERY),
    ("from", "", "SQL", QUERY),
    ("with", "", "SQL", "name a query with `let adults = people |> filter(.age >= 18);`"),
    ("insert", "", "SQL", "write `people |> add({name: \"Ada\"});`"),
    ("update", "", "SQL", "write `people |> filter(.id == 1) |> update(age: 50);`"),
    ("delete", "", "SQL", "write `people |> filter(.id == 1) |> delete;`"),
    ("truncate", "", "SQL", "write `delete(people);`"),
    ("create", "view", "SQL", "declare `view adults = people |> filter(.age >= 18);`"),
    ("create", "index", "SQL", "declare `index by_age = people |> group(.age);`"),
    ("create", "unique", "SQL", "declare `index by_name = people |> key_by(.name);`"),
    ("create", "", "SQL", RELATION),
    ("table", "", "SQL", RELATION),
    ("alter", "", "SQL", "change the relation's declaration, and run `fql migrate`"),
    ("unique", "index", "SQL", "declare `index by_name = people |> key_by(.name);`"),
    ("describe", "", "SQL", "`fql schema` shows the declarations"),
    ("explain", "", "SQL", "`fql explain` shows a program's plan"),
    ("start", "transaction", "SQL", "write `begin;`"),
    ("merge", "into", "SQL", "write `people |> upsert(…);`"),
    ("replace", "into", "SQL", "write `people |> upsert(…);`"),
    ("drop", "", "SQL", "write `drop(db.people);`"),
    ("show", "", "SQL", "`keys(db)` lists the relations"),
    ("def", "", "Python", FUNCTION),
    ("for", "", "a loop", "write `people |> map(…)`, or `people |> update(…)` to change them"),
    ("while", "", "a loop", "write a `fn` that calls itself, or use `closure`"),
    ("return", "", "not needed", "a function's body is one expression: `fn twice(x) = x * 2;`"),
    ("function", "", "JavaScript", FUNCTION),
    ("const", "", "JavaScript", "write `let x = 1;`"),
    ("struct", "", "Rust", "declare `type Point = {x: int, y: int};`"),
];

/// The error for a statement that starts with another language's keyword. All of these are plain
/// names in FQL, so the tokens after the word must show that it isn't used as one.
pub fn statement(text: &str, tokens: &[Token]) -> Option<SyntaxError> {
    let [first @ Token { kind: TokenKind::Name, .. }, second, rest @ ..] = tokens else {
        return None;
    };

    let word = first.text(text);
    let &(_, _, language, hint) = STATEMENTS.iter().find(|(one, two, ..)| {
        word.eq_ignore_ascii_case(one)
            && (two.is_empty() || second.text(text).eq_ignore_ascii_case(two))
    })?;

    let is_from = |token: &Token| token.text(text).eq_ignore_ascii_case("from");
    let is_foreign = match second.kind {
        // `select * from t`, but not `select * from` or `select * from + 1`.
        TokenKind::Star => {
            matches!(rest, [from, table, ..] if is_from(from) && table.kind == TokenKind::Name)
        }
        kind if layout::indent(text, second.span.start).is_some() => {
            kind == TokenKind::Name && word.eq_ignore_ascii_case("select")
        }
        kind => kind.is_atom() || kind.starts_definition(),
    };

    let message = match language {
        "a loop" => format!("FQL has no `{word}` loop"),
        "not needed" => format!("FQL has no `{word}`"),
        _ => format!("`{word}` starts a statement in {language}, but not in FQL"),
    };
    is_foreign.then(|| SyntaxError::new(first.span, message, hint))
}

/// Whether the word continues an expression in SQL, so that a line it starts is no new statement.
pub fn is_connective(word: &str) -> bool {
    ["AND", "OR", "THEN", "ELSE", "WHERE", "ORDER", "GROUP", "LIMIT", "WHEN", "END", "elif"]
        .contains(&word)
}

pub fn capitals(span: Span, keyword: &str) -> SyntaxError {
    SyntaxError::new(span, "keywords are written in lower case", format!("write `{keyword}`"))
}

pub fn comment(text: &str, token: Token) -> SyntaxError {
    let marker = &token.text(text)[..2];
    let hint = match marker {
        "/*" => "start each line of a comment with `#`",
        "//" => "start a comment with `#`; `//` is division to a whole number",
        _ => "start a comment with `#`",
    };
    SyntaxError::new(token.span, format!("`{marker}` doesn't start a comment"), hint)
}
