//! The integrity check of a whole database: that each entry still compiles, each constraint holds
//! and each index agrees with its relation, as every write is meant to have kept true.

use std::collections::BTreeSet;

use fql_core::catalog::{Entry, EntryKind};
use fql_core::diagnostic::Diagnostic;
use fql_core::fault::{Code, Fault};
use fql_core::ir::{IndexRules, Rules};
use fql_core::plan::Plan;
use fql_core::types::{Base, Path};
use fql_store::ColumnType;

use super::constraints::Constraint;
use super::{index_schema, run_rule};
use crate::context::Memory;
use crate::database::Database;
use crate::error::Error;
use crate::evaluate::shown_key;
use crate::generated::place;
use crate::held::Held;
use crate::limits::Limits;
use crate::output::ROWS_AT_ONCE;
use crate::run::Strategy;
use crate::storage::{Relation, Version};

/// What a database was found to hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Verified {
    /// The stored relations and copies.
    pub relations: usize,
    /// The rows of all those.
    pub rows: usize,
    /// The declared indexes.
    pub indexes: usize,
}

impl Database {
    /// Reads all that is committed. An error names each entry that is not as it must be.
    pub fn verify(&self) -> Result<Verified, Error> {
        self.store.verify()?;
        let memory = Memory::new(self.latest()?, Limits::default(), Strategy::Planned);

        let mut found = Verified::default();
        let mut diagnostics = Vec::new();
        for entry in &memory.world.db.schema.catalog.entries {
            if let Err(error) = verify_entry(&memory, entry, &mut found) {
                diagnostics.extend(error.diagnostics);
            }
        }

        if !diagnostics.is_empty() {
            return Err(Error { diagnostics });
        }
        Ok(found)
    }
}

fn verify_entry(memory: &Memory, entry: &Entry, found: &mut Verified) -> Result<(), Error> {
    let version = &memory.world.db;
    match entry.kind {
        EntryKind::Database => return Ok(()),
        EntryKind::View => {}
        EntryKind::Index => found.indexes += 1,
        EntryKind::Relation | EntryKind::Copy => {
            found.relations += 1;
            found.rows += version.table(&entry.path)?.stats().rows as usize;
            verify_nested_values(version, &entry.path)?;
        }
    }

    version
        .schema
        .check(&entry.path)
        .map_err(|error| outdated(entry, error))?;
    match entry.kind {
        EntryKind::Index => verify_index(memory, &entry.path),
        EntryKind::Relation => verify_constraints(memory, &entry.path),
        _ => Ok(()),
    }
}

/// A rule that stored rows break, as those of format 1 may.
pub(crate) struct BrokenRule {
    pub cause: Diagnostic,
    pub is_reference: bool,
}

/// The rule of an entry that would keep its rows from being written anew, references first.
pub(crate) fn broken_rule(version: &Version, entry: &Entry) -> Result<Option<BrokenRule>, Error> {
    let memory = Memory::new(version.clone(), Limits::default(), Strategy::Planned);
    match entry.kind {
        EntryKind::Index if entry.may_be_stale => broken_index(&memory, &entry.path),
        EntryKind::Relation => broken_constraint(&memory, &entry.path),
        _ => Ok(None),
    }
}

fn broken_index(memory: &Memory, path: &Path) -> Result<Option<BrokenRule>, Error> {
    let rules = memory.world.db.schema.index_rules(path)?;
    let entries = run_rule(memory, Base::Db, &rules.of_all, None);
    let error = match entries.and_then(|entries| repeated_key(&rules, &entries)) {
        Ok(None) => return Ok(None),
        Ok(Some(key)) => Fault::new(Code::Constraint, format!("it has the key {key} twice")).into(),
        Err(error) => error,
    };
    Ok(Some(BrokenRule { cause: cause_in_rows(error)?, is_reference: false }))
}

fn broken_constraint(memory: &Memory, path: &Path) -> Result<Option<BrokenRule>, Error> {
    let rules = memory.world.db.schema.rules(path)?;
    for constraint in lasting_constraints(path, &rules) {
        let error = match run_rule(memory, Base::Db, &constraint.condition.among_all, None) {
            Ok(row) if row.is_absent() => continue,
            Ok(row) => constraint.violation(memory, row.value()?).error,
            Err(error) => error,
        };
        let is_reference = constraint.is_reference();
        return Ok(Some(BrokenRule { cause: cause_in_rows(error)?, is_reference }));
    }
    Ok(None)
}

/// What an error says is wrong with the rows. One that is not about them is passed on.
fn cause_in_rows(mut error: Error) -> Result<Diagnostic, Error> {
    match error.code() {
        Code::Storage | Code::Io | Code::Limit => Err(error),
        _ => Ok(error.diagnostics.remove(0)),
    }
}

/// A constraint that reads the clock had to hold only when the row was written.
fn lasting_constraints<'a>(
    path: &'a Path,
    rules: &'a Rules<Plan>,
) -> impl Iterator<Item = Constraint<'a>> {
    Constraint::all(Base::Db, path, rules).filter(|constraint| !constraint.condition.reads_clock)
}

/// The store has checked all other columns, but doesn't look inside these.
fn verify_nested_values(version: &Version, path: &Path) -> Result<(), Error> {
    let table = version.table(path)?;
    if table.schema().columns.contains(&ColumnType::Bytes) {
        let row = version.schema.columns(path)?.row;
        let relation = Relation { table, row };
        for decoded in relation.rows(&[]) {
            decoded?;
        }
    }
    Ok(())
}

