//! Parquet, with what the library would misread put right in the metadata first.

use std::fs::File;
use std::sync::Arc;

use arrow_schema::{DataType, FieldRef, Schema, TimeUnit};
use base64::prelude::{BASE64_STANDARD, Engine};
use fql_core::fault::Fault;
use fql_source::Error;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};
use parquet::basic::{ConvertedType, LogicalType, Type as PhysicalType};
use parquet::errors::ParquetError;
use parquet::file::metadata::{FileMetaData, ParquetMetaData};
use parquet::schema::types::{SchemaDescriptor, Type, TypePtr};

use super::arrays::{Columns, Meaning, guarded, zone_conversions};
use super::grid::GRID_ROWS;
use super::input::Input;
use super::table::{Pieces, Rows, Table};

const INTERVAL_BYTES: i32 = 12;

struct Parquet {
    input: Input,
    columns: Columns,
}

/// A file's footer, ready for reading its rows.
pub(crate) struct Footer {
    file: File,
    pub metadata: ArrowReaderMetadata,
    /// The columns as the file declares them.
    declared: Vec<TypePtr>,
    rows: usize,
}

pub(super) fn open(input: Input) -> Result<Table, Error> {
    let footer = Footer::read(&input)?;
    let columns = footer.columns(&input);

    let mut headings = columns.headings.clone();
    for (heading, ty) in headings.iter_mut().zip(&footer.declared) {
        if has_leaf(ty, is_int96) {
            heading
                .conversions
                .push("INT96 times are cut to microseconds".to_owned());
        }
    }

    // Parquet has no seconds, and the library forgets the zone of a time whose unit was changed.
    if let Some(original) = original_schema(footer.metadata.metadata().file_metadata()) {
        for heading in &mut headings {
            if let Ok(field) = original.field_with_name(&heading.written) {
                zone_conversions(field.data_type(), &mut heading.conversions);
            }
        }
    }

    let name = input.name.clone();
    let context = input.context.clone();
    Ok(Table::new(name, headings, &context, Parquet { input, columns }))
}

impl Rows for Parquet {
    fn pieces(&self) -> Result<Pieces<'_>, Error> {
        // Footers are large, and a dataset has many, so none is kept between readings.
        let Footer { file, metadata, rows, .. } = Footer::read(&self.input)?;
        let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(file, metadata);
        let reader = guarded(&self.input.name, || builder.with_batch_size(GRID_ROWS).build())?;
        Ok(self.columns.pieces(reader, rows))
    }
}

impl Footer {
    pub fn columns(&self, input: &Input) -> Columns {
        let meaning = |column: usize| match &self.declared[column] {
            ty if ty.get_basic_info().logical_type_ref() == Some(&LogicalType::Uuid) => {
                Meaning::Uuid
            }
            ty if is_interval(ty) && is_flat(&self.metadata, column) => Meaning::Interval,
            _ => Meaning::Plain,
        };
        Columns::new(input, self.metadata.schema(), self.rows, meaning)
    }

    pub fn read(input: &Input) -> Result<Footer, Fault> {
        guarded(&input.name, || -> Result<Footer, ParquetError> {
            let file = File::open(&input.path)?;
            let mut metadata = ArrowReaderMetadata::load(&file, ArrowReaderOptions::new())?;
            let root = metadata.parquet_schema().root_schema_ptr();

            // The library drops an interval's months, so it is given the bare bytes.
            if has_leaf(&root, is_interval) {
                let schema = Arc::new(SchemaDescriptor::new(without_intervals(&root)?));
                let options = ArrowReaderOptions::new().with_parquet_schema(schema);
                metadata = ArrowReaderMetadata::load(&file, options)?;
            }

            // Some writers leave the footer's count at 0, and the library would read no rows.
            let groups = metadata.metadata().row_groups();
            let rows = groups
                .iter()
                .fold(0_i64, |sum, group| sum.saturating_add(group.num_rows()));
            if rows != metadata.metadata().file_metadata().num_rows() {
                let counted = Arc::new(with_row_count(metadata.metadata(), rows));
                metadata = ArrowReaderMetadata::try_new(counted, ArrowReaderOptions::new())?;
            }

            // As nanoseconds, which the library prefers, INT96 wraps around outside 1677 to 2262.
            if has_leaf(&root, is_int96) {
                let options = ArrowReaderOptions::new().with_schema(int96_as_micros(&metadata));
                metadata = ArrowReaderMetadata::try_new(metadata.metadata().clone(), options)?;
            }

            Ok(Footer {
                file,
                metadata,
                declared: root.get_fields().to_vec(),
                rows: rows.try_into()?,
            })
        })
    }
}

