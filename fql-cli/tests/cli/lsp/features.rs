use serde_json::{Value, json};

use super::client::{Client, column, range};
use super::shop;

fn item(client: &mut Client, line: u32, character: u32, label: &str) -> Value {
    let list = client.ask_at("textDocument/completion", "q.fql", line, character);
    list["items"]
        .as_array()
        .unwrap()
        .iter()
        .find(|it| it["label"] == label)
        .unwrap()
        .clone()
}

#[test]
fn completions_have_types_documentation_and_edits() {
    let folder = shop();
    let snippets =
        json!({"textDocument": {"completion": {"completionItem": {"snippetSupport": true}}}});
    for (capabilities, step) in [(snippets, "filter($0)"), (json!({}), "filter")] {
        let mut client = Client::with(&folder, capabilities);
        client.open("q.fql", "orders(1).cid.na;\norders |> fi");
        let name = item(&mut client, 0, 16, "name");
        assert_eq!(name["detail"], "string");
        assert_eq!(name["documentation"]["value"], "As on the invoice.");
        assert_eq!(name["textEdit"], json!({"range": range([0, 14, 0, 16]), "newText": "name"}));
        assert_eq!(item(&mut client, 1, 12, "filter")["textEdit"]["newText"], step);
    }
}

#[test]
fn a_long_list_has_ranges_only_where_a_client_could_not_guess_them() {
    let folder = shop();
    let mut client = Client::start(&folder);
    let relations: String = (0..300).map(|n| format!("relation r{n}(id: int);")).collect();
    client.open("q.fql", &format!("{relations} relation `r x`(id: int);\ncount(r1);"));
    assert_eq!(item(&mut client, 1, 8, "r17")["textEdit"], Value::Null);
    assert_eq!(item(&mut client, 1, 8, "r x")["textEdit"]["newText"], "`r x`");
    assert_eq!(item(&mut client, 1, 7, "r17")["textEdit"]["range"], range([1, 6, 1, 8]));
}

#[test]
fn a_typed_character_opens_the_list_only_where_it_helps() {
    let folder = shop();
    let mut client = Client::start(&folder);
    let wanted = ["orders |> ", "db(\"", "orders(1)."];
    for text in wanted.into_iter().chain(["1 + ", "4 /", "\"text\"", "1..", "# so."]) {
        client.open("q.fql", text);
        let mut params = client.place("q.fql", 0, text.len() as u32);
        params["context"] = json!({"triggerKind": 2, "triggerCharacter": text[text.len() - 1..]});
        let list = client.ask("textDocument/completion", params);
        assert_eq!(list["items"] != json!([]), wanted.contains(&text), "{text}");
    }
}

#[test]
fn import_paths_come_from_the_disk() {
    let folder = shop();
    folder.write("q.fql", "");
    folder.write("lib/shapes.fql", "");
    folder.write("lib/notes.txt", "");
    let mut client = Client::start(&folder);
    client.open("q.fql", "import \"\";\nimport \"lib/sh");
    assert_eq!(client.completions("q.fql", 0, 8), ["lib/", "schema.fql"]);
    assert_eq!(client.completions("q.fql", 1, 14), ["shapes.fql"]);
    assert_eq!(item(&mut client, 1, 14, "shapes.fql")["textEdit"]["range"], range([1, 12, 1, 14]));
}

