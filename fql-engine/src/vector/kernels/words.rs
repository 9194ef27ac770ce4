//! Numbering distinct 64-bit words from 0, in the order in which they come.

use crate::vector::data::NONE;

/// An array with a slot for each possible word may always be this long.
const SMALL_SPAN: u64 = 4096;
/// For few distinct words it may be this long, if many have been seen.
const LARGE_SPAN: u64 = 1 << 21;
/// Otherwise it may have this many slots for each distinct word.
const SLOTS_PER_WORD: u64 = 16;

/// A hash table with more slots than this is larger than the cache.
const CACHED_SLOTS: usize = 1 << 15;
const AHEAD: usize = 128;

#[derive(Default)]
pub struct Words {
    /// The word of each number.
    words: Vec<i64>,
    seen: u64,
    table: Table,
}

/// A slot holds a number plus one, so that zeroed memory is empty.
#[derive(Default)]
enum Table {
    /// The words have come in order, so a new one differs from the last.
    #[default]
    Ascending,
    Direct {
        base: i64,
        slots: Vec<u32>,
    },
    Hashed(Vec<Slot>),
}

#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Slot(i64, u32);

impl Words {
    pub fn len(&self) -> usize {
        self.words.len()
    }

    pub fn add(&mut self, words: &[i64]) -> Vec<u32> {
        self.seen += words.len() as u64;
        let mut numbers = vec![0; words.len()];
        let mut done = 0;
        loop {
            done += self.add_while_there_is_room(&words[done..], &mut numbers[done..]);
            if done == words.len() {
                return numbers;
            }
            self.rebuild(&words[done..]);
        }
    }

    /// Gives how many it has added.
    fn add_while_there_is_room(&mut self, words: &[i64], numbers: &mut [u32]) -> usize {
        let known = &mut self.words;
        match &mut self.table {
            Table::Ascending => {
                let Some(&first) = words.first().filter(|&first| {
                    known.last().is_none_or(|last| last <= first) && words.is_sorted()
                }) else {
                    return 0;
                };

                known.extend((known.last() != Some(&first)).then_some(first));
                let mut last = known.len() - 1;
                let mut previous = first;
                known.resize(known.len() + words.len(), 0);
                for (&word, number) in words.iter().zip(numbers) {
                    last += usize::from(word != previous);
                    (known[last], *number, previous) = (word, last as u32, word);
                }
                known.truncate(last + 1);
            }
            Table::Direct { base, slots } => {
                for (done, (&word, number)) in words.iter().zip(numbers).enumerate() {
                    let Some(slot) = slots.get_mut(word.wrapping_sub(*base) as usize) else {
                        return done;
                    };
                    if *slot == 0 {
                        known.push(word);
                        *slot = known.len() as u32;
                    }
                    *number = *slot - 1;
                }
            }
            Table::Hashed(slots) => {
                for (done, (&word, number)) in words.iter().zip(numbers).enumerate() {
                    if done % AHEAD == 0 {
                        touch(slots, &words[done..]);
                    }
                    let place = place_of(slots, word);
                    if slots[place].1 == 0 {
                        if known.len() * 5 >= slots.len() * 3 {
                            return done;
                        }
                        known.push(word);
                        slots[place] = Slot(word, known.len() as u32);
                    }
                    *number = slots[place].1 - 1;
                }
            }
        }

        words.len()
    }

