//! A Parquet file as a source: a row group is a part, and its statistics are the zone maps.

use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::SystemTime;

use arrow_array::{ArrayRef, new_empty_array};
use fql_core::fault::{Code, Fault};
use fql_core::types::Type;
use fql_core::value::Value;
use fql_source::{Bounds, Chunk, Error, Source};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::statistics::StatisticsConverter;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ParquetRecordBatchReaderBuilder};
use parquet::basic::Type as PhysicalType;
use parquet::errors::ParquetError;
use parquet::file::statistics::Statistics;

use super::{converted, match_columns};
use crate::context::Context;
use crate::options::Options;
use crate::read::arrays::{Columns, guarded};
use crate::read::input::{Input, unreadable};
use crate::read::parquet::Footer;
use crate::text::scalar::Habits;

pub struct ParquetSource {
    name: Arc<str>,
    path: PathBuf,
    /// That of the file whose footer was read.
    stamp: Stamp,
    metadata: ArrowReaderMetadata,
    columns: Columns,
    /// The rows of each row group.
    groups: Vec<Range<usize>>,
    row: Type,
    attributes: Vec<Attribute>,
}

struct Attribute {
    /// The position of its column in the file.
    column: usize,
    /// Its bounds in each row group. Empty where statistics are of no use.
    zone_map: OnceLock<Vec<Option<Bounds>>>,
}

/// What changes when a file is written.
#[derive(PartialEq)]
struct Stamp {
    len: u64,
    modified: Option<SystemTime>,
}

impl ParquetSource {
    /// Reads only the footer. Columns that `row` has no attribute for are left out.
    pub fn open(path: &Path, row: Type) -> Result<ParquetSource, Error> {
        let context = Context::new(Options::default(), Box::new(|_| {}));
        let input = Input::named(path, &context)?;
        let name = input.name.clone();
        let stamp = Stamp::of(fs::metadata(path)).map_err(|error| unreadable(&name, error))?;
        let footer = Footer::read(&input)?;
        let columns = footer.columns(&input);
        let metadata = footer.metadata;

        // A last heading may be the index of pandas, which is no column of the file.
        let headings = &columns.headings[..metadata.schema().fields().len()];
        let names: Vec<&str> = headings.iter().map(|heading| &*heading.name).collect();
        let mut attributes = Vec::new();
        for column in match_columns(&name, &names, &row)? {
            // Bytes are text if all of them are UTF-8, which no one row group can tell.
            if headings[column].has_bytes {
                let message = format!("the column `{}` of {name} has bytes", names[column]);
                return Err(Fault::new(Code::Data, message).hint("import the file").into());
            }
            attributes.push(Attribute { column, zone_map: OnceLock::new() });
        }

        let mut groups = Vec::new();
        let mut start = 0_usize;
        for group in metadata.metadata().row_groups() {
            let len =
                usize::try_from(group.num_rows()).map_err(|error| unreadable(&name, error))?;
            groups.push(start..start.saturating_add(len));
            start = start.saturating_add(len);
        }

        let path = path.to_owned();
        Ok(ParquetSource { name, path, stamp, metadata, columns, groups, row, attributes })
    }

    /// Each reading has a handle of its own, since threads would share the offset of one.
    fn reopen(&self) -> Result<File, Fault> {
        let failed = |error| unreadable(&self.name, error);
        let file = File::open(&self.path).map_err(failed)?;
        if Stamp::of(file.metadata()).map_err(failed)? != self.stamp {
            return Err(unreadable(&self.name, "it has changed since it was opened"));
        }
        Ok(file)
    }

    fn decode(&self, group: usize, column: usize) -> Result<ArrayRef, Fault> {
        let file = self.reopen()?;
        let len = self.groups[group].len();
        let projection = ProjectionMask::roots(self.metadata.parquet_schema(), [column]);

        let batch = guarded(&self.name, || -> Result<_, ParquetError> {
            let mut batches =
                ParquetRecordBatchReaderBuilder::new_with_metadata(file, self.metadata.clone())
                    .with_row_groups(vec![group])
                    .with_projection(projection)
                    .with_batch_size(len.max(1))
                    .build()?;
            Ok(batches.next().transpose()?)
        })?;

        let array = match batch {
            Some(batch) => batch.column(0).clone(),
            None => new_empty_array(self.metadata.schema().field(column).data_type()),
        };
        if array.len() != len {
            let cause = format!("a row group should have {len} rows, but has {}", array.len());
            return Err(unreadable(&self.name, cause));
        }
        Ok(array)
    }

