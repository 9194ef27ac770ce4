//! What the thing under the pointer is.

use std::ops::Range;

use fql_core::semantics::{Sort, Symbol};
use fql_core::types::ScalarType;
use fql_core::{FileId, builtins};
use fql_syntax::ast::{ExprKind, Span};
use fql_syntax::quote_name;

use crate::Analysis;
use crate::describe::{Description, FULL, SortText, code_block, wrapped};
use crate::names::Occurrence;
use crate::statement::Placed;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hover {
    pub range: Range<usize>,
    /// FQL text: a declaration, or a name with its type.
    pub code: String,
    /// Markdown.
    pub doc: String,
}

impl Analysis<'_> {
    pub fn hover(self, file: FileId, offset: usize) -> Option<Hover> {
        let placed = self.statement_at(file, offset)?;
        let (span, description) = match self.occurrence_at(file, offset) {
            Some((_, occurrence)) => (occurrence.site.span, placed.name_hover(&occurrence)?),
            None => placed.expression_hover(placed.local(offset))?,
        };
        let Description { code, notes } = description;
        Some(Hover { range: placed.range(span), code, doc: notes.join("\n\n") })
    }
}

impl Placed<'_> {
    fn name_hover(self, occurrence: &Occurrence) -> Option<Description> {
        let name = occurrence.name;
        let span = occurrence.site.span;

        // The expression knows more than the name where a condition has narrowed it.
        let facts = self.facts();
        let read = self.root().around(span).exprs().next().filter(|expr| {
            matches!(expr.kind, ExprKind::Dot(_) | ExprKind::Attr { optional: false, .. })
        });
        let sort = read.and_then(|expr| facts.sort(expr.span)).or(occurrence.sort);
        let explained = |code: &str, note: &str| {
            let mut description = Description::typed(code, sort.filter(|it| it.ty().is_some()));
            description.notes.push(note.to_owned());
            description
        };
        Some(match *occurrence.symbols.first()? {
            Symbol::Defined(site) => self.analysis.describe(name, site, sort),
            Symbol::Builtin => self.builtin_hover(span)?,
            Symbol::BuiltinType => explained(name, ScalarType::named(name)?.facts().doc),
            Symbol::Db => explained("db", "The database, as a tuple of its entries."),
            Symbol::It => {
                explained("it", "What this function is applied to. `.a` is short for `it.a`.")
            }
            Symbol::MadeAttribute | Symbol::BuiltinParameter => {
                Description::typed(&quote_name(name), sort)
            }
        })
    }

    /// A built-in's entry in the reference, with the type of this call's result.
    fn builtin_hover(self, name: Span) -> Option<Description> {
        let mut description = Description::builtin(builtins::find(self.snippet(name))?);
        let around = self.root().around(name);
        let call = around.exprs().skip(1).find_map(|expr| match &expr.kind {
            ExprKind::Pipe { step, .. } if step.span.start == name.start => Some(expr.span),
            _ => None,
        });

        let facts = self.facts();
        let own = around.exprs().nth(1).filter(|expr| expr.span.start == name.start);
        if let Some(result) = own
            .map(|it| it.span)
            .into_iter()
            .chain(call)
            .find_map(|it| facts.sort(it))
        {
            let result = wrapped(&format!("-> {}", result.text(FULL)));
            description.notes.insert(1, code_block(&result));
        }

        Some(description)
    }

    /// The type of the expression that an operator, a bracket or a literal belongs to.
    fn expression_hover(self, offset: u32) -> Option<(Span, Description)> {
        let tokens = self.tokens();
        let &(_, token) = tokens.iter().find(|(_, it)| it.start <= offset && offset < it.end)?;
        let expr = self.root().around(token).innermost().expr()?;
        // The checker reads some names, such as `desc` and `copy`, without looking them up.
        if let ExprKind::Name(name) = &expr.kind {
            return Some((token, self.builtin_hover(name.span)?));
        }
        let sort: &Sort = self.facts().sort(expr.span)?;
        Some((expr.span, Description { code: wrapped(&sort.text(FULL)), notes: Vec::new() }))
    }
}
