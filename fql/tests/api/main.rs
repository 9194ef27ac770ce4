//! The library, as a program that depends on it sees it.

mod arrow;
mod functions;
mod programs;
mod transactions;
mod values;

use fql::{Code, Database};

fn bank() -> Database {
    let db = Database::temporary().unwrap();
    let schema = "relation accounts(id: int) -> {balance: int where it >= 0}; add(accounts, [{balance: 10}, {balance: 0}])";
    db.execute(schema, ()).unwrap();
    db
}

#[track_caller]
fn fails<T>(result: fql::Result<T>, code: Code, text: &str) {
    let Err(error) = result else { panic!("there is no error") };
    assert!(error.code() == code && error.to_string().contains(text), "{error}");
}
