//! Statements that write, lowered to the IR's steps.
//!
//! The engine has just two kinds of write: rows into a stored table, and a new value for a `var`.
//! Any other is lowered to one of those, in three stages:
//!
//! 1. `place` resolves the target, such as `people(4).age`, to a root and a list of selectors.
//! 2. The statement says what happens there, as an `Edit`: see `assign`, `add` and `update_delete`.
//! 3. `edit` lowers it. `relation_edit` and `value_edit` call each other along the selectors, and
//!    rebuild each enclosing value with its changed part.
//!
//! ```text
//! people(4).age := 20    Write(people, Upsert, [{...people(4), age: 20}])
//! ```
//!
//! The other modules change what names there are, or their types: `copy`, `dynamic_view` and `drop`
//! for the entries of `db`, and `variable` and `retype` for `var`s.

mod add;
mod assign;
mod copy;
mod drop;
mod dynamic_view;
mod edit;
mod place;
mod relation_edit;
mod replace_database;
mod retype;
mod updatable;
mod update_delete;
mod value_edit;
mod variable;

use super::builtin::Call;
use super::environment::Environment;
use super::{CheckResult, Checker, environment_at};
use crate::builtins::Operator;
use crate::ir::{Expr, Step};
use crate::source::lookup;
use crate::types::{Field, GlobalId, Type};

/// The global in which a write leaves its result: a tuple of how many rows it wrote, and the last.
#[derive(Clone, Copy)]
struct Outcome(GlobalId);

impl Outcome {
    fn count(self) -> Expr {
        Expr::global(self.0, Type::tuple(vec![Field::new("count", Type::Int)])).attr(0)
    }

    /// The last row, which is of type `row`. It has the key that was generated for it.
    fn last_row(self, row: Type) -> Expr {
        let fields = vec![Field::new("count", Type::Int), Field::new("row", row)];
        Expr::global(self.0, Type::tuple(fields)).attr(1)
    }
}

impl<'db> Checker<'db> {
    /// Adds the steps of a write operator's call, and gives its result if it has one.
    pub(super) fn write_operator(&mut self, call: &Call<'_, 'db>) -> CheckResult<Option<Expr>> {
        match call.operator {
            Operator::Add | Operator::Upsert | Operator::ReserveKeys => {
                self.require_arity(call, 2..=2)?;
            }
            Operator::Update => self.require_input_plus(call, 1)?,
            _ => self.require_arity(call, 1..=1)?,
        }

        // The target is resolved from its syntax. A statement passes even a piped one unchecked.
        let Some(target) = call.args[0].code().map(|code| code.expr) else {
            return Err(self.already_reported());
        };

        let outcome = Outcome(self.temporary());
        match call.operator {
            Operator::Add | Operator::Upsert => self.add_or_upsert(call, target, outcome).map(Some),
            Operator::Update => self.update(call, target, outcome).map(Some),
            Operator::Delete => self.delete(call, target, outcome).map(Some),
            Operator::ReserveKeys => self.reserve_keys(call, target).map(|()| None),
            _ => self.drop_entry(call, target).map(|()| None),
        }
    }

    /// A new global, for a value that lasts only for this statement.
    pub(super) fn temporary(&self) -> GlobalId {
        let statement = self.root.map_or(0, |root| root.global(self.db).0);
        GlobalId(statement.wrapping_add(u64::from(self.ir.fresh().0) + 1))
    }

    /// Evaluates the value in a step of its own, so that it sees none of the later steps' writes.
    fn evaluate_now(&mut self, value: Expr) -> Expr {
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

    /// Takes a snapshot of the present state for later statements, and returns its epoch.
    pub(super) fn remember(&mut self) -> u32 {
        let epoch = self.root.map_or(0, |root| lookup::epoch(self.db, root));
        self.steps.push(Step::Remember(epoch));
        epoch
    }
}
