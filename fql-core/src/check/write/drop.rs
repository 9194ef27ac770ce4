//! `drop(db.name)`: removing an entry of the database, of a branch, or of a `var` tuple.

use fql_syntax::ast::{self, ExprKind};

use super::place::{Root, Selector};
use crate::check::builtin::Call;
use crate::check::environment::{Branch, Change, Variable};
use crate::check::names::Resolution;
use crate::check::scope::{Database, Scope};
use crate::check::{CheckResult, Checker};
use crate::ir::Step;
use crate::source::Item;
use crate::types::{Base, State, Type};

impl<'db> Checker<'db> {
    pub(super) fn drop_entry(
        &mut self,
        call: &Call<'_, 'db>,
        target: &'db ast::Expr,
    ) -> CheckResult<()> {
        self.note_dropped(target, call.scope);

        // A view's or an index's bare name is no place, but it can be dropped.
        if let ExprKind::Name(name) = &target.kind
            && let Some(Resolution::Entry(path, _)) = self.resolve(&name.text, call.scope)
        {
            return self.drop_from_catalog(call.scope.database().at(path), call);
        }

        let place = self.place(target, call.scope)?;
        match (place.root, place.selectors.as_slice()) {
            (Root::Entry(at, _), []) => self.drop_from_catalog(at, call),
            // A database inside another, but neither `db` itself nor a whole branch.
            (Root::Database(at), []) if at.extras.is_none() && !at.path.is_root() => {
                self.drop_from_catalog(at, call)
            }
            (Root::Variable(item, variable), [selector])
                if matches!(variable.ty, Type::Tuple(_)) =>
            {
                self.drop_from_variable(item, &variable, selector, call)
            }
            (Root::Vacant(at), _) => Err(self.vacant_entry(&at, place.site)),
            _ => {
                let message = "`drop` removes an entry of a database";
                let hint = "write `drop(db.name)`; `delete` removes entries of a relation";
                Err(self.mismatch(place.site, message).hint(hint).done())
            }
        }
    }

    fn drop_from_variable(
        &mut self,
        item: Item<'db>,
        variable: &Variable,
        selector: &Selector<'db>,
        call: &Call<'_, 'db>,
    ) -> CheckResult<()> {
        self.note_selector(selector.site(), variable.ty.fields());
        let name = self.selected_name(selector, call.scope)?;

        // In a branch, the name may be that of a view or an index, unless a gained entry hides it.
        if let Some(branch) = self.branch_database(item, variable, call.scope) {
            let at = branch.at(branch.path.child(&name));
            if self.entry(&at.path, &at.changes).is_some() && variable.ty.position(&name).is_none()
            {
                return self.drop_from_catalog(at, call);
            }
        }
        self.remove_variable_entry(item, variable, &name, selector.site())
    }

    fn branch_database(
        &self,
        item: Item<'db>,
        variable: &Variable,
        scope: &Scope<'db>,
    ) -> Option<Database> {
        let Branch { path, changes } = variable.branch.clone()?;
        let state = State { base: Base::Var(item.global(self.db)), epoch: None };
        Some(Database { path, state, changes, ..scope.database() })
    }

    /// Drops an entry of the database or of a branch, and tells later statements that it is gone.
    fn drop_from_catalog(&mut self, at: Database, call: &Call<'_, 'db>) -> CheckResult<()> {
        let base = at.state.base;
        self.steps.push(Step::Drop {
            base,
            path: at.path.clone(),
            site: call.site,
            replaced: false,
        });

        let Base::Var(id) = base else {
            self.environment_mut().changes.record(at.path, Change::Dropped);
            return Ok(());
        };

        let mut variable = self.variable(id, call.scope).ok_or_else(|| self.already_reported())?;
        if let Some(branch) = &mut variable.branch {
            branch.changes.record(at.path, Change::Dropped);
        }
        let epoch = self.remember();
        self.environment_mut().set_variable(id, epoch, variable);
        Ok(())
    }
}
