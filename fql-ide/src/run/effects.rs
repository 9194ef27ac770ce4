//! What running a statement would do.

use fql_core::builtins::unqualified;
use fql_core::ir::Step;
use fql_core::semantics::{Fact, Sort, Symbol, TopLevelCall, top_level_call};
use fql_core::types::{Base, GlobalId};
use fql_syntax::ast::StatementKind;

use crate::statement::Placed;

/// What a statement changes.
pub(crate) struct Changes {
    pub database: bool,
    pub variables: Vec<GlobalId>,
}

impl Placed<'_> {
    /// Nothing, unless it is an assignment or a write operator.
    pub(crate) fn changes(self) -> Option<Changes> {
        if !self.is_write() {
            return None;
        }

        let checked = self.checked();
        let mut changes = Changes {
            // With a mistake, there is no telling what it would change.
            database: checked.failed && checked.writes.is_empty(),
            variables: checked.writes.iter().map(|key| key.global()).collect(),
        };
        for step in &checked.steps {
            let base = match step {
                Step::Write(write) => write.base,
                Step::Drop { base, .. } => *base,
                Step::SetVar(id, _) => Base::Var(*id),
                Step::Define(_) => Base::Db,
                _ => continue,
            };
            match base {
                Base::Var(id) => changes.variables.push(id),
                _ => changes.database = true,
            }
        }

        Some(changes)
    }

    pub(super) fn writes_database(self) -> bool {
        self.changes().is_some_and(|changes| changes.database)
    }

    pub(super) fn has_mistake(self) -> bool {
        self.is_damaged() || self.checked().failed
    }

    /// Whether it binds something that can be printed, which a function can't.
    pub(super) fn has_value(self) -> bool {
        let StatementKind::Let { value, .. } = &self.ast().kind else {
            return false;
        };
        !matches!(self.own_facts().sort(value.span), Some(Sort::Function(_)))
    }

    fn is_write(self) -> bool {
        let call = match &self.ast().kind {
            StatementKind::Assign { .. } => return true,
            StatementKind::Expr(expr) | StatementKind::Let { value: expr, .. } => {
                top_level_call(expr)
            }
            _ => None,
        };
        let Some(TopLevelCall { name, .. }) = call else {
            return false;
        };

        let is_builtin = |fact: &Fact| matches!(fact, Fact::Name { symbol: Symbol::Builtin, .. });
        matches!(
            unqualified(&name.text),
            "add" | "upsert" | "update" | "delete" | "reserve_keys" | "drop"
        ) && self.own_facts().at(name.span).any(is_builtin)
    }
}
