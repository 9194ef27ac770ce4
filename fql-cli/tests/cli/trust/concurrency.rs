//! Many processes on one database. The library's tests do the same with threads.

use std::io::{BufRead, BufReader, Read, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use super::is_long;
use super::scenarios::shop;
use crate::Folder;

const WRITERS: usize = 16;

#[test]
fn sixteen_processes_lose_no_transfer_and_see_no_half_of_one() {
    let folder = &shop();
    let is_done = &AtomicBool::new(false);
    let rounds = if is_long() { 200 } else { 3 };
    let patient = |program: &str| {
        folder
            .fql(&["run", "--db", "db", "--lock-timeout", "600", "-e", program])
            .ok()
    };
    let write = |writer: usize| {
        let mut rng = fastrand::Rng::with_seed(writer as u64);
        for _ in 0..rounds {
            let from = rng.u8(1..=40);
            let to = rng.u8(1..=40);
            patient(&format!(
                "begin; let amount = least(accounts({from}).balance, 30);
                accounts({from}).balance -= amount; accounts({to}).balance += amount;
                add(entries, [{{account: {from}, amount: -amount}}, {{account: {to}, amount}}]); commit"
            ));
        }
    };

    let audit = "sum(accounts, .balance);
        all(accounts, a => a.balance == 100 + sum(filter(entries, .account == a.id), .amount))";
    let read = || {
        while !is_done.load(Ordering::Relaxed) {
            assert_eq!(patient(audit), "4000\ntrue\n");
        }
    };
    std::thread::scope(|scope| {
        let _readers = [(); 2].map(|()| scope.spawn(read));
        let writers = Vec::from_iter((0..WRITERS).map(|writer| scope.spawn(move || write(writer))));
        let outcomes = Vec::from_iter(writers.into_iter().map(|writer| writer.join()));
        is_done.store(true, Ordering::Relaxed);
        assert!(outcomes.iter().all(Result::is_ok));
    });

    assert_eq!(
        patient(&format!("{audit}; count(entries)")),
        format!("4000\ntrue\n{}\n", 1 + 2 * WRITERS * rounds)
    );
    folder.fql(&["verify", "--db", "db"]).ok();
}

fn a_writer_is_told_of(holder: &std::process::Child, folder: &Folder, command: &str) {
    let name = format!("process {} (", holder.id());
    let ran = folder.fql(&["run", "--db", "db", "--lock-timeout", "0.6", "-e", "entries := []"]);
    let ran = ran.says(1, &["waiting up to 0.6 s", "error[locked]", command]);
    assert_eq!(ran.err.matches(&name).count(), 2, "{}", ran.err);
}

#[test]
fn a_slow_reader_of_results_is_named_to_those_who_wait() {
    let folder = shop();
    let mut slow = folder
        .command(&["run", "--db", "db", "--format", "csv", "-e", "0..1000000"])
        .spawn()
        .unwrap();
    slow.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    a_writer_is_told_of(&slow, &folder, "--format csv");
    drop(slow.stdout.take());
    assert!(slow.wait().unwrap().success());
    folder.json("entries := []");
}

#[test]
fn a_repl_that_idles_in_a_transaction_is_named_to_those_who_wait() {
    let folder = shop();
    let mut repl = folder.command(&["repl", "--db", "db"]).spawn().unwrap();
    writeln!(repl.stdin.as_mut().unwrap(), "begin; 1;").unwrap();
    BufReader::new(repl.stdout.as_mut().unwrap())
        .read_line(&mut String::new())
        .unwrap();
    a_writer_is_told_of(&repl, &folder, "repl --db db");
    repl.wait_with_output().unwrap();
    folder.json("entries := []");
}
