//! A source's rows as values, for the evaluator.

use fql_core::value::Value;
use fql_source::{Column, Source};
use fql_store::datum_at;

use crate::error::ExecResult;
use crate::storage::codec::from_datum;

/// The rows of one part. Where `columns` is given, the others are left absent.
pub(crate) fn part_rows(
    source: &dyn Source,
    part: usize,
    columns: Option<&[usize]>,
) -> ExecResult<Vec<Value>> {
    let fields = source.row().fields();
    let len = source.part_len(part);
    let mut rows = vec![vec![Value::Absent; fields.len()]; len];

    for (position, field) in fields.iter().enumerate() {
        if len == 0 || columns.is_some_and(|wanted| !wanted.contains(&position)) {
            continue;
        }

        let column = source.chunk(part, position)?.range(0..len)?;
        for (at, row) in rows.iter_mut().enumerate() {
            row[position] = match &column {
                Column::Array(array) => from_datum(datum_at(array, at), &field.ty)?,
                Column::Nested(values) => values[at].clone(),
            };
        }
    }

    Ok(rows.into_iter().map(Value::tuple).collect())
}
