//! Join planning: a `Join` becomes a left-deep pipeline. One member is scanned, and each further
//! one is filtered for each of the rows so far.
//!
//! ```text
//! before  Join(sale in sales, shop in shops, sale.shop == shop.id and shop.city == "Oslo")
//! after   sales |> flat_map(sale =>
//!           shops |> filter(.city == "Oslo" and .id == sale.shop) |> map({sale, it}))
//! ```
//!
//! That is a nested loop join. Access path selection then turns the inner filter into a lookup,
//! which makes it a key, index or hash join.
//!
//! A join's rows are in the order of its members as written. If they are joined in another order,
//! a sort restores it, and column pruning drops the sort where nothing observes it.

mod ordering;
mod semijoin_reduction;

use super::Planner;
use super::properties::ascending_key;
use crate::ir::{Comparison, Expr, JoinView, Local, Op, Risk, View};
use crate::types::Type;

/// A join's members are its nodes, and the conditions that read several of them its edges.
struct JoinGraph {
    members: Vec<Member>,
    /// The conditions that can be tried as soon as their members are joined.
    predicates: Vec<Predicate>,
    /// Those that may rely on the ones before them. They are tried last, in their written order.
    residual: Vec<Expr>,
}

struct Member {
    row: Local,
    list: Expr,
}

struct Predicate {
    /// The positions of the members that it reads, ascending.
    members: Vec<usize>,
    condition: Expr,
}

impl JoinGraph {
    /// Takes out the predicates whose members pass the test, as one condition.
    fn take_condition(&mut self, test: impl Fn(&[usize]) -> bool) -> Expr {
        let taken = self.predicates.extract_if(.., |predicate| test(&predicate.members));
        Expr::all(taken.map(|predicate| predicate.condition))
    }

    /// A tuple of the members' rows as they are now, with the names of the fields of `named`.
    fn row_type(&self, named: &Type) -> Type {
        let fields = named
            .fields()
            .iter()
            .zip(&self.members)
            .map(|(field, member)| field.with_type(member.list.ty.row()));
        Type::tuple(fields.collect())
    }
}

