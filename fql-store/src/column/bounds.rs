use crate::data::{ColumnType, Datum, tuple};
use crate::error::Result;

/// Longer strings are cut short, which keeps directories small.
const LONGEST: usize = 48;

/// Encloses a column's present values. `Absent` sorts last, so as `high` it sets no limit,
/// and as `low` it says that no value is present.
#[derive(Clone, Debug)]
pub struct Bounds {
    pub low: Datum,
    pub high: Datum,
}

impl Bounds {
    pub const EMPTY: Self = Self { low: Datum::Absent, high: Datum::Absent };

    /// The bounds of values that lie between the least and the greatest of `values`.
    pub fn of(values: impl Iterator<Item = Datum>) -> Self {
        let points = values.map(|value| Self { low: value.clone(), high: value });
        let Self { low, high } = points.fold(Self::EMPTY, Self::union);
        Self { low: shorten(low, false), high: shorten(high, true) }
    }

    pub fn union(self, other: Self) -> Self {
        match (self.low.is_absent(), other.low.is_absent()) {
            (true, _) => other,
            (_, true) => self,
            _ => Self { low: self.low.min(other.low), high: self.high.max(other.high) },
        }
    }

    pub fn known(self) -> Option<(Datum, Datum)> {
        (!self.high.is_absent()).then_some((self.low, self.high))
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        tuple::put(out, &self.low);
        tuple::put(out, &self.high);
    }

    pub fn read(ty: ColumnType, bytes: &mut &[u8]) -> Result<Self> {
        Ok(Self { low: tuple::next(ty, bytes)?, high: tuple::next(ty, bytes)? })
    }
}

/// A short value that is not above `value`, or with `upward` not below it.
fn shorten(value: Datum, upward: bool) -> Datum {
    match value {
        Datum::Text(text) if text.len() > LONGEST => {
            let (kept, rest) = text.split_at(text.floor_char_boundary(LONGEST - 4));
            match upward {
                false => Datum::Text(kept.into()),
                true if rest.starts_with(char::MAX) => Datum::Absent,
                true => Datum::Text(format!("{kept}{}", char::MAX).into()),
            }
        }
        Datum::Bytes(bytes) if bytes.len() > LONGEST => match upward {
            false => Datum::Bytes(bytes[..LONGEST].into()),
            true => Datum::Absent,
        },
        short => short,
    }
}
