//! Tracing an error back to its place in a file. Nothing is remembered for this during a load:
//! the files are read again once it has failed.

use std::ops::ControlFlow;

use fql_core::catalog::EntryKind;
use fql_core::diagnostic::{Diagnostic, Location};
use fql_core::fault::{Code, Fault};
use fql_core::types::Base;
use fql_core::value::{Value, to_readable};
use fql_source::error_at;
use fql_source::import::{BatchReader, Mode, Target};
use fql_store::{Datum, datum_at};

use super::load::Load;
use crate::context::{Context, Memory};
use crate::error::Error;
use crate::held::Held;
use crate::output::ROWS_AT_ONCE;
use crate::storage::codec::{from_datum, to_datums};
use crate::write::{Culprit, Violation};

/// A row as its reader counts it, from 0.
#[derive(Clone, Copy)]
pub(super) struct InputRow<'a> {
    pub reader: &'a dyn BatchReader,
    pub number: usize,
}

impl InputRow<'_> {
    /// An error about the row, or about one of its attributes.
    pub fn error(self, fault: Fault, target: &Target, attribute: Option<usize>) -> Diagnostic {
        let column = attribute.map(|attribute| &*target.attributes[attribute].name);
        if let Some(location) = self.locate(target, attribute) {
            return error_at(fault, location, self.reader.unit(), column);
        }

        let column = column.map(|name| format!(", column `{name}`")).unwrap_or_default();
        let name = self.reader.name();
        let message = format!("{name}, row {}{column}: {}", self.number + 1, fault.message);
        Fault { message, ..fault }.into()
    }

    fn locate(self, target: &Target, attribute: Option<usize>) -> Option<Location> {
        self.reader.locate(target, self.number, attribute)
    }
}

/// Names the files, for an error whose row is unknown.
pub(super) fn on_readers(mut error: Error, readers: &[&dyn BatchReader]) -> Error {
    let names: Vec<&str> = readers.iter().map(|reader| reader.name()).collect();
    for diagnostic in &mut error.diagnostics {
        diagnostic.message = format!("{}: {}", names.join(", "), diagnostic.message);
    }
    error
}

/// The error for a key that the relation has already, or that two new rows have.
pub(super) fn duplicate_key(load: &Load<'_>, key: &[Datum], before: &Memory) -> Error {
    let target = &load.target;
    let relation = &target.relation;
    let shown = shown_key(target, key);

    let was_stored = load.mode == Mode::Add && load.before.contains(key).unwrap_or(false);
    let fault = if was_stored {
        Fault::new(Code::DuplicateKey, format!("`{relation}` already has the key ({shown})"))
            .hint("`--mode upsert` replaces such entries, and `--mode replace` all of them")
    } else {
        Fault::new(Code::DuplicateKey, format!("the key ({shown}) is repeated"))
            .hint(format!("each row of `{relation}` needs a key of its own"))
    };

    let mut rows = rows_with_key(load, key, if was_stored { 1 } else { 2 }, before);
    let Some(culprit) = rows.pop() else {
        return on_readers(fault.into(), &load.readers);
    };

    let attribute = (target.key_parts == 1).then_some(0);
    let diagnostic = culprit.error(fault, target, attribute);
    match rows.pop().and_then(|first| first.locate(target, attribute)) {
        Some(first) => diagnostic.at(first, "the first row with this key").into(),
        None => diagnostic.into(),
    }
}

fn shown_key(target: &Target, key: &[Datum]) -> String {
    let parts = key.iter().zip(&target.attributes).map(|(datum, part)| {
        let value = from_datum(datum.clone(), &part.ty).unwrap_or(Value::Absent);
        format!("{}: {}", part.name, to_readable(&value, &part.ty))
    });
    parts.collect::<Vec<_>>().join(", ")
}

/// The error for a broken constraint, at the row that broke it if that can be found.
pub(super) fn violation(
    violation: Violation,
    loads: &[Load<'_>],
    before: &Memory,
    after: &Memory,
) -> Error {
    let Violation { error, culprit } = violation;
    if let Some(culprit) = &culprit
        && let Some(cause) = error.diagnostics.first()
        && let Some(located) = at_culprit(cause, culprit, loads, before, after)
    {
        return located.into();
    }

    let readers: Vec<_> = loads.iter().flat_map(|load| load.readers.iter().copied()).collect();
    on_readers(error, &readers)
}

fn at_culprit(
    cause: &Diagnostic,
    culprit: &Culprit,
    loads: &[Load<'_>],
    before: &Memory,
    after: &Memory,
) -> Option<Diagnostic> {
    let load = loads.iter().find(|load| load.target.relation == culprit.relation)?;
    let find = |key: &[Value]| {
        let key = to_datums(key, &load.before.schema().columns)?;
        rows_with_key(load, &key, 1, before).pop()
    };

    // Of two rows that collide in a unique index, the one that is blamed may be the old one.
    let row = find(&culprit.key).or_else(|| find(&colliding_key(after, culprit)?))?;

    let attribute = culprit
        .attribute
        .as_ref()
        .and_then(|name| load.rules.row.position(name));
    let fault =
        Fault { code: cause.code, message: cause.message.clone(), hint: cause.hint.clone() };
    let mut diagnostic = row.error(fault, &load.target, attribute);
    for label in &cause.labels {
        diagnostic = diagnostic.at(label.location.clone(), "the rule");
    }
    Some(diagnostic)
}

/// The key of another row that has this one's key in a unique index.
fn colliding_key(memory: &Memory, row: &Culprit) -> Option<Vec<Value>> {
    let schema = &memory.world.db.schema;
    let mut unique_indexes = schema
        .dependents(&row.relation)
        .filter(|entry| entry.kind == EntryKind::Index)
        .filter_map(|index| schema.index_rules(&index.path).ok())
        .filter(|rules| rules.unique && rules.relation == row.relation);

    unique_indexes.find_map(|rules| {
        // Each entry has the index's key, and then the key of its row.
        let entries = Context::for_rules(memory, Base::Db, None).run(&rules.of_all).ok()?;
        let parts = rules.key_parts;

        let own = find_entry(&entries, &|entry| entry[parts..] == row.key[..])?;
        let index_key = &own.fields()[..parts];
        let other = find_entry(&entries, &|entry| {
            entry[..parts] == *index_key && entry[parts..] != row.key[..]
        })?;
        Some(other.fields()[parts..].to_vec())
    })
}

fn find_entry(entries: &Held, test: &dyn Fn(&[Value]) -> bool) -> Option<Value> {
    let mut starts = (0..entries.row_count().ok()?).step_by(ROWS_AT_ONCE);
    starts.find_map(|start| {
        let batch = entries.rows(start..start + ROWS_AT_ONCE).ok()?;
        batch.into_iter().find(|entry| test(entry.fields()))
    })
}

/// The first `wanted` rows that have a key.
fn rows_with_key<'a>(
    load: &Load<'a>,
    key: &[Datum],
    wanted: usize,
    before: &Memory,
) -> Vec<InputRow<'a>> {
    let mut found = Vec::new();

    // A file that can't be read twice leaves the error without its place.
    let _ = load.read(before, &mut |rows| {
        let has_key = |row: &usize| {
            let mut parts = key.iter().zip(&rows.columns);
            parts.all(|(part, column)| datum_at(column, *row) == *part)
        };
        let matching = (0..rows.count).filter(has_key).take(wanted - found.len());
        found.extend(matching.map(|row| rows.input_row(row)));

        if found.len() == wanted {
            return Ok(ControlFlow::Break(()));
        }
        Ok(ControlFlow::Continue(()))
    });

    found
}
