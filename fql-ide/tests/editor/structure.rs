use fql_ide::{OutlineEntry, TokenClass};

use crate::Fixture;

#[test]
fn the_outline_nests_and_survives_a_mistake() {
    let it =
        Fixture::new("database d { relation r(k: int) -> {a: int}; };\nlet x = (;\nfn f(n) = n;");
    let outline = it.analysis().outline(it.file);
    let names = OutlineEntry::flatten(&outline)
        .into_iter()
        .map(|(it, outer)| (&*it.name, outer));
    let expected = [
        ("d", None),
        ("r", Some("d")),
        ("k", Some("r")),
        ("a", Some("r")),
        ("x", None),
        ("f", None),
    ];
    assert_eq!(names.collect::<Vec<_>>(), expected);
}

#[test]
fn the_closest_symbols_come_first() {
    let found = Fixture::new("let average = 1; let a_huge_one = 2;")
        .analysis()
        .symbols("age");
    let names: Vec<_> = found.into_iter().map(|symbol| symbol.name).collect();
    assert_eq!(names, ["Age", "age", "average", "a_huge_one"]);
}

#[test]
fn folds_leave_a_closing_line_visible() {
    let it = Fixture::new("# a\n# b\norder\n  |> select(\n    .at,\n  )\n  |> count;\n[\n  1,\n];");
    let folded: Vec<_> = it
        .analysis()
        .folds(it.file)
        .into_iter()
        .map(|fold| &it.text()[fold.range])
        .collect();
    let statement = "order\n  |> select(\n    .at,\n  )\n  |> count";
    assert_eq!(folded, ["# a\n# b", statement, "(\n    .at,", "[\n  1,"]);
}

#[test]
fn names_are_coloured_by_what_they_refer_to() {
    let it = Fixture::new("let count = 1; adults |> map(c => twice(c.age) + count + c.cid)");
    let tokens = it.analysis().highlighting(it.file, it.everything()).into_iter();
    let names = tokens.filter_map(|token| match token.class {
        TokenClass::Name(kind) => Some(format!("{}:{kind:?}", &it.text()[token.range])),
        _ => None,
    });
    let expected = "let:Keyword count:Let adults:View map:Builtin c:Parameter twice:Function \
                    c:Parameter age:Attribute count:Let c:Parameter cid:Key";
    assert_eq!(names.collect::<Vec<_>>().join(" "), expected);
}
