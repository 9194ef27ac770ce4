//! Quick fixes for diagnostics.

use std::ops::Range;

use fql_core::FileId;
use fql_core::diagnostic::Diagnostic;
use fql_core::fault::Code;
use fql_core::semantics::{Fact, Label, Sort};
use fql_core::types::Type;
use fql_syntax::ast::{self, BinaryOp, ExprKind, Span, StatementKind, TupleItem};
use fql_syntax::{quote_name, quote_string};

use crate::statement::{Facts, Placed};
use crate::{Analysis, TextEdit};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fix {
    pub title: String,
    /// What it mends.
    pub diagnostic: Diagnostic,
    /// In order.
    pub edits: Vec<TextEdit>,
    pub is_preferred: bool,
}

type Remedy = (String, Vec<TextEdit>);

impl Analysis<'_> {
    /// The fixes for the diagnostics that touch the range.
    pub fn fixes(self, file: FileId, range: Range<usize>) -> Vec<Fix> {
        let mut fixes: Vec<Fix> = Vec::new();
        for diagnostic in self.editor_diagnostics(file) {
            let Some(place) = diagnostic.labels.first().map(|label| &label.location) else {
                continue;
            };

            let at = place.range.clone();
            if place.file != Some(file) || at.end < range.start || range.end < at.start {
                continue;
            }

            for (position, (title, edits)) in
                self.remedies(file, &diagnostic, at).into_iter().enumerate()
            {
                if fixes.iter().all(|fix| fix.edits != edits) {
                    let diagnostic = diagnostic.clone();
                    fixes.push(Fix { title, diagnostic, edits, is_preferred: position == 0 });
                }
            }
        }

        fixes
    }

    fn remedies(self, file: FileId, diagnostic: &Diagnostic, at: Range<usize>) -> Vec<Remedy> {
        let mut unterminated = self.semantics().missing_semicolons(file);
        if diagnostic.code == Code::Syntax
            && unterminated.any(|(_, error)| error.span.range() == at)
        {
            return vec![("Add `;`".to_owned(), vec![TextEdit::insert(at.start, ";")])];
        }

        let Some(placed) = self.statement_at(file, at.start) else {
            return Vec::new();
        };

        let span = Span { start: placed.local(at.start), end: placed.local(at.end) };
        match (diagnostic.code, &diagnostic.replacement) {
            // A name in quotes loses them.
            (Code::Constant, Some(text)) => {
                let edit = TextEdit { range: placed.range(span), text: text.clone() };
                vec![(format!("Change to `{text}`"), vec![edit])]
            }
            (_, Some(replacement)) => vec![placed.replacement(span, replacement)],
            (Code::TypeMismatch, _) => placed.missing_attributes(span).into_iter().collect(),
            (Code::MaybeAbsent, _) => placed
                .missing_attributes(span)
                .into_iter()
                .chain(placed.handle_absence(span))
                .collect(),
            (Code::Unused, _) => placed.unused(span),
            _ => Vec::new(),
        }
    }
}

impl<'db> Placed<'db> {
    fn insertion(self, offset: u32, text: impl Into<String>) -> TextEdit {
        TextEdit::insert((self.start + offset) as usize, text)
    }

    fn replacement(self, span: Span, replacement: &str) -> Remedy {
        let text =
            match self.snippet(span).starts_with(['"', '\'']) && !replacement.starts_with('"') {
                true => quote_string(replacement.trim_matches('`')),
                false => replacement.to_owned(),
            };
        (format!("Change to `{text}`"), vec![TextEdit { range: self.range(span), text }])
    }

    fn unused(self, span: Span) -> Vec<Remedy> {
        let Some(definition) = self.definition(span) else {
            return Vec::new();
        };

        let is_read = |other: Placed| other.names().free.contains(&definition.name.text);
        // A `var` that is only written has further mentions, which these fixes would break.
        if definition.kind == super::NameKind::Var
            && self.analysis.statements_of(self.key().file).any(is_read)
        {
            return Vec::new();
        }

        let text = quote_name(&format!("_{}", definition.name.text)).into_owned();
        let mut remedies =
            vec![(format!("Rename to `{text}`"), vec![TextEdit { range: self.range(span), text }])];
        if definition.is_global && !self.has_effect() {
            let rest = &self.analysis.compiler.text(self.key().file)[self.end()..];
            let line = rest
                .split_inclusive('\n')
                .next()
                .filter(|line| line.trim().is_empty());
            let range = self.start as usize..self.end() + line.map_or(0, str::len);
            let title = format!("Remove `{}`", definition.name.text);
            remedies.push((title, vec![TextEdit { range, text: String::new() }]));
        }

        remedies
    }

