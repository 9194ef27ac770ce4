//! Comparing vectors row by row, in the order of values.

use std::cmp::Ordering;

use fql_core::ir::Comparison;
use fql_core::value::{Decimal, Value};

use crate::error::ExecResult;
use crate::vector::data::{Data, Selection, Unit, Vector};

/// The integers from `low` to `high`, both included.
#[derive(Clone, Copy)]
pub struct Interval {
    low: i128,
    high: i128,
}

impl Interval {
    /// The integers of this unit that compare so with `bound`. `!=` has no interval.
    pub fn of(comparison: Comparison, bound: &Value, unit: Unit) -> Option<Interval> {
        let (floor, ceiling) = match (bound, unit) {
            (Value::Decimal(_) | Value::Int(_), Unit::Decimal(_) | Unit::Int) => {
                let scale = if let Unit::Decimal(scale) = unit { scale } else { 0 };
                let bound = if let Value::Decimal(decimal) = bound {
                    *decimal
                } else {
                    Decimal::from(bound.as_int()?)
                };
                match scale.checked_sub(bound.scale) {
                    Some(more) => [bound.units.saturating_mul(Decimal::pow10(more)); 2].into(),
                    None => {
                        let factor = Decimal::pow10(bound.scale - scale);
                        (bound.units.div_euclid(factor), -(-bound.units).div_euclid(factor))
                    }
                }
            }
            _ => [i128::from(Unit::split(bound).filter(|(_, own)| *own == unit)?.0); 2].into(),
        };

        let (low, high) = match comparison {
            Comparison::Eq => (ceiling, floor),
            Comparison::Lt => (i128::MIN, ceiling.saturating_sub(1)),
            Comparison::Le => (i128::MIN, floor),
            Comparison::Gt => (floor.saturating_add(1), i128::MAX),
            Comparison::Ge => (ceiling, i128::MAX),
            Comparison::Ne => return None,
        };

        Some(Interval { low, high })
    }

    pub fn and(self, other: Interval) -> Interval {
        Interval { low: self.low.max(other.low), high: self.high.min(other.high) }
    }

    pub fn select(self, numbers: &[i64]) -> Selection {
        let low = self.low.max(i64::MIN.into());
        let high = self.high.min(i64::MAX.into());
        if low > high {
            return Selection::all(0);
        }
        let (low, span) = (low as i64, (high - low) as u64);
        Selection::of_mask(numbers.iter().map(|number| number.wrapping_sub(low) as u64 <= span))
    }
}

/// The rows in which the comparison holds.
pub fn select(comparison: Comparison, a: &Vector, b: &Vector) -> ExecResult<Selection> {
    let len = a.len();
    match (a.constant(), b.constant()) {
        (Some(a), Some(b)) => {
            return Ok(Selection::all(if comparison.holds(a.value(0)?.cmp(&b.value(0)?)) {
                len
            } else {
                0
            }));
        }
        (Some(_), None) => return select(comparison.flipped(), b, a),
        (None, Some(bound)) => {
            if let Some(rows) = select_by_constant(comparison, a, &bound.value(0)?)? {
                return Ok(rows);
            }
        }
        (None, None) => {}
    }

    let holds = accepted(comparison);
    Ok(match (a.flat()?, b.flat()?) {
        (Data::Ints(a, unit), Data::Ints(b, other)) if unit == other => {
            let pairs = a.iter().zip(b.iter());
            match comparison {
                Comparison::Eq => Selection::of_mask(pairs.map(|(a, b)| a == b)),
                Comparison::Ne => Selection::of_mask(pairs.map(|(a, b)| a != b)),
                Comparison::Lt => Selection::of_mask(pairs.map(|(a, b)| a < b)),
                Comparison::Le => Selection::of_mask(pairs.map(|(a, b)| a <= b)),
                Comparison::Gt => Selection::of_mask(pairs.map(|(a, b)| a > b)),
                Comparison::Ge => Selection::of_mask(pairs.map(|(a, b)| a >= b)),
            }
        }
        _ => Selection::of_mask(orderings(a, b)?.into_iter().map(holds)),
    })
}

/// The comparison as a test that takes no branch.
fn accepted(comparison: Comparison) -> impl Fn(Ordering) -> bool + Copy {
    let table = [Ordering::Less, Ordering::Equal, Ordering::Greater]
        .map(|ordering| comparison.holds(ordering));
    move |ordering| table[(ordering as i8 + 1) as usize]
}

