//! Every example program, cut at every token.

use std::fs;
use std::path::{Path, PathBuf};

use fql_core::Compiler;
use fql_core::syntax::TokenKind::{Dot, QuestionDot};
use fql_core::syntax::ast::{ExprKind, StatementKind};
use fql_core::syntax::{TokenKind, parse_statement, split, tokens};
use fql_ide::Analysis;

use crate::Fixture;

fn programs(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let paths = paths.flat_map(|path| if path.is_dir() { programs(&path) } else { vec![path] });
    paths
        .filter(|path| path.extension().is_some_and(|it| it == "fql"))
        .collect()
}

/// What a program gets from the files beside it.
fn surroundings(path: &Path, text: &str) -> String {
    let mut compiler = Compiler::default();
    let file = compiler.add_file("", text);
    let mut names = compiler.import_paths(file);
    names.push("schema.fql".to_owned());
    names.dedup();
    let others = names
        .iter()
        .map(|name| path.with_file_name(name))
        .filter(|other| other != path);
    others.filter_map(|other| fs::read_to_string(other).ok()).collect()
}

fn ask_everything(Fixture { compiler, file, offset, .. }: &Fixture) -> Vec<String> {
    let analysis = Analysis::new(compiler);
    analysis.hover(*file, compiler.text(*file).floor_char_boundary(offset.saturating_sub(1)));
    analysis.signature_help(*file, *offset);
    analysis.preview(*file, *offset);
    analysis
        .completions(*file, *offset)
        .items
        .into_iter()
        .map(|item| item.label)
        .collect()
}

#[derive(Default)]
struct Findings {
    /// How many tokens there are to each cut.
    stride: usize,
    tokens: usize,
    dots: usize,
    /// The places where the name after a dot wasn't offered.
    missed: Vec<String>,
}

/// Each `##` case is a program that follows the file's first part. It gets that part's declarations
/// as a schema and goes without its queries, since they would be lexed again at every cut.
fn cut_file(path: &Path, findings: &mut Findings) {
    let text = fs::read_to_string(path).unwrap();
    let mut parts = text.split("\n##").flat_map(|case| case.split("\n#---"));
    let first = parts.next().unwrap();
    let mut schema = surroundings(path, &text);
    cut(&mut Fixture::on(Compiler::default(), &schema, ""), "", first, findings);
    let mut shared = String::new();
    for piece in split(first) {
        let statement = &first[piece.span.range()];
        match parse_statement(statement).statement.kind {
            StatementKind::Decl(_) => schema += statement,
            StatementKind::Expr(_) => {}
            _ => shared += statement,
        }
    }
    let mut fixture = Fixture::on(Compiler::default(), &schema, "");
    parts.for_each(|case| cut(&mut fixture, &shared, &format!("\n#{case}"), findings));
}

fn cut(fixture: &mut Fixture, shared: &str, text: &str, findings: &mut Findings) {
    let mut above = shared.to_owned();
    for piece in split(text) {
        let statement = &text[piece.span.range()];
        let below = &text[piece.span.end as usize..];

        // Some cases are mistakes on purpose, and have no right names.
        fixture.retype(&format!("{above}\n{statement}¦{below}"));
        let preview = fixture.analysis().preview(fixture.file, fixture.offset - 1);
        let is_correct = preview.is_some_and(|it| it.plan.is_ok());
        let kind = parse_statement(statement).statement.kind;
        let is_declaration = match &kind {
            StatementKind::Let { value, .. } => matches!(value.kind, ExprKind::Lambda { .. }),
            kind => matches!(kind, StatementKind::Decl(_)),
        };

        // A call that is a mistake gives an open parameter the wrong type.
        let is_correct = is_correct && (!is_declaration || fixture.errors().is_empty());
        let all: Vec<_> = tokens(statement).collect();
        for (position, (_, span)) in all.iter().enumerate() {
            findings.tokens += 1;
            if !findings.tokens.is_multiple_of(findings.stride) {
                continue;
            }

            let written = &statement[..span.end as usize];
            let mut offered_before = |rest: &str| {
                fixture.retype(&format!("{above}\n{written}¦{rest}"));
                ask_everything(fixture)
            };
            let at_the_end = offered_before("");
            let [(Dot | QuestionDot, _), (_, name), (next, _), ..] = all[position..] else {
                continue;
            };

            let offers = match is_declaration {
                // A declaration may use later ones, and only its calls give types to an open parameter.
                true => {
                    vec![offered_before(&format!("_{}{below}", &statement[name.end as usize..]))]
                }
                false => vec![at_the_end, offered_before(&statement[name.end as usize..])],
            };

            // An assignment may make up a name.
            if is_correct && (next != TokenKind::Assign || written.contains('(')) {
                let name = statement[name.range()].trim_matches('`');
                findings.dots += 1;
                if !offers.iter().all(|offered| offered.iter().any(|it| it == name)) {
                    findings
                        .missed
                        .push(format!("{}¦{name}", written.lines().last().unwrap()));
                }
            }
        }

        if !matches!(kind, StatementKind::Expr(_)) || statement.contains("drop") {
            above = format!("{above}\n{statement}");
        }
    }
}

fn check(folder: &str, stride: usize) {
    let mut findings = Findings { stride, ..Findings::default() };
    for path in programs(&Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(folder)) {
        cut_file(&path, &mut findings);
    }
    assert!(findings.dots * stride > 100, "only {} dots were in correct statements", findings.dots);
    assert!(findings.missed.is_empty(), "{}", findings.missed.join("\n"));
}

#[test]
fn the_examples() {
    check("examples", 1);
}

#[test]
fn a_sample_of_the_cases() {
    check("tests/cases", 23);
}

#[test]
#[ignore = "takes a minute or two, so it has a step of its own in .ci"]
fn all_the_cases() {
    check("tests/cases", 1);
}
