//! Finding the tables in a file of any format.

mod csv;
mod encoding;
pub(crate) mod grid;
mod input;
mod json;
mod layout;
pub(crate) mod parquet;
mod sheet;
mod sqlite;
pub(crate) mod table;

use std::path::{Path, PathBuf};
use std::rc::Rc;

use fql_core::fault::{Code, Fault};
use fql_engine::Error;
use fql_engine::import::{find_name, listed};

use self::input::{Input, unreadable};
use self::table::Table;
use crate::import::{Context, TextFormat};

/// The extensions that aren't part of a relation's name, and by which files in a folder are found.
const EXTENSIONS: [&str; 19] = [
    "csv", "tsv", "tab", "psv", "tbl", "json", "jsonl", "ndjson", "geojson", "parquet", "pq",
    "xlsx", "xlsm", "xlsb", "xls", "ods", "sqlite", "sqlite3", "db",
];

pub(crate) struct File {
    pub name: String,
    /// Its name without folders and extensions. Standard input has none.
    pub stem: Option<String>,
    /// Whether its tables' own names come before its stem.
    pub is_database: bool,
    pub tables: Vec<Table>,
}

pub(crate) fn open(path: &Path, context: &Rc<Context>) -> Result<File, Error> {
    let mut input = Input::new(path, context)?;
    let (name, (stem, extension)) = (input.name.to_string(), split_name(path));
    let stem = (path.as_os_str() != "-").then_some(stem);
    let is_sqlite = input.head == b"SQLite format 3\0";
    let (tables, is_database) = match &input.head[..] {
        _ if is_sqlite => (input.unpack().map(|()| sqlite::open(input))??, true),
        [b'P', b'A', b'R', b'1', 0x15 | 0, ..] => {
            (vec![input.unpack().map(|()| parquet::open(input))??], false)
        }
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            let tables = input.unpack().map(|()| sheet::open(&input))??;
            let several = tables.len() > 1;
            (tables, several)
        }
        head => {
            if let Some((kind, hint)) = other_format(head) {
                return Err(Fault::new(Code::Data, format!("{name} is {kind}")).hint(hint).into());
            }
            match text_format(&input, &extension)? {
                TextFormat::Csv => (vec![csv::open(input, &extension)?], false),
                format => json::open(input, format)?,
            }
        }
    };
    Ok(File { name, stem, is_database, tables })
}

fn text_format(input: &Input, extension: &str) -> Result<TextFormat, Fault> {
    const START_BYTES: usize = 4096;
    Ok(match (input.context.options.format, extension) {
        (Some(format), _) => format,
        (_, "csv" | "tsv" | "tab") => TextFormat::Csv,
        (_, "json" | "geojson") => TextFormat::Json,
        (_, "jsonl" | "ndjson") => TextFormat::JsonLines,
        (_, "parquet" | "pq" | "xlsx" | "xlsm" | "xlsb" | "ods" | "sqlite" | "sqlite3" | "db") => {
            let cause = match input.head.is_empty() {
                true => "it is empty".to_owned(),
                false => format!("it is not the .{extension} file that its name says"),
            };
            return Err(unreadable(&input.name, cause).hint("for text, give `--format`"));
        }
        _ => {
            let mut start = Vec::new();
            let read = input.text(0)?.fill(&mut start, START_BYTES);
            read.map_err(|error| unreadable(&input.name, error))?;
            start.retain(|byte| !byte.is_ascii_whitespace());
            match start[..] {
                [b'{', b'"' | b'}', ..]
                | [b'[', b'{' | b'[' | b'"' | b']' | b'-' | b'0'..=b'9', ..] => TextFormat::Json,
                _ => TextFormat::Csv,
            }
        }
    })
}

fn other_format(head: &[u8]) -> Option<(&'static str, &'static str)> {
    const UNPACK: &str = "unpack it first, or into a pipe; gzip is the one that is read directly";
    const SAVE: &str = "save its table as CSV, JSON, Parquet, xlsx or SQLite";
    let starts =
        |text: &[u8]| head.get(..text.len()).is_some_and(|it| it.eq_ignore_ascii_case(text));
    Some(match head {
        [0x28, 0xb5, 0x2f, 0xfd, ..] => ("compressed with zstd", UNPACK),
        [b'B', b'Z', b'h', _, b'1', b'A', ..] => ("compressed with bzip2", UNPACK),
        [0xfd, b'7', b'z', ..] => ("compressed with xz", UNPACK),
        [b'7', b'z', 0xbc, ..] => ("a 7-Zip archive", UNPACK),
        [0x89, b'P', b'N', b'G', ..] | [0xff, 0xd8, 0xff, ..] => ("an image", SAVE),
        [.., b'D', b'U', b'C', b'K', _, 0, 0, 0] => ("a DuckDB database", SAVE),
        _ if starts(b"%PDF-") => ("a PDF document", SAVE),
        _ if starts(b"ARROW1") => ("an Arrow file", SAVE),
        _ if starts(b"<?xml") || starts(b"<!doctype") || starts(b"<html") => ("HTML or XML", SAVE),
        _ if starts(b"version https://") => ("a Git LFS pointer", "fetch it with `git lfs pull`"),
        _ => return None,
    })
}

/// The stem, and the extension in lower case, both without `.gz`.
pub(crate) fn split_name(path: &Path) -> (String, String) {
    let text =
        |part: Option<&std::ffi::OsStr>| part.unwrap_or_default().to_string_lossy().into_owned();
    let (stem, extension) = (text(path.file_stem()), text(path.extension()).to_lowercase());
    if extension == "gz" { split_name(Path::new(&stem)) } else { (stem, extension) }
}

/// The data files directly in a folder, by name.
pub(crate) fn files_in(folder: &Path) -> Result<Vec<PathBuf>, Fault> {
    let name = folder.display().to_string();
    let paths = folder.read_dir().and_then(|all| all.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = paths.map_err(|error| unreadable(&name, error))?;
    paths.retain(|path| {
        let (stem, extension) = split_name(path);
        // Excel keeps a file `~$name.xlsx` beside one that is open.
        let is_hidden = stem.starts_with('.') || stem.starts_with("~$");
        path.is_file() && !is_hidden && EXTENSIONS.contains(&&*extension)
    });
    paths.sort();
    if paths.is_empty() {
        return Err(unreadable(&name, "it is a folder without data files"));
    }
    Ok(paths)
}

/// The positions of the tables that `--table` names, if it is given.
fn chosen(input: &Input, names: &[&str]) -> Result<Option<Vec<usize>>, Fault> {
    let find = |wanted: &String| {
        find_name(wanted, names).ok_or_else(|| {
            Fault::new(Code::UnknownName, format!("{} has no table `{wanted}`", input.name))
                .hint(format!("it has {}", listed(names)))
        })
    };
    let mut found: Vec<usize> =
        input.context.options.tables.iter().map(find).collect::<Result<_, _>>()?;
    found.sort_unstable();
    found.dedup();
    Ok(Some(found).filter(|found| !found.is_empty()))
}
