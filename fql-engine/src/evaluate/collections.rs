//! The operations on collections, value by value.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use fql_core::Site;
use fql_core::fault::{Code, Fault};
use fql_core::ir::{Aggregate, Expr, Local, Op, Scan};
use fql_core::value::Value;

use super::{Accumulator, Evaluator, raise, window};
use crate::error::{ExecError, ExecResult};
use crate::limits::{CLOSURE_SIZE, RANGE_LENGTH};
use crate::source::part_rows;

impl Evaluator<'_> {
    pub(super) fn collection(&mut self, expr: &Expr) -> ExecResult<Value> {
        let rows: Vec<Value> = match expr.parts() {
            (Op::Stored(table), _) => {
                self.counted(self.context.relation(table, &expr.ty)?.rows(&[]))?
            }
            (Op::Scan(scan), _) => self.scanned(scan)?,
            (Op::Lookup(lookup), _) => return self.lookup(lookup, expr),
            (Op::ForeignKeyMap(row), [table, key, value]) => {
                let found = self.followed(table, key)?;
                return self.of_row(*row, &found, value);
            }
            (Op::Differing, [table, _]) => return self.value(table),
            (Op::Range { inclusive, site }, [from, to]) => {
                let from = self.value(from)?;
                let to = self.value(to)?;
                let item = |number: i64| {
                    if let Value::Date(_) = from {
                        Value::Date(number as i32)
                    } else {
                        Value::Int(number)
                    }
                };
                let (start, length) = range_of(&from, &to, *inclusive, *site)?;
                self.context.memory.limits.reserve(length * size_of::<Value>())?;
                (0..length as i64).map(|offset| item(start + offset)).collect()
            }
            (Op::Concat, lists) => {
                let lists = self.values(lists)?;
                let bytes = lists.iter().map(|list| size_of_val(list.items())).sum();
                self.context.memory.limits.reserve(bytes)?;
                lists.iter().flat_map(Value::items).cloned().collect()
            }
            (Op::Closure(local, site), [start, step]) => {
                self.closure(*local, start, step, *site)?
            }
            (Op::Join(locals), [members @ .., condition]) => {
                let members = self.values(members)?;
                let mut rows = Vec::new();
                let row = |picks: &[usize]| {
                    Value::tuple(
                        picks
                            .iter()
                            .zip(&members)
                            .map(|(&pick, member)| member.items()[pick].clone()),
                    )
                };

                self.each_match(
                    locals,
                    &members,
                    &condition.conjuncts(),
                    &mut Vec::new(),
                    &mut |picks| rows.push(row(picks)),
                )?;
                rows
            }
            (Op::Reduce(locals), [members @ .., condition]) => {
                return self.reduce(locals, members, condition);
            }
            (op, [input, args @ ..]) => {
                let rows = self.list(input)?;
                return self.over_rows(op, &rows, args, expr);
            }
            _ => return Err(ExecError::internal("an operation has the wrong arguments")),
        };

        Ok(Value::list(rows))
    }

    fn scanned(&mut self, scan: &Scan) -> ExecResult<Vec<Value>> {
        let source = self.context.memory.sources.open(scan)?;
        let mut rows = Vec::new();
        for part in 0..source.part_count() {
            let part = part_rows(&*source, part, scan.columns.as_deref())?;
            rows.extend(self.counted(part.into_iter().map(Ok))?);
        }
        Ok(rows)
    }

    pub(super) fn counted(
        &mut self,
        rows: impl Iterator<Item = ExecResult<Value>>,
    ) -> ExecResult<Vec<Value>> {
        let limits = &self.context.memory.limits;
        rows.map(|row| {
            row.and_then(|row| {
                limits
                    .reserve((row.fields().len() + 1) * size_of::<Value>())
                    .map(|()| row)
            })
        })
        .collect()
    }

    fn over_rows(
        &mut self,
        op: &Op,
        rows: &[Value],
        args: &[Expr],
        expr: &Expr,
    ) -> ExecResult<Value> {
        let mut result = Vec::new();
        match (op, args) {
            (Op::Filter(local), [condition]) => {
                for row in rows {
                    result.extend(
                        (self.of_row(*local, row, condition)?.as_bool() == Some(true))
                            .then(|| row.clone()),
                    );
                }
            }
            (Op::Map(local), [value]) => {
                result = rows
                    .iter()
                    .map(|row| self.of_row(*local, row, value))
                    .collect::<ExecResult<_>>()?
            }
            (Op::FlatMap(local), [list]) => {
                for row in rows {
                    let list = self.of_row(*local, row, list)?;
                    self.context.memory.limits.reserve(size_of_val(list.items()))?;
                    result.extend_from_slice(list.items());
                }
            }
            (Op::Sort { row: local, descending }, keys) => {
                let mut keyed = rows
                    .iter()
                    .map(|row| Ok((self.all_of_row(*local, row, keys)?, row)))
                    .collect::<ExecResult<Vec<_>>>()?;
                keyed.sort_by(|(a, _), (b, _)| compare_keys(a, b, descending));
                result.extend(keyed.into_iter().map(|(_, row)| row.clone()));
            }
            (Op::Take | Op::Skip, [count]) => {
                let count = self
                    .value(count)?
                    .as_int()
                    .and_then(|count| usize::try_from(count).ok())
                    .unwrap_or(0)
                    .min(rows.len());
                result.extend_from_slice(if *op == Op::Take {
                    &rows[..count]
                } else {
                    &rows[count..]
                });
            }
            (Op::Unique(local, failure), [key]) => {
                let keys = rows
                    .iter()
                    .map(|row| self.of_row(*local, row, key))
                    .collect::<ExecResult<Vec<_>>>()?;
                if let Some([repeated, _]) = keys.array_windows().find(|[a, b]| a == b) {
                    return Err(raise(failure, std::slice::from_ref(repeated), args));
                }
                result.extend_from_slice(rows);
            }
            (Op::Group { row, aggregates, .. }, _) => {
                let (keys, values) = args.split_at(args.len() - aggregates.len());
                let mut groups: BTreeMap<Vec<Value>, Vec<&Value>> = BTreeMap::new();
                for member in rows {
                    groups
                        .entry(self.all_of_row(*row, member, keys)?)
                        .or_default()
                        .push(member);
                }
                for (mut key, members) in groups {
                    key.extend(self.aggregates(*row, members, aggregates, values)?);
                    result.push(Value::tuple(key));
                }
            }
            (Op::Aggregate { row, aggregates }, values) => {
                return self.aggregates(*row, rows, aggregates, values).map(Value::tuple);
            }
            (Op::Exists, []) => return Ok(Value::Bool(!rows.is_empty())),
            (Op::Numbered, []) => result.extend(
                (0..)
                    .zip(rows)
                    .map(|(position, row)| Value::tuple([Value::Int(position), row.clone()])),
            ),
            (Op::Window { row: local, functions }, _) => {
                let (distances, values) = args.split_at(functions.len());
                let mut columns = Vec::new();
                for ((function, distance), value) in functions
                    .iter()
                    .zip(distances)
                    .zip(values)
                    .filter(|_| !rows.is_empty())
                {
                    let inputs = rows
                        .iter()
                        .map(|row| self.of_row(*local, row, value))
                        .collect::<ExecResult<Vec<_>>>()?;
                    columns.push(window::column(
                        *function,
                        &self.value(distance)?,
                        &inputs,
                        &value.ty,
                        &self.context.memory.limits,
                    )?);
                }

                let output = |(position, row): (usize, &Value)| {
                    Value::tuple(
                        [row]
                            .into_iter()
                            .chain(columns.iter().map(|column| &column[position]))
                            .cloned(),
                    )
                };

                result.extend(rows.iter().enumerate().map(output));
            }
            _ => {
                return Err(ExecError::internal(&format!("{:?} has the wrong arguments", expr.op)));
            }
        }

        Ok(Value::list(result))
    }

    fn aggregates<'r>(
        &mut self,
        local: Local,
        rows: impl IntoIterator<Item = &'r Value>,
        aggregates: &[Aggregate],
        values: &[Expr],
    ) -> ExecResult<Vec<Value>> {
        let mut accumulators: Vec<Accumulator> = aggregates
            .iter()
            .map(|aggregate| Accumulator::new(aggregate.kind))
            .collect();
        for row in rows {
            for (accumulator, value) in
                accumulators.iter_mut().zip(self.all_of_row(local, row, values)?)
            {
                accumulator.add(value);
            }
        }

        accumulators
            .iter()
            .zip(aggregates)
            .zip(values)
            .map(|((accumulator, aggregate), value)| accumulator.result(*aggregate, &value.ty))
            .collect()
    }

    fn closure(
        &mut self,
        local: Local,
        start: &Expr,
        step: &Expr,
        site: Site,
    ) -> ExecResult<Vec<Value>> {
        let mut reached = BTreeSet::new();
        let mut open = vec![self.value(start)?];
        while let Some(value) = open.pop() {
            open.extend(
                self.of_row(local, &value, step)?
                    .items()
                    .iter()
                    .filter(|next| reached.insert((*next).clone()))
                    .cloned(),
            );
            if reached.len() > CLOSURE_SIZE {
                return Err(reached_too_many(site));
            }
        }

        Ok(reached.into_iter().collect())
    }

    /// Calls `found` with the positions of each combination of rows that meets the conditions.
    /// A condition is tried as soon as it, and all before it, have their rows.
    fn each_match(
        &mut self,
        locals: &[Local],
        members: &[Value],
        conditions: &[Expr],
        picks: &mut Vec<usize>,
        found: &mut dyn FnMut(&[usize]),
    ) -> ExecResult<()> {
        let level = picks.len();
        let Some(member) = members.get(level) else {
            found(picks);
            return Ok(());
        };
        if members.iter().any(|member| member.items().is_empty()) {
            return Ok(());
        }

        let ready = conditions
            .iter()
            .take_while(|condition| {
                !locals[level + 1..].iter().any(|later| condition.reads(*later))
            })
            .count();
        for (position, row) in member.items().iter().enumerate() {
            self.context.memory.limits.reserve(size_of::<Value>())?;
            self.with(locals[level], row.clone(), |evaluator| {
                for condition in &conditions[..ready] {
                    if !evaluator.truth(condition)? {
                        return Ok(());
                    }
                }
                picks.push(position);
                let result = fql_core::grow(|| {
                    evaluator.each_match(locals, members, &conditions[ready..], picks, found)
                });
                picks.pop();
                result
            })?;
        }

        Ok(())
    }

    fn reduce(
        &mut self,
        locals: &[Local],
        members: &[Expr],
        condition: &Expr,
    ) -> ExecResult<Value> {
        let members = self.values(members)?;
        let mut occurs: Vec<Vec<bool>> = members
            .iter()
            .map(|member| vec![false; member.items().len()])
            .collect();
        let mut mark = |picks: &[usize]| {
            for (&pick, occurs) in picks.iter().zip(&mut occurs) {
                occurs[pick] = true;
            }
        };
        self.each_match(locals, &members, &condition.conjuncts(), &mut Vec::new(), &mut mark)?;
        Ok(Value::tuple(members.iter().zip(occurs).map(|(member, occurs)| {
            let side = |inner: bool| {
                Value::list(
                    member
                        .items()
                        .iter()
                        .zip(&occurs)
                        .filter(|(_, occurs)| **occurs == inner)
                        .map(|(row, _)| row.clone())
                        .collect(),
                )
            };
            Value::tuple([side(true), side(false)])
        })))
    }
}

