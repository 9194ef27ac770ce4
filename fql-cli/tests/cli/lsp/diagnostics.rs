use serde_json::json;

use super::client::{Client, range};
use super::{SCHEMA, shop};
use crate::Folder;

#[test]
fn an_error_appears_and_clears_as_one_types() {
    let folder = shop();
    let mut client = Client::start(&folder);
    client.open("q.fql", "customers |> filter(.age > 40);");
    client.sees("q.fql", &[]);
    let version = client.edit("q.fql", &[([0, 24, 0, 24], "e")]);
    let published = client.sees("q.fql", &["unknown-attribute"]);
    let error = &published["diagnostics"][0];
    assert_eq!(published["version"], version);
    assert_eq!((&error["range"], &error["severity"]), (&range([0, 21, 0, 25]), &json!(1)));
    assert!(error["message"].as_str().unwrap().contains("did you mean `age`"), "{error}");
    let version = client.edit("q.fql", &[([0, 24, 0, 25], "")]);
    assert_eq!(client.sees("q.fql", &[])["version"], version);
}

#[test]
fn an_unsaved_edit_reaches_the_open_and_closed_files_that_depend_on_it() {
    let folder = shop();
    folder.write("reports/closed.fql", "customers(1).age;");
    let mut client =
        Client::with(&folder, json!({"workspace": {"inlayHint": {"refreshSupport": true}}}));
    client.open("open.fql", "customers(2).age;");
    client.open("schema.fql", SCHEMA);
    client.sees("open.fql", &[]);
    client.edit("schema.fql", &[([4, 2, 4, 5], "years")]);
    client.sees("open.fql", &["unknown-attribute"]);
    client.sees("reports/closed.fql", &["unknown-attribute"]);
    client.wait_for(|message| message["method"] == "workspace/inlayHint/refresh");
    client.close("schema.fql");
    client.sees("open.fql", &[]);
    client.sees("reports/closed.fql", &[]);
}

#[test]
fn changes_on_disk_show_without_a_watcher() {
    let folder = Folder::with(&[]);
    let mut client = Client::start(&folder);
    client.open("q.fql", "import \"lib.fql\";\ntwice(count(customers));");
    client.sees("q.fql", &["import"]);
    folder.write("lib.fql", "fn twice(n: int) = 2 * n;");
    client.sees("q.fql", &["unknown-name"]);
    folder.write("schema.fql", SCHEMA);
    folder.write("fql.toml", "shema = [\"schema.fql\"]");
    client.sees("fql.toml", &["config"]);
    folder.write("fql.toml", "schema = [\"schema.fql\"]");
    client.sees("q.fql", &[]);
    client.sees("fql.toml", &[]);
    folder.write("new.fql", "1 + true;");
    client.sees("new.fql", &["type-mismatch"]);
    std::fs::remove_file(folder.path("new.fql")).unwrap();
    client.sees("new.fql", &[]);
}

#[test]
fn what_a_run_stores_shows_while_the_database_stays_free() {
    let folder = shop();
    let mut client = Client::start(&folder);
    client.open("q.fql", "cities(1).name;");
    client.sees("q.fql", &["unknown-name"]);
    folder
        .fql(&["run", "-e", "relation cities(id: int) -> {name: string};"])
        .ok();
    client.sees("q.fql", &[]);
    client.wait_for(|message| message["method"] == "fql/changed");
    assert_eq!(client.completions("q.fql", 0, 10), ["id", "name"]);
    folder
        .fql(&["run", "--lock-timeout", "0", "-e", "drop(db.cities);"])
        .ok();
    client.sees("q.fql", &["unknown-name"]);
}

#[test]
fn an_untitled_document_belongs_to_the_project_until_it_is_closed() {
    let folder = shop();
    let mut client = Client::start(&folder);
    client.open("untitled:Untitled-1", "let n = customers(1).age;");
    let warning = &client.sees("untitled:Untitled-1", &["unused"])["diagnostics"][0];
    assert_eq!((&warning["severity"], &warning["tags"]), (&json!(2), &json!([1])));
    client.close("untitled:Untitled-1");
    client.sees("untitled:Untitled-1", &[]);
}

