//! Text in columns, always with dictionary encoding: each row is a code into a list of strings.
//!
//! So taking rows copies no text. Plain text is the case in which each row has a string of its own.
//! Where rows share their strings, a kernel works once for each string rather than for each row.

use std::sync::Arc;

use arrow_array::StringArray;
use arrow_buffer::Buffer;

use super::Selection;
use crate::vector::kernels::interner::Interner;

/// From this many rows for each string, work is better done on the dictionary.
const ROWS_PER_STRING: usize = 2;

/// A dictionary. Its strings are valid UTF-8, and need be neither distinct nor all in use.
#[derive(Debug)]
pub struct Strings {
    /// Where each string starts, and where the last one ends.
    pub offsets: Vec<usize>,
    pub bytes: Buffer,
}

#[derive(Clone, Debug)]
pub struct Text {
    pub strings: Arc<Strings>,
    /// For each row, the position of its string.
    pub codes: Selection,
}

pub struct StringsBuilder {
    offsets: Vec<usize>,
    bytes: Vec<u8>,
}

impl Strings {
    pub fn of_array(array: &StringArray) -> Strings {
        let offsets = array.value_offsets().iter().map(|&offset| offset as usize).collect();
        Strings { offsets, bytes: array.values().clone() }
    }

    pub fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    #[inline]
    pub fn get(&self, code: usize) -> &[u8] {
        &self.bytes[self.offsets[code]..self.offsets[code + 1]]
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        let bytes: &[u8] = &self.bytes;
        self.offsets.windows(2).map(|bounds| &bytes[bounds[0]..bounds[1]])
    }
}

impl From<Strings> for Text {
    fn from(strings: Strings) -> Text {
        Text { codes: Selection::all(strings.len()), strings: Arc::new(strings) }
    }
}

impl<'a> FromIterator<&'a [u8]> for Text {
    fn from_iter<I: IntoIterator<Item = &'a [u8]>>(strings: I) -> Text {
        let mut builder = StringsBuilder::default();
        for string in strings {
            builder.push(string);
        }
        builder.finish().into()
    }
}

impl Text {
    pub fn len(&self) -> usize {
        self.codes.len()
    }

    #[inline]
    pub fn get(&self, row: usize) -> &[u8] {
        self.strings.get(self.codes.get(row))
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        (0..self.len()).map(|row| self.get(row))
    }

    pub fn pick(&self, rows: &Selection) -> Text {
        self.with_codes(self.codes.pick(rows))
    }

    /// Other rows over the same dictionary.
    pub fn with_codes(&self, codes: Selection) -> Text {
        Text { strings: self.strings.clone(), codes }
    }

    /// A row for each string of the dictionary.
    pub fn dictionary(&self) -> Text {
        self.with_codes(Selection::all(self.strings.len()))
    }

    /// Whether rows share their strings so much that work is better done for each string.
    pub fn is_dictionary(&self) -> bool {
        self.strings.len() * ROWS_PER_STRING <= self.len()
    }

    /// The function's result for each row. It may also be called with strings that no row has.
    #[inline]
    pub fn map<T: Copy>(&self, function: impl FnMut(&[u8]) -> T) -> Vec<T> {
        if self.is_dictionary() {
            let results: Vec<T> = self.strings.iter().map(function).collect();
            self.codes.gather_from(&results)
        } else {
            self.iter().map(function).collect()
        }
    }

    /// The rows that pass a test, which may also be given strings that no row has.
    #[inline]
    pub fn select(&self, test: impl FnMut(&[u8]) -> bool) -> Selection {
        match &self.codes {
            Selection::List(codes) if self.is_dictionary() => {
                let passes: Vec<bool> = self.strings.iter().map(test).collect();
                Selection::of_mask(codes.iter().map(|&code| passes[code as usize]))
            }
            _ => Selection::of_mask(self.iter().map(test)),
        }
    }

    /// There is at least one piece.
    pub fn concat(pieces: &[&Text]) -> Text {
        let first = pieces[0];
        if pieces.iter().all(|piece| Arc::ptr_eq(&piece.strings, &first.strings)) {
            return first.with_codes(Selection::concat(pieces.iter().map(|piece| &piece.codes)));
        }

        let rows: usize = pieces.iter().map(|piece| piece.len()).sum();
        let most_distinct: usize =
            pieces.iter().map(|piece| piece.strings.len().min(piece.len())).sum();
        if most_distinct * ROWS_PER_STRING <= rows {
            merge_dictionaries(pieces, rows)
        } else {
            copy_strings(pieces, rows)
        }
    }
}

fn merge_dictionaries(pieces: &[&Text], rows: usize) -> Text {
    let mut interner = <Interner>::default();
    let mut codes = Vec::with_capacity(rows);
    for piece in pieces {
        codes.extend(interner.add(piece));
    }
    Text { strings: Arc::new(interner.finish()), codes: codes.into() }
}

fn copy_strings(pieces: &[&Text], rows: usize) -> Text {
    let strings = || pieces.iter().flat_map(|piece| piece.iter());
    let mut builder = StringsBuilder::default();
    builder.offsets.reserve_exact(rows);
    builder.bytes.reserve_exact(strings().map(<[u8]>::len).sum());

    for piece in pieces {
        for string in piece.iter() {
            builder.push(string);
        }
    }
    builder.finish().into()
}

/// A string of a [`Text`], which is always valid.
pub fn as_str(bytes: &[u8]) -> &str {
    str::from_utf8(bytes).unwrap_or_default()
}

impl Default for StringsBuilder {
    fn default() -> StringsBuilder {
        StringsBuilder { offsets: vec![0], bytes: Vec::new() }
    }
}

impl StringsBuilder {
    #[inline]
    pub fn push(&mut self, string: &[u8]) {
        self.bytes.extend_from_slice(string);
        self.offsets.push(self.bytes.len());
    }

    #[inline]
    pub fn get(&self, code: u32) -> &[u8] {
        &self.bytes[self.offsets[code as usize]..self.offsets[code as usize + 1]]
    }

    pub fn finish(self) -> Strings {
        Strings { offsets: self.offsets, bytes: Buffer::from_vec(self.bytes) }
    }
}