#[test]
fn names_lead_to_files_that_are_not_open() {
    let folder = shop();
    folder.write("other.fql", "\u{feff}customers |> select(.name);");
    let mut client = Client::start(&folder);
    client.open("q.fql", "customers(1).name + customers(2).name;");
    let hover = client.ask_at("textDocument/hover", "q.fql", 0, 14);
    assert_eq!(hover["contents"]["value"], "```fql\nname: string\n```\n\nAs on the invoice.");
    let definition = json!({"uri": client.uri("schema.fql"), "range": range([3, 2, 3, 6])});
    assert_eq!(client.ask_at("textDocument/definition", "q.fql", 0, 14), json!([definition]));
    let highlights = client.ask_at("textDocument/documentHighlight", "q.fql", 0, 14);
    assert_eq!(highlights[1], json!({"range": range([0, 33, 0, 37]), "kind": 2}));

    let mut params = client.place("q.fql", 0, 14);
    params["context"] = json!({"includeDeclaration": false});
    let references = client.ask("textDocument/references", params.clone());
    assert_eq!(
        column(&references, "uri"),
        ["q.fql", "q.fql", "other.fql"].map(|it| client.uri(it))
    );

    assert_eq!(client.ask("textDocument/prepareRename", params.clone())["placeholder"], "name");
    params["newName"] = json!("title");
    let changes = &client.ask("textDocument/rename", params.clone())["changes"];
    assert_eq!(column(&changes[client.uri("other.fql")], "newText"), ["name: ", "title"]);
    assert_eq!(changes[client.uri("other.fql")][1]["range"], range([0, 21, 0, 25]));
    params["newName"] = json!("age");
    assert_eq!(client.refused("textDocument/rename", params)["code"], -32803);

    let symbols = client.ask("workspace/symbol", json!({"query": "CUST"}));
    assert_eq!(column(&symbols, "name"), ["customers"]);
    assert_eq!(symbols[0]["location"]["uri"], client.uri("schema.fql"));
}

#[test]
fn a_quick_fix_names_its_diagnostic() {
    let folder = shop();
    let mut client = Client::start(&folder);
    client.open("q.fql", "custmers;");
    let diagnostics = client.sees("q.fql", &["unknown-name"])["diagnostics"].take();
    let params = json!({"range": range([0, 2, 0, 2]), "context": {"diagnostics": diagnostics}});
    let fix = &client.ask("textDocument/codeAction", client.about("q.fql", params))[0];
    assert_eq!(fix["diagnostics"], diagnostics);
    let edit = json!({"range": range([0, 0, 0, 8]), "newText": "customers"});
    assert_eq!(fix["edit"]["changes"][client.uri("q.fql")], json!([edit]));
}

#[test]
fn formatting_leaves_tidy_lines_and_broken_files_alone() {
    let folder = shop();
    let mut client = Client::start(&folder);
    let params = client.about("q.fql", json!({"options": {"tabSize": 2, "insertSpaces": true}}));
    let edit = json!([{"range": range([1, 0, 2, 0]), "newText": "2 + 3;\r\n"}]);
    for (text, edits) in [("1;\r\n2+3;\r\n4;\r\n", edit), ("1;\n", json!([])), ("(1+", Value::Null)]
    {
        client.open("q.fql", text);
        assert_eq!(client.ask("textDocument/formatting", params.clone()), edits);
    }
}

#[test]
fn a_document_has_tokens_hints_signatures_and_structure() {
    let folder = shop();
    let nested =
        json!({"textDocument": {"documentSymbol": {"hierarchicalDocumentSymbolSupport": true}}});
    let mut client = Client::with(&folder, nested);
    client.open("q.fql", "# é😀\norders\n  |> count;\ntake(orders, ");
    let whole = client.about("q.fql", json!({"range": range([0, 0, 2, 11])}));
    let tokens = client.ask("textDocument/semanticTokens/range", whole.clone());
    let expected = [[0, 0, 5, 9, 0], [1, 0, 6, 0, 0], [1, 2, 2, 12, 0], [0, 3, 5, 4, 4]];
    assert_eq!(tokens["data"], json!(expected.concat()));
    let hint = json!({"position": {"line": 2, "character": 10}, "label": ": int", "kind": 1});
    assert_eq!(client.ask("textDocument/inlayHint", whole), json!([hint]));
    let help = client.ask_at("textDocument/signatureHelp", "q.fql", 3, 13);
    assert_eq!(help["activeParameter"], 1);
    assert_eq!(help["signatures"][0]["parameters"].as_array().unwrap().len(), 2);

    let schema = client.about("schema.fql", json!({"positions": [{"line": 4, "character": 8}]}));
    let symbols = client.ask("textDocument/documentSymbol", schema.clone());
    assert_eq!(column(&symbols[0]["children"], "name"), ["cid", "name", "age"]);
    let folds = client.ask("textDocument/foldingRange", schema.clone());
    assert_eq!(folds, json!([{"startLine": 1, "endLine": 4}]));
    let selection = &client.ask("textDocument/selectionRange", schema)[0];
    assert_eq!(selection["range"], range([4, 7, 4, 10]));
    assert_eq!(selection["parent"]["range"], range([1, 32, 5, 1]));
}
