//! Databases that releases wrote, in `tests/released`, must open whole for ever.
//!
//! Each folder has the `database`, the program that made it, and questions with their answers.
//! A folder without a `database` gets one: that is how the sample of a new format is made.

use std::fs;
use std::path::Path;

use fql_engine::{Database, Strategy};

use crate::{marked, run, same_json, suite};

fn open(folder: &Path) -> Database {
    Database::open(folder, &Default::default()).unwrap()
}

fn fill(database: &Database, sample: &Path) {
    let programs = fs::read_to_string(sample.join("make.fql")).unwrap();
    for (number, program) in programs.split("\n#--- checkpoint\n").enumerate() {
        if number > 0 {
            database.checkpoint().unwrap();
        }
        run(database, program, Strategy::Planned).error.inspect(|error| panic!("{error}"));
    }
}

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        match entry.path().is_dir() {
            true => copy(&entry.path(), &to.join(entry.file_name())),
            false => drop(fs::copy(entry.path(), to.join(entry.file_name())).unwrap()),
        }
    }
}

fn check(sample: &Path) {
    if !sample.join("database").exists() {
        fill(&open(&sample.join("database")), sample);
        // The first opening cuts fjall's empty journal to nothing.
        open(&sample.join("database")).verify().unwrap();
    }
    let (folder, anew) = (tempfile::tempdir().unwrap(), Database::temporary().unwrap());
    copy(&sample.join("database"), folder.path());
    let database = open(folder.path());
    fill(&anew, sample);
    assert_eq!(database.verify().unwrap(), anew.verify().unwrap());
    assert_eq!(database.schema().unwrap(), anew.schema().unwrap());
    let [stored, made] = [&database, &anew].map(|it| run(it, "db", Strategy::Planned).lines);
    assert!(stored == made && !stored.is_empty());

    let questions = fs::read_to_string(sample.join("questions.fql")).unwrap();
    let ran = run(&database, &questions, Strategy::Planned);
    ran.error.inspect(|error| panic!("{error}"));
    assert_eq!(ran.lines.len(), marked(&questions, "#>").count());
    for (got, wanted) in ran.lines.iter().zip(marked(&questions, "#>")) {
        assert!(same_json(got, wanted), "got {got}, and wanted {wanted}");
    }
    database.checkpoint().unwrap();
    database.verify().unwrap();
}

#[test]
fn every_released_format_opens_whole() {
    let samples = std::fs::read_dir(suite("released")).unwrap();
    samples.for_each(|sample| check(&sample.unwrap().path()));
}
