//! The conversions between scalar types.

use crate::builtins::rule::{Param, Returns};
use crate::builtins::{Builtin, Category, Implementation, Input, ScalarRule};
use crate::scalar::Func;
use crate::types::ScalarType;

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin {
        name: "int",
        category: Category::Conversions,
        input: Input::NumberOrText,
        signatures: &["int(x: number | string) -> int"],
        doc: "Drops a number's fraction, or reads a whole number from text. On other text it is \
              undefined, so `int?(s)` gives absent.",
        example: r#"[int(-1.9), int("12"), int?("twelve")]"#,
        result: "[-1, 12, null]",
        implementation: Implementation::Scalar(ScalarRule::new(
            Func::ToInt,
            &["x"],
            &[Param::NumberOrText],
            Returns::Scalar(ScalarType::Int),
        )),
    },
    Builtin {
        name: "float",
        category: Category::Conversions,
        input: Input::NumberOrText,
        signatures: &["float(x: number | string) -> float"],
        doc: "The float nearest to a number, or to the number in a text. On other text it is \
              undefined.",
        example: r#"float("2.5e3")"#,
        result: "2500.0",
        implementation: Implementation::Scalar(ScalarRule::new(
            Func::ToFloat,
            &["x"],
            &[Param::NumberOrText],
            Returns::Scalar(ScalarType::Float),
        )),
    },
    Builtin {
        name: "decimal",
        category: Category::Conversions,
        input: Input::NumberOrText,
        signatures: &["decimal(x: number | string, scale: int) -> decimal"],
        doc: "A number, or the number in a text, rounded to `scale` places, halves away from \
              zero. The scale is a constant from 0 to 38. On other text it is undefined.",
        example: "decimal(2 / 3, 2)",
        result: "0.67",
        implementation: Implementation::Scalar(ScalarRule::new(
            Func::ToDecimal(0),
            &["x", "scale"],
            &[Param::NumberOrText, Param::INT],
            Returns::Decimal,
        )),
    },
    Builtin {
        name: "string",
        category: Category::Conversions,
        input: Input::Scalar,
        signatures: &["string(x: scalar) -> string"],
        doc: "Any scalar as text. A decimal shows all the places of its scale, and a duration is \
              a number of seconds.",
        example: r#"string(1.50) + " on " + string(@2024-05-17)"#,
        result: r#""1.50 on 2024-05-17""#,
        implementation: Implementation::Scalar(ScalarRule::new(
            Func::ToString,
            &["x"],
            &[Param::Scalar],
            Returns::Scalar(ScalarType::String),
        )),
    },
    Builtin {
        name: "date",
        category: Category::Conversions,
        input: Input::TimeOrText,
        signatures: &["date(x: date | timestamp | string) -> date"],
        doc: "The day of a timestamp, or the date in a text such as `\"2024-05-17\"`. On other \
              text it is undefined.",
        example: "date(@2024-05-17T23:59)",
        result: r#""2024-05-17""#,
        implementation: Implementation::Scalar(ScalarRule::new(
            Func::ToDate,
            &["x"],
            &[Param::TimeOrText],
            Returns::Scalar(ScalarType::Date),
        )),
    },
    Builtin {
        name: "timestamp",
        category: Category::Conversions,
        input: Input::TimeOrText,
        signatures: &["timestamp(x: date | timestamp | string) -> timestamp"],
        doc: "The midnight that starts a date, or the time in a text: a date, optionally followed \
              by `T` or a space and `14:30`, `14:30:09` or `14:30:09.75`. A time that ends in `Z` \
              or an offset such as `+02:00` is converted to UTC. On other text it is undefined.",
        example: r#"timestamp("2024-05-17 14:30")"#,
        result: r#""2024-05-17T14:30:00""#,
        implementation: Implementation::Scalar(ScalarRule::new(
            Func::ToTimestamp,
            &["x"],
            &[Param::TimeOrText],
            Returns::Scalar(ScalarType::Timestamp),
        )),
    },
];
