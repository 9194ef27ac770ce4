//! The compiler as its hosts see it.
//!
//! This file and `catalogs` set salsa's inputs. The others put the results of the queries about
//! single statements together: `diagnostics`, a `program`, a stored entry's `rules`, and the
//! `transcript` of a REPL. An input is set only if it differs, since setting one cancels all
//! snapshots and starts a new revision.

mod catalogs;
mod diagnostics;
mod explain;
mod fork;
mod program;
mod rules;
mod transcript;
mod upgrade;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use salsa::Setter;

pub use self::catalogs::CatalogId;
use self::catalogs::CatalogSlot;
pub use self::program::{Program, Statement};
pub use self::transcript::{Draft, Transcript};
use crate::diagnostic::Location;
use crate::source::{self, FileId, Site, SourceFile, file_index, lookup, outline};
use crate::types::Name;

/// The last line of a program that must store nothing. It travels in the text because the project's
/// schema files belong to every program, so leaving declarations out would not be enough.
pub const DRY_RUN: &str = "# fql: dry-run";

#[salsa::db]
#[derive(Clone, Default)]
pub(crate) struct Storage {
    storage: salsa::Storage<Self>,
}

#[salsa::db]
impl salsa::Database for Storage {}

/// Holds texts and what was computed from them.
///
/// A clone is a cheap snapshot for another thread. A change cancels the work of all snapshots,
/// which unwinds with `salsa::Cancelled`, and waits until they are dropped.
#[derive(Clone, Default)]
pub struct Compiler {
    pub(crate) db: Storage,
    /// By [`FileId`].
    files: Arc<Vec<FileSlot>>,
    /// By [`CatalogId`].
    catalogs: Arc<Vec<CatalogSlot>>,
    /// The file of the host's functions.
    host: Option<FileId>,
}

#[derive(Clone)]
struct FileSlot {
    input: SourceFile,
    /// How diagnostics call it.
    name: Arc<str>,
}

/// What a file's surroundings give it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Links {
    /// For each of its `import_paths`, the file or the reason that there is none.
    pub imports: Vec<(String, Result<FileId, String>)>,
    /// The files that its project imports for it.
    pub schema: Vec<FileId>,
    pub catalog: Option<CatalogId>,
}

impl Compiler {
    /// A compiler that tells `observer` of each of salsa's events.
    pub fn observed(observer: impl Fn(salsa::Event) + Send + Sync + 'static) -> Compiler {
        Compiler {
            db: Storage { storage: salsa::Storage::new(Some(Box::new(observer))) },
            ..Compiler::default()
        }
    }

    /// Lets another thread stop what this clone is computing, which unwinds with
    /// `salsa::Cancelled`.
    pub fn cancellation_token(&self) -> salsa::CancellationToken {
        salsa::Database::cancellation_token(&self.db)
    }

    /// `name` is how diagnostics call the file.
    pub fn add_file(&mut self, name: &str, text: impl Into<Arc<str>>) -> FileId {
        let id = FileId(self.files.len() as u32);
        let input = SourceFile::new(&self.db, id, text.into(), source::Links::default(), None);
        Arc::make_mut(&mut self.files).push(FileSlot { input, name: name.into() });
        id
    }

    pub fn text(&self, file: FileId) -> &Arc<str> {
        self.file(file).text(&self.db)
    }

    pub fn name(&self, file: FileId) -> &Arc<str> {
        &self.files[file.0 as usize].name
    }

    pub fn set_text(&mut self, file: FileId, text: impl Into<Arc<str>>) {
        let text = text.into();
        if *self.text(file) != text {
            self.file(file).set_text(&mut self.db).to(text);
        }
    }

    /// Says that the file's statements run before its later ones are written.
    pub fn leave_open(&mut self, file: FileId) {
        self.file(file).set_is_open(&mut self.db).to(true);
    }

    /// Says that no entry of the database hides a built-in from this file.
    pub fn mark_generated(&mut self, file: FileId) {
        self.file(file).set_is_generated(&mut self.db).to(true);
    }

