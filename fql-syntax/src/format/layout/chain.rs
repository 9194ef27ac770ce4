//! Pipelines, and other operands joined by binary operators.

use super::phrases::{operand, phrase};
use super::{Nodes, lists};
use crate::format::printer::Command::*;
use crate::format::tree::Node;
use crate::format::writer::Writer;
use crate::lexer::TokenKind as K;

/// The binary operators, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Or,
    And,
    Comparison,
    Coalesce,
    Pipe,
    Range,
    Sum,
    Product,
}

impl Level {
    fn at(nodes: Nodes, index: usize) -> Option<Level> {
        nodes[..index].last().filter(|last| last.ends_operand())?;
        Some(match nodes[index].kind() {
            K::Or => Level::Or,
            K::And => Level::And,
            kind if kind == K::Not || kind.is_comparison() => Level::Comparison,
            K::Coalesce => Level::Coalesce,
            K::Pipe => Level::Pipe,
            K::Range | K::RangeInclusive => Level::Range,
            K::Plus | K::Minus => Level::Sum,
            K::Star | K::Slash | K::SlashSlash | K::Percent => Level::Product,
            _ => return None,
        })
    }
}

/// Operands joined by operators of one level.
pub struct Chain<'a> {
    pub level: Level,
    first: Nodes<'a>,
    /// Each operator, which is two tokens for `not in`, and its right side.
    links: Vec<(Nodes<'a>, Nodes<'a>)>,
}

impl<'a> Chain<'a> {
    pub fn of(nodes: Nodes<'a>) -> Option<Chain<'a>> {
        let level = (0..nodes.len()).filter_map(|index| Level::at(nodes, index)).min()?;
        if nodes[0].kind() == K::Not && level > Level::And {
            return None;
        }
        let mut cuts: Vec<usize> = (0..nodes.len())
            .filter(|&index| Level::at(nodes, index) == Some(level))
            .collect();
        cuts.push(nodes.len());
        let link = |pair: &[usize]| {
            let operator_length = if nodes[pair[0]].kind() == K::Not { 2 } else { 1 };
            nodes[pair[0]..pair[1]].split_at(operator_length)
        };
        Some(Chain { level, first: &nodes[..cuts[0]], links: cuts.windows(2).map(link).collect() })
    }

    fn is_broken_pipeline(&self) -> bool {
        let has_break = |nodes: Nodes| nodes[0].leaf.line_breaks > 0;
        self.level == Level::Pipe
            && self.links.iter().any(|&(op, step)| has_break(op) || has_break(step))
    }

    /// Whether the brackets at the end break instead of the chain: `x in […]`, `r |> add([…])`.
    pub fn hugs(&self) -> bool {
        let [(_, right)] = self.links[..] else { return false };
        match (self.level, right) {
            (Level::Comparison | Level::Coalesce, [only]) => {
                matches!(only.kind(), K::LeftBracket | K::LeftBrace)
            }
            (Level::Pipe, [_, Node { leaf, inner: Some(inner) }]) => {
                !self.is_broken_pipeline() && lists::hugged(leaf, inner).is_some()
            }
            _ => false,
        }
    }

    /// `1..=n` is tight, unless that would mislead, as in `1..n + 1` or `1...n`.
    fn is_tight_range(&self) -> bool {
        let is_simple = |nodes| Chain::of(nodes).is_none();
        self.level == Level::Range
            && is_simple(self.first)
            && self
                .links
                .iter()
                .all(|&(_, end)| is_simple(end) && end[0].kind() != K::Dot)
    }

    pub fn write(&self, w: &mut Writer<'a>) {
        let (before, after) = if self.is_tight_range() {
            (None, None)
        } else if self.hugs() {
            (Some(Space), Some(Space))
        } else if self.is_broken_pipeline() {
            (Some(HardLine), Some(Space))
        } else {
            (Some(Line), Some(Space))
        };

        w.group(|w| {
            self.write_operand(w, self.first);
            for &(operator, right) in &self.links {
                for command in before.into_iter() {
                    w.push(command);
                }
                operand(w, operator);
                for command in after.into_iter() {
                    w.push(command);
                }
                self.write_operand(w, right);
            }
        });
    }

    /// A tighter chain is indented, so that its operators don't line up with this one's.
    fn write_operand(&self, w: &mut Writer<'a>, nodes: Nodes<'a>) {
        match Chain::of(nodes) {
            Some(chain) if !chain.hugs() => w.indented(|w| phrase(w, nodes, true)),
            _ => phrase(w, nodes, true),
        }
    }
}
