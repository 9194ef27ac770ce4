use fql_syntax::ast::{ExprKind, Literal, StatementKind};
use fql_syntax::{KEYWORDS, TokenKind, fingerprint, quote_name, quote_string, tokens};
use proptest::prelude::*;

fn parse(source: &str) -> ExprKind {
    let (mut statements, errors) = crate::parse_file(source);
    assert_eq!((statements.len(), errors), (1, vec![]), "{source}");
    let StatementKind::Expr(expr) = statements.remove(0).kind else {
        panic!("{source}")
    };
    expr.kind
}

fn any_text() -> impl Strategy<Value = String> {
    let special = prop::sample::select(
        "`\\\"'\n\r\t\0\u{1b}\u{feff}\u{202e} #;nu{}a_1"
            .chars()
            .collect::<Vec<_>>(),
    );
    prop::collection::vec(prop_oneof![3 => special, 1 => any::<char>()], 0..8)
        .prop_map(String::from_iter)
}

proptest! {
    #[test]
    fn any_name_comes_back(name in prop_oneof![9 => any_text(), 1 => prop::sample::select(KEYWORDS).prop_map(String::from)]) {
        let source = quote_name(&name);
        prop_assert!(!source.contains(char::is_control));
        prop_assert!(matches!(parse(&source), ExprKind::Name(read) if read.text == name));
    }

    #[test]
    fn any_string_comes_back(text in any_text()) {
        let source = quote_string(&text);
        prop_assert!(!source.contains(char::is_control));
        prop_assert_eq!(parse(&source), ExprKind::Literal(Literal::String(text)));
    }
}

#[test]
fn names_are_quoted_only_where_needed() {
    let quoted = ["größe", "_", "let", "a b", "1a", "a`b", r"a\n", "a\nb", ""].map(quote_name);
    assert_eq!(
        quoted,
        ["größe", "_", "`let`", "`a b`", "`1a`", "`a``b`", r"`a\n`", r"`a`\n`b`", "``"]
    );
}

#[test]
fn fingerprints_ignore_spelling_but_not_meaning() {
    let plain = fingerprint("view v = f(\"a\", .type, [1000])");
    assert_eq!(plain, fingerprint("# c\nview `v`=f(\n'\\u{61}', .`type`, # d\n[1_000,],\n);"));
    for (a, b) in [
        ("'a b'", "'a  b'"),
        ("a", "'a'"),
        ("`true`", "true"),
        ("1.0", "1.00"),
        ("a_b", "ab"),
        ("`a b`", "a b"),
    ] {
        assert_ne!(fingerprint(a), fingerprint(b));
    }
}

#[test]
fn tokens_depend_on_their_neighbours() {
    use TokenKind::*;
    let kinds = |text| tokens(text).map(|(kind, _)| kind).collect::<Vec<_>>();
    assert_eq!(
        kinds("type .type $in if: # c"),
        [Type, Dot, Name, Dollar, Name, Name, Colon, Comment]
    );
    assert_eq!(kinds("1..3 1.5 1e3 1.a"), [Int, Range, Int, Decimal, Float, Int, Dot, Name]);
    assert_eq!(kinds("{...a...in"), [LeftBrace, Spread, Name, Range, Dot, Name]);
    assert_eq!(kinds("@2024-01-31-1"), [Date, Minus, Int]);
}
