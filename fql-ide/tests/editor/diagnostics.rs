use crate::Fixture;

/// The text after each fix, which must leave no error.
#[track_caller]
fn check(fixture: &str, expected: &[&str]) {
    let fixture = Fixture::new(fixture);
    let fixes = fixture.analysis().fixes(fixture.file, fixture.offset..fixture.offset);
    let fixed: Vec<String> = fixes.iter().map(|fix| fixture.edited(&fix.edits)).collect();
    assert_eq!(fixed, expected);
    for text in fixed.iter() {
        assert_eq!(Fixture::new(text).errors(), [""; 0], "{text}");
    }
}

#[track_caller]
fn check_unused(fixture: &str, expected: &[&str]) {
    let fixture = Fixture::new(fixture);
    let found = fixture.analysis().editor_diagnostics(fixture.file).into_iter();
    let places = found
        .filter(|it| !it.is_error())
        .map(|it| it.labels[0].location.range.clone());
    assert_eq!(places.map(|range| &fixture.text()[range]).collect::<Vec<_>>(), expected);
}

#[test]
fn doubtful_code_with_one_answer() {
    check("customers |> sort(desc(¦2))", &["customers |> sort(desc(.name))"]);
    check("customers |> count('na¦me' == 'Ada')", &["customers |> count(.name == 'Ada')"]);
    check("customers |> count(¦.age == .age)", &[]);

    let schema = "relation calls(id: int) -> {to: customers, how: string where it in ['mail']};";
    for (doubtful, fixed) in [
        ("calls |> count(.how == 'ma¦li')", "calls |> count(.how == \"mail\")"),
        ("customers |> count(.cid in ca¦lls)", "customers |> count(.cid in values(calls, .to))"),
    ] {
        check(&format!("{schema} {doubtful}"), &[&format!("{schema} {fixed}")]);
    }
}

#[test]
fn misspelt_names() {
    check("cust¦mers", &["customers"]);
    check("customers(1)(\"n¦me\")", &["customers(1)(\"name\")"]);
    check("products(1).list¦price", &["products(1).`list price`"]);
    check("order |> fit¦ler(true)", &["order |> filter(true)"]);
    check("param a: Adr¦ess", &["param a: Address"]);
    check("param year: int; $ya¦er", &["param year: int; $year"]);
    check("customers |> update(n¦me: \"x\")", &["customers |> update(name: \"x\")"]);
    check("customers |> filter(a¦ge > 1)", &["customers |> filter(.age > 1)"]);
}

#[test]
fn unhandled_optionals() {
    check(
        "len(customers(1).em¦ail)",
        &["len(customers(1).email ?? \"\")", "len(customers(1).email!)"],
    );
    check("m¦in([1]) + 1", &["(min([1]) ?? 0) + 1", "min([1])! + 1"]);
    check("customers(1).bo¦ss.name", &["customers(1).boss!.name", "customers(1).boss?.name"]);
    check("order |> fir¦st.at", &["order |> first!.at", "order |> first?.at"]);
}

#[test]
fn missing_attributes() {
    check("add(order, {¦cid: 1})", &["add(order, {cid: 1, pid: 0, at: today()})"]);
    check(
        "customers(1) := {¦\n  name: \"x\",\n}",
        &["customers(1) := {\n  name: \"x\",\n  home: {street: \"\", city: \"\"},\n}"],
    );
}

#[test]
fn a_missing_semicolon_and_an_unused_name() {
    check("1¦\n2", &["1;\n2"]);
    check("let ¦x = 1;\n2", &["let _x = 1;\n2", "2"]);
    check("let ¦n = delete(order);", &["let _n = delete(order);"]);
}

#[test]
fn unused_names() {
    check_unused("let x = 1; param p: int; fn f(a, b) = a; (let y = 1; 2);", &["x", "p", "b", "y"]);
    check_unused("let x = 1; let x = 2; x;", &["x"]);
    check_unused("let _x = 1; let y = 2; {y}; order |> map(_ => 1);", &[]);
    check_unused("let x = 1; order |> filter(.quantity > > x", &[]);
}

#[test]
fn a_recursive_function_is_checked_before_its_call_has_brackets() {
    check_unused("fn f(n) = f; fn g(a) = h; fn h(b) = if b then g else h;", &["n", "a"]);
}

#[test]
fn an_empty_tuple_is_no_key() {
    assert_eq!(Fixture::new("customers |> update(boss: {})").errors().len(), 1);
}

#[test]
fn a_declared_type_hides_a_scalar() {
    assert_eq!(Fixture::new("type date = string; let d: date = \"x\";").errors(), [""; 0]);
    assert_eq!(Fixture::new("let d: date = \"x\";").errors().len(), 1);
}