/// Absent values come last in both directions.
fn compare_keys(a: &[Value], b: &[Value], descending: &[bool]) -> Ordering {
    let mut orderings =
        a.iter().zip(b).zip(descending).map(|((a, b), descending)| {
            match *descending && !a.is_absent() && !b.is_absent() {
                true => b.cmp(a),
                false => a.cmp(b),
            }
        });
    orderings.find(|ordering| ordering.is_ne()).unwrap_or(Ordering::Equal)
}

/// The first number of a range of ints or dates, and its length.
pub(crate) fn range_of(
    from: &Value,
    to: &Value,
    inclusive: bool,
    site: Site,
) -> ExecResult<(i64, usize)> {
    let number = |bound: &Value| {
        if let Value::Date(days) = bound {
            i64::from(*days)
        } else {
            bound.as_int().unwrap_or(0)
        }
    };
    let Range { start, end } =
        i128::from(number(from))..i128::from(number(to)) + i128::from(inclusive);
    if end - start > RANGE_LENGTH {
        let fault = Fault::new(
            Code::Limit,
            format!(
                "this range has {} items, and at most {RANGE_LENGTH} can be listed",
                end - start
            ),
        );
        return Err(ExecError::at(
            fault.hint("`x in a..b` tests bounds without listing anything"),
            site,
        ));
    }

    Ok((start as i64, (end - start).max(0) as usize))
}

pub(crate) fn reached_too_many(site: Site) -> ExecError {
    let fault =
        Fault::new(Code::Limit, format!("this `closure` reaches more than {CLOSURE_SIZE} values"));
    ExecError::at(fault.hint("let the step give `absent` where it should end"), site)
}
