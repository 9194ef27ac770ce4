//! A column's type. SQLite lets any column hold any value, so the values count too.

use fql_core::types::{MAX_DIGITS, Type};
use rusqlite::Row;
use rusqlite::types::ValueRef;

use crate::read::grid::Kind;
use crate::text::shown;

pub(super) struct Column {
    pub name: String,
    /// In capitals.
    declared: String,
    /// Its place in the primary key, from 1.
    pub key_part: u32,
    pub has_default: bool,
    pub is_generated: bool,
    found: Found,
}

/// The storage classes among a column's values.
#[derive(Default)]
struct Found {
    has_integer: bool,
    has_real: bool,
    has_blob: bool,
    /// The first text, with its row.
    text: Option<(usize, String)>,
    /// The first row whose text is blank.
    blank_row: Option<usize>,
    /// The first real that needs more than 15 digits.
    long_real: Option<f64>,
}

impl Column {
    pub const QUERY: &str = "SELECT name, upper(type), pk,
            coalesce(upper(dflt_value), 'NULL') != 'NULL', hidden > 1
        FROM pragma_table_xinfo(?1) WHERE hidden != 1";

    pub fn of(row: &Row<'_>) -> rusqlite::Result<Column> {
        Ok(Column {
            name: row.get(0)?,
            declared: row.get(1)?,
            key_part: row.get(2)?,
            has_default: row.get(3)?,
            is_generated: row.get(4)?,
            found: Found::default(),
        })
    }

    pub fn see(&mut self, value: ValueRef<'_>, row: usize) {
        let found = &mut self.found;
        match value {
            ValueRef::Null => {}
            ValueRef::Blob(_) => found.has_blob = true,
            ValueRef::Integer(_) => found.has_integer = true,
            ValueRef::Real(number) => {
                found.has_real = true;
                if found.long_real.is_none() && is_long(number) {
                    found.long_real = Some(number);
                }
            }
            ValueRef::Text(bytes) => {
                found
                    .text
                    .get_or_insert_with(|| (row, String::from_utf8_lossy(bytes).into()));
                if bytes.trim_ascii().is_empty() {
                    found.blank_row.get_or_insert(row);
                }
            }
        }
    }

    /// The type to give it, if its values keep to that.
    pub fn ty(&self) -> Option<Type> {
        let found = &self.found;
        match self.declared_type() {
            _ if found.has_blob => Some(Type::String),
            Some(ty) => Some(ty),
            None if self.is_json() => None,
            None if found.text.is_some() => Some(Type::String),
            // As a decimal, it would keep only 15 digits.
            None if found.long_real.is_some() && !self.is_decimal() => Some(Type::Float),
            None => None,
        }
    }

    /// What a value that is stored as text may be.
    pub fn kind_of_text(&self) -> Kind {
        match self.ty() {
            _ if self.is_json() => Kind::Json,
            Some(Type::String) | None => Kind::Text,
            _ => Kind::Plain,
        }
    }

    /// Whether two values that differ in SQLite, such as 1 and '1', may become one.
    pub fn is_mixed(&self) -> bool {
        let found = &self.found;
        let classes = [found.has_integer || found.has_real, found.text.is_some(), found.has_blob];
        classes.into_iter().filter(|&has| has).count() > 1
    }

    /// How its values change on the way in.
    pub fn notes(&self) -> Vec<String> {
        let name = &self.name;
        let found = &self.found;
        let ty = self.ty();
        let has_numbers = found.has_integer || found.has_real;
        let mut notes = Vec::new();

        if found.has_blob {
            let numbers = if has_numbers {
                ", and numbers, which become text too"
            } else {
                ""
            };
            notes.push(format!("`{name}` has blobs, which become text in hexadecimal{numbers}"));
        }

        if let Some((row, text)) = found.text.as_ref().filter(|_| has_numbers && !self.is_json()) {
            let text = shown(text);
            notes.push(format!(
                "`{name}` mixes numbers and text, which get one type: row {row} has the text {text}"
            ));
        }

        if let Some(row) = found.blank_row.filter(|_| ty != Some(Type::String)) {
            notes.push(format!(
                "`{name}` has blank text, as in row {row}, which is absent unless the attribute is a string"
            ));
        }

        if let Some(real) = found.long_real
            && !matches!(ty, Some(Type::Float | Type::String))
        {
            notes.push(format!(
                "`{name}` has binary fractions such as {real}, of which a decimal keeps 15 digits"
            ));
        }

        notes
    }

    fn has(&self, parts: &[&str]) -> bool {
        parts.iter().any(|part| self.declared.contains(part))
    }

    fn is_json(&self) -> bool {
        self.has(&["JSON"])
    }

    fn is_decimal(&self) -> bool {
        self.has(&["DEC", "NUMERIC", "MONEY"])
    }

    /// SQLite takes any words as a type, and goes by their parts.
    fn declared_type(&self) -> Option<Type> {
        Some(match () {
            () if self.is_json() => return None,
            () if self.has(&["DURATION"]) => Type::Duration,
            () if self.is_decimal() => {
                let scale = self.declared.split([',', ')']).nth(1)?.trim().parse().ok();
                Type::Decimal(scale.filter(|scale| *scale <= MAX_DIGITS)?)
            }
            () if self.has(&["BOOL"]) => Type::Bool,
            () if self.has(&["DATETIME", "TIMESTAMP"]) => Type::Timestamp,
            () if self.has(&["DATE"]) => Type::Date,
            () if self.has(&["CHAR", "CLOB", "TEXT"]) => Type::String,
            () if self.has(&["INT"]) && !self.has(&["POINT", "INTERVAL"]) => Type::Int,
            () if self.has(&["REAL", "FLOA", "DOUB"]) => Type::Float,
            () => return None,
        })
    }
}

/// Whether a real changes when it is cut to 15 digits.
fn is_long(number: f64) -> bool {
    // Most reals are amounts, which this shows without formatting them.
    let is_cents = number.abs() < 1e12 && (number * 100.0).round() / 100.0 == number;
    !is_cents && format!("{number:.14e}").parse() != Ok(number)
}
