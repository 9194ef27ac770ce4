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
        run(database, program, Strategy::Planned)
            .error
            .inspect(|error| panic!("{error}"));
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

    let folder = tempfile::tempdir().unwrap();
    let anew = Database::temporary().unwrap();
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
    for version in 1..=fql_store::FORMAT_VERSION {
        check(&suite("released").join(version.to_string()));
    }
}

/// Its `make.fql` says what the release got wrong in it.
#[test]
fn what_format_1_let_go_stale_is_found_and_can_be_mended() {
    let folder = tempfile::tempdir().unwrap();
    copy(&suite("released").join("1-stale/database"), folder.path());
    let database = open(folder.path());
    let results = |program: &str| {
        let ran = run(&database, program, Strategy::Planned);
        ran.error.inspect(|error| panic!("{error}"));
        ran.lines
    };

    let questions =
        "offers |> filter(.price == 7) |> keys; eu.shops(1).owner.name; events(1); notes(1)";
    let answers =
        ["[1, 2, 3]", r#""Ada""#, r#"{"id": 1, "day": "2024-01-31"}"#, r#"{"id": 1, "n": 4}"#];
    assert_eq!(results(questions), answers);

    let kept = "older |> values(.name); names";
    assert_eq!(results(kept), [r#"["Ada"]"#, r#"["teas", "offers"]"#]);

    let found = database.verify().unwrap_err().diagnostics;
    let found: Vec<_> = found
        .iter()
        .map(|it| format!("{}: {}", it.message, it.hint.as_ref().unwrap()))
        .collect();
    let wanted = [
        ["the index `by_price` doesn't agree", "run `db.offers := db.offers`"],
        ["the index `one_each` doesn't agree", "two entries have the key (7)"],
        ["orders(1).shelf can't be 1", "this entry and 1 more"],
        ["the relation `notes` no longer checks", "`fql migrate`"],
    ];
    assert_eq!(found.len(), wanted.len(), "{found:#?}");
    for (found, words) in found.iter().zip(wanted) {
        assert!(words.iter().all(|word| found.contains(word)), "{found}");
    }

    let mut dump = String::new();
    let mut keep = |piece: &str| {
        dump += piece;
        Ok(())
    };

    let prepared = database.prepare_dump().unwrap();
    prepared.write(&mut keep).unwrap();
    assert_eq!(prepared.warnings.len(), 3);
    let all = format!("db; {kept}");
    let restored = run(&Database::temporary().unwrap(), &(dump + &all), Strategy::Planned);
    assert_eq!(restored.lines, results(&all));

    // One broken entry at a time can be mended, while the other is still there.
    results(
        "delete(orders(1)); delete(orders(2)); drop(db.one_each); db.offers := db.offers; db.rate := 2",
    );
    drop(database);
    let database = open(folder.path());
    database.verify().unwrap();
    assert!(
        database
            .description()
            .unwrap()
            .catalog
            .unwrap()
            .entries
            .iter()
            .all(|it| !it.may_be_stale)
    );
    assert_eq!(run(&database, questions, Strategy::Planned).lines[..3], answers[..3]);
}

#[test]
fn an_index_of_format_1_on_a_corrected_aggregate_is_built_anew() {
    let folder = tempfile::tempdir().unwrap();
    copy(&suite("released").join("1-aggregates/database"), folder.path());
    let database = open(folder.path());

    let lookups = "series |> filter(stddev(.ints) == stddev([1, 1, 2])) |> keys;
                   series |> filter(avg(.prices) == 1e-1) |> keys";
    assert_eq!(run(&database, lookups, Strategy::Planned).lines, ["[1]", "[1]"]);

    let same_spread = "series(2) := {ints: [1, 1, 2], prices: []}";
    let refused = run(&database, same_spread, Strategy::Planned).error.unwrap();
    assert_eq!(refused.code().as_str(), "constraint");

    assert!(
        run(&database, "db.series := db.series", Strategy::Planned)
            .error
            .is_none()
    );
    database.verify().unwrap();
}
