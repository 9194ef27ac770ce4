//! The total order of values, and the equality and hash that agree with it.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::{Decimal, Value};

impl Value {
    /// Orders the kinds of value. Well-typed programs rely only on absent being last.
    fn rank(&self) -> u8 {
        match self {
            Value::Bool(_) => 0,
            Value::Int(_) | Value::Decimal(_) => 1,
            Value::Float(_) => 2,
            Value::String(_) => 3,
            Value::Date(_) => 4,
            Value::Timestamp(_) => 5,
            Value::Duration(_) => 6,
            Value::Tuple(_) => 7,
            Value::List(_) => 8,
            Value::Absent => 9,
        }
    }
}

impl Ord for Value {
    fn cmp(&self, other: &Value) -> Ordering {
        match (self, other) {
            (Value::Bool(a), Value::Bool(b)) => a.cmp(b),
            (Value::Int(a), Value::Int(b))
            | (Value::Timestamp(a), Value::Timestamp(b))
            | (Value::Duration(a), Value::Duration(b)) => a.cmp(b),
            (Value::Float(a), Value::Float(b)) => unsign_zero(*a).total_cmp(&unsign_zero(*b)),
            (Value::Decimal(a), Value::Decimal(b)) => a.cmp(b),
            (Value::Int(a), Value::Decimal(b)) => Decimal::from(*a).cmp(b),
            (Value::Decimal(a), Value::Int(b)) => a.cmp(&Decimal::from(*b)),
            // UTF-8's byte order is the order of code points.
            (Value::String(a), Value::String(b)) => a.cmp(b),
            (Value::Date(a), Value::Date(b)) => a.cmp(b),
            (Value::List(a), Value::List(b)) if Arc::ptr_eq(a, b) => Ordering::Equal,
            (Value::Tuple(a), Value::Tuple(b)) => a.cmp(b),
            (Value::List(a), Value::List(b)) => a.cmp(b),
            _ => self.rank().cmp(&other.rank()),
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
        match self {
            Value::Absent => state.write_u8(self.rank()),
            Value::Bool(value) => value.hash(state),
            Value::Int(n) | Value::Timestamp(n) | Value::Duration(n) => n.hash(state),
            Value::Float(value) => unsign_zero(*value).to_bits().hash(state),
            Value::Decimal(value) => value.hash(state),
            Value::String(text) => text.hash(state),
            Value::Date(days) => days.hash(state),
            Value::Tuple(fields) => fields.hash(state),
            Value::List(items) => items.hash(state),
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
