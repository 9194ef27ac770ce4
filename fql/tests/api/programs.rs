use std::time::Duration;

use fql::{Code, Database, Options};
use serde_json::json;

use crate::{bank, fails};

#[test]
fn parameters_come_by_name_or_in_order() {
    let sum = bank()
        .prepare("param a: int; param b: int = 10; $a * 100 + $b")
        .unwrap();
    assert_eq!(sum.query::<i64>((1, 2)).unwrap(), 102);
    assert_eq!(sum.query::<i64>((1,)).unwrap(), 110);
    assert_eq!(sum.query::<i64>(json!({"b": 3, "a": 4})).unwrap(), 403);
    fails(sum.query::<i64>(()), Code::Param, "\"a\" is missing");
    fails(sum.query::<i64>((1, 2, 3)), Code::Param, "too many");
    fails(sum.query::<i64>(json!({"a": 1, "c": 1})), Code::Param, "unknown attribute \"c\"");
    fails(sum.query::<i64>(("1",)), Code::Param, "at .a: expected an int, found \"1\"");
    fails(sum.query::<i64>(1), Code::Param, "the program takes {a: int, b: int?}");
}

#[test]
fn an_error_has_its_parts() {
    let error = bank().prepare("1;\n  acounts").unwrap_err();
    assert_eq!((error.code(), error.message()), (Code::UnknownName, "there is no `acounts` here"));
    assert_eq!((error.hint(), error.position()), (Some("did you mean `accounts`?"), Some((2, 3))));
    assert_eq!(error.code().as_str(), "unknown-name");
}

#[test]
fn a_query_without_a_result_is_refused_before_it_writes() {
    let db = bank();
    fails(db.query::<i64>("add(accounts, {balance: 1})", ()), Code::TypeMismatch, "no result");
    assert_eq!(db.query::<i64>("count(accounts)", ()).unwrap(), 2);
}

#[test]
fn a_program_follows_the_declarations() {
    let db = bank();
    let [entries, rich] = ["keys(db)", "accounts |> filter(.balance == 10) |> keys"]
        .map(|it| db.prepare(it).unwrap());
    db.execute("relation notes(n: int); index by_balance = accounts |> group(.balance)", ())
        .unwrap();
    assert_eq!(entries.query::<Vec<String>>(()).unwrap(), ["accounts", "notes"]);
    db.execute("drop(db.by_balance); drop(db.accounts); db.accounts := copy([{id: 7, balance: 10}] |> key_by(.id))", ()).unwrap();
    assert_eq!(rich.query::<Vec<i64>>(()).unwrap(), [7]);
    db.execute("drop(db.accounts)", ()).unwrap();
    fails(rich.query::<Vec<i64>>(()), Code::UnknownName, "accounts");
}

#[test]
fn an_output_stays_as_it_was() {
    let db = bank();
    db.execute("accounts := 0..9000 |> select(id: it, balance: 1)", ())
        .unwrap();
    let outputs = db.prepare("accounts; 5").unwrap().run(()).unwrap();
    db.execute("accounts := []", ()).unwrap();
    assert_eq!(outputs[0].rows::<(i64, i64)>().map(|row| row.unwrap().1).sum::<i64>(), 9000);
    fails(outputs[1].rows::<i64>().next().unwrap(), Code::TypeMismatch, "has no rows");
    fails(outputs[1].attribute("a"), Code::UnknownAttribute, "an int has no attribute");
}

#[test]
fn a_stream_can_be_left_early() {
    let squares = bank().prepare("0..100000000 |> values(it * it)").unwrap();
    let ended = squares.stream((), |output| -> Result<(), Box<dyn std::error::Error>> {
        Err(output.rows::<i64>().nth(70_000).unwrap()?.to_string().into())
    });
    assert_eq!(ended.unwrap_err().to_string(), "4900000000");
}

#[test]
fn a_folder_can_be_opened_twice_and_copied() {
    let folder = tempfile::tempdir().unwrap();
    let [own, copy] = ["own", "copy"].map(|name| folder.path().join(name));
    let db = Database::open(&own).unwrap();
    db.execute("relation r(k: int); add(r, {})", ()).unwrap();
    let second = Options::new().lock_timeout(Duration::ZERO).open(&own).unwrap();
    assert_eq!(second.query::<i64>("count(r)", ()).unwrap(), 1);
    drop(second);
    db.backup(&copy).unwrap();
    drop(db);
    for db in [own, copy].map(|folder| Options::new().threads(1).open(folder).unwrap()) {
        assert_eq!(
            (db.verify().unwrap().rows, db.schema().unwrap().trim()),
            (1, "relation r(k: int);")
        );
    }
    let small = Options::new().memory_limit(1 << 20).temporary().unwrap();
    fails(small.execute("0..90000000 |> sort(desc(it)) |> last", ()), Code::Limit, "memory");
}
