//! Distinct strings that many threads add to at once, so that nothing is left to merge.

use std::hash::BuildHasher;
use std::sync::{Mutex, MutexGuard, PoisonError};

use foldhash::quality::RandomState;

use super::interner::Interner;
use crate::vector::data::{Selection, Text};

/// Enough for threads to seldom want the same one.
const SHARDS: usize = 16;

#[derive(Default)]
pub struct StringSet {
    hasher: RandomState,
    shards: [Mutex<Interner>; SHARDS],
}

impl StringSet {
    /// Threads that give different `turn`s start at different shards.
    pub fn add(&self, text: &Text, turn: usize) {
        let mut codes: [Vec<u32>; SHARDS] = Default::default();
        for &code in used_codes(text).positions().iter() {
            let hash = self.hasher.hash_one(text.strings.get(code as usize));
            codes[hash as usize % SHARDS].push(code);
        }
        for shard in (0..SHARDS).map(|shard| (shard + turn * 7) % SHARDS) {
            let codes = std::mem::take(&mut codes[shard]);
            if !codes.is_empty() {
                self.shard(shard)
                    .add_each(&Text { strings: text.strings.clone(), codes: codes.into() });
            }
        }
    }

    pub fn len(&self) -> usize {
        (0..SHARDS).map(|shard| self.shard(shard).len()).sum()
    }

    fn shard(&self, shard: usize) -> MutexGuard<'_, Interner> {
        self.shards[shard].lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The rows' codes, each once where they repeat much.
fn used_codes(text: &Text) -> Selection {
    if !text.is_dictionary() {
        return text.codes.clone();
    }
    let mut is_used = vec![false; text.strings.len()];
    for &code in text.codes.positions().iter() {
        is_used[code as usize] = true;
    }
    Selection::of_mask(is_used.into_iter())
}
