//! Arrow's record batches as a list of tuples. An attribute is optional where a value is missing.

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::*;
use arrow_schema::{ArrowError, DataType, Fields, TimeUnit};
use fql_core::fault::{Code, Fault};
use fql_core::types::{Field, MAX_DIGITS, ScalarType, Type};
use fql_core::value::time::MICROS_PER_DAY;
use fql_core::value::{Decimal, Misfit};

use super::Output;
use crate::error::{Error, ExecError};
use crate::held::Held;
use crate::vector::data::{Lists, Selection, Vector, int_type};

const MILLIS_PER_DAY: i128 = MICROS_PER_DAY as i128 / 1000;

/// An array's values, and their type.
type Converted = Result<(Vector, Type), Misfit>;

impl Output {
    pub fn from_arrow(reader: impl RecordBatchReader) -> Result<Output, Error> {
        let schema = reader.schema();
        let read = || {
            let batches = reader.collect::<Result<Vec<_>, _>>().map_err(unreadable)?;
            let all =
                arrow_select::concat::concat_batches(&schema, &batches).map_err(unreadable)?;
            Vector::check_len(all.num_rows() as u64)?;
            converted(&StructArray::from(all))
        };
        let (rows, row) = read().map_err(|misfit| {
            Fault::new(Code::Data, format!("this table can't be read: {misfit}"))
                .hint("cast that column to numbers, text or times that FQL has, or leave it out")
        })?;
        Ok(Output::new(Held::of_vector(Vector::lists(Lists::one(rows)))?, Type::list(row)))
    }
}

fn converted(array: &dyn Array) -> Converted {
    let nulls = array.logical_nulls();
    // Data frames use NaN for a missing number.
    let is_nan = |row: usize| match array.data_type() {
        DataType::Float64 => array.as_primitive::<Float64Type>().value(row).is_nan(),
        DataType::Float32 => array.as_primitive::<Float32Type>().value(row).is_nan(),
        _ => false,
    };
    let is_there =
        |row: usize| nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row)) && !is_nan(row);

    let rows = Selection::matching(array.len(), is_there);
    if rows.len() == array.len() {
        return fql_core::grow(|| present(array));
    }
    let (values, ty) = fql_core::grow(|| present(&taken(array, &rows)?))?;
    Ok((Vector::optional(rows.inverse(array.len()), values)?, ty.optional()))
}

/// An array without missing values.
fn present(array: &dyn Array) -> Converted {
    match array.data_type() {
        DataType::Null => Ok((Vector::unread(0), Type::Nothing)),
        DataType::Boolean => {
            let truths: Vec<i64> = array.as_boolean().values().iter().map(i64::from).collect();
            Ok((Vector::ints(truths, ScalarType::Bool), Type::Bool))
        }

        ty if ty.is_integer() => integers(numbers(array), ScalarType::Int),
        DataType::Float32 => floats(
            array
                .as_primitive::<Float32Type>()
                .values()
                .iter()
                .map(|it| f64::from(*it)),
        ),
        DataType::Float64 => floats(array.as_primitive::<Float64Type>().values().iter().copied()),
        &(DataType::Decimal32(_, scale @ 0..)
        | DataType::Decimal64(_, scale @ 0..)
        | DataType::Decimal128(_, scale @ 0..))
            if scale as u8 <= MAX_DIGITS =>
        {
            decimals(&numbers(array), scale as u8)
        }

        DataType::Utf8 => strings(&mut array.as_string::<i32>().iter()),
        DataType::LargeUtf8 => strings(&mut array.as_string::<i64>().iter()),
        DataType::Utf8View => strings(&mut array.as_string_view().iter()),

        DataType::Date32 => integers(numbers(array), ScalarType::Date),
        DataType::Date64 => {
            let days = numbers(array)
                .into_iter()
                .map(|millis| millis.div_euclid(MILLIS_PER_DAY));
            integers(days.collect(), ScalarType::Date)
        }
        DataType::Timestamp(unit, _) => integers(micros(array, *unit)?, ScalarType::Timestamp),
        DataType::Duration(unit) => integers(micros(array, *unit)?, ScalarType::Duration),

        DataType::Dictionary(..) => {
            let dictionary = array.as_any_dictionary();
            let values = arrow_select::take::take(dictionary.values(), dictionary.keys(), None);
            converted(&values.map_err(unreadable)?)
        }
        DataType::List(_) => {
            let list = array.as_list::<i32>();
            lists(list.values(), list.offsets().iter().map(|it| *it as usize))
        }
        DataType::LargeList(_) => {
            let list = array.as_list::<i64>();
            lists(list.values(), list.offsets().iter().map(|it| *it as usize))
        }
        DataType::FixedSizeList(_, size) => {
            let offsets = (0..=array.len()).map(|row| row * *size as usize);
            lists(array.as_fixed_size_list().values(), offsets)
        }
        DataType::Struct(fields) => tuples(array.as_struct(), fields),

        other => Err(Misfit::new(format!("FQL has no type for {other}"))),
    }
}

