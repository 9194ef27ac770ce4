//! `count`, `sum` and `avg` for many groups.

use fql_core::ir::AggregateKind;
use fql_core::types::ScalarType;
use fql_core::value::Decimal;

use super::generic::add_floats;
use super::{GroupIds, GroupStates, downcast, floats_at, update};
use crate::aggregate::{BoundAggregate, ExactSum, FloatSum, State};
use crate::error::ExecResult;
use crate::vector::data::{Data, Selection, Vector, int_type};

/// Up to this many groups are summed in lanes, which then fit the fastest cache many times over.
const FEW_GROUPS: usize = 64;
const LANES: usize = 4;

/// An aggregate that nothing reads.
pub(super) struct Unread;

impl GroupStates for Unread {
    fn add(&mut self, _: GroupIds, _: &Vector, _: usize) -> ExecResult<()> {
        Ok(())
    }

    fn merge(&mut self, _: Box<dyn GroupStates>, _: GroupIds) -> ExecResult<()> {
        Ok(())
    }

    fn finish(self: Box<Self>, _: BoundAggregate, counts: &[i64]) -> ExecResult<Vector> {
        Ok(Vector::unread(counts.len()))
    }
}

/// `count` has no state but the counts, which it shares with other aggregates.
pub(super) struct Counts;

impl GroupStates for Counts {
    fn needs_counts(&self) -> bool {
        true
    }

    fn add(&mut self, _: GroupIds, _: &Vector, _: usize) -> ExecResult<()> {
        Ok(())
    }

    fn merge(&mut self, _: Box<dyn GroupStates>, _: GroupIds) -> ExecResult<()> {
        Ok(())
    }

    fn finish(self: Box<Self>, _: BoundAggregate, counts: &[i64]) -> ExecResult<Vector> {
        Ok(Vector::ints(counts.to_vec(), ScalarType::Int))
    }
}

/// Adds the rows of each group to its count.
pub(crate) fn count_rows(counts: &mut Vec<i64>, groups: GroupIds) {
    counts.resize(groups.count, 0);

    if let Some(ids) = ids_for_lanes(groups) {
        for (count, more) in counts.iter_mut().zip(sum_in_lanes(ids, |_| 1)) {
            *count += more;
        }
        return;
    }

    match groups.ids {
        Selection::Same { index, len } if *len > 0 => counts[*index as usize] += i64::from(*len),
        ids => {
            for &group in ids.positions().iter() {
                counts[group as usize] += 1;
            }
        }
    }
}

/// The rows' groups, if they are few, and the rows are enough to pay for adding up the lanes.
fn ids_for_lanes(groups: GroupIds<'_>) -> Option<&[u32]> {
    match groups.ids {
        Selection::List(ids) if groups.count <= FEW_GROUPS && ids.len() >= LANES * FEW_GROUPS => {
            Some(ids)
        }
        _ => None,
    }
}

/// The wrapping sums of few groups. Neighbouring rows often have one group, so they add to
/// separate lanes, and no addition has to wait for the one before it.
#[inline]
fn sum_in_lanes(groups: &[u32], number: impl Fn(usize) -> i64) -> [i64; FEW_GROUPS] {
    let mut lanes = [[0i64; FEW_GROUPS]; LANES];
    let mut add = |lane: usize, group: u32, row: usize| {
        // The remainder changes nothing, but spares a check of the bounds.
        let sum = &mut lanes[lane][group as usize % FEW_GROUPS];
        *sum = sum.wrapping_add(number(row));
    };

    let (blocks, rest) = groups.as_chunks::<LANES>();
    for (block, groups) in blocks.iter().enumerate() {
        for (lane, &group) in groups.iter().enumerate() {
            add(lane, group, block * LANES + lane);
        }
    }
    for (row, &group) in rest.iter().enumerate() {
        add(0, group, blocks.len() * LANES + row);
    }

    std::array::from_fn(|group| lanes.iter().fold(0i64, |sum, lane| sum.wrapping_add(lane[group])))
}

/// Whether the numbers are so small that no sum of them overflows 64 bits.
fn sums_fit_64_bits(numbers: &[i64]) -> bool {
    // An `or` of the magnitudes bounds them all, and unlike a maximum it needs no comparison.
    let magnitude = |number: &i64| number ^ (number >> 63);
    let bound = numbers.iter().fold(0, |bits, number| bits | magnitude(number));
    bound < i64::MAX / numbers.len() as i64
}

/// Sums or means of exact numbers. A group's sum is that of its two parts.
pub(crate) struct ExactSums {
    is_mean: bool,
    /// The sums of the values that have 64 bits, which can't overflow 128.
    narrow: Vec<i128>,
    /// The sums of wider values. It stays empty until there is one.
    wide: Vec<ExactSum>,
}

impl ExactSums {
    pub fn new(kind: AggregateKind, sums: Vec<i128>) -> ExactSums {
        ExactSums { is_mean: kind == AggregateKind::Avg, narrow: sums, wide: Vec::new() }
    }

