use crate::Folder;

#[test]
fn every_error_is_reported_once() {
    let folder = Folder::with(&[
        ("lib.fql", "fn f() = 1 + true;"),
        ("a.fql", "import 'lib.fql'; 'a' - 1; nothing;"),
        ("sub/b.fql", "import '../lib.fql'; 1 ?? 2;"),
    ]);
    let ran =
        folder.fql(&["check", ".", "a.fql"]).says(1, &["checked 3 files: 3 errors, 1 warning"]);
    assert_eq!(ran.err.matches("lib.fql:1:").count(), 1, "{}", ran.err);
    assert_eq!(ran.out, "");
    folder.fql(&["check", "gone.fql", "lib.fql"]).says(1, &["no such file", "2 errors"]);
}

#[test]
fn it_needs_no_database_and_creates_none() {
    let folder = Folder::with(&[
        ("fql.toml", "database = 'db'\nschema = ['schema.fql']"),
        ("schema.fql", "relation r(k: int);"),
        ("q.fql", "count(r) ?? 0;"),
    ]);
    folder.fql(&["check", "."]).says(0, &["checked 2 files: no errors, 1 warning"]);
    assert!(!folder.path("db").exists());
}

#[test]
fn a_lost_description_is_rebuilt() {
    let folder = Folder::with(&[("q.fql", "count(r);")]);
    folder.json("relation r(k: int)");
    std::fs::remove_file(folder.path("db/catalog.json")).unwrap();
    folder.fql(&["check", "--db", "db", "q.fql"]).ok();
    folder.write("db/catalog.json", "{");
    folder.fql(&["check", "--db", "db", "q.fql"]).ok();
}

#[test]
fn json_is_one_array_with_places() {
    let folder = Folder::with(&[("a.fql", "1;\n'é' + nope;"), ("good.fql", "1;")]);
    let ran = folder.fql(&["check", "--format", "json", "a.fql", "gone.fql"]).says(1, &[]);
    let found: serde_json::Value = serde_json::from_str(&ran.out).unwrap();
    let first = serde_json::json!({
        "severity": "error", "code": "unknown-name", "message": "there is no `nope` here",
        "hint": found[0]["hint"], "file": "a.fql",
        "start": {"line": 2, "column": 7}, "end": {"line": 2, "column": 11},
    });
    assert_eq!(found[0], first);
    assert!(found[1]["code"] == "io" && found[1]["start"].is_null(), "{found}");
    assert_eq!(ran.err, "");
    assert_eq!(folder.fql(&["check", "--format", "json", "good.fql"]).ok(), "[]\n");
}
