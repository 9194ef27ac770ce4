//! The equality and the hash that agree with the total order of values, and the order of decimals.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use super::{Decimal, Physical, Value};
use crate::types::ScalarType;

/// Orders values of different types. Well-typed programs rely only on absent being last.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank {
    Scalar(ScalarType),
    Tuple,
    List,
    Absent,
}

impl Value {
    pub(super) fn rank(&self) -> Rank {
        match self {
            Value::Tuple(_) => Rank::Tuple,
            Value::List(_) => Rank::List,
            _ => self.scalar_type().map_or(Rank::Absent, Rank::Scalar),
        }
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Value) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Value) -> bool {
        // These can tell from their lengths that they differ.
        match (self, other) {
            (Value::String(a), Value::String(b)) => a == b,
            (Value::Tuple(a), Value::Tuple(b)) => a == b,
            (Value::List(a), Value::List(b)) => a == b,
            _ => self.cmp(other).is_eq(),
        }
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        /// Not nothing, or tuples with the same values in other places would hash alike.
        const ABSENT: u8 = 9;

        match self.physical() {
            Physical::Absent => state.write_u8(ABSENT),
            Physical::Bool(truth) => truth.hash(state),
            Physical::Int(number) => number.hash(state),
            Physical::Decimal(decimal) => decimal.hash(state),
            Physical::Float(number) => unsign_zero(number).to_bits().hash(state),
            Physical::Text(text) => text.hash(state),
            Physical::Tuple(parts) | Physical::List(parts) => parts.hash(state),
        }
    }
}

/// Turns -0.0 into 0.0, and keeps every other float.
pub(super) fn unsign_zero(value: f64) -> f64 {
    value + 0.0
}

impl Ord for Decimal {
    fn cmp(&self, other: &Decimal) -> Ordering {
        match self.scale.cmp(&other.scale) {
            Ordering::Equal => self.units.cmp(&other.units),
            Ordering::Greater => other.cmp(self).reverse(),
            Ordering::Less => {
                // What saturates has 39 digits, so it is still beyond the other.
                let factor = Decimal::pow10(other.scale - self.scale);
                self.units.saturating_mul(factor).cmp(&other.units)
            }
        }
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Decimal) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Decimal {
    fn eq(&self, other: &Decimal) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Decimal {}

/// Trailing zeros don't count, and a whole number hashes as the int that it equals.
impl Hash for Decimal {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let Decimal { units, scale } = self.trimmed();
        match i64::try_from(units) {
            Ok(units) => units.hash(state),
            Err(_) => units.hash(state),
        }
        if scale > 0 {
            scale.hash(state);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::hash::{BuildHasher, RandomState};

    use super::*;

    fn decimal(text: &str) -> Value {
        Value::Decimal(Decimal::parse(text).unwrap())
    }

    fn assert_ascending(values: &[Value]) {
        for (i, a) in values.iter().enumerate() {
            for (j, b) in values.iter().enumerate() {
                assert_eq!(a.cmp(b), i.cmp(&j), "{a:?} and {b:?}");
                assert_eq!(a == b, i == j, "{a:?} and {b:?}");
            }
        }
    }

    #[test]
    fn numbers_order_by_value_whatever_their_scales() {
        let nines = "9".repeat(38);
        assert_ascending(&[
            decimal(&format!("-{nines}")),
            Value::Int(i64::MIN),
            decimal(&format!("-0.{nines}")),
            Value::Int(0),
            decimal("0.5"),
            decimal(&format!("0.{nines}")),
            Value::Int(2),
            decimal(&nines),
            Value::Absent,
        ]);
    }

    #[test]
    fn types_with_one_representation_have_different_values() {
        assert_ascending(&[Value::Int(1), Value::Date(1), Value::Timestamp(1), Value::Duration(1)]);
    }

    #[test]
    fn strings_order_by_code_point() {
        assert_ascending(&["", "Z", "a", "é", "\u{ffff}", "😀"].map(Value::string));
    }

    #[test]
    fn absent_is_last_inside_lists_and_tuples() {
        let rows = [vec![], vec![Value::Int(1)], vec![Value::Int(1); 2], vec![Value::Absent]];
        assert_ascending(&rows.clone().map(Value::list));
        assert_ascending(&rows.map(Value::tuple));
    }

    #[test]
    fn equal_values_hash_alike() {
        let hasher = RandomState::new();
        for (a, b) in [
            (Value::Float(0.0), Value::Float(-0.0)),
            (decimal("1.5"), decimal("1.500000000000000000000000000000")),
            (decimal("-20.00"), Value::Int(-20)),
            (decimal("0.000"), Value::Int(0)),
            (decimal("100000000000000000000"), decimal("100000000000000000000.0")),
        ] {
            assert_eq!(a, b);
            assert_eq!(hasher.hash_one(&a), hasher.hash_one(&b), "{a:?} and {b:?}");
        }
    }
}
