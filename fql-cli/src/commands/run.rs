//! `fql run` and `fql explain`.

use std::num::NonZeroUsize;
use std::path::Path;
use std::time::Duration;

use fql::internal;
use fql_core::FileId;
use fql_core::diagnostic::Location;
use fql_engine::{Event, RunOptions};

use crate::args::{ExplainArgs, RunArgs};
use crate::failure::{Failure, Outcome, through_engine};
use crate::output::{Printer, Sink};
use crate::session::Session;
use crate::{console, guards};

pub fn run(args: &RunArgs) -> Outcome {
    execute(args, false)
}

pub fn explain(ExplainArgs { run: args, analyze }: &ExplainArgs) -> Outcome {
    if *analyze {
        return execute(args, true);
    }
    let (mut session, file) = load(args)?;
    session.check_project(file)?;
    session.restore_description(file)?;
    session.workspace.share_catalog(file);
    let compiler = session.workspace.compiler();
    let program = compiler.program(file).map_err(|mut found| {
        for it in found.iter_mut() {
            session.blame_missing_database(file, it);
        }
        Failure::Errors(found)
    })?;
    program.warnings.iter().for_each(console::show);
    Printer::stdout(None).text(&compiler.explain(&program))
}

fn load(args: &RunArgs) -> Outcome<(Session<'_>, FileId)> {
    guards::watch_memory(args.memory_limit);
    let mut session = Session::new(&args.database).checking(&args.checking);
    let file = match &args.text {
        Some(text) => session.load_text("<-e>", text),
        None => session
            .load(args.file.as_deref().unwrap_or(Path::new("-")))
            .map_err(|it| *it)?,
    };
    Ok((session, file))
}

fn execute(args: &RunArgs, analyze: bool) -> Outcome {
    let (mut session, file) = load(args)?;
    let dry_run = session.workspace.compiler().is_dry_run(file);
    session.may_create = !dry_run;
    let (_database, program) = session.compile(file)?;
    let mut sink = if analyze {
        Sink::Screen(Printer::stdout(None))
    } else {
        Sink::new(args, &internal::checked(&program))?
    };

    let options = RunOptions {
        params: args
            .params
            .iter()
            .map(|(name, text)| (name.into(), text.clone().into()))
            .collect(),
        threads: args.threads.map(NonZeroUsize::get),
        memory_limit: args.memory_limit,
        analyze,
        dry_run,
        timing: args.timing,
        ..RunOptions::default()
    };

    let mut handle = |event: Event<'_>| match event {
        Event::Output(_) if analyze => Ok(()),
        Event::Output(output) => sink.take(output),
        Event::Finished { location, elapsed, analysis } => {
            if args.timing {
                report_time(location.as_ref(), elapsed);
            }
            analysis.map_or(Ok(()), |analysis| sink.text(&analysis))
        }
    };

    through_engine(|stop| {
        internal::stream(&program, options, &mut |event| handle(event).map_err(&mut *stop))
    })?;
    sink.finish()
}

fn report_time(location: Option<&Location>, elapsed: Duration) {
    let place = location.map_or_else(
        || "declarations".to_owned(),
        |location| format!("{}:{}", location.name, location.line_and_column().0),
    );
    console::say(format_args!("{place}: {}", console::elapsed(elapsed)));
}
