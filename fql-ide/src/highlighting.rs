//! Colouring tokens by what they are, and names by what they refer to.

use std::ops::Range;

use fql_core::FileId;
use fql_core::semantics::{Sort, Symbol};
use fql_syntax::TokenKind;

use crate::names::Occurrence;
use crate::statement::Placed;
use crate::{Analysis, NameKind};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Highlight {
    pub range: Range<usize>,
    pub class: TokenClass,
    pub is_definition: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenClass {
    Name(NameKind),
    Comment,
    String,
    Number,
    Operator,
}

impl Analysis<'_> {
    /// The tokens that overlap the range, in order, without punctuation and unknown names.
    pub fn highlighting(self, file: FileId, range: Range<usize>) -> Vec<Highlight> {
        let shown = self.statements_of(file).filter(|placed| placed.overlaps(&range));
        let mut names = shown.flat_map(Placed::highlighted_names).peekable();
        let text = self.compiler.text(file);
        let tokens = fql_syntax::tokens(text).map(|(kind, span)| (kind, span.range()));
        let tokens = tokens.filter(|(_, token)| token.start < range.end && range.start < token.end);
        let highlight = |(kind, range): (TokenKind, Range<usize>)| {
            while names.next_if(|name| name.range.start < range.start).is_some() {}
            let name = names.next_if(|name| name.range == range && kind == TokenKind::Name);
            name.or_else(|| {
                let class = class_of(kind)?;
                Some(Highlight { range, class, is_definition: false })
            })
        };
        tokens.filter_map(highlight).collect()
    }

    fn kind_of(self, occurrence: &Occurrence) -> Option<NameKind> {
        Some(match *occurrence.symbols.first()? {
            Symbol::Defined(site) => {
                let definition = self.placed(site.item)?.definition(site.span);
                match (definition.map_or(NameKind::Attribute, |it| it.kind), occurrence.sort) {
                    (NameKind::Let, Some(Sort::Function(_))) => NameKind::Function,
                    (kind, _) => kind,
                }
            }
            Symbol::Builtin => NameKind::Builtin,
            Symbol::BuiltinType => NameKind::BuiltinType,
            Symbol::Db => NameKind::Database,
            Symbol::It | Symbol::BuiltinParameter => NameKind::Parameter,
            Symbol::MadeAttribute => NameKind::Attribute,
        })
    }
}

impl Placed<'_> {
    fn highlighted_names(self) -> Vec<Highlight> {
        let highlight = |occurrence: &Occurrence| {
            Some(Highlight {
                range: self.range(occurrence.site.span),
                class: TokenClass::Name(self.analysis.kind_of(occurrence)?),
                is_definition: occurrence.is_definition(),
            })
        };
        let mut found: Vec<_> = self
            .occurrences(&self.own_facts())
            .iter()
            .filter_map(highlight)
            .collect();

        // Where the checker didn't look a name up, its spelling still says what it is.
        let tokens = self.tokens();
        let guessed = tokens
            .array_windows()
            .filter_map(|&[(first, before), (second, after)]| {
                let (span, kind) = match (first, second) {
                    (TokenKind::Dot | TokenKind::QuestionDot, TokenKind::Name) => {
                        (after, NameKind::Attribute)
                    }
                    (TokenKind::Name, TokenKind::LeftParen) => {
                        fql_core::builtins::find(self.snippet(before))
                            .map(|_| (before, NameKind::Builtin))?
                    }
                    _ => return None,
                };

                Some(Highlight {
                    range: self.range(span),
                    class: TokenClass::Name(kind),
                    is_definition: false,
                })
            });

        found.extend(guessed);
        found.sort_by_key(|name| name.range.start);
        found
    }
}

fn class_of(kind: TokenKind) -> Option<TokenClass> {
    use TokenKind::*;
    Some(match kind {
        Comment => TokenClass::Comment,
        String | Unterminated => TokenClass::String,
        Int | Decimal | Float | Date | Timestamp => TokenClass::Number,
        _ if kind.is_keyword() => TokenClass::Name(NameKind::Keyword),
        Name | Comma | Semicolon | Colon | Dot | Dollar | Unknown | BadLiteral => return None,
        _ if kind.is_opener() || kind.is_closer() || kind == ForeignComment => return None,
        _ => TokenClass::Operator,
    })
}
