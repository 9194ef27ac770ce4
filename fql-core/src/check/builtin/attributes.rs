//! `extend`, `omit`, `rename` and `select`: the operators on attributes.

use std::sync::Arc;

use fql_syntax::ast::{self, ExprKind, Literal};

use super::Call;
use super::input::Rows;
use crate::check::expression::call::Argument;
use crate::check::expression::tuple::keeping_references;
use crate::check::scope::unbracketed;
use crate::check::{CheckResult, Checker, Reported, all};
use crate::fault::Code;
use crate::ir::Expr;
use crate::source::Site;
use crate::types::{Entries, Field, Name, Type};
use crate::value::Value;

impl<'db> Checker<'db> {
    pub(super) fn select(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_input_plus(call, 1)?;
        let input = self.collection_or_tuple_input(call)?;
        let functions = self.named_functions(&call.args[1..])?;
        let is_collection = input.ty.is_collection();
        self.on_collection_or_tuple(input, |checker, input| {
            let rows = checker.bind_rows_for(
                input,
                functions
                    .iter()
                    .map(|named| &named.function)
                    .filter(|_| is_collection),
            );
            let tuple = Expr::tuple(checker.apply_all(&functions, &rows));
            Ok(rows.map(keeping_references(tuple, &rows.row)))
        })
    }

    pub(super) fn extend(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_input_plus(call, 1)?;
        let input = self.collection_or_tuple_input(call)?;
        let functions = self.named_functions(&call.args[1..])?;
        let is_collection = input.ty.is_collection();
        self.on_collection_or_tuple(input, |checker, input| {
            let rows = checker.bind_rows_for(
                input,
                functions
                    .iter()
                    .map(|named| &named.function)
                    .filter(|_| is_collection),
            );
            checker.require_tuples(&rows, call)?;
            let added = checker.apply_all(&functions, &rows);
            let row = checker.extended(&rows, added, call.site)?;
            Ok(rows.map(row.clone()).retyped(reshaped(&rows, &row, Some)))
        })
    }

    pub(super) fn require_tuples(&mut self, rows: &Rows, call: &Call<'_, 'db>) -> CheckResult<()> {
        let site = call.args[0].site;
        match &rows.value.ty {
            Type::Tuple(_) | Type::Nothing if !rows.holds_values() => Ok(()),
            Type::Optional(inner) if matches!(**inner, Type::Tuple(_)) => {
                Err(self.maybe_absent(site, &rows.value.ty))
            }
            Type::Group(_) => Err(self
                .mismatch(
                    site,
                    format!("{} needs tuples, but these entries are groups", call.quoted_name()),
                )
                .hint(format!(
                    "make a tuple of each with `aggregate` or `select`, or work inside \
                     each with `map(it |> {}(…))`",
                    call.operator.name()
                ))
                .done()),
            _ => Err(self.expected(site, &call.quoted_name(), "a collection of tuples", &rows.ty)),
        }
    }

    /// The row with attributes added or replaced.
    pub(super) fn extended(
        &mut self,
        rows: &Rows,
        added: Vec<(Field, Expr)>,
        site: Site,
    ) -> CheckResult<Expr> {
        let mut entries = rows.row.entries();
        for (field, value) in added {
            self.note_label(&field, rows.row.ty.fields());
            match rows.row.ty.position(&field.name) {
                Some(position) if self.ir.equivalent(&entries[position].1, &value) => {}
                Some(position) if is_key_part(rows, position) => {
                    return Err(self.key_part(
                        &field.name,
                        "replaced",
                        field.origin.unwrap_or(site),
                    ));
                }
                Some(position) => entries[position] = (field, value),
                None => entries.push((field, value)),
            }
        }

        Ok(keeping_references(Expr::tuple(entries), &rows.row))
    }

    pub(super) fn omit(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_input_plus(call, 1)?;
        self.require_arity(call, 2..=usize::MAX)?;
        let input = self.collection_or_tuple_input(call)?;
        self.on_collection_or_tuple(input, |checker, input| {
            let rows = checker.bind_rows(input);
            checker.require_tuples(&rows, call)?;
            let omitted = all(call.args[1..].iter().map(|arg| {
                match checker.named_attribute(arg, &rows, call)? {
                    position if is_key_part(&rows, position) => Err(checker.key_part(
                        &rows.row.ty.fields()[position].name,
                        "omitted",
                        arg.site,
                    )),
                    position => Ok(position),
                }
            }))?;
            let kept = rows
                .row
                .entries()
                .into_iter()
                .enumerate()
                .filter(|(position, _)| !omitted.contains(position));
            let row = keeping_references(Expr::tuple(kept.map(|(_, entry)| entry)), &rows.row);
            let moved = |position: usize| {
                Some((0..position).filter(|earlier| !omitted.contains(earlier)).count())
            };
            Ok(rows.map(row.clone()).retyped(reshaped(&rows, &row, moved)))
        })
    }

