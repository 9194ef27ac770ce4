use fql_syntax::ast::StatementKind;
use fql_syntax::{MAX_DEPTH, format, parse_statement, split};

/// Each shape as its start, what repeats before the core, the core, and what repeats after it.
const SHAPES: &[[&str; 4]] = &[
    ["", "", "r", " |> f(.a)"],
    ["", "", "1", " + 1"],
    ["", "", "a", " or .b == 1"],
    ["", "a ?? ", "a", ""],
    ["", "", "a", ".b"],
    ["", "not ", "a", ""],
    ["", "-", "a", ""],
    ["", "x => ", "a", ""],
    ["", "if a then 1 else ", "2", ""],
    ["", "(", "a", ")"],
    ["", "f(", "a", ")"],
    ["", "{a: ", "1", "}"],
    ["", "(let a = ", "1", "; a)"],
    ["type T = ", "[", "int", "]"],
    ["type T = ", "(", "int", ")"],
    ["type T = ", "{a: ", "int", "}"],
    ["type T = ", "(k: int) -> ", "int", ""],
    ["", "database d {", "", "}"],
];

fn nested([start, before, core, after]: [&str; 4], depth: usize) -> String {
    format!("{start}{}{core}{}", before.repeat(depth), after.repeat(depth))
}

fn on_small_stack(test: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new()
        .stack_size(2 << 20)
        .spawn(test)
        .unwrap()
        .join()
        .unwrap();
}

#[test]
fn the_deepest_trees_fit_a_small_stack() {
    on_small_stack(|| {
        for &shape in SHAPES {
            let text = nested(shape, MAX_DEPTH - 3);
            let parsed = parse_statement(&text);
            assert_eq!(parsed.errors, [], "{shape:?}");
            assert!(parsed.clone() == parsed);
            assert!(format(&text).is_ok());
        }
    });
}

#[test]
fn deeper_trees_are_refused() {
    on_small_stack(|| {
        for &shape in SHAPES {
            for text in [nested(shape, MAX_DEPTH + 1), nested(shape, 10_000) + " §"] {
                let parsed = parse_statement(&text);
                assert_eq!(parsed.statement.kind, StatementKind::Error, "{shape:?}");
                assert!(matches!(&parsed.errors[..], [error] if error.too_deep), "{shape:?}");
            }
        }
    });
}

#[test]
fn width_is_not_limited() {
    let list = format!("[{}]", "{a: 1},".repeat(20_000));
    assert_eq!(parse_statement(&list).errors, []);
    assert_eq!(split(&"f(1);\n".repeat(100_000)).len(), 100_000);
}
