//! Numbering distinct strings. Their hashes are numbered, and each string is then compared with
//! the first that had its hash.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::RandomState;

use super::words::Words;
use crate::vector::data::{NONE, Selection, Strings, StringsBuilder, Text};

/// Numbers go up from 0 without gaps.
#[derive(Default)]
pub struct Interner<Hasher = RandomState> {
    hasher: Hasher,
    hashes: Words,
    /// The number of the first string with each hash.
    firsts: Vec<u32>,
    /// The strings whose hash another had before them.
    colliding: HashMap<Box<[u8]>, u32>,
    strings: StringsBuilder,
}

impl<Hasher: BuildHasher> Interner<Hasher> {
    /// Each row's number. Strings of a dictionary that no row has get numbers too.
    pub fn add(&mut self, text: &Text) -> Vec<u32> {
        for_each_string(text, |text| self.add_each(text))
    }

    /// Each row's number, going row by row.
    pub fn add_each(&mut self, text: &Text) -> Vec<u32> {
        let hashes = self.hashes.add(&self.hashes_of(text));
        let number =
            |(string, hash)| self.known(string, hash).unwrap_or_else(|| self.insert(string, hash));
        text.iter().zip(hashes).map(number).collect()
    }

    pub fn len(&self) -> usize {
        self.firsts.len() + self.colliding.len()
    }

    /// Each row's number, or [`NONE`].
    pub fn find(&self, text: &Text) -> Vec<u32> {
        for_each_string(text, |text| {
            let hashes = self.hashes.find(&self.hashes_of(text));
            text.iter()
                .zip(hashes)
                .map(|(string, hash)| self.known(string, hash).unwrap_or(NONE))
                .collect()
        })
    }

    pub fn finish(self) -> Strings {
        self.strings.finish()
    }

    fn hashes_of(&self, text: &Text) -> Vec<i64> {
        text.iter()
            .map(|string| self.hasher.hash_one(string) as i64)
            .collect()
    }

    #[inline]
    fn known(&self, string: &[u8], hash: u32) -> Option<u32> {
        let first = *self.firsts.get(hash as usize)?;
        if self.strings.get(first) == string {
            Some(first)
        } else {
            self.colliding.get(string).copied()
        }
    }

    fn insert(&mut self, string: &[u8], hash: u32) -> u32 {
        let number = self.len() as u32;
        if hash as usize == self.firsts.len() {
            self.firsts.push(number);
        } else {
            self.colliding.insert(string.into(), number);
        }
        self.strings.push(string);
        number
    }
}

fn for_each_string(text: &Text, numbers: impl FnOnce(&Text) -> Vec<u32>) -> Vec<u32> {
    if !text.is_dictionary() {
        return numbers(text);
    }
    text.codes.gather_from(&numbers(&Text {
        strings: text.strings.clone(),
        codes: Selection::all(text.strings.len()),
    }))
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
