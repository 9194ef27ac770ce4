//! `fql import`.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use fql::import::{self, Event, Files, Loaded, Report};

use crate::args::ImportArgs;
use crate::console::{self, counted};
use crate::failure::Outcome;
use crate::open::{self, IfMissing};
use crate::output::Printer;
use crate::progress::Progress;

pub fn import(args: &ImportArgs) -> Outcome {
    let started = Instant::now();
    let progress = Arc::new(Mutex::new(Progress::new()));
    let report = load(args, &progress);
    locked(&progress).clear();
    let report = report?;

    // The rows are stored by now, so the counts are told even if no one reads the declarations.
    let printed = Printer::stdout(None).verbatim(&report.declarations);
    for loaded in &report.relations {
        console::say(summary(loaded));
    }

    let total = counted(report.relations.iter().map(|loaded| loaded.rows).sum(), "row");
    if args.dry_run {
        console::say(format_args!("dry run: {total} would be imported, and nothing was changed"));
    } else {
        console::say(format_args!("imported {total} in {}", console::elapsed(started.elapsed())));
    }

    printed
}

fn load(args: &ImportArgs, progress: &Arc<Mutex<Progress>>) -> Outcome<Report> {
    let schema = open::script_text(open::loader(&args.database), "<import>", "")?;
    if !args.dry_run {
        open::require_folder(&schema)?;
    }

    // Files that can't be read leave no new database behind, and a pipe is read without the lock.
    let shown = progress.clone();
    let files =
        Files::open(&args.files, &args.options(), move |event| show(event, &mut locked(&shown)));
    locked(progress).clear();
    let files = files?;

    let if_missing = IfMissing::for_run(args.dry_run);
    let database = open::database_of(&schema, &args.database, fql::Options::new(), if_missing)?;
    Ok(files.import_with(&open::prepare(&database, schema)?)?)
}

fn show(event: Event<'_>, progress: &mut Progress) {
    let mut advance = |verb: &str, import::Progress { source, rows, done, .. }| {
        progress.advance(done, || format!("{}, {verb} {source}", counted(rows, "row")));
    };

    match event {
        Event::Note(note) => {
            progress.clear();
            console::say(format_args!("note: {note}"));
        }
        Event::Inspecting(pass) => advance("inspecting", pass),
        Event::Loading(pass) => advance("loading", pass),
        Event::Checking => progress.step("checking constraints…"),
        _ => {}
    }
}

fn locked(progress: &Mutex<Progress>) -> MutexGuard<'_, Progress> {
    progress.lock().unwrap_or_else(PoisonError::into_inner)
}

fn summary(Loaded { name, rows, before, after, .. }: &Loaded) -> String {
    let [read, had, has] = [rows, before, after].map(|count| counted(*count, "row"));
    if *before == 0 {
        format!("{name}: {read}")
    } else {
        format!("{name}: {read} (it had {had}, and then has {has})")
    }
}
