//! What a caller can say about an import.

use std::ops::RangeInclusive;

use fql_core::fault::Code;
use fql_io::import as io;

use crate::{Error, Result};

// The readers keep this many lines in memory while they look for a table's head and foot.
const HEADER_LINES: RangeInclusive<usize> = 1..=65_535;
const HEADER_ROWS: RangeInclusive<usize> = 1..=20;
const SKIPPED_ROWS: RangeInclusive<usize> = 0..=100;
const FOOTER_ROWS: RangeInclusive<usize> = 0..=255;

/// The options of `fql import`. By default, everything about a file is found out from the file.
/// A value that is out of range makes the import fail with the error `config`.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    settings: io::Options,
    // These become bytes once they are known to be ASCII.
    delimiter: Option<char>,
    quote: Option<char>,
    comment: Option<char>,
}

/// What becomes of the rows that a relation has already.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// They stay, and a new row with the key of one is an error.
    #[default]
    Add,
    /// They stay, unless a new row has their key.
    Upsert,
    /// They are removed.
    Replace,
}

/// The formats that can't be told by their first bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// With any delimiter.
    Csv,
    /// One value, which holds the rows.
    Json,
    /// Each value is one row, whatever it holds.
    JsonLines,
}

/// The mark before a number's fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

/// How a date such as `02/03/2025` is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// As 2 March.
    DayFirst,
    /// As 3 February.
    MonthFirst,
}

impl Options {
    /// The usual settings.
    pub fn new() -> Options {
        Options::default()
    }

    /// The relation for all the files, whatever their names. The command calls this `--into`.
    pub fn relation(mut self, name: impl Into<String>) -> Options {
        self.settings.into = Some(name.into());
        self
    }

    /// The key of a new relation. The default is a complete and unique column `id`, or else a new
    /// key `row`.
    pub fn key(mut self, columns: impl IntoIterator<Item = impl Into<String>>) -> Options {
        self.settings.key = columns.into_iter().map(Into::into).collect();
        self
    }

    /// What becomes of the rows that a relation has already.
    pub fn mode(mut self, mode: Mode) -> Options {
        self.settings.mode = match mode {
            Mode::Add => io::Mode::Add,
            Mode::Upsert => io::Mode::Upsert,
            Mode::Replace => io::Mode::Replace,
        };
        self
    }

    /// Reads and checks everything, and changes nothing.
    pub fn dry_run(mut self, dry_run: bool) -> Options {
        self.settings.dry_run = dry_run;
        self
    }

