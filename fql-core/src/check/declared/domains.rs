//! Where a domain's keys lead. A reference carries the state in which it was read, and following
//! it reads the target in that state, as the target was declared then.

use crate::check::environment::Changes;
use crate::check::scope::{Database, Operand, Scope};
use crate::check::{CheckResult, Checker, environment_at};
use crate::ir::Expr;
use crate::source::{Site, lookup};
use crate::types::{Base, Domain, State};

impl<'db> Checker<'db> {
    /// The relation or index whose keys a domain has, or `None` for a database's names.
    pub(in crate::check) fn domain_target(
        &mut self,
        domain: &Domain,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Option<Expr>> {
        let home = self.domain_home(domain, scope);
        let Some(entry) = self.entry(&home.path, &home.changes) else {
            return Ok(None);
        };

        self.record_use(&home.path, scope);
        match self.read_entry(&home, entry, site)? {
            Operand::Value(target) => Ok(Some(target)),
            _ => Ok(None),
        }
    }

    /// The place in which a domain's keys are looked up.
    pub(in crate::check) fn domain_home(&self, domain: &Domain, scope: &Scope<'db>) -> Database {
        // An entry that has been dropped or replaced since is as it was in the domain's state.
        let changes = self
            .changes_in(domain.state)
            .filter(|changes| self.entry(&domain.target, changes).is_some())
            .unwrap_or_else(|| scope.changes.clone());
        Database::new(domain.target.clone(), domain.state, changes)
    }

    /// What had been done to the entries of `db` in a state, unless that is the present.
    fn changes_in(&self, state: State) -> Option<Changes> {
        if let Base::Var(id) = state.base
            && let Some(variable) = self.declared_variable(id)
            && let Some(branch) = &variable.branch
        {
            return Some(branch.changes.clone());
        }
        if let Base::Frozen(number) = state.base {
            return Some(Changes::of_frozen(number));
        }

        let first = lookup::first_in_epoch(self.db, self.file, state.epoch?);
        Some(match (first, self.root) {
            // The environment of a later statement would depend on the one that is being checked.
            (Some(first), Some(root)) if !lookup::precedes(self.db, root, first) => {
                environment_at(self.db, first).changes.clone()
            }
            _ => Changes::default(),
        })
    }
}
