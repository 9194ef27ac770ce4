use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};

use fql::{Code, Database};

use crate::{bank, fails};

fn balances(db: &Database) -> Vec<i64> {
    db.query("values(accounts, .balance)", ()).unwrap()
}

#[test]
fn a_transaction_is_whole_or_not_there() {
    let db = bank();
    let change = db.prepare("param by: int; accounts(2).balance += $by; accounts(1).balance -= $by; accounts(2).balance").unwrap();
    db.transaction(|tx| {
        assert_eq!(tx.query::<i64>(&change, (4,))?, 4);
        fails(tx.execute(&change, (7,)), Code::Constraint, "it >= 0");
        assert_eq!(balances(&db), [10, 0]);
        tx.execute(&change, (1,))
    })
    .unwrap();
    let refused = db.transaction(|tx| -> Result<(), Box<dyn std::error::Error>> {
        tx.execute(&change, (1,))?;
        Err("no".into())
    });

    let panicked = catch_unwind(AssertUnwindSafe(|| {
        db.transaction(|tx| {
            tx.execute(&change, (1,))
                .map(|()| std::panic::resume_unwind(Box::new(())))
        })
    }));
    assert!(refused.is_err() && panicked.is_err());
    change.execute((2,)).unwrap();
    assert_eq!(balances(&db), [3, 7]);
}

#[test]
fn declarations_are_part_of_a_transaction() {
    let db = bank();
    let declare = |last: &str| {
        db.transaction(|tx| {
            tx.execute(&tx.prepare("relation notes(n: int)")?, ())?;
            tx.query::<i64>(&tx.prepare(last)?, ())
        })
    };
    fails(declare("add(notes, {}); 1 // (count(notes) - 1)"), Code::DivisionByZero, "");
    fails(declare("begin; commit; 1"), Code::Syntax, "already open");
    assert_eq!(db.query::<i64>("count(db)", ()).unwrap(), 1);
    assert_eq!(declare("add(notes, {}); count(notes)").unwrap(), 1);
    let foreign = bank().prepare("1").unwrap();
    fails(db.transaction(|tx| tx.execute(&foreign, ())), Code::Config, "another database");
}

/// `FQL_LONG=1` makes many more transfers.
#[test]
fn sixteen_threads_lose_no_transfer_and_see_no_half_of_one() {
    let folder = tempfile::tempdir().unwrap();
    let rounds = if std::env::var_os("FQL_LONG").is_some() {
        3000
    } else {
        20
    };

    let db = &Database::open(folder.path().join("db")).unwrap();
    let schema = "relation accounts(id: int) -> {balance: int where it >= 0, moves: int = 0};
        index by_balance = accounts |> group(.balance);
        accounts := 0..3000 |> select(id: it, balance: 100)";
    db.execute(schema, ()).unwrap();
    let [read, write, whole, audit] = &[
        "param id: int; accounts($id) |> omit(.id)",
        "param id: int; param balance: int; param moves: int; accounts($id) := {balance: $balance, moves: $moves}",
        "param a: int; param b: int; begin; let n = least(accounts($a).balance, 30);
        update(accounts |> filter(.id == $a), balance: .balance - n, moves: .moves + 1);
        accounts($b).balance += n; accounts($b).moves += 1; commit",
        "{total: sum(accounts, .balance), indexed: sum(by_balance, g => g.balance * count(g)), odd: sum(accounts, .moves) % 2}",
    ]
    .map(|text| db.prepare(text).unwrap());
    let transfer = |from: usize, to: usize| {
        db.transaction(|tx| {
            let (balance, moves): (i64, i64) = tx.query(read, (from,))?;
            tx.execute(write, (from, balance - balance / 2, moves + 1))?;
            let (other, moves): (i64, i64) = tx.query(read, (to,))?;
            tx.execute(write, (to, other + balance / 2, moves + 1))
        })
    };

    let work = |seed: u64| {
        let mut rng = fastrand::Rng::with_seed(seed);
        // Few accounts make conflicts, and many make checkpoints.
        let pairs = (0..rounds).map(|_| (rng.usize(..4), rng.usize(..3000)));
        pairs.for_each(|(a, b)| {
            if seed.is_multiple_of(2) {
                transfer(a, b)
            } else {
                whole.execute((b, a))
            }
            .unwrap()
        });
    };

    let is_done = &AtomicBool::new(false);
    let check = |copies: bool| {
        while !is_done.load(Ordering::Relaxed) {
            assert_eq!(audit.query::<(i64, i64, i64)>(()).unwrap(), (300_000, 300_000, 0));
            if copies {
                let copy = tempfile::tempdir().unwrap();
                db.backup(copy.path()).unwrap();
                assert_eq!(
                    balances(&Database::open(copy.path()).unwrap()).iter().sum::<i64>(),
                    300_000
                );
            }
        }
    };

    std::thread::scope(|scope| {
        let _readers = [false, true].map(|copies| scope.spawn(move || check(copies)));
        let writers = Vec::from_iter((0..16).map(|seed| scope.spawn(move || work(seed))));
        let outcomes = Vec::from_iter(writers.into_iter().map(|writer| writer.join()));
        is_done.store(true, Ordering::Relaxed);
        assert!(outcomes.iter().all(Result::is_ok));
    });

    assert_eq!(db.query::<i64>("sum(accounts, .moves)", ()).unwrap(), 2 * 16 * rounds);
    db.verify().unwrap();
}

#[test]
fn a_thread_is_told_when_it_waits_for_itself() {
    let folder = crate::folder_with(&[("t.csv", "id\n1\n")]);
    let options = fql::Options::new().lock_timeout(std::time::Duration::from_millis(10));
    let db = options.open(folder.path().join("db")).unwrap();
    let write = || db.execute("relation logs(n: int)", ());
    let import = || db.import([folder.path().join("t.csv")], &Default::default());

    fails(db.transaction(|_| write()), Code::Locked, "inside a transaction");
    fails(db.transaction(|_| import()), Code::Locked, "inside a transaction");

    let schema = fql::Loader::new().text("schema", "").unwrap();
    let migration = db.migration(schema, &Default::default()).unwrap();
    fails(write(), Code::Locked, "that this same thread began");
    drop(migration);
    write().unwrap();
}
