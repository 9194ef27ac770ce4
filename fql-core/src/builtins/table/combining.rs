//! The operators that combine collections or databases.

use crate::builtins::{Builtin, Category, Implementation, Input, Operator};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin {
        name: "join",
        category: Category::Combining,
        input: Input::Members,
        signatures: &["join(members)", "join(members, on: ƒ)"],
        doc: "Lists every matching combination of the members' entries, as a tuple with one \
              attribute for each member. Entries match along shared domains and `references` \
              clauses, or, with `on`, by that condition alone.",
        example: "let a = [{x: 1}, {x: 2}];\n\
                  let b = [{y: 2}, {y: 3}];\n\
                  join({a, b}, on: .a.x == .b.y)",
        result: r#"[{"a": {"x": 2}, "b": {"y": 2}}]"#,
        implementation: Implementation::Operator(Operator::Join),
    },
    Builtin {
        name: "reduce",
        category: Category::Combining,
        input: Input::Members,
        signatures: &[
            "reduce(members)",
            "reduce(members, on: ƒ)",
            "reduce(members, outer: [string])",
            "reduce(members, on: ƒ, outer: [string])",
        ],
        doc: "Matches entries as `join` does, but returns the database itself, each member cut \
              down to the entries that take part in a match. Keys stay and nothing is repeated. A \
              member named in `outer` becomes `{inner, outer}`: its matched entries and the \
              others.",
        example: "let a = [{x: 1}, {x: 2}];\n\
                  let b = [{y: 2}, {y: 3}];\n\
                  reduce({a, b}, on: .a.x == .b.y)",
        result: r#"{"a": [{"x": 2}], "b": [{"y": 2}]}"#,
        implementation: Implementation::Operator(Operator::Reduce),
    },
    Builtin {
        name: "union",
        category: Category::Combining,
        input: Input::Container,
        signatures: &["union(a, b)"],
        doc: "The entries of both. A key with two different values is the error `conflict`. \
              Databases combine entry by entry, and lists give their values in ascending order \
              without repeats.",
        example: "union([3, 1], [2, 3])",
        result: "[1, 2, 3]",
        implementation: Implementation::Operator(Operator::Union),
    },
    Builtin {
        name: "merge",
        category: Category::Combining,
        input: Input::Container,
        signatures: &["merge(a, b)"],
        doc: "Like `union` on relations and databases, but where the two disagree, `b`'s value is \
              taken.",
        example: "let old = [{id: 1, n: 5}, {id: 2, n: 6}] |> key_by(.id);\n\
                  merge(old, [{id: 2, n: 0}] |> key_by(.id))",
        result: r#"[{"id": 1, "n": 5}, {"id": 2, "n": 0}]"#,
        implementation: Implementation::Operator(Operator::Merge),
    },
    Builtin {
        name: "intersect",
        category: Category::Combining,
        input: Input::Container,
        signatures: &["intersect(a, b)"],
        doc: "The entries that have the same key and value in both. Databases keep the entries \
              that both have, each intersected. Lists give their common values in ascending order \
              without repeats.",
        example: "intersect([3, 1, 2], [2, 3, 4])",
        result: "[2, 3]",
        implementation: Implementation::Operator(Operator::Intersect),
    },
    Builtin {
        name: "minus",
        category: Category::Combining,
        input: Input::Container,
        signatures: &["minus(a, b)"],
        doc: "The entries of `a` that `b` doesn't have with the same key and value. Databases go \
              entry by entry, and lists give the remaining values in ascending order without \
              repeats.",
        example: "minus([3, 1, 2], [2])",
        result: "[1, 3]",
        implementation: Implementation::Operator(Operator::Minus),
    },
    Builtin {
        name: "difference",
        category: Category::Combining,
        input: Input::Container,
        signatures: &["difference(before, after)"],
        doc: "What changed between two relations, as `{added, removed, changed}`, where `changed` \
              holds `{before, after}` under each key whose value differs. For two databases it \
              gives that for every relation.",
        example: "let old = [{id: 1, n: 5}] |> key_by(.id);\n\
                  let new = [{id: 1, n: 6}, {id: 2, n: 0}] |> key_by(.id);\n\
                  difference(old, new) |> map(keys)",
        result: r#"{"added": [2], "removed": [], "changed": [1]}"#,
        implementation: Implementation::Operator(Operator::Difference),
    },
];
