//! Runs the text files in `tests/cases/`, each case in every way that the engine has.
//!
//! In a file, the text before the first `## title` is a prelude that every case starts with, on a
//! new database. `#=> JSON` is the next line of output, `#! code` the error that the run ends with,
//! `#: --param n=1` gives a parameter, and after `#---` a new program starts on the same database.
//!
//! `FQL_CASES=DIR` runs another folder's files.

use std::path::{Path, PathBuf};

use fql_core::Compiler;
use fql_engine::{Database, Event, RunOptions, Strategy};
use serde_json::Value as Json;

const STRATEGIES: [Strategy; 4] =
    [Strategy::Definition, Strategy::Values, Strategy::Vectors, Strategy::Planned];

fn same(got: &Json, want: &Json) -> bool {
    match (got, want) {
        (Json::Object(a), Json::Object(b)) => {
            a.len() == b.len()
                && b.iter().all(|(name, want)| a.get(name).is_some_and(|got| same(got, want)))
        }
        (Json::Array(a), Json::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(got, want)| same(got, want))
        }
        (Json::Number(a), Json::Number(b)) if a.is_f64() || b.is_f64() => {
            let (a, b) = (a.as_f64().unwrap(), b.as_f64().unwrap());
            (a - b).abs() <= 1e-12_f64.max(1e-9 * b.abs())
        }
        _ => got == want,
    }
}

fn marked<'a>(program: &'a str, mark: &'a str) -> impl Iterator<Item = &'a str> {
    program.lines().filter_map(move |line| Some(line.split_once(mark)?.1.trim()))
}

fn run(database: &Database, program: &str, strategy: Strategy) -> Result<(), String> {
    let param = |text: &str| {
        text.trim_matches('\'')
            .split_once('=')
            .map(|(name, value)| (name.to_owned(), value.to_owned()))
    };
    let options = RunOptions {
        params: marked(program, "#: --param ").filter_map(param).collect(),
        strategy,
        ..Default::default()
    };
    let mut compiler = Compiler::default();
    let file = compiler.add_file("case.fql", program);
    let mut lines: Vec<String> = Vec::new();
    let outcome = database.compile(compiler, file).and_then(|program| {
        program.run(&options, &mut |event| {
            if let Event::Output(output) = event {
                let mut line = String::new();
                output.write_json(&mut |piece| {
                    line += piece;
                    Ok(())
                })?;
                lines.push(line);
            }
            Ok(())
        })
    });
    match (outcome, marked(program, "#! ").next()) {
        (Ok(()), Some(code)) => return Err(format!("wanted error[{code}], but it ran")),
        (Err(error), code) if Some(error.code().as_str()) != code => {
            return Err(format!("wanted {code:?}, got\n{error}"));
        }
        (Err(error), _) if error.diagnostics.iter().filter(|d| d.is_error()).count() > 1 => {
            return Err(format!("one mistake gave several errors:\n{error}"));
        }
        _ => {}
    }
    let wanted: Vec<&str> = marked(program, "#=> ").collect();
    for (got, want) in lines.iter().zip(&wanted) {
        if !same(
            &serde_json::from_str(got).unwrap(),
            &serde_json::from_str(want).map_err(|error| format!("{error} in {want}"))?,
        ) {
            return Err(format!("got    {got}\nwanted {want}"));
        }
    }
    if lines.len() == wanted.len() {
        Ok(())
    } else {
        Err(format!("{} results, wanted {}: {lines:?}", lines.len(), wanted.len()))
    }
}

fn failures(path: &Path) -> Vec<String> {
    let text = format!("\n{}", std::fs::read_to_string(path).unwrap());
    let mut sections = text.split("\n## ");
    let prelude = sections.next().unwrap();
    let failure = |section: &str| {
        let (title, body) = section.split_once('\n').unwrap();
        let case = format!("{prelude}\n{body}\n");
        STRATEGIES.into_iter().find_map(|strategy| {
            let database = Database::temporary().unwrap();
            let problem = case
                .split("\n#---\n")
                .try_for_each(|program| run(&database, program, strategy))
                .err()?;
            Some(format!(
                "{}: {title} ({strategy:?})\n{problem}\n",
                path.file_name().unwrap().display()
            ))
        })
    };
    sections.filter_map(failure).collect()
}

#[test]
fn every_case_gives_its_results() {
    let folder = std::env::var_os("FQL_CASES")
        .map_or(Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/cases"), PathBuf::from);
    let mut files: Vec<PathBuf> =
        std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    files.retain(|path| path.extension().is_some_and(|extension| extension == "fql"));
    files.sort();
    assert!(!files.is_empty());
    let failures: Vec<String> = std::thread::scope(|scope| {
        let runs: Vec<_> = files.iter().map(|path| scope.spawn(|| failures(path))).collect();
        runs.into_iter().flat_map(|run| run.join().unwrap()).collect()
    });
    assert!(failures.is_empty(), "{} cases failed:\n\n{}", failures.len(), failures.join("\n"));
}