    pub(super) fn rename(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_input_plus(call, 1)?;
        let input = self.collection_or_tuple_input(call)?;
        self.on_collection_or_tuple(input, |checker, input| {
            let rows = checker.bind_rows(input);
            if rows.row.ty.is_optional() {
                checker.require_tuples(&rows, call)?;
            }

            let mut entries = rows.row.entries();
            let renamed = all(call.args[1..].iter().map(|arg| {
                let position = checker.named_attribute(arg, &rows, call)?;
                match arg.name {
                    Some(name) => {
                        Ok((position, name.text.clone(), Site { span: name.span, ..arg.site }))
                    }
                    None => Err(checker
                        .mismatch(arg.site, "this lacks the new name")
                        .hint("write `rename(new: .old)`")
                        .done()),
                }
            }))?;
            for (position, name, site) in &renamed {
                entries[*position].0 = Field::at(name.clone(), *site);
            }

            for (index, (position, name, site)) in renamed.iter().enumerate() {
                if renamed[..index].iter().any(|(other, ..)| other == position) {
                    return Err(
                        checker.duplicate_name(&rows.row.ty.fields()[*position].name, *site)
                    );
                }
                if entries.iter().filter(|(field, _)| field.name == *name).count() > 1 {
                    return Err(checker.duplicate_name(name, *site));
                }
            }

            let row = keeping_references(Expr::tuple(entries), &rows.row);
            let row = match (&rows.row.ty, &row.ty) {
                (Type::Group(_), Type::Tuple(fields)) => {
                    row.retyped(Type::Group(Arc::clone(fields)))
                }
                _ => row,
            };
            let ty = rows
                .ty
                .with_row(row.ty.clone())
                .with_relation(|relation| relation.part_of = None);
            Ok(rows.map(row).retyped(ty))
        })
    }

    /// The position of the attribute that an argument names, as `.name` or as a constant string.
    fn named_attribute(
        &mut self,
        arg: &Argument<'db>,
        rows: &Rows,
        call: &Call<'_, 'db>,
    ) -> CheckResult<usize> {
        let function = self.argument_function(arg)?;
        let (name, site) = match &*function {
            crate::check::expression::function::Function::ImplicitLambda(code) => {
                match attribute_name(code.expr) {
                    Some((name, span)) => (Some(name), self.site(&code.scope, span)),
                    None => {
                        let constant =
                            self.speculate(|checker| checker.expr(code.expr, &code.scope));
                        (
                            constant
                                .as_ref()
                                .and_then(Expr::as_const)
                                .and_then(Value::as_str)
                                .map(Name::from),
                            arg.site,
                        )
                    }
                }
            }
            _ => (None, arg.site),
        };

        let Some(name) = name else {
            return Err(self
                .mismatch(site, format!("{} needs an attribute here", call.quoted_name()))
                .hint("write it as `.name`")
                .done());
        };

        let hidden = rows.holds_values() || matches!(rows.row.ty, Type::Group(_));
        let fields = rows.row.ty.fields();
        let fields = &fields[..fields.len() - usize::from(hidden)];
        self.note_choice(&name, site, fields);
        fields
            .iter()
            .position(|field| field.name == name)
            .ok_or_else(|| self.unknown_attribute(&rows.row.ty, &name, fields, site))
    }

    pub(in crate::check) fn key_part(&mut self, name: &str, verb: &str, site: Site) -> Reported {
        self.error(Code::KeyChanged, site, format!("`{name}` is a key part, so it can't be {verb}"))
            .hint("`select` and `values` give tuples without a key, and `key_by` another key")
            .done()
    }
}

fn is_key_part(rows: &Rows, position: usize) -> bool {
    rows.ty
        .as_relation()
        .is_some_and(|relation| relation.key.contains(&position))
}

/// The collection's type with these rows, in which each key part has moved as given.
pub(super) fn reshaped(rows: &Rows, row: &Expr, moved: impl Fn(usize) -> Option<usize>) -> Type {
    rows.ty.with_row(row.ty.clone()).with_relation(|relation| {
        relation.key = relation.key.iter().filter_map(|&position| moved(position)).collect();
        relation.part_of = None;
        if row.ty.fields().len() > rows.row.ty.fields().len() {
            relation.entries = Entries::Rows;
        }
    })
}

fn attribute_name(expr: &ast::Expr) -> Option<(Name, ast::Span)> {
    let is_it = |expr: &ast::Expr| matches!(&expr.kind, ExprKind::Name(name) if name.text == "it");
    match &unbracketed(expr).kind {
        ExprKind::Dot(name) => Some((name.text.clone(), name.span)),
        ExprKind::Attr { receiver, name, .. } if is_it(receiver) => {
            Some((name.text.clone(), name.span))
        }
        ExprKind::Call { callee, args, .. } if is_it(callee) => match args.as_slice() {
            [
                ast::Arg {
                    value: ast::Expr { kind: ExprKind::Literal(Literal::String(text)), span },
                    ..
                },
            ] => Some((text.into(), *span)),
            _ => None,
        },
        _ => None,
    }
}
