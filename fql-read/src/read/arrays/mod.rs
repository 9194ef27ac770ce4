//! Record batches, from Parquet and Arrow files. Columns that have their attribute's type pass as
//! arrays, and others go by way of text.

mod bytes;
mod period;
mod text;
mod types;

use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{
    Array, ArrayRef, BooleanArray, LargeStringArray, RecordBatch, StringArray, new_empty_array,
};
use arrow_schema::{ArrowError, DataType, Schema, TimeUnit};
use encoding_rs::{Encoding, UTF_8};
use fql_core::fault::Fault;
use fql_core::types::{MAX_DIGITS, Type};

use self::period::Period;
use self::text::write_value;
use self::types::{conversions, has_non_finite};
pub(crate) use self::types::{loses_as_float, type_of, whole_digits, zone_conversions};
use super::grid::{GRID_ROWS, Grid, Kind};
use super::input::{Input, unreadable};
use super::table::{Chunk, Heading, Piece, Pieces, Provenance, headings};

const UUID_DIGITS: usize = 32;

pub(crate) struct Arrays {
    name: Arc<str>,
    pub columns: Vec<ArrayRef>,
    pub rows: usize,
    /// How many rows come before.
    before: usize,
    meanings: Arc<[Meaning]>,
}

/// What a column holds, where its Arrow type doesn't say.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Meaning {
    Plain,
    Uuid,
    /// Older writers keep text as bytes without saying so.
    Text,
    /// Parquet's twelve bytes: months, days and milliseconds.
    Interval,
    Period(Period),
}

/// The columns of a file, and how its batches become chunks.
pub(crate) struct Columns {
    name: Arc<str>,
    pub headings: Vec<Heading>,
    meanings: Arc<[Meaning]>,
    index: Option<RangeIndex>,
}

/// A data frame's index of evenly spaced numbers, which pandas keeps only in the metadata.
struct RangeIndex {
    name: String,
    start: i64,
    step: i64,
}

impl RangeIndex {
    /// An index without a name only numbers the rows.
    fn of(schema: &Schema, rows: usize) -> Option<RangeIndex> {
        let pandas: serde_json::Value =
            serde_json::from_str(schema.metadata().get("pandas")?).ok()?;
        let range = &pandas["index_columns"][0];
        let index = RangeIndex {
            name: range["name"].as_str()?.to_owned(),
            start: range["start"].as_i64()?,
            step: range["step"].as_i64().filter(|step| *step != 0)?,
        };

        // Other tools keep the metadata when they filter or split a table.
        let length = range["stop"]
            .as_i64()?
            .abs_diff(index.start)
            .div_ceil(index.step.unsigned_abs());
        (length == rows as u64 && schema.field_with_name(&index.name).is_err()).then_some(index)
    }
}

impl Columns {
    /// `meaning` is what the format itself says of a column.
    pub(super) fn new(
        input: &Input,
        schema: &Schema,
        rows: usize,
        meaning: impl Fn(usize) -> Meaning,
    ) -> Columns {
        let encoding = input.context.options.encoding.as_ref();
        let bytes_are_text =
            encoding.and_then(|it| Encoding::for_label(it.as_bytes())) == Some(UTF_8);
        let index = RangeIndex::of(schema, rows);

        let names = schema.fields().iter().map(|field| field.name().clone());
        let names = names.chain(index.as_ref().map(|index| index.name.clone()));
        let mut headings = headings(names.collect(), |name| name);
        let mut meanings = vec![Meaning::Plain; headings.len()];

        if let Some(heading) = headings.last_mut().filter(|_| index.is_some()) {
            heading.provenance = Provenance::Index;
            heading
                .conversions
                .push("the index of pandas gives the values".to_owned());
        }

        for (column, field) in schema.fields().iter().enumerate() {
            let frequency = period::frequency(field);
            let period = frequency.as_deref().and_then(Period::of);
            headings[column]
                .conversions
                .extend(frequency.map(|frequency| match period {
                    Some(_) => "periods are text, as pandas shows them,".to_owned(),
                    None => format!("periods of the frequency {frequency} are counted from 1970"),
                }));

            meanings[column] = match field.data_type() {
                DataType::Binary | DataType::LargeBinary if bytes_are_text => Meaning::Text,
                _ if field.extension_type_name() == Some("arrow.uuid") => Meaning::Uuid,
                _ => period.map_or_else(|| meaning(column), Meaning::Period),
            };

            let ty = match meanings[column] {
                Meaning::Plain => field.data_type(),
                Meaning::Uuid | Meaning::Text | Meaning::Period(_) => &DataType::Utf8,
                Meaning::Interval => &IntervalMonthDayNanoType::DATA_TYPE,
            };
            headings[column].declared = Some(type_of(&new_empty_array(ty)));
            headings[column].has_bytes = bytes::has_bytes(ty);
            conversions(ty, &mut headings[column].conversions);
        }

        Columns { name: input.name.clone(), headings, meanings: meanings.into(), index }
    }

