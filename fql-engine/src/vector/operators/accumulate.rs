//! One aggregate's state for many groups.

use std::sync::{Arc, OnceLock};

use fql_core::ir::{Aggregate, AggregateKind, Expr, Op};
use fql_core::scalar::Func;
use fql_core::types::Type;
use fql_core::value::Value;

use super::pipeline::KeyedRows;
use super::totals::{exact_results, finite_results, kept_results};
use crate::error::ExecResult;
use crate::evaluate::{ExactSum, FloatSum, to_float};
use crate::storage::codec::ordered_bits;
use crate::vector::data::{Data, Selection, Unit, Vector};
use crate::vector::kernels::arithmetic::unary;
use crate::vector::kernels::key_table::KeyTable;
use crate::vector::kernels::string_set::StringSet;

const FEW_GROUPS: usize = 64;

pub(super) struct Accumulator {
    aggregate: Aggregate,
    ty: Type,
    /// How many values each group has, where that is needed and some may be absent.
    counts: Option<Vec<i64>>,
    state: State,
}

enum State {
    Unread,
    Count,
    /// 64-bit values can't overflow a sum of 128 bits, so only wider ones need more.
    Exact {
        narrow: Vec<i128>,
        wide: Vec<ExactSum>,
    },
    Float(Vec<FloatSum>),
    /// The least number, of which a maximum keeps the complement. `i128::MAX` stands for none.
    Least(Vec<i128>),
    Best(Vec<Value>),
    /// The distinct strings of the only group, which all threads share.
    Strings(Arc<StringSet>),
    /// The values that may matter, with their groups as owners, by morsel.
    Kept {
        pieces: Vec<(usize, KeyedRows)>,
        sieve: Sieve,
    },
}

/// Which values are worth keeping.
enum Sieve {
    All,
    /// For each group, whether it has a value.
    First(Vec<bool>),
    /// For each group, the last batch that had a value for it, from 1.
    Last(Vec<u32>, u32),
    /// The values seen, with their groups unless there is just one.
    Distinct(Box<KeyTable>, bool),
}

/// Adds the rows of each group to its count.
pub(super) fn count_into(counts: &mut Vec<i64>, groups: &Selection, count: usize) {
    counts.resize(count, 0);
    match groups {
        Selection::Same { index, len } if *len > 0 => counts[*index as usize] += i64::from(*len),
        Selection::List(groups) if count <= FEW_GROUPS && groups.len() >= 4 * FEW_GROUPS => {
            for (count, more) in counts.iter_mut().zip(in_lanes(groups, |_| 1)) {
                *count += more;
            }
        }
        _ => {
            for &group in groups.positions().iter() {
                counts[group as usize] += 1;
            }
        }
    }
}

/// The wrapping sums of few groups. Neighbouring rows often have one group, so they add to
/// separate lanes, and no addition has to wait for the one before it.
#[inline]
fn in_lanes(groups: &[u32], number: impl Fn(usize) -> i64) -> [i64; FEW_GROUPS] {
    let mut lanes = [[0i64; FEW_GROUPS]; 4];
    let (blocks, rest) = groups.as_chunks::<4>();
    let mut add = |lane: usize, group: u32, row: usize| {
        let sum = &mut lanes[lane][group as usize % FEW_GROUPS];
        *sum = sum.wrapping_add(number(row));
    };
    for (block, groups) in blocks.iter().enumerate() {
        for lane in 0..4 {
            add(lane, groups[lane], block * 4 + lane);
        }
    }
    for (row, &group) in rest.iter().enumerate() {
        add(0, group, blocks.len() * 4 + row);
    }
    std::array::from_fn(|group| lanes.iter().fold(0i64, |sum, lane| sum.wrapping_add(lane[group])))
}

/// Whether there are few groups, and the numbers are too small to overflow 64 bits.
fn fit_lanes(groups: &Selection, count: usize, numbers: &[i64]) -> bool {
    let largest = || {
        numbers
            .iter()
            .fold(0, |bits, number| bits | (number ^ (number >> 63)))
    };
    matches!(groups, Selection::List(_))
        && count <= FEW_GROUPS
        && numbers.len() >= 4 * FEW_GROUPS
        && largest() < i64::MAX / numbers.len() as i64
}

