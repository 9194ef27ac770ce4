//! Finding rows by their first key parts, for many keys at once.

use std::sync::OnceLock;

use fql_store::Datum;

use super::StoredTable;
use crate::error::ExecResult;
use crate::vector::data::{Data, Selection, Unit, Vector};
use crate::vector::kernels::compare::orderings;

/// For each key, its first row and how many it has.
pub struct Spans {
    pub starts: Vec<u32>,
    pub lens: Vec<u32>,
}

/// Finds rows by a first key part that is an integer.
pub(super) struct KeyIndex {
    /// Each part's first and last value.
    firsts: Vec<i64>,
    lasts: Vec<i64>,
    /// Whether the keys count up without gaps, so that a key is a position.
    is_dense: bool,
    parts: Vec<OnceLock<ExecResult<PartIndex>>>,
}

/// The distinct values of one part, and where the rows of each start.
struct PartIndex {
    values: Distinct,
    /// With the part's length at the end.
    starts: Vec<u16>,
}

enum Distinct {
    Gapless,
    /// A bit for each value from the first on. Each word comes with the count of the bits before it.
    Bits(Vec<(u32, u32)>),
    Sorted(Vec<i64>),
}

impl StoredTable {
    fn key_index(&self) -> Option<&KeyIndex> {
        let build = || {
            let int = |key: &[Datum]| {
                if let Some(Datum::Int(number)) = key.first() {
                    Some(*number)
                } else {
                    None
                }
            };

            let parts = &self.layout.parts;
            let firsts: Vec<i64> = parts
                .iter()
                .map(|part| int(part.first_key()))
                .collect::<Option<_>>()?;
            let lasts: Vec<i64> =
                parts.iter().map(|part| int(part.last_key())).collect::<Option<_>>()?;
            let is_dense = self.table.schema().key_len == 1
                && lasts.last()?.abs_diff(*firsts.first()?) == self.len() as u64 - 1;
            (!parts.is_empty()).then(|| KeyIndex {
                firsts,
                lasts,
                is_dense,
                parts: parts.iter().map(|_| OnceLock::new()).collect(),
            })
        };

        self.keys.get_or_init(build).as_ref()
    }

    /// The lowest and the highest value of the first key part, if it is an integer.
    pub fn key_bounds(&self) -> Option<(i64, i64)> {
        self.key_index()
            .map(|index| (index.firsts[0], index.lasts[index.lasts.len() - 1]))
    }

    /// The first key part of each row, which is read only if the keys have gaps.
    pub fn first_key_parts(&self) -> Vector {
        match self.key_index().filter(|index| index.is_dense) {
            Some(index) => Vector::sequence(index.firsts[0], self.len(), Unit::Int),
            None => self.column(0).clone(),
        }
    }

    /// The rows whose first key parts have the wanted values, for each of `len` keys.
    pub fn find(&self, wanted: &[Vector], len: usize) -> ExecResult<Spans> {
        let first = wanted.first().map(Vector::flat).transpose()?;
        let (spans, known) = match (self.key_index(), first) {
            (Some(index), Some(Data::Ints(keys, unit)))
                if Unit::of(&self.row.fields()[0].ty) == Some(*unit) =>
            {
                (self.find_ints(index, keys)?, 1)
            }
            (Some(_), Some(Data::Optional { .. })) => return self.find_present(wanted, len),
            _ => (Spans { starts: vec![0; len], lens: vec![self.len() as u32; len] }, 0),
        };
        self.narrowed(spans, wanted, known)
    }

    /// Cuts spans that have the first `known` of the wanted values to those that have all.
    pub fn narrowed(&self, mut spans: Spans, wanted: &[Vector], known: usize) -> ExecResult<Spans> {
        for (part, wanted) in wanted.iter().enumerate().skip(known) {
            self.narrow(&mut spans, part, wanted)?;
        }
        Ok(spans)
    }

    /// No row has an absent key where the last one's is an integer, since absent sorts last.
    fn find_present(&self, wanted: &[Vector], len: usize) -> ExecResult<Spans> {
        let (rows, first) = wanted[0].present()?;
        let wanted: Vec<Vector> = [first]
            .into_iter()
            .chain(wanted[1..].iter().map(|part| part.pick(&rows)))
            .collect();
        let found = self.find(&wanted, rows.len())?;
        let places = rows.inverse(len);
        let spread = |own: &[u32]| {
            places
                .iter()
                .map(|&place| own.get(place as usize).copied().unwrap_or(0))
                .collect()
        };
        Ok(Spans { starts: spread(&found.starts), lens: spread(&found.lens) })
    }

