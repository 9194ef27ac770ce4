//! Turning a join into a pipeline: one member is scanned, and each further one is looked up from
//! the rows so far, in the order that the statistics favour.

use super::lookups::equality;
use super::order::ascending_key;
use super::{Planner, row_of};
use crate::ir::{Comparison, Expr, Local, Op, Risk};
use crate::types::Type;

/// With more members than this, only the written first one and the largest are tried as the start.
const STARTS: usize = 10;

/// A relation of up to this many rows is as quick to read in any order.
const CACHED_ROWS: f64 = 250_000.0;

pub(super) struct Member {
    pub local: Local,
    pub list: Expr,
}

/// A join's conditions, by where they can be tried.
pub(super) struct Conditions {
    /// With the members that each reads.
    pub early: Vec<(Vec<usize>, Expr)>,
    /// Those that may rely on the ones before them, in their order.
    pub late: Vec<Expr>,
}

impl Planner<'_> {
    pub(super) fn expand_joins(&self, expr: &Expr) -> Expr {
        self.simplify(&self.expand_all_joins(expr))
    }

    fn expand_all_joins(&self, expr: &Expr) -> Expr {
        if let Some(row) = row_of(expr) {
            self.note_source(row, &expr.args[0]);
        }

        let expr = expr.map_args(|_, arg| self.expand_all_joins(arg));
        let (Op::Join(locals) | Op::Reduce(locals), [lists @ .., condition]) = expr.parts() else {
            return expr;
        };

        let members: Vec<Member> = locals
            .iter()
            .zip(lists)
            .map(|(&local, list)| Member { local, list: list.clone() })
            .collect();
        let conditions = self.conditions(&members, condition);
        if matches!(expr.op, Op::Join(_)) {
            self.join(members, conditions, expr.ty.row())
        } else {
            self.reduce(members, conditions, &expr.ty)
        }
    }

    fn conditions(&self, members: &[Member], condition: &Expr) -> Conditions {
        let mut conditions = Conditions { early: Vec::new(), late: Vec::new() };
        for member in members.iter() {
            self.note_source(member.local, &member.list);
        }

        for condition in condition.conjuncts() {
            let read: Vec<usize> = (0..members.len())
                .filter(|&member| condition.reads(members[member].local))
                .collect();
            // Without its equalities a join is a product, so they are worth any risk.
            let links = read.len() > 1 && condition.op == Op::Compare(Comparison::Eq);
            match self.may_move(&condition, if links { Risk::Guarded } else { Risk::Overflow }) {
                true => conditions
                    .early
                    .push((if read.is_empty() { vec![0] } else { read }, condition)),
                false => conditions.late.push(condition),
            }
        }

        conditions
    }

    /// Applies the conditions on single members to those members.
    pub(super) fn filter_members(&self, members: &mut [Member], conditions: &mut Conditions) {
        for (position, member) in members.iter_mut().enumerate() {
            let own = conditions
                .early
                .extract_if(.., |(read, _)| *read == [position])
                .map(|(_, condition)| condition);
            member.list = self.simplify(&member.list.filter(member.local, Expr::all(own)));
            self.note_source(member.local, &member.list);
        }
    }

    /// Pairs a member's rows with their positions, and has the conditions read the row in the pair.
    pub(super) fn number_member(&self, member: &mut Member, conditions: &mut Conditions) {
        let list = member.list.numbered();
        let (local, pair) = self.ir.row(&list);
        let all = conditions
            .early
            .iter_mut()
            .map(|(_, condition)| condition)
            .chain(&mut conditions.late);
        all.for_each(|condition| {
            *condition = self.ir.substitute(condition, member.local, &pair.attr(1))
        });
        *member = Member { local, list };
    }

    pub(super) fn join(
        &self,
        mut members: Vec<Member>,
        mut conditions: Conditions,
        row: Type,
    ) -> Expr {
        self.filter_members(&mut members, &mut conditions);
        let order = self.join_order(&members, &conditions);
        let is_reordered = !order.is_sorted();
        let mut numbered = vec![false; members.len()];
        for (member, numbered) in members
            .iter_mut()
            .zip(&mut numbered)
            .filter(|(member, _)| is_reordered && ascending_key(&member.list).is_none())
        {
            self.number_member(member, &mut conditions);
            *numbered = true;
        }

        let fields = row
            .fields()
            .iter()
            .zip(&members)
            .map(|(field, member)| field.with_type(member.list.ty.row()));
        let wide = Type::tuple(fields.collect());
        let within = |expr: &Expr, joined: &Expr, known: &[usize]| {
            known.iter().fold(expr.clone(), |expr, &member| {
                self.ir.substitute(&expr, members[member].local, &joined.attr(member))
            })
        };

        let mut joined: Option<Expr> = None;
        for (step, &next) in order.iter().enumerate() {
            let member = &members[next];
            let known = &order[..step];
            let ready = conditions.early.extract_if(.., |(read, _)| {
                read.iter().all(|member| order[..=step].contains(member))
            });
            let ready = Expr::all(ready.map(|(_, condition)| condition));
            let (local, so_far) = self.ir.variable(wide.clone());
            let field = |position: usize| match position {
                _ if position == next => Expr::local(member.local, member.list.ty.row()),
                _ if known.contains(&position) => so_far.attr(position),
                _ => Expr::unread(members[position].list.ty.row()),
            };
            let tuple = Expr::new(Op::Tuple, (0..members.len()).map(field).collect(), wide.clone());
            let matches = member
                .list
                .filter(member.local, within(&ready, &so_far, known))
                .map(member.local, tuple);
            joined = Some(joined.map_or(matches.clone(), |joined| joined.flat_map(local, matches)));
        }

        let joined = joined.unwrap_or_else(|| Expr::list(Vec::new(), wide.clone()));
        let mut joined = self
            .ir
            .filter(joined, |row| within(&Expr::all(conditions.late), &row, &order));
        if is_reordered {
            let (local, row) = self.ir.row(&joined);
            let keys = members.iter().enumerate().flat_map(|(position, member)| {
                row.attr(position)
                    .attrs(&ascending_key(&member.list).unwrap_or_default())
            });
            joined = joined.sort(local, keys.map(|key| (key, false)).collect());
        }

        if !numbered.contains(&true) {
            return joined;
        }

        self.ir.map(joined, |wide| {
            let own = |(position, numbered): (usize, &bool)| {
                if *numbered {
                    wide.attr(position).attr(1)
                } else {
                    wide.attr(position)
                }
            };
            Expr::new(Op::Tuple, numbered.iter().enumerate().map(own).collect(), row)
        })
    }

    fn join_order(&self, members: &[Member], conditions: &Conditions) -> Vec<usize> {
        let written: Vec<usize> = (0..members.len()).collect();
        let sizes: Vec<Size> = members.iter().map(|member| self.size(&member.list)).collect();
        let step = |known: &[usize], next: usize, rows: f64| {
            self.join_step(members, &sizes, conditions, known, next, rows)
        };
        let cost = |order: &[usize]| {
            let steps = (1..order.len()).scan(sizes[order[0]].kept, |rows, length| {
                let (cost, after) = step(&order[..length], order[length], *rows);
                *rows = after;
                Some(cost)
            });
            sizes[order[0]].scanned + steps.sum::<f64>()
        };

        let greedy = |start: usize| {
            let mut order = vec![start];
            let mut rows = sizes[start].kept;
            // The next member is the one that leaves the fewest rows, for a cost not out of proportion.
            while let Some((next, (_, after))) = written
                .iter()
                .filter(|next| !order.contains(next))
                .map(|&next| (next, step(&order, next, rows)))
                .min_by(|(_, a), (_, b)| (a.0 + 20.0 * a.1).total_cmp(&(b.0 + 20.0 * b.1)))
            {
                order.push(next);
                rows = after;
            }
            (cost(&order), order)
        };

        let largest = written
            .iter()
            .copied()
            .max_by(|&a, &b| sizes[a].scanned.total_cmp(&sizes[b].scanned));
        let starts = written
            .iter()
            .copied()
            .filter(|&start| members.len() <= STARTS || start == 0 || Some(start) == largest);

        // The written order needs no sort afterwards, so it wins unless it is clearly worse.
        match starts.map(greedy).min_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((best, order)) if best * 1.3 < cost(&written) => order,
            _ => written,
        }
    }

    fn size(&self, list: &Expr) -> Size {
        let mut table = list;
        while let (Op::Filter(_) | Op::Map(_), [input, _]) = table.parts() {
            table = input;
        }
        let key = ascending_key(list).filter(|_| matches!(table.op, Op::Stored(_)));
        Size {
            scanned: self.rows(table).max(1.0),
            kept: self.rows(list).max(1.0),
            first_key_part: key.and_then(|key| key.first().copied()),
        }
    }

    /// The cost of joining `next` to `rows` rows of the known members, and the rows after that.
    fn join_step(
        &self,
        members: &[Member],
        sizes: &[Size],
        conditions: &Conditions,
        known: &[usize],
        next: usize,
        rows: f64,
    ) -> (f64, f64) {
        let local = members[next].local;
        let size = &sizes[next];
        let is_ready = |read: &Vec<usize>| {
            read.contains(&next)
                && read.iter().all(|member| *member == next || known.contains(member))
        };
        let ready: Vec<&Expr> = conditions
            .early
            .iter()
            .filter(|(read, _)| is_ready(read))
            .map(|(_, condition)| condition)
            .collect();
        let own_side = |condition: &&Expr| equality(condition, local).map(|(key, _)| key.clone());
        let keys: Vec<Expr> = ready.iter().filter_map(own_side).collect();
        let others: f64 = ready
            .iter()
            .filter(|condition| own_side(condition).is_none())
            .map(|condition| self.selectivity(condition))
            .product();
        let combinations = ready
            .iter()
            .filter(|condition| own_side(condition).is_some())
            .map(|condition| 1.0 / self.selectivity(condition))
            .product::<f64>();
        let after = rows * size.kept / combinations.max(1.0) * others;
        let cost = match keys
            .iter()
            .find(|key| key.field_of(local).is_some() && key.field_of(local) == size.first_key_part)
        {
            Some(key) => {
                let each =
                    size.scanned / self.combinations(std::slice::from_ref(key), size.scanned);

                // Only keys that come in order find their rows in the chunk that is at hand.
                let first = members[known[0]].local;
                let order = sizes[known[0]].first_key_part;
                let is_ordered = |condition: &&Expr| {
                    equality(condition, local).is_some_and(|(own, wanted)| {
                        own == key && order.is_some() && wanted.field_of(first) == order
                    })
                };
                let is_scattered = size.scanned > CACHED_ROWS && !ready.iter().any(is_ordered);
                rows * (4.0 + 2.0 * each)
                    + if is_scattered {
                        // Its columns are decoded whole, and the larger they are, the slower each row is to reach.
                        (rows * 200.0).min(size.scanned * 2.0)
                            + rows * each * 2.0 * (size.scanned / CACHED_ROWS).sqrt()
                    } else {
                        0.0
                    }
            }
            None if keys.is_empty() => size.scanned + rows * size.kept * 2.0,
            None => size.scanned + size.kept * 10.0 + rows * 5.0,
        };

        (cost + 2.0 * after, after)
    }
}

struct Size {
    /// The rows that reading it goes through, and those that its filters keep.
    scanned: f64,
    kept: f64,
    /// Where it is stored, the field by which it can be looked up.
    first_key_part: Option<usize>,
}