#[test]
fn another_version_of_a_file_does_not_stand_for_it() {
    let folder = shop();
    let mut client = Client::start(&folder);
    client.open(&client.uri("schema.fql").replace("file:", "git:"), "");
    client.open("q.fql", "customers(1).");
    assert_eq!(client.completions("q.fql", 0, 13), ["cid", "name", "age"]);
}

#[test]
fn opening_a_file_under_another_spelling_does_not_clear_its_diagnostics() {
    let folder = Folder::with(&[("a@b.fql", "1 + true;"), ("gone.fql", "x;")]);
    let mut client = Client::start(&folder);
    client.sees("a@b.fql", &["type-mismatch"]);
    client.sees("gone.fql", &["unknown-name"]);
    client.open("a%40b.fql", "1 + true;");
    client.sees("a%40b.fql", &["type-mismatch"]);
    folder.write("gone.fql", "");
    client.sees("gone.fql", &[]);
    folder.write("gone.fql", "y;");
    client.wait_for(|it| it["params"]["diagnostics"][0]["code"] == "unknown-name");
    assert!(
        client
            .unread
            .iter()
            .all(|it| it["params"]["uri"] != client.uri("a@b.fql"))
    );
}

#[cfg(unix)]
#[test]
fn a_folder_behind_a_link_keeps_its_name() {
    let folder = Folder::with(&[("real/closed.fql", "1 + true;")]);
    std::os::unix::fs::symlink(folder.path("real"), folder.path("link")).unwrap();
    let mut client = Client::uninitialized(&folder);
    client.ask("initialize", json!({"rootUri": client.uri("link"), "capabilities": {}}));
    client.notify("initialized", json!({}));
    client.sees("link/closed.fql", &["type-mismatch"]);
}

#[test]
fn a_changed_relation_is_an_error_until_it_is_migrated() {
    let folder = shop();
    folder.json("1");
    let changed = SCHEMA.replace("age: int", "age: float");
    let mut client = Client::start(&folder);
    client.open("schema.fql", &changed);
    let published = client.sees("schema.fql", &["schema-changed"]);
    assert!(
        published["diagnostics"][0]["message"]
            .as_str()
            .unwrap()
            .contains("fql migrate")
    );
    folder.write("schema.fql", &changed);
    folder.fql(&["migrate"]).ok();
    client.sees("schema.fql", &[]);
}

#[test]
fn the_errors_of_a_file_go_when_nothing_imports_it_any_more() {
    for library in [".hidden/lib.fql", "node_modules/lib.fql", "lib.txt"] {
        let folder = Folder::with(&[(library, "fn f() = 1 + true;")]);
        let import = format!("import '{library}';");
        let mut client = Client::start(&folder);

        client.open("q.fql", &import);
        client.sees(library, &["type-mismatch"]);
        client.edit("q.fql", &[([0, 0, 0, 0], "# ")]);
        client.sees(library, &[]);

        client.edit("q.fql", &[([0, 0, 0, 2], "")]);
        client.sees(library, &["type-mismatch"]);
        client.close("q.fql");
        client.sees(library, &[]);

        folder.write("closed.fql", &import);
        client.sees(library, &["type-mismatch"]);
        std::fs::remove_file(folder.path("closed.fql")).unwrap();
        client.sees(library, &[]);

        folder.write("fql.toml", format!("schema = ['{library}']"));
        client.open("q.fql", "1;");
        client.sees(library, &["type-mismatch"]);
        folder.write("fql.toml", "");
        client.sees(library, &[]);
    }
}

#[test]
fn the_errors_of_a_project_elsewhere_go_with_its_last_open_file() {
    let folder = Folder::with(&[
        ("here/q.fql", ""),
        ("there/fql.toml", ""),
        ("there/open.fql", ""),
        ("there/wrong.fql", "1 + true;"),
    ]);
    let mut client = Client::uninitialized(&folder);
    client.ask("initialize", json!({"rootUri": client.uri("here"), "capabilities": {}}));
    client.notify("initialized", json!({}));

    client.open("there/open.fql", "");
    client.sees("there/wrong.fql", &["type-mismatch"]);
    client.close("there/open.fql");
    client.sees("there/wrong.fql", &[]);
}
