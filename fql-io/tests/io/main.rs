//! Files in and out, through the library.

mod arrays;
mod csv;
mod dump;
mod export;
mod folders;
mod formats;
mod inference;
mod injection;
mod layout;
mod round_trip;
mod scan;
mod sheets;
mod sqlite;
mod values;

use std::cell::RefCell;
use std::path::PathBuf;
use std::rc::Rc;

use fql_engine::{Database, Event, Output, RunOptions};
use fql_io::export::{Destination, Format};
use fql_io::import::{self, Files, Options};

/// A database, and a folder for files.
struct Fixture {
    database: Database,
    folder: tempfile::TempDir,
    notes: Rc<RefCell<String>>,
    options: Options,
}

impl Fixture {
    #[track_caller]
    fn new(schema: &str) -> Fixture {
        let database = Database::temporary().unwrap();
        let folder = tempfile::tempdir().unwrap();
        let fixture =
            Fixture { database, folder, notes: Rc::default(), options: Options::default() };
        fixture.run(schema, |_| {});
        fixture
    }

    fn with(mut self, change: impl FnOnce(&mut Options)) -> Fixture {
        change(&mut self.options);
        self
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    #[track_caller]
    fn run(&self, program: &str, mut take: impl FnMut(&Output)) {
        let mut compiler = fql_core::Compiler::default();
        let file = compiler.add_file("test", program);
        let mut sink = |event: Event<'_>| {
            if let Event::Output(output) = event {
                take(output);
            }
            Ok(())
        };
        let ran = self
            .database
            .compile(compiler, file)
            .and_then(|it| it.run(&RunOptions::default(), &mut sink));
        if let Err(error) = ran {
            panic!("{error}\nin:\n{program}");
        }
    }

    #[track_caller]
    fn json(&self, program: &str) -> String {
        let mut json = String::new();
        self.run(program, |output| json += &collected(|emit| output.write_json(emit)));
        json
    }

    /// Gives the new declarations on one line.
    fn import_paths(&self, paths: &[PathBuf]) -> Result<String, String> {
        let notes = self.notes.clone();
        let observe = move |event: import::Event<'_>| {
            if let import::Event::Note(note) = event {
                notes.borrow_mut().extend([note, "\n"]);
            }
        };
        let report = Files::open(paths, self.options.clone(), observe)
            .and_then(|it| it.import(&self.database, None));
        let declarations = report.map_err(|error| error.to_string())?.declarations;
        Ok(declarations
            .replace(",\n}", "}")
            .replace("{\n  ", "{")
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" "))
    }

    fn import(&self, files: &[(&str, &[u8])]) -> Result<String, String> {
        let write = |(name, bytes): &(&str, &[u8])| {
            let path = self.path(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(&path, bytes).unwrap();
            path
        };
        self.import_paths(&files.iter().map(write).collect::<Vec<_>>())
    }

    /// Imports one file, and gives the declarations.
    #[track_caller]
    fn infer(&self, name: &str, bytes: impl AsRef<[u8]>) -> String {
        match self.import(&[(name, bytes.as_ref())]) {
            Ok(declarations) => declarations,
            Err(error) => panic!("{error}"),
        }
    }

    /// Imports into `r`, and gives all of `r`.
    #[track_caller]
    fn read(&self, csv: impl AsRef<[u8]>) -> String {
        self.infer("r.csv", csv);
        self.json("r")
    }

    #[track_caller]
    fn refuses(&self, csv: impl AsRef<[u8]>, texts: &[&str]) {
        self.refuses_file("r.csv", csv, texts);
    }

    #[track_caller]
    fn refuses_file(&self, name: &str, bytes: impl AsRef<[u8]>, texts: &[&str]) {
        let before = self.json("db");
        assert_has(&self.import(&[(name, bytes.as_ref())]).unwrap_err(), texts);
        assert_eq!(self.json("db"), before);
    }

    #[track_caller]
    fn noted(&self, texts: &[&str]) {
        assert_has(&self.notes.borrow(), texts);
    }

    /// Writes a program's result, in the format that the name says.
    fn export(&self, program: &str, name: &str) -> Result<PathBuf, String> {
        let path = self.path(name);
        let mut written = Ok(Vec::new());
        let options =
            fql_io::export::Options { format: Format::of(&path).unwrap(), escape_formulas: false };
        self.run(program, |output| {
            written = Destination::new(&path, options, output.ty())
                .and_then(|it| it.write(output)?.finish())
        });
        written.map(|_| path).map_err(|error| error.to_string())
    }

    /// A new database, made from this one's dump.
    #[track_caller]
    fn restored(&self) -> Fixture {
        Fixture::new(&collected(|emit| self.database.dump(emit)))
    }
}

#[track_caller]
fn collected(
    write: impl FnOnce(fql_io::export::Emit<'_>) -> Result<(), fql_engine::Error>,
) -> String {
    let mut text = String::new();
    let mut keep = |piece: &str| {
        text.push_str(piece);
        Ok(())
    };
    if let Err(error) = write(&mut keep) {
        panic!("{error}");
    }
    text
}

#[track_caller]
fn assert_has(whole: &str, texts: &[&str]) {
    for text in texts {
        assert!(whole.contains(text), "no {text:?} in:\n{whole}");
    }
}