    /// Reads only these tables or sheets.
    pub fn tables(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Options {
        self.settings.tables = names.into_iter().map(Into::into).collect();
        self
    }

    /// Leaves out the columns that a declared relation has no attribute for.
    pub fn ignore_unknown(mut self, ignore_unknown: bool) -> Options {
        self.settings.ignore_unknown = ignore_unknown;
        self
    }

    /// With `false`, a SQLite file's foreign keys become plain values.
    pub fn references(mut self, references: bool) -> Options {
        self.settings.no_references = !references;
        self
    }

    /// The format of text. The default is by the extension, or else by the first characters.
    pub fn format(mut self, format: Format) -> Options {
        self.settings.format = Some(match format {
            Format::Csv => io::TextFormat::Csv,
            Format::Json => io::TextFormat::Json,
            Format::JsonLines => io::TextFormat::JsonLines,
        });
        self
    }

    /// The encoding of text without a byte-order mark, such as `windows-1250` or `shift_jis`.
    pub fn encoding(mut self, label: impl Into<String>) -> Options {
        self.settings.encoding = Some(label.into());
        self
    }

    /// The ASCII character between fields.
    pub fn delimiter(self, delimiter: char) -> Options {
        Options { delimiter: Some(delimiter), ..self }
    }

    /// The ASCII character around quoted fields, which is usually `"`. With `None`, every quote is
    /// text.
    pub fn quote(mut self, quote: Option<char>) -> Options {
        self.settings.no_quotes = quote.is_none();
        Options { quote, ..self }
    }

    /// Reads `\"` within quotes as a quote.
    pub fn backslash_escapes(mut self, backslash_escapes: bool) -> Options {
        self.settings.backslash_escapes = backslash_escapes;
        self
    }

    /// Leaves out the lines that start with this ASCII character.
    pub fn comment(self, mark: char) -> Options {
        Options { comment: Some(mark), ..self }
    }

    /// Reads rows of any length: missing fields are absent, and extra ones get columns.
    pub fn ragged(mut self, ragged: bool) -> Options {
        self.settings.ragged = ragged;
        self
    }

    /// Each row of CSV starts with a name that the header has no field for, as R writes it.
    pub fn row_names(mut self, row_names: bool) -> Options {
        self.settings.row_names = row_names;
        self
    }

    /// Where a JSON object has a name twice, keeps the last value.
    pub fn last_wins(mut self, last_wins: bool) -> Options {
        self.settings.last_wins = last_wins;
        self
    }

    /// The line or row that names the columns, from 1. With `None`, there is no header.
    pub fn header(mut self, line: Option<usize>) -> Options {
        self.settings.header = line.map_or(io::Header::None, io::Header::At);
        self
    }

    /// How many lines or rows name the columns together, from 1 to 20.
    pub fn header_rows(mut self, rows: usize) -> Options {
        self.settings.header_rows = Some(rows);
        self
    }

    /// How many lines or rows below the header are no data, such as units. At most 100.
    pub fn skip(mut self, rows: usize) -> Options {
        self.settings.skip = Some(rows);
        self
    }

    /// How many lines or rows at the end are no data, not counting blank ones. At most 255.
    pub fn footer(mut self, rows: usize) -> Options {
        self.settings.footer = Some(rows);
        self
    }

    /// The mark before a number's fraction.
    pub fn decimal(mut self, mark: DecimalMark) -> Options {
        self.settings.decimal = Some(match mark {
            DecimalMark::Point => io::DecimalMark::Point,
            DecimalMark::Comma => io::DecimalMark::Comma,
        });
        self
    }

    /// The order in dates such as `02/03/2025`. It also allows years of two digits.
    pub fn dates(mut self, order: DateOrder) -> Options {
        self.settings.dates = Some(match order {
            DateOrder::DayFirst => io::DateOrder::DayFirst,
            DateOrder::MonthFirst => io::DateOrder::MonthFirst,
        });
        self
    }

    /// Texts that stand for no value in any column.
    pub fn absent(mut self, texts: impl IntoIterator<Item = impl Into<String>>) -> Options {
        self.settings.absent = texts.into_iter().map(Into::into).collect();
        self
    }

    /// The readers' options, if each is one that they can follow.
    pub(super) fn checked(&self) -> Result<io::Options> {
        let settings = &self.settings;
        if settings.into.as_deref() == Some("") {
            return Err(Error::new(Code::Config, "the relation's name can't be empty"));
        }
        if settings.no_quotes && settings.backslash_escapes {
            return Err(Error::new(Code::Config, "`backslash_escapes` needs quotes"));
        }

        if let io::Header::At(line) = settings.header {
            require_within("header", Some(line), HEADER_LINES)?;
        }
        require_within("header_rows", settings.header_rows, HEADER_ROWS)?;
        require_within("skip", settings.skip, SKIPPED_ROWS)?;
        require_within("footer", settings.footer, FOOTER_ROWS)?;

        let can_delimit = |mark: &char| mark.is_ascii() && !matches!(mark, '"' | '\n' | '\r');
        Ok(io::Options {
            delimiter: as_byte("delimiter", self.delimiter, can_delimit)?,
            quote: as_byte("quote", self.quote, char::is_ascii_graphic)?,
            comment: as_byte("comment", self.comment, char::is_ascii_graphic)?,
            ..settings.clone()
        })
    }
}

fn require_within(option: &str, given: Option<usize>, range: RangeInclusive<usize>) -> Result<()> {
    let Some(given) = given.filter(|given| !range.contains(given)) else {
        return Ok(());
    };
    let (least, most) = range.into_inner();
    let message = format!("`{option}` goes from {least} to {most}, but it is {given}");
    Err(Error::new(Code::Config, message))
}

fn as_byte(option: &str, mark: Option<char>, is_allowed: fn(&char) -> bool) -> Result<Option<u8>> {
    match mark {
        None => Ok(None),
        Some(mark) if is_allowed(&mark) => Ok(u8::try_from(mark).ok()),
        Some(mark) => Err(Error::new(Code::Config, format!("`{option}` can't be {mark:?}"))
            .with_hint("give one ASCII character, such as ';' or '#'")),
    }
}
