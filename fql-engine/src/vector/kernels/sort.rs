//! Stable sorting of rows by keys of any type, with normalised sort keys.
//!
//! Each key becomes an unsigned integer with the same order: its distance from the lowest value,
//! or from the highest if it descends. Neighbouring keys are packed into one 64-bit word for as
//! long as their ranges allow, so most sorts are one sort of plain integers. What doesn't fit makes
//! a further *level*, which only rows that tie in the levels before it ever look at.

use std::cmp::Ordering;

use fql_core::grow;
use fql_core::value::Value;

use crate::error::ExecResult;
use crate::storage::codec::ordered_bits;
use crate::vector::data::{Data, NONE, Selection, Text, Vector};

/// Below this many rows a second thread costs more than it saves.
const ROWS_PER_THREAD: usize = 1 << 15;
/// Up to this many rows are sorted in place, since packing them would cost an allocation.
const FEW_ROWS: usize = 8;

pub struct SortKey {
    pub values: Vector,
    pub descending: bool,
}

impl SortKey {
    pub fn ascending(values: Vector) -> SortKey {
        SortKey { values, descending: false }
    }

    fn pick(&self, rows: &Selection) -> SortKey {
        SortKey { values: self.values.pick(rows), descending: self.descending }
    }
}

/// The rows in the order of their keys. An absent key is last in both directions.
pub fn order(keys: &[SortKey], len: usize, threads: usize) -> ExecResult<Selection> {
    let mut levels = Levels::default();
    for key in keys {
        if key.values.constant().is_none() {
            levels.add_key(key)?;
        }
    }

    let is_sorted = match &levels.0[..] {
        [] => true,
        [Level::Packed { words, .. }] => words.is_sorted(),
        _ => false,
    };
    if is_sorted {
        return Ok(Selection::all(len));
    }

    let mut rows: Vec<u32> = (0..len as u32).collect();
    let row_bits = usize::BITS - len.leading_zeros();
    Sorter { row_bits, threads }.sort(&mut rows, &levels.0);
    Ok(rows.into())
}

/// Top-N: the first `count` rows of that order.
pub fn top_n(keys: &[SortKey], len: usize, count: usize) -> ExecResult<Selection> {
    let candidates = match keys.first() {
        Some(key) => top_n_candidates(key, count)?,
        None => Selection::all(len),
    };

    let keys: Vec<SortKey> = keys.iter().map(|key| key.pick(&candidates)).collect();
    let order = order(&keys, candidates.len(), 1)?;
    let first = order.pick(&Selection::all(count.min(order.len())));
    Ok(candidates.pick(&first))
}

/// Rows that include the first `count` by this key, and all that tie with those. A quickselect
/// finds them, if that can spare the sort at least half of its rows.
fn top_n_candidates(key: &SortKey, count: usize) -> ExecResult<Selection> {
    let len = key.values.len();
    if count == 0 || count >= len / 2 {
        return Ok(Selection::all(len));
    }

    let mut levels = Levels::default();
    levels.add_key(key)?;
    let Some(Level::Packed { words, .. }) = levels.0.first() else {
        return Ok(Selection::all(len));
    };

    let mut reordered = words.clone();
    let (_, &mut threshold, _) = reordered.select_nth_unstable(count - 1);
    Ok(Selection::of_mask(words.iter().map(|word| *word <= threshold)))
}

/// Something to compare for each row.
enum Level {
    /// Normalised keys. Each word is below `1 << bits`.
    Packed { words: Vec<u64>, bits: u32 },
    /// Whole strings, for the rows whose prefixes tie.
    Text { text: Text, descending: bool },
    /// Lists, which have no normalised form.
    Values { values: Vec<Value>, descending: bool },
}