/// Adds each value to its group's state.
#[inline]
fn update<S: Clone, T>(
    states: &mut Vec<S>,
    empty: S,
    groups: &Selection,
    count: usize,
    values: impl Iterator<Item = T>,
    add: impl Fn(&mut S, T),
) {
    states.resize(count, empty);
    match groups {
        Selection::Same { index, .. } => {
            let mut state = states[*index as usize].clone();
            for value in values {
                add(&mut state, value);
            }
            states[*index as usize] = state;
        }
        _ => {
            for (&group, value) in groups.positions().iter().zip(values) {
                add(&mut states[group as usize], value);
            }
        }
    }
}

impl Accumulator {
    /// `shared` is the same for each thread's accumulator of this aggregate.
    pub fn new(
        aggregate: Aggregate,
        value: &Expr,
        is_one_group: bool,
        shared: &OnceLock<Arc<StringSet>>,
    ) -> Accumulator {
        use AggregateKind::*;
        let ty = value.ty.clone();
        let kept = |sieve| State::Kept { pieces: Vec::new(), sieve };
        let is_float = *ty.bare() == Type::Float;
        let state = match aggregate.kind {
            Count if value.op == Op::Unread => State::Unread,
            Count => State::Count,
            Sum | Avg if is_float => State::Float(Vec::new()),
            Sum | Avg => State::Exact { narrow: Vec::new(), wide: Vec::new() },
            Min | Max if is_float || Unit::of(&ty).is_some() => State::Least(Vec::new()),
            Min | Max => State::Best(Vec::new()),
            First => kept(Sieve::First(Vec::new())),
            Last => kept(Sieve::Last(Vec::new(), 0)),
            CountDistinct if is_one_group && *ty.bare() == Type::String => {
                State::Strings(shared.get_or_init(Arc::default).clone())
            }
            CountDistinct => kept(Sieve::Distinct(
                Box::new(KeyTable::new(
                    [ty.present(), &Type::Int]
                        .into_iter()
                        .take(2 - usize::from(is_one_group)),
                )),
                is_one_group,
            )),
            Median | Stddev | Collect => kept(Sieve::All),
        };

        let counts = (matches!(aggregate.kind, Count | Avg) && ty.is_optional()).then(Vec::new);
        Accumulator { aggregate, ty, counts, state }
    }

    /// Whether it needs to know how many rows each group has.
    pub fn needs_sizes(&self) -> bool {
        matches!(self.aggregate.kind, AggregateKind::Count | AggregateKind::Avg)
            && self.counts.is_none()
            && !matches!(self.state, State::Unread)
    }

