//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use tempfile::{Builder, NamedTempFile};

/// A hidden file that takes its destination's place in one step. Dropping it leaves no trace.
pub struct Draft {
    file: NamedTempFile,
    destination: PathBuf,
    /// Whether the destination is a pipe or a device, which can only be written to.
    is_stream: bool,
}

impl Draft {
    /// A file that is there keeps its permissions, and any symbolic link to it.
    pub fn new(path: &Path) -> io::Result<Draft> {
        let found = fs::metadata(path).ok();
        match &found {
            Some(found) if found.is_dir() => return Err(io::Error::other("it is a folder")),
            Some(found) if !found.is_file() => {
                return Ok(Draft {
                    file: NamedTempFile::new()?,
                    destination: path.to_owned(),
                    is_stream: true,
                });
            }
            Some(found) if found.permissions().readonly() => {
                return Err(io::Error::new(ErrorKind::PermissionDenied, "it is read-only"));
            }
            _ => {}
        }

        let destination = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let file = in_parent(&destination, |builder, parent| {
            // Unlike a temporary file's, its permissions are the usual ones.
            builder.make_in(parent, |path| File::create_new(path))
        })?;
        found.map_or(Ok(()), |found| file.as_file().set_permissions(found.permissions()))?;
        Ok(Draft { file, destination, is_stream: false })
    }

    pub fn file(&self) -> &File {
        self.file.as_file()
    }

    pub(super) fn path(&self) -> &Path {
        self.file.path()
    }

    pub fn finish(self) -> io::Result<()> {
        if self.is_stream {
            let mut stream = File::options().write(true).open(&self.destination)?;
            return io::copy(&mut self.file.reopen()?, &mut stream).map(drop);
        }
        self.file.as_file().sync_all()?;
        self.file
            .persist(&self.destination)
            .map(drop)
            .map_err(|error| error.error)
    }
}

/// Makes something hidden beside `path`.
pub(super) fn in_parent<T>(
    path: &Path,
    make: impl FnOnce(&Builder, &Path) -> io::Result<T>,
) -> io::Result<T> {
    let parent = path.parent().filter(|parent| parent.is_dir());
    let parent =
        parent.ok_or_else(|| io::Error::new(ErrorKind::NotFound, "its folder doesn't exist"))?;
    // The library's errors name the hidden file, which means nothing to the user.
    make(Builder::new().prefix(".fql-").suffix(".tmp"), parent).map_err(|error| error.kind().into())
}

/// A file's name for any text: with `%` and two hex digits for what some system forbids in one.
pub(super) fn escape_file_name(name: &str) -> String {
    const DEVICES: [&str; 6] = ["con", "prn", "aux", "nul", "com", "lpt"];
    let first = name.split('.').next().unwrap_or_default().to_lowercase();
    let is_device = match first.strip_suffix(|c: char| c.is_ascii_digit()) {
        Some(port) => DEVICES[4..].contains(&port),
        None => DEVICES[..4].contains(&&*first),
    };
    let mut escaped = String::new();
    for (at, c) in name.char_indices() {
        match c.is_ascii_control()
            || r#"/\:*?"<>|%"#.contains(c)
            || (at == 0 && (is_device || ".~".contains(c)))
        {
            true => escaped += &format!("%{:02X}", c as u8),
            false => escaped.push(c),
        }
    }
    escaped
}

pub(crate) fn unescape_file_name(name: &str) -> String {
    let mut parts = name.split('%');
    let mut text = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        match part
            .get(..2)
            .and_then(|hex| u8::from_str_radix(hex, 16).ok())
            .filter(u8::is_ascii)
        {
            Some(byte) => text.extend([&char::from(byte).to_string(), &part[2..]]),
            None => text.extend(["%", part]),
        }
    }
    text
}
