//! A value as one line of text that is safe for a terminal.

use std::borrow::Cow;
use std::fmt::Write;

use fql_core::syntax::{quote_name, quote_string};
use fql_core::types::{Field, Type};
use fql_core::value::Value;
use fql_engine::row_names;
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

    pub fn set(&mut self, value: &Value, ty: &Type) {
        self.text.clear();
        match (value, ty.bare()) {
            (Value::String(text), _) => self.text.push_str(&plain_or_quoted(text)),
            (Value::Tuple(fields), Type::Group(group)) => {
                if let Some((members, field)) = fields.last().zip(group.fields.last()) {
                    self.set(members, &field.ty);
                }
            }
            (Value::List(rows), ty) if self.budget.is_some() && !ty.row().fields().is_empty() => {
                // The rows will rarely fit, and their number is what a cut would hide.
                let _ = write!(self.text, "({}) ", rows.len());
                self.nested(value, ty);
            }
            _ => self.nested(value, ty),
        }
    }

    fn nested(&mut self, value: &Value, ty: &Type) {
        match (value, ty.bare()) {
            (Value::String(text), _) => self.text.push_str(&quoted(text)),
            (Value::Duration(_), _) => _ = write!(self.text, "{value}s"),
            (Value::Tuple(bounds), Type::Range { bound, inclusive }) => {
                let between = if *inclusive { "..=" } else { ".." };
                self.sequence(["", between, ""], bounds.iter(), |cell, it| cell.nested(it, bound));
            }
            (Value::Tuple(values), Type::Group(group)) => {
                if let Some((members, field)) = values.last().zip(group.fields.last()) {
                    self.nested(members, &field.ty);
                }
            }
            (Value::Tuple(values), ty) => {
                self.tuple(values, ty.fields(), ty.fields().iter().map(|it| it.name.as_str()));
            }
            (Value::List(rows), ty @ Type::Relation(relation)) => {
                let names = row_names(ty);
                self.sequence(["[", ", ", "]"], rows.iter(), |cell, row| {
                    cell.tuple(row.fields(), relation.row.fields(), names.iter().map(|it| &**it));
                });
            }
            (Value::List(items), ty) => {
                let item = ty.row();
                self.sequence(["[", ", ", "]"], items.iter(), |cell, it| cell.nested(it, &item));
            }
            _ => _ = write!(self.text, "{value}"),
        }
    }

    fn tuple<'a>(
        &mut self,
        values: &[Value],
        fields: &[Field],
        names: impl Iterator<Item = &'a str>,
    ) {
        let attributes = names.zip(values.iter().zip(fields));
        self.sequence(["{", ", ", "}"], attributes, |cell, (name, (value, field))| {
            let _ = write!(cell.text, "{}: ", escape_controls(&quote_name(name)));
            cell.nested(value, &field.ty);
        });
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
