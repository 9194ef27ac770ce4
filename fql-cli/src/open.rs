//! Finding a command's program and opening its database.

use std::path::Path;
use std::time::Duration;

use fql::{Database, Loader, Options, Program, Script};
use fql_core::fault::{Code, Fault};

use crate::args::DatabaseArgs;
use crate::console;
use crate::failure::{Failure, Outcome};
use crate::sources::{STDIN, is_stdin, read_stdin};

/// What a command does if its database's folder has none yet.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum IfMissing {
    Create,
    UseTemporary,
}

impl IfMissing {
    /// A dry run leaves no new database behind.
    pub fn for_run(is_dry_run: bool) -> IfMissing {
        if is_dry_run {
            IfMissing::UseTemporary
        } else {
            IfMissing::Create
        }
    }
}

/// It follows `--db`.
pub fn loader(args: &DatabaseArgs) -> Loader {
    match &args.db {
        Some(folder) => Loader::new().database(folder),
        None => Loader::new(),
    }
}

/// Loads a file, or standard input for `-`.
pub fn script_file(loader: Loader, path: &Path) -> Outcome<Script> {
    if !is_stdin(path) {
        return Ok(loader.file(path)?);
    }
    let (text, _) = read_stdin().map_err(|error| error.about(STDIN))?;
    script_text(loader, STDIN, &text)
}

/// Loads a text as if it were a file in the working folder. Even an empty one imports the
/// project's schema.
pub fn script_text(loader: Loader, name: &str, text: &str) -> Outcome<Script> {
    Ok(loader.folder(".").text(name, text)?)
}

/// Checks a script against its database, and shows the warnings.
pub fn prepare(database: &Database, script: Script) -> Outcome<Program> {
    let program = database.prepare_script(script)?;
    console::show_all(&program.diagnostics());
    Ok(program)
}

/// Opens a script's database, or a temporary one if it names none.
pub fn database_of(
    script: &Script,
    args: &DatabaseArgs,
    options: Options,
    if_missing: IfMissing,
) -> Outcome<Database> {
    let Some(place) = script.database() else {
        return Ok(options.temporary()?);
    };

    if !Database::exists(place) {
        if if_missing == IfMissing::UseTemporary {
            return Ok(options.temporary()?);
        }
        // A program with a mistake leaves no new database behind.
        script.check()?;
    }
    Ok(folder(place, args.lock_timeout, options)?)
}

/// Opens the working folder's database, which must be there.
pub fn existing(args: &DatabaseArgs) -> Outcome<Database> {
    let script = script_text(loader(args), "", "")?;
    let place = require_folder(&script)?;
    Ok(folder(place, args.lock_timeout, Options::new().create(false))?)
}

/// For a command that has no use for a temporary database.
pub fn require_folder(script: &Script) -> Outcome<&Path> {
    script.database().ok_or_else(|| {
        let fault = Fault::new(Code::Config, "this command needs a database");
        Failure::Usage(fault.hint("give `--db DIR`, or set `database` in an fql.toml"))
    })
}

/// Opens a database, and says so if it has to wait.
pub fn folder(folder: &Path, lock_timeout: Duration, options: Options) -> fql::Result<Database> {
    let place = folder.display().to_string();
    let seconds = lock_timeout.as_secs_f64();
    let on_wait = move |holder: &str| {
        console::say(format_args!(
            "waiting up to {seconds} s (--lock-timeout) for the database in {place}, \
             which is locked by {holder}"
        ));
    };
    options.lock_timeout(lock_timeout).on_wait(on_wait).open(folder)
}
