//! Dots, colons, brackets and separators that are wrong or missing.

use std::borrow::Cow;

use super::Mistake;
use super::expectation::form;
use crate::SyntaxError;
use crate::ast::Span;
use crate::error::excerpt;
use crate::lexer::Token;
use crate::lexer::TokenKind::*;
use crate::lexer::quoting::{quote_name, unquote_string};
use crate::parser::failure::{Edit, Failure};

/// `.`, `?.` or `$` without a name.
pub fn after_dot(f: &Failure) -> Option<Mistake> {
    let dot = f.kind(-1).filter(|&kind| kind.is_dot() || kind == Dollar)?;
    let span = f.span(-1);
    let shown = f.shown(0);
    let before_number = f.kind(0).is_some_and(|kind| kind.is_number());
    let has_receiver = f.kind(-2).is_some_and(|kind| kind.ends_operand());
    Some(if dot == Dollar {
        let hint = "declare `param n: int;`, and read it as `$n`";
        Mistake::new(span, "expected a parameter's name after `$`", hint)
    } else if before_number && has_receiver {
        let hint = format!("read a position with a call: `items({shown})`");
        Mistake::new(span.to(f.span(0)), "an attribute's name can't be a number", hint)
    } else if before_number {
        let span = span.to(f.span(0));
        let number =
            Edit { range: f.at - 1..f.at + 1, tokens: vec![Token { kind: Missing, span }] };
        Mistake::new(span, "a number needs a digit before its point", format!("write `0.{shown}`"))
            .with_fix(number)
    } else if f.is(-2, Int) {
        let hint = format!("write `{}.0`", f.shown(-2));
        Mistake::new(span, "a number needs a digit after its point", hint)
            .with_fix(Edit::delete(f.at - 1..f.at))
    } else {
        let hint = match f.kind(0) {
            Some(String) => "put an unusual name in backticks: .`unit price`",
            Some(LeftParen | LeftBracket) => "write `f?(x)` to call what may be undefined",
            _ => "write an attribute's name directly after it, as in `.age`",
        };
        Mistake::new(span, format!("expected a name after `{}`", f.source(-1)), hint)
    })
}

/// The wrong sign between the parts of a definition.
pub fn declaration(f: &Failure) -> Option<Mistake> {
    let kind = f.kind(0)?;
    if f.after_expression() || f.expects("NAME") {
        return None;
    }

    let (sign, meant) = match kind {
        Equals if f.expects(":=") => {
            let hint = "write `name: int = 0` for a default, or `name := …` to compute it";
            let mistake = Mistake::new(f.span(0), "this attribute has no type", hint);
            return Some(mistake.with_fix(f.replace(0, Assign)));
        }
        Question if f.expects(":") => {
            let mistake =
                Mistake::new(f.span(0), "`?` goes after the type", "write `name: string?`");
            return Some(mistake.with_fix(Edit::delete(f.at..f.at + 1)));
        }
        LeftBrace if f.construct() == Some(Fn) && f.expects("=") => {
            let mistake =
                Mistake::new(f.span(0), "a function's body follows `=`, without braces", form(f));
            return Some(mistake);
        }
        LeftBrace if f.expects("->") => {
            let mistake = Mistake::new(f.span(0), "missing `->` before the attributes", form(f));
            return Some(mistake.with_fix(f.insert(Arrow)));
        }
        Name | LeftBracket | LeftBrace if f.expects(":") && !f.expects("=") && !f.is(1, Colon) => {
            let hint = format!("write `{}: …`, with the name first", f.shown(-1));
            let mistake = Mistake::new(f.span(0), "missing `:` before the type", hint);
            return Some(mistake.with_fix(f.insert(Colon)));
        }
        Assign | Eq | FatArrow if f.expects("=") => ("=", Equals),
        Colon | FatArrow | Equals if f.expects("->") => ("->", Arrow),
        _ => return None,
    };

    let message = format!("expected `{sign}`, found `{}`", f.source(0));
    Some(Mistake::new(f.span(0), message, form(f)).with_fix(f.replace(0, meant)))
}

