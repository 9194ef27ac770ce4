//! A compiler that is kept in step with the files.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fql_core::catalog::Description;
use fql_core::diagnostic::Diagnostic;
use fql_core::fault::Code;
use fql_core::{CatalogId, Compiler, FileId, Links};

use crate::files::{Content, Files};
use crate::frozen::{Frozen, FrozenFile};
use crate::paths::{display_name, identity};
use crate::project::Project;
use crate::text::ReadError;
use crate::{CATALOG_FILE, PROJECT_FILE};

/// Source files with all that they import, their projects and their databases' descriptions.
///
/// A method that takes `&mut self` may change the compiler, and so wait for its clones to be dropped.
#[derive(Default)]
pub struct Workspace {
    compiler: Compiler,
    files: Files,
    sources: BTreeMap<FileId, Source>,
    by_path: HashMap<PathBuf, FileId>,
    /// For each folder that was searched, the nearest project.
    projects: HashMap<PathBuf, Option<Arc<Project>>>,
    catalogs: HashMap<PathBuf, Described>,
    database: Option<PathBuf>,
    /// Whether every file is strict, whatever its project says.
    strict: bool,
    /// The description that the host gave, and whether it is in force.
    given: Option<(CatalogId, bool)>,
    /// Files whose imports have yet to be followed.
    unlinked: Vec<FileId>,
}

struct Source {
    name: String,
    path: Option<PathBuf>,
    folder: Option<PathBuf>,
    project: Option<Arc<Project>>,
    links: Links,
}

/// A database's description. The id stays while the file comes and goes.
#[derive(Default)]
struct Described {
    id: Option<CatalogId>,
    content: Option<Content>,
    is_valid: bool,
}

impl Workspace {
    /// With a `database`, every file is checked against that one instead of its project's.
    pub fn new(database: Option<&Path>) -> Workspace {
        Workspace { database: database.map(Path::to_owned), ..Workspace::default() }
    }

    /// Uses this compiler, such as an observed one. Call it before anything is loaded.
    pub fn with_compiler(self, compiler: Compiler) -> Workspace {
        Workspace { compiler, ..self }
    }

    /// With `true`, every file is strict, whatever its project says. Call it before anything is
    /// loaded.
    pub fn with_strict(self, strict: bool) -> Workspace {
        Workspace { strict, ..self }
    }

    pub fn compiler(&self) -> &Compiler {
        &self.compiler
    }

    pub fn into_compiler(self) -> Compiler {
        self.compiler
    }

    /// The loaded texts as they are now, of which `main` is the one to run.
    pub fn freeze(&self, main: FileId) -> Frozen {
        let freeze = |(&id, source): (&FileId, &Source)| FrozenFile {
            id,
            name: source.name.clone(),
            text: self.compiler.text(id).clone(),
            imports: source.links.imports.clone(),
            schema: source.links.schema.clone(),
            is_strict: self.is_strict(id),
        };
        Frozen { main, files: self.sources.iter().map(freeze).collect() }
    }

    /// Loads a file and what it needs. A file has one id, however it is reached.
    pub fn load(&mut self, path: &Path) -> Result<FileId, Box<Diagnostic>> {
        let file = self.add_file(&identity(path));
        self.link_pending();
        file.map_err(|error| error.about(&path.display().to_string()).into())
    }

    /// Loads a text that has no file. Its imports and its project are found from `folder`.
    pub fn load_text(&mut self, name: &str, text: &str, folder: Option<&Path>) -> FileId {
        let file = self.add(name, text.into(), None, folder.map(identity));
        self.link_pending();
        file
    }

    /// Loads the empty text of a [`fql_core::Transcript`].
    pub fn load_transcript(&mut self, name: &str, folder: Option<&Path>) -> FileId {
        let file = self.load_text(name, "", folder);
        self.compiler.leave_open(file);
        file
    }

