//! A value as one line of text that is safe for a terminal.

use std::borrow::Cow;
use std::fmt::Write;

use fql::dynamic::{Kind, Parts, Type, ValueRef};
use fql_core::syntax::{quote_name, quote_string};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// The characters that a terminal acts on, or that break or reorder a line.
fn is_control(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

pub fn escape_controls(text: &str) -> Cow<'_, str> {
    escaped(text, is_control)
}

/// Keeps line breaks and tabs.
pub fn escape_controls_but_layout(text: &str) -> Cow<'_, str> {
    escaped(text, |c| is_control(c) && c != '\n' && c != '\t')
}

fn escaped(text: &str, is_control: fn(char) -> bool) -> Cow<'_, str> {
    if !text.contains(is_control) {
        return text.into();
    }
    let mut escaped = String::new();
    for c in text.chars() {
        if is_control(c) {
            escaped.extend(c.escape_default())
        } else {
            escaped.push(c)
        }
    }
    escaped.into()
}

/// The columns that a text without control characters takes.
pub fn width(text: &str) -> usize {
    if text.is_ascii() { text.len() } else { text.width() }
}

/// Cuts a text to at most `limit` columns, marking the cut.
pub fn shorten(text: &mut String, limit: usize) {
    if width(text) <= limit {
        return;
    }
    let mut used = 0;
    let overflows = |c: char| {
        used += c.width().unwrap_or(0);
        used >= limit
    };
    text.truncate(text.find(overflows).unwrap_or(text.len()));
    // Some sequences, such as a symbol drawn as an emoji, are wider than their characters.
    while width(text) >= limit && text.pop().is_some() {}
    text.push('…');
}

/// Text as it is, unless that would hide something or look like absent or like quoted text.
pub fn plain_or_quoted(text: &str) -> Cow<'_, str> {
    let is_plain = text != "absent"
        && !text.starts_with('"')
        && text.trim().len() == text.len()
        && !text.contains(is_control)
        && width(text) > 0;
    if is_plain { text.into() } else { quoted(text).into() }
}

fn quoted(text: &str) -> String {
    escape_controls(&quote_string(text)).into_owned()
}

/// Whether its values are written as numbers, as durations are too.
pub fn is_numeric(ty: &Type) -> bool {
    matches!(ty.kind(), Kind::Int | Kind::Float | Kind::Decimal | Kind::Duration)
}

/// A group is shown as its members, which follow its key parts.
pub fn members_of<'a>(group: Parts<'a>, ty: &Type) -> Option<(ValueRef<'a>, Type)> {
    Some((group.iter().next_back()?, ty.fields().next_back()?.1))
}

/// Writes values into one buffer, which it reuses.
pub struct Cell {
    pub text: String,
    /// Beyond this many bytes nothing will be shown, so long collections stop there.
    budget: Option<usize>,
}

impl Cell {
    /// `screen` is the terminal's width, if the text will be cut to fit one.
    pub fn new(screen: Option<usize>) -> Cell {
        // Few scripts take more bytes than this for each column.
        const BYTES_PER_COLUMN: usize = 16;
        Cell { text: String::new(), budget: screen.map(|columns| columns * BYTES_PER_COLUMN) }
    }

    pub fn set(&mut self, value: ValueRef<'_>, ty: &Type) {
        self.text.clear();
        match value {
            ValueRef::String(text) => self.text.push_str(&plain_or_quoted(text)),
            ValueRef::Tuple(parts) if ty.kind() == Kind::Group => {
                if let Some((members, ty)) = members_of(parts, ty) {
                    self.set(members, &ty);
                }
            }
            ValueRef::List(rows) if self.budget.is_some() && ty.row().fields().len() > 0 => {
                // The rows will rarely fit, and their number is what a cut would hide.
                let _ = write!(self.text, "({}) ", rows.iter().len());
                self.nested(value, ty);
            }
            _ => self.nested(value, ty),
        }
    }

    fn nested(&mut self, value: ValueRef<'_>, ty: &Type) {
        match value {
            ValueRef::String(text) => self.text.push_str(&quoted(text)),
            // Most cells are ints, and this spares them a level of formatting.
            ValueRef::Int(number) => _ = write!(self.text, "{number}"),
            ValueRef::Duration(_) => _ = write!(self.text, "{value}s"),
            ValueRef::Tuple(parts) => self.tuple(parts, ty),
            ValueRef::List(items) => {
                let row = ty.row();
                self.sequence(["[", ", ", "]"], items.iter(), |cell, item| cell.nested(item, &row));
            }
            _ => _ = write!(self.text, "{value}"),
        }
    }

    /// Ranges and groups are tuples too.
    fn tuple(&mut self, parts: Parts<'_>, ty: &Type) {
        match ty.kind() {
            Kind::Range { inclusive } => {
                let between = if inclusive { "..=" } else { ".." };
                let bound = ty.entry();
                self.sequence(["", between, ""], parts.iter(), |cell, it| cell.nested(it, &bound));
            }
            Kind::Group => {
                if let Some((members, ty)) = members_of(parts, ty) {
                    self.nested(members, &ty);
                }
            }
            _ => {
                let attributes = ty.fields().zip(parts.iter());
                self.sequence(["{", ", ", "}"], attributes, |cell, ((name, ty), value)| {
                    let _ = write!(cell.text, "{}: ", escape_controls(&quote_name(name)));
                    cell.nested(value, &ty);
                });
            }
        }
    }

    fn sequence<T>(
        &mut self,
        [open, between, close]: [&str; 3],
        items: impl Iterator<Item = T>,
        write: impl Fn(&mut Cell, T),
    ) {
        self.text.push_str(open);
        for (position, item) in items.enumerate() {
            self.text.push_str(if position == 0 { "" } else { between });
            if self.budget.is_some_and(|budget| self.text.len() > budget) {
                self.text.push('…');
                break;
            }
            fql_core::grow(|| write(self, item));
        }
        self.text.push_str(close);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_cut_by_display_width() {
        for (text, limit, cut) in [
            ("abcdef", 6, "abcdef"),
            ("abcdef", 4, "abc…"),
            ("日本語です", 6, "日本…"),
            ("e\u{301}e\u{301}e\u{301}e\u{301}", 3, "e\u{301}e\u{301}…"),
            ("abc", 1, "…"),
        ] {
            let mut text = text.to_owned();
            shorten(&mut text, limit);
            assert_eq!(text, cut);
        }
    }
}
