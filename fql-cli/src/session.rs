//! Finding a command's programs and its database.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::Duration;

use fql::{Database, Options, Program, internal};
use fql_core::FileId;
use fql_core::diagnostic::Diagnostic;
use fql_core::fault::{Code, Fault};
use fql_project::{Encoding, ReadError, Workspace};

use crate::args::{DatabaseArgs, StrictArgs};
use crate::console;
use crate::failure::{Failure, Outcome};

/// What messages call standard input.
pub const STDIN: &str = "<stdin>";

pub struct Session<'a> {
    pub workspace: Workspace,
    /// Otherwise a temporary database stands in for one that isn't there.
    pub may_create: bool,
    args: &'a DatabaseArgs,
    /// The databases that have been opened to rebuild their descriptions.
    described: Vec<PathBuf>,
}

impl<'a> Session<'a> {
    pub fn new(args: &'a DatabaseArgs) -> Session<'a> {
        Session {
            workspace: Workspace::new(args.db.as_deref()),
            may_create: true,
            args,
            described: Vec::new(),
        }
    }

    /// Follows `--strict`. Call it before anything is loaded.
    pub fn checking(self, args: &StrictArgs) -> Session<'a> {
        Session { workspace: self.workspace.with_strict(args.strict), ..self }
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

    /// Fails if the file's `fql.toml` has a mistake.
    pub fn check_project(&self, file: FileId) -> Outcome {
        let mistakes = self.workspace.project_diagnostics(file);
        if mistakes.is_empty() {
            Ok(())
        } else {
            Err(Failure::Errors(mistakes))
        }
    }

    /// Opens the file's database if it has lost its description, which rebuilds that.
    pub fn restore_description(&mut self, file: FileId) -> Outcome {
        let Some(folder) = self.workspace.database(file) else {
            return Ok(());
        };
        let is_tried = self.described.iter().any(|tried| tried == folder);
        if !self.workspace.has_catalog(file) && !is_tried && exists(folder) {
            self.described.push(folder.to_owned());
            drop(self.open(folder)?);
            self.workspace.refresh();
        }
        Ok(())
    }

    /// Opens the file's database, or a temporary one, and checks the file against it.
    pub fn compile(self, file: FileId) -> Outcome<(Database, Program)> {
        let database = self.open_for(file)?;
        let program = internal::prepare(&database, self.workspace.into_compiler(), file)?;
        internal::checked(&program).warnings().iter().for_each(console::show);
        Ok((database, program))
    }

    /// Opens the file's database, or a temporary one.
    pub fn open_for(&self, file: FileId) -> Outcome<Database> {
        self.check_project(file)?;
        Ok(match self.workspace.database(file) {
            Some(folder) if self.may_create || exists(folder) => {
                if !exists(folder) {
                    // A program with a mistake leaves no new database behind.
                    let mut found = self.workspace.compiler().program_diagnostics(file);
                    if found.iter().any(Diagnostic::is_error) {
                        for it in found.iter_mut() {
                            self.blame_missing_database(file, it);
                        }
                        return Err(Failure::Errors(found));
                    }
                }
                self.open(folder)?
            }
            _ => Database::temporary()?,
        })
    }

    /// Opens the working folder's database, which must be there.
    pub fn open_existing(mut self) -> Outcome<Database> {
        let file = self.load_text("", "");
        self.check_project(file)?;
        let folder = self.require_folder(file)?;
        if !exists(folder) {
            let message = format!("there is no database in {}", folder.display());
            return Err(Fault::new(Code::Storage, message).into());
        }
        self.open(folder)
    }

    /// For a command that has no use for a temporary database.
    pub fn require_folder(&self, file: FileId) -> Outcome<&Path> {
        self.workspace.database(file).ok_or_else(|| {
            let fault = Fault::new(Code::Config, "this command needs a database");
            Failure::Usage(fault.hint("give `--db DIR`, or set `database` in an fql.toml"))
        })
    }

    /// A mistyped folder shows only as names that are unknown.
    pub fn blame_missing_database(&self, file: FileId, diagnostic: &mut Diagnostic) {
        if diagnostic.code == Code::UnknownName
            && let Some(folder) = self.workspace.database(file)
            && !self.workspace.has_catalog(file)
        {
            let note = format!("there is no database in {} yet", folder.display());
            diagnostic.hint = Some(match diagnostic.hint.take() {
                Some(hint) => format!("{hint}\n{note}"),
                None => note,
            });
        }
    }

    fn open(&self, folder: &Path) -> Outcome<Database> {
        open(folder, self.args.lock_timeout)
    }
}

/// Opens a database, and says so if it has to wait.
pub fn open(folder: &Path, lock_timeout: Duration) -> Outcome<Database> {
    let place = folder.display().to_string();
    let on_wait = move |holder: &str| {
        console::say(format_args!(
            "waiting up to {} s (--lock-timeout) for the database in {place}, which is locked by {holder}",
            lock_timeout.as_secs_f64()
        ));
    };
    Ok(Options::new()
        .lock_timeout(lock_timeout)
        .on_wait(on_wait)
        .open(folder)?)
}

fn exists(folder: &Path) -> bool {
    fql_engine::Database::exists(folder)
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
pub fn expand_folders(paths: &[PathBuf]) -> Outcome<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in paths {
        if is_stdin(path) || !path.is_dir() {
            files.push(path.clone());
            continue;
        }
        files.extend(fql_project::source_files(path).map_err(|error| {
            Fault::new(Code::Io, format!("a folder can't be searched: {error}"))
        })?);
    }
    Ok(files)
}
