//! Decorrelation: the part of a subquery that doesn't depend on the outer row is done once.
//!
//! A correlated filter becomes a lookup in a hash table. If the rows that are looked up are only
//! aggregated, that is done for all keys at once, by grouping.
//!
//! ```text
//! before  shops |> map(shop => sales |> filter(.clerk == shop.owner) |> sum(.amount))
//! then    shops |> map(shop => Lookup(sales, .clerk == shop.owner) |> sum(.amount))
//! after   shops |> map(shop =>
//!           Lookup(Group(sales, by .clerk, sum(.amount)), .clerk == shop.owner) ?? sum([]))
//! ```
//!
//! The input of such a lookup no longer reads the outer row, so it is hoisted out of the loop.

use super::{Equality, Filter, Loops, unzip_equalities};
use crate::ir::{Access, AggregateKind, AggregateView, Expr, GroupView, LookupView, Risk, Yields};
use crate::plan::Planner;
use crate::plan::aggregation::{AggregateCall, Aggregation, unzip_calls};
use crate::types::{Field, Type};

/// Seeks by key or index need no hash table, so grouping the relation pays only once they would
/// read it this many times over.
const REREADS_BEFORE_GROUPING: f64 = 4.0;

impl Planner<'_> {
    /// The filter as a hash lookup on its correlated equalities, if it has any.
    pub(super) fn decorrelate_filter(
        &self,
        filter: &Filter,
        equalities: &[Equality],
    ) -> Option<Expr> {
        // Building the table evaluates the key for every row, whatever conditions came before it.
        let mut hashed = Vec::new();
        for equality in equalities {
            if filter.is_correlated(&equality.wanted)
                && self.speculation.try_move(&equality.key, Risk::Guarded)
                && self.speculation.try_move(&equality.wanted, Risk::Guarded)
            {
                hashed.push(equality);
            }
        }
        if hashed.is_empty() {
            return None;
        }

        // An uncorrelated condition is tried once, before hashing, and the others on what is found.
        let mut before = Vec::new();
        let mut after = Vec::new();
        for (position, condition) in filter.conditions.iter().enumerate() {
            if hashed.iter().any(|equality| equality.origin == position) {
                continue;
            }

            let overtakes = before.len() < position;
            if !filter.is_correlated(condition)
                && (!overtakes || self.speculation.try_move(condition, Risk::Overflow))
            {
                before.push(condition.clone());
            } else {
                after.push(condition.clone());
            }
        }

        let (keys, wanted) = unzip_equalities(&hashed);
        let lookup = LookupView {
            input: &self.simplify(&filter.input.filter(filter.row, Expr::all(before))),
            row: filter.row,
            keys: &keys,
            wanted: &wanted,
            yields: Yields::Rows,
            access: &Access::Hash,
        };
        Some(lookup.build().filter(filter.row, Expr::all(after)))
    }

    /// An aggregate of looked-up rows as a lookup among groups, where that saves work.
    pub(super) fn decorrelate_aggregate(&self, expr: &Expr, loops: &Loops) -> Option<Expr> {
        let aggregate = expr.as_aggregate()?;
        let folded = self.folded_aggregate(expr)?;
        let lookup = folded.input.as_lookup()?;

        // Grouping aggregates the rows of keys that are never looked up too.
        if !self.is_better_grouped(&folded, lookup, loops)
            || !self.speculation.try_move(expr, Risk::Guarded)
        {
            return None;
        }

        let key_count = lookup.keys.len();
        let groups = self.group_by_lookup_keys(&folded, lookup, &expr.ty);
        let key_fields: Vec<usize> = (0..key_count).collect();
        let found = self
            .ir
            .lookup(groups, &key_fields, lookup.wanted.to_vec(), Yields::Optional);

        // A key without a group gets the aggregates of no rows: a count is 0 there, and not absent.
        let no_values: Vec<Expr> =
            folded.calls.iter().map(|call| Expr::absent(&call.value.ty)).collect();
        let no_rows = Expr::list(Vec::new(), lookup.input.ty.row());
        let of_no_rows = AggregateView { input: &no_rows, values: &no_values, ..aggregate }
            .build(expr.ty.clone());

        Some(self.ir.bind(found, |found| {
            let results = (0..folded.calls.len()).map(|call| found.narrow().attr(key_count + call));
            let of_group = Expr::tuple_as(results.collect(), expr.ty.clone());
            Expr::choose(found.defined(), of_group, of_no_rows, expr.ty.clone())
        }))
    }

    /// `lookup` is the input of `folded`.
    fn is_better_grouped(&self, folded: &Aggregation, lookup: LookupView, loops: &Loops) -> bool {
        let level = loops.level(lookup.input);
        let is_repeated = match lookup.access {
            Access::Hash => loops.level(&folded.input) > level,
            Access::Key | Access::Index(_) => {
                let fetched = loops.runs * self.cardinality(&folded.input);
                fetched > REREADS_BEFORE_GROUPING * self.cardinality(lookup.input)
                    && loops.runs > 1.0
            }
        };

        // A lookup knows how many rows it finds without reading them.
        let counts_rows = |call: &AggregateCall| {
            call.aggregate.kind == AggregateKind::Count && call.value.as_const().is_some()
        };
        let can_be_grouped = |call: &AggregateCall| {
            !call.aggregate.kind.observes_order()
                && loops.level_without(&call.value, folded.row) <= level
        };

        is_repeated
            && !folded.calls.iter().all(counts_rows)
            && folded.calls.iter().all(can_be_grouped)
    }

    /// The lookup's whole input, grouped by its keys. `results` is the tuple of the aggregates.
    fn group_by_lookup_keys(
        &self,
        folded: &Aggregation,
        lookup: LookupView,
        results: &Type,
    ) -> Expr {
        let keys: Vec<Expr> = lookup
            .keys
            .iter()
            .map(|key| self.ir.rename(key, lookup.row, folded.row))
            .collect();
        let (aggregates, values) = unzip_calls(&folded.calls);

        let fields = keys
            .iter()
            .zip(1..)
            .map(|(key, number)| Field::new(format!("key_{number}"), key.ty.clone()))
            .chain(results.fields().iter().cloned());

        GroupView {
            input: lookup.input,
            row: folded.row,
            keys: &keys,
            values: &values,
            aggregates: &aggregates,
            ordered: true,
        }
        .build(Type::list(Type::tuple(fields.collect())))
    }
}
