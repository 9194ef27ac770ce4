//! Results as text and as files.

mod file_name;
mod notes;
mod parquet;
mod replaced;
mod sqlite;
mod table;
mod text;
mod xlsx;

use std::fmt::Display;
use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

pub(crate) use file_name::unescape_file_name;
use flate2::write::GzEncoder;
use foldhash::HashSet;
use fql_core::fault::{Code, Fault};
use fql_core::types::Type;
use fql_core::value::Value;
use fql_engine::{Draft, Error, Output};
use fql_read::split_name;
pub use table::{holds_table, is_database};

use self::file_name::escape_file_name;
use self::notes::note_types;
use self::table::Table;

/// The most digits that a float is sure to keep.
const FLOAT_DIGITS: usize = 15;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Csv,
    Tsv,
    Json,
    JsonLines,
    Markdown,
    Parquet,
    Xlsx,
    Sqlite,
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub format: Format,
    /// In CSV and TSV, puts `'` before text that a spreadsheet would run as a formula.
    pub escape_formulas: bool,
}

/// Takes text in pieces.
pub type Emit<'a> = &'a mut dyn FnMut(&str) -> Result<(), Error>;

/// A place that is known to be writable, and that stays as it is until all is written.
pub struct Destination {
    path: PathBuf,
    options: Options,
}

/// Files that are written, but hidden. Dropping them leaves the destination as it was.
pub struct Written {
    path: PathBuf,
    drafts: Vec<Draft>,
    /// A folder that the drafts are in, and that is to take the path.
    folder: Option<tempfile::TempDir>,
    notes: Vec<String>,
}

impl Written {
    /// Puts the files in their place, and gives notes on all that had to change.
    pub fn finish(self) -> Result<Vec<String>, Error> {
        let Written { path, drafts, folder, notes } = self;
        let placed = drafts.into_iter().try_for_each(Draft::finish).and_then(|()| {
            folder.map_or(Ok(()), |folder| fs::rename(folder.path(), std::path::absolute(&path)?))
        });
        placed
            .map(|()| notes)
            .map_err(|error| Failure::from(error).about(&path))
    }
}

impl Format {
    /// The format that a file's extension names. Text may have `.gz` after it.
    pub fn of(path: &Path) -> Option<Format> {
        Some(match &*split_name(path).1 {
            "csv" => Format::Csv,
            "tsv" | "tab" => Format::Tsv,
            "json" => Format::Json,
            "jsonl" | "ndjson" => Format::JsonLines,
            "md" | "markdown" => Format::Markdown,
            "parquet" | "pq" => Format::Parquet,
            "xlsx" => Format::Xlsx,
            "sqlite" | "sqlite3" | "db" => Format::Sqlite,
            _ => return None,
        })
    }

    pub fn is_text(self) -> bool {
        !matches!(self, Format::Parquet | Format::Xlsx | Format::Sqlite)
    }

    /// For a format that holds one table, the extension of its files in a folder.
    fn extension_in_folder(self) -> Option<&'static str> {
        match self {
            Format::Csv => Some("csv"),
            Format::Tsv => Some("tsv"),
            Format::JsonLines => Some("jsonl"),
            Format::Parquet => Some("parquet"),
            _ => None,
        }
    }

    /// Whether a result of this type takes a folder of files.
    pub fn needs_folder(self, ty: &Type) -> bool {
        self.extension_in_folder().is_some() && is_database(ty)
    }
}

/// Writes a result in a format that [`is_text`](Format::is_text) and needs no folder for it.
/// Gives notes on the values that had to change.
pub fn write_text(result: &Output, options: Options, emit: Emit<'_>) -> Result<Vec<String>, Error> {
    if !options.format.is_text() || options.format.needs_folder(result.ty()) {
        return Err(Fault::new(
            Code::Config,
            "this result can't be written as one text in this format",
        )
        .into());
    }

    let mut notes = Vec::new();
    if options.format == Format::Json {
        result.write_json(emit)?;
        emit("\n")?;
        return Ok(notes);
    }

    for (number, table) in Table::all_of(result, &mut notes)?.iter().enumerate() {
        emit(if number > 0 { "\n" } else { "" })?;
        table_as_text(table, options, emit, &mut notes)?;
    }
    Ok(notes)
}

