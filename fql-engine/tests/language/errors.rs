//! Compares the errors and warnings of the programs in `tests/errors/` with their rendered text.
//!
//! In a file, the text before the first `## title` is run first, on a new database for each
//! program. A program is followed by what the user sees, in lines that start with `#|`.
//!
//! `FQL_UPDATE=1` writes those lines anew.

use std::path::Path;

use fql_core::fault::Code;
use fql_engine::{Database, Strategy};

use crate::{check_files, run, suite};

/// The section with the lines that its program gives now, and how many messages those are.
fn rendered(prelude: &str, section: &str) -> (String, usize) {
    let (title, body) = section.split_once('\n').unwrap();
    let program: Vec<&str> = body.lines().filter(|line| !line.starts_with("#|")).collect();
    let program = program.join("\n").trim_end().to_owned();
    let database = Database::temporary().unwrap();
    run(&database, prelude, Strategy::Planned)
        .error
        .inspect(|error| panic!("{error}"));
    let ran = run(&database, &program, Strategy::Planned);
    let diagnostics = ran.error.map_or(ran.warnings, |error| error.diagnostics);
    let text: Vec<String> = diagnostics.iter().map(ToString::to_string).collect();
    let lines: Vec<String> = text
        .join("\n")
        .lines()
        .map(|line| format!("#| {line}").trim_end().to_owned())
        .collect();
    (format!("{title}\n{program}\n{}\n", lines.join("\n")), diagnostics.len())
}

fn failures(path: &Path) -> Vec<String> {
    let text = std::fs::read_to_string(path).unwrap();
    let mut sections = text.split("\n## ");
    let prelude = sections.next().unwrap();
    let updates = std::env::var_os("FQL_UPDATE").is_some();
    let mut updated = prelude.to_owned();
    let mut failures = Vec::new();
    for section in sections {
        let (now, messages) = rendered(prelude, section);
        if messages != 1 {
            failures.push(format!("one mistake gave {messages} messages: {now}"));
        } else if now != section && !updates {
            failures.push(format!("wanted: {section}\ngot: {now}"));
        }
        updated = updated + "\n## " + &now;
    }

    if updates {
        std::fs::write(path, updated).unwrap();
    }
    failures
}

#[test]
fn each_mistake_gives_its_one_message() {
    check_files(&suite("errors"), failures);
}

#[test]
fn each_code_of_the_language_is_shown() {
    use Code::{Cancelled, Config, Data, Function, Io, Locked, Storage};
    let files = std::fs::read_dir(suite("errors")).unwrap();
    let text: String = files
        .map(|file| std::fs::read_to_string(file.unwrap().path()).unwrap())
        .collect();
    // These are about files, processes and hosts, so the command's and the library's tests have them.
    let elsewhere = [Cancelled, Config, Data, Function, Io, Locked, Storage];
    for code in Code::ALL.iter().filter(|code| !elsewhere.contains(code)) {
        assert!(text.contains(&format!("[{code}]: ")), "no case shows `{code}`");
    }
}
