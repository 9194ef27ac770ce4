//! Results as Arrow's record batches, with nested values as structs and lists.

use std::sync::Arc;

use arrow_array::*;
use arrow_buffer::OffsetBuffer;
use arrow_schema::{ArrowError, DataType, Field, Fields, Schema, SchemaRef, TimeUnit};
use fql_core::fault::{Code, Fault};
use fql_core::types::{MAX_DIGITS, Type};
use fql_core::value::write_json;
use fql_store::ColumnType;

use super::{Column, Output, row_names};
use crate::error::{Error, ExecError, ExecResult};
use crate::vector::data::{Data, NONE, Vector};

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
        let pieces: Box<dyn Iterator<Item = Result<Vector, Error>> + Send> = match self.ty.present()
        {
            _ if self.is_absent() => Box::new(std::iter::empty()),
            Type::List(_) | Type::Relation(_) => Box::new(self.pieces(BATCH_ROWS)),
            _ => Box::new(std::iter::once(self.held().and_then(|held| Ok(held.vector()?)))),
        };
        pieces.map(move |rows| {
            let rows = rows?;
            let column = |column: &Column| {
                array(&column.position.map_or(Ok(rows.clone()), |at| rows.attr(at))?, &column.ty)
            };
            let arrays = columns.iter().map(column).collect::<ExecResult<_>>()?;
            Ok(RecordBatch::try_new(schema.clone(), arrays).map_err(refused)?)
        })
    }

    fn columns(&self) -> Vec<Column> {
        match self.ty.present() {
            collection @ (Type::List(_) | Type::Relation(_)) => Column::all_of(collection),
            other => Column::all_of(&Type::list(other.clone())),
        }
    }
}

fn data_type(ty: &Type) -> DataType {
    let fields = |row: &Type, names: Vec<_>| {
        let field = |(name, field): (fql_core::types::Name, &fql_core::types::Field)| {
            Field::new(name, data_type(&field.ty), true)
        };
        DataType::Struct(names.into_iter().zip(row.fields()).map(field).collect())
    };

    let list = |item| DataType::List(Field::new("element", item, true).into());
    fql_core::grow(|| match ty.bare() {
        Type::Bool => DataType::Boolean,
        Type::Int => DataType::Int64,
        Type::Float => DataType::Float64,
        Type::Decimal(scale) => DataType::Decimal128(MAX_DIGITS, *scale as i8),
        Type::Date => DataType::Date32,
        Type::Timestamp => DataType::Timestamp(TimeUnit::Microsecond, None),
        Type::Duration => DataType::Duration(TimeUnit::Microsecond),
        // Parquet has no struct without fields, so that becomes text.
        Type::Tuple(tuple) if !tuple.fields.is_empty() => {
            fields(ty, tuple.fields.iter().map(|it| it.name.clone()).collect())
        }
        Type::List(items) => list(data_type(&items.item)),
        collection @ Type::Relation(relation) => list(fields(&relation.row, row_names(collection))),
        _ => DataType::Utf8,
    })
}

fn array(values: &Vector, ty: &Type) -> ExecResult<ArrayRef> {
    typed_array(values, ty, &data_type(ty))
}

fn typed_array(values: &Vector, ty: &Type, wanted: &DataType) -> ExecResult<ArrayRef> {
    let (rows, present) = values.present()?;
    if present.is_empty() || present.is_unread() {
        return Ok(new_null_array(wanted, values.len()));
    }
    let array = fql_core::grow(|| present_array(&present, ty.bare(), wanted))?;
    if rows.len() == values.len() {
        return Ok(array);
    }
    let places: UInt32Array = rows
        .inverse(values.len())
        .into_iter()
        .map(|at| (at != NONE).then_some(at))
        .collect();
    arrow_select::take::take(&array, &places, None).map_err(refused)
}

fn present_array(values: &Vector, ty: &Type, wanted: &DataType) -> ExecResult<ArrayRef> {
    let ints = || values.as_ints();
    Ok(match (wanted, values.flat()?) {
        (DataType::Boolean, _) => {
            Arc::new(BooleanArray::new(ints()?.iter().map(|it| *it != 0).collect(), None))
        }
        (DataType::Int64, _) => Arc::new(Int64Array::new(ints()?, None)),
        (DataType::Date32, _) => {
            Arc::new(Date32Array::from_iter_values(ints()?.iter().map(|it| *it as i32)))
        }
        (DataType::Timestamp(..), _) => Arc::new(TimestampMicrosecondArray::new(ints()?, None)),
        (DataType::Duration(_), _) => Arc::new(DurationMicrosecondArray::new(ints()?, None)),
        (DataType::Float64, _) => values.array(ColumnType::Float)?,
        (DataType::Utf8, Data::Text(_)) => values.array(ColumnType::Text)?,
        (DataType::Decimal128(..), data) => {
            let units = data
                .widened()
                .ok_or_else(|| ExecError::internal("a decimal has no digits"))?;
            Arc::new(Decimal128Array::new(units, None).with_data_type(wanted.clone()))
        }
        (DataType::Struct(fields), _) => {
            let child = |(at, field): (usize, &Arc<Field>)| {
                typed_array(&values.attr(at)?, &ty.fields()[at].ty, field.data_type())
            };
            let children = fields.iter().enumerate().map(child).collect::<ExecResult<_>>()?;
            Arc::new(StructArray::try_new(fields.clone(), children, None).map_err(refused)?)
        }
        (DataType::List(item), _) => {
            let lists = values.as_lists()?;
            if lists.total() > i32::MAX as u64 {
                return Err(refused(ArrowError::OffsetOverflowError(lists.total() as usize)));
            }
            let items = typed_array(&lists.flattened(), &ty.row(), item.data_type())?;
            let offsets = OffsetBuffer::from_lengths(lists.lens.iter().map(|len| *len as usize));
            Arc::new(ListArray::try_new(item.clone(), offsets, items, None).map_err(refused)?)
        }
        _ => {
            let json = |row| {
                let mut text = String::new();
                write_json(&mut text, &values.value(row)?, ty);
                Ok(text)
            };
            Arc::new(StringArray::from(
                (0..values.len()).map(json).collect::<ExecResult<Vec<_>>>()?,
            ))
        }
    })
}

fn refused(error: ArrowError) -> ExecError {
    Fault::new(Code::Limit, format!("this result doesn't fit Arrow's arrays: {error}")).into()
}
