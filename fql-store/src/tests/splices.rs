//! Splices against the same changes made to a list.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{ArrayRef, Int64Array};
use fastrand::Rng;

use crate::column::splice::{Origin, Splice};

/// Changes `rows` at random, and returns the splice that does so with its added rows.
fn change(rng: &mut Rng, rows: &mut Vec<i64>) -> (Splice, Vec<i64>) {
    let mut splice = Splice::identity(rows.len());
    let mut added = Vec::new();
    let old = std::mem::take(rows);
    for at in 0..=old.len() {
        while rng.u8(..3) == 0 {
            splice.inserted.push(rows.len() as u32);
            rows.push(rng.i64(..));
            added.extend(rows.last());
        }
        match old.get(at) {
            Some(_) if rng.u8(..3) == 0 => splice.removed.push(at as u32),
            kept => rows.extend(kept),
        }
    }
    (splice, added)
}

fn apply(splice: &Splice, under: &[i64], added: &[i64]) -> Vec<i64> {
    let array = |values: &[i64]| -> ArrayRef { Arc::new(Int64Array::from(values.to_vec())) };
    let result = splice.apply(array(under), &array(added)).unwrap();
    result.as_primitive::<Int64Type>().values().to_vec()
}

#[test]
fn two_splices_combine_into_one() {
    let rng = &mut Rng::with_seed(1);
    for _ in 0..2000 {
        let under: Vec<i64> = (0..rng.i64(0..20)).collect();
        let mut rows = under.clone();
        let (lower, lower_added) = change(rng, &mut rows);
        assert_eq!(apply(&lower, &under, &lower_added), rows);
        let (upper, upper_added) = change(rng, &mut rows);

        let (both, added_splice) = lower.then(&upper);
        let added = apply(&added_splice, &lower_added, &upper_added);
        assert_eq!(apply(&both, &under, &added), rows);
        let by_origin = (0..both.len()).map(|row| match both.origin(row) {
            Origin::Under(row) => under[row],
            Origin::Added(row) => added[row],
        });
        assert_eq!(by_origin.collect::<Vec<_>>(), rows);
    }
}
