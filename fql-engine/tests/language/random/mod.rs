//! Random schemas, data, queries and writes, each with a second opinion on its result.
//!
//! `FQL_QUERIES=N` tries N queries rather than a few, and the other tests grow in step.
//! `FQL_SEED=N` tries other ones.

mod data;
mod expressions;
mod histories;
mod laws;
mod model;
mod queries;
mod steps;

use fastrand::Rng;

const USUAL_QUERIES: u64 = 400;

fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|text| text.parse().unwrap())
}

/// Runs `test` once for each `share` queries, and fails with the first problems and their seed.
fn for_seeds(share: u64, mut test: impl FnMut(&mut Rng) -> Vec<String>) {
    let rounds = setting("FQL_QUERIES").unwrap_or(USUAL_QUERIES).div_ceil(share);
    for seed in (setting("FQL_SEED").unwrap_or(1)..).take(rounds as usize) {
        let problems = test(&mut Rng::with_seed(seed));
        assert!(problems.is_empty(), "FQL_SEED={seed}: {}", problems.join("\n\n"));
    }
}

fn one_of<T: Clone>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())].clone()
}

fn joined<T>(items: impl IntoIterator<Item = T>, text: impl FnMut(T) -> String) -> String {
    items.into_iter().map(text).collect::<Vec<_>>().join(", ")
}
