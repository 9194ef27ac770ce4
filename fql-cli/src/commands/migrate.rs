//! `fql migrate`.

use fql_core::FileId;
use fql_core::diagnostic::Diagnostic;
use fql_core::fault::{Code, Fault};
use fql_engine::migrate::Step;

use crate::args::MigrateArgs;
use crate::console::{self, counted};
use crate::failure::{Failure, Outcome};
use crate::output::Printer;
use crate::session::Session;

pub fn migrate(args: &MigrateArgs) -> Outcome {
    let mut session = Session::new(&args.database).checking(&args.checking);
    let file = match &args.file {
        Some(path) => session.load(path).map_err(|it| *it)?,
        // An empty program in the working folder imports the project's schema.
        None => session.load_text("<migrate>", ""),
    };
    session.check_project(file)?;
    session.require_folder(file)?;
    if args.file.is_none() && session.workspace.project(file).is_none_or(|it| it.schema.is_empty())
    {
        let hint = "name one, or set `schema` in an fql.toml; `fql schema > schema.fql` writes one";
        return Err(Failure::Usage(Fault::new(Code::Config, "there is no schema file").hint(hint)));
    }

    session.may_create = !args.dry_run;
    session.restore_description(file)?;
    let database = session.open_for(file)?;
    report_doubts(&mut session, file)?;

    let mut compiler = session.workspace.into_compiler();
    compiler.set_strict(file, false);
    let migration = fql::internal::engine(&database).migration(compiler, file, &args.options())?;

    let lines: String = migration.steps.iter().map(line).collect();
    // A reader that has seen enough doesn't decide whether the database changes.
    match Printer::stdout(None).text(&lines) {
        Ok(()) | Err(Failure::ClosedPipe) => {}
        failed => return failed,
    }

    for path in &migration.undeclared {
        console::say(format_args!(
            "note: `{path}` isn't in the schema files, and stays (see --rename and --prune)"
        ));
    }

    let steps = counted(migration.steps.len(), "step");
    if migration.steps.is_empty() {
        console::say("the database is up to date");
    } else if args.dry_run {
        let needs_flag = migration.loses_data() && !args.allow_data_loss;
        let condition = if needs_flag { " with --allow-data-loss" } else { "" };
        migration.rehearse()?;
        console::say(format_args!(
            "dry run: {steps} would be applied{condition}, and nothing was changed"
        ));
    } else {
        migration.apply(args.allow_data_loss)?;
        console::say(format_args!("applied {steps}"));
    }

    Ok(())
}

/// Strict mode refuses only declarations that are new. The migration itself checks the schema as if
/// none were stored, so it can't tell which those are.
fn report_doubts(session: &mut Session<'_>, file: FileId) -> Outcome {
    session.workspace.share_catalog(file);
    let mut doubts = session.workspace.compiler().program_diagnostics(file);
    doubts.retain(|diagnostic| diagnostic.code.is_doubt());

    if doubts.iter().any(Diagnostic::is_error) {
        return Err(Failure::Errors(doubts));
    }
    doubts.iter().for_each(console::show);
    Ok(())
}

fn line(Step { action, loss }: &Step) -> String {
    match *loss {
        Some((count, noun)) => format!("{action}, which loses {}\n", counted(count, noun)),
        None => format!("{action}\n"),
    }
}
