//! Runs with other than the usual settings, and snapshots.

use std::time::Duration;

use fql::{Cancel, Code, Database, Declaration, Event, Run};

use crate::{bank, fails};

fn total(db: &Database) -> i64 {
    db.query("sum(accounts, .balance)", ()).unwrap()
}

fn number(run: Run<'_>) -> fql::Result<i64> {
    run.outputs()?.remove(0).get()
}

#[test]
fn parameters_come_as_values_as_text_or_as_results() {
    let db = bank();
    let program = db
        .prepare("param rows: [{b: decimal(4, 1), a: int}]; sum($rows, .a)")
        .unwrap();
    assert_eq!(program.param_type("rows").unwrap().entry().fields().len(), 2);
    assert_eq!(number(program.start().params(([(1, 2)],)).unwrap()).unwrap(), 2);
    assert_eq!(number(program.start().text_param("rows", r#"[{"a": 3, "b": 0}]"#)).unwrap(), 3);

    let outputs = db
        .prepare("[{a: 4, b: 1}]; [{a: 'x', b: 1}]")
        .unwrap()
        .run(())
        .unwrap();
    assert_eq!(number(program.start().output_param("rows", &outputs[0]).unwrap()).unwrap(), 4);
    fails(program.start().output_param("rows", &outputs[1]), Code::Param, "at [0].a");
    fails(number(program.start().text_param("other", "1")), Code::Param, "no parameter `other`");
}

#[test]
fn a_run_can_be_cancelled() {
    let endless = bank().prepare("0..100000000 |> values(it * it)").unwrap();
    let cancel = Cancel::new();
    let ended = endless.start().cancel(&cancel).stream(|_| {
        cancel.cancel();
        Ok::<_, fql::Error>(())
    });
    fails(ended, Code::Cancelled, "cancelled");
    fails(cancel.check(), Code::Cancelled, "cancelled");
}

#[test]
fn a_dry_run_and_an_analysis_store_nothing() {
    let db = bank();
    let program = db
        .prepare("accounts(1).balance += 5;\nsum(accounts, .balance)")
        .unwrap();
    assert!(program.may_write());
    assert_eq!(number(program.start().dry_run(true)).unwrap(), 15);

    let mut ends = Vec::new();
    let analysed = program.start().analyze(true).stream(|event| {
        if let Event::Finished(finished) = event {
            ends.push(finished.clone());
        }
        Ok::<_, fql::Error>(())
    });
    analysed.unwrap();

    let place = ends[1].place.as_ref().unwrap();
    assert_eq!((&*place.file, place.line), ("program", 2));
    assert!(ends[1].elapsed > Duration::ZERO && ends[1].analysis.is_some());
    assert_eq!(total(&db), 10);
}

#[test]
fn staged_writes_are_counted_before_they_are_committed() {
    let db = bank();
    let text = "relation logs(n: int);
                begin; accounts := []; rollback;
                accounts(1).balance += 5; add(accounts, {balance: 1})";
    let program = db.prepare(text).unwrap();
    let stage = |run: Run<'_>| run.stage(|_| Ok::<_, fql::Error>(()));

    let staged = stage(program.start()).unwrap();
    let [accounts, logs] = &staged.changes().unwrap()[..] else {
        panic!("two entries change")
    };
    assert_eq!((&*accounts.name, accounts.added, accounts.changed), ("accounts", 1, 1));
    assert_eq!(
        (logs.kind, logs.declaration),
        (fql::EntryKind::Relation, Some(Declaration::Created))
    );
    assert_eq!(staged.rolled_back().unwrap()[0].removed, 2);
    drop(staged);

    stage(program.start().dry_run(true)).unwrap().commit().unwrap();
    fails(stage(program.start().reading(&db.snapshot().unwrap())), Code::Config, "staged");
    assert_eq!(total(&db), 10);

    stage(program.start()).unwrap().commit().unwrap();
    assert_eq!(total(&db), 16);
}

#[test]
fn a_transaction_lasts_until_it_is_committed_or_dropped() {
    let db = bank();
    let deposit = db.prepare("accounts(1).balance += 5").unwrap();
    db.begin().unwrap().execute(&deposit, ()).unwrap();

    let mut transaction = db.begin().unwrap();
    deposit.start().within(&mut transaction).outputs().unwrap();
    let sum = db.prepare("sum(accounts, .balance)").unwrap();
    assert_eq!(number(sum.start().reading(&transaction.snapshot())).unwrap(), 15);
    assert_eq!(total(&db), 10);

    transaction.commit().unwrap();
    assert_eq!(total(&db), 15);
}

#[test]
fn a_snapshot_stays_as_it_was_and_can_be_a_branch() {
    let db = bank();
    let mut snapshots = [db.snapshot().unwrap()];
    db.execute("accounts(1).balance := 0", ()).unwrap();

    let text = "var draft = db; draft.accounts(1).balance += 1; draft.accounts(1).balance";
    let in_branch = db.prepare(text).unwrap();
    assert_eq!(number(in_branch.start().branches(&mut snapshots)).unwrap(), 11);

    let sum = db.prepare("sum(accounts, .balance)").unwrap();
    assert_eq!((number(sum.start().reading(&snapshots[0])).unwrap(), total(&db)), (11, 0));

    let write = db.prepare("accounts := []").unwrap();
    fails(
        write.start().reading(&snapshots[0]).outputs(),
        Code::Config,
        "reads a snapshot can't write",
    );
    fails(
        number(sum.start().reading(&bank().snapshot().unwrap())),
        Code::Config,
        "another database",
    );
}

#[test]
fn a_run_on_a_snapshot_may_repeat_its_declarations() {
    let db = bank();
    let before = db.snapshot().unwrap();
    let count = db.prepare("relation logs(n: int); count(logs)").unwrap();
    count.execute(()).unwrap();
    let after = db.snapshot().unwrap();
    db.execute("add(logs, {})", ()).unwrap();

    assert_eq!(number(count.start().reading(&after)).unwrap(), 0);
    fails(number(count.start().reading(&before)), Code::Config, "the snapshot lacks");
}

#[test]
fn a_cached_program_follows_declarations_and_functions() {
    let db = bank();
    let ask = |text: &str| db.prepare_cached(text).unwrap().query::<i64>(()).unwrap();
    assert_eq!(ask("count(keys(db))"), 1);
    db.execute("relation logs(n: int)", ()).unwrap();
    assert_eq!(ask("count(keys(db))"), 2);

    for answer in [1, 2] {
        db.register("fn answer(n: int) -> int", move |_: i64| Ok(answer))
            .unwrap();
        assert_eq!(ask("answer(0)"), answer);
    }
}

#[test]
fn memory_can_be_checked_between_runs() {
    fql::check_memory(Some(usize::MAX)).unwrap();

    // It allows some slack, which this is beyond.
    let ballast = std::hint::black_box(vec![1_u8; 160 << 20]);
    fails(fql::check_memory(Some(1)), Code::Limit, "memory");
    drop(ballast);
}
