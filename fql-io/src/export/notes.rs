//! Telling the user what a format could not hold as it was.

use std::collections::BTreeMap;

use fql_core::types::Type;
use fql_core::value::Value;
use fql_read::shown;

use super::text::text_of;
use super::{Format, Table};

/// What happened to a single value.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Change {
    LongNumberAsText,
    TinyNumberAsText,
    EarlyDateAsText,
    FineTimeAsText,
    FormulaEscaped,
    EmptyTextAsQuotes,
    ZeroByteInText,
}

impl Change {
    fn describe(self) -> &'static str {
        match self {
            Change::LongNumberAsText => {
                "written as text, since a sheet's numbers keep only 15 digits, or 9 after the point"
            }
            Change::TinyNumberAsText => "written as text, since a sheet would make it 0",
            Change::EarlyDateAsText => "written as text, since a sheet's dates start in March 1900",
            Change::FineTimeAsText => "written as text, since a sheet's times end at milliseconds",
            Change::FormulaEscaped => "written with `'` in front, so as not to be a formula",
            Change::EmptyTextAsQuotes => "written as `\"\"`, since an empty cell is absent",
            Change::ZeroByteInText => "written whole, but SQLite's functions stop at its zero byte",
        }
    }
}

/// Counts the changes in one table while it is written.
pub(super) struct Tally<'a> {
    table: &'a Table,
    /// By column: how many values had the change, and the first of them.
    changes: BTreeMap<(usize, Change), (usize, String)>,
    blanks: Vec<Blanks>,
    blank_rows: usize,
}

/// The two things that a reader may take an empty cell for.
#[derive(Clone, Copy, Default)]
struct Blanks {
    has_absent: bool,
    has_empty_text: bool,
}

impl<'a> Tally<'a> {
    pub fn new(table: &'a Table) -> Self {
        let blanks = vec![Blanks::default(); table.columns.len()];
        Tally { table, changes: BTreeMap::new(), blanks, blank_rows: 0 }
    }

    pub fn add(&mut self, column: usize, change: Change, value: &Value) {
        let example = || shown(&text_of(value, &self.table.columns[column].ty)).to_string();
        self.changes
            .entry((column, change))
            .or_insert_with(|| (0, example()))
            .0 += 1;
    }

    /// For a format that has only an empty cell for an absent value.
    pub fn add_blanks(&mut self, row: &Value) {
        let mut is_blank_row = true;
        for (column, blanks) in self.table.columns.iter().zip(&mut self.blanks) {
            let value = column.value(row);
            blanks.has_absent |= value.is_absent();
            blanks.has_empty_text |= matches!(value, Value::String(text) if text.is_empty());
            is_blank_row &= value.is_absent();
        }
        self.blank_rows += usize::from(is_blank_row);
    }

    pub fn report(self, notes: &mut Vec<String>) {
        for ((column, change), (count, example)) in &self.changes {
            let name = self.table.column_name(*column);
            let what = change.describe();
            notes.push(match count {
                1 => format!("{name}: {example} is {what}"),
                _ => format!("{name}: each of {count} values, such as {example}, is {what}"),
            });
        }

        for (column, blanks) in self.blanks.iter().enumerate() {
            if blanks.has_absent && blanks.has_empty_text {
                let name = self.table.column_name(column);
                notes.push(format!(
                    "{name} has both empty text and absent values; the file keeps them apart, but many programs don't"
                ));
            }
        }

        if self.blank_rows > 0 {
            let rows = if self.blank_rows == 1 { "row" } else { "rows" };
            notes.push(format!(
                "{} has {} empty {rows}, in which every value is absent; an import skips those",
                self.table.name("the result"),
                self.blank_rows,
            ));
        }
    }
}

/// Names the columns whose type a format lacks, and says what they become.
pub(super) fn note_types(table: &Table, format: Format, notes: &mut Vec<String>) {
    let has_nested_values = matches!(format, Format::Json | Format::JsonLines | Format::Parquet);

    for (at, column) in table.columns.iter().enumerate() {
        let name = table.column_name(at);
        if !has_nested_values && is_nested(column.ty.bare()) {
            notes.push(format!("{name} has nested values, which are written as JSON text"));
        }
        if has_duration(&column.ty) {
            let unit = if format == Format::Parquet {
                "microseconds"
            } else {
                "seconds"
            };
            notes.push(format!("{name} has durations, which are written as numbers of {unit}"));
        }
    }
}

fn is_nested(ty: &Type) -> bool {
    matches!(ty, Type::Tuple(_) | Type::List(_) | Type::Relation(_) | Type::Group(_))
}

fn has_duration(ty: &Type) -> bool {
    fql_core::grow(|| match ty.bare() {
        Type::Duration => true,
        collection @ (Type::List(_) | Type::Relation(_)) => has_duration(&collection.row()),
        other => other.fields().iter().any(|field| has_duration(&field.ty)),
    })
}