impl Planner<'_> {
    pub(super) fn plan_joins(&self, expr: &Expr) -> Expr {
        self.simplify(&self.lower_joins(expr))
    }

    fn lower_joins(&self, expr: &Expr) -> Expr {
        self.record_row_source(expr);

        let expr = expr.map_args(|_, arg| self.lower_joins(arg));
        match expr.view() {
            View::Join(join) => self.lower_join(self.join_graph(join), expr.ty.row()),
            View::Reduce(join) => self.lower_reduce(self.join_graph(join), &expr.ty),
            _ => expr,
        }
    }

    fn join_graph(&self, join: JoinView) -> JoinGraph {
        let mut members = Vec::new();
        for (&row, list) in join.rows.iter().zip(join.members) {
            self.record_source(row, list);
            members.push(Member { row, list: list.clone() });
        }

        let mut predicates = Vec::new();
        let mut residual = Vec::new();
        for condition in join.condition.conjuncts() {
            let mut read: Vec<usize> = (0..members.len())
                .filter(|&member| condition.reads(members[member].row))
                .collect();
            // One that reads no member can filter any.
            if read.is_empty() {
                read.push(0);
            }

            // Without its equalities a join is a product, so they are worth any risk.
            let is_link = read.len() > 1 && condition.op == Op::Compare(Comparison::Eq);
            let accepted = if is_link { Risk::Guarded } else { Risk::Overflow };
            if self.speculation.try_move(&condition, accepted) {
                predicates.push(Predicate { members: read, condition });
            } else {
                residual.push(condition);
            }
        }

        JoinGraph { members, predicates, residual }
    }

    /// Applies the predicates on single members to those members.
    fn filter_members(&self, graph: &mut JoinGraph) {
        for position in 0..graph.members.len() {
            let own = graph.take_condition(|members| members == [position]);
            let member = &mut graph.members[position];
            member.list = self.simplify(&member.list.filter(member.row, own));
            self.record_source(member.row, &member.list);
        }
    }

    /// Pairs a member's rows with their positions, and has the conditions read the row in the pair.
    fn number_member(&self, graph: &mut JoinGraph, position: usize) {
        let member = &mut graph.members[position];
        let list = member.list.numbered();
        let (row, pair) = self.ir.row(&list);
        let original = pair.attr(Expr::NUMBERED_ROW);

        let predicates = graph.predicates.iter_mut().map(|predicate| &mut predicate.condition);
        for condition in predicates.chain(&mut graph.residual) {
            *condition = self.ir.substitute(condition, member.row, &original);
        }
        *member = Member { row, list };
    }

    /// The join's rows, of type `row`.
    fn lower_join(&self, mut graph: JoinGraph, row: Type) -> Expr {
        self.filter_members(&mut graph);
        let order = self.join_order(&graph);
        if order.is_sorted() {
            return self.join_pipeline(&mut graph, &order, &row);
        }

        // To restore the written order, each member needs a key that it ascends by.
        let numbered: Vec<usize> = (0..graph.members.len())
            .filter(|&position| ascending_key(&graph.members[position].list).is_none())
            .collect();
        for &position in &numbered {
            self.number_member(&mut graph, position);
        }

        let joined = self.join_pipeline(&mut graph, &order, &row);
        let joined = self.sort_as_written(&joined, &graph);
        if numbered.is_empty() {
            return joined;
        }

        self.ir.map(joined, |joined| {
            let without_number = |position: usize| {
                let field = joined.attr(position);
                if numbered.contains(&position) {
                    field.attr(Expr::NUMBERED_ROW)
                } else {
                    field
                }
            };
            Expr::tuple_as((0..graph.members.len()).map(without_number).collect(), row)
        })
    }

    /// Joins the members in this order, and uses up the graph's conditions.
    ///
    /// Every step's rows have a field for each member, which is `Unread` until it is joined.
    fn join_pipeline(&self, graph: &mut JoinGraph, order: &[usize], row: &Type) -> Expr {
        let row = graph.row_type(row);

        let mut pipeline: Option<Expr> = None;
        for (step, &next) in order.iter().enumerate() {
            let joined = &order[..step];
            let ready = graph.take_condition(|members| {
                members
                    .iter()
                    .all(|member| *member == next || joined.contains(member))
            });

            let (outer_local, outer) = self.ir.variable(row.clone());
            let fields = graph.members.iter().enumerate().map(|(position, member)| {
                if position == next {
                    Expr::local(member.row, member.list.ty.row())
                } else if joined.contains(&position) {
                    outer.attr(position)
                } else {
                    Expr::unread(member.list.ty.row())
                }
            });

            let member = &graph.members[next];
            let matches = member
                .list
                .filter(member.row, self.reading_from(&outer, ready, graph, joined))
                .map(member.row, Expr::tuple_as(fields.collect(), row.clone()));
            pipeline = Some(match pipeline {
                Some(so_far) => so_far.flat_map(outer_local, matches),
                None => matches,
            });
        }

        let pipeline = pipeline.unwrap_or_else(|| Expr::list(Vec::new(), row));
        let residual = Expr::all(graph.residual.drain(..));
        self.ir
            .filter(pipeline, |joined| self.reading_from(&joined, residual, graph, order))
    }

    /// A condition that reads the rows of these members from the fields of `joined`.
    fn reading_from(
        &self,
        joined: &Expr,
        mut condition: Expr,
        graph: &JoinGraph,
        members: &[usize],
    ) -> Expr {
        for &position in members {
            let row = graph.members[position].row;
            condition = self.ir.substitute(&condition, row, &joined.attr(position));
        }
        condition
    }

    fn sort_as_written(&self, joined: &Expr, graph: &JoinGraph) -> Expr {
        let (local, row) = self.ir.row(joined);
        let keys = graph.members.iter().enumerate().flat_map(|(position, member)| {
            let key = ascending_key(&member.list).unwrap_or_default();
            row.attr(position).attrs(&key)
        });
        joined.sort_ascending(local, keys.collect())
    }
}
