//! Warnings for what is legal, but almost never meant. Strict mode makes them errors, but for
//! those with the code `unused`.
//!
//! The checker calls the hooks in this folder with what it has just checked. They change no result.

mod absent_pairs;
mod conditions;
mod constants;
mod defaults;
mod domains;
mod formats;
mod join_cycles;
mod lineage;
mod tuples;

use std::rc::Rc;

use fql_syntax::ast::{self, BinaryOp, ExprKind};

use super::declared::shape::Shape;
use super::scope::{Scope, unbracketed};
use super::{CheckResult, Checker, Problem};
use crate::ir::Expr;
use crate::source::Site;
use crate::types::{Path, State};

/// One side of a comparison, as it is written and as it was checked.
#[derive(Clone, Copy)]
pub(super) struct Compared<'a> {
    pub written: &'a ast::Expr,
    pub value: &'a Expr,
}

impl<'db> Checker<'db> {
    /// `==`, `!=` and the orderings. `result` is the checked comparison.
    pub(super) fn lint_comparison(
        &mut self,
        op: BinaryOp,
        [left, right]: [Compared; 2],
        result: &Expr,
        site: Site,
        scope: &Scope<'db>,
    ) {
        if !self.may_doubt(site) || self.lint_constant(op, [left, right], result, site, scope) {
            return;
        }

        self.lint_ruled_out(op, [left, right], site, scope);
        self.lint_time_part(op, [left, right], site, scope);
        if let BinaryOp::Eq | BinaryOp::Ne = op {
            self.lint_compared_keys(left.value, right.value, site, scope);
        }
    }

    /// `in` and `not in`. A relation's keys are checked where they are looked up.
    pub(super) fn lint_membership(
        &mut self,
        [value, container]: [Compared; 2],
        result: &Expr,
        site: Site,
        scope: &Scope<'db>,
    ) {
        if !self.may_doubt(site)
            || self.lint_constant(BinaryOp::In, [value, container], result, site, scope)
        {
            return;
        }

        self.lint_empty_range(value, container, scope);
        self.lint_sought_tuple(&value.value.ty, &container.value.ty, site);
        self.lint_ruled_out_items(value, container, scope);
        self.lint_listed_keys(value.value, container.value, site, scope);
    }

    /// Where one text was checked for each entry of a tuple, keeps only the warnings that all of
    /// them gave. `starts` has the position of each entry's first problem.
    pub(super) fn keep_shared_doubts(&mut self, starts: &[usize]) {
        let Some(&first) = starts.first() else { return };
        let problems = self.problems.split_off(first);
        let ends = starts[1..].iter().map(|start| start - first).chain([problems.len()]);
        let entries: Vec<&[Problem]> = starts
            .iter()
            .zip(ends)
            .map(|(start, end)| &problems[start - first..end])
            .collect();

        let is_shared = |doubt: &Problem| {
            let is_same = |other: &Problem| (other.code, other.site) == (doubt.code, doubt.site);
            entries.iter().all(|own| own.iter().any(is_same))
        };
        let kept = problems
            .iter()
            .filter(|problem| !problem.code.is_doubt() || is_shared(problem));
        self.problems.extend(kept.cloned());
    }

    /// Whether the text at `site` is the checked statement's own. Other text has had its warnings
    /// where it stands, and the body of a `fn` must not get more from one call's arguments.
    fn may_doubt(&self, site: Site) -> bool {
        self.root.is_some_and(|root| root.key(self.db) == site.item)
            && !self.lints_muted
            && self.keying.is_empty()
            && !self.instances.iter().any(|instance| instance.is_call_of(site))
    }

    /// The text at a site of the checked statement.
    fn own_text(&self, site: Site) -> &'db str {
        self.root.map_or("", |root| root.snippet(self.db, site.span))
    }

    /// Checks something on a warning's behalf, which must not use up the statement's limits.
    fn aside<T>(&mut self, check: impl FnOnce(&mut Self) -> CheckResult<T>) -> Option<T> {
        let expansions_left = self.expansions_left;
        let was_aside = std::mem::replace(&mut self.lints_muted, true);
        let result = self.speculate(check);
        self.lints_muted = was_aside;
        self.expansions_left = expansions_left;
        result
    }

    /// The declared shape of a stored relation.
    fn shape_of(
        &mut self,
        path: &Path,
        state: State,
        site: Site,
        scope: &Scope<'db>,
    ) -> Option<Rc<Shape<'db>>> {
        let mut at = scope.database().at(path.clone());
        at.state = state;
        let entry = self
            .entry(path, &at.changes)
            .filter(|entry| entry.kind().is_stored())?;
        self.aside(|checker| checker.entry_shape(&at, &entry, site))
    }
}

fn string_literal(expr: &ast::Expr) -> Option<&str> {
    match &unbracketed(expr).kind {
        ExprKind::Literal(ast::Literal::String(text)) => Some(text),
        _ => None,
    }
}
