//! Cutting JSON into blocks of whole values, by looking only at its brackets and quotes.

use std::ops::Range;
use std::sync::Arc;

use fql_core::fault::{Code, Fault};
use fql_source::Error;

use crate::read::grid::{Block, count_lines};
use crate::read::input::{Text, unreadable};

const BLOCK_BYTES: usize = 128 << 10;
/// Cells have offsets of 32 bits.
const VALUE_BYTES: usize = 2 << 30;

/// What may come next, outside the values.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Expect {
    /// One value after another.
    Values,
    /// An array whose items are the values. A member's array ends the reading.
    Array {
        is_member: bool,
    },
    Items {
        is_member: bool,
    },
    End,
}

pub(super) struct Values {
    name: Arc<str>,
    /// `None` once it has ended or failed.
    text: Option<Text>,
    expect: Expect,
    rest: Vec<u8>,
    line: usize,
}

impl Values {
    pub fn new(name: Arc<str>, text: Text, line: usize, expect: Expect) -> Values {
        Values { name, text: Some(text), expect, rest: Vec::new(), line }
    }

    pub fn done(&self) -> f64 {
        self.text.as_ref().map_or(1.0, Text::done)
    }

    fn read(&mut self, mut text: Text) -> Result<(Block, Vec<Range<usize>>), Error> {
        let bytes = std::mem::take(&mut self.rest);
        let mut block = Block { name: self.name.clone(), bytes, first_line: self.line };
        let mut values = Vec::new();
        let mut at = 0;
        loop {
            let wanted = BLOCK_BYTES.max(block.bytes.len());
            let has_more = text.fill(&mut block.bytes, wanted);
            let has_more = has_more.map_err(|error| unreadable(&self.name, error))?;
            while let Some(&byte) = block.bytes.get(at) {
                match (self.expect, byte) {
                    (_, b' ' | b'\t' | b'\r' | b'\n' | b',') => {}
                    (Expect::Array { is_member }, _) => self.expect = Expect::Items { is_member },
                    (Expect::Items { is_member: true }, b']') => {
                        block.bytes.truncate(at);
                        return Ok((block, values));
                    }
                    (Expect::Items { .. }, b']') => self.expect = Expect::End,
                    (Expect::End, _) => {
                        let fault = Fault::new(Code::Data, "there is more after the array's end");
                        let hint = "`--format jsonl` reads each value as one row";
                        return Err(block.error(fault.hint(hint), at..at + 1));
                    }
                    _ => {
                        let rest = &block.bytes[at..];
                        let length = value_length(rest).or((!has_more).then_some(rest.len()));
                        let Some(length) = length else { break };
                        values.push(at..at + length);
                        at += length - 1;
                    }
                }

                at += 1;
            }

            if !has_more {
                if let Expect::Items { .. } = self.expect {
                    let end = block.bytes.trim_ascii_end().len();
                    let fault = Fault::new(Code::Data, "the file ends inside its array");
                    return Err(block.error(fault.hint("it may have been cut off"), end..end));
                }
                return Ok((block, values));
            }

            if let Some(last) = values.last() {
                self.rest = block.bytes.split_off(last.end);
                // What follows the last value is looked at again.
                if self.expect == Expect::End {
                    self.expect = Expect::Items { is_member: false };
                }
                (self.text, self.line) = (Some(text), self.line + count_lines(&block.bytes));
                return Ok((block, values));
            }

            if block.bytes.len() * 2 > VALUE_BYTES {
                let fault = Fault::new(Code::Limit, "this value goes on for more than a gigabyte");
                let hint = "write the rows as one array, or one on each line";
                return Err(block.error(fault.hint(hint), at..at + 1));
            }
        }
    }
}

impl Iterator for Values {
    type Item = Result<(Block, Vec<Range<usize>>), Error>;

    fn next(&mut self) -> Option<Self::Item> {
        self.text.take().map(|text| self.read(text))
    }
}

/// The length of the value that `bytes` starts with, if it ends in them. The parser finds mistakes.
fn value_length(bytes: &[u8]) -> Option<usize> {
    if !matches!(bytes[0], b'{' | b'[' | b'"') {
        return bytes[1..]
            .iter()
            .position(|byte| b" \t\r\n,]".contains(byte))
            .map(|end| end + 1);
    }

    let mut depth = 0_usize;
    let mut at = 0;
    loop {
        match bytes.get(at)? {
            b'"' => at = string_end(bytes, at)?,
            b'{' | b'[' => depth += 1,
            b'}' | b']' => depth -= 1,
            _ => {}
        }
        at += 1;
        if depth == 0 {
            return Some(at);
        }
    }
}

/// The position of the quote that closes the one at `at`, or of a line break that comes first.
pub(super) fn string_end(bytes: &[u8], mut at: usize) -> Option<usize> {
    loop {
        at += 1 + memchr::memchr3(b'"', b'\\', b'\n', bytes.get(at + 1..)?)?;
        if bytes[at] != b'\\' {
            return Some(at);
        }
        at += 1;
    }
}
