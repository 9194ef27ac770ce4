//! `fql preview`, with which the VS Code extension runs unsaved text. It is private to the two:
//! the other side is `editors/vscode/src/protocol.ts`.

use std::io::{self, BufRead};
use std::path::PathBuf;

use fql_core::FileId;
use fql_core::fault::{Code, Fault};
use fql_engine::{Cancel, Change, Event, Program, RunOptions, Staged};
use serde::Deserialize;
use serde_json::{Value as Json, json};

use crate::args::DatabaseArgs;
use crate::changes;
use crate::failure::{Failure, Outcome, through_engine};
use crate::output::{self, Printer};
use crate::session::Session;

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
    crate::guards::watch_memory(None);

    let mut session = Session::new(args);
    let file = load(&mut session, &job)?;
    let is_dry_run = session.workspace.compiler().is_dry_run(file);
    session.may_create = !is_dry_run;
    let (_database, program) = session.compile(file)?;

    let mut printer = Printer::stdout(None);
    let staged = stage(&fql::internal::checked(&program), &job, &mut printer)?;

    // The extension cancels by ending the process.
    let never = Cancel::default();
    let pending = if is_dry_run {
        Vec::new()
    } else {
        staged.changes(&never)?
    };

    let rolled_back = staged.rolled_back(&never)?;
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

fn load(session: &mut Session<'_>, job: &Job) -> Outcome<FileId> {
    let workspace = &mut session.workspace;
    for (path, text) in &job.unsaved {
        workspace.set_overlay(path, text);
    }

    let Some(path) = &job.path else {
        return Ok(workspace.load_text(&job.name, &job.text, job.folder.as_deref()));
    };
    workspace.set_overlay(path, &job.text);
    Ok(workspace.load(path).map_err(|it| *it)?)
}

fn stage(program: &Program, job: &Job, printer: &mut Printer) -> Outcome<Staged> {
    let params = job
        .params
        .iter()
        .map(|(name, text)| (name.into(), text.clone().into()))
        .collect();
    let options = RunOptions { params, timing: true, streams: true, ..RunOptions::default() };

    let mut report = json!({});
    let mut handle = |event: Event<'_>| -> Outcome {
        match event {
            Event::Output(result) => report["value"] = output::preview(result, job.rows)?,
            Event::Finished { location, elapsed, .. } => {
                report["line"] = json!(location.map(|it| it.line_and_column().0));
                report["seconds"] = json!(elapsed.as_secs_f64());
                print(printer, report.take())?;
            }
        }
        Ok(())
    };

    through_engine(|stop| program.stage(&options, &mut |event| handle(event).map_err(&mut *stop)))
}

fn print(printer: &mut Printer, message: Json) -> Outcome {
    printer.stream(|emit| emit(&format!("{message}\n")))
}

/// The end of the input, as when the editor is closed, is a no.
fn is_confirmed() -> bool {
    let mut lines = io::stdin().lock().lines().map_while(Result::ok);
    lines
        .find(|line| !line.is_empty())
        .is_some_and(|line| line == "commit")
}
