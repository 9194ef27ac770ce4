//! Data files into a database, all or nothing, as `fql import` loads them.
//!
//! [`Database::import`] is the short way. [`Files`] also reports progress, and can store a schema
//! in the same commit. Messages name the options as the command spells them.
//!
//! This module needs the feature `files`.

mod options;

use std::cell::RefCell;
use std::fmt;
use std::path::PathBuf;
use std::rc::Rc;

use fql_core::fault::Code;
use fql_io::import as io;

pub use self::options::{DateOrder, DecimalMark, Format, Mode, Options};
use crate::{Database, Error, Program, Result};

/// Files whose formats and headers are known. Their rows are still to be read.
pub struct Files {
    files: io::Files,
    notes: Rc<RefCell<Vec<String>>>,
}

/// What an import reports while it goes on.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// Something that was assumed, changed or left out.
    Note(&'a str),
    /// A table without a declaration is being read, to find its types.
    Inspecting(Progress<'a>),
    /// A table's rows are being stored.
    Loading(Progress<'a>),
    /// All rows are read. Indexes are built and constraints checked.
    Checking,
}

/// How far one pass over a table has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// What messages call the table.
    pub source: &'a str,
    /// The rows so far.
    pub rows: u64,
    /// From 0 to 1.
    pub done: f64,
}

/// What an import has done, or after a dry run would do.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The declarations of the relations that had none, as FQL.
    pub declarations: String,
    /// Each relation that was loaded.
    pub relations: Vec<Loaded>,
    /// All that was assumed, changed or left out.
    pub notes: Vec<String>,
}

/// One relation of an import.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Loaded {
    /// Its name, as a program writes it.
    pub name: String,
    /// How many rows were read for it.
    pub rows: u64,
    /// How many rows it had.
    pub before: u64,
    /// How many it has now.
    pub after: u64,
}

impl Database {
    /// Loads files as one commit. Each goes to the relation of its name, which is declared from
    /// the data if there is none. A path is a file, a folder or an archive of them, or `-` for
    /// standard input. There must be at least one.
    pub fn import(
        &self,
        paths: impl IntoIterator<Item = impl Into<PathBuf>>,
        options: &Options,
    ) -> Result<Report> {
        Files::open(paths, options, |_| {})?.import(self)
    }
}

impl Files {
    /// Finds the tables in the paths, which are as for [`Database::import`]. `observer` gets the
    /// events of this step and of the import itself.
    pub fn open(
        paths: impl IntoIterator<Item = impl Into<PathBuf>>,
        options: &Options,
        observer: impl Fn(Event<'_>) + Send + 'static,
    ) -> Result<Files> {
        let paths: Vec<PathBuf> = paths.into_iter().map(Into::into).collect();
        if paths.is_empty() {
            return Err(Error::new(Code::Config, "there is nothing to import")
                .with_hint("give at least one path"));
        }

        let notes = Rc::new(RefCell::new(Vec::new()));

        let kept = notes.clone();
        let observer = move |event: io::Event<'_>| {
            if let io::Event::Note(note) = event {
                kept.borrow_mut().push(note.to_owned());
            }
            observer(Event::of(event));
        };

        let files = io::Files::open(&paths, options.checked()?, observer).map_err(Error)?;
        Ok(Files { files, notes })
    }

    /// Loads them as one commit.
    pub fn import(self, database: &Database) -> Result<Report> {
        self.load(database, None)
    }

    /// Loads them into the program's database, and stores the program's declarations first, in the
    /// same commit. None of its statements runs.
    pub fn import_with(self, schema: &Program) -> Result<Report> {
        let compiled = schema.compiled_for(&schema.database.latest()?)?;
        self.load(&schema.database, Some(&compiled.program))
    }

    fn load(self, database: &Database, schema: Option<&fql_engine::Program>) -> Result<Report> {
        let report = self.files.import(&database.engine, schema).map_err(Error)?;
        let loaded = |io::Loaded { relation, rows, before, after }| Loaded {
            name: relation.to_string(),
            rows: rows as u64,
            before: before as u64,
            after: after as u64,
        };

        Ok(Report {
            declarations: report.declarations,
            relations: report.relations.into_iter().map(loaded).collect(),
            notes: self.notes.take(),
        })
    }
}

impl Event<'_> {
    fn of(event: io::Event<'_>) -> Event<'_> {
        match event {
            io::Event::Note(note) => Event::Note(note),
            io::Event::Progress { source, stage, rows, done } => {
                let progress = Progress { source, rows: rows as u64, done };
                match stage {
                    io::Stage::Inspecting => Event::Inspecting(progress),
                    io::Stage::Loading => Event::Loading(progress),
                }
            }
            io::Event::Checking => Event::Checking,
        }
    }
}

impl fmt::Debug for Files {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Files").finish_non_exhaustive()
    }
}
