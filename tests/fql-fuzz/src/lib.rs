//! What must hold for any input to FQL's parsers. Each check panics where it doesn't.
//!
//! An input that the fuzzer found goes into `findings/TARGET/`, which the tests go through.

mod chunk;
mod csv;
mod program;

pub struct Target {
    pub name: &'static str,
    pub check: fn(&[u8]),
    /// Good inputs to start from.
    pub seeds: fn() -> Vec<Vec<u8>>,
}

pub const TARGETS: [Target; 4] = [
    Target { name: "syntax", check: program::syntax, seeds: program::seeds },
    Target { name: "checker", check: program::checker, seeds: program::seeds },
    Target { name: "chunk", check: chunk::check, seeds: chunk::seeds },
    Target { name: "csv", check: csv::check, seeds: csv::seeds },
];

#[cfg(test)]
mod tests {
    use super::TARGETS;

    #[test]
    fn findings_and_changed_seeds_pass() {
        let mut rng = fastrand::Rng::with_seed(1);
        for target in TARGETS {
            let findings = format!("{}/findings/{}", env!("CARGO_MANIFEST_DIR"), target.name);
            for file in std::fs::read_dir(findings).into_iter().flatten() {
                (target.check)(&std::fs::read(file.unwrap().path()).unwrap());
            }
            let seeds = (target.seeds)();
            for _ in 0..200 {
                let [mut input, other] = [(); 2].map(|()| rng.choice(&seeds).unwrap().clone());
                let [at, from] = [&input, &other].map(|bytes| rng.usize(..bytes.len()));
                let removed = at..input.len().min(at + rng.usize(..9));
                let added = other[from..].iter().take(rng.usize(..9));
                input.splice(removed, added.copied());
                (target.check)(&input);
            }
        }
    }
}
