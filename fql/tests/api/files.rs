//! Import, export and dump.

use std::fs;
use std::path::PathBuf;
use std::sync::mpsc;

use fql::import::{self, DateOrder, DecimalMark, Event, Files, Mode};
use fql::{Code, Database, Output, export};
use tempfile::TempDir;

use crate::{bank, fails, folder_with};

fn result(db: &Database, text: &str) -> Output {
    db.prepare(text).unwrap().run(()).unwrap().remove(0)
}

/// The rows that a text gives as `t.csv`, in JSON.
fn imported(text: &str, options: import::Options) -> String {
    let folder = folder_with(&[("t.csv", text)]);
    let db = Database::temporary().unwrap();
    db.import([folder.path().join("t.csv")], &options).unwrap();
    result(&db, "t |> values").to_json().unwrap()
}

fn pets() -> (TempDir, [PathBuf; 1]) {
    let folder = folder_with(&[("pets.csv", "id,name\n1,Rex\n2,Tom\n")]);
    let path = folder.path().join("pets.csv");
    (folder, [path])
}

#[test]
fn an_import_declares_and_loads() {
    let (_folder, paths) = pets();
    let db = Database::temporary().unwrap();
    let options = import::Options::new();

    let rehearsed = db.import(&paths, &options.clone().dry_run(true)).unwrap();
    assert_eq!(db.schema().unwrap(), "");

    let report = db.import(&paths, &options).unwrap();
    assert_eq!(report.declarations, "relation pets(id: int) -> {\n  name: string,\n};\n");
    assert_eq!(report.relations, rehearsed.relations);

    fails(db.import(&paths, &options), Code::DuplicateKey, "pets.csv");
    let again = db.import(&paths, &options.mode(Mode::Upsert)).unwrap();
    let pets = &again.relations[0];
    assert_eq!((&*pets.name, pets.rows, pets.before, pets.after), ("pets", 2, 2, 2));
}

#[test]
fn an_import_follows_its_options() {
    let options = import::Options::new;
    assert_eq!(
        imported(
            "# made today\nsku|price|day\n'a|b'|1,5|02/03/2025\nc|-|03/03/2025\nend\n",
            options()
                .key(["sku"])
                .delimiter('|')
                .quote(Some('\''))
                .comment('#')
                .footer(1)
                .decimal(DecimalMark::Comma)
                .dates(DateOrder::MonthFirst)
                .absent(["-"])
        ),
        r#"[{"sku": "a|b", "price": 1.5, "day": "2025-02-03"}, {"sku": "c", "day": "2025-03-03"}]"#
    );
    assert_eq!(
        imported("title\nid,n\nkg,kg\n1,\"x\n", options().header(Some(2)).skip(1).quote(None)),
        r#"[{"id": 1, "n": "\"x"}]"#
    );
    assert_eq!(
        imported(
            r#"{"id": 1, "a": 1, "a": 2}"#,
            options().format(import::Format::JsonLines).last_wins(true)
        ),
        r#"[{"id": 1, "a": 2}]"#
    );
}

#[test]
fn an_import_refuses_options_that_it_cannot_follow() {
    let (_folder, paths) = pets();
    let options = import::Options::new;
    for (wrong, text) in [
        (options().delimiter('→'), "`delimiter` can't be '→'"),
        (options().quote(Some(' ')), "`quote` can't be ' '"),
        (options().header(Some(0)), "`header` goes from 1"),
        (options().header_rows(0), "from 1 to 20"),
        (options().footer(usize::MAX), "from 0 to 255"),
        (options().relation(""), "can't be empty"),
        (options().quote(None).backslash_escapes(true), "needs quotes"),
    ] {
        fails(bank().import(&paths, &wrong), Code::Config, text);
    }
}

#[test]
fn an_import_can_bring_its_schema_and_tells_what_it_does() {
    let (_folder, paths) = pets();
    let (seen, events) = mpsc::channel();
    let observer = move |event: Event<'_>| match event {
        Event::Note(note) => seen.send(note.to_owned()).unwrap(),
        Event::Checking => seen.send("checking".to_owned()).unwrap(),
        _ => {}
    };

    let db = Database::temporary().unwrap();
    let schema = db
        .prepare("relation animals(id: int); add(animals, {id: 9})")
        .unwrap();
    let options = import::Options::new().relation("animals").ignore_unknown(true);
    let report = Files::open(&paths, &options, observer)
        .unwrap()
        .import_with(&schema)
        .unwrap();

    assert_eq!(db.query::<Vec<i64>>("keys(animals)", ()).unwrap(), [1, 2]);
    assert!(report.notes[0].contains("name"), "{report:?}");
    assert_eq!(events.try_iter().collect::<Vec<_>>(), [&report.notes[0], "checking"]);
}

#[test]
fn what_is_exported_can_be_imported() {
    let folder = folder_with(&[]);
    let db = bank();
    for name in ["bank.sqlite", "bank.xlsx", "bank"] {
        let path = folder.path().join(name);
        result(&db, "db").export(&path, &export::Options::new()).unwrap();

        let copy = Database::temporary().unwrap();
        copy.import([&path], &import::Options::new().relation("accounts"))
            .unwrap();
        assert_eq!(copy.query::<Vec<i64>>("values(accounts, .balance)", ()).unwrap(), [10, 0]);
    }

    let unnamed = result(&db, "accounts").export(folder.path().join("a.b"), &Default::default());
    fails(unnamed, Code::Config, "doesn't say its format");
}

