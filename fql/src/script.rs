//! Programs in files, with their imports and their project.

use std::fmt;
use std::path::{Path, PathBuf};

use fql_core::FileId;
use fql_core::diagnostic::Diagnostic;
use fql_project::Workspace;

use crate::{Database, Error, Program, Result};

/// A program that has been read, with the files that it imports and the nearest `fql.toml` above
/// it, as `fql run` reads them. It is not yet checked.
pub struct Script {
    pub(crate) workspace: Workspace,
    pub(crate) file: FileId,
    pub(crate) name: String,
}

/// Reads a [`Script`] with other than the usual settings.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Loader {
    pub(crate) folder: Option<PathBuf>,
    database: Option<PathBuf>,
    strict: bool,
    unsaved: Vec<(PathBuf, String)>,
}

impl Loader {
    /// The usual settings.
    pub fn new() -> Loader {
        Loader::default()
    }

    /// The folder that a text is taken to be in, from which its imports and its project are
    /// found. Without one it has neither.
    pub fn folder(self, folder: impl Into<PathBuf>) -> Loader {
        Loader { folder: Some(folder.into()), ..self }
    }

    /// An embedded database's folder, in the place of the one that the project names.
    pub fn database(self, folder: impl Into<PathBuf>) -> Loader {
        Loader { database: Some(folder.into()), ..self }
    }

    /// With `true`, every file is [strict](crate::Options::strict), whatever its project says.
    pub fn strict(self, strict: bool) -> Loader {
        Loader { strict, ..self }
    }

    /// Makes a text stand for a source file or an `fql.toml`, which needn't exist.
    ///
    /// Needs the feature `unstable`, and may change in any release.
    #[cfg(feature = "unstable")]
    pub fn unsaved(mut self, path: impl Into<PathBuf>, text: impl Into<String>) -> Loader {
        self.unsaved.push((path.into(), text.into()));
        self
    }

    /// As [`Script::load`].
    pub fn file(self, path: impl Into<PathBuf>) -> Result<Script> {
        let path = path.into();
        let mut workspace = self.workspace();
        let file = workspace.load(&path).map_err(|error| Error(error.into()))?;
        require_sound_project(&workspace, file)?;
        Ok(Script { workspace, file, name: path.display().to_string() })
    }

    /// The same for a text that has no file. `name` is what messages call it.
    pub fn text(self, name: &str, text: &str) -> Result<Script> {
        let mut workspace = self.workspace();
        let file = workspace.load_text(name, text, self.folder.as_deref());
        require_sound_project(&workspace, file)?;
        Ok(Script { workspace, file, name: name.to_owned() })
    }

    pub(crate) fn workspace(&self) -> Workspace {
        let mut workspace = Workspace::new(self.database.as_deref()).with_strict(self.strict);
        for (path, text) in &self.unsaved {
            workspace.set_overlay(path, text);
        }
        workspace
    }
}

impl Script {
    /// Reads a file. It fails if that can't be read, or if its `fql.toml` has a mistake.
    pub fn load(path: impl Into<PathBuf>) -> Result<Script> {
        Loader::new().file(path)
    }

    /// The folder of its project's embedded database, which may not exist yet. It is `None` if the
    /// project names no such database.
    pub fn database(&self) -> Option<&Path> {
        self.workspace.database(self.file)
    }

    /// Its project's schema files, which it imports without naming them.
    ///
    /// Needs the feature `unstable`, and may change in any release.
    #[cfg(feature = "unstable")]
    pub fn schema_files(&self) -> &[PathBuf] {
        self.workspace
            .project(self.file)
            .map_or(&[], |project| &project.schema)
    }

    /// Whether its last line is `# fql: dry-run`, so that no run of it stores anything.
    pub fn is_dry_run(&self) -> bool {
        self.workspace.compiler().is_dry_run(self.file)
    }

    /// Fails if it has a mistake. Like `fql check`, it neither opens nor creates its database.
    pub fn check(&self) -> Result<()> {
        let mut found = self.workspace.compiler().program_diagnostics(self.file);
        if !found.iter().any(Diagnostic::is_error) {
            return Ok(());
        }

        for diagnostic in &mut found {
            self.workspace.blame_missing_database(self.file, diagnostic);
        }
        Err(Error::of_diagnostics(found))
    }
}

impl Database {
    /// As [`prepare`](Self::prepare), for a script. When the program has to be checked again, that
    /// is done from the texts as they were loaded.
    pub fn prepare_script(&self, script: Script) -> Result<Program> {
        Program::of_script(self, script)
    }
}

/// Fails if the `fql.toml` of a file, or of one that it imports, has a mistake.
pub(crate) fn require_sound_project(workspace: &Workspace, file: FileId) -> Result<()> {
    let mistakes = workspace.project_diagnostics(file);
    if mistakes.is_empty() {
        Ok(())
    } else {
        Err(Error::of_diagnostics(mistakes))
    }
}

impl fmt::Debug for Script {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Script").field(&self.name).finish()
    }
}
