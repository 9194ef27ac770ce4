//! Round trips of the tuple codec and of every column encoding, and damage to their bytes.

use arrow_array::Array;
use arrow_array::cast::AsArray;
use fastrand::Rng;

use super::values::{datum, ordinary};
use crate::column::encoder::Encoder;
use crate::data::tuple;
use crate::*;

fn encode(ty: ColumnType, values: &[Datum]) -> Vec<u8> {
    // Starting within an array makes sure that offsets into its buffers are respected.
    let padded = array_of(ty, [&Datum::Absent; 3].into_iter().chain(values)).unwrap();
    ColumnChunk::encode(ty, &padded.slice(3, values.len()))
}

/// Returns the encoded size.
fn round_trip(ty: ColumnType, values: &[Datum]) -> usize {
    let bytes = encode(ty, values);
    let column = ColumnChunk::read(ty, values.len(), &bytes).unwrap();
    let all = column.decode().unwrap();
    let backwards = column
        .take(&(0..values.len() as u32).rev().collect::<Vec<_>>())
        .unwrap();
    assert_eq!(all.len(), values.len());
    for (row, value) in values.iter().enumerate() {
        // The row codec tells apart what equality does not, such as the two zeros.
        let found = [
            datum_at(&all, row),
            datum_at(&backwards, values.len() - 1 - row),
            column.datum(row).unwrap(),
        ];
        assert_eq!(tuple::encode_row(&found), tuple::encode_row(&vec![value.clone(); 3]));
    }

    assert!(matches!(column.take(&[values.len() as u32]), Err(StoreError::Misuse { .. })));
    bytes.len()
}

fn prose(rng: &mut Rng, rows: usize) -> Vec<Datum> {
    let words = ["quickly ", "final ", "déposits ", "among the ", "slyly ", "requests ", "pinto "];
    let mut sentence = || -> String {
        let rare = if rng.u8(..50) == 0 {
            rng.char(..).to_string()
        } else {
            String::new()
        };
        (0..rng.usize(..16))
            .map(|_| words[rng.usize(..7)])
            .collect::<String>()
            + &rare
    };
    (0..rows).map(|_| Datum::Text(sentence().into())).collect()
}

fn text_bytes(values: &[Datum]) -> usize {
    values.iter().filter_map(Datum::as_bytes).map(<[u8]>::len).sum()
}

#[test]
fn keys_sort_as_their_values_do() {
    let rng = &mut Rng::with_seed(1);
    for _ in 0..20_000 {
        let types = [ColumnType::ALL[rng.usize(..6)], ColumnType::ALL[rng.usize(..6)]];
        let variety = [2, 1 << 40][rng.usize(..2)];
        let [a, b] = [(); 2].map(|()| types.map(|ty| datum(rng, ty, variety)));
        assert_eq!(tuple::encode_key(&a).cmp(&tuple::encode_key(&b)), a.cmp(&b), "{a:?} {b:?}");
        assert_eq!(tuple::decode(&types, &tuple::encode_key(&a)).unwrap(), a);
    }
}

#[test]
fn every_type_survives_at_every_small_length() {
    let rng = &mut Rng::with_seed(2);
    for ty in ColumnType::ALL {
        for len in (0..20).chain([63, 64, 65, 300]) {
            for variety in [1, 3, 1 << 40] {
                round_trip(ty, &(0..len).map(|_| datum(rng, ty, variety)).collect::<Vec<_>>());
            }
            round_trip(ty, &vec![Datum::Absent; len]);
        }
    }
}