fn tuples(array: &StructArray, given: &Fields) -> Converted {
    let mut columns = Vec::new();
    let mut fields = Vec::<Field>::new();
    for (field, column) in given.iter().zip(array.columns()) {
        let name = field.name();
        // The ints beneath count periods from 1970, and mean nothing by themselves.
        if field.extension_type_name() == Some("pandas.period") {
            return Err(Misfit::new("FQL has no type for periods").in_attribute(name));
        }
        if name.is_empty() || fields.iter().any(|field| field.name == *name) {
            return Err(Misfit::new(format!("the name {name:?} is empty, or is used twice")));
        }

        let (values, ty) = converted(column).map_err(|misfit| misfit.in_attribute(name))?;
        columns.push(values);
        fields.push(Field::new(name, ty));
    }

    Ok((Vector::tuple(array.len(), columns), Type::tuple(fields)))
}

fn taken(array: &dyn Array, rows: &Selection) -> Result<ArrayRef, Misfit> {
    arrow_select::take::take(array, &UInt32Array::new(rows.positions(), None), None)
        .map_err(unreadable)
}

/// The integers beneath an array of any of the many types that have them.
fn numbers(array: &dyn Array) -> Vec<i128> {
    fn widened<T: arrow_buffer::ArrowNativeType + Into<i128>>(array: &dyn Array) -> Vec<i128> {
        array.to_data().buffer::<T>(0)[..array.len()]
            .iter()
            .map(|it| (*it).into())
            .collect()
    }

    let ty = array.data_type();
    match (ty.primitive_width(), ty.is_unsigned_integer()) {
        (Some(1), true) => widened::<u8>(array),
        (Some(2), true) => widened::<u16>(array),
        (Some(4), true) => widened::<u32>(array),
        (_, true) => widened::<u64>(array),
        (Some(1), _) => widened::<i8>(array),
        (Some(2), _) => widened::<i16>(array),
        (Some(4), _) => widened::<i32>(array),
        (Some(8), _) => widened::<i64>(array),
        _ => widened::<i128>(array),
    }
}

fn micros(array: &dyn Array, unit: TimeUnit) -> Result<Vec<i128>, Misfit> {
    let nanos_per_unit = match unit {
        TimeUnit::Second => 1_000_000_000,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Microsecond => 1000,
        TimeUnit::Nanosecond => 1,
    };
    let whole = |count: i128| match count * nanos_per_unit {
        nanos if nanos % 1000 == 0 => Ok(nanos / 1000),
        _ => Err(Misfit::new("a time is finer than a microsecond")),
    };
    numbers(array).into_iter().map(whole).collect()
}

/// The values of a type that integers represent.
fn integers(counts: Vec<i128>, scalar: ScalarType) -> Converted {
    let ty = scalar.ty();
    let (low, high) = scalar.int_range().into_inner();
    let range = i128::from(low)..=i128::from(high);
    if !counts.iter().all(|count| range.contains(count)) {
        return Err(Misfit::new(format!("a value is too large for {}", ty.describe())));
    }

    let counts: Vec<i64> = counts.into_iter().map(|count| count as i64).collect();
    Ok((Vector::ints(counts, int_type(&ty).unwrap_or(ScalarType::Int)), ty))
}

fn decimals(units: &[i128], scale: u8) -> Converted {
    let range = -Decimal::MAX_UNITS..=Decimal::MAX_UNITS;
    if !units.iter().all(|units| range.contains(units)) {
        return Err(Misfit::new("a decimal has more than 38 digits"));
    }
    Ok((Vector::decimals(units, scale), Type::Decimal(scale)))
}

fn strings(strings: &mut dyn Iterator<Item = Option<&str>>) -> Converted {
    Ok((Vector::text(strings.flatten().map(str::as_bytes).collect()), Type::String))
}

fn floats(numbers: impl Iterator<Item = f64>) -> Converted {
    let numbers: Vec<f64> = numbers.collect();
    if numbers.iter().any(|number| number.is_infinite()) {
        return Err(Misfit::new("a number is infinite"));
    }
    Ok((Vector::floats(numbers), Type::Float))
}

/// `offsets` has the start of each list among the items, and then the end of the last.
fn lists(items: &ArrayRef, offsets: impl Iterator<Item = usize>) -> Converted {
    let offsets: Vec<usize> = offsets.collect();
    let used = Vector::check_len((offsets[offsets.len() - 1] - offsets[0]) as u64)?;
    let (items, ty) = converted(&items.slice(offsets[0], used))?;
    let lens = offsets
        .array_windows()
        .map(|[start, end]| (end - start) as u32)
        .collect();
    Ok((Vector::lists(Lists::of_lens(lens, items)), Type::list(ty)))
}

fn unreadable(error: ArrowError) -> Misfit {
    Misfit::new(error.to_string())
}

impl From<ExecError> for Misfit {
    fn from(error: ExecError) -> Misfit {
        Misfit::new(error.into_fault().message)
    }
}
