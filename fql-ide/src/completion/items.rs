//! Collecting completions.

use foldhash::HashSet;
use fql_core::builtins::{self, Builtin};
use fql_core::semantics::Sort;
use fql_core::types::{Field, Type};
use fql_syntax::{TokenKind, quote_name, quote_string};

use super::Completion;
use super::cursor::Cursor;
use crate::describe::SortText;
use crate::statement::Placed;
use crate::syntax::Definition;
use crate::{NameKind, code_block};

#[derive(Clone, Copy)]
pub(super) enum Rank {
    /// What the place asks for.
    Best,
    Likely,
    Local,
    Binding,
    Declaration,
    Builtin,
    Keyword,
    Unlikely,
}

pub(super) struct Offers<'a, 'db> {
    pub cursor: &'a Cursor<'db>,
    pub items: Vec<Completion>,
}

impl<'a, 'db> Offers<'a, 'db> {
    /// The items, best first. Of several with one text the first was offered, as it hides the rest.
    pub fn at(cursor: &'a Cursor<'db>) -> Vec<Completion> {
        let mut offers = Offers { cursor, items: Vec::new() };
        offers.fill();
        let mut items = offers.items;
        let mut seen = HashSet::default();
        items.retain(|item| seen.insert(item.text.clone()));
        items.sort_by_key(|item| item.rank);
        items
    }

    pub fn offer(
        &mut self,
        name: &str,
        kind: NameKind,
        detail: String,
        rank: Rank,
    ) -> &mut Completion {
        let after_sign = matches!(
            self.cursor.before.last(),
            Some((TokenKind::Dot | TokenKind::QuestionDot | TokenKind::Dollar, _))
        );
        let text = if self.cursor.in_string {
            let quoted = quote_string(name);
            quoted[1..quoted.len() - 1].replace('\'', "\\'")
        } else if kind == NameKind::Keyword || (after_sign && fql_syntax::KEYWORDS.contains(&name))
        {
            name.to_owned()
        } else {
            quote_name(name).into_owned()
        };

        self.items.push_mut(Completion {
            label: name.to_owned(),
            kind,
            detail,
            doc: None,
            text,
            wants_arguments: false,
            rank: rank as u8,
            also: None,
        })
    }

    pub fn keywords<'w>(&mut self, words: impl IntoIterator<Item = &'w &'w str>, rank: Rank) {
        for word in words {
            self.offer(word, NameKind::Keyword, String::new(), rank);
        }
    }

    pub fn field(&mut self, field: &Field, rank: Rank) -> &mut Completion {
        let analysis = self.cursor.analysis;
        // Only the declaration has a decimal's digits.
        let written = field
            .origin
            .filter(|_| matches!(field.ty.present(), Type::Decimal(_)))
            .and_then(|site| {
                let placed = analysis.placed(site.item)?;
                let text = placed.snippet(placed.definition(site.span)?.ty?);
                let digits = &text[..=text.find(')').filter(|_| text.starts_with("decimal"))?];
                Some(format!("{digits}{}", if field.ty.is_optional() { "?" } else { "" }))
            });
        let sort = Some(Sort::Value(field.ty.clone())).filter(Sort::is_known);
        let detail = written.or(sort.map(|sort| sort.detail())).unwrap_or_default();
        let item = self.offer(&field.name, NameKind::Attribute, detail, rank);
        item.doc = field.origin.and_then(|site| analysis.doc_of(site));
        item
    }

    pub fn definition(
        &mut self,
        placed: Placed,
        definition: &Definition,
        rank: Rank,
    ) -> &mut Completion {
        let may_call = self.may_call();
        let item =
            self.offer(&definition.name.text, definition.kind, placed.detail(definition), rank);
        item.doc = definition.doc.clone();
        item.wants_arguments = may_call && definition.kind == NameKind::Function;
        item
    }

    /// `given` is the number of arguments that it gets without brackets.
    pub fn builtin(&mut self, builtin: &Builtin, given: usize, rank: Rank) {
        let takes_more =
            |signature: &&str| given == 0 || builtins::parameters(signature).len() > given;
        let signatures = builtin.signatures.iter();
        // `x |> count` is the usual form, though `count` can take more.
        let is_complete = given > 0 && matches!(builtin.name, "count" | "any" | "distinct");
        let wants_arguments = self.may_call() && signatures.clone().any(takes_more) && !is_complete;
        let detail = signatures.last().map(|it| it.to_string()).unwrap_or_default();
        let item = self.offer(builtin.name, NameKind::Builtin, detail, rank);
        item.doc = Some(format!("{}\n\n{}", builtin.doc, code_block(builtin.example)));
        item.wants_arguments = wants_arguments;
    }

    fn may_call(&self) -> bool {
        !self.cursor.is_before(TokenKind::LeftParen)
            && !self.cursor.is_before(TokenKind::QuestionParen)
    }
}
