//! `update` and `delete`. Both write through an updatable query, and give the count of its entries.
//!
//! ```text
//! r |> filter(c) |> update(a: 0)    Write(r, Upsert, r |> filter(c) |> extend(a: 0))
//! r |> filter(c) |> delete          Write(r, Delete, r |> filter(c))
//! ```
//!
//! `delete` also takes the place of one entry, item or optional attribute.

use fql_syntax::ast::{self, ExprKind};

use super::Outcome;
use super::edit::Edit;
use super::updatable::UpdatableQuery;
use crate::check::builtin::Call;
use crate::check::declared::coerce::{Coercion, CoercionMode};
use crate::check::declared::shape::Shape;
use crate::check::expression::Spanned;
use crate::check::scope::unbracketed;
use crate::check::{CheckResult, Checker, all};
use crate::ir::{Expr, Mode, Op};
use crate::source::Site;
use crate::types::{Field, RelationType, Type};

/// `name: value` in an `update`. The value is an expression of the old row.
struct Assignment {
    field: Field,
    new: Spanned,
}

impl<'db> Checker<'db> {
    pub(super) fn update(
        &mut self,
        call: &Call<'_, 'db>,
        target: &'db ast::Expr,
        outcome: Outcome,
    ) -> CheckResult<Expr> {
        let query = self.argument(&call.args[0], call.scope)?;
        if let Type::Tuple(_) = query.ty {
            let message = "`update` needs entries of a relation, but this is one tuple";
            let hint = "assign to one entry's attribute, as in `r(key).name := …`, or pick \
                        it with `filter`";
            return Err(self.mismatch(call.args[0].site, message).hint(hint).done());
        }
        let UpdatableQuery { place, entries } = self.updatable_query(query, target, call)?;

        let functions = self.named_functions(&call.args[1..])?;
        let rows = self.bind_rows_for(entries, functions.iter().map(|named| &named.function));
        let mut assignments = Vec::new();
        for ((field, value), named) in self.apply_all(&functions, &rows).into_iter().zip(&functions)
        {
            assignments.push(Assignment { field, new: Spanned::new(value, named.site) });
        }

        let make_rows = |checker: &mut Self, shape: &Shape<'db>, _: &[(usize, Expr)]| {
            Ok(rows.map(checker.updated_row(&rows.row, &assignments, shape, call)?))
        };
        self.edit(
            &place,
            Edit::Rows(Mode::Upsert, &make_rows),
            Some(outcome),
            call.site,
            call.scope,
        )?;
        Ok(outcome.count())
    }

    /// The stored form of the row `old` after the assignments, in a relation of this shape.
    fn updated_row(
        &mut self,
        old: &Expr,
        assignments: &[Assignment],
        shape: &Shape<'db>,
        call: &Call<'_, 'db>,
    ) -> CheckResult<Expr> {
        let (Some(relation), Some(row_shape)) = (shape.stored.as_relation(), shape.inner()) else {
            return Err(self.already_reported());
        };
        let mut fields = self.stored_fields(old, row_shape, call.site)?;

        all(assignments.iter().map(|Assignment { field, new }| {
            let site = field.origin.unwrap_or(new.site);
            let (position, attribute) =
                self.writable_attribute(row_shape, &relation.key, &field.name, site)?;
            fields[position] = self.assigned_attribute(attribute, new, "this", call.scope)?;
            Ok(())
        }))?;
        Ok(Expr::new(Op::Tuple, fields, relation.row.clone()))
    }

    /// The fields of a row that a query has read, without the computed attributes at any depth.
    fn stored_fields(
        &mut self,
        row: &Expr,
        shape: &Shape<'db>,
        site: Site,
    ) -> CheckResult<Vec<Expr>> {
        let to = Coercion { mode: CoercionMode::Restore, needed_by: "this", site };
        let stored = shape
            .attributes()
            .iter()
            .filter_map(|it| Some((&it.field.name, it.shape()?)));

        all(stored.map(|(name, shape)| {
            let position = row.ty.position(name).ok_or_else(|| self.already_reported())?;
            let value = row.attr(position);
            if shape.has_computed {
                return self.coerce(value, shape, to);
            }
            Ok(value)
        }))
    }

    pub(super) fn delete(
        &mut self,
        call: &Call<'_, 'db>,
        target: &'db ast::Expr,
        outcome: Outcome,
    ) -> CheckResult<Expr> {
        // A collection is taken for a query, unless it can be deleted itself, as an optional
        // attribute or an entry can.
        let query = self.argument(&call.args[0], call.scope)?;
        let is_place = !query.ty.is_collection()
            || self.speculate(|checker| checker.delete_place(call, target)).is_some();
        if is_place {
            // `speculate` doesn't undo what the trial did to the environment.
            self.environment = None;
            return self.delete_place(call, target);
        }

        let UpdatableQuery { place, entries } = self.updatable_query(query, target, call)?;
        let make_rows = |checker: &mut Self, shape: &Shape<'db>, _: &[(usize, Expr)]| {
            let relation = shape.stored.as_relation().ok_or_else(|| checker.already_reported())?;
            Ok(checker.ir.map(entries.clone(), |row| key_only_row(&row, relation)))
        };
        self.edit(
            &place,
            Edit::Rows(Mode::Delete, &make_rows),
            Some(outcome),
            call.site,
            call.scope,
        )?;
        Ok(outcome.count())
    }

    /// `delete(place)`. It counts 1, or 0 for an optional attribute that was absent already.
    fn delete_place(&mut self, call: &Call<'_, 'db>, target: &'db ast::Expr) -> CheckResult<Expr> {
        let place = self.place(target, call.scope)?;
        let old = self.expr(target, call.scope)?;

        // A collection's entry is there to be deleted even if its value is absent.
        let is_entry = match &unbracketed(target).kind {
            ExprKind::Call { callee, .. } if !place.selectors.is_empty() => {
                self.expr(callee, call.scope)?.ty.is_collection()
            }
            _ => false,
        };
        let mut count = Expr::int(1);
        if !is_entry && old.ty.is_optional() {
            count = self.evaluate_now(Expr::choose(old.defined(), count, Expr::int(0), Type::Int));
        }

        self.edit(&place, Edit::Remove, None, call.site, call.scope)?;
        Ok(count)
    }
}

/// A stored row of `relation` with the key of `row`. `Delete` reads no more, so the rest is absent.
fn key_only_row(row: &Expr, relation: &RelationType) -> Expr {
    let fields = relation.row.fields().iter().enumerate();
    Expr::positional(fields.map(|(position, field)| match row.ty.position(&field.name) {
        Some(found) if relation.key.contains(&position) => row.attr(found),
        _ => Expr::absent(&field.ty),
    }))
}
