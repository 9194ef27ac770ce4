//! Scalar functions of text, whose arguments after the first are constant. `None` sends the caller
//! to the dictionary, or value by value.

use fql_core::scalar::{Func, LikePattern, matcher};
use fql_core::types::ScalarType;
use fql_core::value::Value;
use memchr::memmem::Finder;

use crate::vector::data::{Selection, StringsBuilder, Text, Vector, as_str};

/// A longer result of `+` is made value by value, where it counts towards the memory limit.
const LONGEST_UNCOUNTED: usize = 1 << 12;

/// The rows for which a test of text holds.
pub fn select(func: Func, text: &Text, later_args: &[Value]) -> Option<Selection> {
    let [Value::String(pattern)] = later_args else {
        return None;
    };
    Some(match func {
        Func::StartsWith => text.select(|string| string.starts_with(pattern.as_bytes())),
        Func::EndsWith => text.select(|string| string.ends_with(pattern.as_bytes())),
        Func::Contains => select_containing(text, pattern),
        Func::Like => select_like(text, pattern),
        Func::Matches => {
            let matches = matcher(pattern)?;
            text.select(|string| matches(as_str(string)))
        }
        _ => return None,
    })
}

/// Few rows have the pattern's longest literal, and looking for that is quick.
fn select_like(text: &Text, pattern: &str) -> Selection {
    let literals = pattern.split(['%', '_']);
    let longest = literals.max_by_key(|literal| literal.len()).unwrap_or_default();
    let candidates = select_containing(text, longest);

    let pattern = LikePattern::new(pattern);
    let matching = text
        .pick(&candidates)
        .select(|string| pattern.matches(as_str(string)));
    candidates.pick(&matching)
}

fn select_containing(text: &Text, needle: &str) -> Selection {
    let finder = Finder::new(needle);
    let (start, len) = match text.codes {
        Selection::Range { start, len } if !needle.is_empty() => (start as usize, len as usize),
        _ => return text.select(|string| finder.find(string).is_some()),
    };

    // The strings lie one after another, so one search goes through many of them.
    let offsets = &text.strings.offsets[start..][..=len];
    let bytes = &text.strings.bytes[..offsets[len]];
    let mut rows = Vec::new();
    let mut row = 0;
    let mut from = offsets[0];
    while let Some(distance) = finder.find(&bytes[from..]) {
        let found = from + distance;
        row += offsets[row + 1..].iter().take_while(|&&end| end <= found).count();

        // A match that runs on into the next string is none.
        let row_end = offsets[row + 1];
        if found + needle.len() <= row_end {
            rows.push(row as u32);
        }
        from = row_end;
    }
    rows.into()
}

pub fn apply(func: Func, text: &Text, later_args: &[Value]) -> Option<Vector> {
    if let Some(rows) = select(func, text, later_args) {
        return Some(Vector::mask(&rows, text.len()));
    }

    match (func, later_args) {
        (Func::Len, []) => Some(Vector::ints(text.map(count_characters), ScalarType::Int)),
        // The kernels below make a string for each row, where the caller would keep the dictionary.
        _ if text.is_dictionary() => None,
        (Func::Lower | Func::Upper, []) => Some(change_case(text, func == Func::Upper)),
        (Func::Substring, [Value::Int(start @ 0..)]) => Some(substrings(text, *start, i64::MAX)),
        (Func::Substring, [Value::Int(start @ 0..), Value::Int(length @ 0..)]) => {
            Some(substrings(text, *start, *length))
        }
        _ => None,
    }
}

fn substrings(text: &Text, start: i64, length: i64) -> Vector {
    let substring = |string| {
        let (_, rest) = split_at_character(string, start as usize);
        let (wanted, _) = split_at_character(rest, length as usize);
        wanted
    };
    Vector::text(text.iter().map(substring).collect())
}

fn change_case(text: &Text, to_upper: bool) -> Vector {
    let change_ascii = |byte: &u8| {
        if to_upper {
            byte.to_ascii_uppercase()
        } else {
            byte.to_ascii_lowercase()
        }
    };

    let mut strings = StringsBuilder::default();
    let mut buffer = Vec::new();
    for string in text.iter() {
        if string.is_ascii() {
            buffer.clear();
            buffer.extend(string.iter().map(change_ascii));
            strings.push(&buffer);
        } else if to_upper {
            strings.push(as_str(string).to_uppercase().as_bytes());
        } else {
            strings.push(as_str(string).to_lowercase().as_bytes());
        }
    }
    Vector::text(strings.finish().into())
}

/// `a + b`, where a side of one row stands for all.
pub fn concat(a: &Text, b: &Text) -> Option<Vector> {
    let mut strings = StringsBuilder::default();
    let mut buffer = Vec::new();
    for row in 0..a.len().max(b.len()) {
        buffer.clear();
        for side in [a, b] {
            buffer.extend_from_slice(side.get(row.min(side.len() - 1)));
        }
        if buffer.len() > LONGEST_UNCOUNTED {
            return None;
        }
        strings.push(&buffer);
    }
    Some(Vector::text(strings.finish().into()))
}

pub fn from_ints(numbers: &[i64]) -> Vector {
    let mut strings = StringsBuilder::default();
    let mut buffer = itoa::Buffer::new();
    for &number in numbers {
        strings.push(buffer.format(number).as_bytes());
    }
    Vector::text(strings.finish().into())
}

/// In UTF-8 the other bytes are `0b10xxxxxx`, which as signed numbers are the lowest.
fn starts_character(byte: u8) -> bool {
    byte as i8 >= -0x40
}

fn count_characters(string: &[u8]) -> i64 {
    string.iter().filter(|byte| starts_character(**byte)).count() as i64
}

/// The first `count` characters, and the rest.
fn split_at_character(string: &[u8], count: usize) -> (&[u8], &[u8]) {
    if count >= string.len() {
        return (string, &[]);
    }
    let mut starts = (0..string.len()).filter(|&at| starts_character(string[at]));
    string.split_at(starts.nth(count).unwrap_or(string.len()))
}
