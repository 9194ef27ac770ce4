//! Letting go of earlier states once no statement reads them.
//!
//! Every `let` keeps the state that it saw. While it does, the store can't free what later writes
//! replace, so a long program of rewrites would fill the disk.

use foldhash::HashMap;
use fql_core::Statement;
use fql_core::catalog::{Entry, EntryKind};
use fql_core::ir::{Expr, Op, Step};
use fql_core::plan::Plan;
use fql_core::types::{Base, GlobalId, Path, State};

use crate::context::Memory;
use crate::storage::table_of;

/// For each thing that a program keeps, the position of the last statement that reads it.
#[derive(Default)]
pub(super) struct Lifetimes {
    globals: HashMap<GlobalId, usize>,
    epochs: HashMap<u32, Epoch>,
    /// Any state may be the last that has a dynamic view's frozen tables.
    frozen: Option<usize>,
}

#[derive(Default)]
struct Epoch {
    any: usize,
    /// The last statement that needs all of `db`.
    whole: Option<usize>,
    relations: HashMap<Path, usize>,
}

impl Lifetimes {
    pub fn of(statements: &[Statement]) -> Lifetimes {
        let mut lifetimes = Lifetimes::default();
        for (position, statement) in statements.iter().enumerate() {
            for step in statement.steps.iter() {
                lifetimes.note_step(step, position);
            }
        }
        lifetimes
    }

    fn note_step(&mut self, step: &Step<Plan>, position: usize) {
        match step {
            Step::Branch(_, state) => self.note_state(*state, None, position),
            Step::Define(definition) => {
                for kept in &definition.frozen {
                    self.note_state(kept.state, None, position);
                }
            }
            _ => {}
        }

        step.map(&mut |plan: &Plan| {
            for expr in [&plan.written, &plan.fast].into_iter().chain(&plan.fallback) {
                expr.visit(&mut |expr| self.note_expr(expr, position));
            }
        });
    }

    fn note_expr(&mut self, expr: &Expr, position: usize) {
        match &expr.op {
            Op::Global(id) => {
                self.globals.insert(*id, position);
            }
            Op::Var(_, Some(epoch)) => self.epochs.entry(*epoch).or_default().any = position,
            Op::Stored(table) => self.note_state(table.state, Some(&table.path), position),
            _ => {}
        }
    }

    fn note_state(&mut self, state: State, relation: Option<&Path>, position: usize) {
        if let Base::Frozen(_) = state.base {
            self.frozen = Some(position);
        }
        let Some(epoch) = state.epoch else { return };

        let epoch = self.epochs.entry(epoch).or_default();
        epoch.any = position;
        match relation {
            Some(path) => {
                epoch.relations.insert(path.clone(), position);
            }
            None => epoch.whole = Some(position),
        }
    }

    /// Drops what no statement from this position on reads.
    pub fn release(&self, memory: &mut Memory, position: usize) {
        let is_ahead = |last: Option<&usize>| last.is_some_and(|last| *last >= position);
        memory.globals.retain(|id, _| is_ahead(self.globals.get(id)));
        if is_ahead(self.frozen.as_ref()) {
            return;
        }

        memory.epochs.retain(|epoch, world| {
            let Some(epoch) = self.epochs.get(epoch).filter(|it| it.any >= position) else {
                return false;
            };

            if !is_ahead(epoch.whole.as_ref()) {
                let is_read = |path: &Path| is_ahead(epoch.relations.get(path));
                let is_needed = |entry: &&Entry| match entry.kind {
                    EntryKind::Index => entry.uses.iter().any(is_read),
                    _ => is_read(&entry.path),
                };
                let entries = world.db.schema.catalog.entries.iter();
                let tables: Vec<_> = entries.filter(is_needed).filter_map(table_of).collect();
                world.db.snapshot.retain_tables(&tables);
            }

            true
        });
    }
}
