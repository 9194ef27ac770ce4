//! An edit in a relation, as the rows to write to it.
//!
//! | edit | writes |
//! |---|---|
//! | `r := rows` | `Replace` |
//! | `r(1) := rows`, with a partial key | `Delete` of the rows with that key, and `Add` |
//! | `r(1) := entry`, `r(1).a := value` | `Upsert` of one row |
//! | `delete(r(1))` | `Delete` of one row |
//! | `add`, `upsert`, `update`, `delete` of a query | the rows that the operator makes |
//!
//! The engine applies these to a stored relation. For one that is held in a `var` or an attribute,
//! they become an expression for the new relation.

use super::Outcome;
use super::edit::{Edit, Editing};
use super::place::Selector;
use crate::check::declared::coerce::{Coercion, CoercionMode, GivenKey};
use crate::check::declared::shape::Shape;
use crate::check::expression::keys::Key;
use crate::check::expression::{Spanned, wrap_in_lets};
use crate::check::report::{Message, listed};
use crate::check::{CheckResult, Checker, Reported, all};
use crate::fault::Code;
use crate::ir::{AggregateKind, Expr, Mode, Step, Yields};
use crate::source::Site;
use crate::types::{Entries, RelationType, Type};

pub(super) struct RowWrite {
    pub mode: Mode,
    pub rows: Expr,
    /// Set where these rows are the edit itself, and not the entry that it is inside.
    pub outcome: Option<Outcome>,
}

/// The entries of a relation that the calls in a place select by key: all, some or one.
struct Selected<'a, 'db> {
    /// The whole relation, before the edit.
    current: &'a Expr,
    relation: &'a RelationType,
    row_shape: &'a Shape<'db>,
    key: Key,
    /// The same key parts, with their positions in the row.
    fixed: Vec<(usize, Expr)>,
    /// The selectors that follow those calls.
    rest: &'a [Selector<'db>],
}

impl RowWrite {
    fn new(mode: Mode, rows: Expr) -> RowWrite {
        RowWrite { mode, rows, outcome: None }
    }
}

impl Selected<'_, '_> {
    fn given_key(&self) -> GivenKey<'_> {
        GivenKey { fixed: &self.fixed, generated: None }
    }

    fn write_one(&self, mode: Mode, row: Expr) -> RowWrite {
        RowWrite::new(mode, Expr::list(vec![row], self.row_shape.stored.clone()))
    }
}

