//! Telling a file's format by its first bytes and its name.

use std::ffi::OsStr;
use std::path::Path;

use encoding_rs::Encoding;
use fql_core::fault::{Code, Fault};

use super::compression;
use super::encoding::unmarked_utf16;
use super::input::{Input, unreadable};
use crate::options::TextFormat;

const TEXT_EXTENSIONS: [&str; 9] =
    ["csv", "tsv", "tab", "psv", "tbl", "json", "jsonl", "ndjson", "geojson"];
const BINARY_EXTENSIONS: [&str; 14] = [
    "parquet", "pq", "arrow", "arrows", "feather", "ipc", "xlsx", "xlsm", "xlsb", "xls", "ods",
    "sqlite", "sqlite3", "db",
];
const TAR_MAGIC_OFFSET: usize = 257;

pub(super) enum Format {
    Sqlite,
    Parquet,
    Arrow,
    /// An archive of files, or a workbook.
    Zip,
    Tar,
    /// The workbook of Excel 97.
    Xls,
    Text(TextFormat),
}

impl Format {
    pub fn of(input: &Input, extension: &str) -> Result<Format, Fault> {
        let head = &input.head[..];
        let tar_magic = head.get(TAR_MAGIC_OFFSET..).unwrap_or_default();

        Ok(match head {
            _ if head.starts_with(b"SQLite format 3\0") => Format::Sqlite,
            _ if tar_magic.starts_with(b"ustar\0") || tar_magic.starts_with(b"ustar  \0") => {
                Format::Tar
            }
            _ if head.starts_with(b"ARROW1\0") => Format::Arrow,
            [0xff, 0xff, 0xff, 0xff, _, _, _, 0, ..] => Format::Arrow,
            [b'P', b'A', b'R', b'1', 0x15 | 0, ..] => Format::Parquet,
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Format::Zip,
            [0xd0, 0xcf, 0x11, 0xe0, ..] => Format::Xls,
            _ => {
                refuse_foreign(input)?;
                Format::Text(text_format(input, extension)?)
            }
        })
    }
}

fn text_format(input: &Input, extension: &str) -> Result<TextFormat, Fault> {
    const START_BYTES: usize = 4096;

    Ok(match (input.context.options.format, extension) {
        (Some(format), _) => format,
        (_, "csv" | "tsv" | "tab") => TextFormat::Csv,
        (_, "json" | "geojson") => TextFormat::Json,
        (_, "jsonl" | "ndjson") => TextFormat::JsonLines,
        // Many programs give text the extension xls, so that Excel opens it.
        _ if extension != "xls" && BINARY_EXTENSIONS.contains(&extension) => {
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

/// Names a format that isn't read, which would otherwise fail as malformed CSV.
fn refuse_foreign(input: &Input) -> Result<(), Fault> {
    const UNPACK: &str = "unpack it first; gzip, zstd, bzip2, xz, zip and tar are read directly";
    const SAVE: &str = "save its table as CSV, JSON, Parquet, Arrow, xlsx or SQLite";

    let head = &input.head[..];
    let has = |offset: usize, magic: &[u8]| {
        head.get(offset..offset + magic.len())
            .is_some_and(|it| it.eq_ignore_ascii_case(magic))
    };
    let starts = |magic: &[u8]| has(0, magic);
    let is_binary = is_binary(input);

    let (kind, hint) = match head {
        [0x04, 0x22, 0x4d, 0x18, ..] => ("compressed with LZ4", UNPACK),
        [0x1f, 0x9d, ..] => ("compressed with `compress`", UNPACK),
        [b'7', b'z', 0xbc, ..] => ("a 7-Zip archive", UNPACK),
        [0x89, b'P', b'N', b'G', ..] | [0xff, 0xd8, 0xff, ..] => ("an image", SAVE),
        [0x80, 2..=5, ..] => ("a Python pickle", SAVE),
        [b'O', b'R', b'C', ..] if is_binary || input.name.ends_with(".orc") => {
            ("an ORC file", SAVE)
        }
        _ if compression::Compression::detect(head, "").is_some() => ("compressed twice", UNPACK),
        _ if has(4, b"sNaPpY") && is_binary => ("compressed with Snappy", UNPACK),
        _ if starts(b"Rar!\x1a") => ("a RAR archive", UNPACK),
        _ if has(8, b"DUCK") && head.contains(&0) => ("a DuckDB database", SAVE),
        _ if starts(b"Obj\x01") => ("an Avro file", SAVE),
        _ if starts(b"FEA1\0") => ("a Feather file of version 1", "save it as version 2"),
        _ if starts(b"PARE") && is_binary => ("an encrypted Parquet file", "save it unencrypted"),
        _ if starts(b"\x89HDF") => ("an HDF5 file", SAVE),
        _ if starts(b"\x93NUMPY") => ("a NumPy array", SAVE),
        _ if starts(b"$FL2") || starts(b"$FL3") => ("an SPSS file", SAVE),
        _ if starts(b"<stata_dta>") || input.name.ends_with(".dta") && is_binary => {
            ("a Stata file", SAVE)
        }
        _ if has(12, b"\xc2\xea\x81\x60") || starts(b"HEADER RECORD***") => ("a SAS file", SAVE),
        _ if starts(b"RDX3\n") || starts(b"RDX2\n") || starts(b"X\n\0\0\0") => ("an R file", SAVE),
        _ if has(0, b"\0\x01\0\0Standard ") => ("an Access database", SAVE),
        _ if starts(b"%PDF-") => ("a PDF document", SAVE),
        _ if starts(b"<?xml") || starts(b"<!doctype") || starts(b"<html") || starts(b"<table") => {
            ("HTML or XML", SAVE)
        }
        _ if starts(b"version https://") => ("a Git LFS pointer", "fetch it with `git lfs pull`"),
        _ if is_binary => ("a binary file of an unknown format", SAVE),
        _ => return Ok(()),
    };

    Err(Fault::new(Code::Data, format!("{} is {kind}", input.name)).hint(hint))
}

/// Text may have a zero byte, or bytes that aren't UTF-8, but only UTF-16 has both.
fn is_binary(input: &Input) -> bool {
    let head = &input.head[..];
    let has_encoding = input.context.options.encoding.is_some()
        || Encoding::for_bom(head).is_some()
        || head.starts_with(b"\0\0\xfe\xff")
        || unmarked_utf16(head).is_some();
    let is_invalid = str::from_utf8(head).is_err_and(|error| error.error_len().is_some());

    !has_encoding && is_invalid && head.contains(&0)
}

/// Whether files with this extension are read where they are found in a folder.
pub(super) fn is_data_extension(extension: &str) -> bool {
    TEXT_EXTENSIONS.contains(&extension) || BINARY_EXTENSIONS.contains(&extension)
}

pub(super) fn is_arrow_extension(extension: &str) -> bool {
    matches!(extension, "arrow" | "arrows" | "feather" | "ipc")
}

/// The stem, and the extension in lower case, both without the extension of a compression.
pub(super) fn split_packed_name(path: &Path) -> (String, String) {
    let (stem, extension) = split_extension(path);
    let is_zipped_file = || is_data_extension(&split_extension(Path::new(&stem)).1);

    if compression::EXTENSIONS.contains(&&*extension) || extension == "zip" && is_zipped_file() {
        split_extension(Path::new(&stem))
    } else {
        (stem, extension)
    }
}

pub(super) fn split_extension(path: &Path) -> (String, String) {
    let text = |part: Option<&OsStr>| part.unwrap_or_default().to_string_lossy().into_owned();
    (text(path.file_stem()), text(path.extension()).to_lowercase())
}
