//! Statements, and the items between brackets.

use super::phrases::phrase;
use crate::format::printer::Command::{self, *};
use crate::format::tree::{Inner, Leaf, Node};
use crate::format::writer::Writer;
use crate::lexer::TokenKind;

/// An item, and the separator after it.
type Item<'a> = (&'a [Node<'a>], Option<&'a Node<'a>>);

fn items<'a>(nodes: &'a [Node], separator: TokenKind) -> Vec<Item<'a>> {
    let to_item = |chunk: &'a [Node]| match chunk.split_last() {
        Some((last, item)) if last.kind() == separator => (item, Some(last)),
        _ => (chunk, None),
    };
    nodes
        .split_inclusive(|node| node.kind() == separator)
        .map(to_item)
        .collect()
}

/// `line`, or a blank line where the source has one before the token.
fn line_before<'a>(leaf: &Leaf, line: Command<'a>) -> Command<'a> {
    if leaf.follows_blank_line() { BlankLine } else { line }
}

/// A file's or a database's statements, one a line.
pub fn statements<'a>(w: &mut Writer<'a>, inner: &'a Inner) {
    for (index, (nodes, semicolon)) in
        items(&inner.nodes, TokenKind::Semicolon).into_iter().enumerate()
    {
        w.push(if index == 0 {
            HardLine
        } else {
            line_before(&nodes[0].leaf, HardLine)
        });
        phrase(w, nodes, false);
        w.separator(Some(Text(";")), semicolon);
    }
    last_comments(w, inner);
}

fn last_comments<'a>(w: &mut Writer<'a>, inner: &'a Inner) {
    if !inner.nodes.is_empty() && !inner.closer.above.is_empty() {
        w.push(line_before(&inner.closer, HardLine));
    }
    w.comments_above(&inner.closer);
}

pub fn bracketed<'a>(w: &mut Writer<'a>, opener: &'a Leaf, inner: &'a Inner) {
    if let Some(only) = hugged(opener, inner) {
        w.token(opener);
        phrase(w, std::slice::from_ref(only), true);
        return w.token(&inner.closer);
    }

    let first = inner.nodes.first();
    w.token(opener);
    if first.is_none() {
        w.indented(|w| last_comments(w, inner));
        return w.token(&inner.closer);
    }
    // The opener's comment must break the group, so the group starts with a line.
    let stays_broken =
        opener.beside.is_some() || first.is_some_and(|node| node.leaf.line_breaks > 0);
    w.group(|w| {
        w.indented(|w| {
            w.push(if stays_broken { HardLine } else { SoftLine });
            match first.map(Node::kind) {
                Some(kind) if kind.starts_declaration() => return statements(w, inner),
                Some(TokenKind::Let) => block(w, inner),
                _ => list(w, opener, inner),
            }
            last_comments(w, inner);
        });
        w.push(SoftLine);
        w.token(&inner.closer);
    });
}

/// The list or tuple that is all there is in round brackets, which then share its lines.
pub fn hugged<'a>(opener: &Leaf, inner: &'a Inner) -> Option<&'a Node<'a>> {
    let (only, rest) = inner.nodes.split_first()?;
    let fits = opener.kind.closer() == Some(TokenKind::RightParen)
        && matches!(only.kind(), TokenKind::LeftBracket | TokenKind::LeftBrace)
        && rest
            .iter()
            .all(|node| node.kind() == TokenKind::Comma && node.leaf.beside.is_none());
    let has_comment = opener.beside.is_some()
        || !only.leaf.above.is_empty()
        || only.inner.as_ref()?.closer.beside.is_some()
        || !inner.closer.above.is_empty();
    (fits && !has_comment).then_some(only)
}

fn block<'a>(w: &mut Writer<'a>, inner: &'a Inner) {
    for (index, (nodes, semicolon)) in
        items(&inner.nodes, TokenKind::Semicolon).into_iter().enumerate()
    {
        if index > 0 {
            w.push(line_before(&nodes[0].leaf, Line));
        }
        phrase(w, nodes, false);
        w.separator(semicolon.map(|_| Text(";")), semicolon);
    }
}

fn list<'a>(w: &mut Writer<'a>, opener: &Leaf, inner: &'a Inner) {
    let items = items(&inner.nodes, TokenKind::Comma);
    let is_number = |node: &Node| node.kind().is_number() || node.kind() == TokenKind::Minus;
    let fills_lines = opener.kind == TokenKind::LeftBracket
        && items.iter().all(|(nodes, _)| nodes.iter().all(is_number));

    // `filter(a or b)` is no list, and the type `[int]` can't take a comma.
    let is_lone_value = opener.kind != TokenKind::LeftBrace
        && matches!(items[..], [(nodes, _)] if nodes.get(1).is_none_or(|n| n.kind() != TokenKind::Colon));
    for (index, &(nodes, comma)) in items.iter().enumerate() {
        if index > 0 {
            match line_before(&nodes[0].leaf, Line) {
                Line if fills_lines => w.lone_line(),
                line => w.push(line),
            }
        }

        phrase(w, nodes, true);
        let is_last = index + 1 == items.len();
        w.separator(
            if is_last {
                (!is_lone_value).then_some(TrailingComma)
            } else {
                Some(Text(","))
            },
            comma,
        );
    }
}
