//! The signature of the call that the cursor is in.

use std::ops::Range;

use fql_core::semantics::{Fact, Sort, Symbol};
use fql_core::types::Type;
use fql_core::{FileId, builtins};
use fql_syntax::ast::{self, ExprKind};
use fql_syntax::{TokenKind, quote_name};

use crate::describe::BRIEF;
use crate::statement::{Facts, Placed};
use crate::syntax::open_brackets;
use crate::{Analysis, NameKind};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SignatureHelp {
    pub signatures: Vec<Signature>,
    pub active: usize,
    /// Markdown.
    pub doc: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Signature {
    pub label: String,
    /// Parts of the label.
    pub parameters: Vec<Range<usize>>,
    pub active_parameter: Option<usize>,
}

impl Analysis<'_> {
    pub fn signature_help(self, file: FileId, offset: usize) -> Option<SignatureHelp> {
        let placed = self.statement_at(file, offset.checked_sub(1)?)?;
        let mut tokens = placed.tokens();
        tokens.retain(|(_, span)| span.end <= placed.local(offset));
        if tokens.last().is_some_and(|(kind, span)| {
            *kind == TokenKind::Semicolon && span.end as usize == placed.text().len()
        }) {
            return None;
        }

        let facts = placed.facts();
        open_brackets(&tokens).into_iter().find_map(|((_, opener), commas)| {
            let around = placed.root().around(opener);
            let call = around.innermost().expr()?;
            let ExprKind::Call { callee, args, .. } = &call.kind else {
                return None;
            };

            let (labels, doc) = placed.signatures(call, callee, &facts)?;
            let is_implicit =
                |fact: &Fact| matches!(fact, Fact::Operator { is_implicit: true, .. });
            let has_input = around.is_piped() || facts.at(call.span).any(is_implicit);
            let name = args
                .get(commas)
                .and_then(|arg| arg.name.as_ref())
                .map(|it| it.text.as_str());
            let position = commas + usize::from(has_input);
            let signatures: Vec<_> =
                labels.into_iter().map(|it| signature(it, position, name)).collect();
            let count = args.len().max(commas + 1) + usize::from(has_input);
            let fit = |it: &Signature| {
                let takes_all = it.parameters.len() >= count || it.label.contains('…');
                (it.active_parameter.is_none(), !takes_all)
            };
            let active = (0..signatures.len()).min_by_key(|&at| fit(&signatures[at]))?;
            Some(SignatureHelp { signatures, active, doc })
        })
    }
}

impl Placed<'_> {
    /// The callee's signatures and its documentation.
    fn signatures(
        self,
        call: &ast::Expr,
        callee: &ast::Expr,
        facts: &Facts,
    ) -> Option<(Vec<String>, Option<String>)> {
        let name = match &callee.kind {
            ExprKind::Name(name) | ExprKind::Dot(name) | ExprKind::Attr { name, .. } => Some(name),
            _ => None,
        };
        let symbol = name.and_then(|name| {
            facts.at(name.span).find_map(|fact| match fact {
                Fact::Name { symbol, .. } => Some(*symbol),
                _ => None,
            })
        });
        if let (None | Some(Symbol::Builtin), ExprKind::Name(name)) = (symbol, &callee.kind) {
            let builtin = builtins::find(&name.text)?;
            let labels = builtin.signatures.iter().map(|it| it.to_string()).collect();
            return Some((labels, Some(builtin.doc.to_owned())));
        }

        let site = symbol.and_then(Symbol::site);
        let doc = site.and_then(|site| self.analysis.doc_of(site));
        let defined = site.and_then(|site| {
            let placed = self.analysis.placed(site.item)?;
            Some((
                placed,
                placed
                    .definition(site.span)
                    .filter(|it| it.kind == NameKind::Function)?,
            ))
        });

        if let Some((placed, definition)) = defined {
            let head = placed.function_head(definition);
            let words: Vec<&str> = head.split_whitespace().skip(1).collect();
            return Some((vec![words.join(" ")], doc));
        }

        let labels = facts.at(call.span).find_map(|fact| match fact {
            Fact::Arguments(labels) => Some(labels),
            _ => None,
        })?;
        let parameters = labels.iter().map(|label| match &label.field.ty {
            Type::Unknown => quote_name(&label.field.name).into_owned(),
            // A relation's own key is better shown as it is declared.
            Type::Domain(own) if name.is_some_and(|name| own.target.name() == name.text) => {
                format!("{}: {}", quote_name(&label.field.name), own.base.abbreviated(BRIEF))
            }
            ty => format!("{}: {}", quote_name(&label.field.name), ty.abbreviated(BRIEF)),
        });

        let result = facts
            .sort(callee.span)
            .and_then(Sort::ty)
            .map(|ty| match ty.as_relation() {
                Some(relation) if relation.entries == fql_core::types::Entries::KeysOnly => {
                    " -> bool".to_owned()
                }
                _ => format!(" -> {}", ty.entry().abbreviated(BRIEF)),
            });

        let name = name.map(|name| quote_name(&name.text)).unwrap_or_default();
        let parameters = parameters.collect::<Vec<_>>().join(", ");
        Some((vec![format!("{name}({parameters}){}", result.unwrap_or_default())], doc))
    }
}

/// The signature with the parameter that gets the argument with this position or name.
fn signature(label: String, position: usize, name: Option<&str>) -> Signature {
    let mut written = builtins::parameters(&label);
    let repeats = written.pop_if(|last| *last == "…").is_some();
    let named = written.iter().position(|it| it.split([':', ' ']).next() == name);
    let last = written.len().saturating_sub(1);
    let positional = if repeats {
        Some(position.min(last))
    } else {
        (position < written.len() && name.is_none()).then_some(position)
    };
    let range = |part: &&str| {
        let start = part.as_ptr() as usize - label.as_ptr() as usize;
        start..start + part.len()
    };
    let parameters = written.iter().map(range).collect();
    Signature { parameters, active_parameter: named.or(positional), label }
}
