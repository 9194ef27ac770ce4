//! The lexer, the parser and the formatter; and the checker with the planner.

use std::fs;
use std::path::Path;

use fql_core::Compiler;
use fql_core::syntax::{TokenKind, fingerprint, format, parse_statement, split, tokens};

/// What the seeds' names stand for.
const SCHEMA: &str = "
    relation people(id: int) -> {name: string, age: int where it >= 0, city: string?, boss: people?};
    relation items(sku: string) -> {price: decimal(8, 2), tags: [string] = []};
    relation sales(who: people, sku: items) -> {n: int = 1};
    relation nobody(id: int) -> {name: string, age: int, city: string?};";

/// The programs of the language's tests, without their comments.
pub fn seeds() -> Vec<Vec<u8>> {
    let tests = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let files = ["cases", "errors"]
        .into_iter()
        .flat_map(|folder| fs::read_dir(tests.join(folder)).into_iter().flatten());
    let mut texts: Vec<String> = files
        .filter_map(|file| fs::read_to_string(file.ok()?.path()).ok())
        .collect();
    texts.sort();
    let code = |case: &str| {
        Vec::from_iter(case.lines().skip(1).filter_map(|line| line.split('#').next())).join("\n")
    };
    let cases = texts.iter().flat_map(|text| text.split("\n## ").skip(1)).map(code);
    cases
        .filter(|case| !case.is_empty())
        .chain(["# a\nlet b = [ # c\n1]; # d".into()])
        .map(String::into_bytes)
        .collect()
}

fn comments(text: &str) -> Vec<&str> {
    let comments = tokens(text).filter(|(kind, _)| *kind == TokenKind::Comment);
    comments.map(|(_, span)| text[span.range()].trim_end()).collect()
}

/// Spans lie in the text, and formatting is stable and changes nothing but the layout.
pub fn syntax(input: &[u8]) {
    let text = &*String::from_utf8_lossy(input);
    let mut end = 0;
    for (_, span) in tokens(text) {
        assert!(end <= span.start && text.get(span.range()).is_some());
        end = span.end;
    }
    for piece in split(text) {
        let statement = &text[piece.span.range()];
        let errors = parse_statement(statement).errors;
        assert!(errors.iter().all(|error| statement.get(error.span.range()).is_some()));
    }
    if let Ok(formatted) = format(text) {
        assert_eq!(format(&formatted).as_ref(), Ok(&formatted));
        assert_eq!(comments(&formatted), comments(text));
        assert_eq!(fingerprint(&formatted), fingerprint(text));
    }
}

/// A program has a plan or an error, and either can be shown.
pub fn checker(input: &[u8]) {
    let mut compiler = Compiler::default();
    let file = compiler.add_file("input", format!("{SCHEMA}\n{}", String::from_utf8_lossy(input)));
    match compiler.program(file) {
        Ok(program) => drop(compiler.explain(&program)),
        Err(diagnostics) => {
            assert!(diagnostics.iter().any(|diagnostic| diagnostic.is_error()));
            for shown in diagnostics.iter().map(ToString::to_string) {
                assert!(!shown.contains(|c: char| c.is_control() && c != '\n'), "{shown:?}");
            }
        }
    }
}
