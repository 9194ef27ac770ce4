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

/// FQL's numbers are finite.
pub(crate) const NON_FINITE: &str = "NaN and infinity are absent";

/// What a note advises where numbers may be meant as text.
pub(crate) const KEEP_TEXT: &str = "declare a `string` to keep the text";

/// Whether it stands for a missing value, where it is among numbers, dates or truths.
pub(crate) fn is_absent_mark(text: &str) -> bool {
    const MARKS: [&str; 10] = ["NA", "N/A", "NULL", "None", "NaT", "\\N", "#N/A", "<NA>", "-", "—"];
    if let [b'0'..=b'9', ..] = text.as_bytes() {
        return false;
    }
    text.len() <= 4 && MARKS.iter().any(|mark| mark.eq_ignore_ascii_case(text))
        || is_non_finite(text)
}

pub(crate) fn is_non_finite(text: &str) -> bool {
    let word = text.strip_prefix(['-', '+']).unwrap_or(text);
    match word.len() {
        3 => word.eq_ignore_ascii_case("nan") || word.eq_ignore_ascii_case("inf") || word == "∞",
        8 => word.eq_ignore_ascii_case("infinity"),
        _ => false,
    }
}

/// The same text in ASCII, if it has the full-width digits of East Asian keyboards.
pub(crate) fn narrowed(text: &str) -> Option<String> {
    const DISTANCE: u32 = '０' as u32 - '0' as u32;
    let narrow = |c: char| match c {
        '！'..='～' => char::from_u32(u32::from(c) - DISTANCE).unwrap_or(c),
        _ => c,
    };
    let has_wide_digits = !text.is_ascii() && text.contains(|c| matches!(c, '０'..='９'));
    has_wide_digits.then(|| text.chars().map(narrow).collect())
}

/// Names for a note that must leave none out.
pub fn all_listed(names: &[impl AsRef<str>]) -> String {
    let quoted: Vec<String> = names.iter().map(|name| format!("`{}`", name.as_ref())).collect();
    quoted.join(", ")
}

/// A value for a message.
pub fn shown(text: &str) -> String {
    match text.char_indices().nth(SHOWN) {
        Some((end, _)) => quote_string(&format!("{}…", &text[..end])),
        None => quote_string(text),
    }
}

/// In CSV, any delimiter that a reader may guess at gets quotes, as do the spaces that it may trim.
pub fn needs_quotes(text: &str) -> bool {
    text.is_empty()
        || text
            .bytes()
            .any(|byte| matches!(byte, b'"' | b',' | b';' | b'\t' | b'|' | b'\n' | b'\r' | 0))
        || text.starts_with(['#', '\u{feff}'])
        || text.trim().len() < text.len()
}

pub fn quote_sql(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// Bytes as text, since FQL has no type for them.
pub(crate) struct Hex<'a>(pub &'a [u8]);

impl fmt::Display for Hex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}