impl Level {
    #[inline]
    fn compare(&self, a: u32, b: u32) -> Ordering {
        let a = a as usize;
        let b = b as usize;
        let (ordering, descending) = match self {
            Level::Packed { words, .. } => return words[a].cmp(&words[b]),
            Level::Text { text, descending } => (text.get(a).cmp(text.get(b)), descending),
            Level::Values { values, descending } => (values[a].cmp(&values[b]), descending),
        };
        if *descending { ordering.reverse() } else { ordering }
    }
}

/// The most significant comes first.
#[derive(Default)]
struct Levels(Vec<Level>);

impl Levels {
    fn add_key(&mut self, key: &SortKey) -> ExecResult<()> {
        self.add(&key.values, key.descending, false)
    }

    /// `absent_first` is for the inside of a descending tuple, whose order is reversed as a whole.
    fn add(&mut self, key: &Vector, descending: bool, absent_first: bool) -> ExecResult<()> {
        match key.flat()? {
            Data::Unread => {}
            Data::Ints(numbers, _) => self.add_ints(numbers.iter().copied(), descending),
            Data::Floats(numbers) => {
                // Adding zero turns -0.0 into 0.0, which it equals.
                let bits = numbers.iter().map(|number| (number + 0.0).to_bits() as i64);
                self.add_ints(bits.map(ordered_bits), descending);
            }
            Data::Wide(units, _) => {
                let high_halves = units.iter().map(|units| (units >> 64) as i64);
                let low_halves = units.iter().map(|units| in_signed_order(*units as u64));
                self.add_ints(high_halves, descending);
                self.add_ints(low_halves, descending);
            }
            Data::Text(text) if text.is_dictionary() => {
                self.add_ints(dictionary_ranks(text).into_iter(), descending);
            }
            Data::Text(text) => {
                self.add_ints(prefixes(text).into_iter(), descending);
                self.0.push(Level::Text { text: text.clone(), descending });
            }
            Data::Optional { slots, values } => {
                self.add_ints(slots.iter().map(|&slot| i64::from(slot == NONE)), absent_first);

                // The absent rows all borrow one value, so that they tie and widen no range.
                if let Some(&filler) = slots.iter().find(|&&slot| slot != NONE) {
                    let filled = slots.iter().map(|&slot| if slot == NONE { filler } else { slot });
                    self.add(&values.pick(&filled.collect()), descending, absent_first)?;
                }
            }
            Data::Tuple(fields) => {
                for field in fields {
                    grow(|| self.add(field, descending, descending))?;
                }
            }
            Data::Lists(_) => self.0.push(Level::Values { values: key.values()?, descending }),
        }
        Ok(())
    }

    /// Normalises integers, and packs them into the last level if there is room.
    fn add_ints(&mut self, numbers: impl Iterator<Item = i64> + Clone, descending: bool) {
        let (low, high) = numbers
            .clone()
            .fold((i64::MAX, i64::MIN), |(low, high), number| (low.min(number), high.max(number)));
        let width = u64::BITS - high.abs_diff(low).leading_zeros();
        if width == 0 {
            return;
        }

        let first = if descending { high } else { low };
        let distances = numbers.map(|number| number.abs_diff(first));
        match self.0.last_mut() {
            Some(Level::Packed { words, bits }) if *bits + width <= u64::BITS => {
                for (word, distance) in words.iter_mut().zip(distances) {
                    *word = *word << width | distance;
                }
                *bits += width;
            }
            _ => self.0.push(Level::Packed { words: distances.collect(), bits: width }),
        }
    }
}

/// A signed integer that sorts as the unsigned one does.
#[inline]
fn in_signed_order(unsigned: u64) -> i64 {
    unsigned as i64 ^ i64::MIN
}

/// For each row, the rank of its string among the dictionary's. Equal strings have one rank.
fn dictionary_ranks(text: &Text) -> Vec<i64> {
    let strings = &text.strings;
    let mut codes: Vec<usize> = (0..strings.len()).collect();
    codes.sort_unstable_by_key(|&code| strings.get(code));

    let mut ranks = vec![0; codes.len()];
    let runs = codes.chunk_by(|&a, &b| strings.get(a) == strings.get(b));
    for (equal_codes, rank) in runs.zip(0..) {
        for &code in equal_codes {
            ranks[code] = rank;
        }
    }
    text.codes.gather_from(&ranks)
}

