//! Parquet. Columns that have their attribute's type pass as arrays, and others go by way of text.

use std::fmt::Write;
use std::fs::File;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{
    Array, ArrayRef, RecordBatch, downcast_dictionary_array, downcast_integer_array,
    new_empty_array,
};
use arrow_schema::{DataType, TimeUnit};
use fql_core::fault::Fault;
use fql_core::types::{Field, MAX_DIGITS, Type};
use fql_core::value::time::{DATE_RANGE, MICROS_PER_DAY, MICROS_PER_SECOND, TIMESTAMP_RANGE};
use fql_core::value::{Decimal, Value, write_json};
use fql_engine::Error;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::basic::LogicalType;

use super::grid::{GRID_ROWS, Grid, Kind};
use super::input::{Input, unreadable};
use super::table::{Chunk, Piece, Pieces, Rows, Table, headings};
use crate::text::Hex;

const UUID_DIGITS: usize = 32;

struct Parquet(Input);

pub(crate) struct Arrays {
    name: Arc<str>,
    pub batch: RecordBatch,
    /// How many rows come before.
    before: usize,
    is_uuid: Arc<[bool]>,
}

pub(super) fn open(input: Input) -> Result<Table, Error> {
    let (name, context, file) = (input.name.clone(), input.context.clone(), Parquet(input));
    let schema = file.builder()?.schema().clone();
    let mut columns =
        headings(schema.fields().iter().map(|it| it.name().clone()).collect(), |it| it);
    for (column, field) in columns.iter_mut().zip(schema.fields()) {
        if !is_known(field.data_type()) {
            let cause = format!("its column `{}` has the type {}", field.name(), field.data_type());
            return Err(unreadable(&name, cause).hint("write it as a number or as text").into());
        }
        column.declared = Some(type_of(&new_empty_array(field.data_type())));
    }
    Ok(Table::new(name, columns, &context, file))
}

/// Intervals are not, since the library drops their months.
fn is_known(ty: &DataType) -> bool {
    use DataType::*;
    match ty {
        List(item) | LargeList(item) | FixedSizeList(item, _) | Map(item, _) => {
            is_known(item.data_type())
        }
        Struct(fields) => fields.iter().all(|field| is_known(field.data_type())),
        Dictionary(_, values) => is_known(values),
        _ => !matches!(
            ty,
            Interval(_) | ListView(_) | LargeListView(_) | Union(..) | RunEndEncoded(..)
        ),
    }
}

impl Parquet {
    fn builder(&self) -> Result<ParquetRecordBatchReaderBuilder<File>, Fault> {
        let file = File::open(&self.0.path).map_err(|error| unreadable(&self.0.name, error))?;
        ParquetRecordBatchReaderBuilder::try_new(file)
            .map_err(|error| unreadable(&self.0.name, error))
    }
}

impl Rows for Parquet {
    fn pieces(&self) -> Result<Pieces<'_>, Error> {
        let (builder, name) = (self.builder()?, &self.0.name);
        let (count, mut rows) = (builder.metadata().file_metadata().num_rows(), 0);
        let columns = builder.parquet_schema().root_schema().get_fields().iter();
        let types = columns.map(|column| column.get_basic_info().logical_type_ref());
        let is_uuid: Arc<[bool]> = types.map(|ty| ty == Some(&LogicalType::Uuid)).collect();
        let reader = builder.with_batch_size(GRID_ROWS).build();
        let mut reader = Some(reader.map_err(|error| unreadable(name, error))?);
        Ok(Box::new(std::iter::from_fn(move || {
            // The library panics on some damaged pages.
            let mut current = reader.take()?;
            let batch = match panic::catch_unwind(AssertUnwindSafe(|| current.next())) {
                Ok(batch) => batch?.map_err(|error| unreadable(name, error)),
                Err(_) => Err(unreadable(name, "it is damaged")),
            };
            let chunk = batch.map(|batch| {
                let before = rows;
                (rows, reader) = (rows + batch.num_rows(), Some(current));
                Chunk::Arrays(Arrays {
                    name: name.clone(),
                    batch,
                    before,
                    is_uuid: is_uuid.clone(),
                })
            });
            Some(Piece::ready(rows as f64 / count.max(1) as f64, chunk.map_err(Error::from)))
        })))
    }
}

