//! Types shown in the text: after each step of a pipeline, and after a `let`'s name.

use std::ops::Range;

use foldhash::HashMap;
use fql_core::FileId;
use fql_core::semantics::{Fact, Sort};
use fql_core::types::Type;
use fql_syntax::ast::{ExprKind, Span, StatementKind};

use crate::Analysis;
use crate::describe::{BRIEF, FULL, wrapped};
use crate::statement::Placed;

/// Editors cut a longer hint short.
const SHORT: usize = 40;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InlayHint {
    pub offset: usize,
    pub label: String,
    /// The whole type, where the label or the editor may leave some of it out.
    pub full: Option<String>,
}

impl Analysis<'_> {
    pub fn inlay_hints(self, file: FileId, range: Range<usize>) -> Vec<InlayHint> {
        let shown = self.statements_of(file).filter(|placed| placed.overlaps(&range));
        let mut hints: Vec<InlayHint> = shown.flat_map(Placed::hints).collect();
        hints.retain(|hint| (range.start..=range.end).contains(&hint.offset));
        hints.sort_by_key(|hint| hint.offset);
        hints
    }
}

impl Placed<'_> {
    fn hints(self) -> Vec<InlayHint> {
        let exprs = self.root().descendants().filter_map(|node| node.expr());
        let steps = exprs.filter(|expr| matches!(expr.kind, ExprKind::Pipe { .. }));
        let mut wanted: Vec<(u32, Span)> = steps.map(|expr| (expr.span.end, expr.span)).collect();
        if let StatementKind::Let { name, ty: None, value, .. } = &self.ast().kind
            && !matches!(value.kind, ExprKind::Pipe { .. } | ExprKind::Literal(_))
        {
            wanted.push((name.span.end, value.span));
        }

        if wanted.is_empty() {
            return Vec::new();
        }

        let types = self.own_facts().0.into_iter().filter_map(|(span, fact)| match fact {
            Fact::Expr { sort: Sort::Value(ty), is_exact: true, .. } => Some((span, ty)),
            _ => None,
        });

        let is_known = |(_, ty): &(Span, &Type)| !ty.contains(&|ty| *ty == Type::Unknown);
        let types: HashMap<Span, &Type> = types.filter(is_known).collect();
        let hint = |(offset, span): (u32, Span)| {
            let ty = types.get(&span)?;
            let brief = ty.abbreviated(BRIEF);
            let full = ty.abbreviated(FULL);
            let full = (full != brief || brief.len() > SHORT).then(|| wrapped(&full));
            Some(InlayHint {
                offset: (self.start + offset) as usize,
                label: format!(": {brief}"),
                full,
            })
        };

        wanted.into_iter().filter_map(hint).collect()
    }
}
