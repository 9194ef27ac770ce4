//! The operators that make one value of many.

use crate::aggregate::AggregateKind;
use crate::builtins::{Builtin, Category, Implementation, Input, Operator};

const fn aggregate(kind: AggregateKind) -> Implementation {
    Implementation::Operator(Operator::AggregateFunction(kind))
}

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin {
        name: "count",
        category: Category::Aggregates,
        input: Input::Container,
        signatures: &["count(input) -> int", "count(input, ƒ) -> int"],
        doc: "The number of entries, or of those for which ƒ is true.",
        example: "[3, 8, 5] |> count(it > 4)",
        result: "2",
        implementation: Implementation::Operator(Operator::Count),
    },
    Builtin {
        name: "any",
        category: Category::Aggregates,
        input: Input::Container,
        signatures: &["any(input) -> bool", "any(input, ƒ) -> bool"],
        doc: "Whether there is an entry, or one for which ƒ is true.",
        example: "[3, 8, 5] |> any(it > 7)",
        result: "true",
        implementation: Implementation::Operator(Operator::Any),
    },
    Builtin {
        name: "all",
        category: Category::Aggregates,
        input: Input::Container,
        signatures: &["all(input, ƒ) -> bool"],
        doc: "Whether ƒ is true for every entry. With no entries it is.",
        example: "[3, 8, 5] |> all(it > 4)",
        result: "false",
        implementation: Implementation::Operator(Operator::All),
    },
    Builtin {
        name: "count_distinct",
        category: Category::Aggregates,
        input: Input::Container,
        signatures: &["count_distinct(input) -> int", "count_distinct(input, ƒ) -> int"],
        doc: "The number of different values. Absent doesn't count.",
        example: r#"["a", "b", "a", absent] |> count_distinct"#,
        result: "2",
        implementation: aggregate(AggregateKind::CountDistinct),
    },
    Builtin {
        name: "sum",
        category: Category::Aggregates,
        input: Input::Container,
        signatures: &["sum(input)", "sum(input, ƒ)"],
        doc: "The total of the values that are present, or 0. It is exact for ints and decimals, \
              and overflows only if the total itself is too large.",
        example: "[{price: 0.10}, {price: 0.25}] |> sum(.price)",
        result: "0.35",
        implementation: aggregate(AggregateKind::Sum),
    },
    Builtin {
        name: "avg",
        category: Category::Aggregates,
        input: Input::Container,
        signatures: &["avg(input) -> float?", "avg(input, ƒ) -> float?"],
        doc: "The arithmetic mean. Absent values are skipped, and the result is absent where none \
              are left.",
        example: "[1, 2, absent] |> avg",
        result: "1.5",
        implementation: aggregate(AggregateKind::Avg),
    },
    Builtin {
        name: "min",
        category: Category::Aggregates,
        input: Input::Container,
        signatures: &["min(input)", "min(input, ƒ)"],
        doc: "The smallest value. Absent values are skipped, and the result is absent where none \
              are left. To compare a few arguments, use `least`.",
        example: r#"["pear", "fig"] |> min"#,
        result: r#""fig""#,
        implementation: aggregate(AggregateKind::Min),
    },
    Builtin {
        name: "max",
        category: Category::Aggregates,
        input: Input::Container,
        signatures: &["max(input)", "max(input, ƒ)"],
        doc: "The largest value. Absent values are skipped, and the result is absent where none \
              are left. To compare a few arguments, use `greatest`.",
        example: r#"["pear", "fig"] |> max(len(it))"#,
        result: "4",
        implementation: aggregate(AggregateKind::Max),
    },
    Builtin {
        name: "median",
        category: Category::Aggregates,
        input: Input::Container,
        signatures: &["median(input) -> float?", "median(input, ƒ) -> float?"],
        doc: "The middle value, or the mean of the two in the middle. Absent values are skipped, \
              and the result is absent where none are left.",
        example: "[9, 1, 2, 3] |> median",
        result: "2.5",
        implementation: aggregate(AggregateKind::Median),
    },
    Builtin {
        name: "stddev",
        category: Category::Aggregates,
        input: Input::Container,
        signatures: &["stddev(input) -> float?", "stddev(input, ƒ) -> float?"],
        doc: "The standard deviation of a sample, which divides by n − 1. It is absent unless at \
              least two values are present.",
        example: "[2, 4, 6] |> stddev",
        result: "2.0",
        implementation: aggregate(AggregateKind::Stddev),
    },
    Builtin {
        name: "join_strings",
        category: Category::Aggregates,
        input: Input::Container,
        signatures: &["join_strings(input, ƒ, separator: string) -> string"],
        doc: "Puts the strings that ƒ gives together in order, with the separator between them. \
              Absent values are skipped.",
        example: r#"["a", "b"] |> join_strings(upper(it), ", ")"#,
        result: r#""A, B""#,
        implementation: Implementation::Operator(Operator::JoinStrings),
    },
    Builtin {
        name: "first",
        category: Category::Aggregates,
        input: Input::Container,
        signatures: &["first(input)"],
        doc: "The first value in the input's order, or absent if it has none.",
        example: "[4, 7] |> first",
        result: "4",
        implementation: aggregate(AggregateKind::First),
    },
    Builtin {
        name: "last",
        category: Category::Aggregates,
        input: Input::Container,
        signatures: &["last(input)"],
        doc: "The last value in the input's order, or absent if it has none.",
        example: "[4, 7] |> last",
        result: "7",
        implementation: aggregate(AggregateKind::Last),
    },
];
