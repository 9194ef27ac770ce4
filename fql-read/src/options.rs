//! What a user can say about an import.

use fql_source::import::Mode;

/// By default, everything about a file is found out from the file.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The relation for all the files, whatever their names.
    pub into: Option<String>,
    /// The key of a relation that isn't declared yet.
    pub key: Vec<String>,
    pub mode: Mode,
    /// Does and checks everything, and then commits nothing.
    pub dry_run: bool,
    /// The only tables or sheets to read.
    pub tables: Vec<String>,
    /// Leaves out the columns that a declared relation has no attribute for.
    pub ignore_unknown: bool,
    /// Declares a SQLite file's foreign keys as plain values.
    pub no_references: bool,
    pub format: Option<TextFormat>,
    /// A label of the WHATWG Encoding Standard, such as `windows-1250`.
    pub encoding: Option<String>,
    /// An ASCII character.
    pub delimiter: Option<u8>,
    /// Takes every quote as text.
    pub no_quotes: bool,
    /// An ASCII character that takes the place of `"`.
    pub quote: Option<u8>,
    /// Reads `\"` within quotes as a quote.
    pub backslash_escapes: bool,
    /// An ASCII character that starts lines which are left out.
    pub comment: Option<u8>,
    /// Reads rows of any length.
    pub ragged: bool,
    /// Takes the first field of each row of CSV for a column that the header leaves out.
    pub row_names: bool,
    /// Of the members of a JSON object that have one name, keeps the last.
    pub last_wins: bool,
    pub header: Header,
    /// How many rows name the columns together.
    pub header_rows: Option<usize>,
    /// How many rows below the header are no data.
    pub skip: Option<usize>,
    /// How many lines at the end are no data, not counting blank ones.
    pub footer: Option<usize>,
    pub decimal: Option<DecimalMark>,
    pub dates: Option<DateOrder>,
    /// Texts that stand for absent in every column.
    pub absent: Vec<String>,
}

/// The formats that can't be told by their first bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TextFormat {
    Csv,
    Json,
    /// Each value is one row, whatever it holds.
    JsonLines,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Header {
    #[default]
    Found,
    /// On this line or row, from 1.
    At(usize),
    None,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    Point,
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}
