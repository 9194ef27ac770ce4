//! Changing something deep inside a value, as an expression for the new whole.

use super::place::{Place, Root, Selector};
use super::rows::RowWrite;
use crate::catalog::EntryKind;
use crate::check::declared::coerce::{Coercion, CoercionMode, GivenKey};
use crate::check::declared::shape::{Content, Kind, Shape};
use crate::check::report::Message;
use crate::check::scope::{Database, Scope};
use crate::check::{CheckResult, Checker};
use crate::fault::Code;
use crate::ir::{Comparison, Expr, Mode, Op, Step, Write};
use crate::source::Site;
use crate::types::{GlobalId, Type};

/// What happens at the end of a place.
pub(super) enum Edit<'a, 'db> {
    Assign(Expr, Site),
    Remove,
    /// The place is a collection, of which the function gives the rows to write, given its shape and
    /// the key parts that the place fixes.
    Rows(Mode, RowsOf<'a, 'db>),
}

type RowsOf<'a, 'db> =
    &'a dyn Fn(&mut Checker<'db>, &Shape<'db>, &[(usize, Expr)]) -> CheckResult<Expr>;

/// An edit, and what it needs on its way down.
pub(super) struct Editing<'a, 'db> {
    pub edit: Edit<'a, 'db>,
    /// Receives what `Write::outcome` does, where the edit is to rows.
    pub outcome: Option<GlobalId>,
    pub subject: &'a str,
    pub site: Site,
    pub scope: &'a Scope<'db>,
}

impl Editing<'_, '_> {
    pub fn coercion(&self, site: Site) -> Coercion<'_> {
        Coercion { mode: CoercionMode::Write, needed_by: self.subject, site }
    }
}

impl<'db> Checker<'db> {
    /// Adds the steps that make the edit.
    pub(super) fn perform(
        &mut self,
        place: &Place<'db>,
        editing: &Editing<'_, 'db>,
    ) -> CheckResult<()> {
        match &place.root {
            Root::Variable(item, variable) => {
                self.edit_variable(*item, variable, &place.steps, editing)
            }
            Root::Entry(at, Some(entry)) if entry.kind().is_stored() => {
                let shape = self.entry_shape(at, entry, place.site)?;
                if entry.kind() == EntryKind::Relation || shape.stored.as_relation().is_some() {
                    let table = crate::check::declared::entry::stored_table(
                        &at.path,
                        at.state,
                        shape.stored.clone(),
                    );
                    let mut writes = self.relation_edit(&shape, &table, &place.steps, editing)?;
                    for later in &mut writes[1..] {
                        later.rows = self.evaluated(later.rows.clone());
                    }
                    for RowWrite { mode, rows, outcome } in writes {
                        self.write(at, mode, rows, outcome, editing.site);
                    }
                    return Ok(());
                }

                let value =
                    self.edited(&shape, self.read_copy(at, &shape.stored), &place.steps, editing)?;
                let rows = self.ir.bind(value, |value| self.copy_rows(value));
                self.write(at, Mode::Replace, rows, None, editing.site);
                Ok(())
            }
            Root::Entry(at, Some(entry)) => {
                Err(self.computed_entry(&at.path, entry.kind(), place.site))
            }
            Root::Entry(at, None) => Err(self.unknown_entry(
                &at.at(at.path.parent().unwrap_or_default()),
                &at.path.name(),
                place.site,
            )),
            Root::Database(_) => Err(self
                .mismatch(place.site, "this is a whole database")
                .hint("name one of its relations, or remove an entry with `drop(db.name)`")
                .done()),
        }
    }

    pub(super) fn write(
        &mut self,
        at: &Database,
        mode: Mode,
        rows: Expr,
        outcome: Option<GlobalId>,
        site: Site,
    ) {
        self.steps.push(Step::Write(Write {
            path: at.path.clone(),
            base: at.state.base,
            mode,
            rows,
            outcome,
            site,
        }));
    }

