use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use smol_str::SmolStr;

use super::ColumnType;

/// One stored value. `Absent` sorts last, `-0.0` equals `0.0`, and NaN is above every number.
#[derive(Clone, Debug)]
pub enum Datum {
    Absent,
    Bool(bool),
    Int(i64),
    Wide(i128),
    Float(f64),
    Text(SmolStr),
    Bytes(Arc<[u8]>),
}

impl Datum {
    pub fn is_absent(&self) -> bool {
        matches!(self, Self::Absent)
    }

    /// `None` for `Absent`, which fits every column.
    pub fn column_type(&self) -> Option<ColumnType> {
        Some(match self {
            Self::Absent => return None,
            Self::Bool(_) => ColumnType::Bool,
            Self::Int(_) => ColumnType::Int,
            Self::Wide(_) => ColumnType::Wide,
            Self::Float(_) => ColumnType::Float,
            Self::Text(_) => ColumnType::Text,
            Self::Bytes(_) => ColumnType::Bytes,
        })
    }

    pub(crate) fn as_bytes(&self) -> Option<&[u8]> {
        match self {
            Self::Text(text) => Some(text.as_bytes()),
            Self::Bytes(bytes) => Some(bytes),
            _ => None,
        }
    }

    /// A `Text` or a `Bytes`, from stored bytes.
    pub(crate) fn from_bytes(ty: ColumnType, bytes: &[u8]) -> crate::Result<Self> {
        if ty == ColumnType::Bytes {
            return Ok(Self::Bytes(bytes.into()));
        }
        let text = str::from_utf8(bytes);
        let text = text.map_err(|_| crate::StoreError::corrupt("a text is not UTF-8"))?;
        Ok(Self::Text(text.into()))
    }
}

/// The one float that stands for all those equal to `value`.
pub(crate) fn canonical(value: f64) -> f64 {
    if value.is_nan() {
        f64::from_bits(0x7FF8 << 48)
    } else {
        value + 0.0
    }
}

impl Ord for Datum {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Bool(a), Self::Bool(b)) => a.cmp(b),
            (Self::Int(a), Self::Int(b)) => a.cmp(b),
            (Self::Wide(a), Self::Wide(b)) => a.cmp(b),
            (Self::Float(a), Self::Float(b)) => canonical(*a).total_cmp(&canonical(*b)),
            (Self::Text(a), Self::Text(b)) => a.cmp(b),
            (Self::Bytes(a), Self::Bytes(b)) => a.cmp(b),
            _ => {
                let rank = |datum: &Self| datum.column_type().map_or(u8::MAX, |ty| ty as u8);
                rank(self).cmp(&rank(other))
            }
        }
    }
}

impl PartialOrd for Datum {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Datum {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Datum {}

impl fmt::Display for Datum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Absent => f.write_str("absent"),
            Self::Bool(value) => value.fmt(f),
            Self::Int(value) => value.fmt(f),
            Self::Wide(value) => value.fmt(f),
            Self::Float(value) => write!(f, "{value:?}"),
            Self::Text(value) => write!(f, "{value:?}"),
            Self::Bytes(value) => write!(f, "b\"{}\"", value.escape_ascii()),
        }
    }
}