/// The Arrow schema of the table that was written, if the writer kept it.
fn original_schema(file: &FileMetaData) -> Option<Schema> {
    let mut pairs = file.key_value_metadata()?.iter();
    let encoded = pairs.find(|pair| pair.key == parquet::arrow::ARROW_SCHEMA_META_KEY)?;
    let bytes = BASE64_STANDARD.decode(encoded.value.as_ref()?).ok()?;
    arrow_ipc::convert::try_schema_from_ipc_buffer(&bytes).ok()
}

/// A primitive that is marked as repeated is read as a list.
fn is_flat(metadata: &ArrowReaderMetadata, column: usize) -> bool {
    !metadata.schema().field(column).data_type().is_nested()
}

fn is_interval(ty: &Type) -> bool {
    ty.get_basic_info().converted_type() == ConvertedType::INTERVAL
}

fn is_int96(ty: &Type) -> bool {
    ty.is_primitive() && ty.get_physical_type() == PhysicalType::INT96
}

fn has_leaf(ty: &Type, test: fn(&Type) -> bool) -> bool {
    if ty.is_group() {
        ty.get_fields().iter().any(|it| has_leaf(it, test))
    } else {
        test(ty)
    }
}

fn without_intervals(ty: &TypePtr) -> Result<TypePtr, ParquetError> {
    let changed = match &**ty {
        Type::GroupType { basic_info, fields } => Type::GroupType {
            basic_info: basic_info.clone(),
            fields: fields.iter().map(without_intervals).collect::<Result<_, _>>()?,
        },
        leaf if is_interval(leaf) => {
            Type::primitive_type_builder(leaf.name(), PhysicalType::FIXED_LEN_BYTE_ARRAY)
                .with_repetition(leaf.get_basic_info().repetition())
                .with_length(INTERVAL_BYTES)
                .build()?
        }
        _ => return Ok(ty.clone()),
    };
    Ok(Arc::new(changed))
}

fn with_row_count(metadata: &ParquetMetaData, rows: i64) -> ParquetMetaData {
    let file = metadata.file_metadata();
    let file = FileMetaData::new(
        file.version(),
        rows,
        file.created_by().map(str::to_owned),
        file.key_value_metadata().cloned(),
        file.schema_descr_ptr(),
        file.column_orders().cloned(),
    );
    ParquetMetaData::new(file, metadata.row_groups().to_vec())
}

fn int96_as_micros(metadata: &ArrowReaderMetadata) -> Arc<Schema> {
    /// The leaves of the Arrow schema come in the order of the Parquet columns.
    fn changed(field: &FieldRef, leaves: &mut dyn Iterator<Item = bool>) -> FieldRef {
        let ty = match field.data_type() {
            DataType::List(item) => DataType::List(changed(item, leaves)),
            DataType::LargeList(item) => DataType::LargeList(changed(item, leaves)),
            DataType::ListView(item) => DataType::ListView(changed(item, leaves)),
            DataType::LargeListView(item) => DataType::LargeListView(changed(item, leaves)),
            DataType::FixedSizeList(item, size) => {
                DataType::FixedSizeList(changed(item, leaves), *size)
            }
            DataType::Map(entry, is_sorted) => DataType::Map(changed(entry, leaves), *is_sorted),
            DataType::Struct(fields) => {
                DataType::Struct(fields.iter().map(|field| changed(field, leaves)).collect())
            }
            leaf => match (leaves.next(), leaf) {
                (Some(true), DataType::Timestamp(_, zone)) => {
                    DataType::Timestamp(TimeUnit::Microsecond, zone.clone())
                }
                (Some(true), _) => DataType::Timestamp(TimeUnit::Microsecond, None),
                _ => leaf.clone(),
            },
        };

        Arc::new(field.as_ref().clone().with_data_type(ty))
    }

    let schema = metadata.schema();
    let mut leaves = metadata
        .parquet_schema()
        .columns()
        .iter()
        .map(|it| is_int96(it.self_type()));
    let fields: Vec<FieldRef> = schema.fields().iter().map(|it| changed(it, &mut leaves)).collect();
    Arc::new(Schema::new_with_metadata(fields, schema.metadata().clone()))
}
