use fql_syntax::ast::{ExprKind, Span, StatementKind};
use fql_syntax::parse_statement;

use crate::{PROGRAM, cases, outline, parse_file};

#[test]
fn the_whole_grammar() {
    assert_eq!(parse_file(PROGRAM).1, []);
    insta::assert_snapshot!(outline::file(PROGRAM).join("\n"));
}

#[test]
fn broken_statements_keep_their_trees() {
    let mut report = String::new();
    for case in cases(include_str!("fixtures/unfinished.txt")) {
        assert_ne!(parse_file(case).1, [], "{case}");
        report += &format!("{case}\n  => {}\n\n", outline::file(case).join("\n  => "));
    }
    insta::assert_snapshot!(report);
}

#[test]
fn code_that_only_looks_like_a_mistake() {
    for text in [
        "a--b",
        "--a",
        "a // b and c",
        "a //\n b",
        "select(r, .a)",
        "update\n|> count",
        "select * from",
        "{AND: 1}.AND",
        "t.NOT .a",
        "f\n(1)",
        "a\nnot in b",
        "database eu\n{\nrelation r(k: int);\n}",
        "(\nlet a = 1;\nlet b = 2;\na\n)",
        "type T = {index := 1, test:\nfn}",
    ] {
        let (statements, errors) = parse_file(text);
        assert_eq!((statements.len(), errors), (1, vec![]), "{text}");
    }
}

#[test]
fn spans_count_from_the_piece() {
    let parsed = parse_statement("# doc\n$n  not in b; ");
    assert_eq!(parsed.comments, [Span::new(0, 5)]);
    assert_eq!(parsed.statement.span, Span::new(6, 18));
    let StatementKind::Expr(expr) = parsed.statement.kind else {
        panic!()
    };
    let ExprKind::Binary { op_span, left, .. } = expr.kind else {
        panic!()
    };
    assert_eq!((op_span, left.span), (Span::new(10, 16), Span::new(6, 8)));
    assert!(matches!(left.kind, ExprKind::Param(name) if name.span == Span::new(7, 8)));
}

#[test]
fn a_missing_step_covers_the_cursor() {
    let StatementKind::Expr(expr) = parse_statement("r |>  ").statement.kind else {
        panic!()
    };
    let ExprKind::Pipe { step, .. } = expr.kind else {
        panic!()
    };
    assert_eq!((step.kind, step.span), (ExprKind::Error, Span::new(4, 6)));
}