    /// The stored value `current` with the edit made at `steps`.
    pub(super) fn edited(
        &mut self,
        shape: &Shape<'db>,
        current: Expr,
        steps: &[Selector<'db>],
        editing: &Editing<'_, 'db>,
    ) -> CheckResult<Expr> {
        let result = self.with_value(current, |checker, current| {
            match (&shape.unconditioned().kind, steps, &editing.edit) {
                (_, [], Edit::Assign(value, site)) => {
                    checker.lint_admitted(value, &shape.stored, *site, editing.scope);
                    checker.coerce(value.clone(), shape, editing.coercion(*site))
                }
                (Kind::Optional(_), [], Edit::Remove) => Ok(Expr::absent(&shape.stored)),
                (_, [], Edit::Remove) => Err(checker
                    .mismatch(editing.site, "this is not optional, so it can't be deleted")
                    .hint("`delete` removes entries of a relation, or an optional attribute")
                    .done()),
                (Kind::Optional(inner), ..) => {
                    let absent = Message::new(format!(
                        "{} is inside a value that is absent",
                        editing.subject
                    ));
                    let present = checker.ir.or_fail(
                        current,
                        absent.fail(
                            Code::Undefined,
                            editing.site,
                            Some("assign the whole value first"),
                        ),
                    );
                    crate::grow(|| checker.edited(inner, present, steps, editing))
                }
                (Kind::Relation(_), ..) => {
                    let writes = checker.relation_edit(shape, &current, steps, editing)?;
                    let write = |rows, write| checker.written_to(rows, write, editing);
                    Ok(writes.into_iter().fold(current, write))
                }
                (Kind::List(_), [], Edit::Rows(Mode::Add { .. }, rows_of)) => {
                    let added = rows_of(checker, shape, &[])?;
                    let added = checker.counted_outcome(added, editing.outcome, editing.site);
                    Ok(Expr::concat(vec![current.clone(), added], current.ty.row()))
                }
                (Kind::List(item), [Selector::Call(args, site), rest @ ..], _)
                    if args.len() == 1 =>
                {
                    let position = checker.argument(&args[0], editing.scope)?;
                    let position =
                        checker.require_type(position, &Type::Int, "a list's position", *site)?;
                    checker.with_value(position, |checker, position| {
                        checker.list_edit(item, &current, &position, rest, editing)
                    })
                }
                (Kind::Tuple(_), [step, rest @ ..], _) => {
                    checker.tuple_edit(shape, &current, &[], step, rest, editing)
                }
                (_, [], _) => {
                    Err(checker.expected(editing.site, "this write", "a relation", &shape.stored))
                }
                (_, [step, ..], _) => Err(checker.expected(
                    step.site(),
                    "writing inside a value",
                    "a tuple, list or relation",
                    &shape.stored,
                )),
            }
        })?;

        Ok(result.retyped(shape.stored.clone()))
    }

    fn list_edit(
        &mut self,
        item: &Shape<'db>,
        list: &Expr,
        position: &Expr,
        rest: &[Selector<'db>],
        editing: &Editing<'_, 'db>,
    ) -> CheckResult<Expr> {
        let numbered = list.numbered();
        let (local, pair) = self.ir.row(&numbered);
        let changed = match (rest, &editing.edit) {
            ([], Edit::Remove) => numbered
                .filter(local, pair.attr(0).compare(Comparison::Ne, position.clone()))
                .map(local, pair.attr(1)),
            _ => {
                let new = self.edited(item, pair.attr(1), rest, editing)?;
                numbered.map(
                    local,
                    Expr::choose(
                        pair.attr(0).equals(position.clone()),
                        new,
                        pair.attr(1),
                        item.stored.clone(),
                    ),
                )
            }
        };

        let missing = Message::new("the list has no item at position ").value(position.clone());
        let missing = missing.fail(
            Code::Undefined,
            editing.site,
            Some("positions count from 0, and `add` appends"),
        );
        Ok(Expr::guard(numbered.item(position.clone()).defined(), changed, missing))
    }

    pub(super) fn tuple_edit(
        &mut self,
        shape: &Shape<'db>,
        tuple: &Expr,
        key: &[usize],
        step: &Selector<'db>,
        rest: &[Selector<'db>],
        editing: &Editing<'_, 'db>,
    ) -> CheckResult<Expr> {
        self.note_selector(step.site(), shape.stored.fields());
        let name = self.selected_name(step, editing.scope)?;
        let (position, attribute) = self.writable_attribute(shape, key, &name, step.site())?;
        let Content::Stored { shape: inner, .. } = &attribute.content else {
            return Err(self.already_reported());
        };

        let subject = format!("`{name}`");
        let new = match (rest, &editing.edit) {
            ([], Edit::Assign(value, site)) => {
                self.lint_admitted(value, &attribute.field.ty, *site, editing.scope);
                self.lint_absent_default(value, attribute, *site);
                let to = Coercion { mode: CoercionMode::Write, needed_by: &subject, site: *site };
                self.coerce_attribute(
                    &Expr::named([(name, value.clone())]),
                    attribute,
                    usize::MAX,
                    GivenKey::default(),
                    to,
                )?
            }
            _ => crate::grow(|| self.edited(inner, tuple.attr(position), rest, editing))?,
        };

        let mut fields: Vec<Expr> = tuple.entries().into_iter().map(|(_, value)| value).collect();
        fields[position] = new;
        Ok(Expr::new(Op::Tuple, fields, shape.stored.clone()))
    }

    /// An attribute that may be set, and its position among the stored ones.
    pub(super) fn writable_attribute<'s>(
        &mut self,
        row: &'s Shape<'db>,
        key: &[usize],
        name: &str,
        site: Site,
    ) -> CheckResult<(usize, &'s crate::check::declared::shape::Attribute<'db>)> {
        self.note_choice(name, site, row.stored.fields());
        match (
            row.attributes().iter().find(|attribute| attribute.field.name == name),
            row.stored.position(name),
        ) {
            (Some(_), Some(position)) if key.contains(&position) => Err(self
                .error(
                    Code::KeyChanged,
                    site,
                    format!("`{name}` is a key part, so it can't be changed"),
                )
                .hint("add the entry under the new key, and delete the old one")
                .done()),
            (Some(attribute), Some(position)) => Ok((position, attribute)),
            (Some(_), None) => Err(self
                .mismatch(site, format!("`{name}` is computed, so it can't be written"))
                .hint("write what it is computed from")
                .done()),
            (None, _) => Err(self.unknown_attribute(&row.stored, name, row.stored.fields(), site)),
        }
    }
}
