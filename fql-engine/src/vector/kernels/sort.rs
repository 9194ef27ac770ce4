//! Stable sorting of rows by keys of any type. Keys become integers that are packed as tightly
//! as their ranges allow, and only rows that tie in one look at the next.

use fql_core::value::Value;

use crate::error::ExecResult;
use crate::storage::codec::ordered_bits;
use crate::vector::data::{Data, NONE, Selection, Text, Vector};

/// Below this many rows a second thread costs more than it saves.
const ROWS_PER_THREAD: usize = 1 << 15;

/// A key, and whether it descends.
pub type Key = (Vector, bool);

enum Level {
    /// Each is below `1 << bits`.
    Words {
        words: Vec<u64>,
        bits: u32,
    },
    Text(Text, bool),
    Values(Vec<Value>, bool),
}

/// The rows in the order of their keys. An absent key is last in both directions.
pub fn order(keys: &[Key], len: usize, threads: usize) -> ExecResult<Selection> {
    let mut levels = Vec::new();
    for (key, descending) in keys.iter().filter(|(key, _)| key.constant().is_none()) {
        add_levels(&mut levels, key, *descending, false)?;
    }
    if levels.is_empty() || matches!(&levels[..], [Level::Words { words, .. }] if words.is_sorted())
    {
        return Ok(Selection::all(len));
    }
    let mut rows: Vec<u32> = (0..len as u32).collect();
    refine(&mut rows, &levels, usize::BITS - len.leading_zeros(), threads);
    Ok(rows.into())
}

/// The first `count` rows of that order.
pub fn top(keys: &[Key], len: usize, count: usize) -> ExecResult<Selection> {
    let candidates = match keys.first() {
        Some(key) => leading(key, count)?,
        None => Selection::all(len),
    };
    let keys: Vec<Key> = keys
        .iter()
        .map(|(key, descending)| (key.pick(&candidates), *descending))
        .collect();
    let order = order(&keys, candidates.len(), 1)?;
    Ok(candidates.pick(&order.pick(&Selection::all(count.min(order.len())))))
}

/// Rows that include the first `count` by this key, and all that tie with those.
fn leading((key, descending): &Key, count: usize) -> ExecResult<Selection> {
    let mut levels = Vec::new();
    if (1..key.len() / 2).contains(&count) {
        add_levels(&mut levels, key, *descending, false)?;
    }
    let Some(Level::Words { words, .. }) = levels.first() else {
        return Ok(Selection::all(key.len()));
    };
    let last = *words.clone().select_nth_unstable(count - 1).1;
    Ok(Selection::of_mask(words.iter().map(|word| *word <= last)))
}

/// `absent_first` is for the inside of a descending tuple, whose order is reversed as a whole.
fn add_levels(
    levels: &mut Vec<Level>,
    key: &Vector,
    descending: bool,
    absent_first: bool,
) -> ExecResult<()> {
    match key.flat()? {
        Data::Unread => {}
        Data::Ints(numbers, _) => add_words(levels, numbers.iter().copied(), descending),
        Data::Floats(numbers) => add_words(
            levels,
            numbers
                .iter()
                .map(|number| ordered_bits((number + 0.0).to_bits() as i64)),
            descending,
        ),
        Data::Wide(units, _) => {
            add_words(levels, units.iter().map(|units| (units >> 64) as i64), descending);
            add_words(levels, units.iter().map(|units| *units as i64 ^ i64::MIN), descending);
        }
        Data::Text(text) if text.is_dictionary() => {
            let mut codes: Vec<usize> = (0..text.strings.len()).collect();
            codes.sort_unstable_by_key(|&code| text.strings.get(code));
            let mut ranks = vec![0; codes.len()];
            for (same, rank) in codes
                .chunk_by(|&a, &b| text.strings.get(a) == text.strings.get(b))
                .zip(0..)
            {
                for &code in same.iter() {
                    ranks[code] = rank;
                }
            }
            add_words(levels, text.codes.gather_from(&ranks).into_iter(), descending);
        }
        Data::Text(text) => {
            let first = text.get(0);
            let shared = text.iter().fold(first.len(), |shared, string| {
                first[..shared].iter().zip(string).take_while(|(a, b)| a == b).count()
            });
            let start = |string: &[u8]| {
                i64::from_be_bytes(std::array::from_fn(|at| {
                    string.get(shared + at).copied().unwrap_or(0)
                })) ^ i64::MIN
            };
            add_words(levels, text.map(start).into_iter(), descending);
            levels.push(Level::Text(text.clone(), descending));
        }
        Data::Optional { slots, values } => {
            add_words(levels, slots.iter().map(|&slot| i64::from(slot == NONE)), absent_first);
            if let Some(&any) = slots.iter().find(|&&slot| slot != NONE) {
                let filled = slots
                    .iter()
                    .map(|&slot| if slot == NONE { any } else { slot })
                    .collect();
                add_levels(levels, &values.pick(&filled), descending, absent_first)?;
            }
        }
        Data::Tuple(fields) => fields.iter().try_for_each(|field| {
            fql_core::grow(|| add_levels(levels, field, descending, descending))
        })?,
        Data::Lists(_) => levels.push(Level::Values(key.values()?, descending)),
    }

    Ok(())
}

