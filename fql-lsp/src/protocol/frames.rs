//! Messages as bytes.

use std::io::{BufRead, Read, Write};
use std::sync::{Arc, Mutex, PoisonError};

use serde::Serialize;
use serde_json::{Value, json};

/// Where every thread writes its messages.
#[derive(Clone)]
pub struct Output(Arc<Mutex<dyn Write + Send>>);

impl Output {
    pub fn new(writer: impl Write + Send + 'static) -> Output {
        Output(Arc::new(Mutex::new(writer)))
    }

    pub fn send(&self, message: &impl Serialize) {
        let Ok(body) = serde_json::to_string(message) else {
            return;
        };
        let frame = format!("Content-Length: {}\r\n\r\n{body}", body.len());
        let mut writer = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        // A client that has gone closes the input too, which ends the server.
        let _ = writer.write_all(frame.as_bytes()).and_then(|()| writer.flush());
    }

    pub fn notify(&self, method: &str, params: impl Serialize) {
        self.send(&json!({"jsonrpc": "2.0", "method": method, "params": params}));
    }
}

/// The next message's body, or nothing at the end of the input.
pub fn read(input: &mut impl BufRead) -> Option<Vec<u8>> {
    let mut length: Option<u64> = None;
    loop {
        let mut line = Vec::new();
        input.read_until(b'\n', &mut line).ok().filter(|read| *read > 0)?;
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        // After a wrong length, the rest of that message stands before the next header.
        if let Some((_, value)) = line.rsplit_once("content-length:") {
            length = value.trim().parse().ok();
        } else if let Some(length) = length.filter(|_| line.trim().is_empty()) {
            let mut body = Vec::new();
            input.take(length).read_to_end(&mut body).ok()?;
            return Some(body);
        }
    }
}

pub fn parse(body: &[u8]) -> Option<Value> {
    let mended = || serde_json::from_str(&without_lone_surrogates(&String::from_utf8_lossy(body)));
    serde_json::from_slice(body).or_else(|_| mended()).ok()
}

/// An editor's text can hold half of a surrogate pair. U+FFFD in its place keeps the columns.
fn without_lone_surrogates(mut json: &str) -> String {
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    let mut mended = String::with_capacity(json.len());
    while let Some(at) = json.find('\\') {
        let (before, escape) = json.split_at(at);
        let (length, replacement) = match (unit(escape), escape.get(6..).and_then(unit)) {
            (Some(0xd800..0xdc00), Some(0xdc00..0xe000)) => (12, None),
            (Some(0xd800..0xe000), _) => (6, Some("\u{fffd}")),
            _ => (escape.ceil_char_boundary(2), None),
        };
        mended.extend([before, replacement.unwrap_or(&escape[..length])]);
        json = &escape[length..];
    }
    mended + json
}