    /// Whether the file ends with the line that makes a run of it store nothing.
    pub fn is_dry_run(&self, file: FileId) -> bool {
        self.text(file).trim_end().lines().next_back() == Some(DRY_RUN)
    }

    /// The files that were added as sources, without the database's stored declarations.
    pub fn source_files(&self) -> Vec<FileId> {
        self.files
            .iter()
            .filter(|file| file.input.entry(&self.db).is_none())
            .map(|file| file.input.id(&self.db))
            .collect()
    }

    /// The paths that a file's `import` statements name, as written.
    pub fn import_paths(&self, file: FileId) -> Vec<String> {
        file_index(&self.db, self.file(file)).imports.clone()
    }

    pub fn set_links(&mut self, file: FileId, links: &Links) {
        let import = |(path, found): &(String, Result<FileId, String>)| {
            (path.clone(), found.clone().map(|id| self.file(id)))
        };
        let links = source::Links {
            imports: links.imports.iter().map(import).collect(),
            schema: links.schema.iter().map(|&id| self.file(id)).collect(),
            catalog: links.catalog.map(|id| self.catalog(id)),
        };
        self.link(self.file(file), links);
    }

    /// Checks a file, and all that it imports, against this database instead of their own.
    pub fn use_catalog(&mut self, file: FileId, catalog: CatalogId) {
        let catalog = Some(self.catalog(catalog));
        for file in lookup::visible_files(&self.db, self.file(file)).to_vec() {
            self.link(file, source::Links { catalog, ..file.links(&self.db).clone() });
        }
    }

    /// Gives a file, and all that it imports, functions whose bodies the host has. Each signature
    /// is a `fn` declaration up to its `=`, with a result type. They replace any earlier ones.
    pub fn use_host_functions<'s>(
        &mut self,
        file: FileId,
        signatures: impl Iterator<Item = &'s str>,
    ) {
        // Each gets a dummy body, so that it parses as any other `fn` does.
        let text: String = signatures
            .flat_map(|signature| [signature, "\n= absent;\n"])
            .collect();
        if let Some(known) = self.host {
            self.set_text(known, text);
            return;
        }
        if text.is_empty() {
            return;
        }

        let host = self.add_file("the registered functions", text);
        self.host = Some(host);
        let host = self.file(host);
        host.set_is_host(&mut self.db).to(true);

        // It comes first, so that any other declaration hides a host's function.
        for file in lookup::visible_files(&self.db, self.file(file)).to_vec() {
            let mut links = file.links(&self.db).clone();
            links.schema.insert(0, host);
            self.link(file, links);
        }
    }

    /// Makes these parameters of a file scans of tables that the host gives to each run. Each name
    /// comes with its table's number of rows, for the planner.
    pub fn use_sources(&mut self, file: FileId, row_counts: BTreeMap<Name, u64>) {
        let file = self.file(file);
        if *file.sources(&self.db) != row_counts {
            file.set_sources(&mut self.db).to(row_counts);
        }
    }

    /// The file and all that it imports, each after its own imports.
    pub fn visible_files(&self, file: FileId) -> Vec<FileId> {
        lookup::visible_files(&self.db, self.file(file))
            .iter()
            .map(|file| file.id(&self.db))
            .collect()
    }

    /// Where a site now is, unless its statement has been edited away.
    pub fn locate(&self, site: Site) -> Option<Location> {
        let file = self.files.get(site.item.file.0 as usize)?.input;
        let position = *file_index(&self.db, file).positions.get(&site.item.hash)?;
        let start = outline(&self.db, file).spans[position].start;
        Some(self.location(site.item.file, site.span.shifted(start).range()))
    }

    fn location(&self, file: FileId, range: Range<usize>) -> Location {
        Location {
            file: Some(file),
            name: self.name(file).clone(),
            text: self.text(file).clone(),
            first_line: 1,
            range,
        }
    }

    pub(crate) fn file(&self, id: FileId) -> SourceFile {
        self.files[id.0 as usize].input
    }

    fn link(&mut self, file: SourceFile, links: source::Links) {
        if *file.links(&self.db) != links {
            file.set_links(&mut self.db).to(links);
        }
    }
}
