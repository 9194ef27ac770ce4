//! Pairs brackets, making the best of those that don't match.

use super::{Token, TokenKind};

/// How many unclosed brackets a closer may skip to reach its opener. It keeps pairing linear.
const MAX_SKIPPED: usize = 8;

/// For each bracket the index of its partner, which may be of the wrong shape, as in `(1]`.
pub fn partners(tokens: &[Token]) -> Vec<Option<u32>> {
    let mut partners = vec![None; tokens.len()];
    let mut open: Vec<usize> = Vec::new();
    for (index, token) in tokens.iter().enumerate() {
        if token.kind.is_opener() {
            open.push(index);
        } else if token.kind.is_closer() {
            let fits = |&opener: &usize| tokens[opener].kind.closer() == Some(token.kind);
            match open.iter().rev().take(MAX_SKIPPED).position(fits) {
                Some(skipped) => open.truncate(open.len() - skipped),
                // One closer too many, as in `{a: f(1))}`.
                None if is_closed_later(tokens, open.last().copied(), index) => continue,
                None => {}
            }
            if let Some(opener) = open.pop() {
                partners[opener] = Some(index as u32);
                partners[index] = Some(opener as u32);
            }
        }
    }

    partners
}

/// Whether the next closer at this level fits `opener`, and comes soon.
fn is_closed_later(tokens: &[Token], opener: Option<usize>, after: usize) -> bool {
    const LOOKAHEAD: usize = 256;
    let wanted = opener.and_then(|opener| tokens[opener].kind.closer());
    let mut depth = 0_usize;
    for token in tokens[after + 1..].iter().take(LOOKAHEAD) {
        match token.kind {
            kind if kind.is_opener() => depth += 1,
            kind if kind.is_closer() && depth == 0 => return Some(kind) == wanted,
            kind if kind.is_closer() => depth -= 1,
            _ => {}
        }
    }
    false
}

/// Whether the bracket at `index` opens `(let …; …)` or `database name {…}`, where `;` is legal.
pub fn holds_statements(tokens: &[Token], index: usize) -> bool {
    let before = |distance: usize| index.checked_sub(distance).map(|at| tokens[at].kind);
    match tokens[index].kind {
        TokenKind::LeftParen => {
            tokens.get(index + 1).is_some_and(|next| next.kind == TokenKind::Let)
                && !before(1).is_some_and(TokenKind::ends_operand)
        }
        TokenKind::LeftBrace => before(2) == Some(TokenKind::Database),
        _ => false,
    }
}
