//! A data file's bytes.

use std::cell::Cell;
use std::fmt::Display;
use std::fs::{self, File};
use std::io::{Cursor, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fql_core::fault::{Code, Fault};

const UTF8_BOM: &[u8] = b"\xef\xbb\xbf";
/// Enough to recognise a file by.
const HEAD_BYTES: u64 = 16;

pub(crate) struct Input {
    pub name: Arc<str>,
    path: PathBuf,
    is_regular: bool,
    was_opened: Cell<bool>,
}

impl Input {
    pub fn new(path: &Path) -> Result<Input, Fault> {
        let name: Arc<str> = path.display().to_string().into();
        let found = fs::metadata(path).map_err(|error| match error.kind() {
            ErrorKind::NotFound => unreadable(&name, "there is no such file"),
            _ => unreadable(&name, error),
        })?;
        if found.is_dir() {
            return Err(unreadable(&name, "it is a folder").hint("name the files in it"));
        }
        let is_regular = found.is_file();
        Ok(Input { name, path: path.to_owned(), is_regular, was_opened: Cell::new(false) })
    }

    /// The file's text from its start, without a byte-order mark.
    pub fn open(&self) -> Result<Box<dyn Read>, Fault> {
        if self.was_opened.replace(true) && !self.is_regular {
            return Err(unreadable(&self.name, "a pipe can be read only once"));
        }
        let failed = |error| unreadable(&self.name, error);
        let (mut file, mut head) = (File::open(&self.path).map_err(failed)?, Vec::new());
        file.by_ref().take(HEAD_BYTES).read_to_end(&mut head).map_err(failed)?;
        if let Some((kind, hint)) = other_format(&head) {
            let message = format!("{} is {kind}, but only CSV in UTF-8 can be imported", self.name);
            return Err(Fault::new(Code::Data, message).hint(hint));
        }
        let head = head.strip_prefix(UTF8_BOM).unwrap_or(&head).to_vec();
        Ok(Box::new(Cursor::new(head).chain(file)))
    }
}

pub(crate) fn unreadable(name: &str, cause: impl Display) -> Fault {
    Fault::new(Code::Io, format!("`{name}` can't be read: {cause}"))
}

fn other_format(head: &[u8]) -> Option<(&'static str, &'static str)> {
    const EXPORT: &str = "save it as CSV";
    Some(match head {
        [0x1f, 0x8b, ..] => ("compressed with gzip", "unpack it first"),
        [b'P', b'K', 3, 4, ..] => ("a spreadsheet or a zip archive", EXPORT),
        [b'P', b'A', b'R', b'1', 0x15, ..] => ("a Parquet file", EXPORT),
        b"SQLite format 3\0" => ("a SQLite database", "save each table as CSV"),
        [b'{' | b'[', b'{' | b'"' | b'\n' | b'\r', ..] => ("JSON", EXPORT),
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [0, ..] | [_, 0, ..] => {
            ("encoded as UTF-16 or UTF-32", "save it as UTF-8")
        }
        _ => return None,
    })
}
