//! Adding, replacing and deleting a relation's rows: one by one into its table's delta, or, where
//! they are many, by a bulk write that makes the table anew.

use fql_core::fault::{Code, Fault};
use fql_core::ir::{Mode, Rules};
use fql_core::plan::Plan;
use fql_core::types::{Base, Path};
use fql_core::value::Value;
use fql_store::{Snapshot, TableId};

use super::Writes;
use super::changes::Change;
use super::replace::{ReplaceError, encode, key_values, replace_all};
use crate::context::Memory;
use crate::error::{Error, ExecResult};
use crate::evaluate::shown_key;
use crate::held::Held;
use crate::limits::Limits;
use crate::output::ROWS_AT_ONCE;
use crate::storage::Relation;
use crate::vector::bulk_write::rewrite_table;

/// Up to this many rows, a write keeps them all to update indexes and check conditions. Above it,
/// doing that for the whole relation costs less memory.
const LISTED_ROWS: usize = 50_000;

/// Writing one row by itself costs about as much as copying this many to a new table.
const ROW_COST: usize = 16;

/// For the memory limit: about what a value takes in the delta and the write set.
const BYTES_PER_VALUE: usize = 64;

/// The relation that is written to.
struct Target<'a> {
    snapshot: &'a mut Snapshot,
    id: TableId,
    path: &'a Path,
    rules: &'a Rules<Plan>,
    limits: &'a Limits,
}

struct Outcome {
    /// How many rows were written or deleted.
    count: usize,
    /// The last of them with its generated key, or absent.
    last: Value,
}

impl Writes {
    /// Gives a tuple of the count and the last row.
    pub fn write(
        &mut self,
        memory: &mut Memory,
        base: Base,
        path: &Path,
        mode: Mode,
        rows: &Held,
    ) -> Result<Value, Error> {
        let version = memory.world.version_mut(base)?;
        let id = version.table_id(path)?;
        let rules = version.schema.rules(path)?;
        let mut target = Target {
            snapshot: &mut version.snapshot,
            id,
            path,
            rules: &rules,
            limits: &memory.limits,
        };

        let outcome = match mode {
            Mode::Reserve => target.reserve_keys(rows)?,
            Mode::Replace => {
                self.mark_replaced(base, path, true);
                target.replace(rows)?
            }
            Mode::Add { .. } | Mode::Upsert | Mode::Delete => {
                target.write(mode, rows, self.changes.of_table(base, path))?
            }
        };
        Ok(Value::tuple([Value::Int(outcome.count as i64), outcome.last]))
    }
}

