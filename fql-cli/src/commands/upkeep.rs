//! `fql verify` and `fql backup`.

use std::path::Path;

use crate::args::DatabaseArgs;
use crate::console::{self, counted};
use crate::failure::Outcome;
use crate::open;
use crate::output::Printer;

pub fn verify(args: &DatabaseArgs) -> Outcome {
    let found = open::existing(args)?.verify()?;
    let relations = counted(found.relations as u64, "relation");
    let rows = counted(found.rows as u64, "row");
    let indexes = if found.indexes == 1 { "index" } else { "indexes" };
    Printer::stdout(None)
        .text(&format!("ok: {relations} with {rows}, and {} {indexes}", found.indexes))
}

pub fn backup(args: &DatabaseArgs, folder: &Path) -> Outcome {
    open::existing(args)?.backup(folder)?;
    console::say(format_args!("copied the database to {}", folder.display()));
    Ok(())
}