/// A `:` after something that is no name, or where no name is given.
pub fn colon(f: &Failure) -> Option<Mistake> {
    let distance = if f.is(0, Colon) { -1 } else { 0 };
    if !f.is(distance + 1, Colon) {
        return None;
    }

    let starts_item = f
        .kind(distance - 1)
        .is_some_and(|kind| kind.is_opener() || kind == Comma);
    if f.is(distance, String) && starts_item {
        let Span { start, end } = f.span(distance);
        let name = unquote_string(f.source(distance)).unwrap_or_default();
        let hint = match quote_name(&name) {
            Cow::Borrowed(plain) => format!("write `{}: …`", excerpt(plain)),
            Cow::Owned(quoted) => format!("put it in backticks: {}", excerpt(&quoted)),
        };
        let mut fix = f.replace(distance, Name);
        fix.tokens[0].span = Span { start: start + 1, end: end - 1 };
        return Some(Mistake::new(f.span(distance), "a name takes no quotes", hint).with_fix(fix));
    }

    if distance == 0 || !f.after_expression() {
        return None;
    }

    Some(if f.at == 1 && f.is(-1, Name) {
        let hint = format!("write `let {}: int = …`", f.shown(-1));
        Mistake::new(f.span(0), "a definition starts with `let`", hint).with_fix(f.prepend(Let))
    } else if f.is(-1, Name)
        && f.is(-2, Dot)
        && f.kind(-3).is_some_and(|kind| kind.is_opener() || kind == Comma)
    {
        let hint = format!("write `{}: …`", f.shown(-1));
        Mistake::new(f.span(-2), "the name before `:` takes no dot", hint)
            .with_fix(Edit::delete(f.at - 2..f.at - 1))
    } else {
        let hint =
            "`name: value` stands in a call or in `{…}`; a lambda's parameters have no types";
        Mistake::new(f.span(0), "`:` can't stand here", hint)
    })
}

/// `r[1]`, `int[]` and `list<int>`.
pub fn brackets(f: &Failure) -> Option<Mistake> {
    let follows_directly = f.gap().start == f.gap().end && !f.expects("NAME");
    match f.kind(0)? {
        LeftBracket if f.after_expression() && (follows_directly || !f.expects(",")) => {
            let end = f.find(f.at + 1, |_| false);
            let mut tokens = f.tokens.get(f.at..=end)?.to_vec();
            tokens[0].kind = LeftParen;
            tokens[end - f.at].kind = RightParen;
            let hint =
                "read a relation or a list by calling it, as in `r(1)`; `take` and `skip` slice";
            let mistake = Mistake::new(
                f.span(0).to(f.tokens[end].span),
                "`[…]` doesn't look up a value",
                hint,
            );
            let is_slice = tokens.iter().any(|token| token.kind == Colon);
            Some(Mistake {
                fix: (!is_slice).then_some(Edit { range: f.at..end + 1, tokens }),
                ..mistake
            })
        }
        LeftBracket | Lt if follows_directly && !f.after_expression() => Some(Mistake::new(
            f.span(0),
            format!("a type takes no `{}` after it", f.source(0)),
            "write `[int]` for a list, and `int?` for an optional",
        )),
        _ => None,
    }
}

pub fn separator(f: &Failure) -> Option<Mistake> {
    let kind = f.kind(0)?;
    let span = f.span(0);
    let gap = f.gap();
    if kind == String && f.is(-1, String) && gap.start == gap.end {
        let hint = r"write a quote inside a string as `\'`, or join two strings with `+`";
        return Some(Mistake::new(span, "two strings stand side by side", hint));
    }

    let starts_item = kind.only_starts_operand() || matches!(kind, Dot | Not);
    Some(if f.expects(",") && starts_item {
        let hint = "separate the items with commas, or join them with an operator";
        let mistake = Mistake::new(span, "missing `,` before this", hint);
        let is_certain = f.starts_line() || f.is(1, Colon) || f.kind(-1) == Some(kind);
        Mistake { fix: is_certain.then(|| f.insert(Comma)), ..mistake }
    } else if f.expects(",") && kind == Semicolon {
        Mistake::new(span, "`;` can't stand inside these brackets", "separate the items with `,`")
            .with_fix(f.replace(0, Comma))
    } else if f.expects(";") && kind == Comma {
        Mistake::new(span, "expected `;`, found `,`", "end each definition with `;`")
            .with_fix(f.replace(0, Semicolon))
    } else if f.expects(";") && (kind.starts_definition() || (starts_item && f.starts_line())) {
        Mistake { error: SyntaxError::missing_semicolon(gap.start), fix: Some(f.insert(Semicolon)) }
    } else {
        return None;
    })
}
