//! Operators from other languages, and ours in the wrong place.

use super::Mistake;
use crate::lexer::TokenKind::{self, *};
use crate::parser::failure::Failure;

const LAMBDA: &str = "write a lambda as `x => x + 1`";

pub fn foreign_operator(f: &Failure) -> Option<Mistake> {
    if !f.is(0, Unknown) {
        return None;
    }

    let (hint, meant): (&str, Option<TokenKind>) = match f.source(0) {
        "|" | "||" | "\\" if f.expects_expression() => (LAMBDA, None),
        "|" if !f.after_expression() => ("write an optional type as `int?`", None),
        "|" if f.is(1, Gt) => ("write `|>` without a space", None),
        "|" => ("write `|>` to pipe, or `or` between conditions", Some(Pipe)),
        "&&" | "&" => ("write `and`", Some(And)),
        "||" => ("write `or`, or `+` to join strings", Some(Or)),
        "<>" | "!==" | "≠" => ("write `!=`", Some(Ne)),
        "===" => ("write `==`", Some(Eq)),
        "≤" => ("write `<=`", Some(Le)),
        "≥" => ("write `>=`", Some(Ge)),
        "−" | "–" => ("write `-`", Some(Minus)),
        "**" if f.expects("...") => ("spread a tuple with `{...t}`", None),
        "**" | "^" => ("write `pow(base, exponent)`", Some(Star)),
        "/=" => ("write `x := x / y`", Some(StarAssign)),
        "%=" => ("write `x := x % y`", Some(StarAssign)),
        "::" => ("convert with a call such as `int(x)`, and reach into a value with `.`", None),
        "~" => ("write `matches(text, regex)`, or `not` to negate", None),
        "\\" => ("remove it: a statement goes on over lines until its `;`", None),
        _ => {
            let message = format!("`{}` has no meaning here", f.shown(0));
            return Some(Mistake::new(f.span(0), message, "remove it, or put it in a string"));
        }
    };

    let error = Mistake::new(f.span(0), format!("FQL has no `{}` operator", f.source(0)), hint);
    Some(Mistake {
        fix: meant.filter(|_| f.after_expression()).map(|kind| f.replace(0, kind)),
        ..error
    })
}

/// `=` or `:=` after an expression.
pub fn equals(f: &Failure) -> Option<Mistake> {
    let kind = f.kind(0).filter(|&kind| kind == Equals || kind.is_assignment())?;
    if !f.after_expression() {
        return None;
    }

    let span = f.span(0);
    let written = f.source(0);
    if f.after_item_name() && matches!(kind, Equals | Assign) {
        let name = f.shown(-1);
        let hint = format!("write `{name}: …`, or `==` to compare");
        let mistake =
            Mistake::new(span, format!("a name takes its value with `:`, not `{written}`"), hint);
        return Some(mistake.with_fix(f.replace(0, Colon)));
    }

    if kind != Equals {
        let hint = "make it a statement of its own, or write `people |> update(age: .age + 1)`";
        return Some(Mistake::new(span, "an assignment can't be part of an expression", hint));
    }
    if f.is(1, Lt) {
        return Some(Mistake::new(span.to(f.span(1)), "FQL has no `=<` operator", "write `<=`"));
    }

    let is_place = f.tokens[0].kind == Name
        && f.find(0, |kind| !matches!(kind, Name | Dot | Bang) && !kind.is_opener()) == f.at;
    Some(if is_place && f.at == 1 {
        let name = f.shown(-1);
        let hint = format!("write `let {name} = …` to define it, or `{name} := …` to change it");
        Mistake::new(span, "`=` alone doesn't assign", hint).with_fix(f.prepend(Let))
    } else if is_place {
        Mistake::new(span, "`=` doesn't assign", "write `:=` to assign, or `==` to compare")
            .with_fix(f.replace(0, Assign))
    } else {
        Mistake::new(span, "`=` doesn't compare", "write `==`").with_fix(f.replace(0, Eq))
    })
}

/// An operator where an operand is due.
pub fn prefix(f: &Failure) -> Option<Mistake> {
    if !f.expects_expression() {
        return None;
    }

    let span = f.span(0);
    let doubled = |kind| f.is(-1, kind) && f.is(-2, kind);
    Some(match f.kind(0) {
        Some(Bang) => {
            Mistake::new(span, "`!` doesn't negate", "write `not`").with_fix(f.replace(0, Not))
        }
        Some(Star) if f.is(-1, LeftParen) && f.is(1, RightParen) => Mistake::new(
            span,
            "`*` doesn't stand for everything",
            "write `count()` to count; without a `select`, all attributes are kept",
        ),
        Some(Plus) if f.is(-1, Plus) => Mistake::new(
            f.span(-1).to(span),
            "FQL has no `++` operator",
            "write `x += 1`, or `a + b`",
        ),
        None if doubled(Minus) => {
            Mistake::new(f.span(-1), "FQL has no `--` operator", "write `x -= 1`")
        }
        Some(Spread | Range) if f.text[span.start as usize..].starts_with("...") => Mistake::new(
            span,
            "`...` spreads only in a tuple",
            "write `{...t, a: 1}`, or `concat(a, b)` for lists",
        ),
        Some(Colon | Question) if f.is(1, Name) => {
            Mistake::new(span, "this is not a parameter", format!("write `${}`", f.shown(1)))
        }
        Some(If | Not) => Mistake::new(
            span,
            format!("`{}` needs brackets after `{}`", f.source(0), f.source(-1)),
            format!("write `({} …)`", f.source(0)),
        ),
        _ => return None,
    })
}

/// An operator after an expression.
pub fn infix(f: &Failure) -> Option<Mistake> {
    if !f.after_expression() {
        return None;
    }

    let span = f.span(0);
    Some(match f.kind(0)? {
        kind if kind.is_comparison() || (kind == Not && f.is(1, In)) => {
            Mistake::new(span, "comparisons don't chain", "write `a < b and b < c`")
                .with_fix(f.replace(0, And))
        }
        Range | RangeInclusive => Mistake::new(span, "a range has only two ends", "write `1..10`"),
        Arrow => Mistake::new(span, "`->` belongs in types", format!("{LAMBDA}, with `=>`"))
            .with_fix(f.replace(0, FatArrow)),
        FatArrow => Mistake::new(
            span,
            "only a lambda's parameters can stand before `=>`",
            "write `>=` to compare, or put the lambda in brackets: `(x => x + 1)`",
        ),
        Question
            if f.tokens
                .get(f.find(f.at, |kind| kind == Colon))
                .is_some_and(|t| t.kind == Colon) =>
        {
            Mistake::new(span, "FQL has no `c ? a : b`", "write `if c then a else b`")
        }
        Question => Mistake::new(
            span,
            "`?` alone is no operator",
            "write `a?.name`, `f?(x)`, `a ?? default` or `a!`",
        ),
        _ => return None,
    })
}