#[test]
fn a_result_is_written_as_text() {
    let formula = result(&bank(), "[{a: '=1'}]");
    let written = |options: export::Options| {
        let mut text = Vec::new();
        formula
            .write_text(&mut text, &options)
            .map(|_| String::from_utf8(text).unwrap())
    };

    let options = export::Options::new;
    assert_eq!(written(options().escape_formulas(true)).unwrap(), "a\n'=1\n");
    assert_eq!(written(options().format(export::Format::JsonLines)).unwrap(), "{\"a\": \"=1\"}\n");
    fails(written(options().format(export::Format::Parquet)), Code::Config, "one text");
    fails(formula.write_text(&mut [0; 1][..], &options()), Code::Io, "can't be written");
}

#[test]
fn a_destination_stays_as_it_is_until_it_is_finished() {
    let folder = folder_with(&[("out.csv", "old")]);
    let path = folder.path().join("out.csv");
    let program = bank().prepare("accounts").unwrap();
    let ty = &program.result_types()[0];

    let mut destination = export::Destination::new(&path, &Default::default(), ty).unwrap();
    program.stream((), |output| destination.write(output)).unwrap();
    assert_eq!(fs::read_to_string(&path).unwrap(), "old");
    destination.finish().unwrap();
    assert_eq!(fs::read_to_string(&path).unwrap(), "id,balance\n1,10\n2,0\n");

    let nowhere = export::Destination::new(path.join("out.csv"), &Default::default(), ty);
    fails(nowhere, Code::Io, "can't be written");
}

#[test]
fn a_dump_restores_the_moment_at_which_it_was_taken() {
    let db = bank();
    let dump = db.dump().unwrap();
    db.execute("accounts := []", ()).unwrap();
    assert!(dump.diagnostics().is_empty());

    let folder = folder_with(&[]);
    let path = folder.path().join("dump.fql");
    let mut text = Vec::new();
    dump.write(&mut text).unwrap();
    dump.save(&path).unwrap();
    assert_eq!(fs::read(&path).unwrap(), text);

    let restored = Database::temporary().unwrap();
    restored
        .prepare_script(fql::Script::load(&path).unwrap())
        .unwrap()
        .execute(())
        .unwrap();
    assert_eq!(restored.schema().unwrap(), db.schema().unwrap());
    assert_eq!(restored.verify().unwrap().rows, 2);
}

#[test]
fn an_import_needs_a_path() {
    let none: [&str; 0] = [];
    fails(bank().import(none, &import::Options::new()), Code::Config, "nothing to import");
}

#[test]
fn a_compressed_dump_says_how_to_restore_it() {
    let folder = folder_with(&[]);
    let path = folder.path().join("dump.fql.gz");
    let dump = bank().dump().unwrap();
    dump.save(&path).unwrap();
    fails(fql::Script::load(&path), Code::Io, "gunzip -c FILE | fql run -");

    let mut text = Vec::new();
    dump.write(&mut text).unwrap();
    let unpacked =
        std::io::read_to_string(flate2::read::GzDecoder::new(fs::File::open(path).unwrap()));
    assert_eq!(unpacked.unwrap().as_bytes(), text);
}

#[test]
fn nothing_is_written_over_the_files_of_a_database() {
    const REFUSAL: &str = "belongs to the database in";
    let folder = folder_with(&[]);
    let at = |name: &str| folder.path().join(name);
    let db = Database::open(at("db")).unwrap();
    db.execute("relation t(n: int); add(t, {n: 1})", ()).unwrap();

    let mut names = vec![
        "db/fql.commits",
        "db/FQL.Commits",
        "db/fql.commits.new",
        "db/fql.lock",
        "db/catalog.json",
        "db/chunks",
        "db/chunks/any/file",
        "db/../db/fql.replaced",
    ];
    #[cfg(unix)]
    std::os::unix::fs::symlink(at("db/fql.commits"), at("link.csv")).unwrap();
    if cfg!(unix) {
        names.push("link.csv");
    }

    let csv = export::Options::new().format(export::Format::Csv);
    for name in names {
        fails(result(&db, "t").export(at(name), &csv), Code::Io, REFUSAL);
        fails(db.dump().unwrap().save(at(name)), Code::Io, REFUSAL);
    }
    fails(result(&db, "db").export(at("db/chunks"), &csv), Code::Io, REFUSAL);
    fails(db.backup(at("db/chunks/copy")), Code::Storage, REFUSAL);
    fails(Database::open(at("db/chunks")), Code::Storage, REFUSAL);

    for name in ["db/t.csv", "catalog.json"] {
        result(&db, "t").export(at(name), &csv).unwrap();
    }
    db.backup(at("db/copy")).unwrap();
    drop(db);
    assert_eq!(Database::open(at("db")).unwrap().verify().unwrap().rows, 1);
}