    /// Adds what the tuples at the span lack, with values of the right types.
    fn missing_attributes(self, span: Span) -> Option<Remedy> {
        let facts = self.own_facts();
        let around = self.root().around(span);

        // Of several tuples in a list, the one that is blamed may not be the one that lacks it.
        let lists = around.exprs().filter(|expr| matches!(expr.kind, ExprKind::List(_)));
        let outer = lists.last().or(around.exprs().next())?;
        let (mut names, mut edits): (Vec<String>, Vec<TextEdit>) = Default::default();
        for tuple in super::syntax::Node::Expr(outer)
            .descendants()
            .filter_map(|node| node.expr())
        {
            let ExprKind::Tuple(items) = &tuple.kind else { continue };
            let Some(given) = facts.sort(tuple.span).and_then(Sort::ty) else {
                continue;
            };
            let labels = self.wanted_attributes(tuple, &facts).unwrap_or_default().iter();
            let missing =
                labels.filter(|it| it.is_required && given.position(&it.field.name).is_none());
            let missing: Vec<&Label> = missing.collect();
            names.extend(missing.iter().map(|label| format!("`{}`", label.field.name)));
            edits.extend((!missing.is_empty()).then(|| self.appended(tuple.span, items, &missing)));
        }

        edits.sort_by_key(|edit| edit.range.start);
        let mut seen = foldhash::HashSet::default();
        names.retain(|name| seen.insert(name.clone()));
        let noun = if names.len() == 1 { "attribute" } else { "attributes" };
        (!edits.is_empty()).then(|| (format!("Add the missing {noun} {}", names.join(", ")), edits))
    }

    fn appended(self, tuple: Span, items: &[TupleItem], missing: &[&Label]) -> TextEdit {
        let entries: Vec<String> = missing.iter().map(|label| placeholder_entry(label)).collect();
        let Some(TupleItem::Entry(ast::Arg { value: last, .. }) | TupleItem::Spread(last)) =
            items.last()
        else {
            return self.insertion(tuple.start + 1, entries.join(", "));
        };
        let before = self.snippet(Span { start: tuple.start, end: last.span.start });
        let separator = match before.rfind('\n') {
            Some(at) => {
                let indent: String =
                    before[at + 1..].chars().take_while(|c| c.is_whitespace()).collect();
                format!(",{}\n{indent}", if before[..at].ends_with('\r') { "\r" } else { "" })
            }
            None => ", ".to_owned(),
        };
        self.insertion(last.span.end, format!("{separator}{}", entries.join(&separator)))
    }

    /// The attributes of the declared type that a tuple literal is written to.
    pub(crate) fn wanted_attributes(
        self,
        tuple: &ast::Expr,
        facts: &Facts<'db>,
    ) -> Option<&'db [Label]> {
        let noted = |span: Span| {
            let all = facts.at(span).filter_map(|fact| match fact {
                Fact::Attributes { labels, knows_key } => Some((*knows_key, &labels[..])),
                _ => None,
            });
            all.max_by_key(|(knows_key, _)| *knows_key).map(|(_, labels)| labels)
        };

        let mut names = Vec::new();
        let mut inner = tuple.span;
        for expr in self.root().around(tuple.span).exprs() {
            let label = |arg: &'db ast::Arg| arg.name.as_ref().filter(|_| arg.value.span == inner);
            let found = match &expr.kind {
                ExprKind::Tuple(items) if expr.span != inner => {
                    names.push(items.iter().find_map(|item| match item {
                        TupleItem::Entry(arg) => label(arg),
                        TupleItem::Spread(_) => None,
                    })?);
                    noted(expr.span)
                }
                // What `update` writes is blamed on its argument, as is a function's argument.
                ExprKind::Call { .. } | ExprKind::Attr { .. } | ExprKind::Pipe { .. } => {
                    return None;
                }
                _ => noted(expr.span),
            };

            if let Some(labels) = found {
                return names.iter().rev().try_fold(labels, |labels, name| {
                    Some(&labels.iter().find(|label| label.field.name == name.text)?.inner[..])
                });
            }
            inner = expr.span;
        }

