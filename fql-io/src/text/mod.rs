//! Values as people and other programs write them.

pub(crate) mod column;
pub(crate) mod moment;
pub(crate) mod nested;
pub(crate) mod number;
pub(crate) mod scalar;

use std::fmt;

use fql_core::syntax::quote_string;

/// The most characters of a value that a message repeats.
const SHOWN: usize = 60;

/// Whether it stands for a missing value, where it is among numbers, dates or truths.
pub(crate) fn is_absent_mark(text: &str) -> bool {
    const MARKS: [&str; 11] =
        ["NA", "N/A", "NULL", "None", "NaN", "NaT", "\\N", "#N/A", "<NA>", "-", "—"];
    text.len() <= 4 && MARKS.iter().any(|mark| mark.eq_ignore_ascii_case(text))
}

/// A value for a message.
pub(crate) fn shown(text: &str) -> String {
    match text.char_indices().nth(SHOWN) {
        Some((end, _)) => quote_string(&format!("{}…", &text[..end])),
        None => quote_string(text),
    }
}

/// In CSV, any delimiter that a reader may guess at gets quotes, as do the spaces that it may trim.
pub(crate) fn needs_quotes(text: &str) -> bool {
    text.is_empty()
        || text
            .bytes()
            .any(|byte| matches!(byte, b'"' | b',' | b';' | b'\t' | b'|' | b'\n' | b'\r' | 0))
        || text.starts_with(['#', '\u{feff}'])
        || text.trim().len() < text.len()
}

pub(crate) fn quote_sql(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// Bytes as text, since FQL has no type for them.
pub(crate) struct Hex<'a>(pub &'a [u8]);

impl fmt::Display for Hex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}
