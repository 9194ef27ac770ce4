//! Other text in a statement's place, which is checked to see what it would mean there.
//!
//! Each query here has a single argument that salsa tracks, so that its result goes with the
//! statement. Any other arguments would be interned, and from outside a query that is for ever.
//! Only `excerpt` accepts that cost, since it is asked once for each run of a selection.

use fql_core::semantics::Item;
use fql_syntax::ast::{DeclKind, Ident, Span, StatementKind};
use fql_syntax::{TokenKind, quote_name};

use crate::statement::Placed;

/// How a statement goes on after the dot at which it is cut.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Rest {
    Nothing,
    /// The last argument of `join_strings`.
    Separator,
}

#[salsa::tracked]
struct Cut<'db> {
    #[returns(copy)]
    item: Item<'db>,
    #[returns(copy)]
    place: (u32, Rest),
}

impl<'db> Placed<'db> {
    /// The statement up to this offset in it, if that is just after a dot.
    pub(crate) fn cut_at(self, offset: u32, rest: Rest) -> Option<Placed<'db>> {
        let db = self.db();
        let cut = cuts(db, self.item)
            .iter()
            .find(|cut| cut.place(db) == (offset, rest))?;
        Some(Placed { item: shortened(db, *cut), ..self })
    }

    /// A span of the statement as a statement of its own, at the same offsets.
    pub(crate) fn fragment(self, span: Span) -> Placed<'db> {
        Placed { item: excerpt(self.db(), self.item, span), ..self }
    }

    /// A statement that reads what this one declares, or else this one.
    pub(crate) fn as_query(self) -> Placed<'db> {
        Placed { item: reader(self.db(), self.item).unwrap_or(self.item), ..self }
    }
}

/// The name of the relation, view or index that a statement declares.
pub(crate) fn declared_value(kind: &StatementKind) -> Option<&Ident> {
    let StatementKind::Decl(decl) = kind else { return None };
    matches!(decl.kind, DeclKind::View(_) | DeclKind::Index(_) | DeclKind::Relation { .. })
        .then_some(&decl.name)
}

#[salsa::tracked]
fn cuts<'db>(db: &'db dyn salsa::Database, item: Item<'db>) -> Vec<Cut<'db>> {
    let offsets = fql_syntax::tokens(item.text(db)).filter_map(|(kind, span)| match kind {
        TokenKind::Dot | TokenKind::QuestionDot => Some(span.end),
        TokenKind::Range => Some(span.start + 1),
        _ => None,
    });
    let places = offsets.flat_map(|offset| [(offset, Rest::Nothing), (offset, Rest::Separator)]);
    places.map(|place| Cut::new(db, item, place)).collect()
}

#[salsa::tracked(returns(copy))]
fn shortened<'db>(db: &'db dyn salsa::Database, cut: Cut<'db>) -> Item<'db> {
    let item = cut.item(db);
    let (offset, rest) = cut.place(db);
    let rest = if rest == Rest::Separator { ", \"\")" } else { "" };
    item.with_text(db, format!("{}{rest}", &item.text(db)[..offset as usize]))
}

#[salsa::tracked(returns(copy))]
fn reader<'db>(db: &'db dyn salsa::Database, item: Item<'db>) -> Option<Item<'db>> {
    let name = declared_value(&item.statement(db).kind)?;
    Some(item.with_text(db, quote_name(&name.text).into_owned()))
}

#[salsa::tracked(returns(copy))]
fn excerpt<'db>(db: &'db dyn salsa::Database, item: Item<'db>, span: Span) -> Item<'db> {
    let padding = " ".repeat(span.start as usize);
    item.with_text(db, padding + item.snippet(db, span))
}
