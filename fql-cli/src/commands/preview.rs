//! `fql preview`, with which the VS Code extension runs unsaved text. It is private to the two:
//! the other side is `editors/vscode/src/protocol.ts`.

use std::io::{self, BufRead};
use std::path::PathBuf;

use fql::{Change, Event, Program, Script, Staged};
use fql_core::fault::{Code, Fault};
use serde::Deserialize;
use serde_json::{Value as Json, json};

use crate::args::DatabaseArgs;
use crate::failure::{Failure, Outcome};
use crate::open::{self, IfMissing};
use crate::output::{self, Printer};
use crate::{changes, guards};

#[derive(Deserialize)]
struct Job {
    text: String,
    /// The file that the text stands for. Without one, it is called `name` and lies in `folder`.
    path: Option<PathBuf>,
    name: String,
    folder: Option<PathBuf>,
    unsaved: Vec<(PathBuf, String)>,
    params: Vec<(String, String)>,
    rows: usize,
    /// Whether changes are committed only once the line `commit` follows the job.
    #[serde(default)]
    waits: bool,
}

/// Reads a job from a line of standard input, and prints a line of JSON as each statement ends and
/// one for the changes. The whole job is one commit.
pub fn preview(args: &DatabaseArgs) -> Outcome {
    let job = read_job()?;
    guards::watch_memory(None);

    let script = load(args, &job)?;
    let if_missing = IfMissing::for_run(script.is_dry_run());
    let database = open::database_of(&script, args, fql::Options::new(), if_missing)?;
    let program = open::prepare(&database, script)?;

    // The extension cancels by ending the process.
    let mut printer = Printer::stdout(None);
    let staged = stage(&program, &job, &mut printer)?;

    let pending = staged.changes()?;
    let rolled_back = staged.rolled_back()?;
    if !pending.is_empty() || !rolled_back.is_empty() {
        let lines = |all: &[Change]| all.iter().map(changes::describe).collect::<Vec<_>>();
        print(
            &mut printer,
            json!({"pending": lines(&pending), "rolledBack": lines(&rolled_back)}),
        )?;
    }

    // The database stays locked during the wait, so what is committed is what was counted.
    if !pending.is_empty() && (!job.waits || is_confirmed()) {
        staged.commit()?;
    }
    Ok(())
}

fn read_job() -> Outcome<Job> {
    let mut input = serde_json::Deserializer::from_reader(io::stdin().lock());
    Job::deserialize(&mut input).map_err(|error| {
        Failure::Usage(Fault::new(Code::Io, format!("the editor's job can't be read: {error}")))
    })
}

fn load(args: &DatabaseArgs, job: &Job) -> fql::Result<Script> {
    let mut loader = open::loader(args);
    for (path, text) in &job.unsaved {
        loader = loader.unsaved(path, text);
    }

    match (&job.path, &job.folder) {
        (Some(path), _) => loader.unsaved(path, &job.text).file(path),
        (None, Some(folder)) => loader.folder(folder).text(&job.name, &job.text),
        (None, None) => loader.text(&job.name, &job.text),
    }
}

fn stage(program: &Program, job: &Job, printer: &mut Printer) -> Outcome<Staged> {
    let mut run = program.start().timing(true);
    for (name, text) in &job.params {
        run = run.text_param(name, text);
    }

    let mut report = json!({});
    run.stage(|event| {
        match event {
            Event::Output(result) => report["value"] = output::preview(result, job.rows)?,
            Event::Finished(finished) => {
                report["line"] = json!(finished.place.as_ref().map(|place| place.line));
                report["seconds"] = json!(finished.elapsed.as_secs_f64());
                print(printer, report.take())?;
            }
            _ => {}
        }
        Ok(())
    })
}

fn print(printer: &mut Printer, message: Json) -> Outcome {
    printer.verbatim(&format!("{message}\n"))
}

/// The end of the input, as when the editor is closed, is a no.
fn is_confirmed() -> bool {
    let mut lines = io::stdin().lock().lines().map_while(Result::ok);
    lines
        .find(|line| !line.is_empty())
        .is_some_and(|line| line == "commit")
}
