//! The library, as a program that depends on it sees it.

mod arrow;
mod dynamic;
mod files;
mod functions;
mod programs;
mod runs;
mod scripts;
mod sessions;
mod transactions;
mod values;

use fql::{Code, Database};

fn bank() -> Database {
    let db = Database::temporary().unwrap();
    let schema = "relation accounts(id: int) -> {balance: int where it >= 0}; add(accounts, [{balance: 10}, {balance: 0}])";
    db.execute(schema, ()).unwrap();
    db
}

fn folder_with(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

#[track_caller]
fn fails<T>(result: fql::Result<T>, code: Code, text: &str) {
    let Err(error) = result else {
        panic!("there is no error")
    };
    assert!(error.code() == code && error.to_string().contains(text), "{error}");
}

#[test]
fn strict_makes_doubtful_code_an_error() {
    let text = "[{a: 1}] |> count(.a == .a)";
    assert!(bank().prepare(text).unwrap().warnings()[0].starts_with("warning[constant]"));

    let strict = fql::Options::new().strict(true).temporary().unwrap();
    fails(strict.prepare(text), Code::Constant, "with itself");
}

#[test]
fn opening_can_be_kept_from_creating() {
    let folder = folder_with(&[]);
    let place = folder.path().join("db");
    let existing = || fql::Options::new().create(false).open(&place);
    fails(existing(), Code::Storage, "there is no database in");
    assert!(!place.exists());

    drop(Database::open(&place).unwrap());
    existing().unwrap();
}
