//! Assignments: `:=`, and the compound ones such as `+=`. What one does depends on its target.
//!
//! | assignment | effect | module |
//! |---|---|---|
//! | `db.name := copy(e)` | stores a copy | `copy` |
//! | `db.name := e`, for a new name or a view's | stores a view | `dynamic_view` |
//! | `db := e`, `db := restore(e)` | replaces each relation's rows | `replace_database` |
//! | `v.name := e`, for a `var` tuple | may change its type | `retype` |
//! | any other | edits the place | `edit` |

use fql_syntax::ast::{self, BinaryOp, ExprKind};

use super::edit::Edit;
use super::place::{Place, Root};
use crate::builtins::{self, Operator};
use crate::catalog::EntryKind;
use crate::check::declared::coerce::CoercionMode;
use crate::check::environment::Change;
use crate::check::expression::Spanned;
use crate::check::scope::{Database, Scope};
use crate::check::{CheckResult, Checker, Reported};
use crate::fault::Code;
use crate::ir::Expr;
use crate::types::{Base, Type};

impl<'db> Checker<'db> {
    /// `target := value`, or with an `op`, `target += value` and its like.
    pub(in crate::check) fn assignment(
        &mut self,
        target: &'db ast::Expr,
        op: Option<BinaryOp>,
        value: &'db ast::Expr,
        scope: &Scope<'db>,
    ) -> CheckResult<()> {
        let site = self.site(scope, target.span.to(value.span));
        let value_site = self.site(scope, value.span);
        if op.is_none()
            && let ExprKind::Name(name) = &target.kind
            && self.resolve(&name.text, scope).is_none()
        {
            return Err(self.undeclared_target(name, scope));
        }

        // In these forms, the right side is not just a value.
        let place = self.place(target, scope);
        if op.is_none()
            && let Ok(place) = &place
        {
            if let Some(at) = self.defined_entry(place, value, scope) {
                return self.define_entry(at, target, value, scope);
            }
            if let Some(restored) = self.argument_of(Operator::Restore, value, scope) {
                return self.restore(place, restored, value_site, scope);
            }
        }

        // The value is checked even if the place has failed, for its own mistakes.
        let operand = self.operand(value, scope);
        let place = place?;
        let mut new = self.value_of(operand?, value_site, scope)?;
        if let Some(op) = op {
            let old = Spanned::new(self.value_to_modify(target, scope)?, place.site);
            new = self.binary_operation(op, old, Spanned::new(new, value_site), site)?;
        }

        if let Root::Database(database) = &place.root {
            return self.replace_database(database, new, CoercionMode::Write, value_site);
        }
        if op.is_none()
            && let Root::Variable(item, variable) = &place.root
        {
            let is_done = self.try_retype(*item, variable, &place.selectors, &new, site, scope)?;
            if is_done {
                return Ok(());
            }
        }
        self.edit(&place, Edit::Assign(Spanned::new(new, value_site)), None, site, scope)
    }

    /// The old value of a compound assignment's target. Reading a `var` only to change it doesn't
    /// count as a use, so that one that is never read otherwise still gets its warning.
    fn value_to_modify(&mut self, target: &'db ast::Expr, scope: &Scope<'db>) -> CheckResult<Expr> {
        let earlier_reads = self.used.bindings.len();
        let value = self.expr(target, scope)?;

        let mut reads = self.used.bindings.split_off(earlier_reads);
        reads.retain(|read| !self.used.written.contains(&read.item.key(self.db)));
        self.used.bindings.extend(reads);
        Ok(value)
    }

    /// The entry of `db` that this assignment adds or replaces, if it doesn't just write to one.
    fn defined_entry(
        &self,
        place: &Place<'db>,
        value: &'db ast::Expr,
        scope: &Scope<'db>,
    ) -> Option<Database> {
        let is_copy = self.argument_of(Operator::Copy, value, scope).is_some();
        let (at, defines) = match &place.root {
            Root::Vacant(at) => (at, true),
            Root::Entry(at, entry) => {
                let kind = entry.kind();
                (at, kind == EntryKind::View || (is_copy && kind == EntryKind::Copy))
            }
            Root::Database(at) => (at, is_copy && !at.path.is_root() && self.holds_only_copies(at)),
            Root::Variable(..) => return None,
        };

        let is_entry_of_db = place.selectors.is_empty() && at.state.base == Base::Db;
        (defines && is_entry_of_db).then(|| at.clone())
    }

    /// Whether a database has entries, at any depth, and all of them are copies.
    fn holds_only_copies(&self, database: &Database) -> bool {
        let mut inside = self.entries(&database.changes);
        inside
            .retain(|(path, kind)| path.is_within(&database.path) && *kind != EntryKind::Database);
        !inside.is_empty() && inside.iter().all(|(_, kind)| *kind == EntryKind::Copy)
    }

    /// Stores a copy or a dynamic view at this path.
    fn define_entry(
        &mut self,
        at: Database,
        target: &'db ast::Expr,
        value: &'db ast::Expr,
        scope: &Scope<'db>,
    ) -> CheckResult<()> {
        let site = self.site(scope, target.span.to(value.span));
        let value_site = self.site(scope, value.span);
        let stored = match self.argument_of(Operator::Copy, value, scope) {
            Some(copied) => self
                .operand(copied, scope)
                .and_then(|copied| self.enumerable(copied, value_site, scope))
                .and_then(|copied| self.store_copy(&at, copied, site)),
            None => self.store_view(&at, target, value, scope),
        };

        // The name exists even so, with an unknown type, so that its later uses are no new errors.
        if stored.is_err() {
            self.environment_mut()
                .changes
                .record(at.path, Change::Copy(Type::Unknown));
        }
        stored
    }

    fn undeclared_target(&mut self, name: &ast::Ident, scope: &Scope<'db>) -> Reported {
        self.note_name(name, scope);
        let mut candidates = self.visible_names(scope);
        candidates.retain(|name| builtins::find(name).is_none());

        let site = self.site(scope, name.span);
        let message = format!("there is no `{}` to assign to", name.text);
        let quoted = fql_syntax::quote_name(&name.text);
        let hint = format!(
            "introduce it with `let {quoted} = …` or `var {quoted} = …`, or store it \
             with `db.{quoted} := …`"
        );
        self.error(Code::UnknownName, site, message)
            .hint(hint)
            .suggest(&name.text, candidates.iter().map(|name| name.as_str()))
            .done()
    }
}
