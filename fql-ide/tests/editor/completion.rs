use fql_ide::{Analysis, Completion, TextEdit};

use crate::Fixture;

const CUSTOMER: &str = "cid name age email boss home label";
const PRODUCT: &str = "pid title price list price type";
const ORDER: &str = "cid pid quantity at";
const ADDRESS: &str = "street city zip";

fn items(fixture: &str) -> Vec<Completion> {
    let Fixture { compiler, file, offset, .. } = Fixture::new(fixture);
    Analysis::new(&compiler).completions(file, offset).items
}

/// The labels in order. A `…` at the end stands for any further ones.
#[track_caller]
fn check(fixture: &str, expected: &str) {
    let labels = items(fixture)
        .into_iter()
        .map(|item| item.label)
        .collect::<Vec<_>>()
        .join(" ");
    match expected.strip_suffix('…') {
        Some(start) => assert!(labels.starts_with(start), "{fixture}\n{labels}"),
        None => assert_eq!(labels, expected, "{fixture}"),
    }
}

#[track_caller]
fn check_edit(fixture: &str, label: &str, expected: &str) {
    let fixture = Fixture::new(fixture);
    let found = fixture.analysis().completions(fixture.file, fixture.offset);
    let item = found.items.into_iter().find(|item| item.label == label).unwrap();
    let edit = TextEdit { range: found.range, text: item.text };
    assert_eq!(fixture.edited(&item.also.into_iter().chain([edit]).collect::<Vec<_>>()), expected);
}

#[test]
fn the_values_of_an_enum() {
    let schema = "type Way = string where it in ['mail', 'phone'];
                  relation calls(id: int) -> {how: Way, next: Way?, last: calls?};";
    for (query, expected) in [
        ("calls |> filter(.how == ¦", "mail phone …"),
        ("calls |> filter(.next != ¦)", "mail phone …"),
        ("calls |> filter(.how == \"¦\")", "mail phone"),
        ("calls |> filter(.how == \"ph¦", "mail phone"),
        ("calls |> filter(c => c.last?.how in [¦", "mail phone …"),
        ("calls |> select(w: .how) |> filter(.w not in ('mail', '¦'))", "mail phone"),
        ("calls |> filter(.how == 'mail' and .id == ¦", ".id …"),
    ] {
        check(&format!("{schema} {query}"), expected);
    }

    let query = format!("{schema} calls |> count(.how == ");
    check_edit(&format!("{query}ph¦)"), "phone", &format!("{query}\"phone\")"));
}

#[test]
fn attributes_at_every_stage() {
    check("customers |> filter(.¦", CUSTOMER);
    check("customers |> select(.name, n: 1) |> filter(.¦)", "name n");
    check("order |> group(.cid) |> aggregate(n: sum(.¦", ORDER);
    check("order |> group(.cid) |> aggregate(n: count()) |> sort(desc(.¦", "cid n");
    check("order |> group(.cid) |> select(.¦", "cid");
    check("customers |> window(r: lag(.¦", CUSTOMER);
    check("customers |> omit(.name, .¦", CUSTOMER);
    check("customers |> first!.¦", CUSTOMER);
    check("customers |> older(3) |> select(.¦", CUSTOMER);
    check("join({order, customers}) |> select(.¦", "order customers");
    check("join({order, customers}, on: .order.¦", ORDER);
    check("difference(customers, customers).changed |> select(.¦", "cid before after");
    check("order |> select(.¦.name)", ORDER);
    check("order |> aggregate(all: join_strings(.pid.¦))", PRODUCT);
    check("fn f(n: int) = {n, m: 1}; f |> filter(.¦", "n m");
    check("join_strings(order, .¦", ORDER);
    check("fn over(r, f: fn, n: int) = filter(r, f(it) > n); customers |> over(.¦", CUSTOMER);
    check("let old = db; db.x := copy(1); old.¦", "customers products …");
    check("relation r(id: int) -> {c: customers, n := .c.¦", CUSTOMER);
    check("db.eu.¦", "shops");
    check("param c: {a: int, b: string}; $c.¦", "a b");
}

#[test]
fn attributes_through_references_and_lambdas() {
    check("order |> select(.pid.¦", PRODUCT);
    check("order |> select(.cid.boss!.home.¦", ADDRESS);
    check("customers |> filter(c => any(order, o => o.cid == c.¦", CUSTOMER);
    check("customers |> filter(c => any(order, o => o.¦ == c.cid))", ORDER);
    check("customers |> filter(c => any(order, .¦", ORDER);
    check("customers |> extend(n: count(order, o => o.cid == .¦", CUSTOMER);
    check("(let c = customers(1); c.¦", CUSTOMER);
    check("fn f(a: Address) = a.¦", ADDRESS);
    check("fn f(r) = r |> filter(.¦);\nf(products);", PRODUCT);
    check("fn f(r, p: fn) = r |> filter(p); products |> f(.¦", PRODUCT);
}

