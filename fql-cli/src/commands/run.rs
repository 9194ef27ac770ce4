//! `fql run` and `fql explain`.

use std::path::Path;

use fql::{Event, Finished, Options, Place, Program};

use crate::args::{ExplainArgs, RunArgs};
use crate::failure::Outcome;
use crate::open::{self, IfMissing};
use crate::output::{Printer, Sink};
use crate::sources::Sources;
use crate::{console, guards};

/// What messages call the text of `-e`.
const INLINE: &str = "<-e>";

pub fn run(args: &RunArgs) -> Outcome {
    guards::watch_memory(args.memory_limit);
    let program = prepare(args)?;
    let mut sink = Sink::new(args, &program)?;

    start(args, &program).stream(|event| match event {
        Event::Output(output) => sink.take(output),
        Event::Finished(finished) => {
            report_time(finished);
            Ok(())
        }
        _ => Ok(()),
    })?;
    sink.finish()
}

pub fn explain(ExplainArgs { run: args, analyze }: &ExplainArgs) -> Outcome {
    guards::watch_memory(args.memory_limit);
    if *analyze {
        explain_measured(args)
    } else {
        explain_plan(args)
    }
}

/// Like `fql check`, it doesn't wait for the database.
fn explain_plan(args: &RunArgs) -> Outcome {
    let mut sources = Sources::new(&args.database, &args.checking);
    let file = match &args.text {
        Some(text) => sources.load_text(INLINE, text),
        None => sources.load(file_of(args)).map_err(|unreadable| *unreadable)?,
    };

    let mistakes = sources.workspace.project_diagnostics(file);
    if !mistakes.is_empty() {
        return Err(mistakes.into());
    }
    sources.restore_description(file)?;
    sources.workspace.share_catalog(file);

    let compiler = sources.workspace.compiler();
    let program = compiler.program(file).map_err(|mut found| {
        for diagnostic in &mut found {
            sources.workspace.blame_missing_database(file, diagnostic);
        }
        found
    })?;

    console::show_all(&program.warnings);
    Printer::stdout(None).text(&compiler.explain(&program))
}

fn explain_measured(args: &RunArgs) -> Outcome {
    let program = prepare(args)?;
    let mut printer = Printer::stdout(None);

    start(args, &program).analyze(true).stream(|event| {
        let Event::Finished(finished) = event else {
            return Ok(());
        };
        if args.timing {
            report_time(finished);
        }
        printer.text(finished.analysis.as_deref().unwrap_or_default())
    })
}

fn prepare(args: &RunArgs) -> Outcome<Program> {
    let loader = open::loader(&args.database).strict(args.checking.strict);
    let script = match &args.text {
        Some(text) => open::script_text(loader, INLINE, text)?,
        None => open::script_file(loader, file_of(args))?,
    };

    let mut options = Options::new();
    if let Some(threads) = args.threads {
        options = options.threads(threads.get());
    }
    if let Some(bytes) = args.memory_limit {
        options = options.memory_limit(bytes);
    }

    let if_missing = IfMissing::for_run(script.is_dry_run());
    let database = open::database_of(&script, &args.database, options, if_missing)?;
    open::prepare(&database, script)
}

fn start<'a>(args: &RunArgs, program: &'a Program) -> fql::Run<'a> {
    let mut run = program.start().timing(args.timing);
    for (name, text) in &args.params {
        run = run.text_param(name, text);
    }
    run
}

fn file_of(args: &RunArgs) -> &Path {
    args.file.as_deref().unwrap_or(Path::new("-"))
}

fn report_time(finished: &Finished) {
    let elapsed = console::elapsed(finished.elapsed);
    match &finished.place {
        Some(Place { file, line, .. }) => console::say(format_args!("{file}:{line}: {elapsed}")),
        None => console::say(format_args!("declarations: {elapsed}")),
    }
}
