//! An edit in a relation, as the rows to write to it.

use super::edit::{Edit, Editing};
use super::place::Selector;
use crate::check::declared::coerce::{Coercion, CoercionMode, GivenKey};
use crate::check::declared::shape::Shape;
use crate::check::expression::keys::Key;
use crate::check::expression::wrap_in_lets;
use crate::check::report::{Message, listed};
use crate::check::{CheckResult, Checker, all};
use crate::fault::Code;
use crate::ir::{AggregateKind, Expr, Mode, Step, Yields};
use crate::source::Site;
use crate::types::{Entries, GlobalId, RelationType, Type};

pub(super) struct RowWrite {
    pub mode: Mode,
    pub rows: Expr,
    /// Present where these rows are the edit itself, rather than the entry that holds it.
    pub outcome: Option<GlobalId>,
}

/// The entries of a relation that the calls in a place select.
struct Selection<'a, 'db> {
    current: &'a Expr,
    relation: &'a RelationType,
    row: &'a Shape<'db>,
    key: Key,
    /// The same key parts, with their positions in the row.
    fixed: Vec<(usize, Expr)>,
}

impl RowWrite {
    fn new(mode: Mode, rows: Expr) -> RowWrite {
        RowWrite { mode, rows, outcome: None }
    }
}

impl Selection<'_, '_> {
    fn given(&self) -> GivenKey<'_> {
        GivenKey { fixed: &self.fixed, generated: None }
    }

    fn single(&self, mode: Mode, row: Expr) -> RowWrite {
        RowWrite::new(mode, Expr::list(vec![row], self.row.stored.clone()))
    }
}

