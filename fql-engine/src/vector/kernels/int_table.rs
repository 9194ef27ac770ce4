//! Giving each distinct 64-bit integer a dense id: 0, 1, 2… in the order in which they come.
//!
//! The table adapts to its keys. While they come sorted it needs no index at all. While they lie
//! close together it is an array with a slot for each possible key (perfect hashing). Otherwise it
//! is a hash table with linear probing. Ids stay the same when it changes.

use crate::vector::data::NONE;

/// A direct index may always have this many slots.
const SMALL_SPAN: u64 = 4096;
/// It may have this many for each row that was added, since those repay the cost of clearing it,
const SLOTS_PER_ROW: u64 = 64;
/// but only up to this many, which still mostly stay in the cache.
const LARGE_SPAN: u64 = 1 << 21;
/// Beyond that, it may have this many for each distinct key.
const SLOTS_PER_KEY: u64 = 16;

/// A hash table grows when it is three fifths full.
const MAX_LOAD_FIFTHS: usize = 3;
/// A hash table has at least this many slots more than its load needs.
const SPARE_SLOTS: usize = 16;
/// A hash table with more slots than this is larger than the cache.
const CACHED_SLOTS: usize = 1 << 15;
/// How many keys' slots are prefetched at a time.
const PREFETCH_BLOCK: usize = 128;

/// A slot holds an id plus one, so that zeroed memory is empty. Taking one from this gives
/// [`NONE`].
const EMPTY: u32 = 0;

#[derive(Default)]
pub struct IntTable {
    /// The key of each id.
    keys: Vec<i64>,
    /// Repeats count too.
    rows_added: u64,
    index: Index,
}

#[derive(Default)]
enum Index {
    /// The keys have come in order, so one is new if it differs from the last.
    #[default]
    Sorted,
    /// A slot for each integer from `base` on.
    Direct { base: i64, slots: Vec<u32> },
    /// Its length is a power of two.
    Hashed(Vec<Slot>),
}

/// Packed, so that it takes 12 bytes rather than 16.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Slot {
    key: i64,
    id_plus_one: u32,
}

impl IntTable {
    pub fn len(&self) -> usize {
        self.keys.len()
    }

    /// Each key's id.
    pub fn add(&mut self, keys: &[i64]) -> Vec<u32> {
        self.rows_added += keys.len() as u64;
        let mut ids = vec![0; keys.len()];
        let mut done = 0;
        loop {
            done += self.add_while_there_is_room(&keys[done..], &mut ids[done..]);
            if done == keys.len() {
                return ids;
            }
            self.rebuild(&keys[done..]);
        }
    }

    /// Gives how many it has added.
    fn add_while_there_is_room(&mut self, keys: &[i64], ids: &mut [u32]) -> usize {
        let known = &mut self.keys;
        match &mut self.index {
            Index::Sorted => add_sorted(known, keys, ids),
            Index::Direct { base, slots } => add_direct(known, *base, slots, keys, ids),
            Index::Hashed(slots) => add_hashed(known, slots, keys, ids),
        }
    }

    /// Makes the kind of index that suits the known and the coming keys, with room for them all.
    fn rebuild(&mut self, coming: &[i64]) {
        let all = self.keys.iter().chain(coming);
        let (low, high) =
            all.fold((i64::MAX, i64::MIN), |(low, high), &key| (low.min(key), high.max(key)));
        let span = high.abs_diff(low);
        let count = self.keys.len() + coming.len();
        let longest_direct = SMALL_SPAN
            .max(LARGE_SPAN.min(SLOTS_PER_ROW * self.rows_added))
            .max(SLOTS_PER_KEY * count as u64);

        // The old index is freed before the new one is made.
        let was_direct = matches!(std::mem::take(&mut self.index), Index::Direct { .. });
        self.index = if count > 0 && span < longest_direct {
            // A range that has grown once is likely to go on growing.
            let margin = if was_direct { span / 2 } else { span / 64 };
            direct_index(&self.keys, low, high, margin)
        } else {
            hashed_index(&self.keys, count)
        };
    }

    /// Makes `find` quick, after the last `add`.
    pub fn finish(&mut self) {
        if let Index::Sorted = self.index {
            self.rebuild(&[]);
        }
    }

    /// Each key's id, or [`NONE`].
    pub fn find(&self, keys: &[i64]) -> Vec<u32> {
        match &self.index {
            Index::Sorted => {
                let id_of = |key| self.keys.binary_search(key).map_or(NONE, |id| id as u32);
                keys.iter().map(id_of).collect()
            }
            Index::Direct { base, slots } => {
                let id_of = |key: &i64| {
                    let slot = slots.get(key.wrapping_sub(*base) as usize);
                    slot.copied().unwrap_or(EMPTY).wrapping_sub(1)
                };
                keys.iter().map(id_of).collect()
            }
            Index::Hashed(slots) => {
                let id_of = |&key: &i64| slots[probe(slots, key)].id_plus_one.wrapping_sub(1);
                let mut ids = Vec::with_capacity(keys.len());
                for block in keys.chunks(PREFETCH_BLOCK) {
                    prefetch(slots, block);
                    ids.extend(block.iter().map(id_of));
                }
                ids
            }
        }
    }
}

