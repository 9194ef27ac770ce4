//! Kills a real process while it creates, commits, loads, checkpoints and sweeps.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::time::Duration;

use tempfile::tempdir;

use super::*;

const WORKER_DIR: &str = "FQL_STORE_WORKER_DIR";
const LOADED: TableId = TableId(2);

/// The catalog counts the steps that were committed.
fn steps(snapshot: &Snapshot) -> i64 {
    snapshot.catalog().parse().unwrap_or(0)
}

fn work_until_killed(dir: &Path) -> ! {
    println!("\nready");
    let store = open(dir);
    loop {
        let step = commit(&store, |snapshot| {
            let step = steps(snapshot) + 1;
            if step == 1 {
                assert_eq!([create(snapshot), create(snapshot)], [FIRST, LOADED]);
            }
            if step % 4 == 1 {
                load(snapshot, LOADED, step..step + 9000);
            }
            snapshot.put(FIRST, pair(step, step)).unwrap();
            snapshot.put(LOADED, pair(0, step)).unwrap();
            snapshot.set_catalog(step.to_string().into());
            step
        });

        println!("{step}");
        if step % 3 == 0 {
            store.checkpoint().unwrap();
        }
    }
}

/// Returns the last step that the worker acknowledged.
fn run_and_kill(dir: &Path, after: Duration) -> Option<i64> {
    let mut worker = Command::new(std::env::current_exe().unwrap())
        .args(["acknowledged_commits_survive_kills", "--nocapture"])
        .env(WORKER_DIR, dir)
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(worker.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap);
    lines.find(|line| line == "ready").unwrap();
    std::thread::sleep(after);
    assert_eq!(worker.try_wait().unwrap(), None, "the worker failed");
    worker.kill().unwrap();
    worker.wait().unwrap();
    lines.filter_map(|line| line.parse().ok()).last()
}

/// `FQL_STORE_KILLS=1000` makes a long run.
#[test]
fn acknowledged_commits_survive_kills() {
    if let Some(dir) = std::env::var_os(WORKER_DIR) {
        work_until_killed(dir.as_ref());
    }

    let kills = std::env::var("FQL_STORE_KILLS").map_or(24, |kills| kills.parse().unwrap());
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..kills / 8 {
        let dir = tempdir().unwrap();
        let mut known = 0;
        for longest in [1, 10, 30, 60, 60, 100, 100, 150] {
            let after = Duration::from_micros(rng.u64(..longest * 1000));
            let acknowledged = run_and_kill(dir.path(), after).unwrap_or(known);
            let store = open(dir.path());
            store.verify().unwrap();
            let snapshot = store.snapshot();
            known = steps(&snapshot);
            assert!((acknowledged..=acknowledged + 1).contains(&known));
            assert_eq!(description(dir.path())["catalog"].as_i64().unwrap_or(0), known);
            if known > 0 {
                let expected: Vec<_> = (1..=known).map(|step| pair(step, step)).collect();
                assert_eq!(rows(&store).unwrap(), expected);
                assert_eq!(value(&snapshot, LOADED, 0), Some(known));
                let last_load = known - (known - 1) % 4;
                assert_eq!(snapshot.table(LOADED).unwrap().highest_key(), Some(last_load + 8999));
            }
        }

        let chunks = dir.path().join("chunks/keyspaces");
        assert!(!chunks.exists() || size(&chunks) < 300_000, "leftovers were not reclaimed");
    }
}
