//! Turning a file's bytes into text.

use std::io::{self, ErrorKind};
use std::path::Path;
use std::{fmt, fs};

use fql_core::diagnostic::{Diagnostic, Location};
use fql_core::fault::{Code, Fault};

const BOM: char = '\u{feff}';

/// How a text was saved, so that it can be saved in the same way again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding {
    units: Units,
    has_bom: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Units {
    Utf8,
    Utf16Le,
    Utf16Be,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ReadError {
    Missing,
    Folder,
    Gzip,
    Io(String),
    /// `before` is the start of the line, up to the bytes that are not text.
    NotText {
        encoding: &'static str,
        line: usize,
        before: String,
    },
}

/// The text of a file, without its byte-order mark.
pub fn read(path: &Path) -> Result<(String, Encoding), ReadError> {
    match fs::read(path) {
        Ok(bytes) => decode(bytes),
        Err(_) if path.is_dir() => Err(ReadError::Folder),
        Err(error) => Err(error.into()),
    }
}

/// The text of UTF-8 or UTF-16 bytes, without its byte-order mark.
pub fn decode(bytes: Vec<u8>) -> Result<(String, Encoding), ReadError> {
    // Programs start with an ASCII character, so a zero byte gives away UTF-16 without a mark.
    let units = match bytes[..] {
        [0x1f, 0x8b, ..] => return Err(ReadError::Gzip),
        [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] => return Err(not_text("UTF-8", "")),
        [0xff, 0xfe, ..] | [_, 0, ..] => Units::Utf16Le,
        [0xfe, 0xff, ..] | [0, _, ..] => Units::Utf16Be,
        _ => Units::Utf8,
    };
    let mut text = match units {
        Units::Utf8 => String::from_utf8(bytes).map_err(|error| {
            let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
            not_text("UTF-8", &String::from_utf8_lossy(valid))
        })?,
        Units::Utf16Le => decode_utf16(&bytes, u16::from_le_bytes)?,
        Units::Utf16Be => decode_utf16(&bytes, u16::from_be_bytes)?,
    };

    let has_bom = text.starts_with(BOM);
    if has_bom {
        text.remove(0);
    }
    Ok((text, Encoding { units, has_bom }))
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, ReadError> {
    let (pairs, rest) = bytes.as_chunks::<2>();
    let mut text = String::with_capacity(pairs.len());
    for decoded in char::decode_utf16(pairs.iter().copied().map(unit)) {
        let Ok(character) = decoded else {
            return Err(not_text("UTF-16", &text));
        };
        text.push(character);
    }
    if rest.is_empty() {
        Ok(text)
    } else {
        Err(not_text("UTF-16", &text))
    }
}

fn not_text(encoding: &'static str, valid: &str) -> ReadError {
    let before = valid
        .rsplit('\n')
        .next()
        .unwrap_or_default()
        .trim_start_matches(BOM)
        .to_owned();
    ReadError::NotText { encoding, line: valid.matches('\n').count() + 1, before }
}

impl Encoding {
    pub fn encode(self, text: &str) -> Vec<u8> {
        let text = if self.has_bom {
            format!("{BOM}{text}")
        } else {
            text.to_owned()
        };
        match self.units {
            Units::Utf8 => text.into_bytes(),
            Units::Utf16Le => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Units::Utf16Be => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        }
    }
}

impl ReadError {
    /// The error as one about the file that is called `name`.
    pub fn about(&self, name: &str) -> Diagnostic {
        let fault = Fault::new(Code::Io, format!("`{name}` can't be read: {self}"));
        if *self == ReadError::Gzip {
            return fault
                .hint("unpack it first, as in `gunzip -c FILE | fql run -`")
                .into();
        }
        let ReadError::NotText { line, before, .. } = self else {
            return fault.into();
        };
        let text = format!("{before}{}", char::REPLACEMENT_CHARACTER);
        let range = before.len()..text.len();
        let location =
            Location { file: None, name: name.into(), text: text.into(), first_line: *line, range };
        Diagnostic::from(fault.hint("save the file as UTF-8")).at(location, "")
    }
}

impl From<io::Error> for ReadError {
    fn from(error: io::Error) -> ReadError {
        match error.kind() {
            ErrorKind::NotFound | ErrorKind::NotADirectory => ReadError::Missing,
            _ => ReadError::Io(error.to_string()),
        }
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            ReadError::Missing => f.write_str("there is no such file"),
            ReadError::Folder => f.write_str("it is a folder"),
            ReadError::Gzip => f.write_str("it is compressed with gzip"),
            ReadError::Io(cause) => f.write_str(cause),
            ReadError::NotText { encoding, line, .. } => {
                write!(f, "line {line} is not valid {encoding}")
            }
        }
    }
}

impl std::error::Error for ReadError {}
