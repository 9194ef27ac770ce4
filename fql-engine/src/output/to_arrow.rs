//! Results as Arrow's record batches, with nested values as structs and lists.

use std::sync::Arc;

use arrow_array::*;
use arrow_buffer::OffsetBuffer;
use arrow_schema::{ArrowError, DataType, Field, Fields, Schema, SchemaRef, TimeUnit};
use fql_core::fault::{Code, Fault};
use fql_core::types::{MAX_DIGITS, Name, ScalarType, Type};
use fql_core::value::write_json;
use fql_store::ColumnType;

use super::{Column, Output, row_names};
use crate::error::{Error, ExecError, ExecResult};
use crate::vector::data::{NONE, Vector};

/// The most rows in a record batch.
const BATCH_ROWS: usize = 1 << 15;

impl Output {
    /// A collection has a row for each entry, and any other value is one row.
    pub fn arrow_schema(&self) -> SchemaRef {
        let field = |column: &Column| {
            Field::new(&*column.name, data_type(&column.ty), column.ty.is_optional())
        };
        Arc::new(Schema::new(self.columns().iter().map(field).collect::<Fields>()))
    }

    pub fn arrow_batches(&self) -> impl Iterator<Item = Result<RecordBatch, Error>> + Send + use<> {
        let schema = self.arrow_schema();
        let columns = self.columns();
        let batches: Box<dyn Iterator<Item = Result<Vector, Error>> + Send> =
            match self.ty.present() {
                _ if self.is_absent() => Box::new(std::iter::empty()),
                Type::List(_) | Type::Relation(_) => Box::new(self.vectors(BATCH_ROWS)),
                _ => Box::new(std::iter::once(self.held().and_then(|held| Ok(held.vector()?)))),
            };
        batches.map(move |rows| Ok(record_batch(&rows?, &columns, &schema)?))
    }

    fn columns(&self) -> Vec<Column> {
        match self.ty.present() {
            collection @ (Type::List(_) | Type::Relation(_)) => Column::all_of(collection),
            other => Column::all_of(&Type::list(other.clone())),
        }
    }
}

fn record_batch(rows: &Vector, columns: &[Column], schema: &SchemaRef) -> ExecResult<RecordBatch> {
    let mut arrays = Vec::with_capacity(columns.len());
    for (column, field) in columns.iter().zip(schema.fields()) {
        let values = match column.position {
            Some(position) => rows.attr(position)?,
            None => rows.clone(),
        };
        arrays.push(array(&values, &column.ty, field.data_type())?);
    }
    RecordBatch::try_new(schema.clone(), arrays).map_err(refused)
}

fn scalar_data_type(scalar: ScalarType) -> DataType {
    match scalar {
        ScalarType::Bool => DataType::Boolean,
        ScalarType::Int => DataType::Int64,
        ScalarType::Decimal(scale) => DataType::Decimal128(MAX_DIGITS, scale as i8),
        ScalarType::Float => DataType::Float64,
        ScalarType::String => DataType::Utf8,
        ScalarType::Date => DataType::Date32,
        ScalarType::Timestamp => DataType::Timestamp(TimeUnit::Microsecond, None),
        ScalarType::Duration => DataType::Duration(TimeUnit::Microsecond),
    }
}

fn data_type(ty: &Type) -> DataType {
    let list_of = |item| DataType::List(Field::new("element", item, true).into());
    fql_core::grow(|| match ty.bare() {
        ty if let Some(scalar) = ty.scalar() => scalar_data_type(scalar),
        Type::Tuple(tuple) if !tuple.fields.is_empty() => {
            struct_type(ty, tuple.fields.iter().map(|field| field.name.clone()).collect())
        }
        Type::List(list) => list_of(data_type(&list.item)),
        collection @ Type::Relation(relation) => {
            list_of(struct_type(&relation.row, row_names(collection)))
        }
        // All else becomes JSON text. So does `{}`, since Parquet has no struct without fields.
        _ => DataType::Utf8,
    })
}

