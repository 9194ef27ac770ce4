//! Checking a whole database: what every write is meant to have kept true.

use std::collections::BTreeSet;

use fql_core::catalog::{Entry, EntryKind};
use fql_core::diagnostic::Diagnostic;
use fql_core::fault::{Code, Fault};
use fql_core::ir::IndexRules;
use fql_core::plan::Plan;
use fql_core::types::{Base, Path};
use fql_store::ColumnType;

use super::conditions::violation;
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
        if diagnostics.is_empty() {
            Ok(found)
        } else {
            Err(Error { diagnostics })
        }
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
        EntryKind::Relation => verify_conditions(memory, &entry.path),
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
    let broken = |mut error: Error, is_reference: bool| match error.code() {
        Code::Storage | Code::Io | Code::Limit => Err(error),
        _ => Ok(Some(BrokenRule { cause: error.diagnostics.remove(0), is_reference })),
    };

    if entry.kind == EntryKind::Index && entry.may_be_stale {
        let rules = version.schema.index_rules(&entry.path)?;
        let entries = run_rule(&memory, Base::Db, &rules.of_all, None);
        return match entries.and_then(|entries| repeated_key(&rules, &entries)) {
            Ok(None) => Ok(None),
            Ok(Some(key)) => broken(
                Fault::new(Code::Constraint, format!("it has the key {key} twice")).into(),
                false,
            ),
            Err(error) => broken(error, false),
        };
    }

    if entry.kind != EntryKind::Relation {
        return Ok(None);
    }

    let rules = version.schema.rules(&entry.path)?;
    for condition in rules.conditions.iter().filter(|condition| !condition.reads_clock) {
        let error = match run_rule(&memory, Base::Db, &condition.among_all, None) {
            Ok(row) if row.is_absent() => continue,
            Ok(row) => {
                violation(&memory, Base::Db, &entry.path, &rules, condition, row.value()?, false)
                    .error
            }
            Err(error) => error,
        };
        return broken(error, condition.target.is_some());
    }

    Ok(None)
}

/// The store has checked all other columns, but doesn't look inside these.
fn verify_nested_values(version: &Version, path: &Path) -> Result<(), Error> {
    let table = version.table(path)?;
    if table.schema().columns.contains(&ColumnType::Bytes) {
        let row = version.schema.columns(path)?.row;
        Relation { table, row }.rows(&[]).try_for_each(|row| row.map(drop))?;
    }
    Ok(())
}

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

fn verify_conditions(memory: &Memory, path: &Path) -> Result<(), Error> {
    let rules = memory.world.db.schema.rules(path)?;
    let mut diagnostics = Vec::new();

    // One that reads the clock had to hold only when the row was written.
    for condition in rules.conditions.iter().filter(|condition| !condition.reads_clock) {
        let breaking = match run_rule(memory, Base::Db, &condition.breaking, None) {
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
        let error = violation(memory, Base::Db, path, &rules, condition, row, false).error;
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
    let ty = rules.of_all.written.ty.clone();
    let stored = Relation { table: version.table(path)?, row: ty.row() };
    let wanted = run_rule(memory, Base::Db, &rules.of_all, None)?;

    let rows = wanted.row_count()?;
    let schema = stored.table.schema();
    let mut agrees = *schema == index_schema(&rules) && stored.table.stats().rows == rows as u64;
    for start in (0..rows).step_by(ROWS_AT_ONCE) {
        for entry in wanted.rows(start..start + ROWS_AT_ONCE)? {
            agrees = agrees
                && stored.get(&entry.fields()[..schema.key_len], None)?.as_ref() == Some(&entry);
        }
    }

    if agrees {
        return Ok(());
    }

    let relation = place(&rules.relation);
    let message = format!("the index `{path}` doesn't agree with `{}`", rules.relation);
    let mut hint = format!("run `{relation} := {relation}`, which builds it anew");
    if let Some(key) = repeated_key(&rules, &wanted)? {
        hint = format!(
            "two entries have the key {key}, though it is unique. Change or delete all but one \
             for each such key in one statement, which builds it anew, or run `drop({})`",
            place(path)
        );
    }

    Err(Fault::new(Code::Storage, message).hint(hint).into())
}

/// A key that a unique index would have twice.
fn repeated_key(rules: &IndexRules<Plan>, entries: &Held) -> Result<Option<String>, Error> {
    if !rules.unique {
        return Ok(None);
    }
    let entries = entries.value()?;
    let mut seen = BTreeSet::new();
    let mut keys = entries.items().iter().map(|entry| &entry.fields()[..rules.key_parts]);
    let repeated = keys.find(|key| !seen.insert(*key));
    Ok(repeated.map(|key| shown_key(key, &rules.of_all.written.ty.row())))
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