    /// The batches as pieces of a usual size. They must have `total` rows in all.
    pub fn pieces<'a>(
        &'a self,
        mut batches: impl Iterator<Item = Result<RecordBatch, ArrowError>> + 'a,
        total: usize,
    ) -> Pieces<'a> {
        let mut rest: Option<RecordBatch> = None;
        let mut before = 0;
        let mut next = move || -> Result<Option<(Arrays, usize)>, Fault> {
            let batch = match rest.take() {
                Some(batch) => Some(batch),
                None => guarded(&self.name, || batches.next().transpose())?,
            };
            let Some(batch) = batch else {
                if before == total {
                    return Ok(None);
                }
                let cause = format!("it should have {total} rows, but has {before}");
                return Err(unreadable(&self.name, cause));
            };

            let rows = batch.num_rows().min(GRID_ROWS);
            if rows < batch.num_rows() {
                rest = Some(batch.slice(rows, batch.num_rows() - rows));
            }

            let arrays = self.arrays(&batch.slice(0, rows), before)?;
            before += rows;
            Ok(Some((arrays, before)))
        };

        let mut has_failed = false;
        Box::new(std::iter::from_fn(move || {
            if has_failed {
                return None;
            }
            Some(match next().transpose()? {
                Ok((arrays, end)) => {
                    Piece::ready(end as f64 / total.max(1) as f64, Ok(Chunk::Arrays(arrays)))
                }
                Err(fault) => {
                    has_failed = true;
                    Piece::ready(1.0, Err(fault.into()))
                }
            })
        }))
    }

    /// One column by itself. `before` rows of the file come before these.
    pub fn single(&self, column: usize, array: &ArrayRef, before: usize) -> Result<Arrays, Fault> {
        Ok(Arrays {
            name: self.name.clone(),
            columns: vec![self.interpreted(column, array)?],
            rows: array.len(),
            before,
            meanings: Arc::new([self.meanings[column]]),
        })
    }

    /// A column's values in the Arrow type that says what they mean.
    fn interpreted(&self, column: usize, array: &ArrayRef) -> Result<ArrayRef, Fault> {
        Ok(match self.meanings[column] {
            Meaning::Plain | Meaning::Uuid => array.clone(),
            Meaning::Interval => intervals(array),
            Meaning::Period(period) => period.texts(array),
            Meaning::Text => texts(array).map_err(|_| {
                let cause = format!("`{}` has bytes that aren't UTF-8", self.headings[column].name);
                unreadable(&self.name, cause).hint("leave out `--encoding`")
            })?,
        })
    }

    fn arrays(&self, batch: &RecordBatch, before: usize) -> Result<Arrays, Fault> {
        let mut columns = Vec::with_capacity(self.headings.len());
        for (column, array) in batch.columns().iter().enumerate() {
            columns.push(self.interpreted(column, array)?);
        }

        let rows = batch.num_rows();
        if let Some(RangeIndex { start, step, .. }) = self.index {
            let numbers = (before..before + rows)
                .map(|row| start.wrapping_add(step.wrapping_mul(row as i64)));
            columns.push(Arc::new(arrow_array::Int64Array::from_iter_values(numbers)));
        }

        Ok(Arrays {
            name: self.name.clone(),
            columns,
            rows,
            before,
            meanings: self.meanings.clone(),
        })
    }
}

