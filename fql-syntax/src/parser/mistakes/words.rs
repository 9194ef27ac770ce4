//! Words from other languages, and our keywords in the wrong place.

use super::Mistake;
use crate::ast::Span;
use crate::lexer::TokenKind::*;
use crate::lexer::{Token, keyword};
use crate::parser::failure::{Edit, Failure};
use crate::parser::foreign;

const CONDITIONAL: &str = "write `if c then a else b`";

pub fn keyword_in_capitals(f: &Failure) -> Option<Mistake> {
    [0, -1].into_iter().find_map(|distance| {
        let word = f.source(distance).to_ascii_lowercase();
        let kind = keyword(&word).filter(|_| f.is(distance, Name) && word != f.source(distance))?;
        let fits = match distance {
            0 => f.expects(&word),
            _ => {
                let is_prefix = matches!(kind, Not | If) || (f.at == 1 && kind != In);
                is_prefix
                    && f.kind(0)?.only_starts_operand()
                    && !f.kind(-2).is_some_and(|kind| kind.is_dot())
            }
        };
        let error = foreign::capitals(f.span(distance), &word);
        fits.then(|| Mistake { error, fix: Some(f.replace(distance, kind)) })
    })
}

/// A word that was read as a name, but starts a construct in another language.
pub fn foreign_prefix(f: &Failure) -> Option<Mistake> {
    if !f.is(-1, Name) || !f.kind(0)?.is_atom() || f.kind(-2).is_some_and(|kind| kind.is_dot()) {
        return None;
    }

    let span = f.span(-1);
    let foreign = |hint: &str| Mistake::new(span, format!("FQL has no `{}`", f.source(-1)), hint);
    Some(match f.source(-1).to_ascii_lowercase().as_str() {
        "lambda" => Mistake { fix: arrow_for_lambda(f), ..foreign("write `x => x + 1`") },
        "mut" if f.is(-2, Let) => foreign("write `var x = …` for a name that can be changed")
            .with_fix(Edit {
                range: f.at - 2..f.at,
                tokens: vec![Token { kind: Var, span: f.span(-2) }],
            }),
        "set" => foreign("write `update(age: 50)`"),
        "case" | "match" | "switch" => foreign(CONDITIONAL),
        "select" => Mistake::new(span, "a query doesn't start with `select`", foreign::QUERY),
        "distinct" => Mistake::new(
            span,
            "`distinct` is a function",
            "write `people |> distinct(.state)`, or `count_distinct(.state)`",
        ),
        "date" | "timestamp" if f.is(0, String) => {
            Mistake::new(span.to(f.span(0)), "this is not a date", "write `@2024-01-31`")
        }
        "interval" => foreign("write `d + 3` for days, `add_months(d, 3)` or `t + hours(3)`"),
        "f" | "r" | "b" if f.is(0, String) && span.end == f.span(0).start => Mistake::new(
            span,
            "a string takes no prefix",
            "join text with `+`, as in `\"n = \" + string(n)`, and write a backslash as `\\\\`",
        ),
        _ => return None,
    })
}

/// `lambda a, b:` as `(a, b) =>`.
fn arrow_for_lambda(f: &Failure) -> Option<Edit> {
    let end = f.find(f.at, |kind| !matches!(kind, Name | Comma));
    let colon = f.tokens.get(end).filter(|token| token.kind == Colon)?.span;
    let mut tokens = vec![Token { kind: LeftParen, span: f.span(-1) }];
    tokens.extend(&f.tokens[f.at..end]);
    tokens.push(Token { kind: RightParen, span: Span::empty(colon.start) });
    tokens.push(Token { kind: FatArrow, span: colon });
    Some(Edit { range: f.at - 1..end + 1, tokens })
}

pub fn keyword_as_name(f: &Failure) -> Option<Mistake> {
    let kind = f.kind(0)?;
    let is_operator = kind.is_comparison()
        || kind.is_assignment()
        || matches!(kind, Pipe | Dot | Plus | Minus | Star | Slash);
    let distance = if f.at == 1
        && f.kind(-1)?.is_keyword()
        && is_operator
        && !f.expects_expression()
    {
        -1
    } else if !kind.is_keyword() || !f.expects("NAME") {
        return None;
    } else if kind.starts_definition() && f.is(1, Name) {
        let hint = match kind {
            Let | Var => "in an expression, write `(let a = 1; a + 1)`, in brackets of its own",
            _ => "make it a statement of its own",
        };
        return Some(Mistake::new(f.span(0), format!("`{}` can't stand here", f.source(0)), hint));
    } else if kind == Fn && f.is(1, LeftParen) && f.expects_expression() {
        return Some(Mistake::new(
            f.span(0),
            "`fn` only declares",
            "write a lambda as `x => x + 1`",
        ));
    } else if (f.expects_expression() || f.expects_type())
        && matches!(
            kind,
            And | Or | Not | In | If | Then | Else | Where | References | True | False | Absent
        )
    {
        return None;
    } else {
        0
    };

    let word = f.source(distance);
    let message = format!("`{word}` is a keyword, and can't be used as a name");
    let hint = format!("choose another name, or write it with the backticks: `{word}`");
    Some(Mistake::new(f.span(distance), message, hint).with_fix(f.replace(distance, Name)))
}

pub fn conditional(f: &Failure) -> Option<Mistake> {
    if !f.after_expression() {
        return None;
    }

    let ends = f.kind(0).is_none_or(|kind| {
        kind.is_closer()
            || kind.only_starts_operand()
            || matches!(kind, Comma | Semicolon | Colon | Else | Then)
    });

    let last_if = || {
        f.tokens[..f.at]
            .iter()
            .rfind(|token| token.kind == If)
            .map(|token| token.span)
    };
    if ends && f.expects("then") {
        Some(Mistake::new(last_if()?, "this `if` has no `then`", CONDITIONAL))
    } else if ends && f.expects("else") {
        let hint = "`if` always gives a value: add `else …`, or `else absent`";
        Some(Mistake::new(last_if()?, "this `if` has no `else`", hint))
    } else if f.is(0, If) {
        Some(Mistake::new(f.span(0), "`if` comes before its values", CONDITIONAL))
    } else if matches!(f.kind(0)?, Then | Else) {
        Some(Mistake::new(f.span(0), format!("this `{}` has no `if`", f.source(0)), CONDITIONAL))
    } else {
        None
    }
}
