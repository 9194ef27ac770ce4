//! The operators that give entries new keys.

use crate::builtins::{Builtin, Category, Implementation, Input, Operator};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin {
        name: "key_by",
        category: Category::Grouping,
        input: Input::Collection,
        signatures: &["key_by(input, name: ƒ, …)"],
        doc: "Makes a relation of the same tuples under a new key, in key order. Two tuples with \
              one key are the error `duplicate-key`. As an `index`, it keeps that key unique.",
        example: "let capitals = [{code: \"no\", city: \"Oslo\"}] |> key_by(.code);\n\
                  capitals(\"no\").city",
        result: r#""Oslo""#,
        implementation: Implementation::Operator(Operator::KeyBy),
    },
    Builtin {
        name: "distinct",
        category: Category::Grouping,
        input: Input::Collection,
        signatures: &["distinct(list)", "distinct(input, name: ƒ, …)"],
        doc: "Drops the repeats from a list, keeping each first occurrence. With ƒ, gives the \
              combinations that occur as a relation with keys only, in key order.",
        example: "[3, 1, 3, 2, 1] |> distinct",
        result: "[3, 1, 2]",
        implementation: Implementation::Operator(Operator::Distinct),
    },
    Builtin {
        name: "group",
        category: Category::Grouping,
        input: Input::Collection,
        signatures: &["group(input, name: ƒ, …)"],
        doc: "Makes a relation from each key that occurs to the entries that have it. A group is \
              never empty, and its key parts read like attributes. Entries with an absent key \
              form a group too.",
        example: "[1, 2, 3] |> group(rest: it % 2)",
        result: r#"[{"rest": 0, "value": [2]}, {"rest": 1, "value": [1, 3]}]"#,
        implementation: Implementation::Operator(Operator::Group),
    },
    Builtin {
        name: "rollup",
        category: Category::Grouping,
        input: Input::Collection,
        signatures: &["rollup(input, name: ƒ, …)"],
        doc: "Groups by all the keys, then by all but the last, and so on. The result is a \
              database: for `.a, .b` it has `by_a_b`, `by_a` and the whole input as `total`.",
        example: "[{a: 1, b: 1}, {a: 1, b: 2}] |> rollup(.a, .b) |> map(count)",
        result: r#"{"by_a_b": 2, "by_a": 1, "total": 2}"#,
        implementation: Implementation::Operator(Operator::Rollup),
    },
    Builtin {
        name: "cube",
        category: Category::Grouping,
        input: Input::Collection,
        signatures: &["cube(input, name: ƒ, …)"],
        doc: "Like `rollup`, with a grouping for every subset of the keys.",
        example: "[{a: 1, b: 2}] |> cube(.a, .b) |> keys |> sort",
        result: r#"["by_a", "by_a_b", "by_b", "total"]"#,
        implementation: Implementation::Operator(Operator::Cube),
    },
    Builtin {
        name: "aggregate",
        category: Category::Grouping,
        input: Input::Container,
        signatures: &["aggregate(input, name: ƒ, …)"],
        doc: "Sums a collection up as one tuple. Each ƒ sees the whole collection, and aggregates \
              in it may leave their input out. On groups, or on a database, it gives such a tuple \
              for each entry.",
        example: r#"[{k: "a", n: 1}, {k: "a", n: 4}] |> group(.k) |> aggregate(total: sum(.n))"#,
        result: r#"[{"k": "a", "total": 5}]"#,
        implementation: Implementation::Operator(Operator::Aggregate),
    },
];
