//! Clauses and constraints of SQL and other languages, where they would continue what is written.

use super::Mistake;
use crate::lexer::TokenKind::{
    self, Begin, Colon, Commit, LeftParen, Name, Not, References, Rollback, Where,
};
use crate::parser::failure::{Edit, Failure};

const KEY: &str = "the key stands in the first brackets: `relation people(id: int)`";
const UNIQUE: &str = "declare `index by_name = people |> key_by(.name);`";
const REFERENCE: &str = "use the other relation's name as the type: `owner: people`";
const JOIN: &str = "write `join({a, b}, on: .a.x == .b.y)`, or follow a reference with a dot";

/// A word that continues an expression in another language.
pub fn after_expression(f: &Failure) -> Option<Mistake> {
    // In `a not like b`, the grammar stops after `not`.
    let is_negated = f.is(-1, Not) && f.expects("in");
    let (word, next) = words(f).filter(|_| f.after_expression() || is_negated)?;
    let hint = match (word.as_str(), next.as_str()) {
        // These are built-ins too, before which a `|>` is missing.
        ("join" | "union" | "intersect", "(") => return None,
        ("like", _) if is_negated => "write `not like(text, \"a%\")`",
        ("between", _) if is_negated => "write `x not in low..=high`",
        ("null", _) if is_negated => "write `defined(x)`",
        ("is", "not") | ("notnull", _) => "write `defined(x)`",
        ("is", "distinct") => "write `a != b`, for which absent is a value like any other",
        ("is" | "isnull", _) => {
            "write `not defined(x)` to test for a missing value, or `==` to compare"
        }
        ("like", _) => "write `like(text, \"a%\")`",
        ("ilike", _) => "write `like(lower(text), \"a%\")`",
        ("regexp" | "rlike", _) | ("similar", "to") => "write `matches(text, regex)`",
        ("between", _) => "write `x in low..=high`",
        ("as", _) => "put the name first, as in `total: .a + .b`, or convert with `int(x)`",
        ("desc", _) => "write `sort(desc(.age))`",
        ("asc", _) => "remove it: `sort` ascends unless a key is in `desc(…)`",
        ("nulls", _) => {
            "absent values sort last; to have them first, write `sort(defined(.a), .a)`"
        }
        ("collate", _) => "text is compared by code point; to ignore case, write `lower(text)`",
        ("for", _) => "write `items |> filter(…) |> map(…)`",
        ("from", _) if f.opener().is_some() => {
            "separate arguments with commas; a part of a date is `year(d)` or `month(d)`"
        }
        ("where" | "having", _) => "write `|> filter(.age > 40)`",
        ("limit" | "fetch", _) => "write `|> take(10)`",
        ("offset", _) => "write `|> skip(10)`",
        ("order", "by") => "write `|> sort(.age)`",
        ("group", "by") => "write `|> group(.state)`",
        ("over", _) => {
            "write `people |> sort(.age) |> window(n: row_number())`, inside `group(…) |> map(it |> …)` for partitions"
        }
        ("join", _) => JOIN,
        ("inner" | "cross" | "natural", "join") => JOIN,
        ("left" | "right" | "full", "join" | "outer") => {
            "ask for each entry's partners, which may be none: `people |> map(p => filter(pets, .owner == p.id))`"
        }
        ("on" | "using", _) => {
            "give the condition as an argument: `join({a, b}, on: .a.x == .b.y)`"
        }
        ("union", "all") => "write `concat(a, b)`",
        ("union", _) => "write `union(a, b)`",
        ("intersect", _) => "write `intersect(a, b)`",
        ("except", _) => "write `minus(a, b)`",
        ("returning", _) => "name the write's result: `let id = people |> add({…});`",
        ("elif" | "elsif" | "elseif", _) => "write `else if`",
        ("end", _) => "remove it: `if c then a else b` needs no end",
        ("mod", _) => "write `%`",
        ("div", _) => "write `//`",
        _ => return None,
    };

    Some(misplaced(f, hint))
}

