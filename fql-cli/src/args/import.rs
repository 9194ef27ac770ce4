//! The arguments of `fql import`.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use fql::import::{DateOrder, DecimalMark, Format, Mode, Options};

use super::DatabaseArgs;

const READING: &str = "Where a file leaves it open";

#[derive(Args)]
pub struct ImportArgs {
    /// Files, each named after its relation; folders or archives of them; or `-` for standard input
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,

    #[command(flatten)]
    pub database: DatabaseArgs,

    /// The relation for all the files, whatever their names
    #[arg(long, value_name = "RELATION", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    into: Option<String>,

    /// The key of a new relation [default: a complete and unique column `id`, else a new key `row`]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    key: Vec<String>,

    /// `add` refuses a key that is there, `upsert` replaces its entry, `replace` removes all first
    #[arg(long, default_value = "add", value_parser = one_of(&[("add", Mode::Add), ("upsert", Mode::Upsert), ("replace", Mode::Replace)]))]
    mode: Mode,

    /// Read and check everything, say what would happen, and change nothing
    #[arg(long)]
    pub dry_run: bool,

    /// Read only this table or sheet. Repeat it for more
    #[arg(long = "table", visible_alias = "sheet", value_name = "NAME")]
    tables: Vec<String>,

    /// Leave out the columns that a declared relation has no attribute for
    #[arg(long)]
    ignore_unknown: bool,

    /// Import a SQLite file's foreign keys as plain values
    #[arg(long)]
    no_references: bool,

    /// The format of text [default: by the extension, else by the first characters]
    #[arg(long, help_heading = READING, value_parser = one_of(&[("csv", Format::Csv), ("json", Format::Json), ("jsonl", Format::JsonLines)]))]
    format: Option<Format>,

    /// The encoding of text without a byte-order mark, such as windows-1250 or shift_jis
    #[arg(long, value_name = "NAME", help_heading = READING)]
    encoding: Option<String>,

    /// The character between fields, or `tab`
    #[arg(long, value_name = "CHARACTER", help_heading = READING, value_parser = delimiter)]
    delimiter: Option<char>,

    /// Take every quote as text
    #[arg(long, help_heading = READING)]
    no_quotes: bool,

    /// The character around quoted fields [default: "]
    #[arg(long, value_name = "CHARACTER", help_heading = READING, value_parser = mark, conflicts_with = "no_quotes")]
    quote: Option<char>,

    /// Read \" within quotes as a quote
    #[arg(long, help_heading = READING, conflicts_with = "no_quotes")]
    backslash_escapes: bool,

    /// Leave out the lines that start with this character
    #[arg(long, value_name = "CHARACTER", help_heading = READING, value_parser = mark)]
    comment: Option<char>,

    /// Read rows of any length: missing fields are absent, and extra ones get columns
    #[arg(long, help_heading = READING)]
    ragged: bool,

    /// Each row of CSV starts with a name that the header has no field for, as R writes it
    #[arg(long, help_heading = READING)]
    row_names: bool,

    /// Where a JSON object has a name twice, keep the last value
    #[arg(long, help_heading = READING)]
    last_wins: bool,

    /// The line or row that names the columns, from 1, or `none`
    #[arg(long, value_name = "LINE", help_heading = READING, value_parser = header)]
    header: Option<Header>,

    /// How many lines or rows name the columns together
    #[arg(long, value_name = "N", help_heading = READING, value_parser = clap::value_parser!(u8).range(1..=20))]
    header_rows: Option<u8>,

    /// How many lines or rows below the header are no data, such as units
    #[arg(long, value_name = "N", help_heading = READING, value_parser = clap::value_parser!(u8).range(0..=100))]
    skip: Option<u8>,

    /// How many lines or rows at the end are no data
    #[arg(long, value_name = "N", help_heading = READING)]
    footer: Option<u8>,

    /// The mark before a number's fraction
    #[arg(long, value_name = "MARK", help_heading = READING, value_parser = one_of(&[("point", DecimalMark::Point), ("comma", DecimalMark::Comma)]))]
    decimal: Option<DecimalMark>,

    /// The order in dates such as 02/03/2025. It also allows years of two digits
    #[arg(long, value_name = "ORDER", help_heading = READING, value_parser = one_of(&[("day-first", DateOrder::DayFirst), ("month-first", DateOrder::MonthFirst)]))]
    dates: Option<DateOrder>,

    /// A text that stands for no value in any column. Repeat it for more
    #[arg(long, value_name = "TEXT", help_heading = READING, allow_hyphen_values = true)]
    absent: Vec<String>,
}

/// The header's line, or `None` for `none`.
#[derive(Clone, Copy)]
struct Header(Option<usize>);

impl ImportArgs {
    pub fn options(&self) -> Options {
        let mut options = Options::new()
            .key(&self.key)
            .mode(self.mode)
            .dry_run(self.dry_run)
            .tables(&self.tables)
            .ignore_unknown(self.ignore_unknown)
            .references(!self.no_references)
            .backslash_escapes(self.backslash_escapes)
            .ragged(self.ragged)
            .row_names(self.row_names)
            .last_wins(self.last_wins)
            .absent(&self.absent);

        if self.no_quotes || self.quote.is_some() {
            options = options.quote(self.quote);
        }
        options = if_given(options, Options::relation, self.into.as_ref());
        options = if_given(options, Options::format, self.format);
        options = if_given(options, Options::encoding, self.encoding.as_ref());
        options = if_given(options, Options::delimiter, self.delimiter);
        options = if_given(options, Options::comment, self.comment);
        options = if_given(options, Options::header, self.header.map(|header| header.0));
        options = if_given(options, Options::header_rows, self.header_rows.map(usize::from));
        options = if_given(options, Options::skip, self.skip.map(usize::from));
        options = if_given(options, Options::footer, self.footer.map(usize::from));
        options = if_given(options, Options::decimal, self.decimal);
        if_given(options, Options::dates, self.dates)
    }
}

fn if_given<T>(options: Options, set: fn(Options, T) -> Options, given: Option<T>) -> Options {
    match given {
        Some(value) => set(options, value),
        None => options,
    }
}

/// For a type that knows nothing of clap.
fn one_of<T: Copy + Send + Sync>(
    choices: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|(name, _)| name)).try_map(move |name| {
        choices
            .iter()
            .find(|choice| choice.0 == name)
            .map(|choice| choice.1)
            .ok_or("no such choice")
    })
}

fn delimiter(text: &str) -> Result<char, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok('\t'),
        &[byte] if !matches!(byte, b'"' | b'\n' | b'\r') => Ok(byte.into()),
        _ => Err("write one ASCII character other than a quote, such as ';', or `tab`"),
    }
}

fn mark(text: &str) -> Result<char, &'static str> {
    match text.as_bytes() {
        &[byte] if byte.is_ascii_graphic() => Ok(byte.into()),
        _ => Err("write one ASCII character, such as '#'"),
    }
}

fn header(text: &str) -> Result<Header, &'static str> {
    match (text, text.parse::<u16>()) {
        ("none", _) => Ok(Header(None)),
        (_, Ok(line @ 1..)) => Ok(Header(Some(line.into()))),
        _ => Err("write the number of a line, from 1, or `none`"),
    }
}
