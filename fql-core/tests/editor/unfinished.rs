//! Every example program, cut at every token.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use fql_core::Compiler;
use fql_core::syntax::{TokenKind, split, tokens};

use crate::Fixture;

fn programs(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let paths = paths.flat_map(|path| if path.is_dir() { programs(&path) } else { vec![path] });
    paths.filter(|path| path.extension().is_some_and(|it| it == "fql")).collect()
}

/// What a program gets from the files beside it.
fn surroundings(path: &Path, text: &str) -> String {
    let mut compiler = Compiler::default();
    let file = compiler.add_file("", text);
    let mut names = compiler.import_paths(file);
    names.push("schema.fql".to_owned());
    names.dedup();
    let others = names.iter().map(|name| path.with_file_name(name)).filter(|other| other != path);
    others.filter_map(|other| fs::read_to_string(other).ok()).collect()
}

fn ask_everything(Fixture { compiler, file, offset, .. }: &Fixture) -> Vec<String> {
    compiler.hover(*file, *offset);
    compiler.hover(*file, compiler.text(*file).floor_char_boundary(offset.saturating_sub(1)));
    compiler.signature_help(*file, *offset);
    compiler.preview(*file, *offset);
    compiler.completions(*file, *offset).items.into_iter().map(|item| item.label).collect()
}

/// Gives the number of dots, and the places where the name after one wasn't offered.
fn cut(path: &Path) -> (usize, Vec<String>) {
    let text = fs::read_to_string(path).unwrap();
    let mut fixture = Fixture::on(Compiler::default(), &surroundings(path, &text), &text);
    let statements: Vec<Range<usize>> = split(&text).iter().map(|it| it.span.range()).collect();
    // Some of the cases are mistakes on purpose.
    let is_correct = |statement: &Range<usize>| {
        fixture.compiler.preview(fixture.file, statement.start).is_some_and(|it| it.plan.is_ok())
    };
    let correct: Vec<_> = statements.into_iter().filter(is_correct).collect();
    let (mut dots, mut missed) = (0, Vec::new());
    let all: Vec<_> = tokens(&text).collect();
    for (position, (_, span)) in all.iter().enumerate() {
        let at = span.end as usize;
        let mut offered_before = |rest: &str| {
            fixture.retype(&format!("{}¦{rest}", &text[..at]));
            ask_everything(&fixture)
        };
        let at_the_end = offered_before("");
        let Some(statement) = correct.iter().find(|it| it.contains(&at)) else { continue };
        let [(TokenKind::Dot | TokenKind::QuestionDot, _), (_, name), next, ..] = all[position..]
        else {
            continue;
        };
        let offers = match text[statement.clone()].lines().any(|line| line.starts_with("fn ")) {
            // Only the calls below it say what a parameter without a type is.
            true => vec![offered_before(&format!(";{}", &text[statement.end..]))],
            false => vec![at_the_end, offered_before(&text[name.end as usize..])],
        };
        let name = text[name.range()].trim_matches('`');
        // An assignment may make up a name.
        let may_be_new = text[next.1.range()] == *":=" && !text[statement.start..at].contains('(');
        dots += 1;
        if !may_be_new && !offers.iter().all(|offered| offered.iter().any(|it| it == name)) {
            let line = text[..at].lines().last().unwrap_or_default();
            missed.push(format!("{}: {line}¦{name}", path.display()));
        }
    }
    (dots, missed)
}

fn check(folder: &str) {
    let paths = programs(&Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(folder));
    let (dots, missed): (Vec<usize>, Vec<Vec<String>>) = paths.iter().map(|it| cut(it)).unzip();
    assert!(dots.iter().sum::<usize>() > 100, "too few statements were correct: {dots:?}");
    assert!(missed.iter().all(Vec::is_empty), "{}", missed.concat().join("\n"));
}

#[test]
fn the_examples() {
    check("examples");
}

#[test]
fn the_cases() {
    check("tests/cases");
}