/// A column constraint, or the second word of a type.
pub fn after_type(f: &Failure) -> Option<Mistake> {
    if f.is(0, TokenKind::String) && f.source(-2).eq_ignore_ascii_case("enum") && f.expects("INT") {
        let hint = "write `string where it in [\"draft\", \"sent\"]`";
        return Some(Mistake::new(f.span(-2), "FQL has no `enum`", hint));
    }

    let (word, next) = words(f).filter(|_| !f.after_expression())?;
    let hint = match (word.as_str(), next.as_str()) {
        ("not" | "null", _) => "a value is required, unless its type ends in `?`",
        ("primary", _) => KEY,
        ("default", _) => "write `age: int = 0`",
        ("check" | "constraint", _) => "write `age: int where it >= 0`",
        ("unique", _) => UNIQUE,
        ("references" | "foreign", _) if f.opener().is_some() => REFERENCE,
        ("on", "delete") => {
            "remove it: an entry can't be deleted while another refers to it, so `delete` or `update` those first"
        }
        ("on", "update") => {
            "remove it: a key never changes, and an attribute only when it is written"
        }
        ("auto_increment" | "autoincrement" | "identity", _) => {
            "remove it: `add` fills in a missing key that is a single `int`"
        }
        ("generated" | "as", _) => {
            "write `total := .price * .count` to compute it; `add` fills in a single `int` key by itself"
        }
        ("collate", _) => "remove it: text is compared by code point, and `lower(…)` ignores case",
        ("with" | "without", "time") => {
            "remove it: a `timestamp` has no zone, and text with one is converted to UTC"
        }
        ("precision", _) => "write `float`",
        ("varying", _) => "write `string`",
        ("unsigned", _) => "write `int where it >= 0`",
        _ => return None,
    };

    Some(misplaced(f, hint))
}

/// A constraint among the attributes, whose first word was read as an attribute's name.
pub fn table_constraint(f: &Failure) -> Option<Mistake> {
    if !f.expects(":") || f.after_expression() || !f.is(-1, Name) {
        return None;
    }
    let is_key = f.source(0).eq_ignore_ascii_case("key");
    let hint = match f.source(-1).to_ascii_lowercase().as_str() {
        "primary" if is_key => KEY,
        "foreign" if is_key => REFERENCE,
        "unique" if is_key || f.is(0, LeftParen) => UNIQUE,
        "check" if f.is(0, LeftParen) => {
            "put it after the attributes: `{low: int, high: int} where .low <= .high`"
        }
        _ => return None,
    };
    Some(Mistake::new(f.span(-1), format!("`{}` can't stand here in FQL", f.source(-1)), hint))
}

/// `begin transaction` and its like.
pub fn transaction(f: &Failure) -> Option<Mistake> {
    let is_noise = ["transaction", "work"]
        .iter()
        .any(|word| f.source(0).eq_ignore_ascii_case(word));
    // A keyword in capitals has had its error.
    let is_plain = !f.source(-1).contains(char::is_uppercase);
    if !is_noise || !is_plain || !matches!(f.kind(-1)?, Begin | Commit | Rollback) {
        return None;
    }
    let hint = format!("write `{};`", f.source(-1));
    Some(misplaced(f, &hint).with_fix(Edit::delete(f.at..f.at + 1)))
}

/// The word that doesn't fit and the token after it, in lower case, unless it labels a value.
fn words(f: &Failure) -> Option<(String, String)> {
    let is_word = matches!(f.kind(0)?, Name | Where | Not | References);
    (is_word && !f.is(1, Colon) && !f.expects("NAME"))
        .then(|| (f.source(0).to_ascii_lowercase(), f.source(1).to_ascii_lowercase()))
}

fn misplaced(f: &Failure, hint: &str) -> Mistake {
    Mistake::new(f.span(0), format!("`{}` can't stand here in FQL", f.source(0)), hint)
}
