//! HyperLogLog. Sketches are stored, so the hashes here are part of the format.

use xxhash_rust::xxh3::xxh3_64;

const INDEX_BITS: u32 = 10;
pub const SKETCH_BYTES: usize = 1 << INDEX_BITS;

/// Estimates the number of distinct values, to within about 3%.
#[derive(Clone)]
pub struct Sketch(pub [u8; SKETCH_BYTES]);

impl Default for Sketch {
    fn default() -> Self {
        Self([0; SKETCH_BYTES])
    }
}

impl Sketch {
    #[inline]
    pub fn add_number(&mut self, number: i64) {
        self.add_bytes(&number.to_le_bytes());
    }

    #[inline]
    pub fn add_bytes(&mut self, bytes: &[u8]) {
        let hash = xxh3_64(bytes);
        let register = &mut self.0[hash as usize % SKETCH_BYTES];
        *register = (*register).max((hash | 1 << (INDEX_BITS - 1)).leading_zeros() as u8 + 1);
    }

    pub fn merge(&mut self, other: &Self) {
        for (own, &other) in self.0.iter_mut().zip(&other.0) {
            *own = other.max(*own);
        }
    }

    pub fn estimate(&self) -> u64 {
        let registers = SKETCH_BYTES as f64;
        let sum: f64 = self.0.iter().map(|&rank| 0.5f64.powi(rank.into())).sum();
        let raw = 0.7213 / (1.0 + 1.079 / registers) * registers * registers / sum;
        let empty = self.0.iter().filter(|&&rank| rank == 0).count() as f64;
        let is_small = raw <= 2.5 * registers && empty > 0.0;
        let estimate = if is_small {
            registers * (registers / empty).ln()
        } else {
            raw
        };
        estimate.round() as u64
    }
}
