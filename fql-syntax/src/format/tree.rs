//! Tokens nested by their brackets, each with its comments.

use crate::lexer::{TokenKind, Tokens};

pub struct Comment<'a> {
    pub text: &'a str,
    pub blank_line_before: bool,
}

pub struct Leaf<'a> {
    pub kind: TokenKind,
    pub text: &'a str,
    /// Comments on lines of their own.
    pub above: Vec<Comment<'a>>,
    /// The comment at the end of the token's line.
    pub beside: Option<&'a str>,
    /// How many line breaks lie between the token and the token or comment before it.
    pub line_breaks: usize,
}

impl Leaf<'_> {
    /// Whether a blank line comes before the token and the comments above it.
    pub fn follows_blank_line(&self) -> bool {
        self.above
            .first()
            .map_or(self.line_breaks > 1, |comment| comment.blank_line_before)
    }
}

/// A token, or with `inner` an opening bracket and all up to its closer.
pub struct Node<'a> {
    pub leaf: Leaf<'a>,
    pub inner: Option<Box<Inner<'a>>>,
}

impl Node<'_> {
    pub fn kind(&self) -> TokenKind {
        self.leaf.kind
    }

    pub fn ends_operand(&self) -> bool {
        self.inner.is_some() || self.kind().ends_operand()
    }
}

pub struct Inner<'a> {
    pub nodes: Vec<Node<'a>>,
    /// The closing bracket, or an empty token for the end of the file.
    pub closer: Leaf<'a>,
}

/// The tree of a text that has no syntax errors.
pub fn build(text: &str) -> Inner<'_> {
    let (leaves, end) = leaves(text);
    let mut open: Vec<(Leaf, Vec<Node>)> = Vec::new();
    let mut nodes = Vec::new();
    for leaf in leaves {
        if leaf.kind.is_opener() {
            open.push((leaf, std::mem::take(&mut nodes)));
        } else if let Some((opener, outer)) = open.pop_if(|_| leaf.kind.is_closer()) {
            let inner = Inner { nodes: std::mem::replace(&mut nodes, outer), closer: leaf };
            nodes.push(Node { leaf: opener, inner: Some(Box::new(inner)) });
        } else {
            nodes.push(Node { leaf, inner: None });
        }
    }
    Inner { nodes, closer: end }
}

/// The tokens without stray `;`, and the end of the file.
fn leaves(text: &str) -> (Vec<Leaf<'_>>, Leaf<'_>) {
    let mut leaves: Vec<Leaf> = Vec::new();
    let mut above = Vec::new();
    let mut end = 0;
    for token in Tokens::new(text) {
        let line_breaks = count_line_breaks(&text[end..token.span.start as usize]);
        let kind = token.kind;
        let source = token.text(text);
        end = token.span.end as usize;
        let is_stray =
            kind == TokenKind::Semicolon && leaves.last().is_none_or(|last| last.kind == kind);
        let last = leaves
            .last_mut()
            .filter(|last| last.beside.is_none() && above.is_empty());
        match (kind, last) {
            (TokenKind::Comment, Some(last)) if line_breaks == 0 => {
                last.beside = Some(source.trim_end())
            }
            (TokenKind::Comment, _) => {
                above.push(Comment { text: source.trim_end(), blank_line_before: line_breaks > 1 });
            }
            _ if is_stray => {}
            (TokenKind::Comma | TokenKind::Semicolon, _) => {
                // A separator moves up to its item, and the comments above it go to the next.
                let beside = leaves.last_mut().and_then(|last| last.beside.take());
                leaves.push(Leaf { kind, text: source, above: Vec::new(), beside, line_breaks });
            }
            _ => {
                let above = std::mem::take(&mut above);
                leaves.push(Leaf { kind, text: source, above, beside: None, line_breaks });
            }
        }
    }

    (leaves, Leaf { kind: TokenKind::Missing, text: "", above, beside: None, line_breaks: 0 })
}

fn count_line_breaks(space: &str) -> usize {
    space.matches('\n').count().max(space.matches('\r').count())
}
