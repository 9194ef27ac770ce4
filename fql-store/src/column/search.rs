//! Binary search over rows that can only be read one by one.

use std::cmp::Ordering;
use std::ops::Range;

use crate::data::Datum;
use crate::error::Result;

/// Where a key, or the first key with some prefix, is or would be.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Slot {
    pub row: usize,
    pub found: bool,
}

/// The first of `rows` that is not `before`.
#[inline]
pub fn partition_point(
    rows: Range<usize>,
    before: impl Fn(usize) -> Result<bool>,
) -> Result<usize> {
    let mut start = rows.start;
    let mut len = rows.len();
    if len == 0 {
        return Ok(start);
    }
    while len > 1 {
        let middle = start + len / 2;
        start = std::hint::select_unpredictable(before(middle)?, middle, start);
        len -= len / 2;
    }
    Ok(start + usize::from(before(start)?))
}

#[inline]
pub fn equal_range(
    rows: Range<usize>,
    compare: impl Fn(usize) -> Result<Ordering>,
) -> Result<Range<usize>> {
    let start = partition_point(rows.clone(), |row| Ok(compare(row)?.is_lt()))?;
    // Runs of equal values are mostly short, so their end is sought from their start.
    let mut equal = start;
    let mut probe = start;
    while probe < rows.end && compare(probe)?.is_eq() {
        equal = probe + 1;
        probe += equal - start;
    }
    let end = partition_point(equal..probe.min(rows.end), |row| Ok(compare(row)?.is_eq()))?;
    Ok(start..end)
}

/// Finds `prefix` among `len` rows in key order, one column after another.
#[inline]
pub fn locate(
    len: usize,
    prefix: &[Datum],
    narrow: impl Fn(usize, Range<usize>, &Datum) -> Result<Range<usize>>,
) -> Result<Slot> {
    let mut rows = 0..len;
    for (column, value) in prefix.iter().enumerate() {
        if rows.is_empty() {
            break;
        }
        rows = narrow(column, rows, value)?;
    }
    Ok(Slot { row: rows.start, found: !rows.is_empty() })
}
