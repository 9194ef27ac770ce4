use std::collections::BTreeMap;
use std::fmt::Debug;
use std::time::Duration;

use fql::Code;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::{bank, fails};

#[derive(Serialize, Deserialize, Debug, PartialEq)]
enum Size {
    Small,
}

#[derive(Serialize, Deserialize, Debug, PartialEq)]
struct Id(u8);

#[derive(Serialize, Deserialize, Debug, PartialEq)]
struct Part {
    id: Id,
    size: Option<Size>,
}

fn echo<T: DeserializeOwned>(ty: &str, value: impl Serialize) -> fql::Result<T> {
    bank().query(&format!("param x: {ty}; $x"), (value,))
}

#[track_caller]
fn survives<T: Serialize + DeserializeOwned + PartialEq + Debug>(ty: &str, value: T) {
    assert_eq!(echo::<T>(ty, &value).unwrap(), value);
}

#[test]
fn values_come_back_as_they_went() {
    survives("[int?]", vec![Some(i64::MIN), None]);
    survives("{a: bool, b: float, c: string}", (true, 0.1_f32, 'é'));
    survives("decimal(38, 0)", 10_i128.pow(37));
    survives("decimal(38, 2)", "123456789012345678901234567890.10".to_owned());
    survives("decimal(4, 2)", 19.99);
    survives("date", "2024-02-29".to_owned());
    survives("duration", Duration::from_micros(1_500_001));
    survives("duration", -1.5);
    survives("{id: int, size: string?}", Part { id: Id(7), size: Some(Size::Small) });
    survives("(id: int) -> {size: string?}", BTreeMap::from([(7, Part { id: Id(7), size: None })]));
    survives("(a: int, b: string) -> float", BTreeMap::from([((1, "x".to_owned()), 0.5)]));
    assert_eq!(echo::<String>("timestamp", "2024-01-31T10:30:00Z").unwrap(), "2024-01-31T10:30:00");
    assert_eq!(
        echo::<String>("timestamp", "2024-01-31T10:30+02:00").unwrap(),
        "2024-01-31T08:30:00"
    );
    let rows = echo::<serde_json::Value>("(k: int) -> bool", [(2, true), (1, false)]).unwrap();
    assert_eq!(rows, json!([{"k": 1, "value": false}, {"k": 2, "value": true}]));
}

#[test]
fn nothing_is_rounded_or_dropped_in_silence() {
    let refuses = |result: fql::Result<serde_json::Value>, text| fails(result, Code::Param, text);
    refuses(echo("float?", f64::NAN), "found NaN");
    refuses(echo("int", u64::MAX), "expected an int");
    refuses(echo("int", 1.5), "expected an int");
    refuses(echo("decimal(9, 2)", 0.125), "up to 2 digits");
    refuses(echo("decimal(3, 2)", 12), "$x");
    refuses(echo("duration", Duration::from_nanos(1)), "finer");
    refuses(echo("timestamp", "2024-01-31T10:30:00+25:00"), "expected a timestamp");
    refuses(echo("[{a: int}]", json!([{"a": 1}, {"a": null}])), "at .x[1].a");
    refuses(echo("(k: int) -> bool", [(1, true), (1, false)]), "also that of item 0");
    refuses(
        echo("(id: int) -> {size: string?}", BTreeMap::from([(8, Part { id: Id(7), size: None })])),
        "differs",
    );

    let db = bank();
    fails(db.query::<Vec<Part>>("[{id: 1}, {id: 256}]", ()), Code::TypeMismatch, "at [1].id");
    fails(db.query::<i64>("1.50", ()), Code::TypeMismatch, "not a whole number");
    fails(db.query::<(i64,)>("accounts(1)", ()), Code::TypeMismatch, "more than 1");
    fails(db.query::<i64>("accounts?(9)?.balance", ()), Code::TypeMismatch, "i64");
    fails(db.query::<Duration>("seconds(-1)", ()), Code::TypeMismatch, "-1");
}
