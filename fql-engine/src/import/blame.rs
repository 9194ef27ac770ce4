//! Tracing an error back to its place in a source. Nothing is remembered for this during a load:
//! the sources are read again once it has failed.

use std::ops::ControlFlow;

use fql_core::catalog::EntryKind;
use fql_core::diagnostic::Diagnostic;
use fql_core::fault::{Code, Fault};
use fql_core::types::Base;
use fql_core::value::{Value, to_readable};
use fql_source::error_at;
use fql_source::import::{BatchReader, Mode, Target};
use fql_store::{Datum, datum_at};

use super::load::Load;
use crate::context::{Context, Memory};
use crate::error::Error;
use crate::output::ROWS_AT_ONCE;
use crate::storage::codec::{from_datum, to_datums};
use crate::write::{Culprit, Violation};

pub(super) fn at_row(
    fault: Fault,
    target: &Target,
    source: &dyn BatchReader,
    row: usize,
    attribute: Option<usize>,
) -> Diagnostic {
    let column = attribute.map(|attribute| &*target.attributes[attribute].name);
    match source.locate(target, row, attribute) {
        Some(location) => error_at(fault, location, source.unit(), column),
        None => {
            let column = column.map(|name| format!(", column `{name}`")).unwrap_or_default();
            let message = format!("{}, row {}{column}: {}", source.name(), row + 1, fault.message);
            Fault { message, ..fault }.into()
        }
    }
}

/// For an error whose row is unknown.
pub(super) fn on_sources(mut error: Error, sources: &[&dyn BatchReader]) -> Error {
    let names: Vec<&str> = sources.iter().map(|source| source.name()).collect();
    for diagnostic in &mut error.diagnostics {
        diagnostic.message = format!("{}: {}", names.join(", "), diagnostic.message);
    }
    error
}

pub(super) fn repeated(load: &Load<'_>, key: &[Datum], before: &Memory) -> Error {
    let target = &load.target;
    let parts = key.iter().zip(&target.attributes).map(|(datum, part)| {
        let value = from_datum(datum.clone(), &part.ty).unwrap_or(Value::Absent);
        format!("{}: {}", part.name, to_readable(&value, &part.ty))
    });
    let shown = parts.collect::<Vec<_>>().join(", ");
    let relation = &target.relation;
    let was_stored = load.mode == Mode::Add && load.before.contains(key).unwrap_or(false);
    let fault = match was_stored {
        true => {
            Fault::new(Code::DuplicateKey, format!("`{relation}` already has the key ({shown})"))
                .hint("`--mode upsert` replaces such entries, and `--mode replace` all of them")
        }
        false => Fault::new(Code::DuplicateKey, format!("the key ({shown}) is repeated"))
            .hint(format!("each row of `{relation}` needs a key of its own")),
    };

    let attribute = (target.key_parts == 1).then_some(0);
    let mut found = rows_with_key(load, key, if was_stored { 1 } else { 2 }, before);
    let Some((source, row)) = found.pop() else {
        return on_sources(fault.into(), &load.sources);
    };

    let diagnostic = at_row(fault, target, source, row, attribute);
    match found
        .pop()
        .and_then(|(source, row)| source.locate(target, row, attribute))
    {
        Some(first) => diagnostic.at(first, "the first row with this key").into(),
        None => diagnostic.into(),
    }
}

pub(super) fn broken(
    violation: Violation,
    loads: &[Load<'_>],
    before: &Memory,
    after: &Memory,
) -> Error {
    let Violation { error, culprit } = violation;
    let located = culprit.zip(error.diagnostics.first()).and_then(|(culprit, cause)| {
        let load = loads.iter().find(|load| load.target.relation == culprit.relation)?;
        let datums = |key: &[Value]| to_datums(key, &load.before.schema().columns);
        let find = |key: &[Value]| rows_with_key(load, &datums(key)?, 1, before).pop();
        let (source, row) = find(&culprit.key).or_else(|| find(&rival(after, &culprit)?))?;
        let attribute = culprit.attribute.and_then(|name| load.rules.row.position(&name));
        let fault =
            Fault { code: cause.code, message: cause.message.clone(), hint: cause.hint.clone() };
        let diagnostic = at_row(fault, &load.target, source, row, attribute);
        let rules = cause.labels.iter().map(|label| label.location.clone());
        Some(rules.fold(diagnostic, |diagnostic, rule| diagnostic.at(rule, "the rule")))
    });

    located.map(Error::from).unwrap_or_else(|| {
        let sources: Vec<_> = loads.iter().flat_map(|load| load.sources.iter().copied()).collect();
        on_sources(error, &sources)
    })
}

/// The key of a row that a unique index can't tell from this one. Of two such rows, the one that is
/// blamed may be the one that was there already.
fn rival(memory: &Memory, row: &Culprit) -> Option<Vec<Value>> {
    let schema = &memory.world.db.schema;
    let indexes = schema
        .dependents(&row.relation)
        .filter(|entry| entry.kind == EntryKind::Index);
    let rules = indexes.filter_map(|index| schema.index_rules(&index.path).ok());
    rules
        .filter(|rules| rules.unique && rules.relation == row.relation)
        .find_map(|rules| {
            let entries = Context::for_rules(memory, Base::Db, None).run(&rules.of_all).ok()?;
            let find = |test: &dyn Fn(&[Value], &[Value]) -> bool| {
                (0..entries.row_count().ok()?)
                    .step_by(ROWS_AT_ONCE)
                    .find_map(|start| {
                        let batch = entries.rows(start..start + ROWS_AT_ONCE).ok()?;
                        let mut parts =
                            batch.iter().map(|entry| entry.fields().split_at(rules.key_parts));
                        parts
                            .find(|(key, own)| test(key, own))
                            .map(|(key, own)| (key.to_vec(), own.to_vec()))
                    })
            };

            let (shared, _) = find(&|_, own| own == row.key)?;
            Some(find(&|key, own| key == shared && own != row.key)?.1)
        })
}

/// The first rows that have a key, each with its source.
fn rows_with_key<'a>(
    load: &Load<'a>,
    key: &[Datum],
    wanted: usize,
    before: &Memory,
) -> Vec<(&'a dyn BatchReader, usize)> {
    let mut found = Vec::new();
    // A source that can't be read twice leaves the error without its place.
    let _ = load.read(before, |rows| {
        let has_key = |row: &usize| {
            key.iter()
                .zip(&rows.columns)
                .all(|(part, column)| datum_at(column, *row) == *part)
        };
        let matching = (0..rows.count).filter(has_key).take(wanted - found.len());
        found.extend(matching.map(|row| (rows.source, rows.first + row)));
        Ok(if found.len() == wanted {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        })
    });

    found
}
