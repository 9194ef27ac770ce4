//! The results of aggregates, from what was summed or kept for each group.

use fql_core::ir::{Aggregate, AggregateKind};
use fql_core::types::Type;
use fql_core::value::Decimal;

use super::pipeline::KeyedRows;
use crate::error::ExecResult;
use crate::evaluate::{ExactSum, FloatSum, exact_median, median, too_large};
use crate::vector::data::{Data, Lists, NONE, Selection, Unit, Vector};

/// Sums or means of exact numbers. `wide` has more to add for the first groups.
pub(super) fn exact_results(
    aggregate: Aggregate,
    ty: &Type,
    narrow: &[i128],
    wide: &[ExactSum],
    counts: &[i64],
) -> ExecResult<Vector> {
    let sum = |group: usize| {
        let mut sum = wide.get(group).copied().unwrap_or_default();
        sum.add(narrow[group]);
        sum
    };
    if aggregate.kind == AggregateKind::Avg {
        let filled = Selection::of_mask(counts.iter().map(|count| *count > 0));
        let means: Vec<f64> = filled
            .positions()
            .iter()
            .map(|&group| sum(group as usize).mean(counts[group as usize], ty))
            .collect();
        return Vector::scattered(vec![(filled, Vector::floats(means))], counts.len());
    }

    match Unit::of(ty).unwrap_or(Unit::Int) {
        unit if wide.is_empty() && narrow.iter().all(|&sum| i64::try_from(sum).is_ok()) => {
            Ok(Vector::ints(narrow.iter().map(|&sum| sum as i64).collect::<Vec<_>>(), unit))
        }
        Unit::Decimal(scale)
            if wide.is_empty() && narrow.iter().all(|sum| sum.abs() <= Decimal::MAX_UNITS) =>
        {
            Ok(Vector::wide(narrow.to_vec(), scale))
        }
        _ => Vector::of_values(
            &(0..narrow.len())
                .map(|group| sum(group).total(aggregate, ty))
                .collect::<ExecResult<Vec<_>>>()?,
        ),
    }
}

pub(super) fn kept_results(
    aggregate: Aggregate,
    ty: &Type,
    kept: KeyedRows,
    count: usize,
) -> ExecResult<Vector> {
    let lists = Lists::grouped(&kept.owners, count, kept.items);
    let slots = |offset: fn(u32) -> u32| {
        lists
            .spans()
            .map(|(start, len)| if len > 0 { start + offset(len) } else { NONE })
            .collect::<Vec<_>>()
    };
    match aggregate.kind {
        AggregateKind::Collect => Ok(Vector::lists(lists)),
        AggregateKind::First => Vector::optional(slots(|_| 0), lists.items.clone()),
        AggregateKind::Last => Vector::optional(slots(|len| len - 1), lists.items.clone()),
        kind => {
            let filled = Selection::of_mask(
                lists
                    .lens
                    .iter()
                    .map(|len| *len > u32::from(kind == AggregateKind::Stddev)),
            );
            let groups = lists.pick(&filled);
            let results = match lists.items.flat()? {
                Data::Floats(numbers) if kind == AggregateKind::Stddev => {
                    for_each_group(&groups, numbers, |own| deviation(own))
                }
                Data::Floats(numbers) => for_each_group(&groups, numbers, median),
                Data::Ints(units, _) => for_each_group(&groups, units, |own| exact_median(own, ty)),
                Data::Wide(units, _) => for_each_group(&groups, units, |own| exact_median(own, ty)),
                _ => Vec::new(),
            };

            finite_results(aggregate, results, filled, count)
        }
    }
}

/// A statistic of each group's numbers, which it may reorder.
fn for_each_group<T: Copy>(
    groups: &Lists,
    numbers: &[T],
    statistic: impl Fn(&mut [T]) -> f64,
) -> Vec<f64> {
    let mut numbers = numbers.to_vec();
    let of_span =
        |(start, len): (u32, u32)| statistic(&mut numbers[start as usize..][..len as usize]);
    groups.spans().map(of_span).collect()
}

/// The standard deviation of a sample.
fn deviation(numbers: &[f64]) -> f64 {
    let count = numbers.len() as f64;
    let mean = FloatSum::of(numbers.iter().map(|number| number / count));
    (FloatSum::of(numbers.iter().map(|number| (number - mean) * (number - mean))) / (count - 1.0))
        .sqrt()
}

/// The results of some groups. The others' are absent.
pub(super) fn finite_results(
    aggregate: Aggregate,
    results: Vec<f64>,
    groups: Selection,
    count: usize,
) -> ExecResult<Vector> {
    if !results.iter().all(|result| result.is_finite()) {
        return Err(too_large(aggregate, &Type::Float));
    }
    Vector::scattered(vec![(groups, Vector::floats(results))], count)
}
