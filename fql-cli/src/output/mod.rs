//! Results on standard output.

mod cell;
mod document;
mod grid;
mod preview;
mod sink;
mod table;

use std::io::{self, BufWriter, IsTerminal, Write};

pub use cell::{escape_controls, shorten};
use fql::{Output, export};
pub use preview::preview;
pub use sink::Sink;

use self::cell::escape_controls_but_layout;
use self::document::Document;
use self::grid::Look;
use crate::console;
use crate::failure::{Failure, Outcome};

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

/// How results are printed other than as tables.
pub struct TextExport {
    options: export::Options,
    /// JSON needs no blank line between results.
    is_json: bool,
}

pub struct Printer {
    /// `None` for tables.
    export: Option<TextExport>,
    document: Document<BufWriter<io::Stdout>>,
    has_printed: bool,
}

impl Printer {
    pub fn stdout(export: Option<TextExport>) -> Printer {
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
        let Some(TextExport { options, is_json }) = &self.export else {
            self.document.result(output)?;
            return self.flush();
        };
        let options = options.clone();

        if self.has_printed && !is_json {
            self.document.write("\n")?;
        }
        self.has_printed = true;

        console::notes(&self.stream(|out| output.write_text(out, &options))?);
        Ok(())
    }

    /// Prints a text as it is, unless it could then drive a terminal.
    pub fn verbatim(&mut self, text: &str) -> Outcome {
        Verbatim::new(&mut self.document).print(text.as_bytes())?;
        self.flush()
    }

    /// The same for a text that the library writes in pieces.
    pub fn stream<T>(
        &mut self,
        write: impl FnOnce(&mut dyn Write) -> fql::Result<T>,
    ) -> Outcome<T> {
        let mut out = Verbatim::new(&mut self.document);
        let written = write(&mut out);
        if let Some(failure) = out.failure {
            return Err(failure);
        }

        let result = written?;
        self.flush()?;
        Ok(result)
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

/// Standard output for the library to write to.
struct Verbatim<'a> {
    document: &'a mut Document<BufWriter<io::Stdout>>,
    is_terminal: bool,
    /// The library's error can't tell a closed pipe or Ctrl-C from a full disk.
    failure: Option<Failure>,
}

impl<'a> Verbatim<'a> {
    fn new(document: &'a mut Document<BufWriter<io::Stdout>>) -> Verbatim<'a> {
        Verbatim { document, is_terminal: io::stdout().is_terminal(), failure: None }
    }

    /// Each piece is taken whole, so none ends inside a character.
    fn print(&mut self, piece: &[u8]) -> Outcome {
        if self.is_terminal {
            self.document
                .write(&escape_controls_but_layout(&String::from_utf8_lossy(piece)))
        } else {
            self.document.write_bytes(piece)
        }
    }
}

impl Write for Verbatim<'_> {
    fn write(&mut self, piece: &[u8]) -> io::Result<usize> {
        if let Err(failure) = self.print(piece) {
            self.failure = Some(failure);
            return Err(io::ErrorKind::Other.into());
        }
        Ok(piece.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.document.out.flush()
    }
}