#[test]
fn integers_take_the_bits_that_their_range_needs() {
    let rng = &mut Rng::with_seed(3);
    for width in 1..=64 {
        let numbers: Vec<i64> = (0..203).map(|_| rng.i64(..) >> (64 - width)).collect();
        let limit = 208 * if width > 56 { 64 } else { width } / 8 + 32;
        let ints: Vec<Datum> = numbers.iter().map(|&n| Datum::Int(n)).collect();
        let wides: Vec<Datum> = numbers.iter().map(|&n| Datum::Wide(n.into())).collect();
        assert!(round_trip(ColumnType::Int, &ints) <= limit);
        assert!(round_trip(ColumnType::Wide, &wides) <= limit);
    }
    let sequence: Vec<Datum> = (0..1000).map(|n| Datum::Int(7 - 3 * n)).collect();
    assert!(round_trip(ColumnType::Int, &sequence) < 16);
}

#[test]
fn free_text_is_compressed() {
    let mut values = prose(&mut Rng::with_seed(4), 2000);
    values[5] = Datum::Absent;
    values[6] = Datum::Text("slyly final ".repeat(200).into());
    assert!(round_trip(ColumnType::Text, &values) < text_bytes(&values) / 3);
}

#[test]
fn random_bytes_are_left_as_they_are() {
    let rng = &mut Rng::with_seed(5);
    let mut value = || Datum::Bytes((0..40).map(|_| rng.u8(..)).collect());
    let values: Vec<Datum> = (0..600).map(|_| value()).collect();
    assert!(round_trip(ColumnType::Bytes, &values) < text_bytes(&values) + 32);
}

#[test]
fn repeated_text_shares_one_dictionary() {
    let entries = prose(&mut Rng::with_seed(6), 600);
    let values: Vec<Datum> = entries.iter().cycle().take(3000).cloned().collect();
    assert!(round_trip(ColumnType::Text, &values) < text_bytes(&entries) / 2);

    let column =
        ColumnChunk::read(ColumnType::Text, 3000, &encode(ColumnType::Text, &values)).unwrap();
    let all = column.decode().unwrap();
    let some = column.take(&[7]).unwrap();
    let [all, some] = [&all, &some].map(|array| array.as_any_dictionary().values());
    assert!(std::sync::Arc::ptr_eq(all, some));
}

#[test]
fn distinct_values_are_counted_closely() {
    for (ty, count) in [(ColumnType::Int, 7), (ColumnType::Text, 900), (ColumnType::Int, 40_000)] {
        let values: Vec<Datum> = (0..2 * count).map(|n| ordinary(ty, n % count)).collect();
        let mut encoder = Encoder::new(ty);
        encoder.encode(&array_of(ty, values.iter()).unwrap());
        assert!(encoder.sketch.estimate().abs_diff(count as u64) <= count as u64 / 10);
    }
}

/// Checksums keep damage from the decoders, which must not panic even so.
#[test]
fn damaged_columns_never_panic() {
    let rng = &mut Rng::with_seed(7);
    let mut samples = vec![(ColumnType::Text, prose(rng, 400))];
    for (ty, variety) in ColumnType::ALL.into_iter().flat_map(|ty| [(ty, 3), (ty, 1 << 40)]) {
        samples.push((ty, (0..40).map(|_| datum(rng, ty, variety)).collect()));
    }

    for (ty, values) in samples {
        let bytes = encode(ty, &values);
        let len = values.len();
        assert!((0..bytes.len()).all(|cut| ColumnChunk::read(ty, len, &bytes[..cut]).is_err()));
        for _ in 0..600 {
            let mut damaged = bytes.clone();
            let reach = bytes.len().min([16, 3000][rng.usize(..2)]);
            for _ in 0..rng.usize(1..4) {
                damaged[rng.usize(..reach)] = rng.u8(..);
            }
            let Ok(column) = ColumnChunk::read(ty, len, &damaged) else {
                continue;
            };
            let row = rng.usize(..len);
            for array in [column.decode(), column.take(&[row as u32])].into_iter().flatten() {
                array.to_data().validate_full().unwrap();
            }
            assert!(matches!(column.datum(row), Ok(_) | Err(StoreError::Corrupt { .. })));
        }
    }
}
