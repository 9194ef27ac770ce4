//! The built-ins that test a value.

use crate::builtins::{Builtin, Category, Implementation, Input, Operator};
use crate::types::ScalarType;

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin {
        name: "defined",
        category: Category::Checks,
        input: Input::Anything,
        signatures: &["defined(value) -> bool"],
        doc: "Whether a value is present. Code that runs only when this is true of a name or an \
              attribute can use it as not optional.",
        example: "[{n: 1}, {}] |> filter(defined(.n)) |> values(.n + 1)",
        result: "[2]",
        implementation: Implementation::Operator(Operator::Defined),
    },
    Builtin {
        name: "same",
        category: Category::Checks,
        input: Input::Anything,
        signatures: &["same(a, b) -> bool"],
        doc: "Whether two values are equal, or both absent. It is `==`, but says that absent values \
              are meant to match: it gives no `absent-pairs` warning, and is allowed in `on`.",
        example: "let towns = [{town: \"Graz\"}, {}, {}];\n\
                  join({a: towns, b: towns}, on: same(.a.town, .b.town)) |> count",
        result: "5",
        implementation: Implementation::Operator(Operator::Same),
    },
    Builtin {
        name: "assert",
        category: Category::Checks,
        input: Input::Only(ScalarType::Bool),
        signatures: &["assert(condition: bool, message: string)"],
        doc: "A statement that stops the program with the error `assertion` and the message, \
              unless the condition is true. It prints nothing.",
        example: "let sizes = [2, 3];\n\
                  assert(all(sizes, it > 0), \"sizes are positive\");\n\
                  sum(sizes)",
        result: "5",
        implementation: Implementation::Operator(Operator::Assert),
    },
];
