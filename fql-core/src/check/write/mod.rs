//! Statements that write.

mod assign;
mod edit;
mod entries;
mod operators;
mod part;
mod place;
mod rows;
mod variable;
mod view;

use super::environment::Environment;
use super::{Checker, environment_at};
use crate::ir::{Expr, Step};
use crate::source::lookup;
use crate::types::GlobalId;

impl Checker<'_> {
    /// A name for a value that lasts for this statement.
    pub(super) fn temporary(&self) -> GlobalId {
        let statement = self.root.map_or(0, |root| root.global(self.db).0);
        GlobalId(statement.wrapping_add(u64::from(self.ir.fresh().0) + 1))
    }

    /// Evaluates the value now, before any later step writes.
    fn evaluated(&mut self, value: Expr) -> Expr {
        if value.as_const().is_some() {
            return value;
        }
        let id = self.temporary();
        let ty = value.ty.clone();
        self.steps.push(Step::Bind(id, value));
        Expr::global(id, ty)
    }

    /// The environment that later statements get.
    pub(super) fn environment_mut(&mut self) -> &mut Environment {
        let before = self.root.map(|root| environment_at(self.db, root));
        self.environment
            .get_or_insert_with(|| before.cloned().unwrap_or_default())
    }

    /// Keeps the state as it now is for later statements, under the statement's own epoch.
    pub(super) fn remember(&mut self) -> u32 {
        let epoch = self.root.map_or(0, |root| lookup::epoch(self.db, root));
        self.steps.push(Step::Remember(epoch));
        epoch
    }
}
