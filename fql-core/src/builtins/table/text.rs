//! The functions on strings.

use crate::builtins::rule::{Param, Returns};
use crate::builtins::{Builtin, Category, Implementation, Input, ScalarRule};
use crate::scalar::Func;
use crate::types::ScalarType;

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin {
        name: "len",
        category: Category::Text,
        input: Input::Only(ScalarType::String),
        signatures: &["len(s: string) -> int"],
        doc: "The number of code points.",
        example: r#"len("naïve")"#,
        result: "5",
        implementation: Implementation::Scalar(ScalarRule::new(
            Func::Len,
            &["s"],
            &[Param::TEXT],
            Returns::Scalar(ScalarType::Int),
        )),
    },
    Builtin {
        name: "lower",
        category: Category::Text,
        input: Input::Only(ScalarType::String),
        signatures: &["lower(s: string) -> string"],
        doc: "The text in lower case, by Unicode's rules.",
        example: r#"lower("ÉCOLE")"#,
        result: r#""école""#,
        implementation: Implementation::Scalar(ScalarRule::new(
            Func::Lower,
            &["s"],
            &[Param::TEXT],
            Returns::Scalar(ScalarType::String),
        )),
    },
    Builtin {
        name: "upper",
        category: Category::Text,
        input: Input::Only(ScalarType::String),
        signatures: &["upper(s: string) -> string"],
        doc: "The text in upper case, by Unicode's rules, which can lengthen it.",
        example: r#"upper("straße")"#,
        result: r#""STRASSE""#,
        implementation: Implementation::Scalar(ScalarRule::new(
            Func::Upper,
            &["s"],
            &[Param::TEXT],
            Returns::Scalar(ScalarType::String),
        )),
    },
    Builtin {
        name: "trim",
        category: Category::Text,
        input: Input::Only(ScalarType::String),
        signatures: &["trim(s: string) -> string"],
        doc: "The text without white space at either end.",
        example: r#"trim("  a b ")"#,
        result: r#""a b""#,
        implementation: Implementation::Scalar(ScalarRule::new(
            Func::Trim,
            &["s"],
            &[Param::TEXT],
            Returns::Scalar(ScalarType::String),
        )),
    },
    Builtin {
        name: "contains",
        category: Category::Text,
        input: Input::Only(ScalarType::String),
        signatures: &["contains(s: string, part: string) -> bool"],
        doc: "Whether `part` occurs in the text. Case matters.",
        example: r#"contains("teapot", "pot")"#,
        result: "true",
        implementation: Implementation::Scalar(ScalarRule::new(
            Func::Contains,
            &["s", "part"],
            &[Param::TEXT, Param::TEXT],
            Returns::Scalar(ScalarType::Bool),
        )),
    },
    Builtin {
        name: "starts_with",
        category: Category::Text,
        input: Input::Only(ScalarType::String),
        signatures: &["starts_with(s: string, prefix: string) -> bool"],
        doc: "Whether the text begins with `prefix`.",
        example: r#"starts_with("teapot", "pot")"#,
        result: "false",
        implementation: Implementation::Scalar(ScalarRule::new(
            Func::StartsWith,
            &["s", "prefix"],
            &[Param::TEXT, Param::TEXT],
            Returns::Scalar(ScalarType::Bool),
        )),
    },
    Builtin {
        name: "ends_with",
        category: Category::Text,
        input: Input::Only(ScalarType::String),
        signatures: &["ends_with(s: string, suffix: string) -> bool"],
        doc: "Whether the text ends in `suffix`.",
        example: r#"ends_with("teapot", "pot")"#,
        result: "true",
        implementation: Implementation::Scalar(ScalarRule::new(
            Func::EndsWith,
            &["s", "suffix"],
            &[Param::TEXT, Param::TEXT],
            Returns::Scalar(ScalarType::Bool),
        )),
    },
    Builtin {
        name: "like",
        category: Category::Text,
        input: Input::Only(ScalarType::String),
        signatures: &["like(s: string, pattern: string) -> bool"],
        doc: "Whether the whole text fits a pattern in which `%` stands for any text and `_` for \
              any one code point. Case matters. There is no escape: to find those two signs, use \
              `contains` or `matches`.",
        example: r#"like("teapot", "t_a%")"#,
        result: "true",
        implementation: Implementation::Scalar(ScalarRule::new(
            Func::Like,
            &["s", "pattern"],
            &[Param::TEXT, Param::TEXT],
            Returns::Scalar(ScalarType::Bool),
        )),
    },
    Builtin {
        name: "matches",
        category: Category::Text,
        input: Input::Only(ScalarType::String),
        signatures: &["matches(s: string, regex: string) -> bool"],
        doc: "Whether a regular expression matches anywhere in the text; `^` and `$` tie it to \
              the ends, and `(?i)` ignores case. The dialect is that of Rust's `regex` crate, \
              which has no look-around or back-references.",
        example: r#"matches("room 101", "[0-9]+$")"#,
        result: "true",
        implementation: Implementation::Scalar(ScalarRule::new(
            Func::Matches,
            &["s", "regex"],
            &[Param::TEXT, Param::Regex],
            Returns::Scalar(ScalarType::Bool),
        )),
    },
    Builtin {
        name: "replace_matches",
        category: Category::Text,
        input: Input::Only(ScalarType::String),
        signatures: &["replace_matches(s: string, regex: string, to: string) -> string"],
        doc: "Replaces every match of a regular expression. In `to`, `${1}` or `${name}` stands \
              for what a group matched, and `$$` for a dollar sign.",
        example: r#"replace_matches("a=1", "(.)=(.)", "${2}=${1}")"#,
        result: r#""1=a""#,
        implementation: Implementation::Scalar(ScalarRule::new(
            Func::ReplaceMatches,
            &["s", "regex", "to"],
            &[Param::TEXT, Param::Regex, Param::TEXT],
            Returns::Scalar(ScalarType::String),
        )),
    },
    Builtin {
        name: "replace",
        category: Category::Text,
        input: Input::Only(ScalarType::String),
        signatures: &["replace(s: string, from: string, to: string) -> string"],
        doc: "Replaces every occurrence of `from`, left to right. An empty `from` changes \
              nothing.",
        example: r#"replace("1 000 000", " ", "")"#,
        result: r#""1000000""#,
        implementation: Implementation::Scalar(ScalarRule::new(
            Func::Replace,
            &["s", "from", "to"],
            &[Param::TEXT, Param::TEXT, Param::TEXT],
            Returns::Scalar(ScalarType::String),
        )),
    },
    Builtin {
        name: "substring",
        category: Category::Text,
        input: Input::Only(ScalarType::String),
        signatures: &[
            "substring(s: string, start: int) -> string",
            "substring(s: string, start: int, length: int) -> string",
        ],
        doc: "The `length` code points from position `start`, or all from there on. The first \
              position is 0. Positions outside the text, negative ones too, contribute nothing.",
        example: r#"substring("teapot", 3, 2)"#,
        result: r#""po""#,
        implementation: Implementation::Scalar(
            ScalarRule::new(
                Func::Substring,
                &["s", "start", "length"],
                &[Param::TEXT, Param::INT, Param::INT],
                Returns::Scalar(ScalarType::String),
            )
            .last_optional(),
        ),
    },
    Builtin {
        name: "split",
        category: Category::Text,
        input: Input::Only(ScalarType::String),
        signatures: &["split(s: string, separator: string) -> [string]"],
        doc: "The pieces between the separators, empty ones included. An empty separator gives \
              the code points.",
        example: r#"split("a,,b", ",")"#,
        result: r#"["a", "", "b"]"#,
        implementation: Implementation::Scalar(ScalarRule::new(
            Func::Split,
            &["s", "separator"],
            &[Param::TEXT, Param::TEXT],
            Returns::Texts,
        )),
    },
    Builtin {
        name: "pad_left",
        category: Category::Text,
        input: Input::Only(ScalarType::String),
        signatures: &[r#"pad_left(s: string, width: int, fill: string = " ") -> string"#],
        doc: "Repeats `fill` before the text until there are `width` code points. A longer text \
              is not cut.",
        example: r#"pad_left("42", 5, "0")"#,
        result: r#""00042""#,
        implementation: Implementation::Scalar(
            ScalarRule::new(
                Func::PadLeft,
                &["s", "width", "fill"],
                &[Param::TEXT, Param::INT, Param::TEXT],
                Returns::Scalar(ScalarType::String),
            )
            .last_optional(),
        ),
    },
    Builtin {
        name: "pad_right",
        category: Category::Text,
        input: Input::Only(ScalarType::String),
        signatures: &[r#"pad_right(s: string, width: int, fill: string = " ") -> string"#],
        doc: "Repeats `fill` after the text until there are `width` code points. A longer text is \
              not cut.",
        example: r#"pad_right("ab", 4, ".")"#,
        result: r#""ab..""#,
        implementation: Implementation::Scalar(
            ScalarRule::new(
                Func::PadRight,
                &["s", "width", "fill"],
                &[Param::TEXT, Param::INT, Param::TEXT],
                Returns::Scalar(ScalarType::String),
            )
            .last_optional(),
        ),
    },
    Builtin {
        name: "random_string",
        category: Category::Text,
        input: Input::Number,
        signatures: &["random_string(seed: int, length: int) -> string"],
        doc: "Letters from a to z that look random, for test data. One seed gives the same \
              letters on every machine and in every release, so they are no secret.",
        example: "random_string(7, 6)",
        result: r#""lwwvkt""#,
        implementation: Implementation::Scalar(ScalarRule::new(
            Func::RandomString,
            &["seed", "length"],
            &[Param::INT, Param::INT],
            Returns::Scalar(ScalarType::String),
        )),
    },
];
