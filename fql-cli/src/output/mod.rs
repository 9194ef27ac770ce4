//! Results on standard output.

mod cell;
mod document;
mod grid;
mod preview;
mod sink;
mod table;

use std::io::{self, BufWriter, IsTerminal, Write};

pub use cell::{escape_controls, shorten};
use fql_engine::Output;
use fql_io::export;
pub use preview::preview;
pub use sink::Sink;

use self::cell::escape_controls_but_layout;
use self::document::Document;
use self::grid::Look;
use crate::console;
use crate::failure::{Failure, Outcome, through_engine};

const BUFFER_BYTES: usize = 64 << 10;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Aligned tables, for people
    Table,
    /// One line of JSON for each result
    Json,
    /// One line of JSON for each row
    Jsonl,
    Csv,
    Tsv,
    Markdown,
    /// Needs --output
    Parquet,
    /// Needs --output
    Xlsx,
    /// Needs --output
    Sqlite,
}

impl Format {
    /// `None` for tables, which only this command draws.
    pub fn exported(self) -> Option<export::Format> {
        Some(match self {
            Format::Table => return None,
            Format::Json => export::Format::Json,
            Format::Jsonl => export::Format::JsonLines,
            Format::Csv => export::Format::Csv,
            Format::Tsv => export::Format::Tsv,
            Format::Markdown => export::Format::Markdown,
            Format::Parquet => export::Format::Parquet,
            Format::Xlsx => export::Format::Xlsx,
            Format::Sqlite => export::Format::Sqlite,
        })
    }
}

pub struct Printer {
    /// `None` for tables.
    export: Option<export::Options>,
    document: Document<BufWriter<io::Stdout>>,
    has_printed: bool,
}

impl Printer {
    pub fn stdout(export: Option<export::Options>) -> Printer {
        let look = Look { width: console::width(), color: console::has_color(&io::stdout()) };
        let out = BufWriter::with_capacity(BUFFER_BYTES, io::stdout());
        Printer { export, document: Document::new(out, look), has_printed: false }
    }

    /// Shows only the first rows of each table.
    pub fn with_most_rows(mut self, rows: usize) -> Printer {
        self.document.most_rows = rows;
        self
    }

    /// Prints one statement's result, and flushes it.
    pub fn result(&mut self, output: &Output) -> Outcome {
        let Some(options) = self.export else {
            return self.document.result(output).and_then(|()| self.flush());
        };
        let is_json = matches!(options.format, export::Format::Json | export::Format::JsonLines);
        if std::mem::replace(&mut self.has_printed, true) && !is_json {
            self.document.write("\n")?;
        }

        let mut notes = Vec::new();
        self.stream(|emit| export::write_text(output, options, emit).map(|given| notes = given))?;
        for note in notes.iter() {
            console::say(format_args!("note: {note}"));
        }
        Ok(())
    }

    /// Prints text that comes in pieces: as it is, unless it could then drive a terminal.
    pub fn stream(
        &mut self,
        write: impl FnOnce(export::Emit<'_>) -> Result<(), fql_engine::Error>,
    ) -> Outcome {
        let is_terminal = io::stdout().is_terminal();
        let mut emit = |text: &str| match is_terminal {
            true => self.document.write(&escape_controls_but_layout(text)),
            false => self.document.write(text),
        };
        through_engine(|stop| write(&mut |text| emit(text).map_err(&mut *stop)))?;
        self.flush()
    }

    /// Prints lines of prose, such as a plan.
    pub fn text(&mut self, text: &str) -> Outcome {
        if !text.is_empty() {
            self.document.paragraph(text)?;
        }
        self.flush()
    }

    fn flush(&mut self) -> Outcome {
        self.document.out.flush().map_err(Failure::output)
    }
}
