//! `fql schema` and `fql dump`.

use fql_io::export;

use crate::args::{DatabaseArgs, DumpArgs};
use crate::console;
use crate::failure::Outcome;
use crate::output::Printer;
use crate::session::{Session, is_stdin};

pub fn schema(args: &DatabaseArgs) -> Outcome {
    let text = Session::new(args).open_existing()?.schema()?;
    Printer::stdout(None).stream(|emit| emit(&text))
}

pub fn dump(args: &DumpArgs) -> Outcome {
    let database = Session::new(&args.database).open_existing()?;
    let dump = fql::internal::engine(&database).prepare_dump()?;
    dump.warnings.iter().for_each(console::show);

    match args.output.as_deref().filter(|path| !is_stdin(path)) {
        Some(path) => Ok(export::write_file(path, |emit| dump.write(emit))?),
        None => Printer::stdout(None).stream(|emit| dump.write(emit)),
    }
}
