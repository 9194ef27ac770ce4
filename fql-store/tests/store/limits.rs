use arrow_array::Float64Array;

use super::*;

#[test]
fn a_key_or_a_row_that_is_too_large_is_refused() {
    let mut snapshot = Store::temporary().unwrap().snapshot();
    let id = snapshot.create_table(TableSchema { columns: vec![ColumnType::Bytes; 2], key_len: 1 });
    let bytes = |len: usize| Datum::Bytes(vec![7; len].into());
    for row in [vec![bytes(MAX_KEY_BYTES), bytes(1)], vec![bytes(1), bytes(MAX_ROW_BYTES)]] {
        let column = |value| array_of(ColumnType::Bytes, std::iter::once(value)).unwrap();
        let pushed = snapshot.loader(id).unwrap().push(row.iter().map(column).collect());
        assert!(matches!(pushed, Err(StoreError::Limit { .. })));
        assert!(matches!(snapshot.put(id, row), Err(StoreError::Limit { .. })));
    }
    assert_eq!(snapshot.table(id).unwrap().stats().rows, 0);
    snapshot.put(id, vec![bytes(MAX_KEY_BYTES - 2), bytes(1)]).unwrap();
}

#[test]
fn values_of_the_wrong_shape_are_refused() {
    let mut snapshot = Store::temporary().unwrap().snapshot();
    let id = create(&mut snapshot);
    let table = snapshot.table(id).unwrap();
    let mut loader = snapshot.loader(id).unwrap();
    let floats = Arc::new(Float64Array::from(vec![1.0]));
    let outcomes = [
        snapshot.put(id, vec![Datum::Int(1)]),
        snapshot.put(id, vec![Datum::Int(1), Datum::Wide(1)]),
        table.get(&[Datum::Bool(true)]).map(drop),
        table.get_columns(&[Datum::Int(1)], &[2]).map(drop),
        table.rows(&pair(1, 1)).next().unwrap().map(drop),
        loader.push(vec![floats; 2]),
        snapshot.finish_load(loader),
        Store::temporary().unwrap().snapshot().copy_table(&table).map(drop),
    ];
    for outcome in outcomes {
        assert!(matches!(outcome, Err(StoreError::Misuse { .. })), "{outcome:?}");
    }
}