    /// Makes a table with room for the coming words.
    fn rebuild(&mut self, coming: &[i64]) {
        let all = self.words.iter().chain(coming);
        let (low, high) =
            all.fold((i64::MAX, i64::MIN), |(low, high), &word| (low.min(word), high.max(word)));
        let span = high.abs_diff(low);
        let count = (self.words.len() + coming.len()) as u64;
        let was_direct = matches!(std::mem::take(&mut self.table), Table::Direct { .. });
        let numbered = self.words.iter().copied().zip(1..);
        if count > 0
            && span
                < SMALL_SPAN
                    .max(LARGE_SPAN.min(64 * self.seen))
                    .max(SLOTS_PER_WORD * count)
        {
            // A range that has grown once is likely to go on growing.
            let spare = if was_direct { span / 2 } else { span / 64 };
            let base = low.saturating_sub_unsigned(spare);
            let mut slots = vec![0; (high.abs_diff(base) + spare + 1) as usize];
            numbered.for_each(|(word, slot)| slots[word.abs_diff(base) as usize] = slot);
            self.table = Table::Direct { base, slots };
        } else {
            let mut slots = vec![Slot(0, 0); (count as usize * 5 / 3 + 16).next_power_of_two()];
            for (word, slot) in numbered {
                if slot as usize % AHEAD == 1 {
                    touch(&slots, &self.words[slot as usize - 1..]);
                }
                let place = place_of(&slots, word);
                slots[place] = Slot(word, slot);
            }
            self.table = Table::Hashed(slots);
        }
    }

    /// Must come between the last `add` and the first `find`.
    pub fn finish(&mut self) {
        if let Table::Ascending = self.table {
            self.rebuild(&[]);
        }
    }

    /// Each word's number, or [`NONE`].
    pub fn find(&self, words: &[i64]) -> Vec<u32> {
        match &self.table {
            Table::Ascending => words
                .iter()
                .map(|word| self.words.binary_search(word).map_or(NONE, |number| number as u32))
                .collect(),
            Table::Direct { base, slots } => {
                let slot =
                    |word: &i64| slots.get(word.wrapping_sub(*base) as usize).copied().unwrap_or(0);
                words.iter().map(|word| slot(word).wrapping_sub(1)).collect()
            }
            Table::Hashed(slots) => {
                let mut numbers = Vec::with_capacity(words.len());
                for block in words.chunks(AHEAD) {
                    touch(slots, block);
                    numbers.extend(
                        block
                            .iter()
                            .map(|&word| slots[place_of(slots, word)].1.wrapping_sub(1)),
                    );
                }
                numbers
            }
        }
    }
}

/// Reads the slots of the next words. These loads overlap, while those behind a search's branches
/// would each wait for memory.
#[inline]
fn touch(slots: &[Slot], words: &[i64]) {
    if slots.len() > CACHED_SLOTS {
        let homes = words
            .iter()
            .take(AHEAD)
            .map(|&word| slots[hash(word) & (slots.len() - 1)].1);
        std::hint::black_box(homes.fold(0, |bits, slot| bits | slot));
    }
}

#[inline]
fn hash(word: i64) -> usize {
    let product = u128::from(word as u64) * 0x9E37_79B9_7F4A_7C15;
    (((product >> 64) as u64 ^ product as u64).wrapping_mul(0xD6E8_FEB8_6659_FD93) >> 32) as usize
}

/// The slot that has the word, or the empty one that would get it.
#[inline]
fn place_of(slots: &[Slot], word: i64) -> usize {
    let mask = slots.len() - 1;
    let mut place = hash(word) & mask;
    while slots[place].1 != 0 && { slots[place].0 } != word {
        place = (place + 1) & mask;
    }
    place
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_keep_their_numbers_through_every_kind_of_table() {
        let batches: [Vec<i64>; 6] = [
            vec![5, 5, 7, 9],
            vec![9, 12],
            vec![7, 3, 900],
            (0..5000).map(|n| n * 1_000_003).collect(),
            vec![i64::MIN, i64::MAX, 5],
            (0..5000).rev().collect(),
        ];
        let mut words = Words::default();
        let mut model = std::collections::HashMap::new();
        for batch in &batches {
            let mut number = |word: &i64| {
                let next = model.len() as u32;
                *model.entry(*word).or_insert(next)
            };
            assert_eq!(words.add(batch), batch.iter().map(&mut number).collect::<Vec<_>>());
            assert_eq!(words.find(&[batch[0], -77]), [model[&batch[0]], NONE]);
        }
    }
}
