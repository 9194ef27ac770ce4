//! Finding a stored table's rows by a prefix of their key, for many keys at once.
//!
//! An integer first part goes through the key index. Each other part narrows the span that was
//! found so far, by binary search.

use fql_core::types::ScalarType;

use super::StoredTable;
use super::key_index::KeyIndex;
use crate::error::ExecResult;
use crate::vector::data::{Data, Selection, Vector, int_type};
use crate::vector::kernels::compare::orderings;

/// For each key, its first row and how many it has.
pub struct Spans {
    pub starts: Vec<u32>,
    pub lens: Vec<u32>,
}

/// Which end of a run of equal values a binary search finds.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Bound {
    /// The first row that is not less than the wanted value.
    Lower,
    /// The first row that is greater.
    Upper,
}

/// The outcome of a binary search for each key.
struct Searched {
    rows: Vec<u32>,
    /// Whether it met the wanted value.
    is_found: Vec<bool>,
}

impl StoredTable {
    fn key_index(&self) -> Option<&KeyIndex> {
        let build = || KeyIndex::new(&self.parts, self.table.schema().key_len, self.len());
        self.key_index.get_or_init(build).as_ref()
    }

    /// The lowest and the highest value of the first key part, if it is an integer.
    pub fn key_bounds(&self) -> Option<(i64, i64)> {
        self.key_index().map(|index| (index.lowest(), index.highest()))
    }

    /// The first key part of each row, which is read only if the keys have gaps.
    pub fn first_key_parts(&self) -> Vector {
        match self.key_index().filter(|index| index.is_dense) {
            Some(index) => Vector::sequence(index.lowest(), self.len(), ScalarType::Int),
            None => self.column(0).clone(),
        }
    }

    /// The rows whose first key parts have the wanted values, for each of `len` keys.
    pub fn find(&self, wanted: &[Vector], len: usize) -> ExecResult<Spans> {
        let first_part = wanted.first().map(Vector::flat).transpose()?;
        let stored_unit = || int_type(&self.columns.source.row().fields()[0].ty);

        match (self.key_index(), first_part) {
            (Some(index), Some(Data::Ints(keys, unit))) if stored_unit() == Some(*unit) => {
                self.narrowed(index.find(&self.columns, keys)?, wanted, 1)
            }
            (Some(_), Some(Data::Optional { .. })) => self.find_present(wanted, len),
            _ => {
                let whole_table =
                    Spans { starts: vec![0; len], lens: vec![self.len() as u32; len] };
                self.narrowed(whole_table, wanted, 0)
            }
        }
    }

    /// Cuts spans that have the first `known` of the wanted values to those that have all.
    pub fn narrowed(&self, mut spans: Spans, wanted: &[Vector], known: usize) -> ExecResult<Spans> {
        for (key_part, wanted) in wanted.iter().enumerate().skip(known) {
            spans = self.narrowed_by(spans, key_part, wanted)?;
        }
        Ok(spans)
    }

    /// Looks only for the keys whose first part is present. No row can match the others: absent
    /// sorts last, and a table with a key index ends with an integer.
    fn find_present(&self, wanted: &[Vector], len: usize) -> ExecResult<Spans> {
        let (present, first_part) = wanted[0].present()?;
        let later_parts = wanted[1..].iter().map(|part| part.pick(&present));
        let wanted: Vec<Vector> = [first_part].into_iter().chain(later_parts).collect();
        let found = self.find(&wanted, present.len())?;

        // An absent key has no place among those that were found, and gets an empty span.
        let places = present.inverse(len);
        let spread = |numbers: &[u32]| {
            places
                .iter()
                .map(|&place| numbers.get(place as usize).copied().unwrap_or(0))
                .collect()
        };
        Ok(Spans { starts: spread(&found.starts), lens: spread(&found.lens) })
    }

    /// Cuts each span to the rows that have the wanted value in this key part.
    fn narrowed_by(&self, spans: Spans, key_part: usize, wanted: &Vector) -> ExecResult<Spans> {
        let Spans { starts, lens } = spans;
        let ends: Vec<u32> = starts.iter().zip(&lens).map(|(start, len)| start + len).collect();
        let lower = self.search(key_part, wanted, starts, ends.clone(), Bound::Lower)?;

        // A whole key has at most one row, so its end needs no search.
        let lens = if key_part + 1 == self.table.schema().key_len {
            lower.is_found.into_iter().map(u32::from).collect()
        } else {
            let upper = self.search(key_part, wanted, lower.rows.clone(), ends, Bound::Upper)?;
            upper
                .rows
                .iter()
                .zip(&lower.rows)
                .map(|(end, start)| end - start)
                .collect()
        };
        Ok(Spans { starts: lower.rows, lens })
    }

    /// Runs a binary search for each key, all in step, so that each round reads the column once.
    fn search(
        &self,
        key_part: usize,
        wanted: &Vector,
        mut lows: Vec<u32>,
        mut highs: Vec<u32>,
        bound: Bound,
    ) -> ExecResult<Searched> {
        let column = self.column(key_part);
        let skips_equal = bound == Bound::Upper;
        let mut is_found = vec![false; lows.len()];

        loop {
            let open = Selection::of_mask(lows.iter().zip(&highs).map(|(low, high)| low < high));
            if open.is_empty() {
                return Ok(Searched { rows: lows, is_found });
            }

            let open_keys = open.positions();
            let middles: Vec<u32> = open_keys
                .iter()
                .map(|&key| lows[key as usize].midpoint(highs[key as usize]))
                .collect();
            let orderings = orderings(&column.pick(&middles.clone().into()), &wanted.pick(&open))?;

            for ((&key, middle), ordering) in open_keys.iter().zip(middles).zip(orderings) {
                let key = key as usize;

                // Without branches, since half of them would be mispredicted.
                let is_before = ordering.is_lt() | (skips_equal & ordering.is_eq());
                let upper_half = (middle + 1, highs[key]);
                let lower_half = (lows[key], middle);
                (lows[key], highs[key]) =
                    std::hint::select_unpredictable(is_before, upper_half, lower_half);
                is_found[key] |= ordering.is_eq();
            }
        }
    }
}