/// The type of these values, which is optional only where one is absent.
pub(crate) fn type_of(array: &ArrayRef) -> Type {
    let has_nan = match array.data_type() {
        DataType::Float64 => {
            array.as_primitive::<Float64Type>().values().iter().any(|it| it.is_nan())
        }
        DataType::Float32 => {
            array.as_primitive::<Float32Type>().values().iter().any(|it| it.is_nan())
        }
        _ => false,
    };
    let ty = match array.data_type() {
        DataType::Boolean => Type::Bool,
        DataType::UInt64
            if array.as_primitive::<UInt64Type>().values().iter().any(|it| it >> 63 > 0) =>
        {
            Type::Decimal(0)
        }
        ty if ty.is_integer() => Type::Int,
        ty if ty.is_floating() => Type::Float,
        DataType::Decimal32(digits, scale)
        | DataType::Decimal64(digits, scale)
        | DataType::Decimal128(digits, scale)
        | DataType::Decimal256(digits, scale)
            if *digits <= MAX_DIGITS && *scale >= 0 =>
        {
            Type::Decimal(*scale as u8)
        }
        DataType::Date32 | DataType::Date64 => Type::Date,
        DataType::Timestamp(..) => Type::Timestamp,
        DataType::Duration(_) => Type::Duration,
        DataType::Dictionary(..) => type_of(array.as_any_dictionary().values()),
        DataType::List(_) => Type::list(type_of(array.as_list::<i32>().values())),
        DataType::LargeList(_) => Type::list(type_of(array.as_list::<i64>().values())),
        DataType::FixedSizeList(..) => Type::list(type_of(array.as_fixed_size_list().values())),
        DataType::Map(..) => {
            Type::list(type_of(&(Arc::new(array.as_map().entries().clone()) as _)))
        }
        DataType::Struct(fields) => {
            let field = |(field, values): (&arrow_schema::FieldRef, &ArrayRef)| {
                // Beneath an absent tuple, every attribute is null.
                let (ty, is_full) =
                    (type_of(values), values.logical_null_count() == array.null_count());
                let is_full = is_full && !values.data_type().is_floating();
                Field::new(field.name(), if is_full { ty.present().clone() } else { ty })
            };
            Type::tuple(fields.iter().zip(array.as_struct().columns()).map(field).collect())
        }
        _ => Type::String,
    };
    ty.optional_if(has_nan || array.logical_null_count() > 0)
}

/// How many digits these values have before the point at most, if they are decimals.
pub(crate) fn whole_digits(array: &ArrayRef) -> usize {
    array.as_primitive_opt::<Decimal128Type>().map_or(MAX_DIGITS.into(), |decimals| {
        let largest = decimals.iter().flatten().map(i128::unsigned_abs).max().unwrap_or(0);
        largest.to_string().len().saturating_sub(decimals.scale().max(0) as usize)
    })
}

impl Arrays {
    /// A column as the engine takes it for this type, where that needs no look at single values.
    pub fn direct(&self, column: usize, ty: &Type) -> Option<ArrayRef> {
        let array = self.batch.column(column);
        let is_finite =
            || array.as_primitive::<Float64Type>().values().iter().all(|it| it.is_finite());
        Some(match (array.data_type(), ty.bare()) {
            (DataType::Boolean, Type::Bool)
            | (DataType::Int64, Type::Int)
            | (DataType::Utf8, Type::String)
            | (DataType::Date32, Type::Date)
            | (DataType::Timestamp(TimeUnit::Microsecond, _), Type::Timestamp)
            | (DataType::Duration(TimeUnit::Microsecond), Type::Duration) => array.clone(),
            (DataType::Float64, Type::Float) if is_finite() => array.clone(),
            (DataType::Int32, Type::Int) => {
                Arc::new(array.as_primitive::<Int32Type>().unary::<_, Int64Type>(i64::from))
            }
            (DataType::Decimal128(_, given), Type::Decimal(scale)) if *given == *scale as i8 => {
                let decimals = array.as_primitive::<Decimal128Type>().clone();
                Arc::new(decimals.with_data_type(DataType::Decimal128(MAX_DIGITS, *given)))
            }
            _ => return None,
        })
    }