        None
    }

    /// The ways to say what happens where the value at the span is absent.
    fn handle_absence(self, span: Span) -> Vec<Remedy> {
        // A tuple's attribute is blamed by its label, and a pipeline by its last step.
        let span = self.definition(span).and_then(|label| label.value).unwrap_or(span);
        let around = self.root().around(span);
        let exprs: Vec<&ast::Expr> = around.exprs().collect();
        let is_step = matches!(exprs.get(1).map(|it| &it.kind), Some(ExprKind::Pipe { step, .. }) if step.span == span);
        let [expr, outer @ ..] = &exprs[usize::from(is_step).min(exprs.len())..] else {
            return Vec::new();
        };

        let parent = outer.first().map(|it| &it.kind);
        let Span { start, end } = expr.span;
        let facts = self.facts();
        let remedy = |title: &str, edits: &[(u32, &str)]| {
            let edits = edits.iter().filter(|(_, text)| !text.is_empty());
            (title.to_owned(), edits.map(|&(offset, text)| self.insertion(offset, text)).collect())
        };

        const INSIST: &str = "Insist on a value with `!`";
        const PASS_ON: &str = "Pass the absence on with `?.`";
        if let Some(ExprKind::Attr { name, .. }) = parent {
            let dot = self.snippet(Span { start: end, end: name.span.start }).rfind('.');
            let dot = end + dot.unwrap_or_default() as u32;
            return vec![remedy(INSIST, &[(end, "!")]), remedy(PASS_ON, &[(dot, "?")])];
        }

        let ty = match (facts.sort(expr.span).and_then(Sort::ty), &expr.kind) {
            (Some(ty), _) if ty.is_optional() => ty.present(),
            (None, ExprKind::Dot(_)) => {
                return vec![remedy(PASS_ON, &[(start, "it?")]), remedy(INSIST, &[(start, "it!")])];
            }
            _ => return Vec::new(),
        };

        let last = if let ExprKind::Pipe { step, .. } = &expr.kind {
            step
        } else {
            *expr
        };
        let insist = match last.kind {
            ExprKind::Binary { .. }
            | ExprKind::Unary { .. }
            | ExprKind::If { .. }
            | ExprKind::Lambda { .. } => remedy(INSIST, &[(start, "("), (end, ")!")]),
            _ => remedy(INSIST, &[(end, "!")]),
        };

        if *ty == Type::Nothing {
            return Vec::new();
        }

        let is_tight = binds_tighter_than_default(parent, expr.span)
            || matches!(expr.kind, ExprKind::If { .. });
        let (open, close) = match is_tight {
            true if matches!(expr.kind, ExprKind::If { .. }) => ("((", ")"),
            true => ("(", ")"),
            false => ("", ""),
        };

        let default = format!("?? {}", placeholder(ty));
        let closing = format!("{} {default}{close}", &")"[..open.len().saturating_sub(1)]);
        let opening = format!("{}{open}", self.lost_label(expr.span, &facts).unwrap_or_default());
        vec![
            remedy(
                &format!("Give a default with `{default}`"),
                &[(start, &opening), (end, &closing)],
            ),
            insist,
        ]
    }

    /// The `name: ` that an entry needs once it no longer ends in its name.
    fn lost_label(self, entry: Span, facts: &Facts) -> Option<String> {
        let is_own = |(span, fact): &&(Span, &Fact)| {
            matches!(fact, Fact::Shorthand)
                && span.end == entry.end
                && self.unnamed_entry(*span) == Some(entry)
        };
        facts
            .0
            .iter()
            .find(is_own)
            .map(|(span, _)| format!("{}: ", self.snippet(*span)))
    }

    fn has_effect(self) -> bool {
        matches!(self.ast().kind, StatementKind::Let { .. }) && self.changes().is_some()
    }
}

/// Whether `operand ?? default` needs brackets in the place of the operand.
fn binds_tighter_than_default(parent: Option<&ExprKind>, operand: Span) -> bool {
    match parent {
        Some(ExprKind::Binary { op, .. }) => *op != BinaryOp::Coalesce,
        Some(ExprKind::Call { callee, .. }) => callee.span == operand,
        Some(ExprKind::Unary { .. } | ExprKind::Pipe { .. } | ExprKind::Unwrap(_)) => true,
        _ => false,
    }
}

fn placeholder_entry(label: &Label) -> String {
    let value = match label.field.ty.bare() {
        Type::Tuple(_) if !label.inner.is_empty() => {
            let required = label.inner.iter().filter(|label| label.is_required);
            format!("{{{}}}", required.map(placeholder_entry).collect::<Vec<_>>().join(", "))
        }
        _ => placeholder(&label.field.ty),
    };
    format!("{}: {value}", quote_name(&label.field.name))
}

/// Some value of the type.
fn placeholder(ty: &Type) -> String {
    match ty.base() {
        Type::Tuple(tuple) => {
            let required = tuple.fields.iter().filter(|field| !field.ty.is_optional());
            let entries =
                required.map(|it| format!("{}: {}", quote_name(&it.name), placeholder(&it.ty)));
            format!("{{{}}}", entries.collect::<Vec<_>>().join(", "))
        }
        ty if ty.is_collection() => "[]".to_owned(),
        ty => ty
            .scalar()
            .map_or("absent", |scalar| scalar.facts().placeholder)
            .to_owned(),
    }
}