/// For each row, the eight bytes of its string after those that all rows start with.
fn prefixes(text: &Text) -> Vec<i64> {
    let first = text.get(0);
    let common = text.iter().fold(first.len(), |common, string| {
        first[..common].iter().zip(string).take_while(|(a, b)| a == b).count()
    });

    text.map(|string| {
        let bytes = std::array::from_fn(|at| string.get(common + at).copied().unwrap_or(0));
        in_signed_order(u64::from_be_bytes(bytes))
    })
}

struct Sorter {
    /// How many bits a row's position needs.
    row_bits: u32,
    threads: usize,
}

impl Sorter {
    /// Sorts rows, which ascend and tie in all levels before these.
    fn sort(&self, rows: &mut [u32], levels: &[Level]) {
        let Some((level, later)) = levels.split_first() else {
            return;
        };
        if rows.len() < 2 {
            return;
        }

        let row_bits = self.row_bits;
        match level {
            Level::Packed { words, bits }
                if rows.len() > FEW_ROWS && bits + row_bits <= u64::BITS =>
            {
                let row_mask = (1 << row_bits) - 1;
                let pack = |row: u32| words[row as usize] << row_bits | u64::from(row);
                let word_of = |entry: u64| entry >> row_bits;
                let row_of = |entry: u64| (entry & row_mask) as u32;
                self.sort_packed(rows, later, pack, word_of, row_of);
            }
            Level::Packed { words, .. } if rows.len() > FEW_ROWS => {
                let pack = |row: u32| u128::from(words[row as usize]) << 64 | u128::from(row);
                let word_of = |entry: u128| (entry >> 64) as u64;
                let row_of = |entry: u128| entry as u32;
                self.sort_packed(rows, later, pack, word_of, row_of);
            }
            _ => self.sort_by_comparing(rows, level, later),
        }
    }

    /// Sorts integers that have a row's word above its position. The position makes that stable.
    fn sort_packed<T: Ord + Copy + Send>(
        &self,
        rows: &mut [u32],
        later: &[Level],
        pack: impl Fn(u32) -> T,
        word_of: impl Fn(T) -> u64,
        row_of: impl Fn(T) -> u32,
    ) {
        let mut entries: Vec<T> = rows.iter().map(|&row| pack(row)).collect();
        parallel_sort(&mut entries, self.threads);
        for (row, &entry) in rows.iter_mut().zip(&entries) {
            *row = row_of(entry);
        }
        if later.is_empty() {
            return;
        }

        let mut start = 0;
        for ties in entries.chunk_by(|&a, &b| word_of(a) == word_of(b)) {
            if ties.len() > 1 {
                grow(|| self.sort(&mut rows[start..start + ties.len()], later));
            }
            start += ties.len();
        }
    }

    fn sort_by_comparing(&self, rows: &mut [u32], level: &Level, later: &[Level]) {
        rows.sort_by(|&a, &b| level.compare(a, b));
        if later.is_empty() {
            return;
        }

        for ties in rows.chunk_by_mut(|&a, &b| level.compare(a, b).is_eq()) {
            if ties.len() > 1 {
                grow(|| self.sort(ties, later));
            }
        }
    }
}

/// Partitions the items as a quicksort does, so that each thread has a share and nothing is merged.
fn parallel_sort<T: Ord + Send>(items: &mut [T], threads: usize) {
    if threads < 2 || items.len() < 2 * ROWS_PER_THREAD || items.is_sorted() {
        items.sort_unstable();
        return;
    }

    let lower_threads = threads / 2;
    let (lower, _, upper) = items.select_nth_unstable(items.len() / threads * lower_threads);
    std::thread::scope(|scope| {
        scope.spawn(|| parallel_sort(lower, lower_threads));
        parallel_sort(upper, threads - lower_threads);
    });
}
