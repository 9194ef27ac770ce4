//! Runs the text files in `tests/cases/`, each case in every way that the engine has.
//!
//! In a file, the text before the first `## title` is a prelude that every case starts with, on a
//! new database. `#=> JSON` is the next line of output, `#! code` the error that the run ends with,
//! and `#~ code` a warning on that line. Any other warning for doubtful code fails the case.
//! `#: --param n=1` gives a parameter, `#: --strict` turns on strict mode, and after `#---` a new
//! program starts on the same database.
//!
//! `FQL_CASES=DIR` runs another folder's files.

use std::path::{Path, PathBuf};

use fql_core::fault::Code;
use fql_engine::{Database, Strategy};

use crate::{Ran, STRATEGIES, check_files, marked, run, same_result, suite};

/// How a program's results differ from those that it states.
fn problems(database: &Database, program: &str, strategy: Strategy) -> Vec<String> {
    let ran = run(database, program, strategy);
    let wanted: Vec<&str> = marked(program, "#=> ").collect();
    let mut problems: Vec<String> = (ran.lines.iter().zip(&wanted).zip(&ran.outputs))
        .filter(|((got, want), output)| !same_result(got, want, output.ty()))
        .map(|((got, want), _)| format!("got    {got}\nwanted {want}"))
        .collect();
    problems.extend(warning_problems(program, &ran));
    problems.extend(match (ran.error, marked(program, "#! ").next()) {
        (None, Some(code)) => {
            let line = program.lines().find(|line| line.contains("#! "));
            Some(format!("wanted error[{code}], but it ran: {}", line.unwrap_or_default()))
        }
        (Some(error), code) if Some(error.code().as_str()) != code => {
            Some(format!("wanted {code:?}, got\n{error}"))
        }
        (Some(error), _) if error.diagnostics.iter().filter(|d| d.is_error()).count() > 1 => {
            Some(format!("one mistake gave several errors:\n{error}"))
        }
        (error, _) if ran.lines.len() != wanted.len() => {
            let error = error.map(|error| error.to_string()).unwrap_or_default();
            Some(format!("{} results, wanted {}\n{error}", ran.lines.len(), wanted.len()))
        }
        _ => None,
    });

    problems
}

/// The warnings that a program states and lacks, and those for doubtful code that it doesn't state.
fn warning_problems(program: &str, ran: &Ran) -> Vec<String> {
    let mut wanted: Vec<(usize, &str)> = Vec::new();
    for (line, text) in (1..).zip(program.lines()) {
        let codes = marked(text, "#~ ").flat_map(str::split_whitespace);
        wanted.extend(codes.filter(|code| *code != "none").map(|code| (line, code)));
    }

    let mut problems = Vec::new();
    for warning in &ran.warnings {
        let line = warning.labels[0].location.line_and_column().0;
        match wanted.iter().position(|it| *it == (line, warning.code.as_str())) {
            Some(position) => _ = wanted.remove(position),
            None if matches!(warning.code, Code::Unused | Code::NeverAbsent) => {}
            None => problems.push(format!("did not want\n{warning}")),
        }
    }

    for (line, code) in wanted {
        let text = program.lines().nth(line - 1).unwrap_or_default();
        problems.push(format!("wanted warning[{code}]: {text}"));
    }
    problems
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
            let programs = case.split("\n#---\n");
            let problems: Vec<String> = programs
                .flat_map(|program| problems(&database, program, strategy))
                .collect();
            let file = path.file_name().unwrap().display();
            (!problems.is_empty())
                .then(|| format!("{file}: {title} ({strategy:?})\n{}\n", problems.join("\n")))
        })
    };

    sections.filter_map(failure).collect()
}

#[test]
fn every_case_gives_its_results() {
    check_files(&std::env::var_os("FQL_CASES").map_or(suite("cases"), PathBuf::from), failures);
}
