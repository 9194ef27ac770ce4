//! Comparing vectors row by row, in the order of values. Absent equals absent, and comes last.

use std::cmp::Ordering;

use fql_core::ir::Comparison;
use fql_core::types::ScalarType;
use fql_core::value::{Decimal, Value};

use crate::error::ExecResult;
use crate::vector::data::{Data, NONE, Selection, Vector, scale_of};

/// The integers from `low` to `high`, both included. Any comparison of integers with a constant
/// becomes one, so they all share one loop, and a lower and an upper bound are tested together.
#[derive(Clone, Copy)]
pub struct Interval {
    low: i128,
    high: i128,
}

impl Interval {
    /// The integers of this type that compare so with `bound`. `!=` has no interval.
    pub fn of(comparison: Comparison, bound: &Value, ty: ScalarType) -> Option<Interval> {
        let Rounded { floor, ceiling } = Rounded::to_type(bound, ty)?;
        let (low, high) = match comparison {
            // This is empty where the bound lies between two integers.
            Comparison::Eq => (ceiling, floor),
            Comparison::Lt => (i128::MIN, ceiling.saturating_sub(1)),
            Comparison::Le => (i128::MIN, floor),
            Comparison::Gt => (floor.saturating_add(1), i128::MAX),
            Comparison::Ge => (ceiling, i128::MAX),
            Comparison::Ne => return None,
        };
        Some(Interval { low, high })
    }

    pub fn intersect(self, other: Interval) -> Interval {
        Interval { low: self.low.max(other.low), high: self.high.min(other.high) }
    }

    /// The positions of the numbers within it.
    pub fn select(self, numbers: &[i64]) -> Selection {
        let low = self.low.max(i64::MIN.into());
        let high = self.high.min(i64::MAX.into());
        if low > high {
            return Selection::empty();
        }

        // A number below `low` wraps around to a large one, so one comparison tests both ends.
        let span = (high - low) as u64;
        let low = low as i64;
        Selection::of_mask(numbers.iter().map(|number| number.wrapping_sub(low) as u64 <= span))
    }
}

/// The nearest integers of some type below and above a value. They differ only for a decimal with
/// more digits than the type has.
struct Rounded {
    floor: i128,
    ceiling: i128,
}

impl Rounded {
    fn exact(integer: i128) -> Rounded {
        Rounded { floor: integer, ceiling: integer }
    }

    fn to_type(value: &Value, ty: ScalarType) -> Option<Rounded> {
        match (value, scale_of(ty)) {
            (Value::Decimal(decimal), Some(scale)) => Some(Rounded::to_scale(*decimal, scale)),
            (Value::Int(number), Some(scale)) => {
                Some(Rounded::to_scale(Decimal::from(*number), scale))
            }
            _ if value.scalar_type() == Some(ty) => Some(Rounded::exact(value.to_int()?.into())),
            _ => None,
        }
    }

    fn to_scale(decimal: Decimal, scale: u8) -> Rounded {
        if let Some(more_digits) = scale.checked_sub(decimal.scale) {
            return Rounded::exact(decimal.units.saturating_mul(Decimal::pow10(more_digits)));
        }
        let divisor = Decimal::pow10(decimal.scale - scale);
        Rounded {
            floor: decimal.units.div_euclid(divisor),
            ceiling: -(-decimal.units).div_euclid(divisor),
        }
    }
}

/// The rows in which the comparison holds.
pub fn select(comparison: Comparison, a: &Vector, b: &Vector) -> ExecResult<Selection> {
    match (a.constant(), b.constant()) {
        (Some(left), Some(right)) => {
            let holds = comparison.holds(left.value(0)?.cmp(&right.value(0)?));
            let kept = if holds { a.len() } else { 0 };
            return Ok(Selection::all(kept));
        }
        (Some(_), None) => return select(comparison.flipped(), b, a),
        (None, Some(bound)) => {
            if let Some(rows) = select_by_constant(comparison, a, &bound.value(0)?)? {
                return Ok(rows);
            }
        }
        (None, None) => {}
    }

    if let (Data::Ints(a, a_type), Data::Ints(b, b_type)) = (a.flat()?, b.flat()?)
        && a_type == b_type
    {
        return Ok(select_ints(comparison, a, b));
    }
    Ok(Selection::of_mask(orderings(a, b)?.into_iter().map(branchless(comparison))))
}

fn select_ints(comparison: Comparison, a: &[i64], b: &[i64]) -> Selection {
    let pairs = a.iter().zip(b);
    match comparison {
        Comparison::Eq => Selection::of_mask(pairs.map(|(a, b)| a == b)),
        Comparison::Ne => Selection::of_mask(pairs.map(|(a, b)| a != b)),
        Comparison::Lt => Selection::of_mask(pairs.map(|(a, b)| a < b)),
        Comparison::Le => Selection::of_mask(pairs.map(|(a, b)| a <= b)),
        Comparison::Gt => Selection::of_mask(pairs.map(|(a, b)| a > b)),
        Comparison::Ge => Selection::of_mask(pairs.map(|(a, b)| a >= b)),
    }
}

/// [`Comparison::holds`] as a look-up in a table.
fn branchless(comparison: Comparison) -> impl Fn(Ordering) -> bool + Copy {
    let table = [Ordering::Less, Ordering::Equal, Ordering::Greater]
        .map(|ordering| comparison.holds(ordering));
    move |ordering| table[(ordering as i8 + 1) as usize]
}

