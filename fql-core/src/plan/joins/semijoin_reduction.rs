//! Semijoin reduction: Yannakakis's full reducer, which is how `reduce` runs without its join.
//!
//! Semijoins go once up a spanning tree of the members and once down. For an acyclic join, that
//! leaves exactly the rows that are in the join. For any other, the join of what is left decides.
//!
//! ```text
//! before  Reduce(sale in sales, shop in shops, sale.shop == shop.id)
//! after   let sales2 = sales |> filter(sale => any(shops, .id == sale.shop));
//!         let shops2 = shops |> filter(shop => any(sales2, .shop == shop.id));
//!         {{sales2, sales not in sales2}, {shops2, shops not in shops2}}
//! ```

use super::{JoinGraph, Predicate};
use crate::ir::{Expr, Lets, Yields};
use crate::plan::Planner;
use crate::plan::properties::ascending_key;
use crate::types::Type;

/// An edge of the spanning tree, between the members at two positions.
#[derive(Clone, Copy)]
struct Edge {
    parent: usize,
    child: usize,
}

impl Predicate {
    /// Whether it reads these two members and no other.
    fn links(&self, a: usize, b: usize) -> bool {
        self.members == [a.min(b), a.max(b)]
    }
}

/// What tells a member's rows apart.
enum Identity {
    /// These fields.
    Key(Vec<usize>),
    /// Their positions. The member has been numbered for that.
    Position,
}

impl Identity {
    fn of(&self, row: &Expr) -> Vec<Expr> {
        match self {
            Identity::Key(fields) => row.attrs(fields),
            Identity::Position => vec![row.attr(Expr::NUMBERED_POSITION)],
        }
    }
}

impl Planner<'_> {
    /// A tuple of type `ty` with each member's rows that are in the join, and those that aren't.
    pub(super) fn lower_reduce(&self, mut graph: JoinGraph, ty: &Type) -> Expr {
        let mut lets = Lets::new(&self.ir);
        let identities = self.identify_rows(&mut graph);
        let sizes: Vec<f64> = graph
            .members
            .iter()
            .map(|member| self.cardinality(&member.list))
            .collect();

        let whole = name_members(&mut graph, &mut lets);
        self.filter_members(&mut graph);

        let tree = spanning_tree(&sizes, &graph.predicates);
        for edge in tree.iter().rev() {
            semijoin(&mut graph, edge.parent, edge.child, &mut lets);
        }
        for edge in &tree {
            semijoin(&mut graph, edge.child, edge.parent, &mut lets);
        }
        let mut reduced = name_members(&mut graph, &mut lets);

        // A condition that is no edge of the tree hasn't been applied.
        let is_edge = |predicate: &Predicate| {
            tree.iter().any(|edge| predicate.links(edge.parent, edge.child))
        };
        let is_exact = graph.residual.is_empty() && graph.predicates.iter().all(is_edge);
        if !is_exact {
            let row = graph.row_type(ty);
            let joined = lets.name(self.lower_join(graph, row));
            for (position, list) in reduced.iter_mut().enumerate() {
                *list =
                    lets.name(self.rows_in_join(list, &joined, position, &identities[position]));
            }
        }

        let mut results = Vec::new();
        for (position, identity) in identities.iter().enumerate() {
            let inside = reduced[position].clone();
            let outside = self.antijoin(&whole[position], &inside, identity);
            let both = [inside, outside].map(|list| self.without_numbers(list, identity));
            results.push(Expr::tuple_as(both.into(), ty.fields()[position].ty.clone()));
        }

        lets.around(Expr::tuple_as(results, ty.clone()))
    }

    /// Finds each member's key, and numbers those that have none.
    fn identify_rows(&self, graph: &mut JoinGraph) -> Vec<Identity> {
        let mut identities = Vec::new();
        for position in 0..graph.members.len() {
            let list = &graph.members[position].list;
            let declared = list.ty.as_relation().map(|relation| relation.key.clone());
            match declared.or_else(|| ascending_key(list)) {
                Some(key) => identities.push(Identity::Key(key)),
                None => {
                    self.number_member(graph, position);
                    identities.push(Identity::Position);
                }
            }
        }
        identities
    }

    /// The rows of `list` that are the field at `position` of some row of `joined`.
    fn rows_in_join(
        &self,
        list: &Expr,
        joined: &Expr,
        position: usize,
        identity: &Identity,
    ) -> Expr {
        let (local, joined_row) = self.ir.row(joined);
        let keys = identity.of(&joined_row.attr(position));
        self.ir.filter(list.clone(), |row| {
            joined.lookup(local, keys, identity.of(&row), Yields::Rows).exists()
        })
    }

    /// The rows of `whole` that aren't in `part`.
    fn antijoin(&self, whole: &Expr, part: &Expr, identity: &Identity) -> Expr {
        let (local, part_row) = self.ir.row(part);
        let keys = identity.of(&part_row);
        self.ir.filter(whole.clone(), |row| {
            let found = part.lookup(local, keys, identity.of(&row), Yields::Rows);
            found.exists().negated()
        })
    }

    fn without_numbers(&self, list: Expr, identity: &Identity) -> Expr {
        match identity {
            Identity::Key(_) => list,
            Identity::Position => self.ir.map(list, |pair| pair.attr(Expr::NUMBERED_ROW)),
        }
    }
}

/// Puts a name in the place of each member's list, so that it is computed once. Gives the names.
fn name_members(graph: &mut JoinGraph, lets: &mut Lets) -> Vec<Expr> {
    let mut names = Vec::new();
    for member in &mut graph.members {
        member.list = lets.name(member.list.clone());
        names.push(member.list.clone());
    }
    names
}

/// Keeps those rows of the member `kept` that have a partner in the member `by`.
fn semijoin(graph: &mut JoinGraph, kept: usize, by: usize, lets: &mut Lets) {
    let links = graph
        .predicates
        .iter()
        .filter(|predicate| predicate.links(kept, by))
        .map(|predicate| predicate.condition.clone());

    let partners = &mut graph.members[by];
    partners.list = lets.name(partners.list.clone());
    let has_partner = partners.list.filter(partners.row, Expr::all(links)).exists();

    let member = &mut graph.members[kept];
    member.list = member.list.filter(member.row, has_partner);
}

/// The edges of a tree with the largest member as its root, each after the edge to its parent.
/// Members that no condition links are joined to the root, since an empty one empties all.
fn spanning_tree(sizes: &[f64], predicates: &[Predicate]) -> Vec<Edge> {
    let root = (0..sizes.len())
        .max_by(|&a, &b| sizes[a].total_cmp(&sizes[b]))
        .unwrap_or(0);

    let mut reached = vec![root];
    let mut tree = Vec::new();
    while let Some(unreached) = (0..sizes.len()).find(|member| !reached.contains(member)) {
        let edge_from = |&parent: &usize| {
            predicates.iter().find_map(|predicate| match *predicate.members {
                [a, child] | [child, a] if a == parent && !reached.contains(&child) => {
                    Some(Edge { parent, child })
                }
                _ => None,
            })
        };

        let linked = reached.iter().find_map(edge_from);
        let edge = linked.unwrap_or(Edge { parent: root, child: unreached });
        reached.push(edge.child);
        tree.push(edge);
    }

    tree
}
