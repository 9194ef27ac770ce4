//! Interning: giving each distinct string a dense id, which is how a dictionary is built.
//!
//! The strings' 64-bit hashes go through an [`IntTable`], a batch at a time. Each string is then
//! compared with the first that had its hash, and the very few that differ go to a map beside it.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::RandomState;

use super::int_table::IntTable;
use crate::vector::data::{NONE, Strings, StringsBuilder, Text};

/// Ids go up from 0 without gaps.
#[derive(Default)]
pub struct Interner<Hasher = RandomState> {
    hasher: Hasher,
    hashes: IntTable,
    /// For each hash's id, the id of the first string that had it.
    first_with_hash: Vec<u32>,
    /// The strings whose hash another had before them.
    collisions: HashMap<Box<[u8]>, u32>,
    /// The string of each id.
    strings: StringsBuilder,
}

impl<Hasher: BuildHasher> Interner<Hasher> {
    /// Each row's id. Strings of a dictionary that no row has get ids too.
    pub fn add(&mut self, text: &Text) -> Vec<u32> {
        through_dictionary(text, |text| self.add_rows(text))
    }

    /// Each row's id, going row by row.
    pub fn add_rows(&mut self, text: &Text) -> Vec<u32> {
        let hash_ids = self.hashes.add(&self.hash_rows(text));
        let id_of = |(string, hash_id)| match self.get(string, hash_id) {
            Some(id) => id,
            None => self.insert(string, hash_id),
        };
        text.iter().zip(hash_ids).map(id_of).collect()
    }

    pub fn len(&self) -> usize {
        self.first_with_hash.len() + self.collisions.len()
    }

    /// Each row's id, or [`NONE`].
    pub fn find(&self, text: &Text) -> Vec<u32> {
        through_dictionary(text, |text| {
            let hash_ids = self.hashes.find(&self.hash_rows(text));
            let id_of = |(string, hash_id)| self.get(string, hash_id).unwrap_or(NONE);
            text.iter().zip(hash_ids).map(id_of).collect()
        })
    }

    /// The dictionary in which the ids are codes.
    pub fn finish(self) -> Strings {
        self.strings.finish()
    }

    fn hash_rows(&self, text: &Text) -> Vec<i64> {
        text.iter()
            .map(|string| self.hasher.hash_one(string) as i64)
            .collect()
    }

    #[inline]
    fn get(&self, string: &[u8], hash_id: u32) -> Option<u32> {
        let first = *self.first_with_hash.get(hash_id as usize)?;
        if self.strings.get(first) == string {
            return Some(first);
        }
        self.collisions.get(string).copied()
    }

    fn insert(&mut self, string: &[u8], hash_id: u32) -> u32 {
        let id = self.len() as u32;
        let is_new_hash = hash_id as usize == self.first_with_hash.len();
        if is_new_hash {
            self.first_with_hash.push(id);
        } else {
            self.collisions.insert(string.into(), id);
        }
        self.strings.push(string);
        id
    }
}

/// Each row's id. Where rows share their strings, `ids_of` is asked only about the dictionary.
fn through_dictionary(text: &Text, ids_of: impl FnOnce(&Text) -> Vec<u32>) -> Vec<u32> {
    if !text.is_dictionary() {
        return ids_of(text);
    }
    text.codes.gather_from(&ids_of(&text.dictionary()))
}

#[cfg(test)]
mod tests {
    use std::hash::{BuildHasherDefault, Hasher};

    use super::*;

    #[derive(Default)]
    struct Length(u64);

    impl Hasher for Length {
        fn write(&mut self, bytes: &[u8]) {
            self.0 += bytes.len() as u64;
        }

        fn finish(&self) -> u64 {
            self.0
        }
    }

    #[test]
    fn strings_with_one_hash_stay_apart() {
        let text = |words: &str| words.split(' ').map(str::as_bytes).collect::<Text>();
        let mut interner = Interner::<BuildHasherDefault<Length>>::default();
        assert_eq!(interner.add(&text("ab cd ab e cd fg")), [0, 1, 0, 2, 1, 3]);
        assert_eq!(interner.find(&text("fg xy e xyz")), [3, NONE, 2, NONE]);
    }
}
