//! The functions on numbers.

use crate::builtins::rule::{Param, Returns};
use crate::builtins::{Builtin, Category, Implementation, Input, ScalarRule};
use crate::scalar::Func;
use crate::types::ScalarType;

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin {
        name: "abs",
        category: Category::Numbers,
        input: Input::Signed,
        signatures: &["abs(x: number) -> number", "abs(x: duration) -> duration"],
        doc: "The value without its sign, in the same type.",
        example: "abs(-1.50)",
        result: "1.50",
        implementation: Implementation::Scalar(ScalarRule::new(
            Func::Abs,
            &["x"],
            &[Param::Signed],
            Returns::Same,
        )),
    },
    Builtin {
        name: "round",
        category: Category::Numbers,
        input: Input::Number,
        signatures: &["round(x: number, digits: int = 0) -> number"],
        doc: "Rounds to `digits` places after the point, halves away from zero. Negative digits \
              round to tens, hundreds and so on. The type stays; a decimal gets `digits` as its \
              scale if that is a constant. A float is rounded as it prints.",
        example: "round(-2.345, 2)",
        result: "-2.35",
        implementation: Implementation::Scalar(
            ScalarRule::new(
                Func::Round(0),
                &["x", "digits"],
                &[Param::Number, Param::INT],
                Returns::Rounded,
            )
            .last_optional(),
        ),
    },
    Builtin {
        name: "floor",
        category: Category::Numbers,
        input: Input::Number,
        signatures: &["floor(x: number) -> int"],
        doc: "The largest int that is not above `x`.",
        example: "floor(-1.5)",
        result: "-2",
        implementation: Implementation::Scalar(ScalarRule::new(
            Func::Floor,
            &["x"],
            &[Param::Number],
            Returns::Scalar(ScalarType::Int),
        )),
    },
    Builtin {
        name: "ceil",
        category: Category::Numbers,
        input: Input::Number,
        signatures: &["ceil(x: number) -> int"],
        doc: "The smallest int that is not below `x`.",
        example: "ceil(1.2)",
        result: "2",
        implementation: Implementation::Scalar(ScalarRule::new(
            Func::Ceil,
            &["x"],
            &[Param::Number],
            Returns::Scalar(ScalarType::Int),
        )),
    },
    Builtin {
        name: "sqrt",
        category: Category::Numbers,
        input: Input::Number,
        signatures: &["sqrt(x: float) -> float"],
        doc: "The square root. It is undefined below zero.",
        example: "sqrt(6.25)",
        result: "2.5",
        implementation: Implementation::Scalar(ScalarRule::new(
            Func::Sqrt,
            &["x"],
            &[Param::Float],
            Returns::Scalar(ScalarType::Float),
        )),
    },
    Builtin {
        name: "pow",
        category: Category::Numbers,
        input: Input::Number,
        signatures: &["pow(base: float, exponent: float) -> float"],
        doc: "`base` to the power of `exponent`. It is undefined for negative powers of zero and \
              for fractional powers of a negative number.",
        example: "pow(2, 10)",
        result: "1024.0",
        implementation: Implementation::Scalar(ScalarRule::new(
            Func::Pow,
            &["base", "exponent"],
            &[Param::Float, Param::Float],
            Returns::Scalar(ScalarType::Float),
        )),
    },
    Builtin {
        name: "exp",
        category: Category::Numbers,
        input: Input::Number,
        signatures: &["exp(x: float) -> float"],
        doc: "Euler's number e to the power of `x`.",
        example: "round(exp(1), 3)",
        result: "2.718",
        implementation: Implementation::Scalar(ScalarRule::new(
            Func::Exp,
            &["x"],
            &[Param::Float],
            Returns::Scalar(ScalarType::Float),
        )),
    },
    Builtin {
        name: "ln",
        category: Category::Numbers,
        input: Input::Number,
        signatures: &["ln(x: float) -> float"],
        doc: "The logarithm to base e. It is defined above zero.",
        example: "round(ln(10), 3)",
        result: "2.303",
        implementation: Implementation::Scalar(ScalarRule::new(
            Func::Ln,
            &["x"],
            &[Param::Float],
            Returns::Scalar(ScalarType::Float),
        )),
    },
    Builtin {
        name: "log10",
        category: Category::Numbers,
        input: Input::Number,
        signatures: &["log10(x: float) -> float"],
        doc: "The logarithm to base 10. It is defined above zero.",
        example: "log10(1000)",
        result: "3.0",
        implementation: Implementation::Scalar(ScalarRule::new(
            Func::Log10,
            &["x"],
            &[Param::Float],
            Returns::Scalar(ScalarType::Float),
        )),
    },
    Builtin {
        name: "least",
        category: Category::Numbers,
        input: Input::Scalar,
        signatures: &["least(a: T, b: T, …) -> T"],
        doc: "The smallest of two or more values of one ordered type. Numbers and times widen \
              first.",
        example: "least(3, 1.5, 2)",
        result: "1.5",
        implementation: Implementation::Scalar(ScalarRule::new(
            Func::Least,
            &["a", "b"],
            &[Param::Ordered, Param::Ordered],
            Returns::Widest,
        )),
    },
    Builtin {
        name: "greatest",
        category: Category::Numbers,
        input: Input::Scalar,
        signatures: &["greatest(a: T, b: T, …) -> T"],
        doc: "The largest of two or more values of one ordered type. Numbers and times widen \
              first.",
        example: "greatest(@2024-01-31, @2023-06-01)",
        result: r#""2024-01-31""#,
        implementation: Implementation::Scalar(ScalarRule::new(
            Func::Greatest,
            &["a", "b"],
            &[Param::Ordered, Param::Ordered],
            Returns::Widest,
        )),
    },
];