fn struct_type(row: &Type, names: Vec<Name>) -> DataType {
    let fields = names.into_iter().zip(row.fields());
    DataType::Struct(
        fields
            .map(|(name, field)| Field::new(name, data_type(&field.ty), true))
            .collect(),
    )
}

/// `wanted` is the [`data_type`] of `ty`.
fn array(values: &Vector, ty: &Type, wanted: &DataType) -> ExecResult<ArrayRef> {
    let (rows, present) = values.present()?;
    if present.is_empty() || present.is_unread() {
        return Ok(new_null_array(wanted, values.len()));
    }

    let array = fql_core::grow(|| present_array(&present, ty.bare(), wanted))?;
    if rows.len() == values.len() {
        return Ok(array);
    }

    // A vector keeps only the present values, while Arrow has a slot for each row.
    let places: UInt32Array = rows
        .inverse(values.len())
        .into_iter()
        .map(|at| (at != NONE).then_some(at))
        .collect();
    arrow_select::take::take(&array, &places, None).map_err(refused)
}

fn present_array(values: &Vector, ty: &Type, wanted: &DataType) -> ExecResult<ArrayRef> {
    match wanted {
        _ if let Some(scalar) = ty.scalar() => scalar_array(values, scalar),
        DataType::Struct(fields) => struct_array(values, ty, fields),
        DataType::List(item) => list_array(values, ty, item),
        _ => json_array(values, ty),
    }
}

fn scalar_array(values: &Vector, scalar: ScalarType) -> ExecResult<ArrayRef> {
    let ints = || values.as_ints();
    Ok(match scalar {
        ScalarType::Bool => {
            Arc::new(BooleanArray::new(ints()?.iter().map(|it| *it != 0).collect(), None))
        }
        ScalarType::Int => Arc::new(Int64Array::new(ints()?, None)),
        ScalarType::Decimal(_) => {
            let Some(units) = values.flat()?.widened() else {
                return Err(ExecError::internal("a decimal has no digits"));
            };
            Arc::new(Decimal128Array::new(units, None).with_data_type(scalar_data_type(scalar)))
        }
        ScalarType::Float => values.array(ColumnType::Float)?,
        ScalarType::String => values.array(ColumnType::Text)?,
        ScalarType::Date => {
            Arc::new(Date32Array::from_iter_values(ints()?.iter().map(|it| *it as i32)))
        }
        ScalarType::Timestamp => Arc::new(TimestampMicrosecondArray::new(ints()?, None)),
        ScalarType::Duration => Arc::new(DurationMicrosecondArray::new(ints()?, None)),
    })
}

fn struct_array(tuples: &Vector, ty: &Type, fields: &Fields) -> ExecResult<ArrayRef> {
    let mut children = Vec::with_capacity(fields.len());
    for (at, field) in fields.iter().enumerate() {
        children.push(array(&tuples.attr(at)?, &ty.fields()[at].ty, field.data_type())?);
    }
    Ok(Arc::new(StructArray::try_new(fields.clone(), children, None).map_err(refused)?))
}

fn list_array(lists: &Vector, ty: &Type, item: &Arc<Field>) -> ExecResult<ArrayRef> {
    let lists = lists.as_lists()?;
    if lists.total() > i32::MAX as u64 {
        return Err(refused(ArrowError::OffsetOverflowError(lists.total() as usize)));
    }

    let items = array(&lists.flattened(), &ty.row(), item.data_type())?;
    let offsets = OffsetBuffer::from_lengths(lists.lens.iter().map(|len| *len as usize));
    Ok(Arc::new(ListArray::try_new(item.clone(), offsets, items, None).map_err(refused)?))
}

fn json_array(values: &Vector, ty: &Type) -> ExecResult<ArrayRef> {
    let mut texts = Vec::with_capacity(values.len());
    for row in 0..values.len() {
        let mut text = String::new();
        write_json(&mut text, &values.value(row)?, ty);
        texts.push(text);
    }
    Ok(Arc::new(StringArray::from(texts)))
}

fn refused(error: ArrowError) -> ExecError {
    Fault::new(Code::Limit, format!("this result doesn't fit Arrow's arrays: {error}")).into()
}
