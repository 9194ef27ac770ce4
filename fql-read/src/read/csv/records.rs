//! Splitting text into records and fields.

use std::ops::Range;

use fql_core::fault::{Code, Fault};

use super::Dialect;
use crate::read::grid::{Cell, Kind};

pub(super) type Malformed = (Range<usize>, Fault);

const QUOTING: &str = "a quoted field ends with `\"`, and a quote inside it is written `\"\"`\n\
                       `--backslash-escapes` reads `\\\"` as one, and `--no-quotes` takes every quote as text";

pub(super) struct Records<'a> {
    bytes: &'a [u8],
    dialect: Dialect,
    pub at: usize,
    /// Whether a quoted field has had a line break in it.
    pub has_joined_lines: std::cell::Cell<bool>,
}

impl Records<'_> {
    pub fn new(text: &str, dialect: Dialect) -> Records<'_> {
        Records { bytes: text.as_bytes(), dialect, at: 0, has_joined_lines: false.into() }
    }

    /// Appends the next record's cells, of which there is at least one. At the end it gives false.
    #[inline]
    pub fn read(&mut self, cells: &mut Vec<Cell>) -> Result<bool, Malformed> {
        let bytes = self.bytes;
        let Dialect { delimiter, quote, is_padded, .. } = self.dialect;
        let mut start = self.at;
        if start >= bytes.len() {
            return Ok(false);
        }

        loop {
            let (cell, end) = match bytes.get(start) {
                Some(&first) if first == quote => self.quoted(start)?,
                Some(&first) if first == b' ' || is_padded => self.spaced(start)?,
                _ => {
                    let end = unquoted(bytes, start, delimiter);
                    (
                        Cell::new(start..end, if start < end { Kind::Plain } else { Kind::Absent }),
                        end,
                    )
                }
            };

            cells.push(cell);
            if bytes.get(end) != Some(&delimiter) {
                self.at = end + if bytes[end..].starts_with(b"\r\n") { 2 } else { 1 };
                return Ok(true);
            }
            start = end + 1;
        }
    }

    fn after_spaces(&self, at: usize) -> usize {
        let is_space = |byte: &&u8| **byte == b' ' && self.dialect.delimiter != b' ';
        at + self.bytes[at..].iter().take_while(is_space).count()
    }

    /// A field that may have spaces around it, and its end.
    fn spaced(&self, start: usize) -> Result<(Cell, usize), Malformed> {
        let first = self.after_spaces(start);
        let end = unquoted(self.bytes, start, self.dialect.delimiter);
        let is_quoted = self.bytes.get(first) == Some(&self.dialect.quote);
        let range = match (self.dialect.is_padded, is_quoted) {
            (true, true) => return self.quoted(first),
            (true, false) => first..first + self.bytes[first..end].trim_ascii_end().len(),
            (false, true) => {
                let message = "there is a space before this field's opening quote";
                let hint = "remove the space, or move it inside the quotes\n\
                            `--no-quotes` takes every quote as text";
                return Err((start..end, Fault::new(Code::Data, message).hint(hint)));
            }
            (false, false) => start..end,
        };
        let kind = if range.is_empty() { Kind::Absent } else { Kind::Plain };
        Ok((Cell::new(range, kind), end))
    }

    fn quoted(&self, start: usize) -> Result<(Cell, usize), Malformed> {
        let bytes = self.bytes;
        let Dialect { quote, has_backslashes, .. } = self.dialect;
        let mut end = start + 1;
        let mut kind = Kind::Quoted;

        loop {
            let Some(found) = memchr::memchr2(quote, b'\n', &bytes[end..]) else {
                let fault = Fault::new(Code::Data, "this quote is never closed");
                return Err((start..start + 1, fault.hint(QUOTING)));
            };

            end += found + 1;
            if bytes[end - 1] == b'\n' {
                self.has_joined_lines.set(true);
                continue;
            }
            if has_backslashes && follows_backslash(bytes, end - 1) {
                continue;
            }
            if bytes.get(end) != Some(&quote) {
                break;
            }
            (end, kind) = (end + 1, Kind::Escaped);
        }

        if has_backslashes && bytes[start..end].contains(&b'\\') {
            kind = Kind::Backslashed;
        }

        let after = self.after_spaces(end);
        if bytes
            .get(after)
            .is_none_or(|&next| ends_field(next, self.dialect.delimiter))
        {
            return Ok((Cell::new(start..end, kind), after));
        }

        let message = match memchr::memchr2(b'\n', b'\r', &bytes[start..end]) {
            Some(_) => "this quote is not closed, or text follows its end on a later line",
            None => "text follows this field's closing quote",
        };
        Err((start..end, Fault::new(Code::Data, message).hint(QUOTING)))
    }
}

/// Whether a backslash that isn't itself escaped comes before this byte.
pub(super) fn follows_backslash(bytes: &[u8], at: usize) -> bool {
    bytes[..at].iter().rev().take_while(|byte| **byte == b'\\').count() % 2 == 1
}

/// The start of the line after the one that has this offset.
pub(super) fn line_end(text: &str, at: usize) -> usize {
    let rest = &text.as_bytes()[at..];
    let after = |end: usize| at + end + if rest[end..].starts_with(b"\r\n") { 2 } else { 1 };
    memchr::memchr2(b'\n', b'\r', rest).map_or(text.len(), after)
}

pub(super) fn ends_field(byte: u8, delimiter: u8) -> bool {
    byte == delimiter || matches!(byte, b'\n' | b'\r')
}

/// The end of a field without quotes. Most are shorter than `memchr` needs to pay off, so this
/// looks at eight bytes at a time.
#[inline(always)]
fn unquoted(bytes: &[u8], mut at: usize, delimiter: u8) -> usize {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    while let Some(word) = bytes[at..].first_chunk().copied().map(u64::from_le_bytes) {
        // Exact up to the first match, which is the only one used.
        let equal_to = |byte: u8| {
            let difference = word ^ (ONES * u64::from(byte));
            difference.wrapping_sub(ONES) & !difference & (ONES << 7)
        };
        let found = equal_to(delimiter) | equal_to(b'\n') | equal_to(b'\r');
        if found != 0 {
            return at + found.trailing_zeros() as usize / 8;
        }
        at += 8;
    }
    let found = bytes[at..].iter().position(|&byte| ends_field(byte, delimiter));
    found.map_or(bytes.len(), |found| at + found)
}
