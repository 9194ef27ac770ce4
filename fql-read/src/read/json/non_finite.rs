//! `NaN` and `Infinity`, which Python and DuckDB write though JSON has neither.

use std::ops::Range;

use memchr::memmem;

use super::values::string_end;

const WORDS: [&[u8]; 4] = [b"NaN", b"-NaN", b"Infinity", b"-Infinity"];

fn may_occur(bytes: &[u8]) -> bool {
    memmem::find(bytes, b"NaN").is_some() || memmem::find(bytes, b"Infinity").is_some()
}

/// Where they are within a value, outside its strings.
fn find(bytes: &[u8], value: Range<usize>) -> Vec<Range<usize>> {
    let mut found = Vec::new();
    let mut at = value.start;

    while at < value.end {
        let rest = &bytes[at..value.end];
        if rest[0] == b'"' {
            at += string_end(rest, 0).map_or(rest.len(), |end| end + 1);
        } else if let Some(word) = WORDS.iter().find(|word| rest.starts_with(word)) {
            found.push(at..at + word.len());
            at += word.len();
        } else {
            at += 1;
        }
    }
    found
}

/// Writes `null` for each in these values, and gives the offsets of those nulls, in order.
pub(super) fn replace_with_null(bytes: &mut Vec<u8>, values: &mut [Range<usize>]) -> Vec<usize> {
    let mut nulls = Vec::new();
    if !may_occur(bytes) {
        return nulls;
    }

    let mut mended = Vec::with_capacity(bytes.len());
    let mut at = 0;
    for value in values {
        let start = mended.len() + value.start - at;
        for word in find(bytes, value.clone()) {
            mended.extend(&bytes[at..word.start]);
            nulls.push(mended.len());
            mended.extend(b"null");
            at = word.end;
        }
        mended.extend(&bytes[at..value.end]);
        at = value.end;
        *value = start..mended.len();
    }

    *bytes = mended;
    nulls
}

/// Writes a number of the same length for each, so that offsets stay those of the file.
pub(super) fn mask(bytes: &mut [u8], value: Range<usize>) {
    if may_occur(bytes) {
        for word in find(bytes, value) {
            bytes[word].fill(b'1');
        }
    }
}
