//! Writing absent to an attribute stores its default. For what was stored as absent to stay so,
//! rows are converted under a declaration that lacks those defaults.

use std::ops::Range;

use fql_core::syntax;
use fql_core::syntax::ast::{AttributeKind, Decl, DeclKind, StatementKind, Type, TypeKind};
use fql_core::types::Name;

/// An entry's source without the defaults of the attributes with these names.
pub(super) fn without_defaults(source: &str, names: &[Name]) -> String {
    let statement = |piece: syntax::Piece| {
        let (mut text, mut cuts) = (source[piece.span.range()].to_owned(), Vec::new());
        if let StatementKind::Decl(decl) = &syntax::parse_statement(&text).statement.kind {
            in_declaration(decl, names, &mut cuts);
        }
        cuts.into_iter().rev().for_each(|cut| text.replace_range(cut, ""));
        text + "\n"
    };
    syntax::split(source).into_iter().map(statement).collect()
}

fn in_declaration(decl: &Decl, names: &[Name], cuts: &mut Vec<Range<usize>>) {
    match &decl.kind {
        DeclKind::Type(ty) | DeclKind::Relation { value: Some(ty), .. } => in_type(ty, names, cuts),
        DeclKind::Database(members) => {
            members.iter().for_each(|it| in_declaration(it, names, cuts))
        }
        _ => {}
    }
}

fn in_type(ty: &Type, names: &[Name], cuts: &mut Vec<Range<usize>>) {
    fql_core::grow(|| match &ty.kind {
        TypeKind::List(inner)
        | TypeKind::Optional(inner)
        | TypeKind::Where { base: inner, .. }
        | TypeKind::Relation { value: Some(inner), .. } => in_type(inner, names, cuts),
        TypeKind::Tuple(attributes) => {
            for attribute in attributes {
                let AttributeKind::Stored { ty, default } = &attribute.kind else { continue };
                in_type(ty, names, cuts);
                let default = default.as_ref().filter(|_| names.contains(&attribute.name.text));
                cuts.extend(default.map(|default| ty.span.range().end..default.span.range().end));
            }
        }
        _ => {}
    })
}