fn select_by_constant(
    comparison: Comparison,
    values: &Vector,
    bound: &Value,
) -> ExecResult<Option<Selection>> {
    let holds = accepted(comparison);
    Ok(match (values.flat()?, bound) {
        (Data::Ints(numbers, unit), _) => match comparison {
            Comparison::Ne => Interval::of(Comparison::Eq, bound, *unit)
                .map(|equal| equal.select(numbers).complement(numbers.len())),
            _ => Interval::of(comparison, bound, *unit).map(|interval| interval.select(numbers)),
        },
        (Data::Floats(numbers), Value::Float(bound)) => Some(Selection::of_mask(
            numbers.iter().map(|number| holds(float_order(*number, *bound))),
        )),
        (Data::Text(text), Value::String(bound)) => {
            let bound = bound.as_bytes();
            let wants_equal = comparison == Comparison::Eq;
            Some(match comparison {
                Comparison::Eq | Comparison::Ne => {
                    text.select(|string| (string == bound) == wants_equal)
                }
                _ => text.select(|string| holds(string.cmp(bound))),
            })
        }
        (Data::Optional { .. }, _) if !comparison.holds(Value::Absent.cmp(bound)) => {
            let (rows, present) = values.present()?;
            Some(match present.is_empty() {
                true => rows,
                false => rows.pick(&select(
                    comparison,
                    &present,
                    &Vector::of_value(bound)?.repeated(present.len()),
                )?),
            })
        }
        _ => None,
    })
}

#[inline]
fn float_order(a: f64, b: f64) -> Ordering {
    (a > b).cmp(&(a < b))
}

pub fn orderings(a: &Vector, b: &Vector) -> ExecResult<Vec<Ordering>> {
    fn each<T: Copy>(a: &[T], b: &[T], compare: impl Fn(T, T) -> Ordering) -> Vec<Ordering> {
        a.iter().zip(b).map(|(a, b)| compare(*a, *b)).collect()
    }

    let len = a.len();
    Ok(match (a.flat()?, b.flat()?) {
        (Data::Ints(a, unit), Data::Ints(b, other)) if unit == other => {
            each(a, b, |a, b| a.cmp(&b))
        }
        (Data::Floats(a), Data::Floats(b)) => each(a, b, float_order),
        (Data::Text(a), Data::Text(b)) => a.iter().zip(b.iter()).map(|(a, b)| a.cmp(b)).collect(),
        (Data::Optional { .. }, _) | (_, Data::Optional { .. }) => {
            let (in_a, a) = a.present()?;
            let (in_b, b) = b.present()?;
            let in_a = in_a.inverse(len);
            let in_b = in_b.inverse(len);
            let is_absent = |slot: u32| slot == crate::vector::data::NONE;
            let mut result = each(&in_a, &in_b, |a, b| is_absent(a).cmp(&is_absent(b)));
            let both =
                Selection::matching(len, |row| !is_absent(in_a[row]) && !is_absent(in_b[row]));
            let inner = orderings(
                &a.pick(&both.gather_from(&in_a).into()),
                &b.pick(&both.gather_from(&in_b).into()),
            )?;
            for (&row, ordering) in both.positions().iter().zip(inner) {
                result[row as usize] = ordering;
            }
            result
        }
        (Data::Tuple(a), Data::Tuple(b)) => {
            let mut result = vec![Ordering::Equal; len];
            for (a, b) in a.iter().zip(b) {
                let later = fql_core::grow(|| orderings(a, b))?;
                for (ordering, later) in result.iter_mut().zip(later) {
                    *ordering = ordering.then(later);
                }
            }
            result
        }
        (x, y) => match (x.scale().zip(x.widened()), y.scale().zip(y.widened())) {
            (Some((scale, a)), Some((other, b))) => each(&a, &b, |a, b| {
                Decimal { units: a, scale }.cmp(&Decimal { units: b, scale: other })
            }),
            _ => a.values()?.iter().zip(b.values()?).map(|(a, b)| a.cmp(&b)).collect(),
        },
    })
}

/// The rows, from the second on, whose value is that of the row before.
pub fn equal_to_previous(values: &Vector) -> ExecResult<Selection> {
    let Some(pairs) = values.len().checked_sub(1).filter(|pairs| *pairs > 0) else {
        return Ok(Selection::all(0));
    };
    let values = values.materialised()?;
    let later = Selection::range(1, pairs);
    Ok(later.pick(&select(
        Comparison::Eq,
        &values.pick(&Selection::all(pairs)),
        &values.pick(&later),
    )?))
}
