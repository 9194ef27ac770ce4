use crate::Folder;

const SCHEMA: &str = "
    relation people(id: int) -> {name: string};
    relation pets(name: string) -> {owner: people};";

#[test]
fn a_project_is_declared_and_then_filled_in_any_order() {
    let folder = Folder::with(&[
        ("fql.toml", "database = 'db'\nschema = ['schema.fql']"),
        ("schema.fql", SCHEMA),
        ("in/pets.csv", "name,owner\nRex,2\n"),
        ("in/people.csv", "id,name\n1,Ann\n2,Bo\n"),
    ]);
    let ran = folder.fql(&["import", "in/pets.csv", "in/people.csv"]);
    assert_eq!(
        ran.says(0, &["pets: 1 row\n", "people: 2 rows\n", "imported 3 rows"])
            .out,
        ""
    );
    assert_eq!(folder.json("pets('Rex').owner.name"), r#""Bo""#);
}

#[test]
fn into_names_the_relation_for_every_file() {
    let folder = Folder::with(&[("People.csv", "name\nAnn\n"), ("more.csv", "name\nBo\n")]);
    folder.json(SCHEMA);
    folder
        .fql(&["import", "--db", "db", "People.csv"])
        .says(0, &["people: 1 row\n"]);
    let ran = folder.fql(&["import", "--db", "db", "more.csv", "--into", "people"]);
    ran.says(0, &["people: 1 row (it had 1 row, and then has 2 rows)"]);
    assert_eq!(folder.json("people(2).name"), r#""Bo""#);
}

#[test]
fn an_error_in_the_last_file_names_its_place_and_imports_nothing() {
    let folder = Folder::with(&[
        ("people.csv", "id,name\n1,Ann\n"),
        ("pets.csv", "name,owner\nRex,1\nAce,99\n"),
    ]);
    folder.json(SCHEMA);
    let ran = folder.fql(&["import", "--db", "db", "people.csv", "pets.csv"]);
    ran.says(1, &["error[constraint]: pets.csv, line 3, column `owner`:", "99", "pets.csv:3:5"]);
    assert_eq!(folder.json("db |> map(count)"), r#"{"people": 0, "pets": 0}"#);
}

#[test]
fn what_cannot_work_creates_no_database() {
    let folder = Folder::with(&[("people.csv", "id,name\n")]);
    folder
        .fql(&["import", "--db", "db", "people.csv", "--dry-run"])
        .says(0, &["nothing was changed"]);
    folder.fql(&["dump", "--db", "db"]).says(1, &["no database in db"]);
    folder.write("fql.toml", "database = 'db'\nschema = ['schema.fql']");
    folder.write("schema.fql", SCHEMA);
    folder
        .fql(&["import", "gone.csv"])
        .says(1, &["`gone.csv`", "no such file"]);
    assert!(!folder.path("db").exists());
}

#[test]
fn standard_input_needs_a_name_and_its_declaration_is_printed() {
    let folder = Folder::with(&[]);
    let args = ["import", "--db", "db", "-", "--into", "people"];
    folder.piped(&args[..4], "id\n1\n").says(1, &["--into"]);
    let declaration = folder.piped(&args, "id,name\n1,Ann\n").ok();
    assert_eq!(folder.fql(&["schema", "--db", "db"]).ok(), declaration);
    let ran = folder.piped(&args, r#"{"id": 1, "name": "Bo"}"#);
    ran.says(1, &["error[duplicate-key]: <stdin>, line 1", "--mode upsert"]);
}

#[test]
fn a_database_goes_out_and_comes_back() {
    let folder = Folder::with(&[]);
    folder.json(&format!(
        "{SCHEMA} add(people, {{name: ''}}); add(pets, {{name: 'Rex', owner: 1}});"
    ));
    let all = |db| folder.fql(&["run", "--db", db, "--format", "json", "-e", "db"]).ok();
    folder.fql(&["dump", "--db", "db", "--output", "dump.fql"]).ok();
    folder.fql(&["run", "--db", "restored", "dump.fql"]).ok();
    assert_eq!(all("restored"), all("db"));
    for (file, db) in [("out", "a"), ("out.xlsx", "b"), ("out.sqlite", "c"), ("out.json", "d")] {
        assert_eq!(folder.fql(&["run", "--db", "db", "-e", "db", "--output", file]).ok(), "");
        folder.fql(&["run", "--db", db, "-e", SCHEMA]).ok();
        folder.fql(&["import", "--db", db, file]).ok();
        assert_eq!(all(db), all("db"));
    }
}

#[test]
fn a_program_whose_result_has_nowhere_to_go_does_not_run() {
    let folder = Folder::with(&[("out.csv", "old")]);
    folder.json(SCHEMA);
    let run = |last: &str, more: &[&str]| {
        let program = format!("add(people, {{name: 'Ann'}}); {last}");
        folder.fql(&[&["run", "--db", "db", "-e", &program], more].concat())
    };
    run("1; 2", &["-o", "out.csv"]).says(2, &["2 results"]);
    run("1", &["-o", "out.txt"]).says(2, &["--format"]);
    run("1", &["-o", "gone/out.csv"]).says(1, &["folder doesn't exist"]);
    run("db", &["--format", "csv"]).says(2, &["--output FOLDER"]);
    assert_eq!(folder.json("count(people)"), "0");
    run("1; assert(false)", &["-o", "out.csv"]).says(1, &["assertion"]);
    assert_eq!(std::fs::read(folder.path("out.csv")).unwrap(), b"old");
}

#[test]
fn a_repeated_json_name_needs_an_option_and_gets_a_note() {
    let text = r#"[{"id": 1, "n": "x", "s": "\": {", "n": 2, "p": {"n": [{"n": 0}],
        "n": 3}}]"#;
    let folder = Folder::with(&[("t.json", text)]);
    folder
        .fql(&["import", "--db", "db", "t.json"])
        .says(1, &["twice", "--last-wins"]);

    let ran = folder.fql(&["import", "--db", "db", "--last-wins", "t.json"]);
    ran.says(0, &["repeats `n`, only the last is kept"]);
    assert_eq!(folder.json("t"), r#"[{"id": 1, "s": "\": {", "n": 2, "p": {"n": 3}}]"#);
}
