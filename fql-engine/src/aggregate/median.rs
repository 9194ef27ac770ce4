//! Medians by selection, in linear time. They reorder their numbers, of which there must be some.

use std::cmp::Ordering;

use super::{BoundAggregate, ExactSum, State};

pub(crate) fn float_median(numbers: &mut [f64]) -> f64 {
    let [below, above] = middle_pair(numbers, f64::total_cmp);
    below.midpoint(above)
}

/// The float nearest to the median of ints or decimals, given their units.
pub(crate) fn exact_median<T>(units: &mut [T], aggregate: BoundAggregate) -> f64
where
    T: Copy + Ord + Into<i128>,
{
    let mut sum = ExactSum::default();
    for middle in middle_pair(units, T::cmp) {
        sum.add(middle.into());
    }
    sum.mean(2, aggregate)
}

/// The two numbers in the middle, which for an odd count are the same one.
fn middle_pair<T: Copy>(numbers: &mut [T], order: impl Fn(&T, &T) -> Ordering) -> [T; 2] {
    let count = numbers.len();
    let (lower_half, &mut above, _) = numbers.select_nth_unstable_by(count / 2, &order);
    if !count.is_multiple_of(2) {
        return [above, above];
    }

    let below = lower_half.iter().copied().max_by(&order).unwrap_or(above);
    [below, above]
}