    /// Checks every file against this description, of a database that the host has open. With
    /// `None`, it goes back to those on disk.
    pub fn describe(&mut self, description: Option<&Description>) {
        let before = self.given;
        self.given = match (description, before) {
            (Some(description), None) => Some((self.compiler.add_catalog(description), true)),
            (Some(description), Some((id, _))) => {
                self.compiler.set_catalog(id, description);
                Some((id, true))
            }
            (None, _) => before.map(|(id, _)| (id, false)),
        };
        if self.given != before {
            self.update();
        }
    }

    /// Changes a text from [`Self::load_text`]. For a file, this sets its overlay.
    pub fn set_text(&mut self, file: FileId, text: &str) {
        match self.path(file).map(Path::to_owned) {
            Some(path) => self.set_overlay(&path, text),
            None => self.edit(file, text.into()),
        }
    }

    /// Makes an editor's unsaved text stand for a source file or an `fql.toml`, which needn't exist.
    /// It doesn't load the file.
    pub fn set_overlay(&mut self, path: &Path, text: &str) {
        let path = identity(path);
        let text = Arc::<str>::from(text);
        let was_readable = self.files.read(&path).is_ok();
        self.files.overlays.insert(path.clone(), text.clone());
        match self.by_path.get(&path) {
            Some(&file) if was_readable => self.edit(file, text),
            _ => self.update(),
        }
    }

    /// Goes back to the saved file.
    pub fn remove_overlay(&mut self, path: &Path) {
        let path = identity(path);
        if self.files.overlays.remove(&path).is_some() {
            self.files.forget(&path);
            self.update();
        }
    }

    /// Catches up with the disk, and says whether anything changed. If nothing did, it costs one
    /// `stat` for each file that was looked for, and leaves the compiler and its clones alone.
    pub fn refresh(&mut self) -> bool {
        let changed = self.files.refresh();
        if changed {
            self.update();
        }
        changed
    }

    /// The id of a file that has been loaded or imported.
    pub fn file(&self, path: &Path) -> Option<FileId> {
        self.by_path.get(&identity(path)).copied()
    }

    /// A file's absolute path, with links resolved. Texts and stored declarations have none.
    pub fn path(&self, file: FileId) -> Option<&Path> {
        self.sources.get(&file)?.path.as_deref()
    }

    /// The nearest `fql.toml` above a file.
    pub fn project(&self, file: FileId) -> Option<&Project> {
        self.sources.get(&file)?.project.as_deref()
    }

    /// The mistakes in the `fql.toml` of a file, and in those of the files that it imports.
    pub fn project_diagnostics(&self, file: FileId) -> Vec<Diagnostic> {
        let files = self.compiler.visible_files(file);
        let mut projects: Vec<&Project> =
            files.into_iter().filter_map(|file| self.project(file)).collect();
        projects.sort_by_key(|project| &project.path);
        projects.dedup_by_key(|project| project.path.clone());
        projects
            .into_iter()
            .flat_map(|project| project.diagnostics.clone())
            .collect()
    }

    /// The folder of a file's database, which may not exist yet.
    pub fn database(&self, file: FileId) -> Option<&Path> {
        self.database
            .as_deref()
            .or_else(|| self.project(file)?.database.as_deref())
    }

    /// Whether the description of a file's database was there and could be read.
    pub fn has_catalog(&self, file: FileId) -> bool {
        let described = self.database(file).and_then(|folder| self.catalogs.get(folder));
        described.is_some_and(|described| described.is_valid)
    }

    /// Adds a hint to an unknown name if the file's database isn't there, since a mistyped folder
    /// shows in no other way.
    pub fn blame_missing_database(&self, file: FileId, diagnostic: &mut Diagnostic) {
        if diagnostic.code == Code::UnknownName
            && let Some(folder) = self.database(file)
            && !self.has_catalog(file)
        {
            let note = format!("there is no database in {} yet", folder.display());
            diagnostic.hint = Some(match diagnostic.hint.take() {
                Some(hint) => format!("{hint}\n{note}"),
                None => note,
            });
        }
    }

    /// Checks all that a file imports against that file's database, as running it would. This holds
    /// until the next change.
    pub fn share_catalog(&mut self, file: FileId) {
        let database = self.database(file).map(Path::to_owned);
        if let Some(catalog) = database.and_then(|folder| self.catalog(folder)) {
            self.compiler.use_catalog(file, catalog);
        }
    }