    /// `groups` has each value's group, of `count` so far.
    pub fn add(
        &mut self,
        groups: &Selection,
        count: usize,
        values: &Vector,
        morsel: usize,
    ) -> ExecResult<()> {
        let kind = self.aggregate.kind;
        let (present, values) = if kind.skips_absent() {
            values.present()?
        } else {
            (Selection::all(values.len()), values.clone())
        };

        let groups = &groups.pick(&present);
        for counts in self.counts.iter_mut() {
            count_into(counts, groups, count);
        }

        if let State::Kept { pieces, sieve } = &mut self.state {
            let values = if kind == AggregateKind::Stddev {
                as_floats(&values)?
            } else {
                values
            };
            let rows = sieve.kept(groups, count, &values)?;
            let piece =
                KeyedRows { owners: groups.clone(), items: values, keys: Vec::new() }.pick(&rows);
            pieces.extend(
                (!rows.is_empty())
                    .then(|| piece.compacted())
                    .transpose()?
                    .map(|piece| (morsel, piece)),
            );
            return Ok(());
        }

        if values.is_empty() || matches!(self.state, State::Unread | State::Count) {
            return Ok(());
        }

        let flip = if kind == AggregateKind::Max { -1 } else { 0 };
        let least = |least: &mut i128, number: i128| *least = (*least).min(number ^ flip);
        match (&mut self.state, values.flat()?) {
            (State::Exact { narrow, .. }, Data::Ints(numbers, _))
                if fit_lanes(groups, count, numbers) =>
            {
                narrow.resize(count, 0);
                let numbers = &numbers[..];
                let sums = in_lanes(&groups.positions(), |row| numbers[row]);
                for (sum, more) in narrow.iter_mut().zip(sums) {
                    *sum += i128::from(more);
                }
            }
            (State::Exact { narrow, .. }, Data::Ints(numbers, _)) => {
                update(narrow, 0, groups, count, numbers.iter(), |sum, number| {
                    *sum += i128::from(*number)
                })
            }
            (State::Exact { wide, .. }, Data::Wide(units, _)) => update(
                wide,
                ExactSum::default(),
                groups,
                count,
                units.iter().copied(),
                ExactSum::add,
            ),
            (State::Float(sums), Data::Floats(numbers)) => update(
                sums,
                FloatSum::default(),
                groups,
                count,
                numbers.iter().copied(),
                FloatSum::add,
            ),
            (State::Least(kept), Data::Ints(numbers, _)) => update(
                kept,
                i128::MAX,
                groups,
                count,
                numbers.iter().map(|number| i128::from(*number)),
                least,
            ),
            (State::Least(kept), Data::Wide(units, _)) => {
                update(kept, i128::MAX, groups, count, units.iter().copied(), least)
            }
            (State::Least(kept), Data::Floats(numbers)) => update(
                kept,
                i128::MAX,
                groups,
                count,
                numbers
                    .iter()
                    .map(|number| ordered_bits(number.to_bits() as i64).into()),
                least,
            ),
            (State::Strings(set), Data::Text(text)) => set.add(text, morsel),
            (State::Best(kept), Data::Text(text)) => {
                update(kept, Value::Absent, groups, count, text.iter(), |kept, string| {
                    if kept
                        .as_str()
                        .is_none_or(|kept| is_better(kind, string.cmp(kept.as_bytes())))
                    {
                        *kept = Value::string(crate::vector::data::as_str(string));
                    }
                })
            }
            (State::Best(kept), _) => update(
                kept,
                Value::Absent,
                groups,
                count,
                values.values()?.into_iter(),
                |kept, value| keep_better(kind, kept, value),
            ),
            _ => {}
        }

        Ok(())
    }

    /// Adds another thread's state, whose groups have these numbers here.
    pub fn merge(&mut self, other: Accumulator, numbers: &[u32], count: usize) -> ExecResult<()> {
        let groups = &Selection::from(numbers.to_vec());
        let kind = self.aggregate.kind;
        if let (Some(counts), Some(more)) = (&mut self.counts, other.counts) {
            update(counts, 0, groups, count, more.into_iter(), |count, more| *count += more);
        }

        match (&mut self.state, other.state) {
            (State::Exact { narrow, wide }, State::Exact { narrow: more, wide: wider }) => {
                update(narrow, 0, groups, count, more.into_iter(), |sum, more| *sum += more);
                if !wider.is_empty() {
                    update(
                        wide,
                        ExactSum::default(),
                        groups,
                        count,
                        wider.into_iter(),
                        ExactSum::merge,
                    );
                }
            }
            (State::Float(sums), State::Float(more)) => {
                update(sums, FloatSum::default(), groups, count, more.into_iter(), FloatSum::merge)
            }
            (State::Least(kept), State::Least(more)) => {
                update(kept, i128::MAX, groups, count, more.into_iter(), |kept, more| {
                    *kept = more.min(*kept)
                })
            }
            (State::Best(kept), State::Best(more)) => {
                update(kept, Value::Absent, groups, count, more.into_iter(), |kept, value| {
                    keep_better(kind, kept, value)
                })
            }
            (State::Kept { pieces, sieve }, State::Kept { pieces: more, sieve: other }) => {
                drop(other);
                for (morsel, piece) in more {
                    let piece = KeyedRows { owners: groups.pick(&piece.owners), ..piece };
                    // The two threads may have kept the same values.
                    let new = matches!(sieve, Sieve::Distinct(..))
                        .then(|| sieve.kept(&piece.owners, count, &piece.items))
                        .transpose()?;
                    pieces.push((morsel, new.map(|new| piece.pick(&new)).unwrap_or(piece)));
                }
            }
            _ => {}
        }

        Ok(())
    }