impl<'db> Checker<'db> {
    /// The writes that make an edit in the relation `current`. There is at least one, and the rows
    /// of all are in terms of the state before the first.
    pub(super) fn relation_writes(
        &mut self,
        shape: &Shape<'db>,
        current: &Expr,
        selectors: &[Selector<'db>],
        editing: &Editing<'_, 'db>,
    ) -> CheckResult<Vec<RowWrite>> {
        let is_called = matches!(selectors.first(), Some(Selector::Call(..)));
        let selected = self.select_by_key(shape, current, selectors, editing)?;
        if is_called && selected.key.len() == selected.relation.key.len() {
            return self.entry_writes(&selected, editing);
        }

        match (selected.rest, &editing.edit) {
            ([], Edit::Rows(mode, make_rows)) => {
                let rows = make_rows(self, shape, &selected.fixed)?;
                Ok(vec![RowWrite { mode: *mode, rows, outcome: editing.outcome }])
            }
            ([], Edit::Assign(Spanned { value, site })) => {
                let rows = self.require_collection(value.clone(), editing.subject, *site)?;
                self.lint_admitted(&rows, &shape.stored, *site, editing.scope);
                let rows =
                    self.coerce_rows(rows, shape, selected.given_key(), editing.coercion(*site))?;
                if !is_called {
                    return Ok(vec![RowWrite::new(Mode::Replace, rows)]);
                }
                let add = RowWrite::new(Mode::Add { generates_keys: false }, rows);
                Ok(vec![self.delete_selected(&selected), add])
            }
            _ => Err(self.whole_key_needed(&selected, editing)),
        }
    }

    /// Takes calls from the start of `selectors` until they have given the whole key.
    fn select_by_key<'a>(
        &mut self,
        shape: &'a Shape<'db>,
        current: &'a Expr,
        mut selectors: &'a [Selector<'db>],
        editing: &Editing<'_, 'db>,
    ) -> CheckResult<Selected<'a, 'db>> {
        let (Some(relation), Some(row_shape)) = (shape.stored.as_relation(), shape.inner()) else {
            return Err(self.already_reported());
        };

        let mut key = Key::new();
        let mut lets = Vec::new();
        while let [Selector::Call(args, site), rest @ ..] = selectors {
            let mut remaining = relation.clone();
            remaining.key.drain(..key.len());
            key.extend(self.key_of(&remaining, args, &mut lets, *site, editing.scope)?);
            selectors = rest;
            if key.len() == relation.key.len() {
                break;
            }
        }
        self.lint_key(current, &key, None, editing.scope);

        // The key may be stored, so each part is coerced to its declared type.
        let columns: Vec<_> = row_shape.attributes().iter().filter_map(|it| it.shape()).collect();
        let fixed = all(relation.key.iter().zip(&mut key).map(|(&position, part)| {
            let to = Coercion { mode: CoercionMode::Write, needed_by: "the key", site: part.site };
            part.value = self.coerce(part.value.clone(), columns[position], to)?;
            // Several steps may read the key, and a local can't outlive its step.
            if !part.value.free.is_empty() {
                part.value = self.evaluate_now(wrap_in_lets(lets.clone(), part.value.clone()));
            }
            Ok((position, part.value.clone()))
        }))?;

        Ok(Selected { current, relation, row_shape, key, fixed, rest: selectors })
    }

    fn whole_key_needed(&mut self, selected: &Selected, editing: &Editing) -> Reported {
        let site = selected.rest.first().map_or(editing.site, Selector::site);
        let parts = listed(selected.relation.key_fields().map(|part| part.name.as_str()));
        let message = format!("this needs a whole key of {}: {parts}", editing.subject);
        self.mismatch(site, message)
            .hint("to change many entries, use `update`")
            .done()
    }

    /// The writes for an edit of one entry, or inside it.
    fn entry_writes(
        &mut self,
        selected: &Selected<'_, 'db>,
        editing: &Editing<'_, 'db>,
    ) -> CheckResult<Vec<RowWrite>> {
        match (selected.rest, &editing.edit) {
            ([], Edit::Assign(new)) => self.assign_entry(selected, new, editing),
            ([], Edit::Remove) => {
                let row = self.existing_row(selected, editing);
                Ok(vec![selected.write_one(Mode::Delete, row)])
            }
            _ => {
                let row = self.edited_row(selected, editing)?;
                Ok(vec![selected.write_one(Mode::Upsert, row)])
            }
        }
    }

    /// `relation(key) := value`. A predicate also takes a `bool`, which adds or removes the key.
    fn assign_entry(
        &mut self,
        selected: &Selected<'_, 'db>,
        &Spanned { ref value, site }: &Spanned,
        editing: &Editing<'_, 'db>,
    ) -> CheckResult<Vec<RowWrite>> {
        let relation = selected.relation;
        let sets_membership = relation.entries == Entries::KeysOnly && value.ty == Type::Bool;

        // The row's attributes, for which the place supplies the key parts.
        let tuple = if relation.entries == Entries::Values {
            let field = relation.row.fields().last();
            Expr::tuple(field.map(|field| (field.clone(), value.clone())))
        } else if sets_membership {
            Expr::tuple([])
        } else {
            self.require_present(value.clone(), site)?
        };
        if !matches!(tuple.ty, Type::Tuple(_)) {
            let needed_by = format!("an entry of {}", editing.subject);
            return Err(self.expected(site, &needed_by, "a tuple", &tuple.ty));
        }

        self.lint_admitted(&tuple, &selected.current.ty, site, editing.scope);
        let to = editing.coercion(site);
        let row = self.coerce_row(tuple, selected.row_shape, selected.given_key(), to)?;
        let mut upsert = selected.write_one(Mode::Upsert, row);
        if !sets_membership {
            return Ok(vec![upsert]);
        }

        // Delete the key in any case, and put it back if the value is true.
        upsert.rows = self.ir.filter(upsert.rows, |_| value.clone());
        Ok(vec![self.delete_selected(selected), upsert])
    }

    /// The selected row, with the edit made inside its entry.
    fn edited_row(
        &mut self,
        selected: &Selected<'_, 'db>,
        editing: &Editing<'_, 'db>,
    ) -> CheckResult<Expr> {
        let Selected { relation, row_shape, rest, .. } = *selected;
        let key = &relation.key;
        self.with_value(self.existing_row(selected, editing), |checker, row| {
            // An entry that is no tuple is in the field after the key parts.
            if relation.entries == Entries::Values {
                let name = relation.row.fields()[key.len()].name.clone();
                let entry = Selector::Attribute(name, editing.site);
                return checker.edited_tuple(row_shape, &row, key, &entry, rest, editing);
            }

            let Some((attribute, rest)) = rest.split_first() else {
                return Err(checker.expected(editing.site, "this write", "a relation", &row.ty));
            };
            checker.edited_tuple(row_shape, &row, key, attribute, rest, editing)
        })
    }

    /// The row with the selected key, or the error `undefined`.
    fn existing_row(&self, selected: &Selected, editing: &Editing) -> Expr {
        let missing = Message::new(format!("{} has no entry for ", editing.subject))
            .arguments(selected.key.iter().map(|part| part.value.clone()))
            .fail(Code::Undefined, editing.site, None);
        let row = self.rows_with_key(selected.current, &selected.key, Yields::Optional);
        self.ir.or_fail(row, missing)
    }

    fn delete_selected(&self, selected: &Selected) -> RowWrite {
        let rows = self.rows_with_key(selected.current, &selected.key, Yields::Rows);
        RowWrite::new(Mode::Delete, rows)
    }

    /// A relation that is held as a value, after the edit.
    pub(super) fn edited_relation(
        &mut self,
        shape: &Shape<'db>,
        mut relation: Expr,
        selectors: &[Selector<'db>],
        editing: &Editing<'_, 'db>,
    ) -> CheckResult<Expr> {
        for write in self.relation_writes(shape, &relation, selectors, editing)? {
            relation = self.after_write(relation, write, editing);
        }
        Ok(relation)
    }

    /// What the engine would make of `current` if it were a table.
    fn after_write(&mut self, current: Expr, write: RowWrite, editing: &Editing) -> Expr {
        let key = current.ty.as_relation().map_or(&[][..], |relation| &relation.key);
        let rows = self.bind_outcome(write.rows, write.outcome, editing.site);

        let result = self.ir.bind(rows, |rows| {
            let untouched = || {
                self.ir.filter(current.clone(), |row| {
                    let written = self.ir.lookup(rows.clone(), key, row.attrs(key), Yields::Rows);
                    written.exists().negated()
                })
            };
            let parts = match write.mode {
                Mode::Delete | Mode::Reserve => return untouched(),
                Mode::Replace => vec![rows.clone()],
                Mode::Upsert => vec![untouched(), rows.clone()],
                Mode::Add { .. } => vec![current.clone(), rows.clone()],
            };
            let all_rows = Expr::concat(parts, current.ty.row());
            self.sorted_unique(all_rows, key, editing.subject, editing.site)
        });
        result.retyped(current.ty.clone())
    }

    /// Fills in the outcome of writing these rows to a value, as the engine does for a table. It
    /// returns the rows, now evaluated.
    pub(super) fn bind_outcome(
        &mut self,
        rows: Expr,
        outcome: Option<Outcome>,
        site: Site,
    ) -> Expr {
        // That takes a step of its own, which can't read the locals of another.
        let Some(Outcome(id)) = outcome.filter(|_| rows.free.is_empty()) else {
            return rows;
        };

        let rows = self.evaluate_now(rows);
        let last =
            self.ir
                .aggregate(rows.clone(), AggregateKind::Last, site, rows.ty.row().optional());
        let count = self.ir.aggregate(rows.clone(), AggregateKind::Count, site, Type::Int);
        self.steps.push(Step::Bind(id, Expr::positional([count, last])));
        rows
    }
}
