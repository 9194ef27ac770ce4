//! A small editor.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::Child;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use serde_json::{Value, json};

use crate::Folder;

/// Only a test that is failing waits this long.
const PATIENCE: Duration = Duration::from_secs(60);

pub struct Client {
    pub server: Child,
    root: String,
    incoming: Receiver<Value>,
    pub unread: VecDeque<Value>,
    /// Serves for requests and versions alike.
    counter: u64,
}

impl Client {
    pub fn start(folder: &Folder) -> Client {
        Client::with(folder, json!({}))
    }

    pub fn with(folder: &Folder, capabilities: Value) -> Client {
        let mut client = Client::uninitialized(folder);
        let options = json!({"notifyChanges": true});
        let params = json!({"rootUri": client.root, "capabilities": capabilities, "initializationOptions": options});
        client.ask("initialize", params);
        client.notify("initialized", json!({}));
        client
    }

    pub fn uninitialized(folder: &Folder) -> Client {
        let mut server = folder.command(&["lsp", "--stdio"]).spawn().unwrap();
        let mut output = BufReader::new(server.stdout.take().unwrap());
        let (sender, incoming) = mpsc::channel();
        std::thread::spawn(move || {
            let mut header = String::new();
            while output.read_line(&mut header).unwrap() > 0 {
                let length = header.trim().strip_prefix("Content-Length: ").unwrap();
                let mut body = vec![0; 2 + length.parse::<usize>().unwrap()];
                output.read_exact(&mut body).unwrap();
                let _ = sender.send(serde_json::from_slice(&body).unwrap());
                header.clear();
            }
        });
        let root = format!("file://{}", folder.path("").display());
        Client { server, root, incoming, unread: VecDeque::new(), counter: 0 }
    }

    /// The address of a file in the folder, or one with a scheme as it is.
    pub fn uri(&self, name: &str) -> String {
        if name.contains(':') {
            name.to_owned()
        } else {
            format!("{}{name}", self.root)
        }
    }

    pub fn send(&mut self, body: &str) {
        let frame = format!("Content-Length: {}\r\n\r\n{body}", body.len());
        self.server
            .stdin
            .as_mut()
            .unwrap()
            .write_all(frame.as_bytes())
            .unwrap();
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(&json!({"jsonrpc": "2.0", "method": method, "params": params}).to_string());
    }

    /// Sends a request, and gives its id.
    pub fn post(&mut self, method: &str, params: Value) -> u64 {
        self.counter += 1;
        let id = self.counter;
        self.send(
            &json!({"jsonrpc": "2.0", "id": id, "method": method, "params": params}).to_string(),
        );
        id
    }

    /// Takes the first message that fits.
    #[track_caller]
    pub fn wait_for(&mut self, fits: impl Fn(&Value) -> bool) -> Value {
        loop {
            if let Some(position) = self.unread.iter().position(&fits) {
                return self.unread.remove(position).unwrap();
            }
            match self.incoming.recv_timeout(PATIENCE) {
                Ok(message) => self.unread.push_back(message),
                Err(error) => panic!("{error}, after {:#?}", self.unread),
            }
        }
    }

    #[track_caller]
    pub fn response(&mut self, id: u64) -> Value {
        self.wait_for(|message| message["id"] == id && message["method"].is_null())
    }

    #[track_caller]
    pub fn ask(&mut self, method: &str, params: Value) -> Value {
        let id = self.post(method, params);
        let response = self.response(id);
        assert!(response["error"].is_null(), "{response}");
        response["result"].clone()
    }

    #[track_caller]
    pub fn refused(&mut self, method: &str, params: Value) -> Value {
        let id = self.post(method, params);
        self.response(id)["error"].clone()
    }

    /// Parameters that name a document, with further ones.
    pub fn about(&self, name: &str, mut more: Value) -> Value {
        more["textDocument"] = json!({"uri": self.uri(name)});
        more
    }

    pub fn place(&self, name: &str, line: u32, character: u32) -> Value {
        self.about(name, json!({"position": {"line": line, "character": character}}))
    }

    #[track_caller]
    pub fn ask_at(&mut self, method: &str, name: &str, line: u32, character: u32) -> Value {
        self.ask(method, self.place(name, line, character))
    }

    pub fn open(&mut self, name: &str, text: &str) {
        let document =
            json!({"uri": self.uri(name), "languageId": "fql", "version": 0, "text": text});
        self.notify("textDocument/didOpen", json!({"textDocument": document}));
    }

    pub fn close(&mut self, name: &str) {
        self.notify("textDocument/didClose", self.about(name, json!({})));
    }

    /// Replaces parts of the text, one after the other, and gives the new version.
    pub fn edit(&mut self, name: &str, edits: &[([u32; 4], &str)]) -> u64 {
        self.counter += 1;
        let changes: Vec<Value> = edits
            .iter()
            .map(|(at, text)| json!({"range": range(*at), "text": text}))
            .collect();
        let document = json!({"uri": self.uri(name), "version": self.counter});
        let params = json!({"textDocument": document, "contentChanges": changes});
        self.notify("textDocument/didChange", params);
        self.counter
    }

    /// Waits until a file's diagnostics have these codes, and gives the notification's parameters.
    #[track_caller]
    pub fn sees(&mut self, name: &str, codes: &[&str]) -> Value {
        let uri = self.uri(name);
        loop {
            let params = self.wait_for(|it| it["params"]["uri"] == uri)["params"].take();
            if column(&params["diagnostics"], "code") == codes {
                return params;
            }
        }
    }

    #[track_caller]
    pub fn completions(&mut self, name: &str, line: u32, character: u32) -> Vec<String> {
        column(&self.ask_at("textDocument/completion", name, line, character)["items"], "label")
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}

pub fn range([line, from, last_line, to]: [u32; 4]) -> Value {
    json!({"start": {"line": line, "character": from}, "end": {"line": last_line, "character": to}})
}

/// One text field of each object in a list.
#[track_caller]
pub fn column(list: &Value, field: &str) -> Vec<String> {
    list.as_array()
        .unwrap()
        .iter()
        .map(|it| it[field].as_str().unwrap().to_owned())
        .collect()
}