    /// The result for each group, given how many rows each has.
    pub fn finish(self, sizes: &[i64]) -> ExecResult<Vector> {
        let Accumulator { aggregate, ty, counts, state } = self;
        let count = sizes.len();
        let mut counts = counts.unwrap_or_else(|| sizes.to_vec());
        counts.resize(count, 0);
        match state {
            State::Unread => Ok(Vector::unread(count)),
            State::Count => Ok(Vector::ints(counts, Unit::Int)),
            State::Strings(set) => Ok(Vector::ints(vec![set.len() as i64], Unit::Int)),
            State::Exact { mut narrow, wide } => {
                narrow.resize(count, 0);
                exact_results(aggregate, &ty, &narrow, &wide, &counts)
            }
            State::Float(mut sums) => {
                sums.resize(count, FloatSum::default());
                let is_sum = aggregate.kind == AggregateKind::Sum;
                let filled = Selection::of_mask(counts.iter().map(|count| is_sum || *count > 0));
                let result = |&group: &u32| {
                    sums[group as usize].total()
                        / if is_sum { 1.0 } else { counts[group as usize] as f64 }
                };
                finite_results(
                    aggregate,
                    filled.positions().iter().map(result).collect(),
                    filled,
                    count,
                )
            }
            State::Least(kept) => {
                let filled = Selection::of_mask(kept.iter().map(|kept| *kept != i128::MAX));
                let flip = -i128::from(aggregate.kind == AggregateKind::Max);
                let numbers = filled.gather_from(&kept).into_iter().map(|number| number ^ flip);
                let values = match Unit::of(&ty) {
                    Some(Unit::Decimal(scale)) => {
                        Vector::decimals(&numbers.collect::<Vec<_>>(), scale)
                    }
                    Some(unit) => {
                        Vector::ints(numbers.map(|number| number as i64).collect::<Vec<_>>(), unit)
                    }
                    None => Vector::floats(
                        numbers
                            .map(|bits| f64::from_bits(ordered_bits(bits as i64) as u64))
                            .collect::<Vec<_>>(),
                    ),
                };

                Vector::scattered(vec![(filled, values)], count)
            }
            State::Best(mut kept) => {
                kept.resize(count, Value::Absent);
                Vector::of_values(&kept)
            }
            State::Kept { pieces, sieve: Sieve::Distinct(..) } => {
                let mut distinct = vec![0; count];
                for (_, piece) in pieces.iter() {
                    count_into(&mut distinct, &piece.owners, count);
                }
                Ok(Vector::ints(distinct, Unit::Int))
            }
            State::Kept { pieces, .. } => {
                kept_results(aggregate, &ty, KeyedRows::concat(pieces, 0)?, count)
            }
        }
    }
}

impl Sieve {
    fn kept(&mut self, groups: &Selection, count: usize, values: &Vector) -> ExecResult<Selection> {
        Ok(match self {
            Sieve::All => Selection::all(values.len()),
            Sieve::First(has_value) => {
                has_value.resize(count, false);
                Selection::of_mask(
                    groups
                        .positions()
                        .iter()
                        .map(|&group| !std::mem::replace(&mut has_value[group as usize], true)),
                )
            }
            Sieve::Last(batches, batch) => {
                batches.resize(count, 0);
                *batch += 1;
                (0..groups.len() as u32)
                    .rev()
                    .filter(|&row| {
                        std::mem::replace(&mut batches[groups.get(row as usize)], *batch) != *batch
                    })
                    .collect()
            }
            Sieve::Distinct(seen, is_one_group) => {
                seen.add_new(
                    &[values.clone(), Vector::of_positions(groups)]
                        [..2 - usize::from(*is_one_group)],
                    values.len(),
                )?
                .1
            }
        })
    }
}

fn is_better(kind: AggregateKind, ordering: std::cmp::Ordering) -> bool {
    if kind == AggregateKind::Min {
        ordering.is_lt()
    } else {
        ordering.is_gt()
    }
}

fn keep_better(kind: AggregateKind, kept: &mut Value, value: Value) {
    if kept.is_absent() || (!value.is_absent() && is_better(kind, value.cmp(kept))) {
        *kept = value;
    }
}

fn as_floats(numbers: &Vector) -> ExecResult<Vector> {
    match unary(Func::ToFloat, numbers.flat()?) {
        Some(floats) => Ok(floats),
        None => Ok(Vector::floats(numbers.values()?.iter().map(to_float).collect::<Vec<_>>())),
    }
}
