//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use tempfile::{Builder, NamedTempFile, TempDir};

/// A hidden file that takes its destination's place in one step. Dropping it leaves no trace.
pub struct Draft {
    file: NamedTempFile,
    destination: PathBuf,
    /// Whether the destination is a pipe or a device, which can only be written to.
    is_stream: bool,
}

impl Draft {
    /// A file that is there keeps its permissions, and any symbolic link to it. The files
    /// of a database are refused.
    pub fn new(path: &Path) -> io::Result<Draft> {
        if let Some(dir) = fql_store::database_that_owns(path) {
            let dir = dir.display();
            let cause =
                format!("it belongs to the database in {dir}; choose another name or folder");
            return Err(io::Error::other(cause));
        }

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

    /// A hidden folder beside an absolute path, to be renamed to that.
    pub fn folder_for(path: &Path) -> io::Result<TempDir> {
        in_parent(path, |builder, parent| builder.tempdir_in(parent))
    }

    pub fn file(&self) -> &File {
        self.file.as_file()
    }

    /// Where it is hidden.
    pub fn path(&self) -> &Path {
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
fn in_parent<T>(path: &Path, make: impl FnOnce(&Builder, &Path) -> io::Result<T>) -> io::Result<T> {
    let parent = path.parent().filter(|parent| parent.is_dir());
    let parent =
        parent.ok_or_else(|| io::Error::new(ErrorKind::NotFound, "its folder doesn't exist"))?;
    // The library's errors name the hidden file, which means nothing to the user.
    make(Builder::new().prefix(".fql-").suffix(".tmp"), parent).map_err(|error| error.kind().into())
}
