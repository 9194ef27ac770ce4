//! Damaged programs never cause a panic, and their errors and trees stay inside the text.

use fql_syntax::ast::{Expr, Span, StatementKind};
use fql_syntax::{fingerprint, is_complete, parse_statement, split, tokens};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use crate::{PROGRAM, cases, format, outline, parse_file};

fn check_spans(expr: &Expr, outer: Span, text: &str) {
    assert!(text.get(expr.span.range()).is_some() && outer.to(expr.span) == outer, "{text}");
    expr.for_each_child(&mut |child| check_spans(child, expr.span, text));
}

fn check(text: &str) {
    let mut end = 0;
    for piece in split(text) {
        assert!(end <= piece.span.start, "{text}");
        end = piece.span.end;
        let text = &text[piece.span.range()];
        let statement = parse_statement(text).statement;
        if let StatementKind::Expr(value) | StatementKind::Let { value, .. } = &statement.kind {
            check_spans(value, statement.span, text);
        }
    }
    let errors = parse_file(text).1;
    assert!(errors.iter().all(|error| text.get(error.span.range()).is_some()), "{text}");
    fingerprint(text);
    if errors.is_empty() {
        assert!(is_complete(text), "{text}");
        format::checked(text);
    }
}

fn statements() -> impl Iterator<Item = &'static str> {
    split(PROGRAM).into_iter().map(|piece| &PROGRAM[piece.span.range()])
}

#[test]
fn a_statement_cut_at_any_token_spares_the_next() {
    for statement in statements() {
        for (_, span) in tokens(statement) {
            let cut = &statement[..span.end as usize];
            check(cut);
            assert!(parse_file(cut).1.len() <= 1, "{cut}");
            let text = format!("{cut}\n\nlet next = 1;\nnext;");
            assert!(
                outline::file(&text).ends_with(&["let next = 1".into(), "next".into()]),
                "{text}"
            );
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(2000) })]

    #[test]
    fn mutations(
        source in prop::sample::select(Vec::from_iter(statements().chain(cases(MISTAKES)))),
        edits in prop::collection::vec((any::<Index>(), any::<Index>(), 0..3_usize), 1..4),
    ) {
        let mut text = source.to_owned();
        for (place, word, removed) in edits {
            let mut cuts: Vec<_> = tokens(&text).map(|(_, span)| span.start as usize).collect();
            cuts.push(text.len());
            let at = place.index(cuts.len());
            let range = cuts[at]..cuts[(at + removed).min(cuts.len() - 1)];
            text.replace_range(range, word.get::<&str>(&WORDS));
        }
        check(&text);
    }
}

const MISTAKES: &str = include_str!("fixtures/mistakes.txt");

static WORDS: std::sync::LazyLock<Vec<&str>> = std::sync::LazyLock::new(|| {
    let words = [PROGRAM, MISTAKES]
        .into_iter()
        .flat_map(|text| tokens(text).map(|(_, span)| &text[span.range()]));
    let mut words: Vec<_> = words
        .chain(["\n", "\n\n", "\r", " ", "", "\u{feff}", "\0", "😀", "\""])
        .collect();
    words.sort_unstable();
    words.dedup();
    words
});
