//! `join-cycle`: an inferred join condition that closes a cycle, and so drops combinations.

use std::cmp::Reverse;

use crate::check::Checker;
use crate::check::builtin::Link;
use crate::fault::Code;
use crate::ir::Expr;
use crate::source::Site;

impl Checker<'_> {
    /// The links that were inferred between so many members.
    pub(in crate::check) fn lint_join(&mut self, links: &[Link], members: usize, site: Site) {
        if links.len() < members || !self.may_doubt(site) {
            return;
        }
        let needed = independent_links(links);
        if needed.len() < members {
            return;
        }

        let conditions: Vec<&str> = needed.iter().map(|link| link.text.as_str()).collect();
        let message = "the inferred conditions form a cycle, so only combinations that meet all of them are kept";
        let hint = format!("write those that you mean:\non: {}", conditions.join("\n  and "));
        self.warning(Code::JoinCycle, site, message).hint(hint).done();
    }
}

/// A spanning tree of the links, and those others that don't follow from it.
///
/// If any spanning tree implies all links, then one with the most equalities does. So this is
/// Kruskal's algorithm, with the links of composite keys first.
fn independent_links(links: &[Link]) -> Vec<&Link> {
    let mut by_weight: Vec<&Link> = links.iter().collect();
    by_weight.sort_by_key(|link| Reverse(link.sides.len()));

    let mut connected: Classes<usize> = Classes(Vec::new());
    let (tree, others): (Vec<&Link>, Vec<&Link>) = by_weight
        .into_iter()
        .partition(|link| connected.merge(link.members.0, link.members.1));

    let mut equal: Classes<&Expr> = Classes(Vec::new());
    let mut needed = Vec::new();
    for (position, link) in tree.iter().chain(&others).enumerate() {
        let new_equalities = link.sides.iter().filter(|(a, b)| equal.merge(a, b)).count();
        if position < tree.len() || new_equalities > 0 {
            needed.push(*link);
        }
    }
    needed
}

/// Equivalence classes of a few items: each item with the number of its class.
struct Classes<T>(Vec<(T, usize)>);

impl<T: PartialEq> Classes<T> {
    /// Puts two items in one class, and says whether they were in different ones.
    fn merge(&mut self, a: T, b: T) -> bool {
        let kept = self.class_of(a);
        let merged = self.class_of(b);
        for (_, class) in self.0.iter_mut().filter(|(_, class)| *class == merged) {
            *class = kept;
        }
        kept != merged
    }

    fn class_of(&mut self, item: T) -> usize {
        if let Some((_, class)) = self.0.iter().find(|(known, _)| *known == item) {
            return *class;
        }
        let class = self.0.len();
        self.0.push((item, class));
        class
    }
}
