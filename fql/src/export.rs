//! Results as files and as text, as `fql run --output` and `--format` write them.
//!
//! [`Output::export`] writes a file, and [`Output::write_text`] writes to anything else. Both give
//! notes on whatever the format couldn't hold as it was. The files of a database are never written
//! over.
//!
//! This module needs the feature `files`.

use std::path::Path;
use std::{fmt, io};

use fql_core::fault::Code;
use fql_io::export as files;

use crate::dynamic::Type;
use crate::error::write_piece;
use crate::{Error, Output, Result};

/// A format that results can be written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// `.csv`
    Csv,
    /// `.tsv`
    Tsv,
    /// `.json`: the whole result on one line.
    Json,
    /// `.jsonl`: one line for each row.
    JsonLines,
    /// `.md`
    Markdown,
    /// `.parquet`
    Parquet,
    /// `.xlsx`: one sheet for each relation.
    Xlsx,
    /// `.sqlite`: one table for each relation.
    Sqlite,
}

/// How a result is written.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    format: Option<Format>,
    escape_formulas: bool,
}

/// A file or folder that is known to be writable, for a result that is still to come. It stays as
/// it is until [`finish`](Self::finish), so a run that fails after its result leaves no trace.
pub struct Destination {
    place: files::Destination,
    written: Option<files::Written>,
}

impl Format {
    /// The format that a path's extension names, which for text may have `.gz` after it. Without
    /// an extension, a database becomes a folder of CSV files.
    pub fn for_path(path: impl AsRef<Path>, result: &Type) -> Option<Format> {
        let path = path.as_ref();
        let Some(format) = files::Format::of(path) else {
            let is_folder = path.extension().is_none() && files::is_database(&result.0);
            return is_folder.then_some(Format::Csv);
        };

        Some(match format {
            files::Format::Csv => Format::Csv,
            files::Format::Tsv => Format::Tsv,
            files::Format::Json => Format::Json,
            files::Format::JsonLines => Format::JsonLines,
            files::Format::Markdown => Format::Markdown,
            files::Format::Parquet => Format::Parquet,
            files::Format::Xlsx => Format::Xlsx,
            files::Format::Sqlite => Format::Sqlite,
        })
    }

    /// Whether it is text. The other formats can be written only to a file.
    pub fn is_text(self) -> bool {
        self.for_files().is_text()
    }

    /// Whether a result of this type is a database, of which a file of this format holds only one
    /// relation.
    ///
    /// Needs the feature `unstable`, and may change in any release.
    #[cfg(feature = "unstable")]
    pub fn needs_folder(self, result: &Type) -> bool {
        self.for_files().needs_folder(&result.0)
    }

    fn for_files(self) -> files::Format {
        match self {
            Format::Csv => files::Format::Csv,
            Format::Tsv => files::Format::Tsv,
            Format::Json => files::Format::Json,
            Format::JsonLines => files::Format::JsonLines,
            Format::Markdown => files::Format::Markdown,
            Format::Parquet => files::Format::Parquet,
            Format::Xlsx => files::Format::Xlsx,
            Format::Sqlite => files::Format::Sqlite,
        }
    }
}

impl Options {
    /// The usual settings.
    pub fn new() -> Options {
        Options::default()
    }

    /// The default is [that of the path](Format::for_path), and CSV where there is no path.
    pub fn format(self, format: Format) -> Options {
        Options { format: Some(format), ..self }
    }

    /// In CSV and TSV, puts `'` before text that a spreadsheet would run as a formula.
    pub fn escape_formulas(self, escape_formulas: bool) -> Options {
        Options { escape_formulas, ..self }
    }

    fn with_format(&self, format: Format) -> files::Options {
        files::Options { format: format.for_files(), escape_formulas: self.escape_formulas }
    }
}

impl Destination {
    /// Fails if a result of this type can't be written there, so that no program runs in vain.
    /// [`Program::result_types`](crate::Program::result_types) has the type.
    pub fn new(path: impl AsRef<Path>, options: &Options, result: &Type) -> Result<Destination> {
        let path = path.as_ref();
        let Some(format) = options.format.or_else(|| Format::for_path(path, result)) else {
            let message = format!("the name `{}` doesn't say its format", path.display());
            let hint = "end it with .csv, .tsv, .json, .jsonl, .md, .parquet, .xlsx or .sqlite, \
                        or give the format";
            return Err(Error::new(Code::Config, message).with_hint(hint));
        };

        let place = files::Destination::new(path, options.with_format(format), &result.0);
        Ok(Destination { place: place.map_err(Error)?, written: None })
    }

    /// Writes the result to hidden files, in the place of any that was written before.
    pub fn write(&mut self, result: &Output) -> Result<()> {
        self.written = Some(self.place.write(&result.0).map_err(Error)?);
        Ok(())
    }

    /// Puts what was written in its place, and gives the notes.
    pub fn finish(self) -> Result<Vec<String>> {
        match self.written {
            Some(written) => written.finish().map_err(Error),
            None => Ok(Vec::new()),
        }
    }
}

impl Output {
    /// Writes it to a file that appears whole or not at all. A database becomes sheets, tables or
    /// a folder of files. Gives notes on whatever the format couldn't hold as it was.
    pub fn export(&self, path: impl AsRef<Path>, options: &Options) -> Result<Vec<String>> {
        let mut destination = Destination::new(path, options, &self.ty())?;
        destination.write(self)?;
        destination.finish()
    }

    /// The same as one text, in a format that [is text](Format::is_text). A database can be written
    /// only as JSON or Markdown, since the other formats hold one relation.
    pub fn write_text(&self, mut out: impl io::Write, options: &Options) -> Result<Vec<String>> {
        let options = options.with_format(options.format.unwrap_or(Format::Csv));
        let emit = &mut |piece: &str| write_piece(&mut out, piece);
        files::write_text(&self.0, options, emit).map_err(Error)
    }
}

impl fmt::Debug for Destination {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Destination").finish_non_exhaustive()
    }
}