/// The libraries panic on some damaged files.
pub(crate) fn guarded<T, E: std::fmt::Display>(
    name: &str,
    read: impl FnOnce() -> Result<T, E>,
) -> Result<T, Fault> {
    match panic::catch_unwind(AssertUnwindSafe(read)) {
        Ok(result) => result.map_err(|error| unreadable(name, error)),
        Err(_) => Err(unreadable(name, "it is damaged")),
    }
}

fn texts(bytes: &ArrayRef) -> Result<ArrayRef, ArrowError> {
    Ok(match bytes.as_binary_opt::<i32>() {
        Some(bytes) => Arc::new(StringArray::try_from_binary(bytes.clone())?),
        None => Arc::new(LargeStringArray::try_from_binary(bytes.as_binary::<i64>().clone())?),
    })
}

fn intervals(bytes: &ArrayRef) -> ArrayRef {
    let interval = |bytes: &[u8]| {
        let [months, days, millis] = *bytes.as_chunks().0.first_chunk()?;
        Some(IntervalMonthDayNano::new(
            i32::from_le_bytes(months),
            i32::from_le_bytes(days),
            i64::from(u32::from_le_bytes(millis)) * 1_000_000,
        ))
    };
    let values = bytes.as_fixed_size_binary().iter().map(|bytes| interval(bytes?));
    Arc::new(values.collect::<arrow_array::IntervalMonthDayNanoArray>())
}

impl Arrays {
    /// A column as the engine takes it for this type, where that needs no look at single values.
    pub fn direct(&self, column: usize, ty: &Type) -> Option<ArrayRef> {
        let array = &self.columns[column];
        if has_non_finite(array) {
            return None;
        }

        Some(match (array.data_type(), ty.bare()) {
            (DataType::Boolean, Type::Bool)
            | (DataType::Int64, Type::Int)
            | (DataType::Float64, Type::Float)
            | (DataType::Utf8, Type::String)
            | (DataType::Date32, Type::Date)
            | (DataType::Timestamp(TimeUnit::Microsecond, _), Type::Timestamp)
            | (DataType::Duration(TimeUnit::Microsecond), Type::Duration) => array.clone(),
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

    /// Makes a column's bytes text, and says whether they all are.
    pub fn decode(&mut self, column: usize) -> bool {
        let Some(texts) = bytes::decoded(&self.columns[column]) else {
            return false;
        };
        self.columns[column] = texts;
        true
    }

    /// Makes the values that are written as one of these marks null.
    pub fn remove(&mut self, marks: &[String]) {
        let mut text = String::new();
        for array in &mut self.columns {
            let is_marked = |row: usize| {
                text.clear();
                let kind = write_value(&mut text, array, row);
                // The float -999.0 is meant by `--absent -999`.
                let is_number = matches!(kind, Kind::Number | Kind::Float);
                let whole = text.strip_suffix(".0").filter(|_| is_number);
                kind != Kind::Absent
                    && marks.iter().any(|mark| *mark == text || Some(&**mark) == whole)
            };

            let marked = BooleanArray::from((0..self.rows).map(is_marked).collect::<Vec<_>>());

            if marked.true_count() > 0
                && let Ok(nulled) = arrow_select::nullif::nullif(array, &marked)
            {
                *array = nulled;
            }
        }
    }

    /// The wanted columns as cells. The others are absent.
    pub fn grid(&self, is_wanted: &dyn Fn(usize) -> bool) -> Grid {
        let mut grid = Grid::new(self.name.clone(), self.columns.len());
        let mut text = String::new();

        for row in 0..self.rows {
            grid.start_row(self.before + row + 1);
            for (column, array) in self.columns.iter().enumerate() {
                text.clear();
                let kind = if is_wanted(column) {
                    write_value(&mut text, array, row)
                } else {
                    Kind::Absent
                };
                if self.meanings[column] == Meaning::Uuid && text.len() == UUID_DIGITS {
                    for at in [20, 16, 12, 8].into_iter() {
                        text.insert(at, '-');
                    }
                }
                grid.push(kind, &text);
            }
        }

        grid
    }
}
