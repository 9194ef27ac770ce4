//! Foreign key mapping: what depends on a reference alone is computed once for each row that it
//! can refer to, rather than once for each row that refers.
//!
//! ```text
//! before  sales |> filter(shops(.shop).city == "Oslo")
//! after   sales |> filter(ForeignKeyMap(shops, .shop, shop => shop.city == "Oslo"))
//! ```
//!
//! A condition on the target so becomes a bitmap over its keys, as in a column store's invisible
//! join.

use super::Planner;
use super::properties::has_subquery;
use crate::ir::{Access, Expr, Local, Risk, View, Yields};

/// Larger expressions aren't tried whole. Each try searches the expression, and one is made at
/// every level of it.
const LARGEST_MAPPED: u32 = 2000;

/// A local that no expression has.
const PLACEHOLDER: Local = Local(u32::MAX);

/// A followed reference: the lookup of a row, which is sure to be there, by a key of one part.
#[derive(Clone, Copy)]
struct Reference<'a> {
    lookup: &'a Expr,
    table: &'a Expr,
    key: &'a Expr,
}

impl<'a> Reference<'a> {
    fn of(expr: &'a Expr) -> Option<Reference<'a>> {
        let lookup = expr.as_lookup()?;
        let [key] = lookup.wanted else {
            return None;
        };

        let is_reference = lookup.yields == Yields::Row
            && *lookup.access == Access::Key
            && lookup.input.stored_key_parts() == 1;
        is_reference.then_some(Reference { lookup: expr, table: lookup.input, key })
    }

    /// Whether its key comes straight from a row.
    fn is_from_row(self) -> bool {
        self.key.is_trivial() && !self.key.free.is_empty()
    }
}

/// One or more conditions of an `and`, with the reference that is all that they read.
struct Gathered<'a> {
    reference: Option<Reference<'a>>,
    condition: Expr,
}

impl Planner<'_> {
    pub(super) fn map_foreign_keys(&self, expr: &Expr) -> Expr {
        if expr.is_leaf() {
            return expr.clone();
        }
        if let Some(mapped) = self.as_foreign_key_map(expr) {
            return mapped;
        }

        let View::And { conditions } = expr.view() else {
            return expr.map_args(|_, arg| self.map_foreign_keys(arg));
        };
        let gathered = self.gather_by_reference(conditions);
        Expr::all(gathered.iter().map(|each| self.map_whole_or_parts(&each.condition)))
    }

    fn map_whole_or_parts(&self, expr: &Expr) -> Expr {
        self.as_foreign_key_map(expr)
            .unwrap_or_else(|| expr.map_args(|_, arg| self.map_foreign_keys(arg)))
    }

    /// Brings the conditions on one reference together, so that they make one bitmap.
    fn gather_by_reference<'a>(&self, conditions: &'a [Expr]) -> Vec<Gathered<'a>> {
        let mut gathered: Vec<Gathered> = Vec::new();
        for condition in conditions {
            let reference = self
                .only_reference(condition)
                .filter(|_| self.speculation.try_move(condition, Risk::Overflow));

            let has_same_reference = |earlier: &&mut Gathered| match (earlier.reference, reference)
            {
                (Some(theirs), Some(ours)) => self.ir.equivalent(theirs.lookup, ours.lookup),
                _ => false,
            };
            match gathered.iter_mut().find(has_same_reference) {
                Some(earlier) => {
                    earlier.condition = Expr::all([earlier.condition.clone(), condition.clone()]);
                }
                None => gathered.push(Gathered { reference, condition: condition.clone() }),
            }
        }
        gathered
    }

    fn as_foreign_key_map(&self, expr: &Expr) -> Option<Expr> {
        if !expr.ty.present().is_scalar() || expr.size >= LARGEST_MAPPED || expr.free.is_empty() {
            return None;
        }

        let reference = self.only_reference(expr)?;
        let (row, target) = self.ir.row(reference.table);
        let value = self.replace_reference(expr, reference, &target);

        // Reading one attribute of the target is a lookup and nothing more.
        if value.field_of(row).is_some() {
            return None;
        }
        // The value is computed even for targets that no row refers to.
        if !self.speculation.try_move(&value, Risk::Overflow) {
            return None;
        }

        // The target's own references may lead further.
        let value = self.map_whole_or_parts(&value);
        let key = reference.key.clone();
        Some(reference.table.foreign_key_map(key, row, value, expr.ty.clone()))
    }

    /// The followed reference that is all that an expression reads of any row.
    fn only_reference<'a>(&self, expr: &'a Expr) -> Option<Reference<'a>> {
        let first =
            expr.find(&mut |inner| Reference::of(inner).is_some_and(Reference::is_from_row));
        let reference = Reference::of(first?)?;
        if has_subquery(expr) {
            return None;
        }

        // Its key must not read a local that is bound inside the expression.
        let key_locals = reference.lookup.free.as_slice();
        if !key_locals.iter().all(|&local| expr.reads(local)) {
            return None;
        }

        let target = Expr::local(PLACEHOLDER, reference.lookup.ty.clone());
        let rest = self.replace_reference(expr, reference, &target);
        rest.free.is_within(PLACEHOLDER).then_some(reference)
    }

    /// `expr` with `target` wherever it follows the reference.
    fn replace_reference(&self, expr: &Expr, reference: Reference, target: &Expr) -> Expr {
        if expr.free.is_empty() {
            return expr.clone();
        }
        if Reference::of(expr).is_some() && self.ir.equivalent(reference.lookup, expr) {
            return target.clone();
        }
        expr.map_args(|_, arg| self.replace_reference(arg, reference, target))
    }
}