/// The rows whose value compares so with `bound`, if there is a kernel for that.
fn select_by_constant(
    comparison: Comparison,
    values: &Vector,
    bound: &Value,
) -> ExecResult<Option<Selection>> {
    let holds = branchless(comparison);
    let rows = match (values.flat()?, bound) {
        (Data::Ints(numbers, ty), _) => {
            return Ok(select_ints_by_constant(comparison, numbers, *ty, bound));
        }
        (Data::Floats(numbers), Value::Float(bound)) => {
            Selection::of_mask(numbers.iter().map(|number| holds(float_order(*number, *bound))))
        }
        (Data::Text(text), Value::String(bound)) => {
            let bound = bound.as_bytes();
            // A test for equality stops at once at strings of another length.
            let wants_equal = comparison == Comparison::Eq;
            match comparison {
                Comparison::Eq | Comparison::Ne => {
                    text.select(|string| (string == bound) == wants_equal)
                }
                _ => text.select(|string| holds(string.cmp(bound))),
            }
        }
        // No absent row passes, so only the others need comparing.
        (Data::Optional { .. }, _) if !comparison.holds(Value::Absent.cmp(bound)) => {
            let (rows, present) = values.present()?;
            if present.is_empty() {
                return Ok(Some(rows));
            }
            let bounds = Vector::of_value(bound)?.repeated(present.len());
            rows.pick(&select(comparison, &present, &bounds)?)
        }
        _ => return Ok(None),
    };
    Ok(Some(rows))
}

fn select_ints_by_constant(
    comparison: Comparison,
    numbers: &[i64],
    ty: ScalarType,
    bound: &Value,
) -> Option<Selection> {
    if comparison == Comparison::Ne {
        let equal = Interval::of(Comparison::Eq, bound, ty)?.select(numbers);
        return Some(equal.complement(numbers.len()));
    }
    Some(Interval::of(comparison, bound, ty)?.select(numbers))
}

/// A float is never NaN here, and this form takes no branch.
#[inline]
fn float_order(a: f64, b: f64) -> Ordering {
    (a > b).cmp(&(a < b))
}

/// How each row of `a` compares with the same row of `b`.
pub fn orderings(a: &Vector, b: &Vector) -> ExecResult<Vec<Ordering>> {
    match (a.flat()?, b.flat()?) {
        (Data::Ints(a, a_type), Data::Ints(b, b_type)) if a_type == b_type => {
            Ok(pairwise(a, b, |a, b| a.cmp(&b)))
        }
        (Data::Floats(a), Data::Floats(b)) => Ok(pairwise(a, b, float_order)),
        (Data::Text(a), Data::Text(b)) => {
            Ok(a.iter().zip(b.iter()).map(|(a, b)| a.cmp(b)).collect())
        }
        (Data::Optional { .. }, _) | (_, Data::Optional { .. }) => optional_orderings(a, b),
        (Data::Tuple(a_fields), Data::Tuple(b_fields)) => {
            tuple_orderings(a_fields, b_fields, a.len())
        }
        (a_data, b_data) => match decimal_orderings(a_data, b_data) {
            Some(orderings) => Ok(orderings),
            None => Ok(a.values()?.iter().zip(b.values()?).map(|(a, b)| a.cmp(&b)).collect()),
        },
    }
}

fn pairwise<T: Copy>(a: &[T], b: &[T], compare: impl Fn(T, T) -> Ordering) -> Vec<Ordering> {
    a.iter().zip(b).map(|(a, b)| compare(*a, *b)).collect()
}

fn optional_orderings(a: &Vector, b: &Vector) -> ExecResult<Vec<Ordering>> {
    let len = a.len();
    let (a_rows, a_values) = a.present()?;
    let (b_rows, b_values) = b.present()?;
    let a_slots = a_rows.inverse(len);
    let b_slots = b_rows.inverse(len);

    // This settles the rows in which either side is absent.
    let mut results = pairwise(&a_slots, &b_slots, |a, b| (a == NONE).cmp(&(b == NONE)));

    let both_present = Selection::matching(len, |row| a_slots[row] != NONE && b_slots[row] != NONE);
    let a_values = a_values.pick(&both_present.gather_from(&a_slots).into());
    let b_values = b_values.pick(&both_present.gather_from(&b_slots).into());
    for (&row, ordering) in both_present.positions().iter().zip(orderings(&a_values, &b_values)?) {
        results[row as usize] = ordering;
    }
    Ok(results)
}

fn tuple_orderings(
    a_fields: &[Vector],
    b_fields: &[Vector],
    len: usize,
) -> ExecResult<Vec<Ordering>> {
    let mut results = vec![Ordering::Equal; len];
    for (a, b) in a_fields.iter().zip(b_fields) {
        let by_field = fql_core::grow(|| orderings(a, b))?;
        for (result, by_field) in results.iter_mut().zip(by_field) {
            *result = result.then(by_field);
        }
    }
    Ok(results)
}

/// For exact numbers that differ in scale or in width.
fn decimal_orderings(a: &Data, b: &Data) -> Option<Vec<Ordering>> {
    let a_scale = a.scale()?;
    let b_scale = b.scale()?;
    Some(pairwise(&a.widened()?, &b.widened()?, |a, b| {
        Decimal { units: a, scale: a_scale }.cmp(&Decimal { units: b, scale: b_scale })
    }))
}

/// The rows, from the second on, whose value is that of the row before.
pub fn equal_to_previous(values: &Vector) -> ExecResult<Selection> {
    if values.len() < 2 {
        return Ok(Selection::empty());
    }

    let values = values.materialised()?;
    let earlier = Selection::range(0, values.len() - 1);
    let later = Selection::range(1, values.len() - 1);
    let equal = select(Comparison::Eq, &values.pick(&earlier), &values.pick(&later))?;
    Ok(later.pick(&equal))
}
