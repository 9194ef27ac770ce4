//! Join ordering: a greedy search from each starting member, under a cost model.
//!
//! ```text
//! written  sales, shops(.city == "Oslo")    scan all sales, and look up each one's shop
//! chosen   shops(.city == "Oslo"), sales    scan the shops, and look up the sales of a few
//! ```
//!
//! The unit of cost is scanning one row. The constants are rough ratios, and no measurements: they
//! only have to put plans in the right order.

use std::slice;

use super::{JoinGraph, Predicate};
use crate::ir::Expr;
use crate::plan::Planner;
use crate::plan::properties::{EqualitySides, ascending_key, equality_sides, pipeline_source};

/// With more members than this, only the first and the largest are tried as the start, since each
/// start costs a search of its own.
const MOST_STARTS: usize = 10;
/// The written order needs no sort afterwards, so it wins unless it costs this many times the best.
const REORDERING_MARGIN: f64 = 1.3;
/// What the greedy choice charges for each row that a step leaves, which all later steps must join.
const LATER_STEPS_COST: f64 = 20.0;

/// Making a row of the result, whatever the method.
const OUTPUT_COST: f64 = 2.0;
/// Trying the condition on one pair, in a nested loop join.
const PAIR_COST: f64 = 2.0;
/// Adding a row to a hash table. It costs more than a probe, so the smaller side is hashed.
const HASH_BUILD_COST: f64 = 10.0;
const HASH_PROBE_COST: f64 = 5.0;
/// Finding where a key is in a stored relation. It needs no table to be built.
const KEY_SEEK_COST: f64 = 4.0;
/// Fetching a row that a key has found.
const KEY_FETCH_COST: f64 = 2.0;

/// A relation of up to this many rows is as quick to read in any order.
const CACHED_ROWS: f64 = 250_000.0;
/// In a larger one, a key that comes out of order lands in another chunk, which must be decoded.
const SCATTERED_SEEK_COST: f64 = 200.0;
/// At worst its columns are decoded whole, at this cost for each row.
const DECODE_COST: f64 = 2.0;

/// What is known of a member before it is joined.
struct MemberSize {
    /// The rows that reading it goes through.
    scanned: f64,
    /// The rows that its own filters keep.
    kept: f64,
    /// Where it is stored, the field by which it ascends and can be looked up.
    first_key_part: Option<usize>,
}

/// The estimate for joining one more member.
#[derive(Clone, Copy)]
struct JoinStep {
    member: usize,
    cost: f64,
    /// How many rows there are afterwards.
    rows: f64,
}

impl JoinStep {
    fn cost_with_later_steps(&self) -> f64 {
        self.cost + LATER_STEPS_COST * self.rows
    }
}

struct JoinOrder {
    members: Vec<usize>,
    cost: f64,
}

struct CostModel<'a> {
    planner: &'a Planner<'a>,
    graph: &'a JoinGraph,
    sizes: Vec<MemberSize>,
}

impl Planner<'_> {
    /// The members' positions, in the order to join them in.
    pub(super) fn join_order(&self, graph: &JoinGraph) -> Vec<usize> {
        let sizes = graph.members.iter().map(|member| self.member_size(&member.list));
        let model = CostModel { planner: self, graph, sizes: sizes.collect() };

        let count = graph.members.len();
        let scanned = |member: &usize| model.sizes[*member].scanned;
        let largest = (0..count).max_by(|a, b| scanned(a).total_cmp(&scanned(b)));
        let best = (0..count)
            .filter(|&start| count <= MOST_STARTS || start == 0 || Some(start) == largest)
            .map(|start| model.greedy_order(start))
            .min_by(|a, b| a.cost.total_cmp(&b.cost));

        let written: Vec<usize> = (0..count).collect();
        match best {
            Some(best) if best.cost * REORDERING_MARGIN < model.cost(&written) => best.members,
            _ => written,
        }
    }

    fn member_size(&self, list: &Expr) -> MemberSize {
        let source = pipeline_source(list);
        let stored_key = source.as_stored().and_then(|_| ascending_key(list));
        MemberSize {
            scanned: self.cardinality(source).max(1.0),
            kept: self.cardinality(list).max(1.0),
            first_key_part: stored_key.and_then(|key| key.first().copied()),
        }
    }
}

