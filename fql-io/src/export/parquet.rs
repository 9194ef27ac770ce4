//! A table as Parquet, with nested values as structs and lists.

use std::fs::File;
use std::sync::Arc;

use arrow_array::*;
use arrow_buffer::{NullBuffer, OffsetBuffer};
use arrow_schema::{ArrowError, DataType, Field, Fields};
use fql_core::types::{MAX_DIGITS, Type};
use fql_core::value::Value;
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;

use super::text::text_of;
use super::{Failure, Table, row_names};

/// A group is held in memory until it is written.
const GROUP_BYTES: usize = 64 << 20;

pub(super) fn write(table: &Table, file: &File) -> Result<(), Failure> {
    let batch = |rows: &[Value]| {
        let columns = table.columns.iter().map(|column| {
            let values: Vec<&Value> = rows.iter().map(|row| column.value(row)).collect();
            Ok((&*column.name, array(&values, &column.ty)?, column.ty.is_optional()))
        });
        RecordBatch::try_from_iter_with_nullable(columns.collect::<Result<Vec<_>, ArrowError>>()?)
    };
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    let mut writer = ArrowWriter::try_new(file, batch(&[])?.schema(), Some(properties))?;
    for rows in table.batches() {
        writer.write(&batch(&rows?)?)?;
        if writer.memory_size() > GROUP_BYTES {
            writer.flush()?;
        }
    }
    writer.close()?;
    Ok(())
}

fn array(values: &[&Value], ty: &Type) -> Result<ArrayRef, ArrowError> {
    macro_rules! scalars {
        ($array:ty, $variant:ident) => {
            values
                .iter()
                .map(|it| if let Value::$variant(it) = it { Some(*it) } else { None })
                .collect::<$array>()
        };
    }
    Ok(match ty.bare() {
        Type::Bool => Arc::new(scalars!(BooleanArray, Bool)),
        Type::Int => Arc::new(scalars!(Int64Array, Int)),
        Type::Float => Arc::new(scalars!(Float64Array, Float)),
        Type::Date => Arc::new(scalars!(Date32Array, Date)),
        Type::Timestamp => Arc::new(scalars!(TimestampMicrosecondArray, Timestamp)),
        Type::Duration => Arc::new(scalars!(DurationMicrosecondArray, Duration)),
        &Type::Decimal(scale) => {
            let units = values
                .iter()
                .map(|it| if let Value::Decimal(it) = it { Some(it.units) } else { None });
            let ty = DataType::Decimal128(MAX_DIGITS, scale as i8);
            Arc::new(units.collect::<Decimal128Array>().with_data_type(ty))
        }
        // Parquet has no struct without fields.
        Type::Tuple(tuple) if !tuple.fields.is_empty() => {
            structs(values, ty, tuple.fields.iter().map(|field| &*field.name))?
        }
        Type::Group(group) => {
            let last = group.fields.len() - 1;
            array(&parts(values, last), &group.fields[last].ty)?
        }
        collection @ (Type::List(_) | Type::Relation(_)) => {
            let items: Vec<&Value> = values.iter().flat_map(|value| value.items()).collect();
            let row = collection.row();
            let items = fql_core::grow(|| match collection {
                Type::List(_) => array(&items, &row),
                _ => structs(&items, &row, row_names(collection).iter().map(|name| &**name)),
            })?;
            let field = Field::new("element", items.data_type().clone(), true);
            let offsets =
                OffsetBuffer::from_lengths(values.iter().map(|value| value.items().len()));
            Arc::new(ListArray::try_new(field.into(), offsets, items, nulls(values))?)
        }
        _ => Arc::new(
            values
                .iter()
                .map(|it| (!it.is_absent()).then(|| text_of(it, ty)))
                .collect::<StringArray>(),
        ),
    })
}

fn structs<'a>(
    values: &[&Value],
    ty: &Type,
    names: impl Iterator<Item = &'a str>,
) -> Result<ArrayRef, ArrowError> {
    let child = |(at, field): (usize, &fql_core::types::Field)| {
        fql_core::grow(|| array(&parts(values, at), &field.ty))
    };
    let children: Vec<ArrayRef> =
        ty.fields().iter().enumerate().map(child).collect::<Result<_, _>>()?;
    let fields: Fields = names
        .zip(&children)
        .map(|(name, child)| Field::new(name, child.data_type().clone(), true))
        .collect();
    Ok(Arc::new(StructArray::try_new(fields, children, nulls(values))?))
}

fn parts<'a>(tuples: &[&'a Value], position: usize) -> Vec<&'a Value> {
    tuples.iter().map(|tuple| tuple.fields().get(position).unwrap_or(&Value::Absent)).collect()
}

fn nulls(values: &[&Value]) -> Option<NullBuffer> {
    Some(values.iter().map(|value| !value.is_absent()).collect())
}