    fn zone_map(&self, column: usize, ty: &Type) -> Option<Vec<Option<Bounds>>> {
        // Writers disagree on how NaN counts in the bounds of floats.
        if *ty.bare() == Type::Float {
            return None;
        }

        // The library finds a column by its name, which must then be the only one.
        let heading = &self.columns.headings[column];
        if heading.name != heading.written {
            return None;
        }

        let groups = self.metadata.metadata().row_groups();
        let schema = self.metadata.schema();
        let statistics =
            StatisticsConverter::try_new(&heading.written, schema, self.metadata.parquet_schema())
                .ok()?;
        let leaf = statistics.parquet_column_index()?;
        let lows = guarded(&self.name, || statistics.row_group_mins(groups)).ok()?;
        let highs = guarded(&self.name, || statistics.row_group_maxes(groups)).ok()?;
        let lows = self.bound_values(column, &lows, ty)?;
        let highs = self.bound_values(column, &highs, ty)?;

        let mut zone_map = Vec::with_capacity(groups.len());
        for ((group, low), high) in groups.iter().zip(lows).zip(highs) {
            let is_known = !low.is_absent() && !high.is_absent();
            let is_sound = group.column(leaf).statistics().is_some_and(is_ordered_soundly);
            zone_map.push((is_known && is_sound).then_some(Bounds { low, high }));
        }
        Some(zone_map)
    }

    /// One bound of each row group, which is absent where it is unknown. `None` for a column that
    /// has to be converted, since that may change the order of its values.
    fn bound_values(&self, column: usize, bounds: &ArrayRef, ty: &Type) -> Option<Vec<Value>> {
        let arrays = self.columns.single(column, bounds, 0).ok()?;
        arrays.direct(0, ty)?;

        let grid = arrays.grid(&|_| true);
        let habits = Habits::default();
        let values = grid.column(0).map(|field| {
            let value = field.and_then(|field| habits.read(&field, ty.bare()).ok());
            value.unwrap_or(Value::Absent)
        });
        Some(values.collect())
    }
}

impl Source for ParquetSource {
    fn row(&self) -> &Type {
        &self.row
    }

    fn part_count(&self) -> usize {
        self.groups.len()
    }

    fn part_len(&self, part: usize) -> usize {
        self.groups[part].len()
    }

    fn bounds(&self, part: usize, position: usize) -> Option<Bounds> {
        let Attribute { column, zone_map } = &self.attributes[position];
        let ty = &self.row.fields()[position].ty;
        let zone_map = zone_map.get_or_init(|| self.zone_map(*column, ty).unwrap_or_default());
        zone_map.get(part)?.clone()
    }

    fn chunk(&self, part: usize, position: usize) -> Result<Arc<dyn Chunk>, Error> {
        let column = self.attributes[position].column;
        let field = &self.row.fields()[position];

        let array = self.decode(part, column)?;
        let arrays = self.columns.single(column, &array, self.groups[part].start)?;
        Ok(Arc::new(converted(&arrays, &field.name, &field.ty)?))
    }
}

impl Stamp {
    fn of(metadata: io::Result<fs::Metadata>) -> io::Result<Stamp> {
        let metadata = metadata?;
        Ok(Stamp { len: metadata.len(), modified: metadata.modified().ok() })
    }
}

/// The format's first statistics compared bytes as signed, which is wrong for text and decimals.
fn is_ordered_soundly(statistics: &Statistics) -> bool {
    let has_bytes = matches!(
        statistics.physical_type(),
        PhysicalType::BYTE_ARRAY | PhysicalType::FIXED_LEN_BYTE_ARRAY
    );
    !(has_bytes && statistics.is_min_max_deprecated())
}
