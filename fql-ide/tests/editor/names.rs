use fql_ide::{FileRange, TextEdit};

use crate::Fixture;

/// The file with the places in «», and the lines of those in the schema.
fn show(fixture: &Fixture, places: Vec<FileRange>) -> (String, Vec<usize>) {
    let (here, there): (Vec<_>, Vec<_>) =
        places.into_iter().partition(|it| it.file == fixture.file);
    let mark = |FileRange { range, .. }| TextEdit {
        text: format!("«{}»", &fixture.text()[std::ops::Range::clone(&range)]),
        range,
    };
    let line = |it: FileRange| crate::SCHEMA[..it.range.start].matches('\n').count() + 1;
    let marks: Vec<_> = here.into_iter().map(mark).collect();
    (fixture.edited(&marks), there.into_iter().map(line).collect())
}

#[track_caller]
fn check_definition(fixture: &str, expected: &str, lines: &[usize]) {
    let it = Fixture::new(fixture);
    assert_eq!(
        show(&it, it.analysis().definitions(it.file, it.offset)),
        (expected.into(), lines.into())
    );
}

/// The fixture has the references in «».
#[track_caller]
fn check_references(expected: &str, lines: &[usize]) {
    let it = Fixture::new(&expected.replace(['«', '»'], ""));
    let places = it
        .analysis()
        .references(it.file, it.offset)
        .into_iter()
        .map(|it| it.place);
    assert_eq!(show(&it, places.collect()), (expected.replace('¦', ""), lines.into()));
}

/// Renames to `NEW` in both files, which must leave no error.
#[track_caller]
fn check_rename(fixture: &str, expected: &str) {
    let mut it = Fixture::new(fixture);
    for (file, edits) in it.analysis().rename(it.file, it.offset, "NEW").unwrap() {
        it.compiler
            .set_text(file, TextEdit::apply(&edits, it.compiler.text(file)));
    }
    assert_eq!((it.text(), it.errors()), (expected, vec![]));
}

#[track_caller]
fn check_refusal(fixture: &str, new: &str, expected: &str) {
    let it = Fixture::new(fixture);
    let reason = it.analysis().rename(it.file, it.offset, new).unwrap_err();
    assert!(reason.contains(expected), "{reason}");
}

#[test]
fn definitions() {
    check_definition(
        "order |> select(.cid.name) |> sort(.na¦me)",
        "order |> select(.cid.name) |> sort(.name)",
        &[6],
    );
    check_definition(
        "order |> select(n: 1) |> sort(.¦n)",
        "order |> select(«n»: 1) |> sort(.n)",
        &[],
    );
    check_definition("let x = 1; let x = 2; ¦x", "let x = 1; let «x» = 2; x", &[]);
    check_definition("db(\"ord¦er\")", "db(\"order\")", &[14]);
}

#[test]
fn references() {
    check_references(
        "customers |> filter(.«a¦ge» > 1) |> update(«age»: 1); {age: 1}.age",
        &[7, 16],
    );
    check_references("customers(1).«a¦ge»; older(customers, 1)", &[7, 16, 20]);
    check_references("«prod¦ucts»; db.«products»; db(«\"products\"»); \"products\"", &[13, 14]);
    check_references("let «x» = 1; [«¦x»] |> map(x => x) |> map(it + «x»)", &[]);
}

#[test]
fn renaming_reaches_every_form_of_a_name() {
    check_rename(
        "customers(1)(\"a¦ge\"); older(customers, 1); customers |> update(age: .age + 1); {age: 1}",
        "customers(1)(\"NEW\"); older(customers, 1); customers |> update(NEW: .NEW + 1); {age: 1}",
    );
    check_rename(
        "customers(1).home := {street: \"\", ci¦ty: eu.shops(1).city}",
        "customers(1).home := {street: \"\", NEW: eu.shops(1).city}",
    );
    check_rename("param ¦n: int; let n = $n; n", "param NEW: int; let n = $NEW; n");
    check_rename("older(customers, th¦an: 1)", "older(customers, NEW: 1)");
}

#[test]
fn renaming_keeps_what_shorthands_make() {
    check_rename(
        "customers |> select(.na¦me) |> sort(.name)",
        "customers |> select(name: .NEW) |> sort(.name)",
    );
    check_rename("let na¦me = 1; {name}.name", "let NEW = 1; {name: NEW}.name");
    check_rename(
        "join({order, cust¦omers}) |> select(.customers.name)",
        "join({order, customers: NEW}) |> select(.customers.name)",
    );
    check_rename(
        "let city = \"\"; eu.shops(1) := {city}; eu.shops(1).ci¦ty",
        "let city = \"\"; eu.shops(1) := {NEW: city}; eu.shops(1).NEW",
    );
}

#[test]
fn renaming_refuses_a_clash() {
    check_refusal("customers(1).na¦me", "age", "(schema.fql:7)");
    check_refusal("cust¦omers", "products", "declared twice");
    check_refusal("let y = 2; [1] |> map(¦x => x + y)", "y", "would then refer to something else");
    check_refusal("cou¦nt(order)", "size", "built in");
    check_refusal("let ¦x = 1; x", "let", "backticks");
}
