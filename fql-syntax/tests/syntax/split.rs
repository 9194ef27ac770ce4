use fql_syntax::ast::Span;
use fql_syntax::{is_complete, split};

fn pieces(text: &str) -> Vec<&str> {
    split(text).iter().map(|piece| &text[piece.span.range()]).collect()
}

#[test]
fn a_piece_starts_at_the_comments_directly_above() {
    let text = "# apart\n\n# one\n  # two\na; # beside\nb; c;\n# last";
    assert_eq!(pieces(text), ["# one\n  # two\na;", "b;", "c;"]);
}

#[test]
fn byte_order_mark_crlf_and_stray_semicolons() {
    let text = "\u{feff}# doc\r\na;;\r\n# apart\r\n\r\n;b ";
    assert_eq!(pieces(text), ["# doc\r\na;", "b "]);
    assert_eq!(crate::parse_file(text).0[0].doc.as_deref(), Some("doc"));
}

#[test]
fn semicolons_that_end_no_statement() {
    let statements = ["(let a = ';'; a);", "database d { view v = `;`; };", "a # ;\n;"];
    assert_eq!(pieces(&statements.join(" ")), statements);
}

#[test]
fn an_unfinished_statement_runs_to_the_next() {
    assert_eq!(
        pieces("f(a, \n\n# doc\nlet b = 1; g(; h"),
        ["f(a, \n\n", "# doc\nlet b = 1;", "g(;", "h"]
    );
    assert_eq!(pieces("(let a = 1;\nlet b = 2;\nc;"), ["(let a = 1;", "let b = 2;", "c;"]);
}

#[test]
fn a_missing_semicolon_is_placed_in_the_file() {
    let errors: Vec<_> = split("a;\nb  \nc")
        .into_iter()
        .map(|p| p.error.map(|e| e.span))
        .collect();
    assert_eq!(errors, [None, Some(Span::empty(4)), None]);
}

#[test]
fn a_repl_reads_on_only_where_that_can_help() {
    for text in ["", "f(1)", "'(' # (", "f(]", ")", "f(\"a\n"] {
        assert!(is_complete(text), "{text}");
    }
    for text in ["f(", "[{a: 1},\n", "\"a", "`a", "(let a = 1;"] {
        assert!(!is_complete(text), "{text}");
    }
}