    fn find_ints(&self, index: &KeyIndex, keys: &[i64]) -> ExecResult<Spans> {
        let first = index.firsts[0];
        let rows = self.len() as u64;
        if index.is_dense {
            let offsets = keys.iter().map(|key| key.wrapping_sub(first) as u64);
            let starts = offsets.clone().map(|offset| offset.min(rows) as u32);
            let lens = offsets.map(|offset| u32::from(offset < rows));
            return Ok(Spans { starts: starts.collect(), lens: lens.collect() });
        }

        let mut spans = Spans { starts: vec![0; keys.len()], lens: vec![0; keys.len()] };
        let mut next = 0;
        while let Some(&key) = keys.get(next) {
            let part = index.lasts.partition_point(|&last| last < key);
            if index.firsts.get(part).is_none_or(|&first| key < first) {
                next += 1;
                continue;
            }

            let own = self.part_index(index, part)?;
            let offset = self.layout.starts[part];
            let first = index.firsts[part];
            let last = index.lasts[part];
            let (start, mut len) = own.find(key, first);

            // A value at a part's end may go on in the following parts.
            for following in (part + 1..index.firsts.len())
                .take_while(|&following| index.firsts[following] == key)
            {
                len += match index.lasts[following] == key {
                    true => self.layout.rows_of(following).len() as u32,
                    false => self.part_index(index, following)?.find(key, key).1,
                };
            }

            (spans.starts[next], spans.lens[next]) = (offset + start, len);
            next += 1;

            // Keys often come in order, and then the next ones are in the same part.
            while let Some(&key) = keys.get(next).filter(|&&key| first < key && key < last) {
                let (start, len) = own.find(key, first);
                (spans.starts[next], spans.lens[next]) = (offset + start, len);
                next += 1;
            }
        }

        Ok(spans)
    }

    fn part_index<'a>(&self, index: &'a KeyIndex, part: usize) -> ExecResult<&'a PartIndex> {
        let build = || Ok(PartIndex::new(&self.column(0).pick(&self.part_rows(part)).as_ints()?));
        index.parts[part].get_or_init(build).as_ref().map_err(Clone::clone)
    }

    /// Cuts each span to the rows that have the wanted value in this key part.
    fn narrow(&self, spans: &mut Spans, part: usize, wanted: &Vector) -> ExecResult<()> {
        let ends: Vec<u32> = spans
            .starts
            .iter()
            .zip(&spans.lens)
            .map(|(start, len)| start + len)
            .collect();
        let is_last = part + 1 == self.table.schema().key_len;
        let (starts, is_found) =
            self.search(part, wanted, spans.starts.clone(), ends.clone(), false)?;
        spans.lens = match is_last {
            true => is_found.into_iter().map(u32::from).collect(),
            false => self
                .search(part, wanted, starts.clone(), ends, true)?
                .0
                .iter()
                .zip(&starts)
                .map(|(end, start)| end - start)
                .collect(),
        };

        spans.starts = starts;
        Ok(())
    }

    /// Binary searches in step with each other, for the first row at or, with `beyond`, after the
    /// wanted value. Also says which of them met that value.
    fn search(
        &self,
        part: usize,
        wanted: &Vector,
        mut lows: Vec<u32>,
        mut highs: Vec<u32>,
        beyond: bool,
    ) -> ExecResult<(Vec<u32>, Vec<bool>)> {
        let mut is_found = vec![false; lows.len()];
        loop {
            let open = Selection::of_mask(lows.iter().zip(&highs).map(|(low, high)| low < high));
            if open.is_empty() {
                return Ok((lows, is_found));
            }

            let listed = open.positions();
            let middles: Vec<u32> = listed
                .iter()
                .map(|&key| lows[key as usize].midpoint(highs[key as usize]))
                .collect();
            let orderings =
                orderings(&self.column(part).pick(&middles.clone().into()), &wanted.pick(&open))?;
            for ((&key, middle), ordering) in listed.iter().zip(middles).zip(orderings) {
                let key = key as usize;
                let is_before = ordering.is_lt() | (beyond & ordering.is_eq());
                (lows[key], highs[key]) = std::hint::select_unpredictable(
                    is_before,
                    (middle + 1, highs[key]),
                    (lows[key], middle),
                );
                is_found[key] |= ordering.is_eq();
            }
        }
    }
}

impl PartIndex {
    /// The keys ascend.
    fn new(keys: &[i64]) -> PartIndex {
        let firsts = Selection::matching(keys.len(), |row| row == 0 || keys[row] != keys[row - 1]);
        let distinct = firsts.gather_from(keys);
        let starts = firsts
            .positions()
            .iter()
            .map(|&row| row as u16)
            .chain([keys.len() as u16])
            .collect();
        let words = keys[keys.len() - 1].abs_diff(keys[0]) / 32 + 1;
        if keys[keys.len() - 1].abs_diff(keys[0]) == distinct.len() as u64 - 1 {
            return PartIndex { values: Distinct::Gapless, starts };
        }
        if words > 2 * distinct.len() as u64 {
            return PartIndex { values: Distinct::Sorted(distinct), starts };
        }

        let mut bits = vec![(0u32, 0u32); words as usize];
        for offset in distinct.iter().map(|key| key.abs_diff(keys[0])) {
            bits[(offset / 32) as usize].0 |= 1 << (offset % 32);
        }

        let mut count = 0;
        for (word, before) in &mut bits {
            (*before, count) = (count, count + word.count_ones());
        }
        PartIndex { values: Distinct::Bits(bits), starts }
    }

    /// The first row of a key that lies within the part's bounds, and how many it has.
    #[inline(always)]
    fn find(&self, key: i64, first: i64) -> (u32, u32) {
        let (rank, is_there) = match &self.values {
            Distinct::Gapless => (key.abs_diff(first) as usize, true),
            Distinct::Bits(bits) => {
                let offset = key.abs_diff(first);
                let (word, before) = bits[(offset / 32) as usize];
                let bit = 1u32 << (offset % 32);
                ((before + (word & (bit - 1)).count_ones()) as usize, word & bit != 0)
            }
            Distinct::Sorted(values) => {
                let rank = values.partition_point(|&value| value < key);
                (rank, values[rank] == key)
            }
        };
        let start = self.starts[rank];
        (start.into(), (self.starts[rank + usize::from(is_there)] - start).into())
    }
}
