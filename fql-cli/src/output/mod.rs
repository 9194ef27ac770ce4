//! Results on standard output.

mod cell;
mod document;
mod grid;
mod table;

use std::io::{self, BufWriter, Write};

pub use cell::escape_controls;
use fql_engine::Output;

use self::document::Document;
use self::grid::Look;
use crate::console;
use crate::failure::{Failure, Outcome, through_engine};

const BUFFER_BYTES: usize = 64 << 10;

#[derive(Clone, Copy, Default, clap::ValueEnum)]
pub enum Format {
    /// Aligned tables, for people
    #[default]
    Table,
    /// One line of JSON for each result
    Json,
}

pub struct Printer {
    format: Format,
    document: Document<BufWriter<io::Stdout>>,
}

impl Printer {
    pub fn stdout(format: Format) -> Printer {
        let look = Look { width: console::width(), color: console::has_color(&io::stdout()) };
        let out = BufWriter::with_capacity(BUFFER_BYTES, io::stdout());
        Printer { format, document: Document::new(out, look) }
    }

    /// Prints one statement's result, and flushes it.
    pub fn result(&mut self, output: &Output) -> Outcome {
        match self.format {
            Format::Table => self.document.result(output)?,
            Format::Json => {
                let mut write = |text: &str| self.document.write(text);
                through_engine(|stop| output.write_json(&mut |it| write(it).map_err(&mut *stop)))?;
                write("\n")?;
            }
        }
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
