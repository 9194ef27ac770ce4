//! `fql preview`, with which the VS Code extension runs unsaved text. It is private to the two:
//! the other side is `editors/vscode/src/protocol.ts`.

use std::io;
use std::path::PathBuf;

use fql_core::fault::{Code, Fault};
use fql_engine::{Event, RunOptions};
use serde::Deserialize;
use serde_json::json;

use crate::args::DatabaseArgs;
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
}

/// Reads a job from standard input, and prints a line of JSON as each statement ends.
pub fn preview(args: &DatabaseArgs) -> Outcome {
    let job: Job = serde_json::from_reader(io::stdin().lock()).map_err(|error| {
        Failure::Usage(Fault::new(Code::Io, format!("the editor's job can't be read: {error}")))
    })?;
    crate::guards::watch_memory(None);
    let mut session = Session::new(args);
    let workspace = &mut session.workspace;
    job.unsaved.iter().for_each(|(path, text)| workspace.set_overlay(path, text));
    let file = match &job.path {
        Some(path) => {
            workspace.set_overlay(path, &job.text);
            workspace.load(path).map_err(|it| *it)?
        }
        None => workspace.load_text(&job.name, &job.text, job.folder.as_deref()),
    };
    let (_database, program) = session.compile(file)?;

    let params = job.params.into_iter().map(|(name, text)| (name.into(), text.into())).collect();
    let options = RunOptions { params, timing: true, ..RunOptions::default() };
    let (mut printer, mut report) = (Printer::stdout(None), json!({}));
    let mut handle = |event: Event<'_>| -> Outcome {
        match event {
            Event::Output(result) => report["value"] = output::preview(result, job.rows)?,
            Event::Finished { location, elapsed, .. } => {
                report["line"] = json!(location.map(|it| it.line_and_column().0));
                report["seconds"] = json!(elapsed.as_secs_f64());
                printer.stream(|emit| emit(&format!("{}\n", report.take())))?;
            }
        }
        Ok(())
    };
    through_engine(|stop| {
        fql::internal::stream(&program, options, &mut |event| handle(event).map_err(&mut *stop))
    })
}
