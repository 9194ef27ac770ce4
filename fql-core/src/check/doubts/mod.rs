//! Warnings for what is legal, but almost never meant. Strict mode makes them errors.
//!
//! The checker calls the hooks in this folder with what it has just checked. They change no result.

mod absent_pairs;
mod conditions;
mod constants;
mod domains;
mod join_cycles;
mod lineage;

use std::rc::Rc;

use fql_syntax::ast::{self, BinaryOp, ExprKind};

use super::declared::shape::Shape;
use super::scope::{Scope, unbracketed};
use super::{Checker, Checks};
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
    pub(super) fn doubt_comparison(
        &mut self,
        op: BinaryOp,
        [left, right]: [Compared; 2],
        result: &Expr,
        site: Site,
        scope: &Scope<'db>,
    ) {
        if !self.may_doubt(site) || self.doubt_constant(op, [left, right], result, site, scope) {
            return;
        }

        self.doubt_ruled_out(op, [left, right], site, scope);
        if let BinaryOp::Eq | BinaryOp::Ne = op {
            self.doubt_compared_keys(left.value, right.value, site, scope);
        }
    }

    /// `in` and `not in`. A relation's keys are checked where they are looked up.
    pub(super) fn doubt_membership(
        &mut self,
        [value, container]: [Compared; 2],
        result: &Expr,
        site: Site,
        scope: &Scope<'db>,
    ) {
        if !self.may_doubt(site)
            || self.doubt_constant(BinaryOp::In, [value, container], result, site, scope)
        {
            return;
        }

        self.doubt_ruled_out_items(value, container, scope);
        self.doubt_listed_keys(value.value, container.value, site, scope);
    }

    /// Whether the text at `site` is the checked statement's own. Other text has had its warnings
    /// where it stands, and the body of a `fn` must not get more from one call's arguments.
    fn may_doubt(&self, site: Site) -> bool {
        self.root.is_some_and(|root| root.key(self.db) == site.item)
            && self.keying.is_empty()
            && !self.instances.iter().any(|instance| instance.is_call_of(site))
    }

    /// As [`Self::may_doubt`], for a warning that depends on types.
    fn may_doubt_types(&self, site: Site) -> bool {
        self.varying == 0 && self.may_doubt(site)
    }

    /// The text at a site of the checked statement.
    fn own_text(&self, site: Site) -> &'db str {
        self.root.map_or("", |root| root.snippet(self.db, site.span))
    }

    /// Checks something on a warning's behalf, which must not use up the statement's limits.
    fn aside<T>(&mut self, check: impl FnOnce(&mut Self) -> Checks<T>) -> Option<T> {
        let expansions_left = self.expansions_left;
        self.varying += 1;
        let result = self.attempt(check);
        self.varying -= 1;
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
        let entry = self.entry(path, &at.changes).filter(|entry| entry.kind().is_stored())?;
        self.aside(|checker| checker.entry_shape(&at, &entry, site))
    }
}

fn string_literal(expr: &ast::Expr) -> Option<&str> {
    match &unbracketed(expr).kind {
        ExprKind::Literal(ast::Literal::String(text)) => Some(text),
        _ => None,
    }
}
