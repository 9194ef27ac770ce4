//! The language's tests, most of which are text files under `tests/` at the top of the project.

mod cases;
mod compositions;
mod errors;
mod large;
mod plans;
mod random;
mod released;

use std::path::{Path, PathBuf};

use fql_core::Compiler;
use fql_core::diagnostic::Diagnostic;
use fql_engine::{Database, Error, Event, Output, RunOptions, Strategy};
use serde_json::Value as Json;

const STRATEGIES: [Strategy; 5] = [
    Strategy::Definition,
    Strategy::Values,
    Strategy::Vectors,
    Strategy::SmallVectors,
    Strategy::Planned,
];

/// What a program printed, and how it ended.
struct Ran {
    outputs: Vec<Output>,
    /// Each output as JSON.
    lines: Vec<String>,
    warnings: Vec<Diagnostic>,
    error: Option<Error>,
    is_checked: bool,
}

/// Runs a program, with the parameters of its `#: --param name=value` lines.
fn run(database: &Database, program: &str, strategy: Strategy) -> Ran {
    let param = |text: &str| {
        let (name, value) = text.trim_matches('\'').split_once('=')?;
        Some((name.into(), value.to_owned().into()))
    };
    let options = RunOptions {
        params: marked(program, "#: --param ").filter_map(param).collect(),
        streams: strategy != Strategy::Vectors,
        strategy,
        ..Default::default()
    };
    run_with(database, program, options)
}

fn run_with(database: &Database, program: &str, options: RunOptions) -> Ran {
    let mut compiler = Compiler::default();
    let file = compiler.add_file("case.fql", program);
    let (mut outputs, mut lines) = (Vec::new(), Vec::new());
    let mut print = |event: Event| {
        if let Event::Output(output) = event {
            let mut line = String::new();
            output.write_json(&mut |piece| {
                line += piece;
                Ok(())
            })?;
            lines.push(line);
            outputs.push(output.clone());
        }
        Ok(())
    };
    let (warnings, error, is_checked) = match database.compile(compiler, file) {
        Ok(program) => (program.warnings().to_vec(), program.run(&options, &mut print).err(), true),
        Err(error) => (Vec::new(), Some(error), false),
    };
    Ran { outputs, lines, warnings, error, is_checked }
}

fn marked<'a>(program: &'a str, mark: &'a str) -> impl Iterator<Item = &'a str> {
    program.lines().filter_map(move |line| Some(line.split_once(mark)?.1.trim()))
}

/// Whether two JSON texts are equal, but for the rounding of floats and the order of attributes.
fn same_json(got: &str, want: &str) -> bool {
    let parse = |text| serde_json::from_str(text).unwrap_or_else(|error| panic!("{error}: {text}"));
    same(&parse(got), &parse(want))
}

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

fn suite(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests").join(name)
}

/// Asserts that `failures` finds none in any of a folder's `.fql` files.
fn check_files(folder: &Path, failures: fn(&Path) -> Vec<String>) {
    let mut files: Vec<PathBuf> =
        std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    files.retain(|path| path.extension().is_some_and(|extension| extension == "fql"));
    files.sort();
    assert!(!files.is_empty());
    let failures: Vec<String> = std::thread::scope(|scope| {
        let runs: Vec<_> = files.iter().map(|path| scope.spawn(move || failures(path))).collect();
        runs.into_iter().flat_map(|run| run.join().unwrap()).collect()
    });
    assert!(failures.is_empty(), "{} cases failed:\n\n{}", failures.len(), failures.join("\n"));
}