#[test]
fn names_in_strings() {
    check("customers(1)(\"¦", CUSTOMER);
    check("customers |> map(t => t('na¦me'))", CUSTOMER);
    check("reduce({order, customers}, outer: [\"¦\"])", "order customers");
}

#[test]
fn mistakes_above_and_below() {
    check("let = ;\n(((\ncustomers |> select(.¦\n)))) foo bar \"", CUSTOMER);
    check("let y = customers(1).¦\nproducts |> count;", CUSTOMER);
    check("customers\n  |> filter(.age > 1 and .¦\n  |> select(.name);", CUSTOMER);
    check("customers |> select(\n  .name,\n  .¦\n  total: .age,\n)", CUSTOMER);
    check("customers |> filter(.¦ and .name == \"x\") |> count", CUSTOMER);
    check("let x = customers |> select(.name\nx |> select(.¦", "name");
    check("view v = customers |> filter(.age >);\nv |> select(.¦", CUSTOMER);
    check("relation r(id: int) -> {a: intt b: string\nr(1).¦", "id a b");
}

#[test]
fn mistakes_earlier_in_the_pipeline() {
    check("customers |> filter(.nope > ) |> select(.¦", CUSTOMER);
    check("customers |> filtr(.age > 1) |> select(.¦)", CUSTOMER);
    check("customers |> select(.name, x: .nope) |> filter(.¦)", "name x");
    check("customers |> group(.age) |> aggregate(n: cont()) |> filter(.¦", "age n");
    check("join({products, customers}) |> select(.products.¦", PRODUCT);
    check("join({products, customers}, on: .products.pid == ) |> select(.¦", "products customers");
    check("reduce({products, customers}).¦", "products customers");
    check("union(customers, nope) |> select(.¦", CUSTOMER);
    check("customers(nope).¦", CUSTOMER);
}

#[test]
fn steps_fit_their_input() {
    let has = |fixture, label| items(fixture).iter().any(|item| item.label == label);
    let cases = [
        ("customers |> ¦", "group", "upper"),
        ("customers\n  |> ¦\n  |> count;", "filter", "twice"),
        ("\"a\" |> ¦", "upper", "filter"),
        ("1 |> ¦", "twice", "upper"),
        ("customers(1) |> ¦", "extend", "sort"),
        ("{order, customers} |> ¦", "join", "take"),
    ];
    for (fixture, fits, misfit) in cases {
        assert!(has(fixture, fits) && !has(fixture, misfit), "{fixture}");
    }
}

#[test]
fn the_missing_attributes_of_a_tuple() {
    check("add(customers, {¦", "name home cid age email boss");
    check("customers(1) := {\n  name: \"x\",\n  ¦\n};", "home age email boss");
    check("customers |> add([{name: \"x\", home: {¦", ADDRESS);
    check("let a: Address = {city: \"\", ¦}", "street zip");
    check("customers |> update(age: 1, ¦", "name email boss home .cid …");
}

#[test]
fn names_parameters_arguments_and_types() {
    check("let x = 1; param p: int; customers |> map(c => ¦", "c x $p customers …");
    check("param n: int; param m: string; $¦", "n m");
    check("customers |> older(¦", "than customers …");
    check("join({order, customers}, ¦", "on …");
    check("order |> group(.cid) |> aggregate(n: ¦", "count …");
    check("relation r(id: int) -> {\n  a: ¦\n  b: int,\n};", "int string bool …");
    check("relation r(id: int) -> {a: eu.¦", "shops");
    check("relation r(id: int) -> {a: int, b := .¦", "id a");
    check("relation r(id: int) -> {a: int} ¦", "where references");
    check("db.x := copy(customers); db.¦", "x customers …");
}

#[test]
fn nothing_where_no_known_name_belongs() {
    for fixture in ["# customers(1).¦", "1 + \"a.¦", "1.¦", "2 * 1.¦;", "let ¦", "relation r(¦"]
    {
        check(fixture, "");
    }
}

#[test]
fn an_item_brings_the_punctuation_that_it_needs() {
    check_edit("products(1).li¦", "list price", "products(1).`list price`");
    check_edit("products(1).`li¦", "list price", "products(1).`list price`");
    check_edit("products(1).ty¦po + 1", "type", "products(1).type + 1");
    check_edit("customers(1).boss.¦", "name", "customers(1).boss?.name");
    check_edit("customers |> sort(na¦)", ".name", "customers |> sort(.name)");
    check_edit("add(order, {cid: 1\n ¦})", "pid", "add(order, {cid: 1,\n pid: })");
}

#[test]
fn an_item_has_its_type_and_documentation() {
    let name = &items("order |> select(.cid.¦")[1];
    assert_eq!((&*name.detail, name.doc.as_deref()), ("string", Some("As on the invoice.")));
    assert_eq!(items("products(1).¦")[2].detail, "decimal(10, 2)");
}
