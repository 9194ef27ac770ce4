//! `add` and `upsert`, and the keys that `add` generates.
//!
//! The engine generates the keys of a stored relation, since it knows the highest that there ever
//! was. For a relation that is held as a value, the checker builds an expression that numbers them.

use std::cell::Cell;

use fql_syntax::ast;

use super::Outcome;
use super::edit::Edit;
use super::place::Root;
use crate::builtins::Operator;
use crate::check::builtin::Call;
use crate::check::declared::coerce::{Coercion, CoercionMode, GivenKey};
use crate::check::declared::shape::Shape;
use crate::check::expression::singleton;
use crate::check::{CheckResult, Checker};
use crate::ir::{AggregateKind, Expr, Mode};
use crate::scalar::Func;
use crate::types::{RelationType, Type};

/// A call of `add` or `upsert`.
struct Insertion<'a, 'db> {
    call: &'a Call<'a, 'db>,
    target: &'db ast::Expr,
    /// One entry, or a collection of them.
    given: Expr,
    /// Whether the target is a whole entry of a database, and not something inside one or a `var`.
    is_table: bool,
}

impl Insertion<'_, '_> {
    fn is_add(&self) -> bool {
        self.call.operator == Operator::Add
    }

    /// Whether it gives one entry for a collection of this shape. That may itself be a collection,
    /// as in `add(matrix, [1, 2])`.
    fn is_single(&self, shape: &Shape) -> bool {
        let given = &self.given.ty;
        !given.is_collection()
            || (shape.stored.row().is_collection() && !given.entry().is_collection())
    }
}

impl<'db> Checker<'db> {
    /// Its result is the count of the entries, or for `add` of one entry to a relation, its key.
    pub(super) fn add_or_upsert(
        &mut self,
        call: &Call<'_, 'db>,
        target: &'db ast::Expr,
        outcome: Outcome,
    ) -> CheckResult<Expr> {
        let place = self.place(target, call.scope);
        let given = self.argument(&call.args[1], call.scope);
        let place = place?;
        let given = self.require_present(given?, call.args[1].site)?;

        let is_table = matches!(place.root, Root::Entry(..)) && place.selectors.is_empty();
        let insertion = Insertion { call, target, given, is_table };
        let mode = if insertion.is_add() {
            Mode::Add { generates_keys: is_table }
        } else {
            Mode::Upsert
        };

        let new_key = Cell::new(None);
        let make_rows = |checker: &mut Self, shape: &Shape<'db>, fixed: &[(usize, Expr)]| {
            if let Some(relation) = shape.stored.as_relation()
                && insertion.is_add()
                && insertion.is_single(shape)
            {
                new_key.set(Some(key_of_last_row(outcome, relation)));
            }
            checker.inserted_rows(&insertion, shape, fixed)
        };
        self.edit(&place, Edit::Rows(mode, &make_rows), Some(outcome), call.site, call.scope)?;

        Ok(new_key.into_inner().unwrap_or_else(|| outcome.count()))
    }

    /// The given entries as rows of a collection of this shape, whose place has `fixed` key parts.
    fn inserted_rows(
        &mut self,
        insertion: &Insertion<'_, 'db>,
        shape: &Shape<'db>,
        fixed: &[(usize, Expr)],
    ) -> CheckResult<Expr> {
        let Insertion { call, target, given, is_table } = insertion;
        let site = call.args[1].site;
        let needed_by = &format!("`{}`", call.scope.item.snippet(self.db, target.span));
        let to = Coercion { mode: CoercionMode::Write, needed_by, site };
        self.lint_admitted(given, &shape.stored, site, call.scope);

        let entries = if insertion.is_single(shape) {
            singleton(given.clone())
        } else {
            self.require_collection(given.clone(), needed_by, site)?
        };
        if shape.stored.as_relation().is_none() {
            return self.coerce(entries, shape, to);
        }

        let generated = shape.generated_key().filter(|_| insertion.is_add());
        let key = GivenKey { fixed, generated };
        let rows = if let Type::Tuple(_) = given.ty {
            let row_shape = shape.inner().ok_or_else(|| self.already_reported())?;
            singleton(self.coerce_row(given.clone(), row_shape, key, to)?)
        } else {
            self.coerce_rows(entries, shape, key, to)?
        };

        match generated {
            Some(position) if !is_table => self.with_generated_keys(rows, position, insertion),
            _ => Ok(rows),
        }
    }

    /// Gives a key to each of the rows whose field at `position` is absent. They count on from the
    /// highest key that the target or the other rows have now, or from 0.
    fn with_generated_keys(
        &mut self,
        rows: Expr,
        position: usize,
        &Insertion { call, target, .. }: &Insertion<'_, 'db>,
    ) -> CheckResult<Expr> {
        let current = self.expr(target, call.scope)?.narrow();
        let rows = self.evaluate_now(rows);

        let key = |row: Expr| row.attr(position);
        let used_keys = vec![
            self.ir.map(current, key),
            self.ir.map(rows.clone(), key),
            singleton(Expr::int(0)),
        ];
        let used_keys = Expr::concat(used_keys, Type::Int.optional());
        let highest = self.ir.aggregate(used_keys, AggregateKind::Max, call.site, Type::Int);
        let highest = self.evaluate_now(highest);

        let plus = |a: Expr, b: Expr| Expr::scalar(Func::Add, vec![a, b], call.site, Type::Int);
        let keyless = self.ir.filter(rows.clone(), |row| key(row).defined().negated());
        let generated = self.ir.map(keyless.numbered(), |pair| {
            let number = plus(pair.attr(0), Expr::int(1));
            let mut entries = pair.attr(1).entries();
            entries[position].1 = plus(highest, number);
            Expr::tuple(entries)
        });

        let keyed = self.ir.filter(rows, |row| key(row).defined());
        let row = generated.ty.row();
        Ok(Expr::concat(vec![keyed, generated], row))
    }

    /// `reserve_keys(relation, highest)`
    pub(super) fn reserve_keys(
        &mut self,
        call: &Call<'_, 'db>,
        target: &'db ast::Expr,
    ) -> CheckResult<()> {
        let place = self.place(target, call.scope)?;
        let highest = self.argument(&call.args[1], call.scope)?;
        let highest =
            self.require_type(highest, &Type::Int, "`reserve_keys`", call.args[1].site)?;

        if let Root::Entry(at, entry) = &place.root
            && place.selectors.is_empty()
            && entry.kind().is_stored()
            && self.entry_shape(at, entry, place.site)?.generated_key().is_some()
        {
            let rows = singleton(Expr::positional([highest]));
            self.write_table(at, Mode::Reserve, rows, None, call.site);
            return Ok(());
        }

        let message = "`reserve_keys` needs a stored relation that generates its keys";
        Err(self
            .mismatch(place.site, message)
            .hint("such a relation's key is one `int`")
            .done())
    }
}

/// The key of the row that was written last: its only part, or the tuple of its parts.
fn key_of_last_row(outcome: Outcome, relation: &RelationType) -> Expr {
    let row = outcome.last_row(relation.row.clone());
    match relation.key.as_slice() {
        [part] => row.attr(*part),
        parts => Expr::tuple(relation.key_fields().cloned().zip(row.attrs(parts))),
    }
}
