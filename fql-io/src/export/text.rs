//! Tables as CSV, TSV, JSON Lines and Markdown.

use std::borrow::Cow;
use std::fmt::Write;

use fql_core::types::Type;
use fql_core::value::{Value, write_json};
use fql_engine::Error;
use fql_read::needs_quotes;

use super::notes::{Change, Tally};
use super::{Emit, Table};

/// A value that isn't absent as text: a scalar as `string` gives it, and anything else as JSON.
pub(super) fn text_of<'a>(value: &'a Value, ty: &Type) -> Cow<'a, str> {
    match value {
        Value::String(text) => text.as_str().into(),
        Value::Tuple(_) | Value::List(_) => {
            let mut json = String::new();
            write_json(&mut json, value, ty);
            json.into()
        }
        scalar => scalar.to_string().into(),
    }
}

/// Writes each row with `line`, and gives the text in large pieces.
fn lines(
    table: &Table,
    emit: Emit<'_>,
    mut line: impl FnMut(&mut String, &Value),
) -> Result<(), Error> {
    let mut text = String::new();
    table.batches().try_for_each(|rows| {
        text.clear();
        for row in &rows? {
            line(&mut text, row);
            text.push('\n');
        }
        emit(&text)
    })
}

pub(super) fn csv(
    table: &Table,
    delimiter: char,
    escapes_formulas: bool,
    emit: Emit<'_>,
    notes: &mut Vec<String>,
) -> Result<(), Error> {
    let needs_guard = |text: &str| {
        escapes_formulas
            && text
                .trim_start_matches(' ')
                .starts_with(['=', '+', '-', '@', '\t', '\r'])
    };
    let push_text = |out: &mut String, text: &str| {
        let guard = if needs_guard(text) { "'" } else { "" };
        match needs_quotes(text) {
            true => out.extend(["\"", guard, &text.replace('"', "\"\""), "\""]),
            false => out.extend([guard, text]),
        }
    };

    let mut header = String::new();
    for (at, column) in table.columns.iter().enumerate() {
        header.extend((at > 0).then_some(delimiter));
        push_text(&mut header, &column.name);
        if needs_guard(&column.name) {
            notes.push(format!("{} is called `'{}`", table.column_name(at), column.name));
        }
    }

    // Without a mark, zero bytes at the start would pass for UTF-16.
    let mark = if header.contains('\0') { "\u{feff}" } else { "" };
    emit(&format!("{mark}{header}\n"))?;

    let mut tally = Tally::new(table);
    lines(table, emit, |out, row| {
        tally.add_blanks(row);
        for (at, column) in table.columns.iter().enumerate() {
            out.extend((at > 0).then_some(delimiter));
            match column.value(row) {
                Value::Absent => {}
                value @ (Value::String(_) | Value::Tuple(_) | Value::List(_)) => {
                    let text = text_of(value, &column.ty);
                    if needs_guard(&text) {
                        tally.add(at, Change::FormulaEscaped, value);
                    }
                    push_text(out, &text);
                }
                scalar => _ = write!(out, "{scalar}"),
            }
        }
    })?;

    tally.report(notes);
    Ok(())
}

/// Each line is one item of the array that the result is in JSON.
pub(super) fn json_lines(table: &Table, emit: Emit<'_>) -> Result<(), Error> {
    let ty = table.ty();
    let mut array = String::new();
    lines(table, emit, |out, row| match ty {
        Type::List(_) | Type::Relation(_) => {
            array.clear();
            write_json(&mut array, &Value::list(vec![row.clone()]), ty);
            out.push_str(&array[1..array.len() - 1]);
        }
        _ => write_json(out, row, ty),
    })
}

pub(super) fn markdown(
    table: &Table,
    emit: Emit<'_>,
    notes: &mut Vec<String>,
) -> Result<(), Error> {
    let mut head = String::new();
    if !table.path.is_root() {
        head += "## ";
        push_markdown(&mut head, &table.name(""));
        head += "\n\n";
    }

    for column in &table.columns {
        head += "| ";
        push_markdown(&mut head, &column.name);
        head += " ";
    }

    head += "|\n";
    for column in &table.columns {
        let is_number = column.ty.is_written_as_number();
        head += if is_number { "| ---: " } else { "| --- " };
    }

    emit(&(head + "|\n"))?;

    let mut tally = Tally::new(table);
    lines(table, emit, |out, row| {
        for (at, column) in table.columns.iter().enumerate() {
            out.push_str("| ");
            match column.value(row) {
                Value::Absent => {}
                value @ Value::String(text) if text.is_empty() => {
                    tally.add(at, Change::EmptyTextAsQuotes, value);
                    out.push_str("\"\"");
                }
                value => push_markdown(out, &text_of(value, &column.ty)),
            }
            out.push(' ');
        }
        out.push('|');
    })?;

    tally.report(notes);
    Ok(())
}

/// Text that is shown as it is, never as markup or HTML.
fn push_markdown(out: &mut String, text: &str) {
    for (at, c) in text.char_indices() {
        let is_in_word = || {
            text[..at].ends_with(char::is_alphanumeric)
                && text[at + 1..].starts_with(char::is_alphanumeric)
        };
        match c {
            '_' if is_in_word() => out.push(c),
            '\\' | '|' | '`' | '*' | '_' | '[' | ']' | '~' | '$' | '#' => out.extend(['\\', c]),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '&' => out.push_str("&amp;"),
            // A cell's own spaces at its ends would be taken for padding.
            ' ' if at == 0 || at + 1 == text.len() => out.push_str("&#32;"),
            '\n' => out.push_str("<br>"),
            c if c.is_control() => _ = write!(out, "&#{};", u32::from(c)),
            c => out.push(c),
        }
    }
}
