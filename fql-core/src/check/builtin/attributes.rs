//! `select`, `extend`, `omit` and `rename`. Each is lowered to a `Map` that builds the new tuple:
//!
//! ```text
//! people |> extend(next: .age + 1)    Map(people, row ⇒ {row.id, row.name, row.age, row.age + 1})
//! ```
//!
//! All but `select` keep a relation's key, which is a matter of the result's type alone.

use std::sync::Arc;

use fql_syntax::ast::{self, ExprKind, Literal};

use super::input::Rows;
use super::{Call, NamedFunction};
use crate::check::expression::call::Argument;
use crate::check::expression::function::Function;
use crate::check::expression::tuple::keeping_references;
use crate::check::scope::{IT, unbracketed};
use crate::check::{CheckResult, Checker, Reported, all};
use crate::fault::Code;
use crate::ir::{Expr, ROWS, View};
use crate::source::Site;
use crate::types::{Entries, Field, Name, Type};

/// `new: .old`
struct Renaming {
    /// The position of the old attribute.
    position: usize,
    new_name: Name,
    /// Where the new name is written.
    site: Site,
}

impl<'db> Checker<'db> {
    pub(super) fn select(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_input_plus(call, 1)?;
        let input = self.collection_or_tuple_input(call)?;
        let functions = self.named_functions(&call.args[1..])?;

        self.map_rows_or_tuple(input, &functions, &|checker, rows| {
            let tuple = Expr::tuple(checker.apply_all(&functions, rows));
            Ok(rows.map(keeping_references(tuple, &rows.row)))
        })
    }

    pub(super) fn extend(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_input_plus(call, 1)?;
        let input = self.collection_or_tuple_input(call)?;
        let functions = self.named_functions(&call.args[1..])?;

        self.map_rows_or_tuple(input, &functions, &|checker, rows| {
            checker.require_tuples(rows, call)?;
            let added = checker.apply_all(&functions, rows);
            let row = checker.extended(rows, added, call.site)?;
            let ty = reshaped(rows, &row, Some);
            Ok(rows.map(row).retyped(ty))
        })
    }

    /// The row with these attributes added, or put in the place of those with their names.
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
                // `extend(.id)` changes nothing, so it is allowed for a key part too.
                Some(position) if self.ir.equivalent(&entries[position].1, &value) => {}
                Some(position) if is_key_part(rows, position) => {
                    let site = field.origin.unwrap_or(site);
                    return Err(self.key_part_changed(&field.name, "replaced", site));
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

        self.map_rows_or_tuple(input, &[], &|checker, rows| {
            checker.require_tuples(rows, call)?;
            let omitted = all(call.args[1..].iter().map(|arg| checker.omitted(arg, rows, call)))?;
            let is_kept = |position: &usize| !omitted.contains(position);

            let entries = rows.row.entries().into_iter().enumerate();
            let kept = entries
                .filter(|(position, _)| is_kept(position))
                .map(|(_, entry)| entry);
            let row = keeping_references(Expr::tuple(kept), &rows.row);

            let new_position = |old: usize| Some((0..old).filter(is_kept).count());
            let ty = reshaped(rows, &row, new_position);
            Ok(rows.map(row).retyped(ty))
        })
    }

    /// The position of the attribute that an argument of `omit` names.
    fn omitted(
        &mut self,
        arg: &Argument<'db>,
        rows: &Rows,
        call: &Call<'_, 'db>,
    ) -> CheckResult<usize> {
        let position = self.attribute_position(arg, rows, call)?;
        if is_key_part(rows, position) {
            let name = &rows.row.ty.fields()[position].name;
            return Err(self.key_part_changed(name, "omitted", arg.site));
        }
        Ok(position)
    }

    pub(super) fn rename(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_input_plus(call, 1)?;
        let input = self.collection_or_tuple_input(call)?;

        self.map_rows_or_tuple(input, &[], &|checker, rows| {
            // Any other entries will do, since the key parts of groups and values can be renamed.
            if rows.row.ty.is_optional() {
                checker.require_tuples(rows, call)?;
            }
            let renamings =
                all(call.args[1..].iter().map(|arg| checker.renaming(arg, rows, call)))?;
            let row = checker.renamed(&rows.row, &renamings)?;

            // Its attributes are no longer those of the stored relation, so it isn't updatable.
            let ty = rows.ty.with_row(row.ty.clone()).with_relation(|it| it.part_of = None);
            Ok(rows.map(row).retyped(ty))
        })
    }

    fn renaming(
        &mut self,
        arg: &Argument<'db>,
        rows: &Rows,
        call: &Call<'_, 'db>,
    ) -> CheckResult<Renaming> {
        let position = self.attribute_position(arg, rows, call)?;
        let Some(name) = arg.name else {
            let hint = "write `rename(new: .old)`";
            return Err(self.mismatch(arg.site, "this lacks the new name").hint(hint).done());
        };
        Ok(Renaming { position, new_name: name.text.clone(), site: arg.site_of(name) })
    }

    /// The row with all renamings made at once, so that two attributes can swap their names.
    fn renamed(&mut self, row: &Expr, renamings: &[Renaming]) -> CheckResult<Expr> {
        let mut entries = row.entries();
        for Renaming { position, new_name, site } in renamings {
            entries[*position].0 = Field::at(new_name.clone(), *site);
        }

        for (index, Renaming { position, new_name, site }) in renamings.iter().enumerate() {
            if renamings[..index].iter().any(|earlier| earlier.position == *position) {
                return Err(self.duplicate_name(&row.ty.fields()[*position].name, *site));
            }
            if entries.iter().filter(|(field, _)| field.name == *new_name).count() > 1 {
                return Err(self.duplicate_name(new_name, *site));
            }
        }

        let renamed = keeping_references(Expr::tuple(entries), row);
        match (&row.ty, &renamed.ty) {
            (Type::Group(_), Type::Tuple(fields)) => {
                Ok(renamed.retyped(Type::Group(Arc::clone(fields))))
            }
            _ => Ok(renamed),
        }
    }