    /// The wanted columns as cells. The others are absent.
    pub fn grid(&self, is_wanted: &dyn Fn(usize) -> bool) -> Grid {
        let (mut grid, mut text) =
            (Grid::new(self.name.clone(), self.batch.num_columns()), String::new());
        for row in 0..self.batch.num_rows() {
            grid.start_row(self.before + row + 1);
            for (column, array) in self.batch.columns().iter().enumerate() {
                text.clear();
                let kind = if is_wanted(column) {
                    write_value(&mut text, array, row)
                } else {
                    Kind::Absent
                };
                if self.is_uuid[column] && text.len() == UUID_DIGITS {
                    [20, 16, 12, 8].into_iter().for_each(|at| text.insert(at, '-'));
                }
                grid.push(kind, &text);
            }
        }
        grid
    }
}

fn write_value(out: &mut String, array: &dyn Array, row: usize) -> Kind {
    let mut put = |kind: Kind, value: &dyn std::fmt::Display| {
        let _ = write!(out, "{value}");
        kind
    };
    macro_rules! value {
        ($ty:ty) => {
            array.as_primitive::<$ty>().value(row)
        };
    }
    let float = |put: &mut dyn FnMut(Kind, &dyn std::fmt::Display) -> Kind, text: String| {
        let is_number = text.ends_with(|c: char| c.is_ascii_digit());
        put(if is_number { Kind::Number } else { Kind::Text }, &text)
    };
    match array.data_type() {
        _ if array.is_null(row) => Kind::Absent,
        DataType::Null => Kind::Absent,
        DataType::Boolean => put(Kind::Plain, &array.as_boolean().value(row)),
        DataType::Float16 => float(&mut put, format!("{:?}", value!(Float16Type).to_f32())),
        DataType::Float32 => float(&mut put, format!("{:?}", value!(Float32Type))),
        DataType::Float64 => match float(&mut put, format!("{:?}", value!(Float64Type))) {
            Kind::Number => Kind::Float,
            other => other,
        },
        DataType::Decimal32(..) => {
            put(Kind::Number, &array.as_primitive::<Decimal32Type>().value_as_string(row))
        }
        DataType::Decimal64(..) => {
            put(Kind::Number, &array.as_primitive::<Decimal64Type>().value_as_string(row))
        }
        DataType::Decimal128(..) => {
            put(Kind::Number, &array.as_primitive::<Decimal128Type>().value_as_string(row))
        }
        DataType::Decimal256(..) => {
            put(Kind::Number, &array.as_primitive::<Decimal256Type>().value_as_string(row))
        }
        DataType::Utf8 => put(Kind::Text, &array.as_string::<i32>().value(row)),
        DataType::LargeUtf8 => put(Kind::Text, &array.as_string::<i64>().value(row)),
        DataType::Utf8View => put(Kind::Text, &array.as_string_view().value(row)),
        DataType::Binary => put(Kind::Text, &binary(array.as_binary::<i32>().value(row))),
        DataType::LargeBinary => put(Kind::Text, &binary(array.as_binary::<i64>().value(row))),
        DataType::BinaryView => put(Kind::Text, &binary(array.as_binary_view().value(row))),
        DataType::FixedSizeBinary(_) => {
            put(Kind::Text, &Hex(array.as_fixed_size_binary().value(row)))
        }
        DataType::Date32 => put(Kind::Text, &date(value!(Date32Type).into())),
        DataType::Date64 => {
            put(Kind::Text, &date(value!(Date64Type).div_euclid(MICROS_PER_DAY / 1000)))
        }
        DataType::Timestamp(unit, _) => put(Kind::Text, &timestamp(nanos(array, row, *unit))),
        DataType::Time32(unit) | DataType::Time64(unit) => {
            put(Kind::Text, &timestamp(nanos(array, row, *unit)).trim_start_matches("1970-01-01T"))
        }
        DataType::Duration(unit) => {
            put(Kind::Duration, &Decimal { units: nanos(array, row, *unit), scale: 9 })
        }
        DataType::List(_) => write_list(out, &array.as_list::<i32>().value(row)),
        DataType::LargeList(_) => write_list(out, &array.as_list::<i64>().value(row)),
        DataType::FixedSizeList(..) => write_list(out, &array.as_fixed_size_list().value(row)),
        DataType::Map(..) => write_list(out, &array.as_map().value(row)),
        DataType::Struct(fields) => {
            out.push('{');
            for (at, (field, values)) in fields.iter().zip(array.as_struct().columns()).enumerate()
            {
                out.push_str(if at == 0 { "" } else { ", " });
                write_json(out, &Value::string(field.name()), &Type::String);
                out.push_str(": ");
                write_nested(out, values, row);
            }
            out.push('}');
            Kind::Json
        }
        DataType::Dictionary(..) => downcast_dictionary_array!(
            array => array.key(row).map_or(Kind::Absent, |key| write_value(out, array.values(), key)),
            _ => Kind::Absent,
        ),
        _ => downcast_integer_array!(
            array => put(Kind::Number, &array.value(row)),
            other => unreachable!("a file with {other} is refused when it is opened"),
        ),
    }
}

