//! The language's tests, most of which are text files under `tests/` at the top of the project.

mod cases;
mod compositions;
mod errors;
mod json;
mod large;
mod plans;
mod random;
mod released;
#[cfg(unix)]
mod space;
mod validator;

use std::path::{Path, PathBuf};

use fql_core::Compiler;
use fql_core::diagnostic::Diagnostic;
use fql_engine::{Database, Error, Event, Output, RunOptions, Strategy};

use self::json::{same_json, same_result};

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
    compiler.set_strict(file, program.contains("#: --strict"));
    let mut outputs = Vec::new();
    let mut lines = Vec::new();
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
    program
        .lines()
        .filter_map(move |line| Some(line.split_once(mark)?.1.trim()))
}

fn suite(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests").join(name)
}

/// Asserts that `failures` finds none in any of a folder's `.fql` files.
fn check_files(folder: &Path, failures: fn(&Path) -> Vec<String>) {
    let mut files: Vec<PathBuf> = std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    files.retain(|path| path.extension().is_some_and(|extension| extension == "fql"));
    files.sort();
    assert!(!files.is_empty());
    let failures: Vec<String> = std::thread::scope(|scope| {
        let runs: Vec<_> = files.iter().map(|path| scope.spawn(move || failures(path))).collect();
        runs.into_iter().flat_map(|run| run.join().unwrap()).collect()
    });
    assert!(failures.is_empty(), "{} cases failed:\n\n{}", failures.len(), failures.join("\n"));
}