    /// Binds the input's rows for these functions, and lets `lower` build a `Map` over them.
    ///
    /// A single tuple is lowered as if it were a list. The result is then the body of that `Map`,
    /// with the tuple in the place of the row.
    fn map_rows_or_tuple(
        &mut self,
        input: Expr,
        functions: &[NamedFunction<'db>],
        lower: &dyn Fn(&mut Self, &Rows) -> CheckResult<Expr>,
    ) -> CheckResult<Expr> {
        if input.ty.is_collection() {
            let rows = self.bind_rows_for(input, functions.iter().map(|named| &named.function));
            return lower(self, &rows);
        }

        let placeholder = Expr::global(ROWS, Type::list(input.ty.clone()));
        let rows = self.bind_rows(placeholder.clone());
        let mapped = lower(self, &rows)?;
        match mapped.view() {
            View::Map { input: list, row, value } if list.op == placeholder.op => self
                .with_value(input, |checker, tuple| Ok(checker.ir.substitute(value, row, &tuple))),
            // A `Map` that changes no value is folded away.
            View::Global(_) => Ok(input.retyped(mapped.ty.row())),
            _ => Err(self.already_reported()),
        }
    }

    pub(super) fn require_tuples(&mut self, rows: &Rows, call: &Call<'_, 'db>) -> CheckResult<()> {
        let site = call.args[0].site;
        match &rows.value.ty {
            Type::Tuple(_) | Type::Nothing if !rows.holds_values() => Ok(()),
            Type::Optional(inner) if matches!(**inner, Type::Tuple(_)) => {
                Err(self.maybe_absent(site, &rows.value.ty))
            }
            Type::Group(_) => {
                let name = call.operator.name();
                let message = format!("`{name}` needs tuples, but these entries are groups");
                let hint = format!(
                    "make a tuple of each with `aggregate` or `select`, or work inside \
                     each with `map(it |> {name}(…))`"
                );
                Err(self.mismatch(site, message).hint(hint).done())
            }
            _ => Err(self.expected(site, &call.quoted_name(), "a collection of tuples", &rows.ty)),
        }
    }

    /// The position in the row of the attribute that an argument names.
    fn attribute_position(
        &mut self,
        arg: &Argument<'db>,
        rows: &Rows,
        call: &Call<'_, 'db>,
    ) -> CheckResult<usize> {
        let function = self.argument_function(arg)?;
        let Some((name, site)) = self.attribute_named_by(&function, arg.site) else {
            let message = format!("{} needs an attribute here", call.quoted_name());
            return Err(self.mismatch(arg.site, message).hint("write it as `.name`").done());
        };

        // The last field is no attribute if it holds a relation's value or a group's members.
        let hidden = usize::from(rows.holds_values() || matches!(rows.row.ty, Type::Group(_)));
        let fields = rows.row.ty.fields();
        let visible = &fields[..fields.len() - hidden];

        self.note_choice(&name, site, visible);
        match visible.iter().position(|field| field.name == name) {
            Some(position) => Ok(position),
            None => Err(self.unknown_attribute(&rows.row.ty, &name, visible, site)),
        }
    }

    /// The name in `.name` or in a constant string, with where it is written.
    fn attribute_named_by(&mut self, function: &Function<'db>, site: Site) -> Option<(Name, Site)> {
        let Function::ImplicitLambda(body) = function else {
            return None;
        };
        if let Some((name, span)) = attribute_of_it(body.expr) {
            return Some((name, self.site(&body.scope, span)));
        }

        let constant = self.speculate(|checker| checker.expr(body.expr, &body.scope))?;
        Some((constant.as_const()?.as_str()?.into(), site))
    }

    fn key_part_changed(&mut self, name: &str, verb: &str, site: Site) -> Reported {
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

/// The collection's type with `row` as its new row. `new_position` says where each key part went.
pub(super) fn reshaped(
    rows: &Rows,
    row: &Expr,
    new_position: impl Fn(usize) -> Option<usize>,
) -> Type {
    rows.ty.with_row(row.ty.clone()).with_relation(|relation| {
        relation.key = relation.key.iter().filter_map(|&old| new_position(old)).collect();
        relation.part_of = None;
        // A predicate that gains an attribute is no predicate any more.
        if row.ty.fields().len() > rows.row.ty.fields().len() {
            relation.entries = Entries::Rows;
        }
    })
}

/// The name in `.name`, `it.name` or `it("name")`.
fn attribute_of_it(expr: &ast::Expr) -> Option<(Name, ast::Span)> {
    let is_it = |expr: &ast::Expr| matches!(&expr.kind, ExprKind::Name(name) if name.text == IT);
    match &unbracketed(expr).kind {
        ExprKind::Dot(name) => Some((name.text.clone(), name.span)),
        ExprKind::Attr { receiver, name, .. } if is_it(receiver) => {
            Some((name.text.clone(), name.span))
        }
        ExprKind::Call { callee, args, .. } if is_it(callee) => {
            let [arg] = args.as_slice() else { return None };
            let ExprKind::Literal(Literal::String(text)) = &arg.value.kind else {
                return None;
            };
            Some((text.into(), arg.value.span))
        }
        _ => None,
    }
}
