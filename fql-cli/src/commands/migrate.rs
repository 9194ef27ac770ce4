//! `fql migrate`.

use fql::Script;
use fql::migrate::Step;
use fql_core::fault::{Code, Fault};

use crate::args::MigrateArgs;
use crate::console::{self, counted};
use crate::failure::{Failure, Outcome};
use crate::open::{self, IfMissing};
use crate::output::Printer;

pub fn migrate(args: &MigrateArgs) -> Outcome {
    let schema = load_schema(args)?;
    let if_missing = IfMissing::for_run(args.dry_run);
    let database = open::database_of(&schema, &args.database, fql::Options::new(), if_missing)?;

    let migration = database.migration(schema, &args.options())?;
    console::show_all(&migration.diagnostics());

    // A reader that has seen enough doesn't decide whether the database changes.
    let steps = migration.steps();
    match Printer::stdout(None).text(&steps.iter().map(line).collect::<String>()) {
        Ok(()) | Err(Failure::ClosedPipe) => {}
        failed => return failed,
    }

    for name in migration.undeclared() {
        console::say(format_args!(
            "note: `{name}` isn't in the schema files, and stays (see --rename and --prune)"
        ));
    }

    let count = counted(steps.len() as u64, "step");
    if steps.is_empty() {
        console::say("the database is up to date");
    } else if args.dry_run {
        migration.dry_run()?;
        let needs_flag = steps.iter().any(|step| step.loss.is_some()) && !args.allow_data_loss;
        let condition = if needs_flag { " with --allow-data-loss" } else { "" };
        console::say(format_args!(
            "dry run: {count} would be applied{condition}, and nothing was changed"
        ));
    } else {
        migration.apply()?;
        console::say(format_args!("applied {count}"));
    }

    Ok(())
}

fn load_schema(args: &MigrateArgs) -> Outcome<Script> {
    let loader = open::loader(&args.database).strict(args.checking.strict);
    let schema = match &args.file {
        Some(path) => open::script_file(loader, path)?,
        None => open::script_text(loader, "<migrate>", "")?,
    };

    open::require_folder(&schema)?;
    if args.file.is_none() && schema.schema_files().is_empty() {
        let hint = "name one, or set `schema` in an fql.toml; `fql schema > schema.fql` writes one";
        return Err(Failure::Usage(Fault::new(Code::Config, "there is no schema file").hint(hint)));
    }
    Ok(schema)
}

fn line(Step { action, loss, .. }: &Step) -> String {
    match loss {
        Some(loss) => {
            format!("{action}, which loses {}\n", counted(loss.count, &loss.unit.to_string()))
        }
        None => format!("{action}\n"),
    }
}