    /// The result for each group, given how many values each has.
    pub fn results(mut self, aggregate: BoundAggregate, counts: &[i64]) -> ExecResult<Vector> {
        self.narrow.resize(counts.len(), 0);
        if !self.is_mean {
            return self.totals(aggregate);
        }

        let filled = Selection::of_mask(counts.iter().map(|count| *count > 0));
        let mean = |&group: &u32| self.sum(group as usize).mean(counts[group as usize], aggregate);
        let means = filled.positions().iter().map(mean).collect();
        floats_at(filled, means, counts.len())
    }

    fn sum(&self, group: usize) -> ExactSum {
        let mut sum = self.wide.get(group).copied().unwrap_or_default();
        sum.add(self.narrow[group]);
        sum
    }

    fn totals(self, aggregate: BoundAggregate) -> ExecResult<Vector> {
        let unit = int_type(aggregate.input).unwrap_or(ScalarType::Int);
        if self.wide.is_empty() {
            if self.narrow.iter().all(|&sum| i64::try_from(sum).is_ok()) {
                let sums: Vec<i64> = self.narrow.iter().map(|&sum| sum as i64).collect();
                return Ok(Vector::ints(sums, unit));
            }
            if let ScalarType::Decimal(scale) = unit
                && self.narrow.iter().all(|sum| sum.abs() <= Decimal::MAX_UNITS)
            {
                return Ok(Vector::wide(self.narrow, scale));
            }
        }

        // Some total may be too large, for which the state has the error.
        let totals = (0..self.narrow.len()).map(|group| self.sum(group).finish(aggregate));
        Vector::of_values(&totals.collect::<ExecResult<Vec<_>>>()?)
    }

    fn add_narrow(&mut self, groups: GroupIds, numbers: &[i64]) {
        if let Some(ids) = ids_for_lanes(groups)
            && sums_fit_64_bits(numbers)
        {
            self.narrow.resize(groups.count, 0);
            for (sum, more) in self.narrow.iter_mut().zip(sum_in_lanes(ids, |row| numbers[row])) {
                *sum += i128::from(more);
            }
            return;
        }

        update(&mut self.narrow, groups, numbers.iter(), |sum, &number| *sum += i128::from(number));
    }
}

impl GroupStates for ExactSums {
    fn needs_counts(&self) -> bool {
        self.is_mean
    }

    fn add(&mut self, groups: GroupIds, values: &Vector, _: usize) -> ExecResult<()> {
        match values.flat()? {
            Data::Ints(numbers, _) => self.add_narrow(groups, numbers),
            Data::Wide(units, _) => {
                update(&mut self.wide, groups, units.iter().copied(), ExactSum::add);
            }
            _ => {}
        }
        Ok(())
    }

    fn merge(&mut self, other: Box<dyn GroupStates>, groups: GroupIds) -> ExecResult<()> {
        let other = downcast::<Self>(other)?;
        update(&mut self.narrow, groups, other.narrow.iter(), |sum, more| *sum += more);
        if !other.wide.is_empty() {
            update(&mut self.wide, groups, other.wide.iter(), ExactSum::merge);
        }
        Ok(())
    }

    fn finish(self: Box<Self>, aggregate: BoundAggregate, counts: &[i64]) -> ExecResult<Vector> {
        self.results(aggregate, counts)
    }
}

/// Sums or means of floats.
pub(super) struct FloatSums {
    is_mean: bool,
    sums: Vec<FloatSum>,
}

impl FloatSums {
    pub fn new(kind: AggregateKind) -> FloatSums {
        FloatSums { is_mean: kind == AggregateKind::Avg, sums: Vec::new() }
    }
}

impl GroupStates for FloatSums {
    fn needs_counts(&self) -> bool {
        self.is_mean
    }

    fn add(&mut self, groups: GroupIds, values: &Vector, _: usize) -> ExecResult<()> {
        add_floats(&mut self.sums, groups, values)
    }

    fn merge(&mut self, other: Box<dyn GroupStates>, groups: GroupIds) -> ExecResult<()> {
        let other = downcast::<Self>(other)?;
        update(&mut self.sums, groups, other.sums.iter(), FloatSum::merge);
        Ok(())
    }

    fn finish(self: Box<Self>, aggregate: BoundAggregate, counts: &[i64]) -> ExecResult<Vector> {
        let FloatSums { is_mean, mut sums } = *self;
        sums.resize_with(counts.len(), FloatSum::default);

        let filled = Selection::of_mask(counts.iter().map(|count| !is_mean || *count > 0));
        let mut results = Vec::with_capacity(filled.len());
        for &group in filled.positions().iter() {
            let sum = sums[group as usize];
            let result = if is_mean {
                sum.mean(counts[group as usize])
            } else {
                sum.total()
            };
            results.push(aggregate.finite(result)?);
        }

        floats_at(filled, results, counts.len())
    }
}
