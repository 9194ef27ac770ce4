//! The decoder of a chunk's columns. An input is a type, two bytes of length, and the column.

use fql_store::{ColumnChunk, ColumnType, Datum, array_of, datum_at};

const TYPES: [ColumnType; 6] = {
    use ColumnType::*;
    [Bool, Int, Wide, Float, Text, Bytes]
};

pub fn seeds() -> Vec<Vec<u8>> {
    let datum = |ty, n: i64| match ty {
        ColumnType::Bool => Datum::Bool(n % 3 == 0),
        ColumnType::Int => Datum::Int(n * n),
        ColumnType::Wide => Datum::Wide(i128::from(n) << (n % 90)),
        ColumnType::Float => Datum::Float(n as f64 / 3.0),
        ColumnType::Text => {
            Datum::Text(format!("{} é{n}", "long enough to compress ".repeat(8)).into())
        }
        ColumnType::Bytes => Datum::Bytes(n.to_string().into_bytes().into()),
    };

    let mut seeds = Vec::new();
    for (number, ty) in (0..).zip(TYPES) {
        for (len, distinct, has_absent) in
            [(1_u8, 1, false), (9, 2, true), (12, 12, true), (100, 100, false)]
        {
            let row = |n: i64| {
                if has_absent && n == 3 {
                    Datum::Absent
                } else {
                    datum(ty, n % distinct)
                }
            };
            let rows: Vec<Datum> = (0..len.into()).map(row).collect();
            let column = array_of(ty, rows.iter()).map(|array| ColumnChunk::encode(ty, &array));
            seeds.extend(column.map(|bytes| [vec![number, len, 0], bytes].concat()));
        }
    }

    seeds
}

/// Whatever is decoded is a valid array, and the same by every way of reading it.
pub fn check(input: &[u8]) {
    let [ty, low, high, bytes @ ..] = input else { return };
    let ty = TYPES[usize::from(*ty) % TYPES.len()];
    let len = u16::from_le_bytes([*low, *high]);
    let Ok(column) = ColumnChunk::read(ty, len.into(), bytes) else {
        return;
    };

    let rows: Vec<u32> = (0..len.into()).rev().step_by(usize::from(len) / 7 + 1).collect();
    let all = column.decode();
    let some = column.take(&rows);
    for array in all.iter().chain(&some) {
        array.to_data().validate_full().expect("the array is not valid");
    }

    for (at, &row) in rows.iter().enumerate() {
        let from_arrays = [(&all, row as usize), (&some, at)]
            .map(|(array, at)| Some(datum_at(array.as_ref().ok()?, at)));
        let read: Vec<Datum> = from_arrays
            .into_iter()
            .chain([column.datum(row as usize).ok()])
            .flatten()
            .collect();
        assert!(read.is_sorted_by(|a, b| a == b), "{read:?}");
    }
}
