//! What running a statement would do.

use fql_syntax::ast::StatementKind;

use crate::builtins::unqualified;
use crate::check::check_item;
use crate::check::notes::{Fact, Sort, Symbol};
use crate::ide::statement::Placed;
use crate::ir::Step;
use crate::source::top_level_call;
use crate::types::{Base, GlobalId};

/// What a statement changes.
pub(in crate::ide) struct Changes {
    pub database: bool,
    pub variables: Vec<GlobalId>,
}

impl Placed<'_> {
    /// Nothing, unless it is an assignment or a write operator.
    pub(in crate::ide) fn changes(self) -> Option<Changes> {
        if !self.is_write() {
            return None;
        }

        let checked = check_item(self.db(), self.item);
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
        self.is_damaged() || check_item(self.db(), self.item).failed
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
        let Some((name, ..)) = call else { return false };

        let is_builtin = |fact: &Fact| matches!(fact, Fact::Name { symbol: Symbol::Builtin, .. });
        matches!(
            unqualified(&name.text),
            "add" | "upsert" | "update" | "delete" | "reserve_keys" | "drop"
        ) && self.own_facts().at(name.span).any(is_builtin)
    }
}