impl Target<'_> {
    fn reserve_keys(&mut self, rows: &Held) -> ExecResult<Outcome> {
        for row in rows.rows(0..rows.row_count()?)? {
            if let Some(key) = row.fields().first().and_then(Value::as_int) {
                self.snapshot.raise_highest_key(self.id, key)?;
            }
        }
        Ok(Outcome { count: 0, last: Value::Absent })
    }

    fn replace(&mut self, rows: &Held) -> ExecResult<Outcome> {
        let key = match replace_all(self.snapshot, self.id, rows, self.limits) {
            Ok(()) => return Ok(Outcome { count: rows.row_count()?, last: Value::Absent }),
            Err(ReplaceError::Other(error)) => return Err(error),
            Err(ReplaceError::DuplicateKey(key)) => key_values(key, &self.rules.row),
        };

        let message = format!(
            "`{}` can't be replaced: the new contents have two entries with the key {}",
            self.path,
            shown_key(&key, &self.rules.row)
        );
        Err(Fault::new(Code::DuplicateKey, message)
            .hint("give each entry a key of its own")
            .into())
    }

    /// Adds, upserts or deletes rows, and notes that in `change`.
    fn write(&mut self, mode: Mode, rows: &Held, change: &mut Change) -> ExecResult<Outcome> {
        let count = rows.row_count()?;
        if count > LISTED_ROWS {
            change.widen_to_all(mode == Mode::Delete);
        }
        if let Some(outcome) = self.write_in_bulk(mode, rows, count)? {
            change.widen_to_all(mode == Mode::Delete);
            return Ok(outcome);
        }

        let row_bytes = BYTES_PER_VALUE * self.rules.columns.len().max(1);
        let mut outcome = Outcome { count: 0, last: Value::Absent };
        for start in (0..count).step_by(ROWS_AT_ONCE) {
            let batch = rows.rows(start..start + ROWS_AT_ONCE)?;
            self.limits.reserve(batch.len() * row_bytes)?;
            for row in batch {
                if let Some(written) = self.write_row(mode, row, change)? {
                    outcome.count += 1;
                    outcome.last = written;
                }
            }
        }
        Ok(outcome)
    }

    /// `None`, with nothing changed, where that doesn't pay or some row needs a closer look.
    fn write_in_bulk(
        &mut self,
        mode: Mode,
        rows: &Held,
        count: usize,
    ) -> ExecResult<Option<Outcome>> {
        let pays = count > ROWS_AT_ONCE
            && count * ROW_COST > self.snapshot.table(self.id)?.stats().rows as usize;
        if !pays {
            return Ok(None);
        }

        let rows = rows.vector()?.as_lists()?.items_of(0);
        match rewrite_table(self.snapshot, self.id, &self.rules.row, mode, &rows, self.limits)? {
            Some(written) => Ok(Some(Outcome { count: written, last: rows.value(count - 1)? })),
            None => Ok(None),
        }
    }

    /// Gives the row as it was written, or `None` if there was nothing to delete.
    fn write_row(
        &mut self,
        mode: Mode,
        mut row: Value,
        change: &mut Change,
    ) -> ExecResult<Option<Value>> {
        let relation =
            Relation { table: self.snapshot.table(self.id)?, row: self.rules.row.clone() };
        if self.generates_keys(mode) && row.fields().first().is_some_and(Value::is_absent) {
            row = self.with_next_key(&row, &relation)?;
        }

        // Unless the write set lists rows, it is enough to know whether the key is there.
        let key = &row.fields()[..self.rules.key_parts];
        let columns: Option<&[usize]> = match change {
            Change::Rows(_) => None,
            Change::All { .. } => Some(&[]),
        };
        let before = relation.get(key, columns)?;

        let is_delete = mode == Mode::Delete;
        let values = if is_delete { key } else { row.fields() };
        let datums = encode(values, &relation.table.schema().columns)?;

        // Without this handle, the table's delta is changed in place rather than copied.
        drop(relation);
        match (mode, &before) {
            (Mode::Delete, None) => return Ok(None),
            (Mode::Delete, Some(_)) => self.snapshot.delete(self.id, &datums)?,
            (Mode::Add { .. }, Some(_)) => return Err(self.key_is_taken(key).into()),
            _ => self.snapshot.put(self.id, datums)?,
        }

        let now = if is_delete { None } else { Some(row.clone()) };
        change.record(key.to_vec(), before, now);
        Ok(Some(row))
    }

    fn generates_keys(&self, mode: Mode) -> bool {
        matches!(mode, Mode::Add { generates_keys: true })
            && self.rules.key_parts == 1
            && self.rules.columns.first().is_none_or(|key| key.generated)
    }

    /// The next key is above every one that the table has ever had, and at least 1.
    fn with_next_key(&self, row: &Value, relation: &Relation) -> ExecResult<Value> {
        let highest = relation.table.highest_key().unwrap_or(0).max(0);
        let Some(next) = highest.checked_add(1) else {
            let message = format!(
                "`{}` has had the highest int as a key, so there is no next one",
                self.path
            );
            return Err(Fault::new(Code::Overflow, message).hint("give the key").into());
        };

        let attributes = row.fields()[1..].iter().cloned();
        Ok(Value::tuple(std::iter::once(Value::Int(next)).chain(attributes)))
    }

    fn key_is_taken(&self, key: &[Value]) -> Fault {
        let key = shown_key(key, &self.rules.row);
        let message = format!("`{}` already has an entry for {key}", self.path);
        Fault::new(Code::DuplicateKey, message).hint("`upsert` replaces an entry that is there")
    }
}
