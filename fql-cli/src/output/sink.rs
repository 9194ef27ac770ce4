//! Where a run's results go.

use std::path::Path;

use fql::dynamic::Type;
use fql::export::{self, Destination, Format};
use fql::{Output, Program};
use fql_core::fault::{Code, Fault};

use super::{Printer, TextExport};
use crate::args::RunArgs;
use crate::console::{self, counted};
use crate::failure::{Failure, Outcome};
use crate::sources::is_stdin;

pub enum Sink {
    Screen(Printer),
    /// The file appears when the program has ended without an error.
    File(Destination),
}

impl Sink {
    /// Fails before the program runs, if its results can't go where they are sent.
    pub fn new(args: &RunArgs, program: &Program) -> Outcome<Sink> {
        let types = program.result_types();
        match args.output.as_deref().filter(|path| !is_stdin(path)) {
            Some(path) => destination(args, path, &types).map(Sink::File),
            None => printer(args, &types).map(Sink::Screen),
        }
    }

    pub fn take(&mut self, output: &Output) -> Outcome {
        match self {
            Sink::Screen(printer) => printer.result(output),
            Sink::File(destination) => Ok(destination.write(output)?),
        }
    }

    pub fn finish(self) -> Outcome {
        if let Sink::File(destination) = self {
            console::notes(&destination.finish()?);
        }
        Ok(())
    }
}

fn printer(args: &RunArgs, types: &[Type]) -> Outcome<Printer> {
    let Some(format) = args.format.and_then(super::Format::exported) else {
        return Ok(Printer::stdout(None));
    };

    if !format.is_text() {
        return Err(usage("this format is no text", "give `--output FILE`"));
    }
    if types.iter().any(|ty| format.needs_folder(ty)) {
        return Err(usage(
            "a result is a database, and this format holds one table",
            "give `--output FOLDER` for a file of each relation, or print one relation",
        ));
    }

    let is_json = matches!(format, Format::Json | Format::JsonLines);
    Ok(Printer::stdout(Some(TextExport { options: options(args, format), is_json })))
}

fn destination(args: &RunArgs, path: &Path, types: &[Type]) -> Outcome<Destination> {
    let [ty] = types else {
        let results = counted(types.len() as u64, "result");
        return Err(usage(
            &format!("`--output` takes one result, and this program has {results}"),
            "end it with one expression; several go together as a tuple, such as `{sold, unsold}`",
        ));
    };

    let format = format_for(args, path, ty)?;
    Ok(Destination::new(path, &options(args, format), ty)?)
}

fn format_for(args: &RunArgs, path: &Path, ty: &Type) -> Outcome<Format> {
    match args.format {
        Some(format) => format.exported().ok_or_else(|| {
            usage(
                "tables are for a screen, and `--output` takes the other formats",
                "redirect with `>` to keep one",
            )
        }),
        None => Format::for_path(path, ty).ok_or_else(|| {
            usage(
                &format!("the name `{}` doesn't say its format", path.display()),
                "end it with .csv, .tsv, .json, .jsonl, .md, .parquet, .xlsx or .sqlite, \
                 or give `--format`",
            )
        }),
    }
}

fn options(args: &RunArgs, format: Format) -> export::Options {
    export::Options::new()
        .format(format)
        .escape_formulas(args.escape_formulas)
}

fn usage(message: &str, hint: &str) -> Failure {
    Failure::Usage(Fault::new(Code::Config, message).hint(hint))
}
