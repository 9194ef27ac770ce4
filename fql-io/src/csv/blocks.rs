//! Cutting a file into blocks of whole records, by looking only at its quotes.

use std::io::Read;
use std::ops::Range;
use std::sync::Arc;

use fql_core::diagnostic::Location;
use fql_core::fault::{Code, Fault};
use fql_engine::Error;
use fql_engine::import::error_at;
use memchr::{memchr_iter, memchr2, memrchr2};

use super::{DELIMITER, QUOTE};
use crate::input::unreadable;

/// A block and its fields stay in a core's cache while each of its columns is typed.
const BLOCK_BYTES: usize = 128 << 10;
/// No row may be this large, so a quote that is left open can't pull the whole file into memory.
const RECORD_BYTES: usize = 128 << 20;
/// The most of a line that an error shows from its place on.
const CONTEXT_BYTES: usize = 1000;

pub(super) struct Block {
    pub name: Arc<str>,
    pub bytes: Vec<u8>,
    /// Where its records begin, which is after the header in the first block.
    pub start: usize,
    first_line: usize,
}

pub(super) struct Blocks {
    pub name: Arc<str>,
    /// `None` once it has ended or failed.
    reader: Option<Box<dyn Read>>,
    /// The start of the record that the last block left unfinished.
    rest: Vec<u8>,
    line: usize,
    block_bytes: usize,
}

impl Blocks {
    pub fn new(name: Arc<str>, reader: Box<dyn Read>) -> Blocks {
        Blocks { name, reader: Some(reader), rest: Vec::new(), line: 1, block_bytes: BLOCK_BYTES }
    }

    fn block(&mut self, bytes: Vec<u8>) -> Block {
        let first_line = self.line;
        self.line += count_lines(&bytes);
        Block { name: self.name.clone(), bytes, start: 0, first_line }
    }
}

impl Iterator for Blocks {
    type Item = Result<Block, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let (mut reader, mut bytes) = (self.reader.take()?, std::mem::take(&mut self.rest));
        while bytes.len() < RECORD_BYTES {
            // Doubling keeps the work on a long record linear.
            let wanted = self.block_bytes.max(bytes.len());
            bytes.reserve_exact(wanted);
            match reader.by_ref().take(wanted as u64).read_to_end(&mut bytes) {
                Err(error) => return Some(Err(unreadable(&self.name, error).into())),
                Ok(read) if read < wanted => return Some(Ok(self.block(bytes))),
                Ok(_) => {}
            }
            if let Some(end) = last_record_end(&bytes) {
                (self.reader, self.rest) = (Some(reader), bytes.split_off(end));
                return Some(Ok(self.block(bytes)));
            }
        }
        let message = format!("this row goes on for more than {} MB", RECORD_BYTES >> 20);
        let fault = Fault::new(Code::Limit, message).hint("look for a quote that is never closed");
        Some(Err(error_at(fault, self.block(bytes).location(0..1), None).into()))
    }
}

/// The end of the last line break outside quotes. `bytes` starts with a record.
fn last_record_end(bytes: &[u8]) -> Option<usize> {
    // A last CR may be half of a CRLF.
    let bytes = bytes.strip_suffix(b"\r").unwrap_or(bytes);
    let mut quoted: Vec<Range<usize>> = Vec::new();
    let mut is_inside = false;
    for at in memchr_iter(QUOTE, bytes) {
        let opens = || at == 0 || matches!(bytes[at - 1], DELIMITER | b'\n' | b'\r');
        match quoted.last_mut() {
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

/// LF, CRLF and a lone CR each end one line.
fn count_lines(bytes: &[u8]) -> usize {
    let lone = memchr_iter(b'\r', bytes).filter(|at| bytes.get(at + 1) != Some(&b'\n'));
    memchr_iter(b'\n', bytes).count() + lone.count()
}

impl Block {
    /// The place of some bytes, within the line on which they start.
    pub fn location(&self, range: Range<usize>) -> Location {
        let (before, after) = self.bytes.split_at(range.start);
        let line_start = memrchr2(b'\n', b'\r', before).map_or(0, |at| at + 1);
        let after = &after[..memchr2(b'\n', b'\r', after).unwrap_or(after.len())];
        let after = &after[..after.len().min(CONTEXT_BYTES)];
        let (marked, after) = after.split_at(range.len().min(after.len()));
        let [before, marked, after] =
            [&before[line_start..], marked, after].map(String::from_utf8_lossy);
        Location {
            file: None,
            name: self.name.clone(),
            range: before.len()..before.len() + marked.len(),
            text: [before, marked, after].concat().into(),
            first_line: self.first_line + count_lines(&self.bytes[..line_start]),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use super::super::records::Records;
    use super::*;

    /// Each record's line and fields, up to the line of the first mistake.
    fn read(text: &str, block_bytes: usize) -> Vec<(usize, Vec<Option<String>>)> {
        let blocks = Blocks::new("test".into(), Box::new(Cursor::new(text.to_owned())));
        let mut found = Vec::new();
        for block in (Blocks { block_bytes, ..blocks }).map(Result::unwrap) {
            let text = str::from_utf8(&block.bytes).unwrap();
            let mut records = Records::new(text, 0);
            loop {
                let mut fields = Vec::new();
                match records.read(&mut fields) {
                    Ok(false) => break,
                    Ok(true) => found.push((
                        block.location(fields[0].range()).first_line,
                        fields.iter().map(|field| field.text(text).map(String::from)).collect(),
                    )),
                    Err((range, _)) => {
                        found.push((block.location(range).first_line, Vec::new()));
                        return found;
                    }
                }
            }
        }
        found
    }

    proptest::proptest! {
        #[test]
        fn the_size_of_blocks_changes_nothing(
            text in "(a|é|,|,|\n|\r\n|\r|\"|\"\"|,\"x\n,y\",|a long stretch){0,30}",
            block_bytes in 1..20_usize,
        ) {
            assert_eq!(read(&text, block_bytes), read(&text, BLOCK_BYTES));
        }
    }
}