impl CostModel<'_> {
    /// Each next member is the one that leaves the fewest rows, for a cost not out of proportion.
    fn greedy_order(&self, start: usize) -> JoinOrder {
        let mut members = vec![start];
        let mut rows = self.sizes[start].kept;

        while let Some(step) = (0..self.sizes.len())
            .filter(|next| !members.contains(next))
            .map(|next| self.step(&members, rows, next))
            .min_by(|a, b| a.cost_with_later_steps().total_cmp(&b.cost_with_later_steps()))
        {
            members.push(step.member);
            rows = step.rows;
        }

        JoinOrder { cost: self.cost(&members), members }
    }

    fn cost(&self, order: &[usize]) -> f64 {
        let first = &self.sizes[order[0]];
        let mut rows = first.kept;
        let mut cost = 0.0;
        for position in 1..order.len() {
            let step = self.step(&order[..position], rows, order[position]);
            cost += step.cost;
            rows = step.rows;
        }
        first.scanned + cost
    }

    /// Joining the member `next` to `rows` rows of the `joined` members.
    fn step(&self, joined: &[usize], rows: f64, next: usize) -> JoinStep {
        let row = self.graph.members[next].row;
        let size = &self.sizes[next];

        let is_ready = |predicate: &&Predicate| {
            predicate.members.contains(&next)
                && predicate
                    .members
                    .iter()
                    .all(|member| *member == next || joined.contains(member))
        };
        let (links, others): (Vec<&Expr>, Vec<&Expr>) = self
            .graph
            .predicates
            .iter()
            .filter(is_ready)
            .map(|predicate| &predicate.condition)
            .partition(|condition| equality_sides(condition, row).is_some());

        let selectivity = |condition: &&Expr| self.planner.selectivity(condition);
        let others_keep: f64 = others.iter().map(selectivity).product();
        let distinct_keys: f64 = links.iter().map(|link| 1.0 / selectivity(link)).product();
        let rows_after = rows * size.kept / distinct_keys.max(1.0) * others_keep;

        let links: Vec<EqualitySides> =
            links.iter().filter_map(|link| equality_sides(link, row)).collect();
        let on_stored_key = links.iter().find(|link| {
            size.first_key_part.is_some() && link.key.field_of(row) == size.first_key_part
        });
        let matching = match on_stored_key {
            Some(link) => {
                let in_order = self.is_probed_in_order(link.key, &links, joined[0]);
                self.key_join_cost(rows, size, link.key, in_order)
            }
            None if links.is_empty() => size.scanned + rows * size.kept * PAIR_COST,
            None => size.scanned + size.kept * HASH_BUILD_COST + rows * HASH_PROBE_COST,
        };

        JoinStep { member: next, cost: matching + OUTPUT_COST * rows_after, rows: rows_after }
    }

    /// Whether the values wanted for `key` ascend, because the scanned member `first` does by them.
    fn is_probed_in_order(&self, key: &Expr, links: &[EqualitySides], first: usize) -> bool {
        let Some(ascending) = self.sizes[first].first_key_part else {
            return false;
        };
        let first_row = self.graph.members[first].row;
        links
            .iter()
            .any(|link| link.key == key && link.wanted.field_of(first_row) == Some(ascending))
    }

    /// The cost of `probes` lookups by the first part of a stored member's key.
    fn key_join_cost(&self, probes: f64, size: &MemberSize, key: &Expr, in_order: bool) -> f64 {
        let matches = size.scanned / self.planner.distinct_keys(slice::from_ref(key), size.scanned);
        let cached = probes * (KEY_SEEK_COST + KEY_FETCH_COST * matches);

        // Only keys that come in order find their rows in the chunk that is at hand.
        if in_order || size.scanned <= CACHED_ROWS {
            return cached;
        }

        let decoding = (probes * SCATTERED_SEEK_COST).min(size.scanned * DECODE_COST);
        // The larger the decoded columns are, the slower each row is to reach.
        let cache_misses = probes * matches * KEY_FETCH_COST * (size.scanned / CACHED_ROWS).sqrt();
        cached + (decoding + cache_misses)
    }
}
