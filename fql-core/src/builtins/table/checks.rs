//! The built-ins that test a value.

use crate::builtins::{Builtin, Category, Implementation, Input, Operator};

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
        name: "assert",
        category: Category::Checks,
        input: Input::Bool,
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