fn add_words(
    levels: &mut Vec<Level>,
    numbers: impl Iterator<Item = i64> + Clone,
    descending: bool,
) {
    let (low, high) = numbers
        .clone()
        .fold((i64::MAX, i64::MIN), |(low, high), number| (low.min(number), high.max(number)));
    let own = u64::BITS - high.abs_diff(low).leading_zeros();
    let start = if descending { high } else { low };
    let distances = numbers.map(|number| number.abs_diff(start));
    match levels.last_mut() {
        _ if own == 0 => {}
        Some(Level::Words { words, bits }) if *bits + own <= u64::BITS => {
            for (word, distance) in words.iter_mut().zip(distances) {
                *word = *word << own | distance;
            }
            *bits += own;
        }
        _ => levels.push(Level::Words { words: distances.collect(), bits: own }),
    }
}

/// Sorts rows, which ascend and tie in all levels before these.
fn refine(rows: &mut [u32], levels: &[Level], row_bits: u32, threads: usize) {
    let Some((level, later)) = levels.split_first().filter(|_| rows.len() > 1) else {
        return;
    };

    let directed = |ordering: std::cmp::Ordering, descending: bool| {
        if descending { ordering.reverse() } else { ordering }
    };
    let compare = |a: &u32, b: &u32| match (level, *a as usize, *b as usize) {
        (Level::Words { words, .. }, a, b) => words[a].cmp(&words[b]),
        (Level::Text(text, descending), a, b) => {
            directed(text.get(a).cmp(text.get(b)), *descending)
        }
        (Level::Values(values, descending), a, b) => {
            directed(values[a].cmp(&values[b]), *descending)
        }
    };

    let ties = |run: &mut [u32]| fql_core::grow(|| refine(run, later, row_bits, threads));
    match level {
        Level::Words { words, bits } if rows.len() > 8 && bits + row_bits <= u64::BITS => {
            let mask = (1 << row_bits) - 1;
            by_words(
                rows,
                |row| words[row as usize] << row_bits | u64::from(row),
                |pair| (pair >> row_bits, (pair & mask) as u32),
                threads,
                (!later.is_empty()).then_some(ties),
            );
        }
        Level::Words { words, .. } if rows.len() > 8 => {
            by_words(
                rows,
                |row| u128::from(words[row as usize]) << 64 | u128::from(row),
                |pair| ((pair >> 64) as u64, pair as u32),
                threads,
                (!later.is_empty()).then_some(ties),
            );
        }
        _ => {
            rows.sort_by(compare);
            rows.chunk_by_mut(|a, b| compare(a, b).is_eq())
                .filter(|run| run.len() > 1 && !later.is_empty())
                .for_each(ties);
        }
    }
}

/// Sorts rows as integers that have the word above the row.
fn by_words<T: Ord + Copy + Send>(
    rows: &mut [u32],
    pack: impl Fn(u32) -> T,
    unpack: impl Fn(T) -> (u64, u32),
    threads: usize,
    ties: Option<impl Fn(&mut [u32])>,
) {
    let mut pairs: Vec<T> = rows.iter().map(|&row| pack(row)).collect();
    sort_on_threads(&mut pairs, threads);
    for (row, &pair) in rows.iter_mut().zip(&pairs) {
        *row = unpack(pair).1;
    }
    let Some(ties) = ties else { return };
    let mut start = 0;
    for run in pairs.chunk_by(|&a, &b| unpack(a).0 == unpack(b).0) {
        if run.len() > 1 {
            ties(&mut rows[start..start + run.len()]);
        }
        start += run.len();
    }
}

fn sort_on_threads<T: Ord + Send>(items: &mut [T], threads: usize) {
    if threads < 2 || items.len() < 2 * ROWS_PER_THREAD || items.is_sorted() {
        return items.sort_unstable();
    }
    let (lower, _, upper) = items.select_nth_unstable(items.len() / threads * (threads / 2));
    std::thread::scope(|scope| {
        scope.spawn(|| sort_on_threads(lower, threads / 2));
        sort_on_threads(upper, threads - threads / 2);
    });
}
