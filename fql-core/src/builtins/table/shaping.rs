//! The operators that pick entries or change what they hold.

use crate::builtins::{Builtin, Category, Implementation, Input, Operator};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin {
        name: "filter",
        category: Category::Shaping,
        input: Input::Mappable,
        signatures: &["filter(input, ƒ)"],
        doc: "Keeps the entries for which ƒ is true. On a tuple or a database it picks \
              attributes, and on a computed function it narrows the domain.",
        example: "[3, 8, 5] |> filter(it > 4)",
        result: "[8, 5]",
        implementation: Implementation::Operator(Operator::Filter),
    },
    Builtin {
        name: "map",
        category: Category::Shaping,
        input: Input::Mappable,
        signatures: &["map(input, ƒ)"],
        doc: "Replaces each value with the result of ƒ, under the same key, position or name. In \
              a relation, a tuple that ƒ gives gains the key parts, and may not change them.",
        example: "{low: 1, high: 4} |> map(it * 10)",
        result: r#"{"low": 10, "high": 40}"#,
        implementation: Implementation::Operator(Operator::Map),
    },
    Builtin {
        name: "extend",
        category: Category::Shaping,
        input: Input::Container,
        signatures: &["extend(input, name: ƒ, …)"],
        doc: "Adds attributes to a tuple or to each tuple of a collection. An attribute that has \
              the name already is replaced, unless it is a key part.",
        example: "[{w: 2, h: 3}] |> extend(area: .w * .h)",
        result: r#"[{"w": 2, "h": 3, "area": 6}]"#,
        implementation: Implementation::Operator(Operator::Extend),
    },
    Builtin {
        name: "omit",
        category: Category::Shaping,
        input: Input::Container,
        signatures: &["omit(input, .attribute, …)"],
        doc: "Removes attributes from a tuple or from each tuple of a collection. Key parts can't \
              be removed; `select` gives a list without them.",
        example: r#"{user: "ada", pin: 1234} |> omit(.pin)"#,
        result: r#"{"user": "ada"}"#,
        implementation: Implementation::Operator(Operator::Omit),
    },
    Builtin {
        name: "rename",
        category: Category::Shaping,
        input: Input::Container,
        signatures: &["rename(input, new: .old, …)"],
        doc: "Gives attributes new names, in a tuple or in each tuple of a collection. Key parts \
              can be renamed too.",
        example: r#"[{qty: 2, sku: "A1"}] |> rename(quantity: .qty)"#,
        result: r#"[{"quantity": 2, "sku": "A1"}]"#,
        implementation: Implementation::Operator(Operator::Rename),
    },
    Builtin {
        name: "select",
        category: Category::Shaping,
        input: Input::Collection,
        signatures: &["select(input, name: ƒ, …)"],
        doc: "Makes a list with one tuple for each entry, holding just the given attributes. A ƒ \
              that ends in a name, such as `.city`, needs no other. Repeats stay.",
        example: r#"[{city: "Oslo", low: 2, high: 9}] |> select(.city, span: .high - .low)"#,
        result: r#"[{"city": "Oslo", "span": 7}]"#,
        implementation: Implementation::Operator(Operator::Select),
    },
    Builtin {
        name: "values",
        category: Category::Shaping,
        input: Input::Container,
        signatures: &["values(input)", "values(input, ƒ)"],
        doc: "Lists the values in order, or the result of ƒ for each. Absent results stay in the \
              list.",
        example: "[{n: 1}, {n: 2}] |> values(.n * 2)",
        result: "[2, 4]",
        implementation: Implementation::Operator(Operator::Values),
    },
    Builtin {
        name: "keys",
        category: Category::Shaping,
        input: Input::Container,
        signatures: &["keys(input)"],
        doc: "Lists the domain in order: a relation's keys, a list's positions or a tuple's \
              names. A key of several parts is a tuple.",
        example: "keys({x: 1, y: 2})",
        result: r#"["x", "y"]"#,
        implementation: Implementation::Operator(Operator::Keys),
    },
    Builtin {
        name: "flatten",
        category: Category::Shaping,
        input: Input::Collection,
        signatures: &["flatten(input)"],
        doc: "Lists the values of a collection's inner collections, one after another. Inner \
              tuples gain the outer key parts that they lack.",
        example: "[[1, 2], [3]] |> flatten",
        result: "[1, 2, 3]",
        implementation: Implementation::Operator(Operator::Flatten),
    },
    Builtin {
        name: "concat",
        category: Category::Shaping,
        input: Input::Collection,
        signatures: &["concat(first, second, …)"],
        doc: "Lists the values of all its arguments in turn, with repeats. Their types unify. To \
              put strings together, use `+`.",
        example: "concat([1, 2], [2, 3])",
        result: "[1, 2, 2, 3]",
        implementation: Implementation::Operator(Operator::Concat),
    },
    Builtin {
        name: "closure",
        category: Category::Shaping,
        input: Input::Anything,
        signatures: &["closure(start, ƒ)"],
        doc: "Applies ƒ to `start`, then to what that gives, until nothing new appears, and lists \
              all that was reached in ascending order. A step may give a value, a list or absent. \
              `start` is included only if a step leads back to it.",
        example: "closure(20, if it > 1 then it // 2 else absent)",
        result: "[1, 2, 5, 10]",
        implementation: Implementation::Operator(Operator::Closure),
    },
    Builtin {
        name: "tabulate",
        category: Category::Shaping,
        input: Input::Function,
        signatures: &["tabulate(function, inputs)"],
        doc: "Turns a computed function into a relation, by calling it at each of the inputs \
              where it is defined. The key has the parameter's name.",
        example: "fn square(n: int) = {area: n * n};\n\
                  tabulate(square, 2..=3)",
        result: r#"[{"n": 2, "area": 4}, {"n": 3, "area": 9}]"#,
        implementation: Implementation::Operator(Operator::Tabulate),
    },
];