/// Adds all the keys if they go on in order, and otherwise none.
fn add_sorted(known: &mut Vec<i64>, keys: &[i64], ids: &mut [u32]) -> usize {
    let Some(&first) = keys.first() else { return 0 };
    if known.last().is_some_and(|&last| first < last) || !keys.is_sorted() {
        return 0;
    }
    if known.last() != Some(&first) {
        known.push(first);
    }

    // Writing each key, and moving on only at a new one, needs no branch.
    let mut last_id = known.len() - 1;
    let mut previous = first;
    known.resize(known.len() + keys.len(), 0);
    for (&key, id) in keys.iter().zip(ids) {
        last_id += usize::from(key != previous);
        known[last_id] = key;
        *id = last_id as u32;
        previous = key;
    }

    known.truncate(last_id + 1);
    keys.len()
}

/// Stops at a key outside the slots' range.
fn add_direct(
    known: &mut Vec<i64>,
    base: i64,
    slots: &mut [u32],
    keys: &[i64],
    ids: &mut [u32],
) -> usize {
    for (done, (&key, id)) in keys.iter().zip(ids).enumerate() {
        let Some(slot) = slots.get_mut(key.wrapping_sub(base) as usize) else {
            return done;
        };
        if *slot == EMPTY {
            known.push(key);
            *slot = known.len() as u32;
        }
        *id = *slot - 1;
    }
    keys.len()
}

/// Stops at a new key that would make the table too full.
fn add_hashed(known: &mut Vec<i64>, slots: &mut [Slot], keys: &[i64], ids: &mut [u32]) -> usize {
    for (done, (&key, id)) in keys.iter().zip(ids).enumerate() {
        if done % PREFETCH_BLOCK == 0 {
            prefetch(slots, &keys[done..]);
        }

        let place = probe(slots, key);
        if slots[place].id_plus_one == EMPTY {
            if known.len() * 5 >= slots.len() * MAX_LOAD_FIFTHS {
                return done;
            }
            known.push(key);
            slots[place] = Slot { key, id_plus_one: known.len() as u32 };
        }
        *id = slots[place].id_plus_one - 1;
    }
    keys.len()
}

/// It reaches `margin` beyond each of the bounds.
fn direct_index(keys: &[i64], low: i64, high: i64, margin: u64) -> Index {
    let base = low.saturating_sub_unsigned(margin);
    let mut slots = vec![EMPTY; (high.abs_diff(base) + margin + 1) as usize];
    for (key, id_plus_one) in keys.iter().zip(1..) {
        slots[key.abs_diff(base) as usize] = id_plus_one;
    }
    Index::Direct { base, slots }
}

/// It has room for `capacity` keys.
fn hashed_index(keys: &[i64], capacity: usize) -> Index {
    let len = (capacity * 5 / MAX_LOAD_FIFTHS + SPARE_SLOTS).next_power_of_two();
    let mut slots = vec![Slot { key: 0, id_plus_one: EMPTY }; len];
    for (id, &key) in keys.iter().enumerate() {
        if id % PREFETCH_BLOCK == 0 {
            prefetch(&slots, &keys[id..]);
        }
        let place = probe(&slots, key);
        slots[place] = Slot { key, id_plus_one: id as u32 + 1 };
    }
    Index::Hashed(slots)
}

/// Brings the slots of the next block of keys into the cache, by reading them. These loads overlap,
/// while those behind the branches of [`probe`] would each wait for memory.
#[inline]
fn prefetch(slots: &[Slot], keys: &[i64]) {
    if slots.len() > CACHED_SLOTS {
        let read_slot = |&key: &i64| slots[hash(key) & (slots.len() - 1)].id_plus_one;
        let loaded = keys.iter().take(PREFETCH_BLOCK).map(read_slot);
        std::hint::black_box(loaded.fold(0, |bits, slot| bits | slot));
    }
}

/// A folded multiplication, and one more to spread it over the bits that choose the slot.
#[inline]
fn hash(key: i64) -> usize {
    let product = u128::from(key as u64) * 0x9E37_79B9_7F4A_7C15;
    let folded = (product >> 64) as u64 ^ product as u64;
    (folded.wrapping_mul(0xD6E8_FEB8_6659_FD93) >> 32) as usize
}

/// The place of the slot that has the key, or of the empty one that would get it.
#[inline]
fn probe(slots: &[Slot], key: i64) -> usize {
    let mask = slots.len() - 1;
    let mut place = hash(key) & mask;
    // The braces copy the packed field, which can't be borrowed.
    while slots[place].id_plus_one != EMPTY && { slots[place].key } != key {
        place = (place + 1) & mask;
    }
    place
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_keep_their_ids_through_every_kind_of_index() {
        let batches: [Vec<i64>; 6] = [
            vec![5, 5, 7, 9],
            vec![9, 12],
            vec![7, 3, 900],
            (0..5000).map(|n| n * 1_000_003).collect(),
            vec![i64::MIN, i64::MAX, 5],
            (0..5000).rev().collect(),
        ];
        let mut table = IntTable::default();
        let mut model = std::collections::HashMap::new();
        for batch in &batches {
            let mut id_of = |key: &i64| {
                let next = model.len() as u32;
                *model.entry(*key).or_insert(next)
            };
            assert_eq!(table.add(batch), batch.iter().map(&mut id_of).collect::<Vec<_>>());
            assert_eq!(table.find(&[batch[0], -77]), [model[&batch[0]], NONE]);
        }
    }
}
