//! Guesses that keep as much of a broken statement as they can, for the editor.

use super::builder::Builder;
use super::failure::{Edit, Failure};
use crate::ast::ExprKind;
use crate::ast::{DeclKind, Span, StatementKind, TypeKind};
use crate::lexer::Token;
use crate::lexer::TokenKind::{self, *};

/// An edit that takes the parser further, if there is one.
pub fn guess(f: &Failure) -> Option<Edit> {
    if f.kind(-1).is_some_and(|kind| kind.is_dot() || kind == Dollar) {
        return Some(f.insert(Name));
    }
    match f.kind(0) {
        None => complete(f),
        Some(kind) if kind.is_closer() => complete(f),
        Some(Comma | Semicolon) => complete(f).or_else(|| Some(skip(f))),
        Some(kind) => close_early(f, kind)
            .or_else(|| bridge(f, kind))
            .or_else(|| Some(skip(f))),
    }
}

/// Supplies the next token of an item that ends too soon.
fn complete(f: &Failure) -> Option<Edit> {
    let at_closer = f.kind(0).is_some_and(TokenKind::is_closer);
    let wanted = [
        ("MISSING", Missing, true),
        ("then", Then, true),
        ("else", Else, true),
        ("in", In, f.is(-1, Not)),
        (";", Semicolon, at_closer),
        ("=", Equals, true),
        (":", Colon, true),
        ("NAME", Name, !f.expects(")") && !f.expects("}")),
    ];
    if let Some(&(_, kind, _)) = wanted.iter().find(|(name, _, fits)| *fits && f.expects(name)) {
        return Some(f.insert(kind));
    }

    // Only `references name` still needs its brackets.
    (f.expects("(") && !f.expects("!") && !f.expects("?")).then(|| {
        let mut edit = f.insert(LeftParen);
        edit.tokens.extend(f.insert(RightParen).tokens);
        edit
    })
}

/// Moves a made-up closer to where its bracket evidently ends: `relation r(k: int -> {…}`.
fn close_early(f: &Failure, kind: TokenKind) -> Option<Edit> {
    if !matches!(kind, Arrow | Equals | Assign | References | Then | Else) {
        return None;
    }
    let end = f.find(f.at, |_| false);
    let closer = f.tokens.get(end).filter(|closer| closer.is_inserted())?;
    let mut edit = f.insert(closer.kind);
    edit.tokens.extend(&f.tokens[f.at..end]);
    edit.range.end = end + 1;
    Some(edit)
}

/// Supplies what was left out before a token that is worth keeping.
fn bridge(f: &Failure, kind: TokenKind) -> Option<Edit> {
    let starts_item = kind.only_starts_operand() || matches!(kind, Dot | LeftParen);
    let needs_operand = f.expects_expression() || f.expects_type();
    let is_junk = needs_operand && (kind == Unknown || f.expects("}") || f.expects(")"));
    let inserted = if f.expects("MISSING") && !is_junk {
        Missing
    } else if f.expects("NAME") && matches!(kind, Equals | Colon | LeftParen) && !f.expects(",") {
        if f.expects("}") || f.expects(")") {
            return None;
        }
        Name
    } else if kind == Else && f.expects("then") {
        Then
    } else if !starts_item {
        return None;
    } else if f.expects("then") {
        Then
    } else if f.expects("else") {
        Else
    } else if f.expects(",") && (f.starts_line() || f.is(1, Colon)) {
        Comma
    } else if f.expects("=") && !f.expects(",") && !f.expects("?") {
        Equals
    } else {
        return None;
    };

    Some(f.insert(inserted))
}

/// Drops tokens up to the next item or pipeline step.
fn skip(f: &Failure) -> Edit {
    let is_stop = |kind| matches!(kind, Comma | Semicolon | Pipe);
    let end = match f.kind(0) {
        Some(Comma) if f.opener().is_some() => f.at + 1,
        Some(Unknown) if f.expects_expression() || f.expects("NAME") => f.at + 1,
        Some(kind) if is_stop(kind) => f.find(f.at + 1, is_stop),
        _ => f.find(f.at, is_stop),
    };
    Edit::delete(f.at..end)
}

/// What is left when no repair helps: the name that the statement defines.
pub fn header_only(text: &str, tokens: &[Token]) -> StatementKind {
    let [keyword, name @ Token { kind: Name, .. }, ..] = *tokens else {
        return StatementKind::Error;
    };

    let mut b = Builder::new(text);
    let Span { start, end } = Span::new(name.span.end as usize, text.len());
    let name = b.ident(name);
    match keyword.kind {
        Let | Var => {
            let value = b.expr(start, ExprKind::Error, end);
            StatementKind::Let { mutable: keyword.kind == Var, name, ty: None, value }
        }
        Param => {
            StatementKind::Param { name, ty: b.ty(start, TypeKind::Error, end), default: None }
        }
        kind if kind.starts_declaration() => {
            StatementKind::Decl(b.decl(keyword.span.start, name, DeclKind::Error, end))
        }
        _ => StatementKind::Error,
    }
}
