//! One statement, item, type or expression. Each is cut at its loosest sign, and so on inwards.

use super::chain::{Chain, Level};
use super::{Nodes, lists};
use crate::format::printer::Command::*;
use crate::format::tree::Node;
use crate::format::writer::Writer;
use crate::lexer::TokenKind as K;
use crate::walk::with_stack;

/// `in_list` indents a pipeline that follows a name, to tell its steps from the next item.
pub fn phrase<'a>(w: &mut Writer<'a>, nodes: Nodes<'a>, in_list: bool) {
    with_stack(|| cut(w, nodes, in_list));
}

fn cut<'a>(w: &mut Writer<'a>, nodes: Nodes<'a>, in_list: bool) {
    // Outside every group, these don't break what they stand above.
    w.comments_above(&nodes[0].leaf);
    let Some(at) = loosest_sign(nodes) else {
        return expression(w, nodes);
    };

    let left = &nodes[..at];
    let sign = &nodes[at].leaf;
    let right = &nodes[at + 1..];
    phrase(w, left, in_list);
    match sign.kind {
        K::Where | K::References => w.indented(|w| {
            let is_multiline = left.last().is_some_and(|node| node.kind() == K::LeftBrace);
            if is_multiline {
                w.push(Space);
            }
            w.group(|w| {
                if !is_multiline {
                    w.push(Line);
                }
                w.token(sign);
                w.push(Space);
                phrase(w, right, in_list);
            });
        }),
        kind => {
            if kind != K::Colon {
                w.push(Space);
            }
            w.token(sign);
            value(w, right, in_list);
        }
    }
}

/// The sign that parts a definition, a named item, a type or a lambda.
fn loosest_sign(nodes: Nodes) -> Option<usize> {
    let rank = |(at, node): (usize, &Node)| match node.kind() {
        kind if kind == K::Equals || kind.is_assignment() => Some((0, at)),
        K::Colon => Some((1, at)),
        // The last of several, so that they don't nest.
        K::References => Some((2, nodes.len() - at)),
        K::Arrow => Some((3, at)),
        K::Where => Some((4, at)),
        K::FatArrow if at == 1 => Some((5, at)),
        _ => None,
    };
    nodes
        .iter()
        .enumerate()
        .filter_map(|entry| Some((rank(entry)?, entry.0)))
        .min()
        .map(|(_, at)| at)
}

/// What follows `=`, `:` or an arrow. Brackets and pipelines start on the same line. Other
/// expressions move to the next as a whole before they break.
fn value<'a>(w: &mut Writer<'a>, nodes: Nodes<'a>, in_list: bool) {
    let has_sign = loosest_sign(nodes).is_some();
    let chain = Chain::of(nodes).filter(|_| !has_sign);
    let is_pipeline = chain.as_ref().is_some_and(|chain| chain.level == Level::Pipe);
    let moves_down = match &chain {
        _ if nodes[0].kind() == K::If || !nodes[0].leaf.above.is_empty() => true,
        Some(chain) => !is_pipeline && !chain.hugs(),
        None => false,
    };
    if moves_down || w.ends_in_comment() {
        w.indented(|w| {
            w.group(|w| {
                w.push(Line);
                phrase(w, nodes, in_list);
            })
        });
    } else if is_pipeline && in_list && chain.is_some_and(|chain| !chain.hugs()) {
        w.push(Space);
        w.indented(|w| phrase(w, nodes, in_list));
    } else {
        w.push(Space);
        phrase(w, nodes, in_list);
    }
}

fn expression<'a>(w: &mut Writer<'a>, nodes: Nodes<'a>) {
    let first = &nodes[0];
    if first.kind() == K::If {
        return conditional(w, nodes);
    }
    match Chain::of(nodes) {
        Some(chain) if first.kind() != K::Spread => chain.write(w),
        _ if matches!(first.kind(), K::Spread | K::Not) => {
            w.token(&first.leaf);
            if first.kind() == K::Not || nodes[1].kind() == K::Dot {
                w.push(Space);
            }
            phrase(w, &nodes[1..], true);
        }
        _ => operand(w, nodes),
    }
}

/// Tokens with no operator between them: `-f(x).a!`, `relation r(…)`, `int?`.
pub fn operand<'a>(w: &mut Writer<'a>, nodes: Nodes<'a>) {
    for (index, node) in nodes.iter().enumerate() {
        let is_spaced = nodes[..index].last().is_some_and(|last| match last.kind() {
            K::Minus => node.kind() == K::Minus,
            K::Name => node.kind() == K::LeftBrace,
            kind => kind.is_keyword() && !kind.is_atom(),
        });
        if is_spaced {
            w.push(Space);
        }
        match &node.inner {
            Some(inner) => lists::bracketed(w, &node.leaf, inner),
            None => w.token(&node.leaf),
        }
    }
}

/// A chain of `else if` has one branch a line.
fn conditional<'a>(w: &mut Writer<'a>, mut nodes: Nodes<'a>) {
    w.group(|w| {
        while let Some((then, otherwise)) = branches(nodes) {
            w.comments_above(&nodes[0].leaf);
            w.group(|w| {
                w.token(&nodes[0].leaf);
                w.push(Space);
                w.indented(|w| {
                    phrase(w, &nodes[1..then], true);
                    w.push(Line);
                    w.token(&nodes[then].leaf);
                    w.push(Space);
                    phrase(w, &nodes[then + 1..otherwise], true);
                });
            });

            w.push(Line);
            w.token(&nodes[otherwise].leaf);
            w.push(Space);
            nodes = &nodes[otherwise + 1..];
        }

        w.indented(|w| phrase(w, nodes, true));
    });
}

/// The places of `then` and `else`, if the nodes start with `if`.
fn branches(nodes: Nodes) -> Option<(usize, usize)> {
    let mut depth = 0;
    let mut then = None;
    for (at, node) in nodes.iter().enumerate() {
        match node.kind() {
            K::If => depth += 1,
            _ if at == 0 => break,
            K::Then if depth == 1 => then = Some(at),
            K::Else if depth == 1 => return Some((then?, at)),
            K::Else => depth -= 1,
            _ => {}
        }
    }
    None
}