fn table_as_text(
    table: &Table,
    options: Options,
    emit: Emit<'_>,
    notes: &mut Vec<String>,
) -> Result<(), Error> {
    match options.format {
        Format::JsonLines => text::json_lines(table, emit),
        Format::Markdown => text::markdown(table, emit, notes),
        Format::Tsv => text::csv(table, '\t', options.escape_formulas, emit, notes),
        _ => text::csv(table, ',', options.escape_formulas, emit, notes),
    }
}

impl Destination {
    /// Fails early, so that no program runs for a result of this type that has nowhere to go.
    pub fn new(path: &Path, options: Options, ty: &Type) -> Result<Destination, Error> {
        let destination = Destination { path: path.to_owned(), options };
        destination.prepare(ty).map_err(|failure| failure.about(path))?;
        Ok(destination)
    }

    /// Drafts are made and dropped here, so that a run which is interrupted leaves none.
    fn prepare(&self, ty: &Type) -> Result<(), Failure> {
        let path = &self.path;
        let format = self.options.format;
        if is_packed(path) && (!format.is_text() || format.needs_folder(ty)) {
            return Err(Failure::Cause(
                "only a single file of text is compressed with gzip".into(),
            ));
        }

        let has_journal = |suffix: &str| {
            let mut name = path.clone().into_os_string();
            name.push(suffix);
            Path::new(&name).exists()
        };
        if format == Format::Sqlite && ["-wal", "-journal"].into_iter().any(has_journal) {
            return Err(Failure::Cause(
                "its journal shows that a program has it open; close that first".into(),
            ));
        }

        if !format.needs_folder(ty) {
            Draft::new(path)?;
        } else if path.is_dir() {
            Draft::new(&path.join(".fql"))?;
        } else if path.exists() {
            return Err(Failure::Cause(
                "it is a file, and a database takes a folder in this format".into(),
            ));
        } else {
            Draft::new(&path.components().collect::<PathBuf>())?;
        }

        Ok(())
    }

    pub fn write(&self, result: &Output) -> Result<Written, Error> {
        let mut notes = Vec::new();
        let written = match self.options.format.needs_folder(result.ty()) {
            false => self.write_one(result, &mut notes).map(|draft| (vec![draft], None)),
            true => self.write_folder(result, &mut notes),
        };
        let (drafts, folder) = written.map_err(|failure| failure.about(&self.path))?;
        Ok(Written { path: self.path.clone(), drafts, folder, notes })
    }

    fn write_one(&self, result: &Output, notes: &mut Vec<String>) -> Result<Draft, Failure> {
        let draft = Draft::new(&self.path)?;
        let stem = split_name(&self.path).0;

        // Text finds its tables again, and gives these notes itself.
        let mut left_out = Vec::new();
        let tables = Table::all_of(result, &mut left_out)?;
        if !self.options.format.is_text() {
            notes.append(&mut left_out);
        }

        for table in tables.iter() {
            note_types(table, self.options.format, notes);
        }

        match (self.options.format, &tables[..]) {
            (Format::Xlsx, []) => return Err(Failure::Cause("the result has no tables".into())),
            (Format::Xlsx, _) => xlsx::write(&tables, &stem, draft.file(), notes)?,
            (Format::Sqlite, _) => sqlite::write(&tables, &stem, draft.path(), notes)?,
            (Format::Parquet, [table]) => parquet::write(table, draft.file())?,
            _ => text_file(&draft, is_packed(&self.path), |emit| {
                write_text(result, self.options, emit).map(|more| notes.extend(more))
            })?,
        }

        notes.extend(replaced::note(self.options.format, &self.path, draft.path()));
        Ok(draft)
    }

