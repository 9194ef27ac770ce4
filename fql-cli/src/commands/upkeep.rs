//! `fql verify` and `fql backup`.

use std::path::Path;

use crate::args::DatabaseArgs;
use crate::console::{self, counted};
use crate::failure::Outcome;
use crate::output::Printer;
use crate::session::Session;

pub fn verify(args: &DatabaseArgs) -> Outcome {
    let found = Session::new(args).open_existing()?.verify()?;
    let relations = counted(found.relations, "relation");
    let rows = counted(found.rows, "row");
    let indexes = if found.indexes == 1 { "index" } else { "indexes" };
    Printer::stdout(None)
        .text(&format!("ok: {relations} with {rows}, and {} {indexes}", found.indexes))
}

pub fn backup(args: &DatabaseArgs, folder: &Path) -> Outcome {
    Session::new(args).open_existing()?.backup(folder)?;
    console::say(format_args!("copied the database to {}", folder.display()));
    Ok(())
}
