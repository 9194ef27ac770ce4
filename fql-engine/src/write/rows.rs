//! Adding, replacing and deleting rows.

use fql_core::fault::{Code, Fault};
use fql_core::ir::Mode;
use fql_core::types::{Base, Path, Type};
use fql_core::value::Value;
use fql_store::{Datum, Snapshot, StoreError, TableId};

use super::Writes;
use crate::context::Memory;
use crate::error::{Error, ExecError, ExecResult};
use crate::evaluate::shown_key;
use crate::held::Held;
use crate::limits::Limits;
use crate::output::ROWS_AT_ONCE;
use crate::storage::Relation;
use crate::storage::codec::{from_datum, to_datums};
use crate::vector::rewrite::{batches, load, rewrite};

/// Up to this many rows, a write keeps them all to update indexes and check conditions. Above it,
/// doing that for the whole relation costs less memory.
const LISTED_ROWS: usize = 50_000;

/// Writing one row by itself costs about as much as copying this many to a new table.
const ROW_COST: usize = 16;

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
        let count = rows.row_count()?;
        if mode == Mode::Reserve {
            for key in rows
                .rows(0..count)?
                .iter()
                .filter_map(|row| row.fields().first()?.as_int())
            {
                version.snapshot.raise_highest_key(id, key)?;
            }
            return Ok(Value::tuple([Value::Int(0), Value::Absent]));
        }

        if mode == Mode::Replace {
            self.mark_replaced(base, path, true);
            replace_all(&mut version.snapshot, id, rows, &memory.limits).map_err(|trouble| {
                match trouble {
                    Replacing::Repeats(key) => repeated(
                        path,
                        &rules.row,
                        key,
                        "the new contents have two entries with the key",
                    ),
                    Replacing::Fails(trouble) => trouble,
                }
            })?;
            return Ok(Value::tuple([Value::Int(count as i64), Value::Absent]));
        }

        if count > LISTED_ROWS {
            self.mark_replaced(base, path, mode == Mode::Delete);
        }

        if count > ROWS_AT_ONCE
            && count * ROW_COST > version.snapshot.table(id)?.stats().rows as usize
        {
            let all = rows.vector()?.as_lists()?.items_of(0);
            let snapshot = &mut version.snapshot;
            if let Some(written) = rewrite(snapshot, id, &rules.row, mode, &all, &memory.limits)? {
                self.mark_replaced(base, path, mode == Mode::Delete);
                return Ok(Value::tuple([Value::Int(written as i64), all.value(count - 1)?]));
            }
        }

        let change = self.change(base, path);
        let snapshot = &mut version.snapshot;
        let is_listed = matches!(change, super::Change::Rows(_));
        let mut written = 0;
        let mut last = Value::Absent;
        for start in (0..count).step_by(ROWS_AT_ONCE) {
            let batch = rows.rows(start..start + ROWS_AT_ONCE)?;
            memory.limits.reserve(batch.len() * 64 * rules.columns.len().max(1))?;
            for mut row in batch {
                let relation = Relation { table: snapshot.table(id)?, row: rules.row.clone() };
                if mode == (Mode::Add { generates_keys: true })
                    && rules.key_parts == 1
                    && rules.columns.first().is_none_or(|key| key.generated)
                {
                    row = with_key(row, &relation, path)?;
                }

                let key = &row.fields()[..rules.key_parts];
                let before = relation.get(key, (!is_listed).then_some(&[]))?;
                let datums = |values: &[Value]| {
                    to_datums(values, &relation.table.schema().columns)
                        .ok_or_else(|| ExecError::internal("a value doesn't fit its column"))
                };
                let datums = if mode == Mode::Delete {
                    datums(key)?
                } else {
                    datums(row.fields())?
                };

                // Without this handle, the table's delta is changed in place rather than copied.
                drop(relation);
                match (mode, &before) {
                    (Mode::Delete, None) => continue,
                    (Mode::Delete, Some(_)) => snapshot.delete(id, &datums)?,
                    (Mode::Add { .. }, Some(_)) => {
                        let fault = Fault::new(
                            Code::DuplicateKey,
                            format!(
                                "`{path}` already has an entry for {}",
                                shown_key(key, &rules.row)
                            ),
                        );
                        return Err(fault.hint("`upsert` replaces an entry that is there").into());
                    }
                    _ => snapshot.put(id, datums)?,
                }

                change.record(key.to_vec(), before, (mode != Mode::Delete).then(|| row.clone()));
                (written, last) = (written + 1, row);
            }
        }

        Ok(Value::tuple([Value::Int(written), last]))
    }
}

/// The row with the next key, if it has none.
fn with_key(row: Value, relation: &Relation, path: &Path) -> ExecResult<Value> {
    if !row.fields().first().is_some_and(Value::is_absent) {
        return Ok(row);
    }
    let next = relation.table.highest_key().unwrap_or(0).max(0).checked_add(1);
    let next = next.ok_or_else(|| {
        Fault::new(
            Code::Overflow,
            format!("`{path}` has had the highest int as a key, so there is no next one"),
        )
        .hint("give the key")
    })?;
    Ok(Value::tuple(
        [Value::Int(next)]
            .into_iter()
            .chain(row.fields()[1..].iter().cloned()),
    ))
}

pub(super) enum Replacing {
    Repeats(Vec<Datum>),
    Fails(ExecError),
}

impl From<ExecError> for Replacing {
    fn from(trouble: ExecError) -> Replacing {
        Replacing::Fails(trouble)
    }
}

impl From<StoreError> for Replacing {
    fn from(error: StoreError) -> Replacing {
        match error {
            StoreError::DuplicateKey { key } => Replacing::Repeats(key),
            other => Replacing::Fails(other.into()),
        }
    }
}

/// Makes these rows the table's contents.
pub(super) fn replace_all(
    snapshot: &mut Snapshot,
    id: TableId,
    rows: &Held,
    limits: &Limits,
) -> Result<(), Replacing> {
    let schema = snapshot.table(id)?.schema().clone();
    let count = rows.row_count()?;
    if count <= ROWS_AT_ONCE {
        let datums = |row: &Value| {
            to_datums(row.fields(), &schema.columns)
                .ok_or_else(|| ExecError::internal("a value doesn't fit its column"))
        };
        let rows: Vec<Vec<Datum>> =
            rows.rows(0..count)?.iter().map(datums).collect::<ExecResult<_>>()?;
        snapshot.clear(id)?;
        for row in rows {
            if snapshot.table(id)?.contains(&row[..schema.key_len])? {
                return Err(Replacing::Repeats(row[..schema.key_len].to_vec()));
            }
            snapshot.put(id, row)?;
        }

        return Ok(());
    }

    let rows = rows.vector()?.as_lists()?.items_of(0);
    Ok(load(snapshot, id, batches(&rows).map(Ok), limits)??)
}

/// A stored key as values.
pub(super) fn key_values(key: Vec<Datum>, row: &Type) -> Vec<Value> {
    key.into_iter()
        .zip(row.fields())
        .map(|(datum, field)| from_datum(datum, &field.ty).unwrap_or(Value::Absent))
        .collect()
}

fn repeated(path: &Path, row: &Type, key: Vec<Datum>, what: &str) -> ExecError {
    let message =
        format!("`{path}` can't be replaced: {what} {}", shown_key(&key_values(key, row), row));
    Fault::new(Code::DuplicateKey, message)
        .hint("give each entry a key of its own")
        .into()
}
