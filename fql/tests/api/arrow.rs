use std::sync::Arc;

use fql::arrow_array::*;
use fql::{Code, Output};

use crate::{bank, fails};

fn from_columns(columns: Vec<(&str, ArrayRef)>) -> fql::Result<Output> {
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    Output::from_arrow(RecordBatchIterator::new([Ok(batch.slice(1, 2))], batch.schema()))
}

#[test]
fn every_type_goes_out_and_comes_back() {
    let text = "0..40000 |> select(
        n: it, b: it % 2 == 0, f: it / 4, d: it * 0.25, s: if it % 3 == 0 then absent else string(it % 5),
        day: @2024-01-01 + it % 9, at: @2024-01-01T10:30, span: seconds(it),
        inner: if it % 4 == 0 then absent else {list: 0..(it % 3) |> values, maybe: int?(string(it % 2) + '.')},
    )";
    let output = bank().prepare(text).unwrap().run(()).unwrap().remove(0);
    assert_eq!(output.to_arrow().count(), 2);
    assert!(
        Output::from_arrow(output.to_arrow()).unwrap().to_json().unwrap()
            == output.to_json().unwrap()
    );
}

#[test]
fn other_types_widen_or_are_refused() {
    let table = from_columns(vec![
        ("small", Arc::new(UInt8Array::from(vec![0, 200, 3]))),
        ("nan", Arc::new(Float32Array::from(vec![0.0, f32::NAN, 0.5]))),
        (
            "kind",
            Arc::new(DictionaryArray::<types::Int8Type>::from_iter([Some("x"), Some("y"), None])),
        ),
        ("at", Arc::new(TimestampSecondArray::from(vec![0, 60, -1]))),
    ]);
    let wanted = r#"[{"small": 200, "kind": "y", "at": "1970-01-01T00:01:00"}, {"small": 3, "nan": 0.5, "at": "1969-12-31T23:59:59"}]"#;
    assert_eq!(table.unwrap().to_json().unwrap(), wanted);
    for (array, text) in [
        (
            Arc::new(UInt64Array::from(vec![u64::MAX; 3])) as ArrayRef,
            "at .x: a value is too large for an int",
        ),
        (Arc::new(Float64Array::from(vec![f64::INFINITY; 3])), "infinite"),
        (Arc::new(TimestampNanosecondArray::from(vec![1; 3])), "finer"),
        (Arc::new(BinaryArray::from(vec![&b""[..]; 3])), "no type for Binary"),
    ] {
        fails(from_columns(vec![("x", array)]), Code::Data, text);
    }
}