impl<'db> Checker<'db> {
    /// The writes to a relation that make an edit in it. All their rows read the state before.
    pub(super) fn relation_edit(
        &mut self,
        shape: &Shape<'db>,
        current: &Expr,
        mut steps: &[Selector<'db>],
        editing: &Editing<'_, 'db>,
    ) -> CheckResult<Vec<RowWrite>> {
        let is_called = matches!(steps.first(), Some(Selector::Call(..)));
        let at = self.selection(shape, current, &mut steps, editing)?;
        let is_whole = is_called && at.key.len() == at.relation.key.len();
        Ok(match (steps, &editing.edit) {
            ([], Edit::Rows(mode, rows_of)) if !is_whole => {
                let rows = rows_of(self, shape, &at.fixed)?;
                vec![RowWrite { mode: *mode, rows, outcome: editing.outcome }]
            }
            ([], Edit::Assign(value, site)) if !is_whole => {
                let rows = self.require_collection(value.clone(), editing.subject, *site)?;
                self.lint_admitted(&rows, &shape.stored, *site, editing.scope);
                let rows = self.coerce_rows(rows, shape, at.given(), editing.coercion(*site))?;
                let adds = Mode::Add { generates_keys: false };
                match is_called {
                    true => vec![self.removal(&at), RowWrite::new(adds, rows)],
                    false => vec![RowWrite::new(Mode::Replace, rows)],
                }
            }
            _ if !is_whole => {
                let site = steps.first().map_or(editing.site, Selector::site);
                let parts = listed(at.relation.key_fields().map(|part| part.name.as_str()));
                let message = format!("this needs a whole key of {}: {parts}", editing.subject);
                let report = self.mismatch(site, message);
                return Err(report.hint("to change many entries, use `update`").done());
            }
            ([], Edit::Remove) => vec![at.single(Mode::Delete, self.existing(&at, editing))],
            ([], Edit::Assign(value, site)) => self.entry_assignment(&at, value, *site, editing)?,
            _ => vec![at.single(Mode::Upsert, self.edited_entry(&at, steps, editing)?)],
        })
    }

    /// Takes the calls that give key parts off the start of `steps`.
    fn selection<'a>(
        &mut self,
        shape: &'a Shape<'db>,
        current: &'a Expr,
        steps: &mut &[Selector<'db>],
        editing: &Editing<'_, 'db>,
    ) -> CheckResult<Selection<'a, 'db>> {
        let (Some(relation), Some(row)) = (shape.stored.as_relation(), shape.inner()) else {
            return Err(self.already_reported());
        };

        let mut key = Key::new();
        let mut lets = Vec::new();
        while let [Selector::Call(args, site), rest @ ..] = *steps {
            let mut remaining = relation.clone();
            remaining.key.drain(..key.len());
            key.extend(self.key_of(&remaining, args, &mut lets, *site, editing.scope)?);
            *steps = rest;
            if key.len() == relation.key.len() {
                break;
            }
        }

        self.lint_key(current, &key, None, editing.scope);

        let shapes = Vec::from_iter(row.attributes().iter().filter_map(|part| part.shape()));
        let fixed = all(relation.key.iter().zip(&mut key).map(|(&position, (part, site))| {
            let to = Coercion { mode: CoercionMode::Write, needed_by: "the key", site: *site };
            *part = self.coerce(part.clone(), shapes[position], to)?;
            // The edit's own steps may need the key before this one runs.
            if !part.free.is_empty() {
                *part = self.evaluated(wrap_in_lets(lets.clone(), part.clone()));
            }
            Ok((position, part.clone()))
        }))?;
        Ok(Selection { current, relation, row, key, fixed })
    }

    fn removal(&self, at: &Selection) -> RowWrite {
        RowWrite::new(Mode::Delete, self.rows_with_key(at.current, &at.key, Yields::Rows))
    }

    fn existing(&self, at: &Selection, editing: &Editing) -> Expr {
        let missing = Message::new(format!("{} has no entry for ", editing.subject))
            .arguments(at.key.iter().map(|(part, _)| part.clone()));
        let row = self.rows_with_key(at.current, &at.key, Yields::Optional);
        self.ir
            .or_fail(row, missing.fail(Code::Undefined, editing.site, None))
    }

    /// `relation(key) := value`. A predicate also takes a `bool`.
    fn entry_assignment(
        &mut self,
        at: &Selection<'_, 'db>,
        value: &Expr,
        site: Site,
        editing: &Editing<'_, 'db>,
    ) -> CheckResult<Vec<RowWrite>> {
        let is_truth = at.relation.entries == Entries::KeysOnly && value.ty == Type::Bool;
        let tuple = match at.relation.entries {
            Entries::Values => {
                Expr::tuple(at.relation.row.fields().last().map(|f| (f.clone(), value.clone())))
            }
            _ if is_truth => Expr::tuple([]),
            _ => self.require_present(value.clone(), site)?,
        };
        if !matches!(tuple.ty, Type::Tuple(_)) {
            let user = format!("an entry of {}", editing.subject);
            return Err(self.expected(site, &user, "a tuple", &tuple.ty));
        }

        self.lint_admitted(&tuple, &at.current.ty, site, editing.scope);
        let row = self.coerce_row(tuple, at.row, at.given(), editing.coercion(site))?;
        let upsert = at.single(Mode::Upsert, row);
        if !is_truth {
            return Ok(vec![upsert]);
        }

        let rows = self.ir.filter(upsert.rows, |_| value.clone());
        Ok(vec![self.removal(at), RowWrite::new(Mode::Upsert, rows)])
    }

    /// The selected row, with the edit made inside it.
    fn edited_entry(
        &mut self,
        at: &Selection<'_, 'db>,
        steps: &[Selector<'db>],
        editing: &Editing<'_, 'db>,
    ) -> CheckResult<Expr> {
        let key = &at.relation.key;
        self.with_value(self.existing(at, editing), |checker, row| match steps {
            _ if at.relation.entries == Entries::Values => {
                let name = at.relation.row.fields()[key.len()].name.clone();
                let value = Selector::Attribute(name, editing.site);
                checker.tuple_edit(at.row, &row, key, &value, steps, editing)
            }
            [step, rest @ ..] => checker.tuple_edit(at.row, &row, key, step, rest, editing),
            [] => Err(checker.expected(editing.site, "this write", "a relation", &row.ty)),
        })
    }

    /// A relation that is held as a value, after a write.
    pub(super) fn written_to(&mut self, current: Expr, write: RowWrite, editing: &Editing) -> Expr {
        let key = current.ty.as_relation().map_or(&[][..], |relation| &relation.key);
        let rows = self.counted_outcome(write.rows, write.outcome, editing.site);
        let written = self.ir.bind(rows, |rows| {
            let untouched = || {
                self.ir.filter(current.clone(), |row| {
                    let same = self.ir.lookup(rows.clone(), key, row.attrs(key), Yields::Rows);
                    same.exists().negated()
                })
            };
            let parts = match write.mode {
                Mode::Delete | Mode::Reserve => return untouched(),
                Mode::Replace => vec![rows.clone()],
                Mode::Upsert => vec![untouched(), rows.clone()],
                Mode::Add { .. } => vec![current.clone(), rows.clone()],
            };
            self.sorted_unique(
                Expr::concat(parts, current.ty.row()),
                key,
                editing.subject,
                editing.site,
            )
        });

        written.retyped(current.ty.clone())
    }

    /// The rows, with their count and the last one bound to `outcome` as the engine would.
    pub(super) fn counted_outcome(
        &mut self,
        rows: Expr,
        outcome: Option<GlobalId>,
        site: Site,
    ) -> Expr {
        let Some(outcome) = outcome.filter(|_| rows.free.is_empty()) else {
            return rows;
        };
        let rows = self.evaluated(rows);
        let of = |kind, ty| self.ir.aggregate(rows.clone(), kind, site, ty);
        let last = of(AggregateKind::Last, rows.ty.row().optional());
        let summary = [of(AggregateKind::Count, Type::Int), last];
        self.steps.push(Step::Bind(outcome, Expr::positional(summary)));
        rows
    }
}
