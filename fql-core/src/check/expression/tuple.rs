//! Tuple literals, and the names that attributes take from their expressions.

use foldhash::HashMap;
use fql_syntax::ast::{self, ExprKind, Ident, Literal, TupleItem};

use super::wrap_in_lets;
use crate::check::scope::{Scope, unbracketed};
use crate::check::{CheckResult, Checker, Reported, unknown};
use crate::fault::Code;
use crate::ir::Expr;
use crate::source::Site;
use crate::types::{Field, Name, Reference, TupleType, Type};

impl<'db> Checker<'db> {
    pub(super) fn tuple(
        &mut self,
        items: &'db [TupleItem],
        scope: &Scope<'db>,
    ) -> CheckResult<Expr> {
        let mut entries = Vec::<(Field, Expr)>::new();
        let mut lets = Vec::new();
        let mut sources = Vec::new();

        // For each name, its position and whether it was written out rather than spread.
        let mut seen: HashMap<Name, (usize, bool)> = HashMap::default();
        let mut outcome = Ok(());
        for item in items {
            let added = match item {
                TupleItem::Entry(arg) => {
                    let value = self.expr(&arg.value, scope).unwrap_or_else(|_| unknown());
                    match self.field_for(arg.name.as_ref(), &arg.value, scope) {
                        Ok(field) => Ok(vec![(field, value)]),
                        Err(reported) => Err(reported),
                    }
                }
                TupleItem::Spread(spread) => self.spread(spread, scope).map(|tuple| {
                    sources.push(self.let_bound(tuple, &mut lets));
                    sources[sources.len() - 1].entries()
                }),
            };

            let written = matches!(item, TupleItem::Entry(_));
            for (field, value) in
                added.map_err(|reported| outcome = Err(reported)).unwrap_or_default()
            {
                let (position, was_written) =
                    seen.entry(field.name.clone()).or_insert((entries.len(), false));
                if let Some(site) = field.origin.filter(|_| *was_written && written) {
                    outcome = Err(self.duplicate_name(&field.name, site));
                }
                *was_written |= written;
                match entries.get_mut(*position) {
                    Some(entry) => *entry = (field, value),
                    None => entries.push((field, value)),
                }
            }
        }

        outcome?;
        let tuple = sources.iter().fold(Expr::tuple(entries), keeping_references);
        Ok(wrap_in_lets(lets, tuple))
    }

    fn spread(&mut self, expr: &'db ast::Expr, scope: &Scope<'db>) -> CheckResult<Expr> {
        let site = self.site(scope, expr.span);
        let value = self.expr(expr, scope)?;
        let value = self.require_present(value, site)?;
        match value.ty.base() {
            Type::Tuple(_) => Ok(value),
            other => Err(self.expected(site, "`...`", "a tuple", other)),
        }
    }

    /// The attribute that `name: value`, or a value that ends in a name, makes.
    pub(in crate::check) fn field_for(
        &mut self,
        name: Option<&Ident>,
        value: &ast::Expr,
        scope: &Scope<'db>,
    ) -> CheckResult<Field> {
        self.note_shorthand(final_name(value).filter(|_| name.is_none()), scope);
        match name
            .map(|name| (name.text.clone(), name.span))
            .or_else(|| final_name(value))
        {
            Some((name, span)) => Ok(Field::at(name, self.site(scope, span))),
            None if value.kind == ExprKind::Error => Err(self.already_reported()),
            None => {
                let text = scope.item.snippet(self.db, value.span);
                let text = if text.len() <= 40 && !text.contains('\n') {
                    text
                } else {
                    "…"
                };
                let hint = match &value.kind {
                    ExprKind::Literal(Literal::String(name)) => {
                        format!("an attribute is read as `.{}`", fql_syntax::quote_name(name))
                    }
                    ExprKind::Literal(Literal::Int(_)) => {
                        format!(
                            "an attribute is read as `.name`, not by its position; for the number, write `name: {text}`"
                        )
                    }
                    ExprKind::List(_) => {
                        format!(
                            "give attributes without `[…]`, as in `.a, .b`; for the list, write `name: {text}`"
                        )
                    }
                    _ => format!("write `name: {text}`"),
                };

                Err(self
                    .mismatch(self.site(scope, value.span), "this attribute needs a name")
                    .hint(hint)
                    .done())
            }
        }
    }

    pub(in crate::check) fn duplicate_name(&mut self, name: &str, site: Site) -> Reported {
        self.error(Code::DuplicateName, site, format!("`{name}` is here twice"))
            .hint("give one of them another name")
            .done()
    }
}

fn final_name(expr: &ast::Expr) -> Option<(Name, ast::Span)> {
    match &unbracketed(expr).kind {
        ExprKind::Name(name) if crate::builtins::find(&name.text).is_some() => {
            Some((crate::builtins::unqualified(&name.text).into(), name.span))
        }
        ExprKind::Name(name)
        | ExprKind::Param(name)
        | ExprKind::Dot(name)
        | ExprKind::Attr { name, .. } => Some((name.text.clone(), name.span)),
        ExprKind::Unwrap(inner)
        | ExprKind::Lambda { body: inner, .. }
        | ExprKind::Pipe { step: inner, .. } => final_name(inner),
        ExprKind::Call { callee, args, .. } => match (&callee.kind, args.as_slice()) {
            (ExprKind::Name(name), _) if crate::builtins::find(&name.text).is_some() => None,
            (
                _,
                [
                    ast::Arg {
                        name: None,
                        value: ast::Expr { kind: ExprKind::Literal(Literal::String(text)), span },
                    },
                ],
            ) => Some((text.into(), *span)),
            _ => None,
        },
        _ => None,
    }
}

/// Gives a new tuple those `references` clauses of `source` whose attributes it passes on.
pub(in crate::check) fn keeping_references(tuple: Expr, source: &Expr) -> Expr {
    let (Type::Tuple(old), Type::Tuple(new)) = (&source.ty, &tuple.ty) else {
        return tuple;
    };
    if old.references.is_empty() || tuple.args.len() != new.fields.len() {
        return tuple;
    }

    let passed_on = |name: &Name| {
        let value = source.attr(source.ty.position(name)?);
        Some(
            new.fields[tuple.args.iter().position(|field| *field == value)?]
                .name
                .clone(),
        )
    };

    let kept = old.references.iter().filter_map(|reference| {
        let attributes = reference.attributes.iter().map(passed_on).collect::<Option<_>>()?;
        Some(Reference { target: reference.target.clone(), attributes })
    });
    let references = new.references.iter().cloned().chain(kept).collect();
    tuple.retyped(Type::Tuple(TupleType { fields: new.fields.clone(), references }.into()))
}

/// The field that holds a row's value or members, beside these key parts.
pub(in crate::check) fn value_field<'f>(key: impl Iterator<Item = &'f Field> + Clone) -> Field {
    let mut name = String::from("value");
    while key.clone().any(|part| part.name == name) {
        name.push('_');
    }
    Field::new(name, Type::Unknown)
}
