//! A sharded set of strings that many threads add to at once, so that counting distinct strings
//! leaves nothing to merge.

use std::hash::BuildHasher;
use std::sync::{Mutex, MutexGuard, PoisonError};

use foldhash::quality::RandomState;

use super::interner::Interner;
use crate::vector::data::{Selection, Text};

/// Enough for threads to seldom want the same one.
const SHARDS: usize = 16;
/// How far apart the threads of consecutive turns start. It has no factor in common with `SHARDS`.
const TURN_STRIDE: usize = 7;

#[derive(Default)]
pub struct StringSet {
    hasher: RandomState,
    shards: [Mutex<Interner>; SHARDS],
}

impl StringSet {
    /// Threads that give different `turn`s start at different shards.
    pub fn add(&self, text: &Text, turn: usize) {
        // Partitioning first lets each shard be locked once for the whole batch.
        let mut codes_by_shard: [Vec<u32>; SHARDS] = Default::default();
        for &code in used_codes(text).positions().iter() {
            let hash = self.hasher.hash_one(text.strings.get(code as usize));
            codes_by_shard[hash as usize % SHARDS].push(code);
        }

        for step in 0..SHARDS {
            let shard = (turn * TURN_STRIDE + step) % SHARDS;
            let codes = std::mem::take(&mut codes_by_shard[shard]);
            if !codes.is_empty() {
                self.lock(shard).add_rows(&text.with_codes(codes.into()));
            }
        }
    }

    pub fn len(&self) -> usize {
        (0..SHARDS).map(|shard| self.lock(shard).len()).sum()
    }

    fn lock(&self, shard: usize) -> MutexGuard<'_, Interner> {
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
