use crate::Folder;

#[test]
fn every_error_is_reported_once() {
    let folder = Folder::with(&[
        ("lib.fql", "fn f() = 1 + true;"),
        ("a.fql", "import 'lib.fql'; 'a' - 1; nothing;"),
        ("sub/b.fql", "import '../lib.fql'; 1 ?? 2;"),
    ]);
    let ran = folder
        .fql(&["check", ".", "a.fql"])
        .says(1, &["checked 3 files: 3 errors, 1 warning"]);
    assert_eq!(ran.err.matches("lib.fql:1:").count(), 1, "{}", ran.err);
    assert_eq!(ran.out, "");
    folder
        .fql(&["check", "gone.fql", "lib.fql"])
        .says(1, &["no such file", "2 errors"]);
}

#[test]
fn it_needs_no_database_and_creates_none() {
    let folder = Folder::with(&[
        ("fql.toml", "database = 'db'\nschema = ['schema.fql']"),
        ("schema.fql", "relation r(k: int);"),
        ("q.fql", "count(r) ?? 0;"),
    ]);
    folder
        .fql(&["check", "."])
        .says(0, &["checked 2 files: no errors, 1 warning"]);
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
    let ran = folder
        .fql(&["check", "--format", "json", "a.fql", "gone.fql"])
        .says(1, &[]);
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

const DOUBTFUL: &str = "relation r(k: int); view v = r |> filter(.k == .k);";

#[test]
fn strict_makes_doubtful_code_an_error_in_each_command() {
    let folder = Folder::with(&[("q.fql", DOUBTFUL)]);
    for command in ["check", "explain", "run", "migrate"] {
        folder
            .fql(&[command, "--strict", "--db", "db", "q.fql"])
            .says(1, &["error[constant]"]);
    }
    assert!(!folder.path("db").exists());

    folder.fql(&["check", "q.fql"]).says(0, &["warning[constant]"]);
    folder
        .fql(&["run", "--strict", "-e", "1 ?? 2"])
        .says(0, &["warning[never-absent]"]);
}

#[test]
fn a_strict_project_refuses_only_declarations_that_are_not_yet_stored() {
    let settings = "database = 'db'\nschema = ['schema.fql']\n";
    let folder = Folder::with(&[("schema.fql", DOUBTFUL), ("q.fql", "count(v);")]);
    let set_strict = |value: &str| folder.write("fql.toml", format!("{settings}strict = {value}"));

    set_strict("'yes'");
    folder
        .fql(&["run", "q.fql"])
        .says(1, &["`strict` is `true` or `false`, but this is a string"]);
    set_strict("true");
    folder
        .fql(&["run", "q.fql"])
        .says(1, &["error[constant]", "schema.fql:1:"]);

    set_strict("false");
    folder.fql(&["run", "q.fql"]).ok();
    set_strict("true");
    assert_eq!(folder.json("count(v)"), "0");
    folder.fql(&["migrate"]).says(0, &["up to date"]);
    folder.fql(&["check", "."]).says(0, &["no errors, 1 warning"]);

    folder.write("schema.fql", DOUBTFUL.replace("==", "<"));
    folder.fql(&["migrate"]).says(1, &["error[constant]"]);
}

#[test]
fn a_dump_restores_in_strict_mode() {
    let folder = Folder::with(&[]);
    folder.json(DOUBTFUL);
    folder.fql(&["dump", "--db", "db", "--output", "dump.fql"]).ok();

    let ran = folder.fql(&["run", "--strict", "--db", "restored", "dump.fql"]);
    assert_eq!((ran.status, ran.err.as_str()), (0, ""));
}

#[test]
fn a_new_project_is_strict() {
    let folder = Folder::with(&[]);
    folder.fql(&["init"]).ok();
    folder
        .fql(&["run", "-e", "orders |> sort(2)"])
        .says(1, &["error[constant]"]);
}
