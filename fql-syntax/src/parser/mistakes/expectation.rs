//! The message for a mistake that no rule knows: what was due, in plain words.

use std::string::String;

use super::Mistake;
use crate::error::excerpt;
use crate::lexer::TokenKind::*;
use crate::parser::failure::Failure;
use crate::parser::prepare::spelling;

pub fn describe(f: &Failure) -> Mistake {
    let (wanted, hint) = wanted(f);
    match (f.token(0), f.token(-1)) {
        (Some(_), _) => {
            Mistake::new(f.span(0), format!("expected {wanted}, found `{}`", f.shown(0)), hint)
        }
        (None, Some(_)) => {
            Mistake::new(f.span(-1), format!("expected {wanted} after `{}`", f.shown(-1)), hint)
        }
        (None, None) => Mistake::new(f.span(0), "expected a statement", hint),
    }
}

fn wanted(f: &Failure) -> (String, String) {
    let plain = |wanted: &str, hint: &str| (wanted.to_owned(), hint.to_owned());
    if f.expects_expression() {
        return plain("an expression", &operand_hint(f));
    } else if f.expects_type() {
        return plain("a type", "write one such as `int`, `string?`, `[int]` or `{name: string}`");
    } else if f.is(-1, Import) {
        return plain("a path in quotes", "write `import \"schema.fql\";`");
    } else if f.is(-1, Not) {
        return plain("`in`", "write `a not in b`, or `not` before the whole condition");
    } else if f.expects("INT") {
        return plain("a whole number", "write `decimal(10, 2)`");
    } else if f.expects("relation") {
        return plain("a declaration", "a `database` holds only declarations");
    } else if f.expects("NAME") {
        return plain("a name", "a name starts with a letter or `_`, or stands in backticks");
    } else if f.expects(",") {
        let closer = f
            .opener()
            .and_then(|at| f.tokens[at].kind.closer())
            .map_or(')', spelling);
        return match f.expects(":") && !f.after_expression() {
            true => plain("`:` and a type", "write `name: string`"),
            false => (format!("`,` or `{closer}`"), "separate the items with commas".to_owned()),
        };
    }

    let in_header = !f.after_expression() && !f.expects("?") && !f.expects("where");
    let due = ["=", ":", "(", "{"].into_iter().find(|terminal| f.expects(terminal));
    match due {
        Some(terminal) if in_header || terminal == "=" && f.awaits_value() => {
            plain(&format!("`{terminal}`"), form(f))
        }
        _ if f.expects(";") => plain("`;`", "write `(let a = 1; let b = 2; a + b)`"),
        _ if f.expects("]") => plain("`]`", "a list's type has one element type: `[int]`"),
        _ if f.expects(")") => plain("`)`", "close the bracket here"),
        _ if f.after_expression() && f.is(0, Name) && f.is(1, LeftParen) => plain(
            "an operator or `;`",
            "put `|>` before a pipeline's step, or `;` after a statement",
        ),
        _ if f.after_expression() => plain(
            "an operator or `;`",
            "join the two with an operator, or end the statement with `;`",
        ),
        _ => plain("`;`", form(f)),
    }
}

fn operand_hint(f: &Failure) -> String {
    match (f.kind(-1), f.kind(0)) {
        (Some(Pipe), _) => "write the next step, as in `|> filter(.age > 40)`".to_owned(),
        (Some(LeftParen), Some(RightParen)) if f.is(-2, In) => "the empty list is `[]`".to_owned(),
        (Some(LeftParen), Some(RightParen)) => {
            "`()` is no value; a lambda needs a parameter, as in `_ => 1`".to_owned()
        }
        (Some(Range | RangeInclusive), _) | (_, Some(Range | RangeInclusive)) => {
            "a range has two ends: `1..10`".to_owned()
        }
        (None, Some(Pipe)) => "remove the `;` before it, so that the pipeline goes on".to_owned(),
        (None | Some(Comma), Some(_)) => format!("remove the `{}`", f.shown(0)),
        (None, None) => "write an expression, such as `1 + 1`".to_owned(),
        (Some(_), _) => format!("write a value after `{}`", excerpt(f.source(-1))),
    }
}

/// An example of the construct that is being read.
pub fn form(f: &Failure) -> &'static str {
    match f.construct() {
        Some(Let) => "write `let name = value;`",
        Some(Var) => "write `var name = value;`",
        Some(Param) => "write `param name: int = 42;`",
        Some(Type) => "write `type Point = {x: int, y: int};`",
        Some(Index) => "write `index by_name = people |> key_by(.name);`",
        Some(View) => "write `view adults = people |> filter(.age >= 18);`",
        Some(Relation) => "write `relation people(id: int) -> {name: string};`",
        Some(References) => "write `references likes(who, whom)`",
        Some(Fn) => "write `fn twice(x: int) -> int = x * 2;`",
        Some(Database) => "write `database eu { relation shops(id: int); };`",
        _ => "end the statement with `;`",
    }
}
