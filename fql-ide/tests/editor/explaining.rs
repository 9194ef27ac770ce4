use fql_ide::{Analysis, TextEdit};

use crate::Fixture;

#[track_caller]
fn check_hover(fixture: &str, code: &str, doc: &str) {
    let Fixture { compiler, file, offset, .. } = Fixture::new(fixture);
    let hover = Analysis::new(&compiler).hover(file, offset).unwrap();
    assert_eq!((&*hover.code, &*hover.doc), (code, doc));
}

/// The signature, with its active parameter in «».
#[track_caller]
fn check_signature(fixture: &str, expected: &str) {
    let Fixture { compiler, file, offset, .. } = Fixture::new(fixture);
    let shown = Analysis::new(&compiler).signature_help(file, offset).map(|help| {
        let signature = &help.signatures[help.active];
        let range = signature.parameters[signature.active_parameter.unwrap()].clone();
        let text = format!("«{}»", &signature.label[range.clone()]);
        TextEdit::apply(&[TextEdit { range, text }], &signature.label)
    });
    assert_eq!(shown.unwrap_or_default(), expected);
}

/// The fixture has its hints in «».
#[track_caller]
fn check_hints(expected: &str) {
    let fixture = Fixture::new(&expected.split(['«', '»']).step_by(2).collect::<String>());
    let hints = fixture
        .analysis()
        .inlay_hints(fixture.file, fixture.everything())
        .into_iter();
    let edits =
        hints.map(|it| TextEdit { range: it.offset..it.offset, text: format!("«{}»", it.label) });
    assert_eq!(fixture.edited(&edits.collect::<Vec<_>>()), expected);
}

#[test]
fn hovers() {
    check_hover("order |> select(.cid.na¦me", "name: string", "As on the invoice.");
    check_hover("add(customers, {na¦me: \"x\"})", "name: string", "As on the invoice.");
    check_hover("order |> select(.c¦id)", "cid: customers", "A key of `customers`: `int`");
    check_hover("tw¦ice(1)", "fn twice(n: int) -> int", "Doubles.");
    check_hover("# Few.\nlet x = adults |> select(.name);\n¦x", "let x: [{name: string}]", "Few.");
    check_hover("customers |¦> select(.age)", "[{age: int}]", "");
    check_hover("customers(1).a¦ge", "age: int", "```fql\nage: Age = 0\n```");
}

#[test]
fn a_hover_has_the_narrowed_type() {
    let fixture = "customers |> filter(defined(.email)) |> select(.em¦ail)";
    check_hover(fixture, "email: string", "```fql\nemail: string?\n```");
}

#[test]
fn text_cannot_leave_its_code_block() {
    assert_eq!(fql_ide::code_block("\"```\""), "````fql\n\"```\"\n````");
}

#[test]
fn signatures() {
    check_signature("take(customers, ¦", "take(input, «n: int»)");
    check_signature("customers |> older(¦", "older(r, «than: int»)");
    check_signature("twice(¦)", "twice(«n: int») -> int");
    check_signature("order |> group(.cid) |> aggregate(n: sum(¦", "sum(input, «ƒ»)");
    check_signature("order |> select(a: 1, b: abs(1), ¦", "select(input, «name: ƒ», …)");
    check_signature("eu.shops(¦", "shops(«id: int») -> {id: eu.shops, city: string}");
    check_signature("twice(1)¦", "");
}

#[test]
fn hints() {
    check_hints(
        "order\n |> select(.quantity)«: [{quantity: int}]»\n |> values(.quantity)«: [int]» |> sum«: int»;",
    );
    check_hints("let a = 1; let b«: float» = a / 2; let c: int = a;");
    check_hints("order |> values(.at)«: [date]» |> nope |> values;");
}
