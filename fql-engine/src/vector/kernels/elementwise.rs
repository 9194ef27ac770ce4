//! Loops that apply a fallible function to each row without a branch.
//!
//! The function gives its result and whether it failed, as `i64::overflowing_add` does. The flags
//! are combined and looked at once, after the loop, which lets the compiler vectorise it.

use arrow_buffer::{ArrowNativeType, ScalarBuffer};

/// The function's results, unless any failed.
#[inline]
pub fn map<T: Copy, U: ArrowNativeType>(
    values: &[T],
    function: impl Fn(T) -> (U, bool),
) -> Option<ScalarBuffer<U>> {
    collect_unless_failed(values.iter().map(|value| function(*value)))
}

/// The same for pairs. A side of one row is a constant, and stands for all rows.
#[inline]
pub fn zip<T: Copy, U: ArrowNativeType>(
    a: &[T],
    b: &[T],
    function: impl Fn(T, T) -> (U, bool),
) -> Option<ScalarBuffer<U>> {
    match (a, b) {
        (_, &[b]) => map(a, |a| function(a, b)),
        (&[a], _) => map(b, |b| function(a, b)),
        _ => collect_unless_failed(a.iter().zip(b).map(|(a, b)| function(*a, *b))),
    }
}

/// A result that can't have failed.
#[inline]
pub fn ok<T>(result: T) -> (T, bool) {
    (result, false)
}

/// A float that has failed if it is infinite or not a number.
#[inline]
pub fn finite(number: f64) -> (f64, bool) {
    (number, !number.is_finite())
}

#[inline]
fn collect_unless_failed<U: ArrowNativeType>(
    results: impl ExactSizeIterator<Item = (U, bool)>,
) -> Option<ScalarBuffer<U>> {
    let mut values = vec![U::default(); results.len()];
    let mut any_failed = false;
    for (place, (value, failed)) in values.iter_mut().zip(results) {
        *place = value;
        any_failed |= failed;
    }
    (!any_failed).then(|| values.into())
}
