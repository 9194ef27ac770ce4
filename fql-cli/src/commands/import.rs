//! `fql import`.

use std::time::Instant;

use fql_core::fault::{Code, Fault};
use fql_engine::import::Source;
use fql_engine::{Database, RunOptions};

use crate::args::ImportArgs;
use crate::console::{self, counted};
use crate::failure::{Failure, Outcome};
use crate::session::Session;

pub fn import(args: &ImportArgs) -> Outcome {
    let started = Instant::now();
    let mut session = Session::new(&args.database);
    // An empty program in the working folder imports the project's schema, and so declares it.
    let file = session.load_text("<import>", "");
    session.check_project(file)?;
    let Some(folder) = session.workspace.database(file) else {
        let fault = Fault::new(Code::Config, "`fql import` needs a database to keep the rows in");
        return Err(Failure::Usage(
            fault.hint("give `--db DIR`, or set `database` in an fql.toml"),
        ));
    };
    let sources = args.files.iter().map(|path| fql_io::open(path, args.into.as_deref()));
    let sources = sources.collect::<Result<Vec<_>, _>>()?;
    let has_schema = session.workspace.project(file).is_some_and(|it| !it.schema.is_empty());
    if !has_schema && !Database::exists(folder) {
        let message = format!("there is no database in {}", folder.display());
        let hint = "declare the relations first, with `fql run --db DIR schema.fql`";
        return Err(Fault::new(Code::Storage, message).hint(hint).into());
    }

    let (database, declarations) = session.compile(file)?;
    declarations.run(&RunOptions::default(), &mut |_| Ok(()))?;
    let sources: Vec<&dyn Source> = sources.iter().map(Box::as_ref).collect();
    let imported = database.import(&sources)?;
    for added in &imported {
        console::say(format_args!("{}: {}", added.relation, counted(added.rows, "row")));
    }
    let total = counted(imported.iter().map(|added| added.rows).sum(), "row");
    console::say(format_args!("imported {total} in {}", console::elapsed(started.elapsed())));
    Ok(())
}
