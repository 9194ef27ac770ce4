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
    assert_eq!(ran.says(0, &["pets: 1 row\n", "people: 2 rows\n", "imported 3 rows"]).out, "");
    assert_eq!(folder.json("pets('Rex').owner.name"), r#""Bo""#);
}

#[test]
fn into_names_the_relation_for_every_file() {
    let folder = Folder::with(&[("People.csv", "name\nAnn\n"), ("more.csv", "name\nBo\n")]);
    folder.json(SCHEMA);
    folder
        .fql(&["import", "--db", "db", "People.csv"])
        .says(1, &["did you mean `people`", "--into"]);
    folder.fql(&["import", "--db", "db", "People.csv", "more.csv", "--into", "people"]).ok();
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
    folder.fql(&["import", "--db", "db", "people.csv"]).says(1, &["no database in db"]);
    folder.write("fql.toml", "database = 'db'\nschema = ['schema.fql']");
    folder.write("schema.fql", SCHEMA);
    folder.fql(&["import", "gone.csv"]).says(1, &["`gone.csv`", "no such file"]);
    assert!(!folder.path("db").exists());
}

#[cfg(unix)]
#[test]
fn a_pipe_is_read_once() {
    let folder = Folder::with(&[]);
    folder.json(SCHEMA);
    let args = ["import", "--db", "db", "/dev/stdin", "--into", "people"];
    folder.piped(&args, "id,name\n1,Ann\n").ok();
    folder.piped(&args, "id,name\n1,Bo\n").says(1, &["error[duplicate-key]", "id: 1"]);
}
