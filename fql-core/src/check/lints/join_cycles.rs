//! `join-cycle`: inferred join conditions that close a cycle.
//!
//! If orders refer to customers and to shops, and both of those to towns, `join` of all four keeps
//! only the orders whose customer lives in the shop's town. That is rarely meant.

use std::cmp::Reverse;

use crate::check::Checker;
use crate::check::builtin::JoinEdge;
use crate::fault::Code;
use crate::ir::Expr;
use crate::source::Site;

impl Checker<'_> {
    /// The edges that were inferred for a connected join of so many members.
    pub(in crate::check) fn lint_join(&mut self, edges: &[JoinEdge], members: usize, site: Site) {
        // A connected graph has a cycle just if it has as many edges as nodes, or more.
        if edges.len() < members || !self.may_lint(site) {
            return;
        }
        let independent = independent_edges(edges);
        if independent.len() < members {
            return;
        }

        let conditions: Vec<&str> = independent.iter().map(|edge| edge.text.as_str()).collect();
        let message = "the inferred conditions form a cycle, so only combinations that meet all \
                       of them are kept";
        let hint = format!("write those that you mean:\non: {}", conditions.join("\n  and "));
        self.warning(Code::JoinCycle, site, message).hint(hint).done();
    }
}

/// A spanning tree of the edges, and those others whose equalities don't follow from it.
///
/// If any spanning tree implies all edges, then one with the most equalities does. So this is
/// Kruskal's algorithm, with the edges of composite keys first.
fn independent_edges(edges: &[JoinEdge]) -> Vec<&JoinEdge> {
    let mut by_weight: Vec<&JoinEdge> = edges.iter().collect();
    by_weight.sort_by_key(|edge| Reverse(edge.equalities.len()));

    let mut connected_members = DisjointSets::new();
    let mut equal_attributes: DisjointSets<&Expr> = DisjointSets::new();
    let mut independent = Vec::new();
    let mut closing_cycles = Vec::new();
    for edge in by_weight {
        if connected_members.union(edge.left, edge.right) {
            add_equalities(edge, &mut equal_attributes);
            independent.push(edge);
        } else {
            closing_cycles.push(edge);
        }
    }

    for edge in closing_cycles {
        if add_equalities(edge, &mut equal_attributes) {
            independent.push(edge);
        }
    }
    independent
}

/// Records an edge's equalities, and says whether any was new.
fn add_equalities<'e>(edge: &'e JoinEdge, equal: &mut DisjointSets<&'e Expr>) -> bool {
    let mut any_new = false;
    for (left, right) in &edge.equalities {
        any_new |= equal.union(left, right);
    }
    any_new
}

/// Union-find for a few items that can only be compared.
struct DisjointSets<T> {
    /// Each item, with the number of its set.
    items: Vec<(T, usize)>,
}

impl<T: PartialEq> DisjointSets<T> {
    fn new() -> Self {
        DisjointSets { items: Vec::new() }
    }

    /// Puts two items in one set, and says whether they were in different ones.
    fn union(&mut self, a: T, b: T) -> bool {
        let kept = self.find(a);
        let merged = self.find(b);
        for (_, set) in &mut self.items {
            if *set == merged {
                *set = kept;
            }
        }
        kept != merged
    }

    fn find(&mut self, item: T) -> usize {
        if let Some((_, set)) = self.items.iter().find(|(known, _)| *known == item) {
            return *set;
        }
        let set = self.items.len();
        self.items.push((item, set));
        set
    }
}
