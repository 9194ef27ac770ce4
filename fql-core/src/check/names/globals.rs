//! The values of globals: a program's `let`s, `var`s and parameters.
//!
//! A `let` keeps the state of the database in which it was bound. Its value is checked once, for
//! what was then the present, and is moved to that epoch when a later write has come between.

use fql_syntax::ast::{Ident, StatementKind};

use crate::check::environment::{Branch, Changes, Variable};
use crate::check::scope::{Database, Operand, Purpose, Scope};
use crate::check::{
    BindingUse, Bound, CheckResult, Checker, Expansion, check_item, environment_at,
};
use crate::ir::{Expr, Op, Table};
use crate::source::{Item, Site, lookup};
use crate::types::{Base, GlobalId, Path, State};

impl<'db> Checker<'db> {
    /// `$name`
    pub(in crate::check) fn param_operand(
        &mut self,
        name: &Ident,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        let site = self.site(scope, name.span);
        let Some(item) = lookup::param(self.db, scope.item.file(self.db), name.text.clone()) else {
            return Err(self.unknown_param(name, scope));
        };
        if scope.purpose.stored && !scope.item.is_stored(self.db) {
            return Err(self.not_storable(&format!("${}", name.text), site));
        }

        self.global_operand(item, site, scope)
    }

    /// The value of the `let`, `var` or parameter that `item` binds.
    pub(super) fn global_operand(
        &mut self,
        item: Item<'db>,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        let used = BindingUse { item, foreign: scope.purpose.foreign };
        if !self.used.bindings.contains(&used) {
            self.used.bindings.push(used);
        }

        // No statement of stored text runs, and of an imported file only the parameters do.
        let is_param = matches!(item.statement(self.db).kind, StatementKind::Param { .. });
        let is_imported = item.file(self.db) != self.file;
        if item.is_stored(self.db) || (is_imported && !is_param) {
            return self.expand_binding(item, scope.state, site, scope.purpose);
        }

        self.require_earlier(item, site)?;
        match &check_item(self.db, item).bound {
            Bound::Broken => self.broken_binding(item, site, scope),
            Bound::Value { value, epoch } => Ok(Operand::Value(at_epoch(value, self.past(*epoch)))),
            Bound::Expanded { epoch } => {
                let state = State { base: Base::Db, epoch: self.past(*epoch) };
                self.expand_binding(item, state, site, scope.purpose)
            }
            Bound::Variable(_) => self.variable_operand(item.global(self.db), scope),
        }
    }

    fn variable_operand(&mut self, id: GlobalId, scope: &Scope<'db>) -> CheckResult<Operand<'db>> {
        let variable = self.variable(id, scope).ok_or_else(|| self.already_reported())?;
        let state = State { base: Base::Var(id), epoch: scope.state.epoch };
        let value = Expr::new(Op::Var(id, None), Vec::new(), variable.ty);
        let value = at_epoch(&value, state.epoch);

        let Some(Branch { path, changes }) = variable.branch else {
            return Ok(Operand::Value(value));
        };
        let branch = Database { path, state, changes, extras: Some(value), is_snapshot: false };
        Ok(Operand::Database(branch))
    }

    /// A function may name a later global, but a statement can't call it before that has its value.
    pub(in crate::check) fn require_earlier(
        &mut self,
        item: Item<'db>,
        site: Site,
    ) -> CheckResult<()> {
        if let Some(root) = self.root
            && root.file(self.db) == item.file(self.db)
            && !root.is_declaration(self.db)
            && !lookup::precedes(self.db, item, root)
        {
            return Err(self.too_early(site));
        }
        Ok(())
    }

    /// An epoch as the checked statement sees it: `None`, the present, if nothing was written
    /// since.
    pub(in crate::check) fn past(&self, epoch: u32) -> Option<u32> {
        match self.root {
            Some(root) if lookup::epoch(self.db, root) == epoch => None,
            _ => Some(epoch),
        }
    }

    /// Checks the right side of a `let` or `param` again, in this state.
    pub(in crate::check) fn expand_binding(
        &mut self,
        item: Item<'db>,
        state: State,
        site: Site,
        purpose: Purpose,
    ) -> CheckResult<Operand<'db>> {
        let (name, annotation, value) = match &item.statement(self.db).kind {
            StatementKind::Let { name, ty, value, .. } => (name, ty.as_ref(), value),
            StatementKind::Param { name, ty, default: Some(value) } => (name, Some(ty), value),
            _ => return Err(self.already_reported()),
        };

        let state = self.frozen_state_of(item).unwrap_or(state);
        let changes = match state.base {
            Base::Frozen(number) => Changes::of_frozen(number),
            _ if item.file(self.db) == self.file => environment_at(self.db, item).changes.clone(),
            _ => Changes::default(),
        };
        let scope = Scope { state, purpose, ..Scope::new(item, changes) };

        let path = Path::default().child(&name.text);
        let what = Expansion::Declaration(path, item.site(self.db, name.span));
        let is_stored = item.is_stored(self.db);
        let mut operand = self.expand(what, site, |checker| {
            checker.annotated(value, annotation, is_stored, &scope)
        })?;

        if let Operand::Database(database) = &mut operand {
            database.is_snapshot = true;
        }
        Ok(operand)
    }

    /// The state that the database keeps for a `let` in the text of a dynamic view.
    fn frozen_state_of(&self, item: Item<'db>) -> Option<State> {
        let frozen = &item.stored_entry(self.db)?.frozen;
        let (_, number) = frozen
            .iter()
            .find(|(position, _)| *position == lookup::position(self.db, item))?;
        Some(State { base: Base::Frozen(*number), epoch: None })
    }

    /// A `var` as it is at the scope's statement.
    pub(in crate::check) fn variable(&self, id: GlobalId, scope: &Scope<'db>) -> Option<Variable> {
        // A declaration has no place in the order of statements, so it takes that of its user.
        let has_place =
            !scope.item.is_declaration(self.db) && scope.item.file(self.db) == self.file;
        let item = if has_place { scope.item } else { self.root? };

        let assigned = environment_at(self.db, item).variable(id);
        assigned.or_else(|| self.declared_variable(id)).cloned()
    }

    /// A `var` as its own statement made it.
    pub(in crate::check) fn declared_variable(&self, id: GlobalId) -> Option<&'db Variable> {
        let item = lookup::item_with_hash(self.db, self.file, id.0)?;
        // Asking for the result of the statement that is being checked would be a cycle of queries.
        if Some(item) == self.root {
            return None;
        }

        match &check_item(self.db, item).bound {
            Bound::Variable(variable) => Some(variable),
            _ => None,
        }
    }
}

/// A global's value as a later statement sees it: what it read in the present is now at `epoch`.
pub(in crate::check) fn at_epoch(value: &Expr, epoch: Option<u32>) -> Expr {
    if epoch.is_none() {
        return value.clone();
    }

    let moved = |state: State| match state.base {
        Base::Frozen(_) => state,
        base => State { base, epoch: state.epoch.or(epoch) },
    };
    let op = match &value.op {
        Op::Stored(table) => {
            Op::Stored(Table { state: moved(table.state), ..(**table).clone() }.into())
        }
        Op::Var(id, own_epoch) => Op::Var(*id, own_epoch.or(epoch)),
        op => op.clone(),
    };

    let args = value.args.iter().map(|arg| at_epoch(arg, epoch)).collect();
    Expr::new(op, args, value.ty.with_states(&moved))
}
