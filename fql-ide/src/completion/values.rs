//! Offering the values of an attribute of type `string where it in […]`.

use fql_core::semantics::Fact;
use fql_syntax::ast::Span;
use fql_syntax::{TokenKind, quote_string};

use super::items::{Offers, Rank};
use crate::NameKind;
use crate::syntax::open_brackets;

impl Offers<'_, '_> {
    pub(super) fn allowed_strings(&mut self) {
        let cursor = self.cursor;
        let Some(operator) = self.comparing_operator() else {
            return;
        };
        let allowed = cursor.facts.0.iter().find_map(|(span, fact)| match fact {
            Fact::AllowedStrings(allowed) if span.end == operator.end => Some(allowed),
            _ => None,
        });

        for value in allowed.into_iter().flatten() {
            let item = self.offer(value, NameKind::Keyword, "string".into(), Rank::Best);
            if !cursor.in_string {
                item.text = quote_string(value);
            }
        }
    }

    /// The `==` or `!=` before the cursor, or the `in` whose list gets a value there.
    fn comparing_operator(&self) -> Option<Span> {
        let before = &self.cursor.before;
        let &(previous, span) = before.last()?;
        match previous {
            TokenKind::Eq | TokenKind::Ne => Some(span),
            TokenKind::LeftBracket | TokenKind::LeftParen | TokenKind::Comma => {
                let ((_, opener), _) = *open_brackets(before).first()?;
                let &(kind, span) = before.iter().rfind(|(_, span)| span.start < opener.start)?;
                (kind == TokenKind::In).then_some(span)
            }
            _ => None,
        }
    }
}