    /// A new folder appears whole. In one that is there, all files are written before any is replaced.
    fn write_folder(
        &self,
        result: &Output,
        notes: &mut Vec<String>,
    ) -> Result<(Vec<Draft>, Option<tempfile::TempDir>), Failure> {
        let path = std::path::absolute(&self.path)?;
        let format = self.options.format;
        let new = (!path.is_dir()).then(|| Draft::folder_for(&path)).transpose()?;
        let folder = new.as_ref().map_or(&*path, |new| new.path());
        let mut names = Names::default();
        let mut drafts = Vec::new();
        for table in Table::all_of(result, notes)? {
            note_types(&table, format, notes);
            let own_name = table.name("result");
            let wanted = escape_file_name(&own_name);
            let stem = names.give(&wanted, || wanted.clone());
            let name = format!("{stem}.{}", format.extension_in_folder().unwrap_or_default());
            notes
                .extend((stem != own_name).then(|| format!("`{}` is the file {name}", table.path)));
            let draft = Draft::new(&folder.join(name))?;
            match format {
                Format::Parquet => parquet::write(&table, draft.file())?,
                _ => {
                    as_text(draft.file(), |emit| table_as_text(&table, self.options, emit, notes))?
                }
            }

            drafts.push(draft);
        }

        Ok((drafts, new))
    }
}

fn is_packed(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("gz"))
}

fn text_file(
    draft: &Draft,
    is_packed: bool,
    write: impl FnOnce(Emit<'_>) -> Result<(), Error>,
) -> Result<(), Failure> {
    if !is_packed {
        return as_text(draft.file(), write);
    }
    let mut packer = GzEncoder::new(draft.file(), flate2::Compression::default());
    as_text(&mut packer, write)?;
    Ok(packer.finish().map(drop)?)
}

fn as_text(
    out: impl Write,
    write: impl FnOnce(Emit<'_>) -> Result<(), Error>,
) -> Result<(), Failure> {
    let mut out = BufWriter::new(out);
    let mut failed = None;
    let written = write(&mut |text| {
        out.write_all(text.as_bytes()).map_err(|error| {
            failed = Some(error);
            Fault::new(Code::Cancelled, "the file could not be written").into()
        })
    });
    failed.map_or(Ok(()), Err)?;
    written?;
    Ok(out.flush()?)
}

/// Whether a number comes back exactly from a program that keeps it as a float.
fn survives_as_float(value: &Value) -> bool {
    let units = match *value {
        Value::Int(number) | Value::Duration(number) => number.into(),
        Value::Decimal(decimal) if decimal.scale > 9 => return false,
        Value::Decimal(decimal) => decimal.units,
        _ => 0,
    };
    units.unsigned_abs() < 10_u128.pow(FLOAT_DIGITS as u32)
}

/// Names that differ in more than case.
#[derive(Default)]
struct Names(HashSet<String>);

impl Names {
    /// `wanted`, or else `base` with a number.
    fn give(&mut self, wanted: &str, base: impl FnOnce() -> String) -> String {
        let is_free = |name: &str| !self.0.contains(&name.to_lowercase());
        let name = if is_free(wanted) {
            wanted.to_owned()
        } else {
            fql_read::unused_name(&base(), is_free)
        };
        self.0.insert(name.to_lowercase());
        name
    }
}

/// Why a file wasn't written.
enum Failure {
    /// The result couldn't be read.
    Result(Error),
    Cause(String),
}

impl Failure {
    fn about(self, path: &Path) -> Error {
        match self {
            Failure::Result(error) => error,
            Failure::Cause(cause) => {
                Fault::new(Code::Io, format!("`{}` can't be written: {cause}", path.display()))
                    .into()
            }
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        Failure::Result(error)
    }
}

/// The errors of the system and of the formats' libraries.
trait Cause: Display {}

impl Cause for io::Error {}
impl Cause for ::parquet::errors::ParquetError {}
impl Cause for rusqlite::Error {}
impl Cause for zip::result::ZipError {}

impl<E: Cause> From<E> for Failure {
    fn from(error: E) -> Failure {
        Failure::Cause(error.to_string())
    }
}