    fn add_file(&mut self, path: &Path) -> Result<FileId, ReadError> {
        let text = self.files.read(path)?;
        if let Some(&file) = self.by_path.get(path) {
            return Ok(file);
        }
        let folder = path.parent().map(Path::to_owned);
        let file = self.add(&display_name(path), text, Some(path.to_owned()), folder);
        self.by_path.insert(path.to_owned(), file);
        Ok(file)
    }

    fn add(
        &mut self,
        name: &str,
        text: Arc<str>,
        path: Option<PathBuf>,
        folder: Option<PathBuf>,
    ) -> FileId {
        let file = self.compiler.add_file(name, text);
        self.sources.insert(
            file,
            Source { name: name.to_owned(), path, folder, project: None, links: Links::default() },
        );
        self.unlinked.push(file);
        file
    }

    fn edit(&mut self, file: FileId, text: Arc<str>) {
        self.compiler.set_text(file, text);
        self.unlinked.push(file);
        self.link_pending();
    }

    /// Derives everything anew from what has been read. The compiler ignores what is the same.
    fn update(&mut self) {
        self.projects.clear();
        for (&file, source) in &self.sources {
            if let Some(path) = &source.path {
                self.compiler
                    .set_text(file, self.files.read(path).unwrap_or_default());
            }
            self.unlinked.push(file);
        }
        self.link_pending();
    }

    fn link_pending(&mut self) {
        while let Some(file) = self.unlinked.pop() {
            let links = self.links(file);
            self.compiler.set_links(file, &links);
            self.compiler.set_strict(file, self.is_strict(file));
            self.sources.entry(file).and_modify(|source| source.links = links);
        }
    }

    fn is_strict(&self, file: FileId) -> bool {
        self.strict || self.project(file).is_some_and(|project| project.strict)
    }

    fn links(&mut self, file: FileId) -> Links {
        let mut links = Links::default();
        if let Some(folder) = self.sources.get(&file).and_then(|source| source.folder.clone()) {
            for written in self.compiler.import_paths(file) {
                let found = self.add_file(&identity(&folder.join(&written)));
                links
                    .imports
                    .push((written, found.map_err(|error| error.to_string())));
            }

            let project = self.nearest_project(&folder);
            // Schema files import each other, and a file's declarations follow those of its
            // imports. Entering that cycle at its end keeps the order of the list.
            for path in project.iter().flat_map(|project| project.schema.iter().rev()) {
                links
                    .schema
                    .extend(self.add_file(path).ok().filter(|other| *other != file));
            }
            self.sources.entry(file).and_modify(|source| source.project = project);
        }

        let database = self.database(file).map(Path::to_owned);
        links.catalog = match self.given {
            Some((id, true)) => Some(id),
            _ => database.and_then(|folder| self.catalog(folder)),
        };
        links
    }

    fn nearest_project(&mut self, folder: &Path) -> Option<Arc<Project>> {
        if let Some(known) = self.projects.get(folder) {
            return known.clone();
        }
        let own = Project::read(&folder.join(PROJECT_FILE), &mut self.files).map(Arc::new);
        let nearest = own.or_else(|| self.nearest_project(folder.parent()?));
        self.projects.insert(folder.to_owned(), nearest.clone());
        nearest
    }

    fn catalog(&mut self, folder: PathBuf) -> Option<CatalogId> {
        let content = self.files.read(&folder.join(CATALOG_FILE));
        let described = self.catalogs.entry(folder).or_default();
        if described.content.as_ref() != Some(&content) {
            let description: Option<Description> =
                content.as_ref().ok().and_then(|text| serde_json::from_str(text).ok());
            match (&description, described.id) {
                (Some(description), Some(id)) => self.compiler.set_catalog(id, description),
                (Some(description), None) => {
                    described.id = Some(self.compiler.add_catalog(description));
                }
                (None, _) => {}
            }
            (described.content, described.is_valid) = (Some(content), description.is_some());
        }
        described.id.filter(|_| described.is_valid)
    }
}
