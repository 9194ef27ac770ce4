//! Splitting text into records and fields.

use std::borrow::Cow;
use std::ops::Range;

use fql_core::fault::{Code, Fault};

use super::{DELIMITER, QUOTE};
use crate::columns::Text;

/// A field's place in its block, with its quotes.
#[derive(Clone, Copy)]
pub(super) struct Field {
    start: u32,
    end: u32,
    quoting: Quoting,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Quoting {
    None,
    Quoted,
    /// It has doubled quotes inside.
    Escaped,
}

pub(super) type Malformed = (Range<usize>, Fault);

impl Field {
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    pub fn is_blank(self, block: &str) -> bool {
        block[self.range()].trim_ascii().is_empty()
    }

    #[inline(always)]
    pub fn text(self, block: &str) -> Text<'_> {
        let Range { start, end } = self.range();
        match self.quoting {
            Quoting::None => (start < end).then(|| Cow::Borrowed(&block[start..end])),
            Quoting::Quoted => Some(Cow::Borrowed(&block[start + 1..end - 1])),
            Quoting::Escaped => Some(Cow::Owned(unescape(&block[start + 1..end - 1]))),
        }
    }
}

/// Kept out of line, so that [`Field::text`] is small enough for the loops that type columns.
#[inline(never)]
fn unescape(text: &str) -> String {
    text.replace("\"\"", "\"")
}

/// The place of some neighbouring fields.
pub(super) fn extent(fields: &[Field]) -> Range<usize> {
    let ends = fields.first().zip(fields.last());
    ends.map_or(0..0, |(first, last)| first.range().start..last.range().end)
}

pub(super) struct Records<'a> {
    bytes: &'a [u8],
    pub at: usize,
}

impl Records<'_> {
    pub fn new(text: &str, at: usize) -> Records<'_> {
        Records { bytes: text.as_bytes(), at }
    }

    /// Appends the next record's fields, of which there is at least one. At the end it gives false.
    #[inline]
    pub fn read(&mut self, fields: &mut Vec<Field>) -> Result<bool, Malformed> {
        let (bytes, mut start) = (self.bytes, self.at);
        if start >= bytes.len() {
            return Ok(false);
        }
        loop {
            let (end, quoting) = match bytes.get(start) {
                Some(&QUOTE) => quoted(bytes, start)?,
                Some(b' ' | b'\t') => (spaced(bytes, start)?, Quoting::None),
                _ => (unquoted(bytes, start), Quoting::None),
            };
            fields.push(Field { start: start as u32, end: end as u32, quoting });
            if bytes.get(end) != Some(&DELIMITER) {
                self.at = end + if bytes[end..].starts_with(b"\r\n") { 2 } else { 1 };
                return Ok(true);
            }
            start = end + 1;
        }
    }
}

fn ends_field(byte: u8) -> bool {
    matches!(byte, DELIMITER | b'\n' | b'\r')
}

/// The end of a field without quotes. Most are shorter than `memchr` needs to pay off, so this
/// looks at eight bytes at a time.
#[inline(always)]
fn unquoted(bytes: &[u8], mut at: usize) -> usize {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    while let Some(word) = bytes[at..].first_chunk().copied().map(u64::from_le_bytes) {
        // Exact up to the first match, which is the only one used.
        let equal_to = |byte: u8| {
            let difference = word ^ (ONES * u64::from(byte));
            difference.wrapping_sub(ONES) & !difference & (ONES << 7)
        };
        let found = equal_to(DELIMITER) | equal_to(b'\n') | equal_to(b'\r');
        if found != 0 {
            return at + found.trailing_zeros() as usize / 8;
        }
        at += 8;
    }
    bytes[at..].iter().position(|&byte| ends_field(byte)).map_or(bytes.len(), |found| at + found)
}

/// The end of a field that starts with white space. Before a quote, its meaning would be a guess.
fn spaced(bytes: &[u8], start: usize) -> Result<usize, Malformed> {
    let end = unquoted(bytes, start);
    if bytes[start..end].trim_ascii_start().first() == Some(&QUOTE) {
        let fault = Fault::new(Code::Data, "there is a space before this field's opening quote");
        return Err((start..end, fault.hint("remove the space, or move it inside the quotes")));
    }
    Ok(end)
}

fn quoted(bytes: &[u8], start: usize) -> Result<(usize, Quoting), Malformed> {
    const HINT: &str = "a quoted field ends with `\"`, and a quote inside it is written `\"\"`";
    let (mut end, mut quoting) = (start + 1, Quoting::Quoted);
    loop {
        let Some(found) = memchr::memchr(QUOTE, &bytes[end..]) else {
            let fault = Fault::new(Code::Data, "this quote is never closed");
            return Err((start..start + 1, fault.hint(HINT)));
        };
        end += found + 1;
        match bytes.get(end) {
            Some(&QUOTE) => (end, quoting) = (end + 1, Quoting::Escaped),
            Some(&next) if !ends_field(next) => {
                let message = match memchr::memchr2(b'\n', b'\r', &bytes[start..end]) {
                    Some(_) => "this quote is not closed, or text follows its end on a later line",
                    None => "text follows this field's closing quote",
                };
                return Err((start..end, Fault::new(Code::Data, message).hint(HINT)));
            }
            _ => return Ok((end, quoting)),
        }
    }
}
