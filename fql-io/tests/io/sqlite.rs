//! What a SQLite import carries over, and what it names as left out.

use std::path::PathBuf;

use fql_io::import::{Files, Options};
use rusqlite::Connection;

use crate::Fixture;

fn create(fixture: &Fixture, sql: &str) -> (Connection, PathBuf) {
    let path = fixture.path("in.db");
    let connection = Connection::open(&path).unwrap();
    connection
        .execute_batch("PRAGMA foreign_keys = ON; PRAGMA synchronous = OFF")
        .unwrap();
    connection.execute_batch(sql).unwrap();
    (connection, path)
}

/// A database that has imported what the SQL makes, and its declarations.
#[track_caller]
fn imported(sql: &str) -> (Fixture, String) {
    let fixture = Fixture::new("");
    let (_, path) = create(&fixture, sql);
    let declarations = fixture.import_paths(&[path]).unwrap();
    (fixture, declarations)
}

#[test]
fn a_foreign_key_that_holds_only_loosely_is_left_out_and_its_values_stay() {
    for (parent, child, key, value, json) in [
        ("TEXT COLLATE NOCASE", "TEXT", "'abc'", "'ABC'", r#"["ABC"]"#),
        ("TEXT COLLATE RTRIM", "TEXT", "'abc'", "'abc '", r#"["abc "]"#),
        ("INTEGER", "TEXT", "1", "'01'", r#"["01"]"#),
        ("TEXT", "REAL", "'1.0'", "1.0", "[1.0]"),
    ] {
        let (fixture, _) = imported(&format!(
            "CREATE TABLE p (k {parent} PRIMARY KEY); CREATE TABLE c (x {child} REFERENCES p);
            INSERT INTO p VALUES ({key}); INSERT INTO c VALUES ({value});"
        ));
        assert_eq!(fixture.json("[c(1).x]"), json);
        fixture.noted(&["from `x` to `p` is left out", &format!("{value} refers to {key}")]);
    }
}

#[test]
fn a_foreign_key_whose_values_are_spelled_alike_is_kept() {
    let (fixture, declarations) = imported(
        "CREATE TABLE p (k TEXT COLLATE NOCASE PRIMARY KEY); CREATE TABLE q (k INTEGER PRIMARY KEY);
        CREATE TABLE c (x TEXT REFERENCES p, y TEXT REFERENCES q);
        INSERT INTO p VALUES ('abc'); INSERT INTO q VALUES (1); INSERT INTO c VALUES ('abc', '1');",
    );
    assert!(declarations.ends_with("c(row: int) -> {x: p, y: q};"), "{declarations}");
    fixture.noted(&["from `y` to `q` matches text with numbers", "collations `k NOCASE`"]);
}

#[test]
fn a_file_that_is_being_written_is_read_at_one_moment() {
    let fixture = Fixture::new("");
    let (writer, path) = create(
        &fixture,
        "PRAGMA journal_mode = WAL;
        CREATE TABLE a (id INTEGER PRIMARY KEY, n INT); CREATE TABLE b (id INTEGER PRIMARY KEY, n INT);
        WITH RECURSIVE s(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM s WHERE i < 9000)
        INSERT INTO a SELECT i, 1 FROM s; INSERT INTO b VALUES (1, 0);",
    );

    let transfer = "UPDATE a SET n = n - 1 WHERE id = 9000; UPDATE b SET n = n + 1";
    let write = move |_: fql_io::import::Event<'_>| writer.execute_batch(transfer).unwrap();
    let files = Files::open(&[path], Options::default(), write).unwrap();
    files.import(&fixture.database, None).unwrap();
    assert_eq!(fixture.json("[count(a), sum(a, .n), b(1).n]"), "[9000, 9000, 0]");
}

#[test]
fn a_closed_file_is_left_as_it_was() {
    let fixture = Fixture::new("");
    let sql = "PRAGMA journal_mode = WAL; CREATE TABLE t (n INT); INSERT INTO t VALUES (1)";
    let (writer, path) = create(&fixture, sql);
    drop(writer);
    let before = std::fs::read(&path).unwrap();

    fixture.import_paths(std::slice::from_ref(&path)).unwrap();
    assert!(std::fs::read(path).unwrap() == before);
    assert_eq!(std::fs::read_dir(fixture.path("")).unwrap().count(), 1);
}

#[test]
fn what_a_crashed_writer_had_not_committed_is_not_read() {
    let fixture = Fixture::new("");
    let (_writer, path) = create(
        &fixture,
        "CREATE TABLE t (s TEXT); INSERT INTO t VALUES ('kept'); PRAGMA cache_size = 1; BEGIN;
        WITH RECURSIVE s(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM s WHERE i < 9000)
        INSERT INTO t SELECT hex(zeroblob(50)) FROM s;",
    );
    std::fs::copy(path, fixture.path("crashed.db")).unwrap();
    std::fs::copy(fixture.path("in.db-journal"), fixture.path("crashed.db-journal")).unwrap();

    fixture.import_paths(&[fixture.path("crashed.db")]).unwrap();
    assert_eq!(fixture.json("t"), r#"[{"row": 1, "s": "kept"}]"#);
    assert!(fixture.path("crashed.db-journal").exists());
}

#[test]
fn a_mistake_late_in_a_table_is_found_in_its_row() {
    let fixture = Fixture::new("relation t(id: int) -> {n: int where it != 20000}");
    let (_, path) = create(
        &fixture,
        "CREATE TABLE t (id INTEGER PRIMARY KEY, n INT);
        WITH RECURSIVE s(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM s WHERE i < 90000)
        INSERT INTO t SELECT i, i FROM s;",
    );
    crate::assert_has(&fixture.import_paths(&[path]).unwrap_err(), &["table t, row 20000"]);
}

#[test]
fn all_that_is_left_out_of_the_schema_is_named() {
    let (fixture, _) = imported(
        "CREATE TABLE p (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT UNIQUE ON CONFLICT REPLACE);
        CREATE TABLE t (
            p REFERENCES p ON DELETE CASCADE,
            n INT DEFAULT 5 CHECK (n IN (1, 2) AND ')' != ''), -- CHECK (not this)
            \"check\" TEXT COLLATE NOCASE,
            twice INT AS (n * 2)
        );
        CREATE INDEX plain ON t (n);
        CREATE UNIQUE INDEX partial ON t (n) WHERE n > 1;
        CREATE UNIQUE INDEX lowered ON t (lower(\"check\"));
        CREATE TRIGGER touch AFTER UPDATE ON t BEGIN SELECT 1; END;
        CREATE VIEW v AS SELECT n FROM t;
        CREATE TRIGGER through INSTEAD OF INSERT ON v BEGIN SELECT 1; END;
        CREATE VIRTUAL TABLE search USING fts5 (body);
        INSERT INTO p VALUES (1, 'a'), (7, 'b'); DELETE FROM p WHERE id = 7;
        INSERT INTO t (rowid, p, n, \"check\") VALUES (10, 1, 2, 'x');",
    );
    assert_eq!(fixture.json("t(1).twice"), "4");
    fixture.noted(&[
        "views and virtual tables `v`, `search`",
        "`search_content`",
        "the views' triggers `through`",
        "the triggers `touch`",
        "the indexes `plain`, `partial`, `lowered`",
        "the checks `CHECK (n IN (1, 2) AND ')' != '')`;",
        "the defaults of `n`",
        "generated columns `twice`",
        "the collations `check NOCASE`",
        "the actions `p ON DELETE CASCADE`",
        "`ON CONFLICT REPLACE`",
        "the AUTOINCREMENT counter, which is at 7",
        "the rowids, which run from 10 to 10",
    ]);
}

#[test]
fn a_plain_file_needs_no_note() {
    let (fixture, _) = imported(
        "CREATE TABLE p (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT UNIQUE, f REAL);
        CREATE TABLE t (p INT REFERENCES p, price DECIMAL(6, 2), day DATE DEFAULT NULL);
        INSERT INTO p VALUES (1, '', 0.1 + 0.2);
        INSERT INTO t VALUES (1, 2, '2024-01-31'), (1, 2.15, NULL);",
    );
    assert_eq!(*fixture.notes.borrow(), "");
}

#[test]
fn text_stays_text_and_other_changes_are_named() {
    let (fixture, declarations) = imported(
        "CREATE TABLE t (day, place POINT, mixed, n INT, bytes BLOB, long, price DECIMAL(6, 2));
        INSERT INTO t VALUES
            ('2024-01-31', '1,2', 1, '', x'00ff', 1234567.123456789, 0.1 + 0.2),
            ('2024-02-01', '3,4', 'NA', 2, x'', 1, 1);",
    );
    assert_eq!(
        declarations,
        "relation t(row: int) -> {day: string, place: string, mixed: string, n: int?, \
         bytes: string, long: float, price: decimal(18, 2)};"
    );
    assert_eq!(fixture.json("t(1).long"), "1234567.123456789");
    fixture.noted(&[
        "`mixed` mixes numbers and text",
        "`n` has blank text, as in row 1",
        "`bytes` has blobs",
        "`price` has binary fractions such as 0.30000000000000004",
    ]);
}

#[test]
fn a_key_whose_values_differ_only_in_type_is_left_out() {
    let (fixture, declarations) =
        imported("CREATE TABLE t (k PRIMARY KEY); INSERT INTO t VALUES (1), ('1');");
    assert_eq!(declarations, "relation t(row: int) -> {k: string};");
    fixture.noted(&["on `k` is left out, since some values differ only in their type"]);
}
