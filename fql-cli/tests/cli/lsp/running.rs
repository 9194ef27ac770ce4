use serde_json::{Value, json};

use super::client::{Client, column, range};
use super::shop;
use crate::Folder;

const PROGRAM: &str = "\
param least: int;
param unrelated: string = \"x\";
add(customers, {name: $unrelated, age: 50});
let old = customers |> filter(.age > $least);

old |> count;
";

#[test]
fn one_statement_runs_without_the_writes_before_it() {
    let folder = shop();
    folder
        .fql(&["run", "-e", "customers(1) := {name: 'Ann', age: 60};"])
        .ok();
    let mut client = Client::start(&folder);
    client.open("q.fql", PROGRAM);
    let statements = client.ask("fql/statements", client.about("q.fql", json!({})));
    assert_eq!(column(&statements, "kind"), ["write", "binding", "query"]);
    assert_eq!(statements[2]["range"], range([5, 0, 5, 13]));

    let runnable = client.ask_at("fql/runnable", "q.fql", 5, 3);
    assert_eq!(runnable["params"], json!([{"name": "least", "type": "int", "required": true}]));
    assert_eq!(runnable["writes"], false);
    assert_eq!(runnable["database"], json!(folder.path("db").canonicalize().unwrap()));
    let args = ["run", "--format", "json", "--param", "least=40", "-"];
    assert_eq!(folder.piped(&args, runnable["text"].as_str().unwrap()).ok(), "1\n");

    let whole = client.ask("fql/runnable", client.about("q.fql", json!({})));
    assert_eq!((&whole["text"], &whole["writes"]), (&json!(PROGRAM), &json!(true)));
    assert_eq!(column(&whole["params"], "name"), ["least", "unrelated"]);
    assert_eq!(client.ask_at("fql/runnable", "q.fql", 4, 0), Value::Null);
}

/// Runs an answer to `fql/runnable` as the manual says.
#[track_caller]
fn run(folder: &Folder, runnable: &Value) -> String {
    folder
        .piped(&["run", "--format", "json", "-"], runnable["text"].as_str().unwrap())
        .ok()
}

#[test]
fn a_read_stores_no_declaration_from_anywhere() {
    let folder = shop();
    folder.write("lib.fql", "relation imported(k: int);");
    let mut client = Client::start(&folder);
    let text = "import 'lib.fql';\nrelation draft(k: int);\nview v = 2;\n\
                count(draft) + count(imported) + count(orders) + v;";
    client.open("q.fql", text);
    let runnable = client.ask_at("fql/runnable", "q.fql", 3, 0);
    assert_eq!(runnable["writes"], false);
    assert_eq!(run(&folder, &runnable), "2\n");
    assert!(!folder.path("db").exists());

    folder.fql(&["run", "-e", "view v = 1;"]).ok();
    folder.write("schema.fql", format!("{}relation later(k: int);", super::SCHEMA));
    let stored = folder.fql(&["dump"]).ok();
    assert_eq!(run(&folder, &runnable), "2\n");
    assert_eq!(folder.fql(&["dump"]).ok(), stored);
}

#[test]
fn a_file_writes_while_it_has_something_to_store() {
    let folder = shop();
    let mut client = Client::start(&folder);
    client.open("q.fql", "view v = 1; v;");
    let whole = client.about("q.fql", json!({}));
    let runnable = client.ask("fql/runnable", whole.clone());
    assert_eq!(runnable["writes"], true);

    run(&folder, &runnable);
    client.wait_for(|message| message["method"] == "fql/changed");
    while client.ask("fql/runnable", whole.clone())["writes"] == true {
        client.wait_for(|message| message["method"] == "fql/changed");
    }
    assert_eq!(folder.json("v"), "1");
}

#[test]
fn a_selection_is_never_widened() {
    let folder = shop();
    folder.json("customers(1) := {name: 'Ann', age: 60}");
    let mut client = Client::start(&folder);
    client.open("q.fql", "customers\n  |> filter(.name != '😀') |> take(0)\n  |> delete;");

    let selection = client.about("q.fql", json!({"range": range([0, 0, 1, 26])}));
    let runnable = client.ask("fql/runnable", selection);
    assert_eq!(runnable["writes"], false);
    assert_eq!(run(&folder, &runnable), "[{\"cid\": 1, \"name\": \"Ann\", \"age\": 60}]\n");

    let ranges = [range([0, 0, 0, 9]), range([2, 2, 2, 12])];
    let error = client.refused("fql/runnable", client.about("q.fql", json!({"ranges": ranges})));
    assert!(error.to_string().contains("lacks its input"), "{error}");
}

#[test]
fn the_plan_is_the_one_that_explain_prints() {
    let folder = shop();
    let query = "customers |> filter(.age > 40) |> select(.name);";
    let mut client = Client::start(&folder);
    client.open("q.fql", &format!("{query}\n\ncustomers |> filter(.agee);"));
    let plan = client.ask_at("fql/plan", "q.fql", 0, 5);
    assert_eq!((&plan["type"], &plan["error"]), (&json!("[{name: string}]"), &Value::Null));
    assert!(!plan["steps"].to_string().contains("\"rows\""), "{plan}");

    folder.write("customers.csv", "cid,name,age\n1,Ann,60\n2,Bo,30\n3,Cy,20\n");
    folder.fql(&["run", "schema.fql"]).ok();
    folder.fql(&["import", "customers.csv"]).ok();
    let explained = folder.fql(&["explain", "-e", query]).ok();
    let plan = loop {
        client.wait_for(|message| message["method"] == "fql/changed");
        let plan = client.ask_at("fql/plan", "q.fql", 0, 5);
        if explained.ends_with(plan["text"].as_str().unwrap()) {
            break plan;
        }
    };
    assert!(plan["steps"].to_string().contains("\"rows\""), "{plan}");

    assert_eq!(client.ask_at("fql/plan", "q.fql", 1, 0), Value::Null);
    let broken = client.ask_at("fql/plan", "q.fql", 2, 0);
    assert!(broken["error"].as_str().unwrap().contains("`agee`"), "{broken}");
    assert_eq!(broken["steps"], json!([]));
}

#[test]
fn the_schema_has_the_shared_domains() {
    let folder = shop();
    folder
        .fql(&["run", "-e", "relation likes(who: customers, what: orders);"])
        .ok();
    let mut client = Client::start(&folder);
    let entries = &client.ask("fql/schema", json!({}))["entries"];
    assert_eq!(column(entries, "name"), ["customers", "orders", "likes"]);
    assert_eq!(entries[0]["doc"], "Those who buy.");
    assert_eq!(entries[1]["references"], json!([{"attributes": ["cid"], "target": "customers"}]));
    let location = json!({"uri": client.uri("schema.fql"), "range": range([6, 30, 6, 33])});
    let cid = json!({
        "name": "cid", "type": "customers", "key": false, "optional": false, "computed": false,
        "domain": "customers", "doc": null, "location": location,
    });
    assert_eq!(entries[1]["attributes"][1], cid);
    assert_eq!(entries[2]["location"], Value::Null);
    assert_eq!(column(&entries[2]["references"], "target"), ["customers", "orders"]);
}
