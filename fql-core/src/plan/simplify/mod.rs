//! Simplification: local rewrite rules, applied bottom-up until none is left.
//!
//! The checker expands every function and operator where it is used, which leaves `Let`s and
//! projections between the steps. These rules take them away, so that other rules and passes find
//! steps next to each other.
//!
//! ```text
//! before  let s = sales |> map({.day, .amount}); s |> filter(.amount > 5) |> exists
//! after   sales |> filter(.amount > 5) |> exists
//! ```
//!
//! `Planner::rewrite` lists the rules, and each family of them has a module.

mod aggregate_fusion;
mod lets;
mod limit_pushdown;
mod predicate_pushdown;
mod projections;
mod scalars;
mod sort_elimination;

use std::cell::{Cell, RefCell};

use foldhash::HashMap;

use super::Planner;
use crate::ir::{Expr, Local, View};

/// How many rewrites a plan may have, whatever its size. Ordinary programs need far fewer.
const BASE_FUEL: usize = 40_000;
/// How many more for each operation that it starts with.
const FUEL_PER_OPERATION: usize = 16;

/// How far simplification has come in one plan. Several passes simplify what they have made.
#[derive(Default)]
pub(super) struct Progress {
    /// How many more rewrites may be made, so that planning stays linear. A plan that runs out is
    /// still right.
    fuel: Cell<usize>,
    /// The expressions that no rule applies to, by address. They are held, so that no other
    /// expression gets one of these addresses.
    finished: RefCell<HashMap<usize, Expr>>,
}

impl Progress {
    pub fn start(&self, expr: &Expr) {
        self.finished.borrow_mut().clear();
        self.fuel.set(BASE_FUEL + FUEL_PER_OPERATION * expr.size as usize);
    }
}

impl Planner<'_> {
    pub(super) fn simplify(&self, expr: &Expr) -> Expr {
        let Progress { fuel, finished } = &self.progress;
        if expr.is_leaf() || finished.borrow().contains_key(&expr.address()) {
            return expr.clone();
        }

        let expr = expr.map_args(|_, arg| self.simplify(arg));
        if fuel.get() > 0
            && let Some(rewritten) = self.rewrite(&expr)
        {
            fuel.set(fuel.get().saturating_sub(1));
            return crate::grow(|| self.simplify(&rewritten));
        }

        finished.borrow_mut().insert(expr.address(), expr.clone());
        expr
    }

    /// `body` with `value` for `local`, which is evaluated once.
    pub(super) fn simplify_let(&self, local: Local, value: &Expr, body: &Expr) -> Expr {
        let own = self.unread_by(value, local);
        self.simplify(&Expr::bind(own, value.clone(), self.ir.rename(body, local, own)))
    }

    /// The result of the first rule that applies at the top of `expr`. Each rule keeps the meaning
    /// by itself, so their order decides only which plan comes out.
    fn rewrite(&self, expr: &Expr) -> Option<Expr> {
        if let Some(floated) = self.float_let_out(expr) {
            return Some(floated);
        }

        match expr.view() {
            View::Let { local, value, body } => self.inline_let(local, value, body),
            View::Attr { tuple, position } => scalars::attribute_of_guarded(tuple, position),
            View::Defined { value } => scalars::condition_for_presence(value),
            View::Compare { .. } => scalars::equality_without_narrowing(expr),
            View::Or { conditions } => self.factor_out_common_conditions(conditions),
            View::Exists { input } => projections::exists_of_source(input),
            View::Take { .. } | View::Skip { .. } => limit_pushdown::below_projection(expr),
            View::Item { list, position } => limit_pushdown::for_item(expr, list, position),
            View::Lookup(lookup) => self.look_up_before_projection(lookup),
            View::Filter { input, row, condition } => self
                .fuse_aggregates(expr)
                .or_else(|| self.push_down_predicate(expr, input, row, condition)),
            View::Map { input, row, value } => self
                .fuse_aggregates(expr)
                .or_else(|| self.merge_projections(expr, input, row, value)),
            View::Sort(sort) if sort_elimination::is_redundant(sort) => Some(sort.input.clone()),
            View::Aggregate(aggregate) => limit_pushdown::for_first(expr, aggregate)
                .or_else(|| self.fuse_aggregates(expr))
                .or_else(|| self.inline_projection(expr)),
            View::Sort(_) | View::Group(_) | View::FlatMap { .. } => {
                self.fuse_aggregates(expr).or_else(|| self.inline_projection(expr))
            }
            _ => None,
        }
    }

    /// A local that can be bound around `expr` without capturing one of its own: `preferred`, or
    /// else a fresh one.
    fn unread_by(&self, expr: &Expr, preferred: Local) -> Local {
        if expr.reads(preferred) {
            self.ir.fresh()
        } else {
            preferred
        }
    }
}