/// Rewords the error of an entry whose stored text no longer compiles.
fn outdated(entry: &Entry, mut error: Error) -> Error {
    let path = &entry.path;
    let hint = match entry.kind {
        EntryKind::Relation | EntryKind::Copy => {
            "its rows are whole. Mend what it reads, or give it a new declaration with `fql migrate`"
                .to_owned()
        }
        _ => format!("mend what it reads, define it anew, or run `drop({})`", place(path)),
    };
    for found in &mut error.diagnostics {
        let noun = entry.kind.noun();
        found.message = format!("the {noun} `{path}` no longer checks: {}", found.message);
        found.hint = Some(hint.clone());
    }
    error
}

fn verify_constraints(memory: &Memory, path: &Path) -> Result<(), Error> {
    let rules = memory.world.db.schema.rules(path)?;
    let mut diagnostics = Vec::new();

    for constraint in lasting_constraints(path, &rules) {
        let breaking = match run_rule(memory, Base::Db, &constraint.condition.breaking, None) {
            Ok(breaking) => breaking,
            // It may follow a reference that has just been found to dangle.
            Err(_) if !diagnostics.is_empty() => continue,
            Err(error) => return Err(error),
        };
        let Some(row) = breaking.rows(0..1)?.pop() else {
            continue;
        };

        let entries = match breaking.row_count()? {
            1 => "this entry".to_owned(),
            count => format!("this entry and {} more like it", count - 1),
        };
        let hint = format!("change or delete {entries}, or loosen the rule with `fql migrate`");
        let error = constraint.violation(memory, row).error;
        let with_hint = |found| Diagnostic { hint: Some(hint.clone()), ..found };
        diagnostics.extend(error.diagnostics.into_iter().map(with_hint));
    }

    if diagnostics.is_empty() {
        Ok(())
    } else {
        Err(Error { diagnostics })
    }
}

fn verify_index(memory: &Memory, path: &Path) -> Result<(), Error> {
    let version = &memory.world.db;
    let rules = version.schema.index_rules(path)?;
    let stored = Relation { table: version.table(path)?, row: rules.of_all.written.ty.row() };
    let wanted = run_rule(memory, Base::Db, &rules.of_all, None)?;
    if *stored.table.schema() == index_schema(&rules) && has_exactly(&stored, &wanted)? {
        return Ok(());
    }

    let relation = place(&rules.relation);
    let message = format!("the index `{path}` doesn't agree with `{}`", rules.relation);
    let hint = match repeated_key(&rules, &wanted)? {
        None => format!("run `{relation} := {relation}`, which builds it anew"),
        Some(key) => format!(
            "two entries have the key {key}, though it is unique. Change or delete all but one \
             for each such key in one statement, which builds it anew, or run `drop({})`",
            place(path)
        ),
    };
    Err(Fault::new(Code::Storage, message).hint(hint).into())
}

/// Whether an index's table has these entries and no others.
fn has_exactly(stored: &Relation, entries: &Held) -> Result<bool, Error> {
    let count = entries.row_count()?;
    if stored.table.stats().rows != count as u64 {
        return Ok(false);
    }

    let key_len = stored.table.schema().key_len;
    for start in (0..count).step_by(ROWS_AT_ONCE) {
        for entry in entries.rows(start..start + ROWS_AT_ONCE)? {
            if stored.get(&entry.fields()[..key_len], None)?.as_ref() != Some(&entry) {
                return Ok(false);
            }
        }
    }
    Ok(true)
}

/// A key that a unique index would have twice.
fn repeated_key(rules: &IndexRules<Plan>, entries: &Held) -> Result<Option<String>, Error> {
    if !rules.unique {
        return Ok(None);
    }

    let entries = entries.value()?;
    let mut seen = BTreeSet::new();
    for entry in entries.items() {
        let key = &entry.fields()[..rules.key_parts];
        if !seen.insert(key) {
            return Ok(Some(shown_key(key, &rules.of_all.written.ty.row())));
        }
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use fql_store::Datum;

    use super::*;
    use crate::storage::table_of;

    /// The messages for a database after its first table is changed behind the engine's back.
    fn problems(change: impl FnOnce(&mut fql_store::Snapshot, fql_store::TableId)) -> Vec<String> {
        let database = Database::temporary().unwrap();
        let mut compiler = fql_core::Compiler::default();
        let text = "relation a(id: int) -> {n: int where it > 0}; relation b(a: a);
            index by_n = a |> key_by(.n); add(a, [{n: 5}, {n: 6}]); add(b, {a: 2})";
        let file = compiler.add_file("", text);
        database
            .compile(compiler, file)
            .unwrap()
            .run(&Default::default(), &mut |_| Ok(()))
            .unwrap();
        assert_eq!(database.verify().unwrap(), Verified { relations: 2, rows: 3, indexes: 1 });
        let (writer, mut version) = database.begin().unwrap();
        let table = table_of(&version.schema.catalog.entries[0]).unwrap();
        change(&mut version.snapshot, table);
        database.commit(writer, &version).unwrap();
        database
            .verify()
            .unwrap_err()
            .diagnostics
            .into_iter()
            .map(|it| it.message)
            .collect()
    }

    #[test]
    fn broken_conditions_references_and_indexes_are_found() {
        let stale = "the index `by_n` doesn't agree with `a`";
        let row = |n| vec![Datum::Int(1), Datum::Int(n)];
        assert_eq!(problems(|state, a| state.put(a, row(7)).unwrap()), [stale]);
        assert_eq!(problems(|state, a| state.put(a, row(6)).unwrap()), [stale]);
        assert_eq!(
            problems(|state, a| state.put(a, row(0)).unwrap()),
            ["a(1).n can't be 0: it must satisfy `it > 0`", stale]
        );
        let lost = problems(|state, a| state.delete(a, &[Datum::Int(2)]).unwrap());
        assert!(lost[0].ends_with("which is not a key of `a`") && lost[1] == stale, "{lost:?}");
    }
}
