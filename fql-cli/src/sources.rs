//! Reading source files for the commands that run nothing.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use fql::Database;
use fql_core::FileId;
use fql_core::diagnostic::Diagnostic;
use fql_core::fault::{Code, Fault};
use fql_project::{Encoding, ReadError, Workspace};

use crate::args::{DatabaseArgs, StrictArgs};
use crate::open;

/// What messages call standard input.
pub const STDIN: &str = "<stdin>";

/// Files that are checked against their databases' descriptions, which takes no lock.
pub struct Sources<'a> {
    pub workspace: Workspace,
    args: &'a DatabaseArgs,
    /// The databases that have been opened to rebuild their descriptions.
    described: Vec<PathBuf>,
}

impl<'a> Sources<'a> {
    pub fn new(args: &'a DatabaseArgs, checking: &StrictArgs) -> Sources<'a> {
        let workspace = Workspace::new(args.db.as_deref()).with_strict(checking.strict);
        Sources { workspace, args, described: Vec::new() }
    }

    /// Loads a file, or standard input for `-`.
    pub fn load(&mut self, path: &Path) -> Result<FileId, Box<Diagnostic>> {
        if !is_stdin(path) {
            return self.workspace.load(path);
        }
        let (text, _) = read_stdin().map_err(|error| error.about(STDIN))?;
        Ok(self.load_text(STDIN, &text))
    }

    /// Loads a text as if it were a file in the working folder.
    pub fn load_text(&mut self, name: &str, text: &str) -> FileId {
        self.workspace.load_text(name, text, Some(Path::new(".")))
    }

    /// Opens the file's database if it has lost its description, which rebuilds that.
    pub fn restore_description(&mut self, file: FileId) -> Result<(), Fault> {
        let Some(folder) = self.workspace.database(file) else {
            return Ok(());
        };
        let is_tried = self.described.iter().any(|tried| tried == folder);
        if is_tried || self.workspace.has_catalog(file) || !Database::exists(folder) {
            return Ok(());
        }

        self.described.push(folder.to_owned());
        if let Err(error) = open::folder(folder, self.args.lock_timeout, fql::Options::new()) {
            let hint = error.hint().map(str::to_owned);
            return Err(Fault { hint, ..Fault::new(error.code(), error.message()) });
        }

        self.workspace.refresh();
        Ok(())
    }
}

pub fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub fn read_stdin() -> Result<(String, Encoding), ReadError> {
    let mut bytes = Vec::new();
    io::stdin().read_to_end(&mut bytes)?;
    fql_project::decode(bytes)
}

/// The paths, with the `.fql` files beneath each folder in its place.
pub fn expand_folders(paths: &[PathBuf]) -> Result<Vec<PathBuf>, Fault> {
    let mut files = Vec::new();
    for path in paths {
        if is_stdin(path) || !path.is_dir() {
            files.push(path.clone());
            continue;
        }

        let found = fql_project::source_files(path)
            .map_err(|error| Fault::new(Code::Io, format!("a folder can't be searched: {error}")));
        files.extend(found?);
    }
    Ok(files)
}
