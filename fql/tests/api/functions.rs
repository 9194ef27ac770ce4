use fql::Code;
use serde_json::{Value, json};

use crate::{bank, fails};

#[test]
fn a_function_runs_inside_a_plan() {
    let db = bank();
    db.register("fn halves(n: int) -> {low: int, high: int}?", |n: i64| {
        Ok((n % 2 == 0).then_some((n / 2, n - n / 2)))
    })
    .unwrap();
    db.register("fn show(value) -> string", |value: Value| Ok(value.to_string()))
        .unwrap();
    db.register("fn seven() -> int", |()| Ok(7)).unwrap();
    let total = db.prepare("0..20000 |> sum(halves(it)?.low)").unwrap();
    assert_eq!(total.query::<i64>(()).unwrap(), 49_995_000);
    assert!(total.explain().contains("callback halves(it)"), "{}", total.explain());
    assert_eq!(
        db.query::<String>("show(accounts(1))", ()).unwrap(),
        json!({"id": 1, "balance": 10}).to_string()
    );
    assert_eq!(
        db.query::<i64>("db.kept := copy(seven()); kept + seven()", ())
            .unwrap(),
        14
    );
}

#[test]
fn a_function_is_not_called_where_a_condition_keeps_it_out() {
    let db = bank();
    db.register("fn inverse(n: int) -> int", |n: i64| 100_i64.checked_div(n).ok_or("zero".into()))
        .unwrap();
    let guarded = "accounts |> filter(.balance != 0) |> filter(inverse(.balance) == 10) |> keys";
    assert_eq!(db.query::<Vec<i64>>(guarded, ()).unwrap(), [1]);
    fails(
        db.execute("update(accounts, balance: inverse(.balance))", ()),
        Code::Function,
        "`inverse` failed: zero",
    );
}

#[test]
fn its_signature_is_held_to() {
    let db = bank();
    db.register("fn small(n: int) -> int where it < 5", |n: i64| Ok(n))
        .unwrap();
    db.register("fn liar() -> int", |()| Ok("one")).unwrap();
    fails(db.prepare("small('a')"), Code::TypeMismatch, "the parameter `n` of `small`");
    fails(db.execute("small(5)", ()), Code::Constraint, "it < 5");
    fails(db.execute("liar()", ()), Code::Function, "expected an int");
    for stored in [
        "view v = small(1)",
        "db.v := small(1)",
        "index i = accounts |> group(n: small(.id))",
        "relation r(k: int where small(it) > 0)",
    ] {
        fails(db.prepare(stored), Code::TypeMismatch, "only this process");
    }

    for signature in
        ["small", "fn f(n: int)", "fn f() -> int = 1", "drop(db.accounts); fn f() -> int"]
    {
        fails(db.register(signature, |()| Ok(1)), Code::Syntax, "not a signature");
    }

    fails(db.register("fn f() -> integer", |()| Ok(1)), Code::UnknownName, "integer");
    assert_eq!(db.query::<i64>("small(4)", ()).unwrap(), 4);
}