fn write_list(out: &mut String, items: &dyn Array) -> Kind {
    out.push('[');
    for row in 0..items.len() {
        out.push_str(if row == 0 { "" } else { ", " });
        write_nested(out, items, row);
    }
    out.push(']');
    Kind::Json
}

fn write_nested(out: &mut String, array: &dyn Array, row: usize) {
    let start = out.len();
    match write_value(out, array, row) {
        Kind::Absent => out.push_str("null"),
        Kind::Text => {
            let text = Value::string(&out.split_off(start));
            write_json(out, &text, &Type::String);
        }
        _ => {}
    }
}

/// Older writers keep text as bytes without saying so.
fn binary(bytes: &[u8]) -> String {
    let text = str::from_utf8(bytes)
        .ok()
        .filter(|it| !it.contains(|c: char| c.is_control() && !c.is_whitespace()));
    text.map_or_else(|| Hex(bytes).to_string(), str::to_owned)
}

/// The value of an array of times, whichever of the many types it has.
fn nanos(array: &dyn Array, row: usize, unit: TimeUnit) -> i128 {
    let data = array.slice(row, 1).to_data();
    let count = match array.data_type() {
        DataType::Time32(_) => i64::from(data.buffer::<i32>(0)[0]),
        _ => data.buffer::<i64>(0)[0],
    };
    let scale = match unit {
        TimeUnit::Second => MICROS_PER_SECOND * 1000,
        TimeUnit::Millisecond => MICROS_PER_SECOND,
        TimeUnit::Microsecond => 1000,
        TimeUnit::Nanosecond => 1,
    };
    i128::from(count) * i128::from(scale)
}

fn date(days: i64) -> String {
    let known = i32::try_from(days).ok().filter(|days| DATE_RANGE.contains(days));
    known.map_or_else(|| format!("{days} days after 1970"), |days| Value::Date(days).to_string())
}

fn timestamp(nanos: i128) -> String {
    let (seconds, fraction) = (nanos.div_euclid(1_000_000_000), nanos.rem_euclid(1_000_000_000));
    let micros = i64::try_from(seconds * i128::from(MICROS_PER_SECOND)).ok();
    match micros.filter(|micros| TIMESTAMP_RANGE.contains(micros)).map(Value::Timestamp) {
        Some(time) if fraction == 0 => time.to_string(),
        Some(time) => format!("{time}.{fraction:09}").trim_end_matches('0').to_owned(),
        None => format!("{seconds} seconds after 1970"),
    }
}
