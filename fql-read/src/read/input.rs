//! A data file's bytes, which can be read again and again.

use std::cell::Cell;
use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use fql_core::fault::{Code, Fault};
use tempfile::{NamedTempFile, TempDir, TempPath};

use super::compression::Compression;
use super::encoding::Decoded;
use super::folder::Entry;
use crate::context::Context;

/// Enough to recognise a file by.
const HEAD_BYTES: u64 = 512;

pub(crate) struct Input {
    pub name: Arc<str>,
    pub path: PathBuf,
    pub context: Rc<Context>,
    /// Its first bytes, unpacked.
    pub head: Vec<u8>,
    compression: Option<Compression>,
    /// The copy of a pipe or of a packed file that `path` names.
    copy: Option<TempPath>,
    /// Keeps the unpacked archive that `path` is in.
    _archive: Option<Rc<TempDir>>,
}

/// One reading of a file as UTF-8.
pub(crate) struct Text {
    pub reader: Box<dyn Read>,
    position: Rc<Cell<u64>>,
    size: u64,
}

struct Counted(File, Rc<Cell<u64>>);

impl Input {
    pub fn named(path: &Path, context: &Rc<Context>) -> Result<Input, Fault> {
        Input::new(&Entry::named(path), context)
    }

    /// `-` is standard input.
    pub(super) fn new(entry: &Entry, context: &Rc<Context>) -> Result<Input, Fault> {
        let is_stdin = entry.path.as_os_str() == "-";
        let name: Arc<str> = if is_stdin {
            "<stdin>".into()
        } else {
            entry.shown.to_string_lossy().into()
        };
        let mut input = Input {
            name: name.clone(),
            path: entry.path.clone(),
            context: context.clone(),
            head: Vec::new(),
            compression: None,
            copy: None,
            _archive: entry.archive.clone(),
        };

        input.prepare(is_stdin).map_err(|error| match error.kind() {
            ErrorKind::NotFound if !input.path.exists() && !is_stdin => {
                unreadable(&name, "there is no such file")
            }
            _ => unreadable(&name, error),
        })?;

        Ok(input)
    }

    fn prepare(&mut self, is_stdin: bool) -> io::Result<()> {
        if is_stdin {
            self.keep(&mut io::stdin())?;
        } else if !fs::metadata(&self.path)?.is_file() {
            self.keep(&mut File::open(&self.path)?)?;
        }
        self.head = self.read_head()?;
        self.compression = Compression::detect(&self.head, &self.name);
        if self.compression.is_some() {
            self.head = self.read_head()?;
        }
        Ok(())
    }

    fn read_head(&self) -> io::Result<Vec<u8>> {
        let mut head = Vec::new();
        self.bytes()?.take(HEAD_BYTES).read_to_end(&mut head)?;
        Ok(head)
    }

    fn keep(&mut self, bytes: &mut dyn Read) -> io::Result<()> {
        let mut copy = NamedTempFile::new()?;
        io::copy(bytes, &mut copy)?;
        self.path = copy.path().to_owned();
        self.copy = Some(copy.into_temp_path());
        Ok(())
    }

    /// Makes `path` name the unpacked bytes, for a format that isn't read from start to end.
    pub fn unpack(&mut self) -> Result<(), Fault> {
        if self.compression.is_some() {
            let kept = self.bytes().and_then(|mut bytes| self.keep(&mut bytes));
            kept.map_err(|error| unreadable(&self.name, error))?;
            self.compression = None;
        }
        Ok(())
    }

    /// All its bytes, decompressed.
    pub fn bytes(&self) -> io::Result<Box<dyn Read>> {
        self.counted_bytes(Rc::default())
    }

    fn counted_bytes(&self, position: Rc<Cell<u64>>) -> io::Result<Box<dyn Read>> {
        let file = Counted(File::open(&self.path)?, position);
        match self.compression {
            Some(compression) => compression.decoder(file),
            None => Ok(Box::new(file)),
        }
    }

    /// The text from this offset on. It has no byte-order mark, and is not yet validated.
    pub fn text(&self, start: u64) -> Result<Text, Fault> {
        let failed = |error| unreadable(&self.name, error);
        let position = Rc::default();
        let size = fs::metadata(&self.path).map_err(failed)?.len();
        let mut reader =
            Decoded::new(self.counted_bytes(Rc::clone(&position)).map_err(failed)?, self)?;
        io::copy(&mut reader.by_ref().take(start), &mut io::sink()).map_err(failed)?;
        Ok(Text { reader: Box::new(reader), position, size })
    }
}

impl Text {
    #[cfg(test)]
    pub fn of(text: &str) -> Text {
        let reader = Box::new(io::Cursor::new(text.to_owned()));
        Text { reader, position: Rc::default(), size: 0 }
    }

    /// Appends up to `wanted` bytes, and says whether there may be more.
    pub fn fill(&mut self, bytes: &mut Vec<u8>, wanted: usize) -> io::Result<bool> {
        bytes.reserve_exact(wanted);
        Ok(self.reader.by_ref().take(wanted as u64).read_to_end(bytes)? == wanted)
    }

    /// The part of the file that has been read.
    pub fn done(&self) -> f64 {
        self.position.get() as f64 / self.size.max(1) as f64
    }
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0
            .read(buffer)
            .inspect(|&read| self.1.set(self.1.get() + read as u64))
    }
}

pub(crate) fn unreadable(name: &str, cause: impl Display) -> Fault {
    Fault::new(Code::Io, format!("`{name}` can't be read: {cause}"))
}
