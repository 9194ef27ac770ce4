//! Reading a table row by row, as values.

use fql_core::types::Type;
use fql_core::value::Value;
use fql_store::{Datum, Table};

use super::codec::{from_datum, to_datums};
use crate::error::ExecResult;

/// A table, and the type of its rows.
#[derive(Clone)]
pub(crate) struct Relation {
    pub table: Table,
    pub row: Type,
}

impl Relation {
    pub fn row_from(&self, datums: Vec<Datum>) -> ExecResult<Value> {
        datums
            .into_iter()
            .zip(self.row.fields())
            .map(|(datum, field)| from_datum(datum, &field.ty))
            .collect::<ExecResult<_>>()
            .map(Value::Tuple)
    }

    /// The row with this whole key. Where `columns` is given, the others are left absent.
    pub fn get(&self, key: &[Value], columns: Option<&[usize]>) -> ExecResult<Option<Value>> {
        let Some(key) = to_datums(key, &self.table.schema().columns) else {
            return Ok(None);
        };
        let Some(columns) = columns else {
            return self.table.get(&key)?.map(|row| self.row_from(row)).transpose();
        };
        let Some(datums) = self.table.get_columns(&key, columns)? else {
            return Ok(None);
        };

        let fields = self.row.fields();
        let mut row = vec![Value::Absent; fields.len()];
        for (datum, &column) in datums.into_iter().zip(columns) {
            row[column] = from_datum(datum, &fields[column].ty)?;
        }
        Ok(Some(Value::tuple(row)))
    }

    /// The rows with these first key parts, in key order.
    pub fn rows(&self, prefix: &[Value]) -> impl Iterator<Item = ExecResult<Value>> + use<'_> {
        let rows =
            to_datums(prefix, &self.table.schema().columns).map(|prefix| self.table.rows(&prefix));
        rows.into_iter().flatten().map(|row| self.row_from(row?))
    }

    /// The keys of this relation's rows that an index has under `wanted`, in key order.
    pub fn keys_in(&self, index: &Table, wanted: &[Value]) -> ExecResult<Vec<Vec<Value>>> {
        let Some(prefix) = to_datums(wanted, &index.schema().columns) else {
            return Ok(Vec::new());
        };

        // An index's table has the index's own key parts, and then those of the row's key.
        let own_parts = index.schema().columns.len() - self.table.schema().key_len;
        let key_of = |entry: Vec<Datum>| {
            entry
                .into_iter()
                .skip(own_parts)
                .zip(self.row.fields())
                .map(|(datum, field)| from_datum(datum, &field.ty))
                .collect()
        };

        if prefix.len() == index.schema().key_len {
            return index.get(&prefix)?.into_iter().map(key_of).collect();
        }

        let mut keys: Vec<Vec<Value>> = index
            .rows(&prefix)
            .map(|entry| key_of(entry?))
            .collect::<ExecResult<_>>()?;
        // Only the entries under one whole key of the index are in the order of the rows' keys.
        if prefix.len() < own_parts {
            keys.sort();
        }
        Ok(keys)
    }
}
