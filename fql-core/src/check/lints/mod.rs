//! Lints: warnings for code that is legal, but almost never meant. The manual calls it *doubtful
//! code*. Strict mode makes them errors, except those with the code `unused`.
//!
//! There is no separate pass. The checker calls a `lint_*` hook with what it has just checked, and
//! a hook changes no result.
//!
//! | code | modules |
//! |---|---|
//! | `absent-pairs` | `absent_pairs` |
//! | `constant` | `constants`, `quoted_names`, `ruled_out` |
//! | `join-cycle` | `join_cycles` |
//! | `wrong-domain` | `wrong_domain`, with the analysis in `domain_clash` |
//! | `unused` | `defaults`, `formats`, `tuples` |
//!
//! Several of them ask `lineage` which stored column a value comes from.

mod absent_pairs;
mod constants;
mod defaults;
mod domain_clash;
mod formats;
mod join_cycles;
mod lineage;
mod quoted_names;
mod ruled_out;
mod tuples;
mod wrong_domain;

use std::rc::Rc;

use fql_syntax::ast::{self, BinaryOp, ExprKind};

use super::declared::shape::Shape;
use super::scope::{Scope, unbracketed};
use super::{CheckResult, Checker, Problem};
use crate::ir::Expr;
use crate::source::Site;
use crate::types::{Name, Path, State};

/// One side of a comparison, as it is written and as it was checked.
#[derive(Clone, Copy)]
pub(super) struct Compared<'a> {
    pub written: &'a ast::Expr,
    pub value: &'a Expr,
}

impl<'db> Checker<'db> {
    /// The lints for `==`, `!=` and the orderings. `result` is the checked comparison.
    pub(super) fn lint_comparison(
        &mut self,
        op: BinaryOp,
        [left, right]: [Compared; 2],
        result: &Expr,
        site: Site,
        scope: &Scope<'db>,
    ) {
        if !self.may_lint(site) {
            return;
        }
        let warned = self.lint_constant_comparison(op, [left, right], result, site, scope);
        if warned {
            return;
        }

        self.lint_ruled_out_comparison(op, [left, right], site, scope);
        self.lint_time_part(op, [left, right], site, scope);
        if let BinaryOp::Eq | BinaryOp::Ne = op {
            self.lint_compared_keys(left.value, right.value, site, scope);
        }
    }

    /// The lints for `in` and `not in`. A key that is sought in a relation is linted by `lint_key`.
    pub(super) fn lint_membership(
        &mut self,
        [value, container]: [Compared; 2],
        result: &Expr,
        site: Site,
        scope: &Scope<'db>,
    ) {
        if !self.may_lint(site) {
            return;
        }
        let warned =
            self.lint_constant_comparison(BinaryOp::In, [value, container], result, site, scope);
        if warned {
            return;
        }

        self.lint_empty_range(value, container, scope);
        self.lint_sought_tuple(&value.value.ty, &container.value.ty, site);
        self.lint_ruled_out_items(value, container, scope);
        self.lint_listed_keys(value.value, container.value, site, scope);
    }

    /// After one text was checked once for each entry of a tuple, drops the lints that only some
    /// entries gave. `starts` has, for each entry, the position in `problems` where its own begin.
    pub(super) fn keep_shared_lints(&mut self, starts: &[usize]) {
        let Some(&first) = starts.first() else { return };
        let problems = self.problems.split_off(first);

        let ends = starts[1..].iter().map(|start| start - first).chain([problems.len()]);
        let by_entry: Vec<&[Problem]> = starts
            .iter()
            .zip(ends)
            .map(|(start, end)| &problems[start - first..end])
            .collect();

        for problem in &problems {
            let is_same =
                |other: &Problem| other.code == problem.code && other.site == problem.site;
            if !problem.code.is_doubt() || by_entry.iter().all(|own| own.iter().any(is_same)) {
                self.problems.push(problem.clone());
            }
        }
    }

    /// Whether a lint may point at `site`, which must be in the checked statement's own text.
    ///
    /// Inlined text got its warnings where it is declared. And a `fn` is judged by its text, so its
    /// body gets no more of them from the arguments of one call.
    fn may_lint(&self, site: Site) -> bool {
        self.root.is_some_and(|root| root.key(self.db) == site.item)
            && !self.lints_muted
            && self.keying.is_empty()
            && !self.instances.iter().any(|instance| instance.is_call_of(site))
    }

    /// The text at a site of the checked statement.
    fn own_text(&self, site: Site) -> &'db str {
        self.root.map_or("", |root| root.snippet(self.db, site.span))
    }

    /// Runs a check whose answer a lint needs. It reports nothing, not even lints of its own, and
    /// doesn't count against the statement's limit on inlining.
    fn check_for_lint<T>(&mut self, check: impl FnOnce(&mut Self) -> CheckResult<T>) -> Option<T> {
        let expansions_left = self.expansions_left;
        let were_muted = std::mem::replace(&mut self.lints_muted, true);

        let result = self.speculate(check);

        self.lints_muted = were_muted;
        self.expansions_left = expansions_left;
        result
    }

    /// The declared shape of a stored relation.
    fn stored_shape(
        &mut self,
        path: &Path,
        state: State,
        site: Site,
        scope: &Scope<'db>,
    ) -> Option<Rc<Shape<'db>>> {
        let mut at = scope.database().at(path.clone());
        at.state = state;

        let entry = self.entry(path, &at.changes)?;
        if !entry.kind().is_stored() {
            return None;
        }
        self.check_for_lint(|checker| checker.entry_shape(&at, &entry, site))
    }
}

fn string_literal(expr: &ast::Expr) -> Option<&str> {
    match &unbracketed(expr).kind {
        ExprKind::Literal(ast::Literal::String(text)) => Some(text),
        _ => None,
    }
}

/// The attribute that a path such as `.a` or `p.a` ends in.
fn last_attribute(expr: &ast::Expr) -> Option<&Name> {
    match &unbracketed(expr).kind {
        ExprKind::Dot(name) | ExprKind::Attr { name, .. } => Some(&name.text),
        _ => None,
    }
}

/// Whether the expression, or one inside it, passes the test.
fn any_subexpression(expr: &ast::Expr, test: &dyn Fn(&ast::Expr) -> bool) -> bool {
    let mut found = test(expr);
    expr.for_each_child(&mut |child| {
        found = found || crate::grow(|| any_subexpression(child, test));
    });
    found
}
