//! Edits, and lowering one at its place's root to steps.

use fql_syntax::ast::StatementKind;

use super::Outcome;
use super::place::{Place, Root, Selector};
use super::relation_edit::RowWrite;
use crate::catalog::EntryKind;
use crate::check::declared::coerce::{Coercion, CoercionMode};
use crate::check::declared::entry::stored_table;
use crate::check::declared::shape::Shape;
use crate::check::expression::Spanned;
use crate::check::scope::{Database, Scope};
use crate::check::{CheckResult, Checker};
use crate::ir::{Expr, Mode, Step, Write};
use crate::source::Site;

/// What happens at the end of a place.
pub(super) enum Edit<'a, 'db> {
    Assign(Spanned),
    /// Deletes an entry or an item, or makes an optional attribute absent.
    Remove,
    /// Writes rows to the collection that is there.
    Rows(Mode, MakeRows<'a, 'db>),
}

/// Gives the rows to write. That has to wait until the collection is reached, since it needs its
/// shape, and the key parts that the place has fixed, each with its position in the row.
type MakeRows<'a, 'db> =
    &'a dyn Fn(&mut Checker<'db>, &Shape<'db>, &[(usize, Expr)]) -> CheckResult<Expr>;

/// An edit, with what stays the same on the way down its place.
pub(super) struct Editing<'a, 'db> {
    pub edit: Edit<'a, 'db>,
    /// Receives the result of an `Edit::Rows`.
    pub outcome: Option<Outcome>,
    /// The place's root, as messages name it.
    pub subject: &'a str,
    pub site: Site,
    pub scope: &'a Scope<'db>,
}

impl Editing<'_, '_> {
    /// The coercion of a value that is written at `site`.
    pub fn coercion(&self, site: Site) -> Coercion<'_> {
        Coercion { mode: CoercionMode::Write, needed_by: self.subject, site }
    }
}

impl<'db> Checker<'db> {
    /// Adds the steps that make an edit at a place.
    pub(super) fn edit(
        &mut self,
        place: &Place<'db>,
        edit: Edit<'_, 'db>,
        outcome: Option<Outcome>,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<()> {
        let subject = &self.root_name(&place.root);
        let editing = &Editing { edit, outcome, subject, site, scope };

        match &place.root {
            Root::Variable(item, variable) => {
                self.edit_variable(*item, variable, &place.selectors, editing)
            }
            Root::Entry(at, entry) if entry.kind().is_stored() => {
                let shape = self.entry_shape(at, entry, place.site)?;
                if entry.kind() == EntryKind::Relation || shape.stored.as_relation().is_some() {
                    return self.edit_table(at, &shape, &place.selectors, editing);
                }
                self.edit_stored_value(at, &shape, &place.selectors, editing)
            }
            Root::Entry(at, entry) => {
                Err(self.write_to_computed(&at.path, entry.kind(), place.site))
            }
            Root::Vacant(at) => Err(self.vacant_entry(at, place.site)),
            Root::Database(_) => {
                let hint = "name one of its relations, or remove an entry with `drop(db.name)`";
                Err(self
                    .mismatch(place.site, "this is a whole database")
                    .hint(hint)
                    .done())
            }
        }
    }

    fn root_name(&self, root: &Root<'db>) -> String {
        match root {
            Root::Database(at) | Root::Entry(at, _) | Root::Vacant(at) => format!("`{}`", at.path),
            Root::Variable(item, _) => match &item.statement(self.db).kind {
                StatementKind::Let { name, .. } => format!("`{}`", name.text),
                _ => "this".into(),
            },
        }
    }

    /// In a stored relation, only the rows that change are written.
    fn edit_table(
        &mut self,
        at: &Database,
        shape: &Shape<'db>,
        selectors: &[Selector<'db>],
        editing: &Editing<'_, 'db>,
    ) -> CheckResult<()> {
        let table = stored_table(&at.path, at.state, shape.stored.clone());
        let mut writes = self.relation_writes(shape, &table, selectors, editing)?;

        // No write's rows may see what an earlier one did.
        for later in &mut writes[1..] {
            later.rows = self.evaluate_now(later.rows.clone());
        }
        for RowWrite { mode, rows, outcome } in writes {
            self.write_table(at, mode, rows, outcome, editing.site);
        }
        Ok(())
    }

    /// A stored copy that is no relation is written again as a whole.
    fn edit_stored_value(
        &mut self,
        at: &Database,
        shape: &Shape<'db>,
        selectors: &[Selector<'db>],
        editing: &Editing<'_, 'db>,
    ) -> CheckResult<()> {
        let current = self.read_copy(at, &shape.stored);
        let new = self.edited(shape, current, selectors, editing)?;
        let rows = self.ir.bind(new, |new| self.copy_rows(new));
        self.write_table(at, Mode::Replace, rows, None, editing.site);
        Ok(())
    }

    pub(super) fn write_table(
        &mut self,
        at: &Database,
        mode: Mode,
        rows: Expr,
        outcome: Option<Outcome>,
        site: Site,
    ) {
        let path = at.path.clone();
        let outcome = outcome.map(|Outcome(id)| id);
        self.steps.push(Step::Write(Write {
            path,
            base: at.state.base,
            mode,
            rows,
            outcome,
            site,
        }));
    }
}
