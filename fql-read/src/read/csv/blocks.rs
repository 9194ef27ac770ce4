//! Cutting a file into blocks of whole records, by looking only at its quotes.

use std::ops::Range;
use std::sync::Arc;

use fql_core::fault::{Code, Fault};
use fql_source::Error;
use memchr::{memchr_iter, memrchr2};

use super::Dialect;
use super::records::{ends_field, follows_backslash};
use crate::read::grid::{Block, count_lines};
use crate::read::input::{Text, unreadable};

/// A block and its fields stay in a core's cache while each of its columns is typed.
const BLOCK_BYTES: usize = 128 << 10;
/// No row may be this large, so a quote that is left open can't pull the whole file into memory.
const RECORD_BYTES: usize = 128 << 20;

pub(super) struct Blocks {
    name: Arc<str>,
    /// `None` once it has ended or failed.
    text: Option<Text>,
    dialect: Dialect,
    /// The start of the record that the last block left unfinished.
    rest: Vec<u8>,
    line: usize,
    block_bytes: usize,
}

impl Blocks {
    pub fn new(name: Arc<str>, text: Text, line: usize, dialect: Dialect) -> Blocks {
        Blocks { name, text: Some(text), dialect, rest: Vec::new(), line, block_bytes: BLOCK_BYTES }
    }

    pub fn has_ended(&self) -> bool {
        self.text.is_none()
    }

    pub fn done(&self) -> f64 {
        self.text.as_ref().map_or(1.0, Text::done)
    }

    fn block(&mut self, bytes: Vec<u8>) -> Block {
        let first_line = self.line;
        self.line += count_lines(&bytes);
        Block { name: self.name.clone(), bytes, first_line }
    }
}

impl Iterator for Blocks {
    type Item = Result<Block, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut text = self.text.take()?;
        let mut bytes = std::mem::take(&mut self.rest);
        while bytes.len() < RECORD_BYTES {
            // Doubling keeps the work on a long record linear.
            let wanted = self.block_bytes.max(bytes.len());
            match text.fill(&mut bytes, wanted) {
                Err(error) => return Some(Err(unreadable(&self.name, error).into())),
                Ok(false) => return Some(Ok(self.block(bytes))),
                Ok(true) => {}
            }
            if let Some(end) = last_record_end(&bytes, self.dialect) {
                (self.text, self.rest) = (Some(text), bytes.split_off(end));
                return Some(Ok(self.block(bytes)));
            }
        }

        let message = format!("this row goes on for more than {} MB", RECORD_BYTES >> 20);
        let fault = Fault::new(Code::Limit, message).hint("look for a quote that is never closed");
        Some(Err(self.block(bytes).error(fault, 0..1)))
    }
}

/// The end of the last line break outside quotes. `bytes` starts with a record.
fn last_record_end(bytes: &[u8], dialect: Dialect) -> Option<usize> {
    // A last CR may be half of a CRLF.
    let bytes = bytes.strip_suffix(b"\r").unwrap_or(bytes);
    let mut quoted: Vec<Range<usize>> = Vec::new();
    let mut is_inside = false;
    let is_padding = |byte: u8| dialect.is_padded && byte == b' ' && byte != dialect.delimiter;
    for at in memchr_iter(dialect.quote, bytes) {
        let before = || bytes[..at].iter().rfind(|byte| !is_padding(**byte));
        let opens = || before().is_none_or(|&byte| ends_field(byte, dialect.delimiter));
        match quoted.last_mut() {
            Some(_) if is_inside && dialect.has_backslashes && follows_backslash(bytes, at) => {}
            Some(open) if is_inside => (open.end, is_inside) = (at + 1, false),
            // The second of a doubled quote.
            Some(closed) if closed.end == at => (closed.end, is_inside) = (bytes.len(), true),
            _ if opens() => {
                quoted.push(at..bytes.len());
                is_inside = true;
            }
            _ => {}
        }
    }

    let mut end = bytes.len();
    loop {
        let inside = quoted.pop();
        let start = inside.as_ref().map_or(0, |inside| inside.end);
        if let Some(at) = memrchr2(b'\n', b'\r', &bytes[start..end]) {
            return Some(start + at + 1);
        }
        end = inside?.start;
    }
}

#[cfg(test)]
mod tests {
    use super::super::QUOTE;
    use super::super::records::Records;
    use super::*;

    /// Each record's line and fields, up to the line of the first mistake.
    fn read(text: &str, dialect: Dialect, block_bytes: usize) -> Vec<(usize, Vec<Option<String>>)> {
        let blocks = Blocks::new("test".into(), Text::of(text), 1, dialect);
        let mut found = Vec::new();
        for block in (Blocks { block_bytes, ..blocks }).map(Result::unwrap) {
            let text = str::from_utf8(&block.bytes).unwrap();
            let mut records = Records::new(text, dialect);
            while records.at < text.len() {
                let line = block.first_line + count_lines(&block.bytes[..records.at]);
                let mut cells = Vec::new();
                if records.read(&mut cells).is_err() {
                    found.push((line, Vec::new()));
                    return found;
                }
                let fields = cells.iter().map(|it| it.field(text).map(|it| it.text.into()));
                found.push((line, fields.collect()));
            }
        }
        found
    }

    proptest::proptest! {
        #[test]
        fn the_size_of_blocks_changes_nothing(
            text in "(a|é| |,|,|\n|\r\n|\r|\"|\"\"|, ?\"x\n,y\",|\\\\|a long stretch){0,30}",
            is_padded: bool,
            has_backslashes: bool,
            block_bytes in 1..20_usize,
        ) {
            let dialect = Dialect { delimiter: b',', quote: QUOTE, is_padded, has_backslashes };
            assert_eq!(read(&text, dialect, block_bytes), read(&text, dialect, BLOCK_BYTES));
        }
    }
}
