//! `fql import`.

use std::rc::Rc;
use std::time::Instant;

use fql_io::import::{Event, Files, Loaded, Report, Stage};

use crate::args::ImportArgs;
use crate::console::{self, counted};
use crate::failure::Outcome;
use crate::output::Printer;
use crate::progress::Progress;
use crate::session::Session;

pub fn import(args: &ImportArgs) -> Outcome {
    let started = Instant::now();
    let progress = Rc::new(Progress::new());
    let report = load(args, progress.clone());
    progress.clear();
    let Report { declarations, relations } = report?;
    let printed = Printer::stdout(None).stream(|emit| emit(&declarations));
    for Loaded { relation, rows, before, after } in &relations {
        let [rows, had, has] = [rows, before, after].map(|count| counted(*count, "row"));
        let change = if *before > 0 {
            format!(" (it had {had}, and then has {has})")
        } else {
            String::new()
        };
        console::say(format_args!("{relation}: {rows}{change}"));
    }

    let total = counted(relations.iter().map(|loaded| loaded.rows).sum(), "row");
    match args.dry_run {
        true => console::say(format_args!(
            "dry run: {total} would be imported, and nothing was changed"
        )),
        false => console::say(format_args!(
            "imported {total} in {}",
            console::elapsed(started.elapsed())
        )),
    }

    printed
}

fn load(args: &ImportArgs, progress: Rc<Progress>) -> Outcome<Report> {
    let mut session = Session::new(&args.database);
    // An empty program in the working folder imports the project's schema, and so declares it.
    let file = session.load_text("<import>", "");
    session.check_project(file)?;
    if !args.dry_run {
        session.require_folder(file)?;
    }
    let shown = progress.clone();
    let files = Files::open(&args.files, args.options(), move |event| show(&event, &shown));
    progress.clear();
    let files = files?;
    session.may_create = !args.dry_run;
    let (database, schema) = session.compile(file)?;
    Ok(files.import(fql::internal::engine(&database), Some(&fql::internal::checked(&schema)))?)
}

fn show(event: &Event<'_>, progress: &Progress) {
    match *event {
        Event::Note(note) => {
            progress.clear();
            console::say(format_args!("note: {note}"));
        }
        Event::Progress { source, stage, rows, done } => {
            let verb = if stage == Stage::Inspecting {
                "inspecting"
            } else {
                "loading"
            };
            progress.advance(done, || format!("{}, {verb} {source}", counted(rows, "row")));
        }
        Event::Checking => progress.step("checking constraints…"),
    }
}
