//! Where a run's results go.

use std::path::Path;

use fql_core::fault::{Code, Fault};
use fql_core::types::Type;
use fql_engine::{Output, Program};
use fql_io::export::{self, Destination, Format, Written};

use super::Printer;
use crate::args::RunArgs;
use crate::console::{self, counted};
use crate::failure::{Failure, Outcome};
use crate::session::is_stdin;

pub enum Sink {
    Screen(Printer),
    /// The file appears when the program has ended without an error.
    File(Destination, Option<Written>),
}

impl Sink {
    /// Fails before the program runs, if its results can't go where they are sent.
    pub fn new(args: &RunArgs, program: &Program) -> Outcome<Sink> {
        let options = |format| export::Options { format, escape_formulas: args.escape_formulas };
        let types: Vec<&Type> = program.result_types().collect();
        let Some(path) = args.output.as_deref().filter(|path| !is_stdin(path)) else {
            let format = args.format.and_then(super::Format::exported);
            return match format {
                Some(format) if !format.is_text() => {
                    Err(usage("this format is no text", "give `--output FILE`"))
                }
                Some(format) if types.iter().any(|ty| format.needs_folder(ty)) => Err(usage(
                    "a result is a database, and this format holds one table",
                    "give `--output FOLDER` for a file of each relation, or print one relation",
                )),
                _ => Ok(Sink::Screen(Printer::stdout(format.map(options)))),
            };
        };

        let [ty] = types[..] else {
            let message = format!(
                "`--output` takes one result, and this program has {}",
                counted(types.len(), "result")
            );
            let hint = "end it with one expression; several go together as a tuple, such as `{sold, unsold}`";
            return Err(usage(&message, hint));
        };

        Ok(Sink::File(Destination::new(path, options(format_for(args, path, ty)?), ty)?, None))
    }

    pub fn take(&mut self, output: &Output) -> Outcome {
        match self {
            Sink::Screen(printer) => return printer.result(output),
            Sink::File(destination, written) => *written = Some(destination.write(output)?),
        }
        Ok(())
    }

    /// Prints lines of prose, such as a plan.
    pub fn text(&mut self, text: &str) -> Outcome {
        if let Sink::Screen(printer) = self {
            printer.text(text)
        } else {
            Ok(())
        }
    }

    pub fn finish(self) -> Outcome {
        if let Sink::File(_, Some(written)) = self {
            for note in written.finish()?.iter() {
                console::say(format_args!("note: {note}"));
            }
        }
        Ok(())
    }
}

fn format_for(args: &RunArgs, path: &Path, ty: &Type) -> Outcome<Format> {
    let in_folder = (path.extension().is_none() && export::is_database(ty)).then_some(Format::Csv);
    match args.format {
        Some(format) => format.exported().ok_or_else(|| {
            usage("tables are for a screen, and `--output` takes the other formats", "redirect with `>` to keep one")
        }),
        None => Format::of(path).or(in_folder).ok_or_else(|| {
            let hint = "end it with .csv, .tsv, .json, .jsonl, .md, .parquet, .xlsx or .sqlite, or give `--format`";
            usage(&format!("the name `{}` doesn't say its format", path.display()), hint)
        }),
    }
}

fn usage(message: &str, hint: &str) -> Failure {
    Failure::Usage(Fault::new(Code::Config, message).hint(hint))
}
