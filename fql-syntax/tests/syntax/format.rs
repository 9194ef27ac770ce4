use fql_syntax::{TokenKind, fingerprint, format, tokens};

use crate::{PROGRAM, outline};

pub const UNTIDY: &str = include_str!("fixtures/untidy.fql");

fn comments(text: &str) -> Vec<&str> {
    let comments = tokens(text).filter(|(kind, _)| *kind == TokenKind::Comment);
    comments.map(|(_, span)| text[span.range()].trim_end()).collect()
}

/// Formats a correct text, and checks what must always hold.
pub fn checked(text: &str) -> String {
    let formatted = format(text).unwrap();
    assert_eq!(format(&formatted).as_ref(), Ok(&formatted), "not idempotent:\n{text}");
    assert_eq!(comments(&formatted), comments(text), "{text}");
    assert_eq!(fingerprint(&formatted), fingerprint(text));
    formatted
}

#[test]
fn tidy_code_is_left_alone() {
    assert_eq!(checked(PROGRAM), PROGRAM);
    assert_eq!(checked(" \n"), "");
}

#[test]
fn untidy_code() {
    let formatted = checked(UNTIDY);
    assert_eq!(outline::file(&formatted), outline::file(UNTIDY));
    assert!(formatted.lines().all(|line| line.len() <= 100));
    insta::assert_snapshot!(formatted);
}

#[test]
fn line_endings_and_a_byte_order_mark_are_kept() {
    let windows = |text: &str| format!("\u{feff}{}", text.replace('\n', "\r\n"));
    assert_eq!(checked(&windows(UNTIDY)), windows(&checked(UNTIDY)));
}

#[test]
fn a_comment_can_stand_after_any_token() {
    let mut correct = 0;
    for source in [PROGRAM, UNTIDY] {
        for piece in fql_syntax::split(source) {
            let text = &source[piece.span.range()];
            for (_, span) in tokens(text) {
                let (before, after) = text.split_at(span.end as usize);
                for comment in [" # c\n", "\n\n# c\n\n"] {
                    let text = format!("{before}{comment}{after}");
                    // A keyword that is parted from its dot or colon is no name any more.
                    if format(&text).is_ok() {
                        checked(&text);
                        correct += 1;
                    }
                }
            }
        }
    }

    assert!(correct > 1500, "{correct}");
}

#[test]
fn errors_are_placed_in_the_file() {
    let text = "a;\nb && c;";
    assert_eq!(&text[format(text).unwrap_err()[0].span.range()], "&&");
}
