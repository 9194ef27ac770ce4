//! The functions on text. Their arguments after the first are the same for all rows.

use fql_core::scalar::{Func, LikePattern, matcher};
use fql_core::value::Value;
use memchr::memmem::Finder;

use crate::vector::data::{Selection, StringsBuilder, Text, Unit, Vector, as_str};

/// The rows for which a test of text holds.
pub fn select(func: Func, text: &Text, rest: &[Value]) -> Option<Selection> {
    let [Value::String(other)] = rest else { return None };
    Some(match func {
        Func::StartsWith => text.select(|string| string.starts_with(other.as_bytes())),
        Func::EndsWith => text.select(|string| string.ends_with(other.as_bytes())),
        Func::Contains => containing(text, other),
        Func::Matches => {
            let matches = matcher(other)?;
            text.select(|string| matches(as_str(string)))
        }
        Func::Like => {
            // Few rows have the pattern's longest literal, and looking for that is quick.
            let literal = other
                .split(['%', '_'])
                .max_by_key(|literal| literal.len())
                .unwrap_or_default();
            let candidates = containing(text, literal);
            let pattern = LikePattern::new(other);
            candidates.pick(
                &text
                    .pick(&candidates)
                    .select(|string| pattern.matches(as_str(string))),
            )
        }
        _ => return None,
    })
}

fn containing(text: &Text, part: &str) -> Selection {
    let finder = Finder::new(part);
    let (Selection::Range { start, len }, false) = (&text.codes, part.is_empty()) else {
        return text.select(|string| finder.find(string).is_some());
    };
    // The strings lie one after another, so one search goes through many of them.
    let offsets = &text.strings.offsets[*start as usize..][..=*len as usize];
    let bytes = &text.strings.bytes[..offsets[*len as usize]];
    let mut rows = Vec::new();
    let mut row = 0;
    let mut from = offsets[0];
    while let Some(found) = finder.find(&bytes[from..]).map(|found| from + found) {
        row += offsets[row + 1..].iter().take_while(|&&end| end <= found).count();
        rows.extend((found + part.len() <= offsets[row + 1]).then_some(row as u32));
        from = offsets[row + 1];
    }
    rows.into()
}

pub fn apply(func: Func, text: &Text, rest: &[Value]) -> Option<Vector> {
    if let Some(rows) = select(func, text, rest) {
        return Some(Vector::mask(&rows, text.len()));
    }

    let (start, length) = match (func, rest) {
        (Func::Lower | Func::Upper, []) if !text.is_dictionary() => {
            return Some(recased(text, func == Func::Upper));
        }
        (Func::Len, []) => {
            return Some(Vector::ints(
                text.map(|string| {
                    string.iter().filter(|byte| starts_character(**byte)).count() as i64
                }),
                Unit::Int,
            ));
        }
        (Func::Substring, [Value::Int(start @ 0..)]) => (*start, i64::MAX),
        (Func::Substring, [Value::Int(start @ 0..), Value::Int(length @ 0..)]) => (*start, *length),
        _ => return None,
    };

    let cut = |string| {
        let rest = split_at_character(string, start as usize).1;
        split_at_character(rest, length as usize).0
    };
    (!text.is_dictionary()).then(|| Vector::text(text.iter().map(cut).collect()))
}

fn recased(text: &Text, is_upper: bool) -> Vector {
    let mut strings = StringsBuilder::default();
    let mut ascii = Vec::new();
    for string in text.iter() {
        if string.is_ascii() {
            ascii.clear();
            ascii.extend(string.iter().map(|byte| {
                if is_upper {
                    byte.to_ascii_uppercase()
                } else {
                    byte.to_ascii_lowercase()
                }
            }));
            strings.push(&ascii);
        } else {
            strings.push(
                if is_upper {
                    as_str(string).to_uppercase()
                } else {
                    as_str(string).to_lowercase()
                }
                .as_bytes(),
            );
        }
    }

    Vector::text(strings.finish().into())
}

/// `a + b`, where a side of one row stands for all. Long strings are left to the check on size.
pub fn concat(a: &Text, b: &Text) -> Option<Vector> {
    let mut strings = StringsBuilder::default();
    let mut both = Vec::new();
    for row in 0..a.len().max(b.len()) {
        both.clear();
        for side in [a, b].into_iter() {
            both.extend_from_slice(side.get(row.min(side.len() - 1)));
        }
        (both.len() <= 1 << 12).then(|| strings.push(&both))?;
    }
    Some(Vector::text(strings.finish().into()))
}

pub fn digits(numbers: &[i64]) -> Vector {
    let mut strings = StringsBuilder::default();
    let mut buffer = itoa::Buffer::new();
    for number in numbers.iter() {
        strings.push(buffer.format(*number).as_bytes());
    }
    Vector::text(strings.finish().into())
}

fn starts_character(byte: u8) -> bool {
    byte as i8 >= -0x40
}

fn split_at_character(string: &[u8], count: usize) -> (&[u8], &[u8]) {
    if count >= string.len() {
        return (string, &[]);
    }
    let mut starts = (0..string.len()).filter(|&at| starts_character(string[at]));
    string.split_at(starts.nth(count).unwrap_or(string.len()))
}
