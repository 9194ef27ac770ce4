//! `reduce` by semijoins: once up a spanning tree of the members and once down. That is exact for
//! an acyclic join. For any other, the join of what is left decides.

use super::Planner;
use super::joins::{Conditions, Member};
use crate::ir::{Expr, Local, Op, Yields};
use crate::types::Type;

impl Planner<'_> {
    pub(super) fn reduce(
        &self,
        mut members: Vec<Member>,
        mut conditions: Conditions,
        ty: &Type,
    ) -> Expr {
        let mut lets: Vec<(Local, Expr)> = Vec::new();
        let mut named = |value: Expr| {
            let (local, name) = self.ir.variable(value.ty.clone());
            lets.push((local, value));
            name
        };

        // Each row needs something to be told by: its key, or else its position.
        let mut identities = Vec::new();
        for member in &mut members {
            let key = member
                .list
                .ty
                .as_relation()
                .map(|relation| relation.key.clone())
                .or_else(|| super::order::ascending_key(&member.list));
            if key.is_none() {
                self.number_member(member, &mut conditions);
            }
            identities.push(key);
        }

        let sizes: Vec<f64> = members.iter().map(|member| self.rows(&member.list)).collect();
        let whole: Vec<Expr> = members.iter().map(|member| named(member.list.clone())).collect();
        for (member, whole) in members.iter_mut().zip(&whole) {
            member.list = whole.clone();
        }

        self.filter_members(&mut members, &mut conditions);

        let tree = spanning_tree(&sizes, &conditions);
        let is_edge = |read: &[usize], (parent, child): (usize, usize)| {
            read == [parent.min(child), parent.max(child)]
        };

        let up = tree.iter().rev().map(|&(parent, child)| (parent, child));
        let down = tree.iter().map(|&(parent, child)| (child, parent));
        for (kept, by) in up.chain(down) {
            let link = conditions
                .early
                .iter()
                .filter(|(read, _)| is_edge(read, (kept, by)))
                .map(|(_, condition)| condition.clone());
            let other = named(members[by].list.clone());
            let has_partner = other.filter(members[by].local, Expr::all(link)).exists();
            members[by].list = other;
            members[kept].list = members[kept].list.filter(members[kept].local, has_partner);
        }

        for member in members.iter_mut() {
            member.list = named(member.list.clone());
        }

        let mut inner: Vec<Expr> = members.iter().map(|member| member.list.clone()).collect();
        let identity = |position: usize, row: &Expr| {
            row.attrs(identities[position].as_deref().unwrap_or(&[0]))
        };

        let is_exact = conditions.late.is_empty()
            && conditions
                .early
                .iter()
                .all(|(read, _)| tree.iter().any(|edge| is_edge(read, *edge)));
        if !is_exact {
            let row = Type::tuple(
                ty.fields()
                    .iter()
                    .zip(&members)
                    .map(|(field, member)| field.with_type(member.list.ty.row()))
                    .collect(),
            );
            let joined = named(self.join(members, conditions, row));
            for (position, list) in inner.iter_mut().enumerate() {
                let (local, row) = self.ir.row(&joined);
                let occurs = |own: Expr| {
                    joined
                        .lookup(
                            local,
                            identity(position, &row.attr(position)),
                            identity(position, &own),
                            Yields::Rows,
                        )
                        .exists()
                };
                *list = named(self.ir.filter(list.clone(), occurs));
            }
        }

        let sides = inner
            .into_iter()
            .zip(whole)
            .enumerate()
            .map(|(position, (inner, whole))| {
                let (local, row) = self.ir.row(&inner);
                let outer = self.ir.filter(whole, |own| {
                    inner
                        .lookup(
                            local,
                            identity(position, &row),
                            identity(position, &own),
                            Yields::Rows,
                        )
                        .exists()
                        .negated()
                });

                let plain = |list: Expr| {
                    if identities[position].is_some() {
                        list
                    } else {
                        self.ir.map(list, |pair| pair.attr(1))
                    }
                };
                Expr::new(
                    Op::Tuple,
                    vec![plain(inner), plain(outer)],
                    ty.fields()[position].ty.clone(),
                )
            });

        let result = Expr::new(Op::Tuple, sides.collect(), ty.clone());
        lets.into_iter()
            .rev()
            .fold(result, |body, (local, value)| Expr::bind(local, value, body))
    }
}

/// Pairs of a parent and its child, each parent first, with the largest member as the root.
/// Members that no condition links are joined to the root, since an empty one empties all.
fn spanning_tree(sizes: &[f64], conditions: &Conditions) -> Vec<(usize, usize)> {
    let root = (0..sizes.len())
        .max_by(|&a, &b| sizes[a].total_cmp(&sizes[b]))
        .unwrap_or(0);
    let mut reached = vec![root];
    let mut tree = Vec::new();
    while let Some(unreached) = (0..sizes.len()).find(|member| !reached.contains(member)) {
        let leads_out = |parent: &usize| {
            conditions.early.iter().find_map(|(read, _)| match *read.as_slice() {
                [a, b] if a == *parent && !reached.contains(&b) => Some((a, b)),
                [a, b] if b == *parent && !reached.contains(&a) => Some((b, a)),
                _ => None,
            })
        };
        let edge = reached.iter().find_map(leads_out).unwrap_or((root, unreached));
        reached.push(edge.1);
        tree.push(edge);
    }

    tree
}
