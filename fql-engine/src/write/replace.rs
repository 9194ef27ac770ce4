//! Replacing all rows of a table, for `:=` and for rebuilding an index.

use fql_core::types::Type;
use fql_core::value::Value;
use fql_store::{ColumnType, Datum, Snapshot, StoreError, TableId};

use crate::error::{ExecError, ExecResult};
use crate::held::Held;
use crate::limits::Limits;
use crate::output::ROWS_AT_ONCE;
use crate::storage::codec::{from_datum, to_datums};
use crate::vector::bulk_write::{batches, load};

pub enum ReplaceError {
    /// The caller words this, since it knows what the table is for.
    DuplicateKey(Vec<Datum>),
    Other(ExecError),
}

impl From<ExecError> for ReplaceError {
    fn from(error: ExecError) -> ReplaceError {
        ReplaceError::Other(error)
    }
}

impl From<StoreError> for ReplaceError {
    fn from(error: StoreError) -> ReplaceError {
        match error {
            StoreError::DuplicateKey { key } => ReplaceError::DuplicateKey(key),
            other => ReplaceError::Other(other.into()),
        }
    }
}

/// Makes these rows the table's contents. Many go straight into chunks, and few into the delta.
pub fn replace_all(
    snapshot: &mut Snapshot,
    id: TableId,
    rows: &Held,
    limits: &Limits,
) -> Result<(), ReplaceError> {
    let schema = snapshot.table(id)?.schema().clone();
    let count = rows.row_count()?;
    if count > ROWS_AT_ONCE {
        let rows = rows.vector()?.as_lists()?.items_of(0);
        return Ok(load(snapshot, id, batches(&rows).map(Ok), limits)??);
    }

    let mut encoded = Vec::with_capacity(count);
    for row in rows.rows(0..count)? {
        encoded.push(encode(row.fields(), &schema.columns)?);
    }

    snapshot.clear(id)?;
    for row in encoded {
        let key = &row[..schema.key_len];
        if snapshot.table(id)?.contains(key)? {
            return Err(ReplaceError::DuplicateKey(key.to_vec()));
        }
        snapshot.put(id, row)?;
    }
    Ok(())
}

/// A row, or its key, as the store takes it.
pub fn encode(values: &[Value], columns: &[ColumnType]) -> ExecResult<Vec<Datum>> {
    to_datums(values, columns).ok_or_else(|| ExecError::internal("a value doesn't fit its column"))
}

/// A stored key as values, for a message.
pub fn key_values(key: Vec<Datum>, row: &Type) -> Vec<Value> {
    key.into_iter()
        .zip(row.fields())
        .map(|(datum, field)| from_datum(datum, &field.ty).unwrap_or(Value::Absent))
        .collect()
}
