//! Kills: at random moments, and at each system call that changes a file.

use std::time::Instant;

use super::scenarios::SCENARIOS;
use super::{can_trace, is_long};

const CHANGING: &str = "/^(p?write|f(data)?sync|rename|unlink|mkdir|rmdir|ftruncate)";

#[test]
fn a_kill_at_a_random_moment_loses_nothing() {
    let mut rng = fastrand::Rng::with_seed(1);
    let wanted = if is_long() { 1000 } else { 12 };
    for scenario in SCENARIOS.iter() {
        let folder = scenario.start.copied();
        let started = Instant::now();
        folder.fql(&scenario.args).ok();
        let mut time = started.elapsed();
        let mut kills = 0;
        while kills * SCENARIOS.len() < wanted {
            let folder = scenario.start.copied();
            let after = time.mul_f64(rng.f64());
            let mut child = folder.command(&scenario.args).spawn().unwrap();
            std::thread::sleep(after);
            child.kill().unwrap();
            let output = child.wait_with_output().unwrap();
            assert!(matches!(output.status.code(), None | Some(0)), "{output:?}");
            let has_ended = output.status.success();
            scenario.check(
                &folder,
                &String::from_utf8_lossy(&output.stdout),
                has_ended,
                &format!("killed after {after:?}"),
            );

            // The machine's speed changes, so the span follows it.
            time = time.mul_f64(if has_ended { 0.8 } else { 1.02 });
            kills += usize::from(!has_ended);
        }

        println!("{}: {kills} kills at random", scenario.name);
    }
}

#[test]
fn a_kill_at_any_system_call_loses_nothing() {
    let mut rng = fastrand::Rng::with_seed(2);
    for scenario in SCENARIOS.iter().filter(|_| can_trace()) {
        let calls =
            rng.choose_multiple(scenario.calls(CHANGING), if is_long() { 10_000 } else { 3 });
        let killed = calls.iter().filter(|call| {
            let (folder, ran) = scenario.injected(call, "signal=KILL");
            scenario.check(&folder, &ran.out, ran.status == 0, &format!("killed at {call:?}"));
            ran.status != 0
        });
        let kills = killed.count();
        println!("{}: {kills} kills at system calls", scenario.name);
        assert!(kills * 2 > calls.len());
    }
}
