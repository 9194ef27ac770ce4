use Type::{Bool, Date, Decimal, Duration, Float, Int, String as Text, Timestamp};

use super::*;
use crate::builtins::{Implementation, all, find};
use crate::fault::Code;
use crate::value::parse_scalar;
use crate::value::test_types::list;

/// `second` is the second argument's value, where that is a constant.
fn resolve(name: &str, args: &[Type], second: Option<Value>) -> Result<Overload, Mismatch> {
    let Implementation::Scalar(rule) = find(name).unwrap().implementation else {
        panic!("{name}")
    };
    rule.resolve(args, &[None, second.as_ref()])
}

#[test]
fn constant_digits_set_a_decimals_scale() {
    let round = |args: &[Type], digits: Option<i64>| {
        let overload = resolve("round", args, digits.map(Value::Int)).unwrap();
        (overload.func, overload.result)
    };
    assert_eq!(round(&[Decimal(3)], None), (Func::Round(0), Decimal(0)));
    assert_eq!(round(&[Decimal(3), Int], Some(5)), (Func::Round(5), Decimal(5)));
    assert_eq!(round(&[Decimal(3), Int], Some(-2)), (Func::Round(0), Decimal(0)));
    assert_eq!(round(&[Decimal(3), Int], None), (Func::Round(3), Decimal(3)));
    assert_eq!(round(&[Float, Int], Some(99)), (Func::Round(0), Float));
}

#[test]
fn arguments_widen() {
    let params = |name, args: &[Type]| resolve(name, args, None).unwrap().params;
    assert_eq!(params("pow", &[Int, Decimal(1)]), [Float, Float]);
    assert_eq!(params("hour", &[Date]), [Timestamp]);
    assert_eq!(params("year", &[Date]), [Date]);
    assert_eq!(params("least", &[Int, Decimal(2), Decimal(1)]), vec![Decimal(2); 3]);
    assert_eq!(params("greatest", &[Date, Timestamp]), [Timestamp, Timestamp]);
    assert_eq!(params("least", &[list(Int), list(Int)]), [list(Int), list(Int)]);
}

#[test]
fn a_mismatch_says_what_was_expected() {
    let text = |text| Some(Value::string(text));
    for (name, args, second, argument, expected) in [
        ("len", &[][..], None, None, "1 argument"),
        ("substring", &[Text], None, None, "2 or 3 arguments"),
        ("least", &[Int], None, None, "2 or more arguments"),
        ("len", &[Int], None, Some(0), "a string"),
        ("substring", &[Text, Int, Float], None, Some(2), "an int"),
        (
            "least",
            &[Int, Float, Text],
            None,
            Some(2),
            "a value of the same type as those before it",
        ),
        ("decimal", &[Float, Int], None, Some(1), "a constant scale from 0 to 38"),
        ("decimal", &[Float, Int], Some(Value::Int(-1)), Some(1), "a constant scale from 0 to 38"),
        ("round", &[Decimal(1), Int], Some(Value::Int(39)), Some(1), "at most 38 digits"),
        ("matches", &[Text, Text], text("("), Some(1), "a valid regex (unclosed group)"),
        ("trunc", &[Date, Text], text("decade"), Some(1), TimeUnit::CHOICES),
    ] {
        assert_eq!(
            resolve(name, args, second),
            Err(Mismatch { argument, expected: expected.into() })
        );
    }

    let format = resolve("format_time", &[Date, Text], text("%Z")).unwrap_err();
    assert!(format.expected.starts_with("a valid time format ("));
}

fn sample(ty: &Type) -> Value {
    let text = match ty {
        Bool => "true",
        Text => "day",
        Date | Timestamp => "2024-05-17",
        _ => "2",
    };
    parse_scalar(text, ty).unwrap()
}

fn has_type(value: &Value, ty: &Type) -> bool {
    match (value, ty) {
        (Value::Decimal(value), Decimal(scale)) => value.scale == *scale,
        (Value::List(items), Type::List(list)) => {
            items.iter().all(|item| has_type(item, &list.item))
        }
        _ => std::mem::discriminant(value) == std::mem::discriminant(&sample(ty)),
    }
}

#[test]
fn every_overload_computes_a_value_of_its_result_type() {
    let scalars = [Bool, Int, Float, Decimal(1), Text, Date, Timestamp, Duration];
    let mut calls: Vec<Vec<Type>> = vec![vec![]];
    for at in 0..1 + scalars.len() + scalars.len().pow(2) {
        let args = calls[at].clone();
        calls.extend(scalars.iter().map(|ty| args.iter().chain([ty]).cloned().collect()));
    }

    for builtin in all() {
        let Implementation::Scalar(rule) = builtin.implementation else {
            continue;
        };

        let mut computed = 0;
        for args in &calls {
            let Ok(overload) = rule.resolve(args, &[None, Some(&Value::Int(2))]) else {
                continue;
            };

            assert_eq!(overload.func.name(), builtin.name);
            assert!(builtin.input.accepts(&args[0]), "{overload:?}");
            match overload
                .func
                .apply(&Vec::from_iter(overload.params.iter().map(sample)))
            {
                Ok(value) => {
                    assert!(has_type(&value, &overload.result), "{overload:?} gave {value:?}");
                    computed += 1;
                }
                Err(fault) => assert_eq!((fault.code, &args[0]), (Code::Undefined, &Text)),
            }
        }

        assert!(computed > 0, "{}", builtin.name);
    }
}
