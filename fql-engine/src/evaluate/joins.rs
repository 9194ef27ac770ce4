//! `Join` and `Reduce` as they are defined: by nested loops. The planner makes lookups of them.

use fql_core::grow;
use fql_core::ir::{Expr, JoinView, Local};
use fql_core::value::Value;

use super::Evaluator;
use crate::error::ExecResult;

struct NestedLoops<'a> {
    members: &'a [Value],
    /// The local for each member's row.
    rows: &'a [Local],
    /// The position of the row that each open loop is at, outermost first.
    positions: Vec<usize>,
    on_match: &'a mut dyn FnMut(&[usize]),
}

impl Evaluator<'_> {
    pub(super) fn join(&mut self, join: JoinView) -> ExecResult<Vec<Value>> {
        let members = self.values(join.members)?;
        let row_of = |(member, &position): (&Value, &usize)| member.items()[position].clone();

        let mut rows = Vec::new();
        self.for_each_match(join, &members, &mut |positions| {
            rows.push(Value::tuple(members.iter().zip(positions).map(row_of)));
        })?;
        Ok(rows)
    }

    /// For each member, a pair of its rows in the join and those outside it.
    pub(super) fn reduce(&mut self, join: JoinView) -> ExecResult<Value> {
        let members = self.values(join.members)?;
        let mut is_matched: Vec<Vec<bool>> = members
            .iter()
            .map(|member| vec![false; member.items().len()])
            .collect();

        self.for_each_match(join, &members, &mut |positions| {
            for (is_matched, &position) in is_matched.iter_mut().zip(positions) {
                is_matched[position] = true;
            }
        })?;

        let pairs = members.iter().zip(&is_matched);
        Ok(Value::tuple(pairs.map(|(member, is_matched)| partition(member.items(), is_matched))))
    }

    /// Calls `on_match` with the positions of each combination of rows that meets the condition.
    fn for_each_match(
        &mut self,
        join: JoinView,
        members: &[Value],
        on_match: &mut dyn FnMut(&[usize]),
    ) -> ExecResult<()> {
        // Without a combination, no condition may be evaluated.
        if members.iter().any(|member| member.items().is_empty()) {
            return Ok(());
        }

        let mut loops = NestedLoops { members, rows: join.rows, positions: Vec::new(), on_match };
        self.next_loop(&mut loops, &join.condition.conjuncts())
    }

    /// Loops over the next member. A condition is tried as soon as it, and all before it, have their
    /// rows: an earlier one may be there to keep it from failing.
    fn next_loop(&mut self, loops: &mut NestedLoops, conditions: &[Expr]) -> ExecResult<()> {
        let level = loops.positions.len();
        let Some(member) = loops.members.get(level) else {
            (loops.on_match)(&loops.positions);
            return Ok(());
        };

        let inner_rows = &loops.rows[level + 1..];
        let is_ready = |condition: &&Expr| !inner_rows.iter().any(|row| condition.reads(*row));
        let (ready, waiting) = conditions.split_at(conditions.iter().take_while(is_ready).count());

        for (position, row) in member.items().iter().enumerate() {
            self.limits.reserve(size_of::<Value>())?;
            self.with(loops.rows[level], row.clone(), |evaluator| {
                if evaluator.any_is(false, ready)? {
                    return Ok(());
                }
                loops.positions.push(position);
                let result = grow(|| evaluator.next_loop(loops, waiting));
                loops.positions.pop();
                result
            })?;
        }
        Ok(())
    }
}

/// A pair of the rows that are matched and those that are not.
fn partition(rows: &[Value], is_matched: &[bool]) -> Value {
    let mut inside = Vec::new();
    let mut outside = Vec::new();
    for (row, &is_matched) in rows.iter().zip(is_matched) {
        let side = if is_matched { &mut inside } else { &mut outside };
        side.push(row.clone());
    }
    Value::tuple([Value::list(inside), Value::list(outside)])
}
