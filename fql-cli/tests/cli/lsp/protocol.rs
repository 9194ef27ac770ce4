use serde_json::{Value, json};

use super::client::{Client, range};
use super::shop;
use crate::Folder;

#[test]
fn positions_are_utf16_whatever_the_line_breaks_and_the_name() {
    let folder = shop();
    let mut client = Client::start(&folder);
    let name = "d%C3%A9j%C3%A0%20vu%20%231%25.fql";
    client.open(name, "\u{feff}\"😀\";\r\n\"é😀\" + customers(1).nme;\r\n");
    let found = client.sees(name, &["unknown-attribute"]);
    assert_eq!(found["diagnostics"][0]["range"], range([1, 21, 1, 24]));
    client.edit(name, &[([0, 5, 1, 0], " + "), ([0, 30, 0, 30], "a")]);
    client.sees(name, &[]);
}

#[test]
fn a_burst_of_edits_ends_with_the_last_version_and_answers_each_request_in_turn() {
    let folder = shop();
    let mut client = Client::start(&folder);
    client.open("q.fql", "");
    let text = "orders |> filter(.cid.age > 1) |> select(.cid.nam);";
    let mut version = 0;
    let mut asked = Vec::new();
    for (column, character) in (0..).zip(text.chars()) {
        version = client.edit("q.fql", &[([0, column, 0, column], &character.to_string())]);
        if character == '.' {
            asked
                .push(client.post("textDocument/completion", client.place("q.fql", 0, column + 1)));
        }
    }

    let last = client.wait_for(|message| message["params"]["version"] == version);
    assert_eq!(last["params"]["diagnostics"][0]["range"], range([0, 46, 0, 49]));
    let lasts = asked
        .into_iter()
        .map(|id| client.response(id)["result"]["items"][2]["label"].take());
    assert_eq!(lasts.collect::<Vec<_>>(), ["total", "age", "total", "age"]);
}

#[test]
fn a_request_can_be_cancelled() {
    let folder = shop();
    let mut client = Client::start(&folder);
    client.open("q.fql", &"customers |> filter(.age > 1);\n".repeat(20_000));
    let id = client.post("textDocument/semanticTokens/full", client.about("q.fql", json!({})));
    client.notify("$/cancelRequest", json!({"id": id}));
    assert_eq!(client.response(id)["error"]["code"], -32800);
    client.edit("q.fql", &[([0, 0, 20_000, 0], "1 + true")]);
    client.sees("q.fql", &["type-mismatch"]);
}

#[test]
fn odd_messages_do_not_end_the_server() {
    let folder = shop();
    let mut client = Client::uninitialized(&folder);
    assert_eq!(client.refused("textDocument/hover", client.place("q.fql", 0, 0))["code"], -32002);
    let capabilities = json!({"workspace": {"configuration": "new"}, "window": null});
    let params =
        json!({"rootUri": null, "initializationOptions": null, "capabilities": capabilities});
    assert_eq!(client.ask("initialize", params)["serverInfo"]["name"], "fql");
    client.notify("workspace/didChangeConfiguration", json!({"settings": null}));
    client.notify("$/unheard", json!({}));
    client.send(r#"{"jsonrpc": "2.0", "id": 99, "result": null}"#);
    client.send("{not json");
    client.wait_for(|message| message["error"]["code"] == -32700);
    assert_eq!(client.refused("fql/unheard", json!({}))["code"], -32601);
    assert_eq!(client.refused("$/unheard", json!({}))["code"], -32601);
    assert_eq!(client.refused("fql/plan", json!({"textDocument": 1}))["code"], -32602);
    client.edit("unopened.fql", &[([0, 0, 0, 0], "x")]);
    assert_eq!(client.ask_at("textDocument/hover", "unopened.fql", 7, 7), Value::Null);

    let document = r#"{"uri": "untitled:1", "languageId": "fql", "version": 1, "text": "'\ud83d \ud83d\ude00' + x"}"#;
    client.send(&format!(
        r#"{{"jsonrpc": "2.0", "method": "textDocument/didOpen", "params": {{"textDocument": {document}}}}}"#
    ));
    let found = client.sees("untitled:1", &["unknown-name"]);
    assert_eq!(found["diagnostics"][0]["range"], range([0, 9, 0, 10]));
}

#[test]
fn the_status_says_whether_shutdown_came_before_the_end() {
    let folder = Folder::with(&[]);
    for (shuts_down, exits, status) in [(true, true, 0), (false, true, 1), (true, false, 0)] {
        let mut client = Client::start(&folder);
        if shuts_down {
            assert_eq!(client.ask("shutdown", Value::Null), Value::Null);
            assert_eq!(client.refused("fql/schema", json!({}))["code"], -32600);
        }
        if exits {
            client.notify("exit", Value::Null);
        }
        // Waiting would close the input, which must not be what ends it.
        let _input = client.server.stdin.take().filter(|_| exits);
        assert_eq!(client.server.wait().unwrap().code(), Some(status));
    }
}

#[test]
fn a_client_gets_only_the_forms_that_it_knows() {
    let folder = shop();
    let old = json!({"completionItem": {"documentationFormat": ["plaintext"]}});
    let new = json!({"completionItemKind": {"valueSet": [21]}});
    for (completion, kind, is_plain) in [(old, 6, true), (new, 21, false)] {
        let mut client = Client::with(&folder, json!({"textDocument": {"completion": completion}}));
        client.open("q.fql", "param p: int = 1;\n$p |> ");
        assert_eq!(
            client.ask_at("textDocument/completion", "q.fql", 1, 1)["items"][0]["kind"],
            kind
        );
        let steps = client.ask_at("textDocument/completion", "q.fql", 1, 6);
        assert_eq!(steps["items"][0]["documentation"].is_string(), is_plain);
    }
}
