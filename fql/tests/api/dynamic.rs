//! Types and values that are known only at run time.

use fql::dynamic::{Entries, Input, Kind, Text, ValueRef};
use fql::{Code, Error};
use serde_json::json;

use crate::{bank, fails};

/// JSON stands in for a dynamically typed language.
struct Json(serde_json::Value);

impl Input for Json {
    fn is_absent(&self) -> bool {
        self.0.is_null()
    }

    fn scalar<R>(&self, take: impl FnOnce(ValueRef<'_>) -> R) -> Option<R> {
        let number = self.0.as_i64().map(ValueRef::Int);
        number.or(self.0.as_str().map(ValueRef::String)).map(take)
    }

    fn items(&self) -> Option<impl Iterator<Item = Result<Json, String>>> {
        Some(self.0.as_array()?.iter().cloned().map(Json).map(Ok))
    }

    fn attributes(&self) -> Option<Vec<(Json, Json)>> {
        let members = self.0.as_object()?.iter();
        Some(
            members
                .map(|(name, value)| (Json(json!(name)), Json(value.clone())))
                .collect(),
        )
    }

    fn describe(&self) -> String {
        self.0.to_string()
    }
}

#[test]
fn a_type_can_be_taken_apart() {
    let db = bank();
    db.execute("relation cards(n: int) -> {account: accounts?}", ())
        .unwrap();
    let snapshot = db.snapshot().unwrap();
    let type_of = |text: &str| snapshot.type_of(text).unwrap().unwrap();

    let cards = type_of("cards");
    assert_eq!(
        (cards.kind(), cards.key(), cards.entries()),
        (Kind::Relation, &[0][..], Some(Entries::Rows))
    );
    assert_eq!(cards.source(), "(n: int) -> {account: int?}");
    assert!(cards.holds_table() && !cards.kind().is_scalar());

    let account = cards.columns()[1].ty().clone();
    assert!(account.is_optional() && account.kind().name() == "int");
    assert_eq!(account.target().unwrap().path, ["accounts"]);

    let balances = type_of("accounts |> map(.balance)");
    assert_eq!(balances.row().fields().map(|(name, _)| name).collect::<Vec<_>>(), ["id", "value"]);
    assert_eq!(balances.entry().kind(), Kind::Int);
    fails(snapshot.type_of("cards + 1"), Code::TypeMismatch, "");
}

#[test]
fn a_result_can_be_read_in_parts() {
    let text = "{day: @1970-01-03, squares: 0..9000 |> values(it * it), nothing: absent}";
    let output = bank().prepare(text).unwrap().run(()).unwrap().remove(0);
    assert!(matches!(output.field(0).unwrap().value().unwrap().get(), ValueRef::Date(2)));
    assert!(output.field(2).unwrap().is_absent());
    fails(output.field(3), Code::UnknownAttribute, "position 3");

    let squares = output.field(1).unwrap().detached().unwrap();
    let last = squares.slice(8999..20_000).unwrap();
    assert_eq!(last.items().map(|it| it.to_string()).collect::<Vec<_>>(), ["80982001"]);

    let in_batches: usize = squares.batches().map(|batch| batch.unwrap().items().len()).sum();
    assert_eq!((squares.row_count().unwrap(), in_batches), (9000, 9000));
}

#[test]
fn an_input_is_converted_as_its_parameter_says() {
    let text = "param r: (k: int) -> {price: decimal(4, 1), day: date?}; values($r, .price)";
    let program = bank().prepare(text).unwrap();
    let give = |rows| program.start().input_param("r", &Json(rows));

    let outputs = give(json!([{"k": 2, "price": 5}, {"k": 1, "price": 6, "other": null}]));
    assert_eq!(outputs.unwrap().outputs().unwrap()[0].to_json().unwrap(), "[6.0, 5.0]");

    let as_text = give(json!([{"k": 1, "price": 5, "day": "2024-01-31"}]));
    fails(
        as_text,
        Code::Param,
        "`$r` doesn't fit: at [0].day: expected a date, found \"2024-01-31\"",
    );
}

#[test]
fn a_generated_text_gets_its_functions_with_each_run() {
    let db = bank();
    db.execute("relation count(n: int)", ()).unwrap();
    let text = Text::new("count(db.accounts, digits(.balance) == 2)")
        .generated(true)
        .function("fn digits(n) -> int");
    let program = db.prepare_cached(text).unwrap();

    let digits = program.start().function("digits", |calls| {
        while let Some(mut arguments) = calls.pending() {
            let digits = arguments.next().unwrap().to_string().len();
            calls.answer(&Json(json!(digits)))?;
        }
        Ok(())
    });
    assert_eq!(digits.outputs().unwrap()[0].get::<i64>().unwrap(), 1);

    let silent = program.start().function("digits", |_| Ok(()));
    fails(silent.outputs(), Code::Function, "0 answers");

    let refusal = || Error::new(Code::Function, "not today").with_hint("try tomorrow");
    let error = program
        .start()
        .function("digits", move |_| Err(refusal()))
        .outputs()
        .unwrap_err();
    let [found] = &error.diagnostics()[..] else {
        panic!("there is one error")
    };
    assert_eq!((found.message(), found.hint()), ("not today", Some("try tomorrow")));
    assert_eq!(found.position(), Some((1, 20)));
}
