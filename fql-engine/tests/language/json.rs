//! Comparing results as JSON, with every digit of their ints and decimals.

use std::collections::BTreeMap;

use fql_core::types::Type;
use fql_core::value::{Decimal, row_fields};
use serde_json::value::RawValue;
use serde_json::{Value as Json, from_str};

/// How far apart floats may be, since the order in which they are summed is not fixed.
const FLOAT_TOLERANCE: f64 = 1e-12;

/// Whether two JSON texts are equal, but for the order of attributes.
pub fn same_json(got: &str, want: &str) -> bool {
    same_result(got, want, &Type::Unknown)
}

/// As [`same_json`], but the numbers that `ty` says are floats may be rounded differently.
pub fn same_result(got: &str, want: &str, ty: &Type) -> bool {
    let ty = ty.bare();
    match (got.chars().next(), want.chars().next()) {
        (Some('{'), Some('{')) => {
            let [got, want]: [BTreeMap<String, &RawValue>; 2] =
                [got, want].map(|text| from_str(text).expect(text));
            let same_attribute = |(name, got): (&String, &&RawValue)| {
                let field = ty.position(name).map_or(&Type::Unknown, |at| &ty.fields()[at].ty);
                same_result(got.get(), want[name].get(), field)
            };
            got.keys().eq(want.keys()) && got.iter().all(same_attribute)
        }
        (Some('['), Some('[')) => {
            let [got, want]: [Vec<&RawValue>; 2] =
                [got, want].map(|text| from_str(text).expect(text));
            let item = match ty.as_relation() {
                Some(relation) => Type::tuple(row_fields(relation).to_vec()),
                None => ty.row(),
            };
            let mut pairs = got.iter().zip(&want);
            got.len() == want.len() && pairs.all(|(a, b)| same_result(a.get(), b.get(), &item))
        }
        (Some('-' | '0'..='9'), Some('-' | '0'..='9')) => same_number(got, want, ty),
        _ => from_str::<Json>(got).expect(got) == from_str::<Json>(want).expect(want),
    }
}

fn same_number(got: &str, want: &str, ty: &Type) -> bool {
    if *ty == Type::Float {
        let [got, want] = [got, want].map(|text| text.parse::<f64>().expect(text));
        return (got - want).abs() <= FLOAT_TOLERANCE * want.abs().max(1.0);
    }

    let exact = |text: &str| {
        let is_fraction = text.contains('.') && !text.contains(['e', 'E']);
        let text = if is_fraction {
            text.trim_end_matches('0').trim_end_matches('.')
        } else {
            text
        };
        Decimal::parse(text).map(|decimal| (decimal.units, decimal.scale))
    };
    got == want || exact(got).is_some_and(|got| Some(got) == exact(want))
}

#[test]
fn only_floats_may_differ_in_their_last_digits() {
    use fql_core::types::Field;
    let ty = Type::tuple(vec![Field::new("d", Type::Decimal(2)), Field::new("f", Type::Float)]);
    let got = r#"{"d": 12345678901234567.80, "f": 0.30000000000000004}"#;

    assert!(same_result(got, r#"{"f": 0.3, "d": 12345678901234567.8}"#, &ty));
    assert!(!same_result(got, r#"{"f": 0.3, "d": 12345678901234567.81}"#, &ty));
    assert!(!same_result(got, r#"{"f": 0.3000001, "d": 12345678901234567.8}"#, &ty));
    assert!(!same_json("[9007199254740993]", "[9007199254740992.0]"));
}
