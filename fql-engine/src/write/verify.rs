//! Checking a whole database: what every write is meant to have kept true.

use fql_core::catalog::{Entry, EntryKind};
use fql_core::fault::{Code, Fault};
use fql_core::ir::Op;
use fql_core::types::{Base, Path};
use fql_store::ColumnType;

use super::conditions::violation;
use super::run_rule;
use crate::context::Memory;
use crate::database::Database;
use crate::error::Error;
use crate::limits::Limits;
use crate::output::{Output, ROWS_AT_ONCE};
use crate::run::Strategy;
use crate::storage::{Relation, table_of};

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
        let (mut found, mut diagnostics) = (Verified::default(), Vec::new());
        for entry in &memory.world.db.schema.catalog.entries {
            diagnostics.extend(
                verify_entry(&memory, entry, &mut found)
                    .err()
                    .into_iter()
                    .flat_map(|error| error.diagnostics),
            );
        }
        if diagnostics.is_empty() { Ok(found) } else { Err(Error { diagnostics }) }
    }
}

fn verify_entry(memory: &Memory, entry: &Entry, found: &mut Verified) -> Result<(), Error> {
    let version = &memory.world.db;
    match (entry.kind, table_of(entry)) {
        (EntryKind::Index, _) => {
            found.indexes += 1;
            verify_index(memory, &entry.path)
        }
        (EntryKind::View, _) => version.schema.check(&entry.path),
        (kind, Some(table)) => {
            found.relations += 1;
            found.rows += version.snapshot.table(table)?.stats().rows as usize;
            match kind {
                EntryKind::Relation => verify_relation(memory, &entry.path),
                _ => version.schema.check(&entry.path),
            }
        }
        (_, None) => Ok(()),
    }
}

fn verify_relation(memory: &Memory, path: &Path) -> Result<(), Error> {
    let version = &memory.world.db;
    let (rules, table) = (version.schema.rules(path)?, version.table(path)?);
    // The store has checked all other columns, but doesn't look inside these.
    if table.schema().columns.contains(&ColumnType::Bytes) {
        Relation { table, row: rules.row.clone() }.rows(&[]).try_for_each(|row| row.map(drop))?;
    }
    for condition in &rules.conditions {
        // One that reads the clock had to hold only when the row was written.
        if condition.among_all.written.contains(&mut |expr| expr.op == Op::Now) {
            continue;
        }
        let row = run_rule(memory, Base::Db, &condition.among_all, None)?.value()?;
        if !row.is_absent() {
            return Err(violation(memory, Base::Db, path, &rules, condition, row, false).error);
        }
    }
    Ok(())
}

fn verify_index(memory: &Memory, path: &Path) -> Result<(), Error> {
    let version = &memory.world.db;
    let (rules, table) = (version.schema.index_rules(path)?, version.table(path)?);
    let (ty, key_parts) = (rules.of_all.written.ty.clone(), table.schema().key_len);
    let (stored, wanted) =
        (Relation { table, row: ty.row() }, run_rule(memory, Base::Db, &rules.of_all, None)?);
    let (rows, wanted) = (wanted.row_count()?, Output::new(wanted, ty));
    let mut agrees = stored.table.stats().rows == rows as u64;
    for start in (0..rows).step_by(ROWS_AT_ONCE) {
        for entry in wanted.rows(start..start + ROWS_AT_ONCE)? {
            agrees &= stored.get(&entry.fields()[..key_parts], None)?.as_ref() == Some(&entry);
        }
    }
    if agrees {
        return Ok(());
    }
    let message = format!("the index `{path}` doesn't agree with `{}`", rules.relation);
    let hint = format!("run `drop(db.{path})`, and declare it again");
    Err(Fault::new(Code::Storage, message).hint(hint).into())
}

#[cfg(test)]
mod tests {
    use fql_store::Datum;

    use super::*;

    /// The messages for a database after its first table is changed behind the engine's back.
    fn problems(change: impl FnOnce(&mut fql_store::Snapshot, fql_store::TableId)) -> Vec<String> {
        let (database, mut compiler) =
            (Database::temporary().unwrap(), fql_core::Compiler::default());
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
        database.verify().unwrap_err().diagnostics.into_iter().map(|it| it.message).collect()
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
