//! Strings and names, to and from their source text.
//!
//! In backticks every character stands for itself, and a doubled backtick for one. A control
//! character is written as a string's escape between two quoted parts: `` `one`\n`two` ``.

use std::borrow::Cow;
use std::ops::Range;

use super::token::{keyword, starts_name, word_length};

/// Source text for any name, in backticks where it needs them.
pub fn quote_name(name: &str) -> Cow<'_, str> {
    if name.starts_with(starts_name) && word_length(name) == name.len() && keyword(name).is_none() {
        return Cow::Borrowed(name);
    }
    let mut source = String::from("`");
    for c in name.chars() {
        if c == '`' {
            source.push_str("``");
        } else if needs_escape(c) {
            source.push('`');
            source.extend(escape(c));
            source.push('`');
        } else {
            source.push(c);
        }
    }
    source.push('`');
    Cow::Owned(source)
}

/// A string literal for any text.
pub fn quote_string(text: &str) -> String {
    let mut source = String::with_capacity(text.len() + 2);
    source.push('"');
    for c in text.chars() {
        if matches!(c, '"' | '\\') || needs_escape(c) {
            source.extend(escape(c));
        } else {
            source.push(c);
        }
    }
    source.push('"');
    source
}

/// Characters that would break the line, drive a terminal or reorder the text around them.
fn needs_escape(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Rust's default escapes are exactly FQL's.
fn escape(c: char) -> impl Iterator<Item = char> {
    c.escape_default()
}

/// The character that the escape at the start of `text` stands for, and the escape's length.
fn read_escape(text: &str) -> Option<(char, usize)> {
    let rest = text.strip_prefix('\\')?;
    let simple = match rest.chars().next()? {
        'n' => '\n',
        't' => '\t',
        'r' => '\r',
        c @ ('\\' | '"' | '\'') => c,
        _ => {
            let digits = rest.strip_prefix("u{")?;
            let length = digits.find(|c: char| !c.is_ascii_hexdigit())?;
            let code = u32::from_str_radix(&digits[..length], 16).ok()?;
            let c = char::from_u32(code).filter(|_| digits[length..].starts_with('}'))?;
            return Some((c, length + "\\u{}".len()));
        }
    };
    Some((simple, 2))
}

/// The length of a string after its opening quote, if it closes on its line.
pub fn string_length(quote: u8, rest: &str) -> Option<usize> {
    let mut escaped = false;
    for (at, byte) in rest.bytes().enumerate() {
        match byte {
            b'\n' | b'\r' => break,
            _ if escaped => escaped = false,
            b'\\' => escaped = true,
            _ if byte == quote => return Some(at + 1),
            _ => {}
        }
    }
    None
}

/// A string token's value, or the place of its first bad escape.
pub fn unquote_string(source: &str) -> Result<String, Range<usize>> {
    let mut rest = &source[1..source.len() - 1];
    let mut value = String::with_capacity(rest.len());
    while let Some(at) = rest.find('\\') {
        value.push_str(&rest[..at]);
        rest = &rest[at..];
        let Some((c, length)) = read_escape(rest) else {
            let start = source.len() - 1 - rest.len();
            return Err(start..start + rest.chars().take(2).map(char::len_utf8).sum::<usize>());
        };
        value.push(c);
        rest = &rest[length..];
    }
    value.push_str(rest);
    Ok(value)
}

/// Reads a name after its opening backtick, and gives its length if it closes on its line.
pub fn read_backticks(source: &str, mut push: impl FnMut(char)) -> Option<usize> {
    let mut rest = source;
    loop {
        let c = rest.chars().next().filter(|c| !matches!(c, '\n' | '\r'))?;
        rest = &rest[c.len_utf8()..];
        if c != '`' {
            push(c);
        } else if let Some(after) = rest.strip_prefix('`') {
            push('`');
            rest = after;
        } else if let Some((c, length)) = read_escape(rest) {
            push(c);
            rest = &rest[length..];
            while let Some((c, length)) = read_escape(rest) {
                push(c);
                rest = &rest[length..];
            }
            rest = rest.strip_prefix('`')?;
        } else {
            return Some(source.len() - rest.len());
        }
    }
}

/// A name token's text without its backticks.
pub fn unquote_name(source: &str) -> Cow<'_, str> {
    let Some(quoted) = source.strip_prefix('`') else {
        return Cow::Borrowed(source);
    };
    let mut name = String::with_capacity(quoted.len());
    read_backticks(quoted, |c| name.push(c));
    Cow::Owned(name)
}
