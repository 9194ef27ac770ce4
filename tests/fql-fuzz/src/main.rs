//! libFuzzer on the target that `FQL_FUZZ_TARGET` names. `tests/fql-fuzz/run` builds and starts it.
#![no_main]

use std::sync::LazyLock;

use fql_fuzz::{TARGETS, Target};

static TARGET: LazyLock<&Target> = LazyLock::new(|| {
    let name = std::env::var("FQL_FUZZ_TARGET").unwrap_or_default();
    TARGETS
        .iter()
        .find(|target| target.name == name)
        .expect("FQL_FUZZ_TARGET names no target")
});

/// Fills the working folder's `corpus`.
fn write_seeds() {
    for (number, seed) in (TARGET.seeds)().into_iter().enumerate() {
        std::fs::write(format!("corpus/seed-{number}"), seed).expect("there is no folder `corpus`");
    }
}

libfuzzer_sys::fuzz_target!(init: write_seeds(), |input: &[u8]| (TARGET.check)(input));
