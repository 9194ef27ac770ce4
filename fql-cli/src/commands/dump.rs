//! `fql schema` and `fql dump`.

use crate::args::{DatabaseArgs, DumpArgs};
use crate::failure::Outcome;
use crate::output::Printer;
use crate::sources::is_stdin;
use crate::{console, open};

pub fn schema(args: &DatabaseArgs) -> Outcome {
    let text = open::existing(args)?.schema()?;
    Printer::stdout(None).verbatim(&text)
}

pub fn dump(args: &DumpArgs) -> Outcome {
    let database = open::existing(&args.database)?;
    let dump = database.dump()?;
    console::show_all(&dump.diagnostics());

    match args.output.as_deref().filter(|path| !is_stdin(path)) {
        Some(path) => Ok(dump.save(path)?),
        None => Printer::stdout(None).stream(|out| dump.write(out)),
    }
}
